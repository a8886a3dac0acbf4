// The smallest levels of a V-cycle, in one workgroup. Twin: `cycle` in `src/surface/solve/multigrid.rs`.

@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage, read> rhs: array<f32>;
// Each level's four fields, laid out as any other.
@group(0) @binding(3) var<storage, read_write> arena: array<f32>;
@group(0) @binding(4) var<storage, read> levels: array<SmallLevel>;
@group(0) @binding(5) var<storage, read> inverse: array<f32>;

const X = 1;
const RHS = 2;
const RESIDUAL = 3;
// The springs come first.
const SPRINGS = 0;

fn place(level: SmallLevel, field: i32, at: vec2i) -> u32 {
    return u32(level.start + field * level.words) + node(level.frame, at.x, at.y);
}

fn node_at(level: SmallLevel, n: i32) -> vec2i {
    return vec2i(n % level.frame.size.x, n / level.frame.size.x);
}

fn nodes(level: SmallLevel) -> i32 {
    return level.frame.size.x * level.frame.size.y;
}

// Four nodes of one colour, from column i on.
fn four(level: SmallLevel, field: i32, i: i32, j: i32) -> vec4f {
    let at = place(level, field, vec2i(i, j));
    return vec4f(arena[at], arena[at + 1u], arena[at + 2u], arena[at + 3u]);
}

fn rises_along(level: SmallLevel, at: vec2i, on: vec2i, centre: vec4f) -> Rises {
    let xs = at.x + vec4i(-1, 1, -3, 3) * on.x;
    let ys = at.y + vec4i(-1, 1, -3, 3) * on.y;
    let is = at.x + vec4i(-2, 2, -2, 2) * on.x + vec4i(-1, 1, 1, -1) * on.y;
    let js = at.y + vec4i(-2, 2, -2, 2) * on.y + vec4i(-1, 1, 1, -1) * on.x;
    return Rises(
        rises(centre, four(level, X, xs.x, ys.x), four(level, X, xs.y, ys.y), four(level, X, xs.z, ys.z), four(level, X, xs.w, ys.w)),
        rises(centre, four(level, X, is.x, js.x), four(level, X, is.y, js.y), four(level, X, is.z, js.z), four(level, X, is.w, js.w)),
    );
}

// Relaxes the nodes of one colour if `field` is X, and else finds their residual.
fn sweep(level: SmallLevel, colour: i32, field: i32, lane: i32) {
    let own = plate(level.frame.size, level.block, level.line, level.membrane);
    let across = (own.size.x + 7) / 8;
    for (var n = lane; n < across * own.size.y; n += LANES) {
        let j = n / across;
        let i = quad_columns(colour, n % across, j);
        let at = vec2i(i.x, j);
        let centre = four(level, X, i.x, j);
        let pulled = pull(own, i, j, rises_along(level, at, vec2i(1, 0), centre), rises_along(level, at, vec2i(0, 1), centre));
        let spring = four(level, SPRINGS, i.x, j);
        let force = select(vec4f(), pulled + four(level, RHS, i.x, j) - spring * centre, spring >= vec4f());
        let value = select(force, centre + force / max(diagonal(own, i, j) + spring, vec4f(1e-30)), field == X);
        for (var k = 0; k < 4 && at.x + 2 * k < own.size.x; k++) {
            arena[place(level, field, at) + u32(k)] = value[k];
        }
    }
}

// The weight of coarse node m, out of `count`, in fine node i.
fn share(i: i32, m: i32, step: i32, count: i32) -> f32 {
    if step == 1 || (i & 1) == 0 {
        return f32(i == m * step);
    }
    return dot(cubic(i >> 1u, 0.5, count), vec4f(vec4i(-1, 0, 1, 2) + (i >> 1u) == vec4i(m)));
}

fn weight(fine: SmallLevel, coarse: SmallLevel, at: vec2i, above: vec2i) -> f32 {
    return share(at.x, above.x, fine.step.x, coarse.frame.size.x) * share(at.y, above.y, fine.step.y, coarse.frame.size.y);
}

fn restrict_red(fine: SmallLevel, coarse: SmallLevel, lane: i32) {
    for (var n = lane; n < nodes(coarse); n += LANES) {
        let above = node_at(coarse, n);
        let low = max(above * fine.step - 3 * (fine.step - 1), vec2i());
        let high = min(above * fine.step + 3 * (fine.step - 1), fine.frame.size - 1);
        var sum = 0.0;
        for (var j = low.y; j <= high.y; j++) {
            for (var i = low.x + ((low.x + j) & 1); i <= high.x; i += 2) {
                sum += weight(fine, coarse, vec2i(i, j), above) * arena[place(fine, RESIDUAL, vec2i(i, j))];
            }
        }
        arena[place(coarse, RHS, above)] = sum;
        arena[place(coarse, X, above)] = 0.0;
    }
}

fn correct(fine: SmallLevel, coarse: SmallLevel, lane: i32) {
    let across = (fine.frame.size.x + 1) / 2;
    for (var n = lane; n < across * fine.frame.size.y; n += LANES) {
        let at = vec2i(2 * (n % across) + ((n / across) & 1), n / across);
        if at.x < fine.frame.size.x && arena[place(fine, SPRINGS, at)] >= 0.0 {
            let between = at & (fine.step - 1);
            let low = max(at / fine.step - between, vec2i());
            let high = min(at / fine.step + 2 * between, coarse.frame.size - 1);
            var sum = 0.0;
            for (var j = low.y; j <= high.y; j++) {
                for (var i = low.x; i <= high.x; i++) {
                    sum += weight(fine, coarse, at, vec2i(i, j)) * arena[place(coarse, X, vec2i(i, j))];
                }
            }
            arena[place(fine, X, at)] += sum;
        }
    }
}

fn multiply(level: SmallLevel, lane: i32) {
    for (var row = lane; row < nodes(level); row += LANES) {
        var sum = 0.0;
        for (var k = 0; k < nodes(level); k++) {
            sum += inverse[k * nodes(level) + row] * arena[place(level, RHS, node_at(level, k))];
        }
        arena[place(level, X, node_at(level, row))] = sum;
    }
}

// `dispatch.items` levels lie under the one that is solved directly.
@compute @workgroup_size(LANES)
fn small_cycle(@builtin(local_invocation_index) invocation: u32) {
    let lane = i32(invocation);
    let top = levels[0];
    for (var k = lane; k < top.words; k += LANES) {
        arena[RHS * top.words + k] = rhs[k];
        arena[X * top.words + k] = 0.0;
    }
    storageBarrier();
    for (var n = 0u; n < dispatch.items; n++) {
        for (var turn = 0; turn < 3; turn++) {
            sweep(levels[n], turn & 1, select(X, RESIDUAL, turn == 2), lane);
            storageBarrier();
        }
        restrict_red(levels[n], levels[n + 1u], lane);
        storageBarrier();
    }
    multiply(levels[dispatch.items], lane);
    storageBarrier();
    for (var n = dispatch.items; n > 0u; n--) {
        correct(levels[n - 1u], levels[n], lane);
        storageBarrier();
        for (var colour = 1; colour >= 0; colour--) {
            sweep(levels[n - 1u], colour, X, lane);
            storageBarrier();
        }
    }
    for (var k = lane; k < top.words; k += LANES) {
        out[k] = arena[X * top.words + k];
    }
}
