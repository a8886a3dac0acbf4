// A blur over 3 x 3 nodes, in any direction. Twin: `src/surface/kernels/cpu/blur.rs`.

@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage, read> x: array<f32>;

fn three(i: i32, j: i32) -> vec3f {
    return vec3f(x[node(job.frame, i - 1, j)], x[node(job.frame, i, j)], x[node(job.frame, i + 1, j)]);
}

@compute @workgroup_size(GROUP)
fn blur(@builtin(global_invocation_id) id: vec3u) {
    let i = i32(id.x);
    let rows = strip(id, i);
    if rows.x >= rows.y { return; }
    let diagonal = abs(job.spread.z) / 2.0;
    let along = job.spread.xy / 2.0 - diagonal;
    let wide = f32(i > 0 && i + 1 < job.frame.size.x);
    var up = three(i, rows.x - 1);
    var level = three(i, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        let down = three(i, j + 1);
        let tall = f32(j > 0 && j + 1 < job.frame.size.y);
        let corners = select(vec2f(up.x, down.z), vec2f(up.z, down.x), job.spread.z < 0.0);
        let bends = (vec3f(level.x, up.y, corners.x) - level.y) + (vec3f(level.z, down.y, corners.y) - level.y);
        out[node(job.frame, i, j)] = level.y + dot(vec3f(wide * along.x, tall * along.y, wide * tall * diagonal), bends);
        up = level;
        level = down;
    }
}
