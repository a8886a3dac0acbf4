// A terrain's pyramids of maxima, its horizons, and the maps of its light.
// Twins: `tile.rs`, `horizon.rs` and `light.rs` in `src/render/`.

@group(0) @binding(0) var<uniform> job: Preparing;
// As bits, since they may be NaN's.
@group(0) @binding(1) var<storage, read> raw: array<u32>;
@group(0) @binding(2) var<storage, read_write> heights: array<f32>;
@group(0) @binding(3) var<storage, read_write> sheet: array<f32>;
// For each step of each line: in the high half, one more than the step before it on the hull, and in the low half
// the sine of its horizon. 0 stands for none.
@group(0) @binding(4) var<storage, read_write> swept: array<u32>;
@group(0) @binding(5) var<storage, read> behind: array<u32>;
@group(0) @binding(6) var<storage, read_write> sums: array<vec2f>;
@group(0) @binding(7) var<storage, read_write> texels: array<u32>;

// The sine where nothing lies that way.
const NONE = -2.0;

fn item(id: vec3u) -> vec2i {
    return vec2i(job.first + id.xy);
}

fn is_spare(id: vec3u) -> bool {
    return any(job.first + id.xy >= job.end);
}

fn index(at: vec2i) -> i32 {
    return at.y * job.size.x + at.x;
}

@compute @workgroup_size(GROUP, GROUP)
fn lift(@builtin(global_invocation_id) id: vec3u) {
    if is_spare(id) { return; }
    let bits = raw[index(item(id))];
    heights[index(item(id))] = VOID;
    if (bits & 0x7f800000u) != 0x7f800000u {
        heights[index(item(id))] = (bitcast<f32>(bits) - job.lift.x) * job.lift.y;
    }
}

fn start(level: u32) -> i32 {
    return i32(job.tile.starts[level / 4u][level % 4u]);
}

fn node(at: vec2i) -> f32 {
    return heights[(at.y + 1) * (job.tile.cells.x + 3) + at.x + 1];
}

@compute @workgroup_size(GROUP, GROUP)
fn maxima(@builtin(global_invocation_id) id: vec3u) {
    if is_spare(id) { return; }
    // Two cells span three nodes, but only two maxima.
    let on_nodes = job.level == 1u;
    let last = select((job.tile.cells - 1) >> vec2u(job.level - 1u), job.tile.cells, on_nodes);
    let high = min(2 * item(id) + 1 + i32(on_nodes), last);
    var top = VOID;
    for (var j = 2 * item(id).y; j <= high.y; j++) {
        for (var i = 2 * item(id).x; i <= high.x; i++) {
            let at = select(start(job.level - 1u) + j * (last.x + 1) + i, (j + 1) * (last.x + 3) + i + 1, on_nodes);
            top = max(top, heights[at]);
        }
    }
    heights[start(job.level) + index(item(id))] = top;
}

@compute @workgroup_size(GROUP, GROUP)
fn flood(@builtin(global_invocation_id) id: vec3u) {
    let cell = min(vec2f(item(id)) * job.ratio, job.last);
    let low = vec2i(cell) - job.tile.first;
    if is_spare(id) || any(low < vec2i()) || any(low > job.tile.cells) { return; }
    let share = fract(cell);
    let high = low + vec2i(share > vec2f());
    let z = vec4f(node(low), node(vec2i(high.x, low.y)), node(vec2i(low.x, high.y)), node(high));
    let rows = z.xz + (z.yw - z.xz) * share.x;
    sheet[index(item(id))] = select(max(rows.x + (rows.y - rows.x) * share.y, job.least), VOID, any(z == vec4f(VOID)));
}

// The steps of a sweep, and its lines.
fn counts(sweep: Sweep) -> vec2i {
    return select(job.size, job.size.yx, sweep.along == 1u);
}

// How many whole nodes the lines have moved sideways by step k, round the lattice.
fn drift(sweep: Sweep, k: i32) -> i32 {
    let lines = counts(sweep).y;
    return (i32(floor(f32(k) * sweep.shift)) + lines * counts(sweep).x) % lines;
}

fn order(sweep: Sweep, k: i32) -> i32 {
    return select(k, counts(sweep).x - 1 - k, sweep.reversed == 1u);
}

// How far along `line` its step k lies, and its height. That is void where the line wraps round.
fn on_line(line: i32, k: i32) -> vec2f {
    let lines = counts(job.sweep).y;
    let own = vec2i(order(job.sweep, k), (line + drift(job.sweep, k)) % lines);
    let next = vec2i(own.x, min(own.y + 1, lines - 1));
    let turned = job.sweep.along == 1u;
    let z = vec2f(sheet[index(select(own, own.yx, turned))], sheet[index(select(next, next.yx, turned))]);
    let height = z.x + (z.y - z.x) * fract(f32(k) * job.sweep.shift);
    return vec2f(f32(k) * job.sweep.stride, select(height, VOID, own.y + 1 == lines || min(z.x, z.y) == VOID));
}

