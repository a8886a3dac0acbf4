// One red-black Gibbs sweep (Szeliski and Terzopoulos 1989). Twin: `src/surface/kernels/cpu/gibbs.rs`.
//
// An invocation walks down a column of its colour's plane, so each row of neighbours is loaded once, not seven
// times. An entry point's name ends in the operands that it reads: springs, rhs, amplitude.

@group(0) @binding(1) var<storage, read_write> x: array<f32>;
@group(0) @binding(2) var<storage, read> springs: array<f32>;
@group(0) @binding(3) var<storage, read> rhs: array<f32>;
@group(0) @binding(4) var<storage, read> amplitude: array<f32>;
@group(0) @binding(5) var<storage, read_write> out: array<f32>;

// The other colour's nodes in the rows j - 3 to j + 3.
struct Window {
    up3: vec4f,
    up2: vec4f,
    up1: vec4f,
    level: vec4f,
    down1: vec4f,
    down2: vec4f,
    down3: vec4f,
}

// The four nodes of the other colour that are nearest to place k of row j.
fn neighbours(k: i32, j: i32) -> vec4f {
    let at = slot(job.frame, 1 - job.colour, k + ((j + job.colour) & 1) - 2, j);
    return vec4f(x[at], x[at + 1u], x[at + 2u], x[at + 3u]);
}

// The window one row above row j, less its top row.
fn open(k: i32, j: i32) -> Window {
    return Window(
        vec4f(), neighbours(k, j - 3), neighbours(k, j - 2), neighbours(k, j - 1),
        neighbours(k, j), neighbours(k, j + 1), neighbours(k, j + 2),
    );
}

fn slide(w: Window, k: i32, j: i32) -> Window {
    return Window(w.up2, w.up1, w.level, w.down1, w.down2, w.down3, neighbours(k, j + 3));
}

// From an odd number of rows away: the nodes two columns back, in this column, and two columns on.
fn across(row: vec4f, i: i32) -> vec3f {
    return select(row.xyz, row.yzw, (i & 1) == 1);
}

fn window_pull(w: Window, i: i32, j: i32, centre: f32) -> f32 {
    let up = across(w.up1, i);
    let down = across(w.down1, i);
    let along_x = Rises(w.level.yzxw - centre, vec4f(up.x, down.z, down.x, up.z) - centre);
    let along_y = Rises(
        vec4f(up.y, down.y, across(w.up3, i).y, across(w.down3, i).y) - centre,
        vec4f(w.up2.y, w.down2.z, w.up2.z, w.down2.y) - centre,
    );
    return pull(i, j, along_x, along_y);
}

fn deviate(hash: u32) -> f32 {
    let pairs = (hash & 0x00ff00ffu) + ((hash >> 8u) & 0x00ff00ffu);
    return f32(i32((pairs & 0xffffu) + (pairs >> 16u)) - 510) * PER_BYTE_SUM;
}

fn sweep(id: vec3u, has_springs: bool, has_rhs: bool, has_noise: bool, has_amplitude: bool) {
    let k = i32(id.x);
    let rows = strip(id, 2 * k);
    if rows.x >= rows.y { return; }
    var window = open(k, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        window = slide(window, k, j);
        let i = 2 * k + ((j + job.colour) & 1);
        let at = slot(job.frame, job.colour, k, j);
        let centre = x[at];
        var force = window_pull(window, i, j, centre);
        var spring = 0.0;
        if has_springs { spring = springs[at]; }
        let a = max(diagonal(i, j) + max(spring, 0.0), 1e-30);
        if has_noise {
            var deviation = job.deviation;
            if has_amplitude { deviation *= amplitude[at]; }
            let hash = hash_chain(hash_chain(job.key, u32(j + job.shift.y)), u32(i + job.shift.x));
            force += deviate(hash) * deviation * sqrt(a);
        }
        if has_rhs { force += rhs[at]; }
        if spring >= 0.0 && i < job.frame.size.x {
            x[at] = centre + (force - spring * centre) / a;
        }
    }
}

fn residual(id: vec3u, has_rhs: bool) {
    let k = i32(id.x);
    let rows = strip(id, 2 * k);
    if rows.x >= rows.y { return; }
    var window = open(k, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        window = slide(window, k, j);
        let i = 2 * k + ((j + job.colour) & 1);
        let at = slot(job.frame, job.colour, k, j);
        let centre = x[at];
        let spring = springs[at];
        var force = window_pull(window, i, j, centre);
        if has_rhs { force += rhs[at]; }
        out[at] = select(0.0, force - spring * centre, spring >= 0.0 && i < job.frame.size.x);
    }
}

@compute @workgroup_size(GROUP)
fn start_sr(@builtin(global_invocation_id) id: vec3u) {
    let k = i32(id.x);
    let rows = strip(id, 2 * k);
    for (var j = rows.x; j < rows.y; j++) {
        let i = 2 * k + (j & 1);
        let at = slot(job.frame, 0, k, j);
        let spring = springs[at];
        x[at] = select(0.0, rhs[at] / max(diagonal(i, j) + spring, 1e-30), spring >= 0.0 && i < job.frame.size.x);
        x[slot(job.frame, 1, k, j)] = 0.0;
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
