// Fields as vectors: the arithmetic of conjugate gradients. Twin: `src/surface/kernels/cpu/vector.rs`.

@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage, read> a: array<f32>;
@group(0) @binding(3) var<storage, read> b: array<f32>;
@group(0) @binding(4) var<storage, read_write> scalars: array<f32>;
// A sum and a largest value from each workgroup.
@group(0) @binding(5) var<storage, read_write> parts: array<vec2f>;
@group(0) @binding(6) var<storage, read_write> squares: array<f32>;

var<workgroup> lanes: array<vec2f, GROUP>;

fn ratio(above: f32, below: f32) -> f32 {
    let idle = abs(below) < 1e-30;
    return select(above / select(below, 1.0, idle), 0.0, idle);
}

fn merge(p: vec2f, q: vec2f) -> vec2f {
    return vec2f(p.x + q.x, max(p.y, q.y));
}

// The whole workgroup's sum and largest value, for lane 0.
fn reduce(lane: u32, own: vec2f) -> vec2f {
    lanes[lane] = own;
    workgroupBarrier();
    var total = own;
    for (var other = 1u; lane == 0u && other < GROUP; other++) {
        total = merge(total, lanes[other]);
    }
    return total;
}

@compute @workgroup_size(GROUP)
fn dot_parts(
    @builtin(global_invocation_id) id: vec3u,
    @builtin(local_invocation_index) lane: u32,
    @builtin(workgroup_id) group: vec3u,
    @builtin(num_workgroups) groups: vec3u,
) {
    let rows = strip(id, 2 * i32(id.x));
    var own = vec2f();
    for (var j = rows.x; j < rows.y; j++) {
        let red = slot(job.frame, 0, i32(id.x), j);
        let black = slot(job.frame, 1, i32(id.x), j);
        let pair = vec2f(a[red], a[black]);
        own = merge(own, vec2f(dot(pair, vec2f(b[red], b[black])), max(abs(pair.x), abs(pair.y))));
    }
    let total = reduce(lane, own);
    if lane == 0u {
        parts[job.first + group.y * groups.x + group.x] = total;
    }
}

@compute @workgroup_size(GROUP)
fn dot_total(@builtin(local_invocation_index) lane: u32) {
    var own = vec2f();
    for (var k = lane; k < job.count; k += GROUP) {
        own = merge(own, parts[k]);
    }
    let total = reduce(lane, own);
    if lane == 0u {
        scalars[job.slot] = total.x;
        scalars[STEP] = total.y * abs(ratio(scalars[job.rz], total.x));
    }
}

fn combine(id: vec3u, keep: f32, take: f32) {
    let rows = strip(id, 2 * i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let red = slot(job.frame, 0, i32(id.x), j);
        let black = slot(job.frame, 1, i32(id.x), j);
        out[red] = keep * out[red] + take * a[red];
        out[black] = keep * out[black] + take * a[black];
    }
}

@compute @workgroup_size(GROUP)
fn advance(@builtin(global_invocation_id) id: vec3u) {
    combine(id, 1.0, -ratio(scalars[job.rz], scalars[CURVATURE]));
}

@compute @workgroup_size(GROUP)
fn turn(@builtin(global_invocation_id) id: vec3u) {
    combine(id, ratio(scalars[job.rz], scalars[1u - job.rz]), 1.0);
}

// `job.deviation` is the gain.
@compute @workgroup_size(GROUP)
fn add(@builtin(global_invocation_id) id: vec3u) {
    let i = 2 * i32(id.x);
    let rows = strip(id, i);
    for (var j = rows.x; j < rows.y; j++) {
        let p = vec2i(i, j) + job.shift;
        out[node(job.frame, i, j)] += job.deviation * a[node(job.other, p.x, p.y)];
        if i + 1 < job.frame.size.x {
            out[node(job.frame, i + 1, j)] += job.deviation * a[node(job.other, p.x + 1, p.y)];
        }
    }
}

// out = b a, where b is a symmetric matrix.
@compute @workgroup_size(GROUP)
fn multiply(@builtin(global_invocation_id) id: vec3u) {
    let width = job.frame.size.x;
    let nodes = width * job.frame.size.y;
    let row = i32(id.x);
    if row >= nodes { return; }
    var sum = 0.0;
    for (var k = 0; k < nodes; k++) {
        sum += b[k * nodes + row] * a[node(job.frame, k % width, k / width)];
    }
    out[node(job.frame, row % width, row / width)] = sum;
}

fn welford(at: u32) {
    let departure = a[at] - out[at];
    out[at] += departure / f32(job.count);
    squares[at] += departure * (a[at] - out[at]);
}

// `out` is the running mean.
@compute @workgroup_size(GROUP)
fn accumulate(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, 2 * i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        welford(slot(job.frame, 0, i32(id.x), j));
        welford(slot(job.frame, 1, i32(id.x), j));
    }
}
