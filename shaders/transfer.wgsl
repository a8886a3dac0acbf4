// Cubic prolongation and its transpose. Twin: `src/surface/kernels/cpu/transfer.rs`.

@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage, read> source: array<f32>;
@group(0) @binding(3) var<storage, read> springs: array<f32>;

fn blend(weights: vec4f, values: vec4f) -> f32 {
    let terms = weights * values;
    return (terms.x + terms.w) + (terms.y + terms.z);
}

// Coarse row n: at column m, and halfway to the next.
fn coarse_pair(m: i32, n: i32) -> vec2f {
    let f = job.other;
    let row = vec4f(source[node(f, m - 1, n)], source[node(f, m, n)], source[node(f, m + 1, n)], source[node(f, m + 2, n)]);
    return vec2f(row.y, blend(cubic(m, 0.5, f.size.x), row));
}

// The coarse rows, before their shift, whose fine rows this invocation writes.
fn coarse_strip(id: vec3u) -> vec2i {
    let first = job.frame.rows.x / job.step.y + i32(id.y) * STRIP;
    let end = min(first + STRIP, (job.frame.rows.y + job.step.y - 1) / job.step.y);
    return vec2i(first, select(first, end, i32(id.x) * job.step.x < job.frame.size.x));
}

// The coarse rows n - 1 to n + 2: at column m, and halfway to the next.
struct Columns {
    on: vec4f,
    between: vec4f,
}

fn slide(c: Columns, m: i32, n: i32) -> Columns {
    let next = coarse_pair(m, n + 2);
    return Columns(vec4f(c.on.yzw, next.x), vec4f(c.between.yzw, next.y));
}

fn open(m: i32, n: i32) -> Columns {
    return slide(slide(slide(Columns(), m, n - 3), m, n - 2), m, n - 1);
}

// The value at `offset` (0 or 1 on each axis) from the fine node that lies on the coarse one.
fn interpolate(c: Columns, n: i32, offset: vec2i) -> f32 {
    let column = select(c.on, c.between, offset.x == 1);
    return select(column.y, blend(cubic(n, 0.5, job.other.size.y), column), offset.y == 1);
}

fn wanted(corner: vec2i, offset: vec2i) -> bool {
    let p = corner + offset;
    return all(offset < job.step) && p.x < job.frame.size.x && p.y >= job.frame.rows.x && p.y < job.frame.rows.y;
}

fn put(c: Columns, n: i32, corner: vec2i, offset: vec2i) {
    if wanted(corner, offset) {
        out[node(job.frame, corner.x + offset.x, corner.y + offset.y)] = interpolate(c, n, offset);
    }
}

fn add_if_red(c: Columns, n: i32, corner: vec2i, offset: vec2i) {
    let p = corner + offset;
    if wanted(corner, offset) && ((p.x + p.y) & 1) == 0 {
        let at = node(job.frame, p.x, p.y);
        out[at] += select(interpolate(c, n, offset), 0.0, springs[at] < 0.0);
    }
}

@compute @workgroup_size(GROUP)
fn prolong(@builtin(global_invocation_id) id: vec3u) {
    let rows = coarse_strip(id);
    if rows.x >= rows.y { return; }
    let m = i32(id.x) + job.shift.x;
    var columns = open(m, rows.x + job.shift.y);
    for (var row = rows.x; row < rows.y; row++) {
        let n = row + job.shift.y;
        let corner = vec2i(i32(id.x), row) * job.step;
        columns = slide(columns, m, n);
        put(columns, n, corner, vec2i(0, 0));
        put(columns, n, corner, vec2i(1, 0));
        put(columns, n, corner, vec2i(0, 1));
        put(columns, n, corner, vec2i(1, 1));
    }
}

@compute @workgroup_size(GROUP)
fn correct(@builtin(global_invocation_id) id: vec3u) {
    let rows = coarse_strip(id);
    if rows.x >= rows.y { return; }
    let m = i32(id.x) + job.shift.x;
    var columns = open(m, rows.x + job.shift.y);
    for (var row = rows.x; row < rows.y; row++) {
        let n = row + job.shift.y;
        let corner = vec2i(i32(id.x), row) * job.step;
        columns = slide(columns, m, n);
        add_if_red(columns, n, corner, vec2i(0, 0));
        add_if_red(columns, n, corner, job.step - 1);
    }
}

// The weight of coarse node m in each of the fine nodes 2m - 3, 2m - 1, 2m + 1 and 2m + 3.
fn shares(m: i32, count: i32) -> vec4f {
    let weights = vec4f(cubic(m - 2, 0.5, count).w, cubic(m - 1, 0.5, count).z, cubic(m, 0.5, count).y, cubic(m + 1, 0.5, count).x);
    return select(vec4f(), weights, vec4i(m) >= vec4i(2, 1, 0, 0));
}

// Coarse column m's share of the red nodes of the odd fine row j.
fn odd_row(m: i32, j: i32) -> f32 {
    let halved = job.step.x == 2;
    let at = slot(job.other, 0, select(m >> 1u, m, halved) - 2, j);
    let weights = select(vec4f(0.0, 0.0, f32(m & 1), 0.0), shares(m, job.frame.size.x), halved);
    return blend(weights, vec4f(source[at], source[at + 1u], source[at + 2u], source[at + 3u]));
}

@compute @workgroup_size(GROUP)
fn restrict_red(@builtin(global_invocation_id) id: vec3u) {
    let m = i32(id.x);
    let rows = strip(id, m);
    if rows.x >= rows.y { return; }
    let halved = job.step.y == 2;
    let top = rows.x * job.step.y;
    var odd = vec4f(0.0, odd_row(m, top - 3), odd_row(m, top - 1), odd_row(m, top + 1));
    for (var n = rows.x; n < rows.y; n++) {
        let p = vec2i(m, n) * job.step;
        odd = vec4f(odd.yzw, odd_row(m, select(p.y, p.y + 3, halved)));
        let weights = select(vec4f(0.0, 0.0, 0.0, f32(n & 1)), shares(n, job.frame.size.y), halved);
        let own = select(0.0, source[slot(job.other, 0, p.x >> 1u, p.y)], ((p.x + p.y) & 1) == 0);
        out[node(job.frame, m, n)] = blend(weights, odd) + own;
    }
}