@compute @workgroup_size(LINE)
fn sweep(@builtin(global_invocation_id) id: vec3u) {
    if is_spare(id) { return; }
    let line = item(id).x;
    let lines = counts(job.sweep).y;
    // The hull's last step, and where that is.
    var top = -1;
    var peak = vec2f();
    for (var k = 0; k < counts(job.sweep).x; k++) {
        let here = on_line(line, k);
        var word = 0u;
        if (line + drift(job.sweep, k)) % lines + 1 == lines {
            top = -1;
        } else if here.y != VOID {
            while top >= 0 {
                let before = i32(swept[top * lines + line] >> 16u) - 1;
                let far = on_line(line, max(before, 0));
                if before < 0 || (far.x - here.x) * (peak.y - here.y) < (far.y - here.y) * (peak.x - here.x) {
                    word = (u32(top + 1) << 16u) | u32(1.5 + 32767.0 * (1.0 + (peak.y - here.y) / distance(peak, here)));
                    break;
                }
                top = before;
                peak = far;
            }
            top = k;
            peak = here;
        }
        swept[k * lines + line] = word;
    }
}

// Where the two lines beside a node are, and the share of the second.
struct Beside {
    words: vec2i,
    share: f32,
}

fn beside(sweep: Sweep, at: vec2i) -> Beside {
    let own = select(at, at.yx, sweep.along == 1u);
    let lines = counts(sweep).y;
    let k = order(sweep, own.x);
    return Beside(k * lines + (own.y + 2 * lines - drift(sweep, k) - vec2i(0, 1)) % lines, fract(f32(k) * sweep.shift));
}

fn horizon(words: vec2u, share: f32) -> f32 {
    let low = words & vec2u(0xffffu);
    let sines = select((vec2f(low) - 1.0) / 32767.0 - 1.0, vec2f(NONE), low == vec2u());
    return select(mix(sines.x, sines.y, share), max(sines.x, sines.y), any(low == vec2u()));
}

fn horizon_ahead(at: vec2i) -> f32 {
    let near = beside(job.sweep, at);
    return horizon(vec2u(swept[near.words.x], swept[near.words.y]), near.share);
}

@compute @workgroup_size(GROUP, GROUP)
fn add_horizons(@builtin(global_invocation_id) id: vec3u) {
    if is_spare(id) { return; }
    let near = beside(job.opposite, item(id));
    let a = horizon_ahead(item(id));
    let b = horizon(vec2u(behind[near.words.x], behind[near.words.y]), near.share);
    sums[index(item(id))] += vec2f(max(a, 0.0) + max(b, 0.0), select(a + b, 0.0, min(a, b) == NONE));
}

var<workgroup> moments: array<vec3f, LINE>;

// Puts the mean and the deviation of the hollowness after the sums.
@compute @workgroup_size(LINE)
fn spread(@builtin(local_invocation_index) lane: u32) {
    let count = u32(job.size.x * job.size.y);
    var own = vec3f();
    for (var k = lane; k < count; k += LINE) {
        let hollow = sums[k].y;
        own += vec3f(f32(hollow != 0.0), hollow, hollow * hollow);
    }
    moments[lane] = own;
    workgroupBarrier();
    if lane == 0u {
        for (var other = 1u; other < LINE; other++) {
            own += moments[other];
        }
        let means = own.yz / max(own.x, 1.0);
        sums[count] = vec2f(means.x, sqrt(max(means.y - means.x * means.x, 4e-4)));
    }
}

@compute @workgroup_size(GROUP, GROUP)
fn pack(@builtin(global_invocation_id) id: vec3u) {
    if is_spare(id) { return; }
    let place = vec2f(item(id)) * job.ratio;
    let low = min(vec2i(place), job.sky_size - 2);
    let share = place - vec2f(low);
    let at = low.y * job.sky_size.x + low.x;
    let below = at + job.sky_size.x;
    let sum = mix(mix(sums[at], sums[below], share.y), mix(sums[at + 1], sums[below + 1], share.y), share.x);
    let usual = sums[job.sky_size.x * job.sky_size.y];
    let bytes = vec2u(saturate(vec2f(1.0 - sum.x / f32(SKY_DIRECTIONS), 0.5 + (sum.y - usual.x) / (6.0 * usual.y))) * 255.0 + 0.5);
    let sine = min(max(horizon_ahead(item(id)), job.least), 1.0);
    texels[index(item(id))] = u32((sine + 1.0) * 32767.5) | (bytes.x << 16u) | (bytes.y << 24u);
}
