// How a field lies in memory. Twin: `src/surface/kernels/layout.rs`.

@group(0) @binding(0) var<uniform> dispatch: Dispatch;

// The index of place k in row j of a colour's plane.
fn slot(frame: Frame, colour: i32, k: i32, j: i32) -> u32 {
    return u32(frame.base + colour * frame.plane + j * frame.pitch + k);
}

fn node(frame: Frame, i: i32, j: i32) -> u32 {
    return slot(frame, (i + j) & 1, i >> 1u, j);
}

// Most kernels take a plane four places at a time, so an invocation covers eight columns. This is the index of
// the q-th four in row j, in a field that is bound as vec4f.
fn quad(colour: i32, q: i32, j: i32) -> u32 {
    return slot(dispatch.frame, colour, 4 * q, j) >> 2u;
}

// The columns of those four nodes.
fn quad_columns(colour: i32, q: i32, j: i32) -> vec4i {
    return 8 * q + ((j + colour) & 1) + vec4i(0, 2, 4, 6);
}

fn on_grid(columns: vec4i) -> vec4<bool> {
    return columns < vec4i(dispatch.frame.size.x);
}

// The rows that this invocation walks down: from x, up to y. None if its `column` is off the grid.
fn strip(id: vec3u, column: i32) -> vec2i {
    let first = dispatch.frame.rows.x + i32(id.y) * dispatch.frame.strip;
    return vec2i(first, select(first, min(first + dispatch.frame.strip, dispatch.frame.rows.y), column < dispatch.frame.size.x));
}

// The weights of nodes m - 1 to m + 2, out of `count`, in the cubic at the fraction t past node m.
fn cubic(m: i32, t: f32, count: i32) -> vec4f {
    let s = 1.0 - t;
    let before = select(-t * s * (1.0 + s) / 6.0, 0.0, m == 0);
    let after = select(-t * s * (1.0 + t) / 6.0, 0.0, m + 2 >= count);
    return vec4f(before, s - 2.0 * before + after, t + before - 2.0 * after, after);
}
