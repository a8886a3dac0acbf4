// The network that draws a level's detail. Twins: `src/surface/kernels/cpu/network.rs` and `convolution.rs`.

@group(0) @binding(1) var<storage, read> field: array<f32>;
@group(0) @binding(2) var<storage, read_write> detail: array<f32>;
// On the tile: each node's height and mask; and its curvature averaged across, and after all those, its bend.
@group(0) @binding(3) var<storage, read_write> ground: array<vec2f>;
@group(0) @binding(4) var<storage, read_write> bends: array<f32>;
// A plane for each four channels, so that neighbours' loads coalesce.
@group(0) @binding(5) var<storage, read> source: array<vec4f>;
@group(0) @binding(6) var<storage, read_write> sums: array<vec4f>;
@group(0) @binding(7) var<storage, read> weights: array<vec4f>;
@group(0) @binding(8) var<uniform> view: View;
@group(0) @binding(9) var<uniform> tile: Tile;
@group(0) @binding(10) var<uniform> sweep: Sweep;

// The invocations of a workgroup. Each takes two nodes of its square, half of that apart.
const HALF = SQUARE / 2;
// Four channels of the square and of its halo, for dilations of up to 3.
const WIDE = SQUARE + 6;
var<workgroup> near: array<vec4f, WIDE * WIDE>;

fn on_tile(at: vec2i) -> bool {
    return all(at >= vec2i()) && all(at < tile.size);
}

fn cell(plane: u32, at: vec2i) -> u32 {
    return u32((i32(plane) * tile.size.y + at.y) * tile.size.x + at.x);
}

@compute @workgroup_size(GROUP)
fn take_heights(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let at = vec2i(i32(id.x), j) - tile.corner;
        if on_tile(at) {
            ground[cell(0u, at)] = vec2f(field[node(dispatch.frame, i32(id.x), j)], 1.0);
        }
    }
}

@compute @workgroup_size(GROUP)
fn take_mask(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let at = vec2i(i32(id.x), j) - tile.corner;
        if on_tile(at) {
            ground[cell(0u, at)].y = field[node(dispatch.frame, i32(id.x), j)];
        }
    }
}

struct Differences {
    slope: vec2f,
    // Across, down, and twice the mixed one.
    curvatures: vec3f,
}

fn three(at: u32) -> vec3f {
    return vec3f(ground[at - 1u].x, ground[at].x, ground[at + 1u].x);
}

// At the nearest inner node.
fn differences(place: vec2i) -> Differences {
    let at = cell(0u, clamp(place, vec2i(1), tile.size - 2));
    let north = three(at - u32(tile.size.x));
    let own = three(at);
    let south = three(at + u32(tile.size.x));
    let gain = view.per_cell * ground[at].y;
    let slope = vec2f(own.z - own.x, south.y - north.y) / 2.0 + view.tilt;
    let straight = (vec2f(own.z, south.y) - own.y) + (vec2f(own.x, north.y) - own.y);
    let mixed = ((south.z - north.z) - (south.x - north.x)) / 2.0;
    return Differences(slope * (gain * view.squeeze), vec3f(straight, mixed) * (gain * view.squeeze.xyx * view.squeeze.xyy));
}

fn curvature(c: vec3f) -> f32 {
    return sqrt(c.x * c.x + c.y * c.y + c.z * c.z / 2.0);
}

fn tent(tap: i32) -> f32 {
    return TENT_STEP * f32(TENT_REACH + 1 - abs(tap));
}

@compute @workgroup_size(SQUARE, SQUARE)
fn bend_across(@builtin(global_invocation_id) id: vec3u) {
    let at = vec2i(id.xy) + vec2i(0, sweep.top);
    if on_tile(at) {
        var sum = 0.0;
        for (var tap = -TENT_REACH; tap <= TENT_REACH; tap++) {
            sum += tent(tap) * curvature(differences(at + vec2i(tap, 0)).curvatures);
        }
        bends[cell(0u, at)] = sum;
    }
}

@compute @workgroup_size(SQUARE, SQUARE)
fn describe(@builtin(global_invocation_id) id: vec3u) {
    let at = vec2i(id.xy) + vec2i(0, sweep.top);
    if !on_tile(at) {
        return;
    }
    var bend = 0.0;
    for (var tap = -TENT_REACH; tap <= TENT_REACH; tap++) {
        bend += tent(tap) * bends[cell(0u, vec2i(at.x, clamp(at.y + tap, 0, tile.size.y - 1)))];
    }
    bends[cell(1u, at)] = bend;
    let own = differences(at);
    let unit = bend + LEAST_BEND;
    let size = length(vec3f(own.slope, unit));
    let way = own.slope / size;
    let c = own.curvatures / unit;
    let turn = vec2f(way.x * way.x - way.y * way.y, 2.0 * way.x * way.y);
    let shear = vec2f((c.x - c.y) * turn.x + c.z * turn.y, c.z * turn.x - (c.x - c.y) * turn.y);
    let bits = hash_chain(hash_chain(view.key, u32(tile.first.y + at.y)), u32(tile.first.x + at.x));
    sums[cell(0u, at)] = vec4f(way, c.xy);
    sums[cell(1u, at)] = vec4f(c.z, shear, curvature(c) - 1.0);
    sums[cell(2u, at)] = vec4f(min(log(size / unit), 5.0) - 1.5, (clamp(log(unit), -7.0, 1.0) + 2.5) / 1.5, view.cell);
    sums[cell(3u, at)] = (vec4f((vec4u(bits) >> vec4u(0u, 8u, 16u, 24u)) & vec4u(255u)) - 127.5) * NOISE_STEP;
}

