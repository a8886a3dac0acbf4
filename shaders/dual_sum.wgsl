// The sum of w_i gamma(|x - c_i|^2) over a block of nodes (Stam and Fiume's equation 28).
// Twin: src/kriging/dual_sum.rs.

@group(0) @binding(0) var<uniform> steps: Steps;
@group(0) @binding(1) var<storage, read> runs: array<Run>;
@group(0) @binding(2) var<storage, read> centres: array<vec4f>;
@group(0) @binding(3) var<storage, read> pieces: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> sums: array<f32>;

// The variogram at the squared distance q: its high bits pick a cubic, and its low bits the place along it.
fn gamma(q: f32) -> f32 {
    const FIRST = ((127u - OCTAVES) << PIECE_BITS) - 1u;
    let bits = bitcast<u32>(q);
    let c = pieces[min(max(bits >> (23u - PIECE_BITS), FIRST) - FIRST, steps.last_piece.x)];
    let t = bitcast<f32>(((bits << (9u + PIECE_BITS)) >> 9u) | bitcast<u32>(1.0f)) - 1.5;
    return c.x + t * (c.y + t * (c.z + t * c.w));
}

@compute @workgroup_size(LANES)
fn dual_sum(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = runs[group.x];
    let n = run.first_node + lane;
    let row = n / run.size.x;
    let node = vec3f(vec3u(n % run.size.x, row % run.size.y, row / run.size.y));
    let metric = mat3x3f(steps.x.xyz, steps.y.xyz, steps.z.xyz);
    var sum = 0.0;
    for (var i = run.first_centre; i < run.end_centre; i++) {
        let centre = centres[i];
        let gap = metric * (node - centre.xyz);
        sum += centre.w * gamma(dot(gap, gap));
    }
    sums[group.x * LANES + lane] = sum;
}
