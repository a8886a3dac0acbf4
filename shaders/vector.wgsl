// Fields as vectors: the arithmetic of conjugate gradients. Twin: `src/surface/kernels/cpu/vector.rs`.

@group(0) @binding(1) var<storage, read_write> out: array<vec4f>;
@group(0) @binding(2) var<storage, read> a: array<vec4f>;
@group(0) @binding(3) var<storage, read> b: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> scalars: array<f32>;
// A sum and a largest value from each workgroup.
@group(0) @binding(5) var<storage, read_write> parts: array<vec2f>;
@group(0) @binding(6) var<storage, read_write> squares: array<vec4f>;
// A field whose fours may not line up with those of `out`.
@group(0) @binding(7) var<storage, read> shifted: array<f32>;
@group(0) @binding(8) var<uniform> addition: Addition;
@group(0) @binding(9) var<uniform> reduction: Reduction;
@group(0) @binding(10) var<uniform> iteration: Iteration;
@group(0) @binding(11) var<uniform> member: Member;

var<workgroup> lanes: array<vec2f, GROUP>;

fn ratio(above: f32, below: f32) -> f32 {
    let idle = abs(below) < 1e-30;
    return select(above / select(below, 1.0, idle), 0.0, idle);
}

fn merge(p: vec2f, q: vec2f) -> vec2f {
    return vec2f(p.x + q.x, max(p.y, q.y));
}

// The whole workgroup's sum and largest value, for lane 0.
fn reduce(lane: u32, own: vec2f) -> vec2f {
    lanes[lane] = own;
    workgroupBarrier();
    var total = own;
    for (var other = 1u; lane == 0u && other < GROUP; other++) {
        total = merge(total, lanes[other]);
    }
    return total;
}

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn dot_parts(
    @builtin(global_invocation_id) id: vec3u,
    @builtin(local_invocation_index) lane: u32,
    @builtin(workgroup_id) group: vec3u,
    @builtin(num_workgroups) groups: vec3u,
) {
    let q = i32(id.x);
    let rows = strip(id, 8 * q);
    var sums = vec4f();
    var most = vec4f();
    for (var j = rows.x; j < rows.y; j++) {
        let red = a[quad(0, q, j)];
        let black = a[quad(1, q, j)];
        sums += red * b[quad(0, q, j)] + black * b[quad(1, q, j)];
        most = max(most, max(abs(red), abs(black)));
    }
    let total = reduce(lane, vec2f(dot(sums, vec4f(1.0)), max(max(most.x, most.y), max(most.z, most.w))));
    if lane == 0u {
        parts[dispatch.groups_before + group.y * groups.x + group.x] = total;
    }
}

@compute @workgroup_size(GROUP)
fn dot_total(@builtin(local_invocation_index) lane: u32) {
    var own = vec2f();
    for (var k = lane; k < reduction.parts; k += GROUP) {
        own = merge(own, parts[k]);
    }
    let total = reduce(lane, own);
    if lane == 0u {
        scalars[reduction.slot] = total.x;
        scalars[STEP] = total.y * abs(ratio(scalars[reduction.rz], total.x));
    }
}

fn combine(id: vec3u, keep: f32, take: f32) {
    let rows = strip(id, 8 * i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let red = quad(0, i32(id.x), j);
        let black = quad(1, i32(id.x), j);
        out[red] = keep * out[red] + take * a[red];
        out[black] = keep * out[black] + take * a[black];
    }
}

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn axpy(@builtin(global_invocation_id) id: vec3u) {
    combine(id, 1.0, -ratio(scalars[iteration.rz], scalars[CURVATURE]));
}

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn xpay(@builtin(global_invocation_id) id: vec3u) {
    combine(id, ratio(scalars[iteration.rz], scalars[1u - iteration.rz]), 1.0);
}

fn add_quad(colour: i32, q: i32, j: i32) {
    let at = slot(dispatch.other, colour, 4 * q + addition.shift.x / 2, j + addition.shift.y);
    let terms = addition.gain * vec4f(shifted[at], shifted[at + 1u], shifted[at + 2u], shifted[at + 3u]);
    out[quad(colour, q, j)] += select(vec4f(), terms, on_grid(quad_columns(colour, q, j)));
}

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn add(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, 8 * i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        add_quad(0, i32(id.x), j);
        add_quad(1, i32(id.x), j);
    }
}

fn welford(at: u32) {
    let value = a[at];
    let before = out[at];
    let mean = before + (value - before) / f32(member.number);
    out[at] = mean;
    squares[at] += (value - before) * (value - mean);
}

// `out` is the running mean.
@compute @workgroup_size(GROUP / DEEP, DEEP)
fn accumulate(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, 8 * i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        welford(quad(0, i32(id.x), j));
        welford(quad(1, i32(id.x), j));
    }
}
