// A sparse matrix times a field. Twin: `src/surface/kernels/cpu/sparse.rs`.
//
// All sums are gathered before any is scattered, so a matrix may read the field that it writes.

@group(0) @binding(1) var<storage, read> rows: array<Row>;
@group(0) @binding(2) var<storage, read> taps: array<Tap>;
@group(0) @binding(3) var<storage, read_write> sums: array<f32>;
@group(0) @binding(4) var<storage, read> source: array<f32>;
@group(0) @binding(5) var<storage, read> rhs: array<f32>;
@group(0) @binding(6) var<storage, read_write> out: array<f32>;

@compute @workgroup_size(GROUP)
fn gather(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.count { return; }
    let row = rows[id.x];
    let centre = source[node(job.frame, row.anchor.x, row.anchor.y)];
    var rises = 0.0;
    for (var k = row.first; k < row.end; k++) {
        let tap = taps[k];
        let at = row.anchor + vec2i(tap.step & 15, tap.step >> 4u) - 8;
        rises += tap.weight * (source[node(job.frame, at.x, at.y)] - centre);
    }
    sums[id.x] = rises + row.total * centre + row.bias;
}

// `job.slot` is the blend, and `job.rz` is 1 if there is a right-hand side.
@compute @workgroup_size(GROUP)
fn scatter(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.count { return; }
    let row = rows[id.x];
    let at = node(job.frame, row.node.x, row.node.y);
    var sum = sums[id.x];
    if job.rz == 1u { sum += rhs[at]; }
    out[at] = select(out[at], 0.0, job.slot == BLEND_SET) + sum * select(1.0, row.scale, job.slot == BLEND_RELAX);
}
