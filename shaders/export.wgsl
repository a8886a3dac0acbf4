// A window of a field, as heights in plain rows. Twin: `src/surface/finish/heights.rs`.

@group(0) @binding(1) var<storage, read> x: array<f32>;
// The bits of each node's height at 0, which may be a void's NaN, and of its rise for each unit.
@group(0) @binding(2) var<storage, read> lines: array<vec2u>;
@group(0) @binding(3) var<storage, read_write> heights: array<u32>;
@group(0) @binding(8) var<uniform> crop: Crop;

@compute @workgroup_size(GROUP)
fn export_window(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let at = vec2i(i32(id.x), j) - crop.first;
        if all(at >= vec2i()) && all(at < crop.size) {
            let line = lines[at.y * crop.size.x + at.x];
            var bits = line.x;
            if line.y != 0u {
                bits = bitcast<u32>(bitcast<f32>(line.x) + bitcast<f32>(line.y) * x[node(dispatch.frame, i32(id.x), j)]);
            }
            heights[at.y * crop.size.x + at.x] = bits;
        }
    }
}