// Brings one plane of the input under the square at `corner` into workgroup memory.
fn stage(plane: u32, corner: vec2i, invocation: u32) {
    workgroupBarrier();
    let side = SQUARE + 2 * sweep.dilation;
    for (var n = i32(invocation); n < side * side; n += SQUARE * HALF) {
        let own = vec2i(n % side, n / side);
        let at = corner + own - sweep.dilation;
        var value = vec4f();
        if on_tile(at) {
            value = source[cell(plane, at)];
        }
        near[own.y * WIDE + own.x] = select(value, value * saturate(value / 6.0 + 0.5), sweep.activated == 1u);
    }
    workgroupBarrier();
}

fn tapped(own: vec2i, tap: u32) -> i32 {
    return (own.y + i32(tap / 3u) * sweep.dilation) * WIDE + own.x + i32(tap % 3u) * sweep.dilation;
}

fn sixteen(at: u32) -> mat4x4f {
    return mat4x4f(weights[at], weights[at + 1u], weights[at + 2u], weights[at + 3u]);
}

// The sums of two nodes. They have names, and no indices, so that they stay in registers.
struct Pair {
    upper: mat4x4f,
    lower: mat4x4f,
}

// `pair`, plus sixteen outputs' weights times the two nodes' `values` of one input.
fn fed(pair: Pair, at: u32, values: vec2f) -> Pair {
    let own = sixteen(at);
    return Pair(pair.upper + own * values.x, pair.lower + own * values.y);
}

fn fed_four(pair: Pair, at: u32, upper: vec4f, lower: vec4f) -> Pair {
    let two = fed(fed(pair, at, vec2f(upper.x, lower.x)), at + 8u, vec2f(upper.y, lower.y));
    return fed(fed(two, at + 16u, vec2f(upper.z, lower.z)), at + 24u, vec2f(upper.w, lower.w));
}

fn keep(plane: u32, at: vec2i, value: vec4f) {
    sums[cell(plane, at)] = select(value, sums[cell(plane, at)] + value, sweep.adds == 1u);
}

fn keep_four(plane: u32, at: vec2i, values: mat4x4f) {
    if on_tile(at) {
        keep(plane, at, values[0]);
        keep(plane + 1u, at, values[1]);
        keep(plane + 2u, at, values[2]);
        keep(plane + 3u, at, values[3]);
    }
}

// A layer of 32 outputs. All invocations read the same weights at once.
@compute @workgroup_size(SQUARE, HALF)
fn convolve(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_id) id: vec3u, @builtin(local_invocation_index) invocation: u32) {
    let corner = vec2i(group.xy) * SQUARE + vec2i(0, sweep.top);
    var low = Pair(sixteen(sweep.start), sixteen(sweep.start));
    var high = Pair(sixteen(sweep.start + 4u), sixteen(sweep.start + 4u));
    for (var plane = 0u; plane < sweep.quads; plane++) {
        stage(plane, corner, invocation);
        for (var tap = 0u; tap < 9u; tap++) {
            let upper = near[tapped(vec2i(id.xy), tap)];
            let lower = near[tapped(vec2i(id.xy), tap) + HALF * WIDE];
            let at = sweep.start + 8u + 32u * (tap * sweep.quads + plane);
            low = fed_four(low, at, upper, lower);
            high = fed_four(high, at + 4u, upper, lower);
        }
    }
    let at = corner + vec2i(id.xy);
    keep_four(0u, at, low.upper);
    keep_four(4u, at, high.upper);
    keep_four(0u, at + vec2i(0, HALF), low.lower);
    keep_four(4u, at + vec2i(0, HALF), high.lower);
}

// The layer of four outputs.
@compute @workgroup_size(SQUARE, HALF)
fn convolve_last(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_id) id: vec3u, @builtin(local_invocation_index) invocation: u32) {
    let corner = vec2i(group.xy) * SQUARE + vec2i(0, sweep.top);
    var upper = weights[sweep.start];
    var lower = upper;
    for (var plane = 0u; plane < sweep.quads; plane++) {
        stage(plane, corner, invocation);
        for (var tap = 0u; tap < 9u; tap++) {
            let own = sixteen(sweep.start + 1u + 4u * (tap * sweep.quads + plane));
            upper += own * near[tapped(vec2i(id.xy), tap)];
            lower += own * near[tapped(vec2i(id.xy), tap) + HALF * WIDE];
        }
    }
    let at = corner + vec2i(id.xy);
    if on_tile(at) {
        sums[cell(0u, at)] = upper;
    }
    if on_tile(at + vec2i(0, HALF)) {
        sums[cell(0u, at + vec2i(0, HALF))] = lower;
    }
}

// Deals the last layer's outputs out to the fine nodes.
@compute @workgroup_size(GROUP)
fn place(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let fine = vec2i(i32(id.x), j);
        let at = fine / tile.step + tile.shift;
        if all(at >= tile.kept_from) && all(at < tile.kept_to) {
            let drawn = source[cell(0u, at)];
            let power = dot(drawn, drawn) / (4.0 * CEILING * CEILING);
            let four = drawn * (OUTPUT * bends[cell(1u, at)] / (view.per_cell * sqrt(sqrt(1.0 + power * power))));
            let share = select(vec2f(0.5), vec2f(fine & vec2i(1)), tile.step == vec2i(2));
            let pair = four.xy * (1.0 - share.y) + four.zw * share.y;
            detail[node(dispatch.frame, fine.x, j)] = pair.x * (1.0 - share.x) + pair.y * share.x;
        }
    }
}
