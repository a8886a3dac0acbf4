// A window of a field, as heights in plain rows. Twin: `Blueprint::finish`, in `src/surface/blueprint.rs`.

@group(0) @binding(1) var<storage, read> x: array<f32>;
// The bits of each node's height at 0, which may be a void's NaN, and of its rise for each unit.
@group(0) @binding(2) var<storage, read> lines: array<vec2u>;
@group(0) @binding(3) var<storage, read_write> heights: array<u32>;

// The window starts at `job.shift`, and its size is `job.step`.
@compute @workgroup_size(GROUP)
fn export_window(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let at = vec2i(i32(id.x), j) - job.shift;
        if all(at >= vec2i()) && all(at < job.step) {
            let line = lines[at.y * job.step.x + at.x];
            var bits = line.x;
            if line.y != 0u {
                bits = bitcast<u32>(bitcast<f32>(line.x) + bitcast<f32>(line.y) * x[node(job.frame, i32(id.x), j)]);
            }
            heights[at.y * job.step.x + at.x] = bits;
        }
    }
}
