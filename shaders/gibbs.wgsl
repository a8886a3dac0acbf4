// One red-black Gibbs sweep (Szeliski and Terzopoulos 1989). Twin: `src/surface/kernels/cpu/gibbs.rs`.
//
// An invocation takes four places of one row of its colour's plane. Keeping the rows round it while it walked down
// would save loads, but takes more registers than a GPU can spare. An entry point's name ends in the operands that it
// reads: springs, rhs, amplitude.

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

fn neighbours(q: i32, j: i32) -> Line {
    let at = quad(1 - half_sweep.colour, q, j);
    return Line(x[at - 1u].zw, x[at], x[at + 1u].xy);
}

// One place back, and one on. An odd number of rows away, that is two columns.
fn back(row: Line) -> vec4f { return vec4f(row.before.y, row.own.xyz); }
fn on(row: Line) -> vec4f { return vec4f(row.own.yzw, row.after.x); }

// An even number of rows away: one column to the west and to the east of columns that are `odd`, or even.
fn west(row: Line, odd: bool) -> vec4f { return select(back(row), row.own, odd); }
fn east(row: Line, odd: bool) -> vec4f { return select(row.own, on(row), odd); }

fn level_plate() -> Plate {
    return plate(dispatch.frame.size, half_sweep.block, half_sweep.line, half_sweep.membrane);
}

fn pull_at(q: i32, i: vec4i, j: i32, centre: vec4f) -> vec4f {
    let odd = (i.x & 1) == 1;
    let level = neighbours(q, j);
    let up = neighbours(q, j - 1);
    let down = neighbours(q, j + 1);
    let far_west = select(vec4f(level.before, level.own.xy), back(level), odd);
    let far_east = select(on(level), vec4f(level.own.zw, level.after), odd);
    let along_x = Rises(
        rises(centre, west(level, odd), east(level, odd), far_west, far_east),
        rises(centre, back(up), on(down), back(down), on(up)),
    );
    // Two rows away, the knights reach only one place beyond the four, on the side that the parity picks.
    let side = select(-1, 1, odd);
    let above = quad(1 - half_sweep.colour, q, j - 2);
    let below = quad(1 - half_sweep.colour, q, j + 2);
    let beyond_above = x[i32(above) + side];
    let beyond_below = x[i32(below) + side];
    let up2 = Line(beyond_above.zw, x[above], beyond_above.xy);
    let down2 = Line(beyond_below.zw, x[below], beyond_below.xy);
    let along_y = Rises(
        rises(centre, up.own, down.own, x[quad(1 - half_sweep.colour, q, j - 3)], x[quad(1 - half_sweep.colour, q, j + 3)]),
        rises(centre, west(up2, odd), east(down2, odd), east(up2, odd), west(down2, odd)),
    );
    return pull(level_plate(), i, j, along_x, along_y);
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
    let j = rows.x;
    let i = quad_columns(half_sweep.colour, q, j);
    let at = quad(half_sweep.colour, q, j);
    let centre = x[at];
    var force = pull_at(q, i, j, centre);
    var spring = vec4f();
    if has_springs { spring = springs[at]; }
    let a = max(diagonal(level_plate(), i, j) + max(spring, vec4f()), vec4f(1e-30));
    if has_noise {
        var deviation = vec4f(half_sweep.deviation);
        if has_amplitude { deviation *= amplitude[at]; }
        force += deviates(i, j) * deviation * sqrt(a);
    }
    if has_rhs { force += rhs[at]; }
    x[at] = select(centre, centre + (force - spring * centre) / a, is_free(i, spring));
}

fn residual(id: vec3u, has_rhs: bool) {
    let q = i32(id.x);
    let rows = strip(id, 8 * q);
    if rows.x >= rows.y { return; }
    let j = rows.x;
    let i = quad_columns(half_sweep.colour, q, j);
    let at = quad(half_sweep.colour, q, j);
    let centre = x[at];
    let spring = springs[at];
    var force = pull_at(q, i, j, centre);
    if has_rhs { force += rhs[at]; }
    out[at] = select(vec4f(), force - spring * centre, is_free(i, spring));
}

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn start_sr(@builtin(global_invocation_id) id: vec3u) {
    let q = i32(id.x);
    let rows = strip(id, 8 * q);
    if rows.x >= rows.y { return; }
    let j = rows.x;
    let i = quad_columns(0, q, j);
    let at = quad(0, q, j);
    let spring = springs[at];
    x[at] = select(vec4f(), rhs[at] / max(diagonal(level_plate(), i, j) + spring, vec4f(1e-30)), is_free(i, spring));
    x[quad(1, q, j)] = vec4f();
}

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn relax_s(@builtin(global_invocation_id) id: vec3u) { sweep(id, true, false, false, false); }

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn relax_sr(@builtin(global_invocation_id) id: vec3u) { sweep(id, true, true, false, false); }

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn sample(@builtin(global_invocation_id) id: vec3u) { sweep(id, false, false, true, false); }

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn sample_a(@builtin(global_invocation_id) id: vec3u) { sweep(id, false, false, true, true); }

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn sample_s(@builtin(global_invocation_id) id: vec3u) { sweep(id, true, false, true, false); }

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn residual_s(@builtin(global_invocation_id) id: vec3u) { residual(id, false); }

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn residual_sr(@builtin(global_invocation_id) id: vec3u) { residual(id, true); }
