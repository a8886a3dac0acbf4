// Cubic prolongation and its transpose. Twin: `src/surface/kernels/cpu/transfer.rs`.

@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage, read> source: array<f32>;
@group(0) @binding(3) var<storage, read> springs: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> fine: array<vec4f>;
@group(0) @binding(8) var<uniform> coarsening: Coarsening;

fn blend(weights: vec4f, values: vec4f) -> f32 {
    let terms = weights * values;
    return (terms.x + terms.w) + (terms.y + terms.z);
}

fn four(m: i32, n: i32) -> vec4f {
    let even = node(dispatch.other, m, n);
    let odd = node(dispatch.other, m + 1, n);
    return vec4f(source[even], source[odd], source[even + 1u], source[odd + 1u]);
}

fn halfway(m: i32, values: vec4f) -> f32 {
    return blend(cubic(m, 0.5, dispatch.other.size.x), values);
}

// Coarse row n at the eight fine columns from 8 q: the even ones, then the odd.
fn coarse_row(q: i32, n: i32) -> mat2x4f {
    let halved = coarsening.step.x == 2;
    let m = select(8, 4, halved) * q + coarsening.shift.x;
    let a = four(m - i32(halved), n);
    let b = four(m - i32(halved) + 4, n);
    let between = vec4f(
        halfway(m, a), halfway(m + 1, vec4f(a.yzw, b.x)), halfway(m + 2, vec4f(a.zw, b.xy)), halfway(m + 3, vec4f(a.w, b.xyz)),
    );
    return mat2x4f(select(vec4f(a.xz, b.xz), vec4f(a.yzw, b.x), halved), select(vec4f(a.yw, b.yw), between, halved));
}

// The coarse rows, before their shift, whose fine rows this invocation writes.
fn coarse_strip(id: vec3u) -> vec2i {
    let first = dispatch.frame.rows.x / coarsening.step.y + i32(id.y) * dispatch.frame.strip;
    let end = min(first + dispatch.frame.strip, (dispatch.frame.rows.y + coarsening.step.y - 1) / coarsening.step.y);
    return vec2i(first, select(first, end, 8 * i32(id.x) < dispatch.frame.size.x));
}

// Sets one colour of the fine row j to `values`; or if `adding`, adds them to its nodes that are not hard.
fn put(colour: i32, q: i32, j: i32, values: mat2x4f, adding: bool) {
    if j < dispatch.frame.rows.x || j >= dispatch.frame.rows.y { return; }
    let i = quad_columns(colour, q, j);
    let at = quad(colour, q, j);
    var value = select(vec4f(), select(values[0], values[1], (i.x & 1) == 1), on_grid(i));
    if adding { value = fine[at] + select(value, vec4f(), springs[at] < vec4f()); }
    fine[at] = value;
}

fn interpolate(id: vec3u, adding: bool) {
    let q = i32(id.x);
    let rows = coarse_strip(id);
    if rows.x >= rows.y { return; }
    var above: mat2x4f;
    var level: mat2x4f;
    var below: mat2x4f;
    // The first three turns only read. So one copy of `coarse_row` makes every row, wherever a window starts.
    for (var row = rows.x - 3; row < rows.y; row++) {
        let beyond = coarse_row(q, row + coarsening.shift.y + 2);
        if row >= rows.x {
            let w = cubic(row + coarsening.shift.y, 0.5, dispatch.other.size.y);
            let between = (w.x * above + w.w * beyond) + (w.y * level + w.z * below);
            let j = row * coarsening.step.y;
            let next = select(-1, j + 1, coarsening.step.y == 2);
            put(0, q, j, level, adding);
            put(0, q, next, between, adding);
            if !adding {
                put(1, q, j, level, false);
                put(1, q, next, between, false);
            }
        }
        above = level;
        level = below;
        below = beyond;
    }
}

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn prolong(@builtin(global_invocation_id) id: vec3u) { interpolate(id, false); }

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn correct(@builtin(global_invocation_id) id: vec3u) { interpolate(id, true); }

// The weight of coarse node m in each of the fine nodes 2m - 3, 2m - 1, 2m + 1 and 2m + 3.
fn shares(m: i32, count: i32) -> vec4f {
    let weights = vec4f(cubic(m - 2, 0.5, count).w, cubic(m - 1, 0.5, count).z, cubic(m, 0.5, count).y, cubic(m + 1, 0.5, count).x);
    return select(vec4f(), weights, vec4i(m) >= vec4i(2, 1, 0, 0));
}

// Coarse column m's share of the red nodes of the odd fine row j.
fn odd_row(m: i32, j: i32) -> f32 {
    let halved = coarsening.step.x == 2;
    let at = slot(dispatch.other, 0, select(m >> 1u, m, halved) - 2, j);
    let weights = select(vec4f(0.0, 0.0, f32(m & 1), 0.0), shares(m, dispatch.frame.size.x), halved);
    return blend(weights, vec4f(source[at], source[at + 1u], source[at + 2u], source[at + 3u]));
}

@compute @workgroup_size(GROUP)
fn restrict_red(@builtin(global_invocation_id) id: vec3u) {
    let m = i32(id.x);
    let rows = strip(id, m);
    if rows.x >= rows.y { return; }
    let halved = coarsening.step.y == 2;
    let top = rows.x * coarsening.step.y;
    var odd = vec4f(0.0, odd_row(m, top - 3), odd_row(m, top - 1), odd_row(m, top + 1));
    for (var n = rows.x; n < rows.y; n++) {
        let p = vec2i(m, n) * coarsening.step;
        odd = vec4f(odd.yzw, odd_row(m, select(p.y, p.y + 3, halved)));
        let weights = select(vec4f(0.0, 0.0, 0.0, f32(n & 1)), shares(n, dispatch.frame.size.y), halved);
        let own = select(0.0, source[slot(dispatch.other, 0, p.x >> 1u, p.y)], ((p.x + p.y) & 1) == 0);
        out[node(dispatch.frame, m, n)] = blend(weights, odd) + own;
    }
}
