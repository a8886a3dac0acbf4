// One red-black Gibbs sweep (Szeliski and Terzopoulos 1989). Twin: `src/surface/kernels/cpu/gibbs.rs`.
//
// An invocation walks down four columns of its colour's plane, so each row of neighbours is loaded once, not seven
// times. An entry point's name ends in the operands that it reads: springs, rhs, amplitude.

@group(0) @binding(1) var<storage, read_write> x: array<vec4f>;
@group(0) @binding(2) var<storage, read> springs: array<vec4f>;
@group(0) @binding(3) var<storage, read> rhs: array<vec4f>;
@group(0) @binding(4) var<storage, read> amplitude: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> out: array<vec4f>;
@group(0) @binding(8) var<uniform> half_sweep: HalfSweep;

// A row of the other colour's plane: this invocation's four places, and two more on each side.
struct Line {
    before: vec2f,
    own: vec4f,
    after: vec2f,
}

// The rows j - 3 to j + 3.
struct Window {
    up3: Line,
    up2: Line,
    up1: Line,
    level: Line,
    down1: Line,
    down2: Line,
    down3: Line,
}

fn neighbours(q: i32, j: i32) -> Line {
    let at = quad(1 - half_sweep.colour, q, j);
    return Line(x[at - 1u].zw, x[at], x[at + 1u].xy);
}

// The window one row above row j, less its top row.
fn open(q: i32, j: i32) -> Window {
    return Window(
        Line(), neighbours(q, j - 3), neighbours(q, j - 2), neighbours(q, j - 1),
        neighbours(q, j), neighbours(q, j + 1), neighbours(q, j + 2),
    );
}

fn slide(w: Window, q: i32, j: i32) -> Window {
    return Window(w.up2, w.up1, w.level, w.down1, w.down2, w.down3, neighbours(q, j + 3));
}

// One place back, and one on. An odd number of rows away, that is two columns.
fn back(row: Line) -> vec4f { return vec4f(row.before.y, row.own.xyz); }
fn on(row: Line) -> vec4f { return vec4f(row.own.yzw, row.after.x); }

// An even number of rows away: one column to the west and to the east of columns that are `odd`, or even.
fn west(row: Line, odd: bool) -> vec4f { return select(back(row), row.own, odd); }
fn east(row: Line, odd: bool) -> vec4f { return select(row.own, on(row), odd); }

fn rises(centre: vec4f, a: vec4f, b: vec4f, c: vec4f, d: vec4f) -> mat4x4f {
    return mat4x4f(a - centre, b - centre, c - centre, d - centre);
}

fn window_pull(w: Window, i: vec4i, j: i32, centre: vec4f) -> vec4f {
    let odd = (i.x & 1) == 1;
    let far_west = select(vec4f(w.level.before, w.level.own.xy), back(w.level), odd);
    let far_east = select(on(w.level), vec4f(w.level.own.zw, w.level.after), odd);
    let along_x = Rises(
        rises(centre, west(w.level, odd), east(w.level, odd), far_west, far_east),
        rises(centre, back(w.up1), on(w.down1), back(w.down1), on(w.up1)),
    );
    let along_y = Rises(
        rises(centre, w.up1.own, w.down1.own, w.up3.own, w.down3.own),
        rises(centre, west(w.up2, odd), east(w.down2, odd), east(w.up2, odd), west(w.down2, odd)),
    );
    return pull(i, j, along_x, along_y);
}

fn deviates(columns: vec4i, j: i32) -> vec4f {
    let key = hash_chain(half_sweep.key, u32(j + half_sweep.origin.y));
    let i = vec4u(columns + half_sweep.origin.x);
    let hash = vec4u(hash_chain(key, i.x), hash_chain(key, i.y), hash_chain(key, i.z), hash_chain(key, i.w));
    let pairs = (hash & vec4u(0x00ff00ffu)) + ((hash >> vec4u(8u)) & vec4u(0x00ff00ffu));
    return vec4f(vec4i((pairs & vec4u(0xffffu)) + (pairs >> vec4u(16u))) - 510) * PER_BYTE_SUM;
}

fn is_free(i: vec4i, spring: vec4f) -> vec4<bool> {
    return select(vec4<bool>(), spring >= vec4f(), on_grid(i));
}

fn sweep(id: vec3u, has_springs: bool, has_rhs: bool, has_noise: bool, has_amplitude: bool) {
    let q = i32(id.x);
    let rows = strip(id, 8 * q);
    if rows.x >= rows.y { return; }
    var window = open(q, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        window = slide(window, q, j);
        let i = quad_columns(half_sweep.colour, q, j);
        let at = quad(half_sweep.colour, q, j);
        let centre = x[at];
        var force = window_pull(window, i, j, centre);
        var spring = vec4f();
        if has_springs { spring = springs[at]; }
        let a = max(diagonal(i, j) + max(spring, vec4f()), vec4f(1e-30));
        if has_noise {
            var deviation = vec4f(half_sweep.deviation);
            if has_amplitude { deviation *= amplitude[at]; }
            force += deviates(i, j) * deviation * sqrt(a);
        }
        if has_rhs { force += rhs[at]; }
        x[at] = select(centre, centre + (force - spring * centre) / a, is_free(i, spring));
    }
}

fn residual(id: vec3u, has_rhs: bool) {
    let q = i32(id.x);
    let rows = strip(id, 8 * q);
    if rows.x >= rows.y { return; }
    var window = open(q, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        window = slide(window, q, j);
        let i = quad_columns(half_sweep.colour, q, j);
        let at = quad(half_sweep.colour, q, j);
        let centre = x[at];
        let spring = springs[at];
        var force = window_pull(window, i, j, centre);
        if has_rhs { force += rhs[at]; }
        out[at] = select(vec4f(), force - spring * centre, is_free(i, spring));
    }
}

@compute @workgroup_size(GROUP)
fn start_sr(@builtin(global_invocation_id) id: vec3u) {
    let q = i32(id.x);
    let rows = strip(id, 8 * q);
    for (var j = rows.x; j < rows.y; j++) {
        let i = quad_columns(0, q, j);
        let at = quad(0, q, j);
        let spring = springs[at];
        x[at] = select(vec4f(), rhs[at] / max(diagonal(i, j) + spring, vec4f(1e-30)), is_free(i, spring));
        x[quad(1, q, j)] = vec4f();
    }
}

@compute @workgroup_size(GROUP)
fn relax_s(@builtin(global_invocation_id) id: vec3u) { sweep(id, true, false, false, false); }

@compute @workgroup_size(GROUP)
fn relax_sr(@builtin(global_invocation_id) id: vec3u) { sweep(id, true, true, false, false); }

@compute @workgroup_size(GROUP)
fn sample(@builtin(global_invocation_id) id: vec3u) { sweep(id, false, false, true, false); }

@compute @workgroup_size(GROUP)
fn sample_a(@builtin(global_invocation_id) id: vec3u) { sweep(id, false, false, true, true); }

@compute @workgroup_size(GROUP)
fn sample_s(@builtin(global_invocation_id) id: vec3u) { sweep(id, true, false, true, false); }

@compute @workgroup_size(GROUP)
fn residual_s(@builtin(global_invocation_id) id: vec3u) { residual(id, false); }

@compute @workgroup_size(GROUP)
fn residual_sr(@builtin(global_invocation_id) id: vec3u) { residual(id, true); }
