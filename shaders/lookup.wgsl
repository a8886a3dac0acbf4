// A field from a table. Twin: `src/surface/kernels/tables.rs`.

@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage, read> table: array<f32>;
// Those of the columns, and then of the rows.
@group(0) @binding(3) var<storage, read> places: array<TablePlace>;
@group(0) @binding(8) var<uniform> reading: Reading;

@compute @workgroup_size(GROUP)
fn look_up(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    let column = places[id.x];
    for (var j = rows.x; j < rows.y; j++) {
        let row = places[dispatch.frame.size.x + j];
        let s = column.share;
        let t = row.share;
        let upper = row.before * reading.width + column.before + vec2u(0u, u32(s > 0.0));
        let lower = upper + u32(t > 0.0) * reading.width;
        let north = table[upper.x] * ((1.0 - s) * (1.0 - t)) + table[upper.y] * (s * (1.0 - t));
        out[node(dispatch.frame, i32(id.x), j)] = reading.gain * (north + table[lower.x] * ((1.0 - s) * t) + table[lower.y] * (s * t));
    }
}
