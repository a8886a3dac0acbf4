// A sparse matrix times a field. Twin: `src/surface/kernels/cpu/sparse.rs`.
//
// All sums are gathered before any is scattered, so a matrix may read the field that it writes.

@group(0) @binding(1) var<storage, read> rows: array<Row>;
@group(0) @binding(2) var<storage, read> taps: array<Tap>;
@group(0) @binding(3) var<storage, read_write> sums: array<f32>;
@group(0) @binding(4) var<storage, read> source: array<f32>;
@group(0) @binding(5) var<storage, read> rhs: array<f32>;
@group(0) @binding(6) var<storage, read_write> out: array<f32>;
@group(0) @binding(8) var<uniform> scattering: Scattering;

@compute @workgroup_size(GROUP)
fn gather(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= dispatch.items { return; }
    let row = rows[id.x];
    let centre = source[node(dispatch.frame, row.anchor.x, row.anchor.y)];
    var rises = 0.0;
    for (var k = row.first; k < row.end; k++) {
        let tap = taps[k];
        let at = row.anchor + vec2i(tap.step & 15, tap.step >> 4u) - 8;
        rises += tap.weight * (source[node(dispatch.frame, at.x, at.y)] - centre);
    }
    sums[id.x] = rises + row.total * centre + row.bias;
}

@compute @workgroup_size(GROUP)
fn scatter(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= dispatch.items { return; }
    let row = rows[id.x];
    let at = node(dispatch.frame, row.node.x, row.node.y);
    var sum = sums[id.x];
    if scattering.has_rhs == 1u { sum += rhs[at]; }
    out[at] = select(out[at], 0.0, scattering.blend == BLEND_SET) + sum * select(1.0, row.scale, scattering.blend == BLEND_RELAX);
}
