// A symmetric matrix times a small field. Twin: `src/surface/kernels/cpu/vector.rs`.

@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage, read> x: array<f32>;
@group(0) @binding(3) var<storage, read> entries: array<f32>;

@compute @workgroup_size(GROUP)
fn multiply(@builtin(global_invocation_id) id: vec3u) {
    let width = dispatch.frame.size.x;
    let nodes = width * dispatch.frame.size.y;
    let row = i32(id.x);
    if row >= nodes { return; }
    var sum = 0.0;
    for (var k = 0; k < nodes; k++) {
        sum += entries[k * nodes + row] * x[node(dispatch.frame, k % width, k / width)];
    }
    out[node(dispatch.frame, row % width, row / width)] = sum;
}
