// The passes of erosion. Twin: `src/surface/kernels/cpu/erosion.rs`, and `Pass` says what each one reads.

@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage, read> a: array<f32>;
@group(0) @binding(3) var<storage, read> b: array<f32>;
@group(0) @binding(4) var<storage, read> c: array<f32>;
@group(0) @binding(5) var<storage, read> d: array<f32>;
@group(0) @binding(6) var<storage, read_write> shares: array<f32>;
@group(0) @binding(7) var<storage, read_write> areas: array<f32>;
@group(0) @binding(8) var<uniform> neighbours: Neighbours;
@group(0) @binding(9) var<uniform> routing: Routing;
@group(0) @binding(11) var<uniform> incision: Incision;
@group(0) @binding(12) var<uniform> weighing: Weighing;

// Three nodes each in the rows above a node, through it and below it.
struct Around {
    up: vec3f,
    level: vec3f,
    down: vec3f,
}

fn three(input: u32, i: i32, j: i32, reach: i32) -> vec3f {
    let at = vec3u(node(dispatch.frame, i - reach, j), node(dispatch.frame, i, j), node(dispatch.frame, i + reach, j));
    if input == 0u { return vec3f(a[at.x], a[at.y], a[at.z]); }
    if input == 1u { return vec3f(b[at.x], b[at.y], b[at.z]); }
    return vec3f(c[at.x], c[at.y], c[at.z]);
}

// The rows round the node above (i, j), less the top one.
fn open(input: u32, i: i32, j: i32) -> Around {
    return Around(vec3f(), three(input, i, j - 1, 1), three(input, i, j, 1));
}

fn slide(z: Around, input: u32, i: i32, j: i32) -> Around {
    return Around(z.level, z.down, three(input, i, j + 1, 1));
}

// The neighbours in opposite pairs.
fn straight(z: Around) -> vec4f { return vec4f(z.level.x, z.level.z, z.up.y, z.down.y); }
fn across(z: Around) -> vec4f { return vec4f(z.up.x, z.down.z, z.up.z, z.down.x); }

fn straight_falls(z: Around) -> vec4f { return (z.level.y - straight(z)) * neighbours.straight.xxyy; }
fn across_falls(z: Around) -> vec4f { return (z.level.y - across(z)) * neighbours.across; }

fn sum(v: vec4f) -> f32 { return (v.x + v.y) + (v.z + v.w); }

fn weights(falls: vec4f) -> vec4f {
    let fall = select(vec4f(), min(falls, vec4f(1e6)), falls > vec4f(1e-4));
    return (fall * fall) * (fall * fall);
}

fn laplacian(z: Around) -> f32 {
    let bends = straight(z) - z.level.y;
    let squares = neighbours.straight * neighbours.straight;
    let diagonal = min(squares.x, squares.y) / 6.0;
    return dot(squares - 2.0 * diagonal, bends.xz + bends.yw) + diagonal * sum(across(z) - z.level.y);
}

fn silted(z: Around, otherwise: f32) -> f32 {
    let low = min(straight(z), across(z));
    let rim = min(min(low.x, low.y), min(low.z, low.w));
    return select(otherwise, rim + SILT / 8.0 * (sum(straight(z) - rim) + sum(across(z) - rim)), rim >= z.level.y);
}

fn is_inner(i: i32, j: i32) -> bool {
    return all(vec2i(i, j) >= vec2i(neighbours.reach)) && all(vec2i(i, j) + neighbours.reach < dispatch.frame.size);
}

fn put(i: i32, j: i32, value: f32, first: f32) {
    out[node(dispatch.frame, i, j)] = select(neighbours.at_edge * first, value, is_inner(i, j));
}

fn along(step: f32, z: vec3f) -> f32 {
    let t = clamp(step, -1.0, 1.0);
    return z.y + t * ((z.z - z.x) + t * ((z.x - z.y) + (z.z - z.y))) / 2.0;
}

@compute @workgroup_size(GROUP)
fn warp(@builtin(global_invocation_id) id: vec3u) {
    let i = i32(id.x);
    let rows = strip(id, i);
    var z = open(0u, i, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        z = slide(z, 0u, i, j);
        let x = b[node(dispatch.frame, i, j)];
        put(i, j, along(c[node(dispatch.frame, i, j)], vec3f(along(x, z.up), along(x, z.level), along(x, z.down))), z.level.y);
    }
}

@compute @workgroup_size(GROUP)
fn route(@builtin(global_invocation_id) id: vec3u) {
    let i = i32(id.x);
    let rows = strip(id, i);
    var z = open(0u, i, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        z = slide(z, 0u, i, j);
        let slope = (straight(z).xz - straight(z).yw) * neighbours.straight;
        put(i, j, z.level.y + routing.wander * b[node(dispatch.frame, i, j)] * length(slope) / 2.0, z.level.y);
    }
}

@compute @workgroup_size(GROUP)
fn share(@builtin(global_invocation_id) id: vec3u) {
    let i = i32(id.x);
    let rows = strip(id, i);
    var z = open(1u, i, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        z = slide(z, 1u, i, j);
        let total = sum(weights(incision.per_unit * straight_falls(z))) + sum(weights(incision.per_unit * across_falls(z)));
        put(i, j, max(a[node(dispatch.frame, i, j)], 1.0) / max(total, TRICKLE), 0.0);
    }
}

@compute @workgroup_size(GROUP)
fn incise(@builtin(global_invocation_id) id: vec3u) {
    let i = i32(id.x);
    let rows = strip(id, i);
    var above = open(0u, i, rows.x);
    var way = open(1u, i, rows.x);
    var z = open(2u, i, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        above = slide(above, 0u, i, j);
        way = slide(way, 1u, i, j);
        z = slide(z, 2u, i, j);
        let at = node(dispatch.frame, i, j);
        let down = incision.per_unit * straight_falls(way);
        let aslant = incision.per_unit * across_falls(way);
        let area = 1.0 + (sum(straight(above) * weights(-down)) + sum(across(above) * weights(-aslant)));
        areas[at] = select(0.0, area, is_inner(i, j));
        shares[at] = select(0.0, max(area, 1.0) / max(sum(weights(down)) + sum(weights(aslant)), TRICKLE), is_inner(i, j));

        let power = incision.rate * sqrt(min(area, incision.cap) / incision.cap);
        let falls = max(straight_falls(z), across_falls(z));
        let cut = power / (1.0 + power) * DEEPEST_CUT * max(max(max(falls.x, falls.y), max(falls.z, falls.w)), 0.0);
        let height = z.level.y - cut + incision.diffusion * (laplacian(z) - incision.kept * d[at]);
        put(i, j, max(height, silted(z, height)), z.level.y);
    }
}

@compute @workgroup_size(GROUP)
fn spread(@builtin(global_invocation_id) id: vec3u) {
    let i = i32(id.x);
    let rows = strip(id, i);
    let reach = neighbours.reach;
    for (var j = rows.x; j < rows.y; j++) {
        let z = Around(three(0u, i, j - reach, reach), three(0u, i, j, reach), three(0u, i, j + reach, reach));
        put(i, j, z.level.y / 4.0 + sum(straight(z)) / 8.0 + sum(across(z)) / 16.0, z.level.y);
    }
}

fn bends(id: vec3u, keeps_sign: bool) {
    let i = i32(id.x);
    let rows = strip(id, i);
    var z = open(0u, i, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        z = slide(z, 0u, i, j);
        let own = laplacian(z);
        put(i, j, select(abs(own), own, keeps_sign), 0.0);
    }
}

@compute @workgroup_size(GROUP)
fn signed_bend(@builtin(global_invocation_id) id: vec3u) { bends(id, true); }

@compute @workgroup_size(GROUP)
fn bend(@builtin(global_invocation_id) id: vec3u) { bends(id, false); }

@compute @workgroup_size(GROUP)
fn plus(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let at = node(dispatch.frame, i32(id.x), j);
        out[at] = a[at] + b[at];
    }
}

@compute @workgroup_size(GROUP)
fn difference(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let at = node(dispatch.frame, i32(id.x), j);
        out[at] = a[at] - b[at];
    }
}

@compute @workgroup_size(GROUP)
fn amplify(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let at = node(dispatch.frame, i32(id.x), j);
        let gain = 1.0 + (b[at] - c[at]) / (d[at] + TRICKLE);
        out[at] = a[at] * min(max(gain, AMPLIFICATION.x * min(b[at] / (c[at] + TRICKLE), 1.0)), AMPLIFICATION.y);
    }
}

@compute @workgroup_size(GROUP)
fn product(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let at = node(dispatch.frame, i32(id.x), j);
        out[at] = a[at] * b[at];
    }
}

@compute @workgroup_size(GROUP)
fn mean(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let at = node(dispatch.frame, i32(id.x), j);
        out[at] = a[at] / max(abs(b[at]), weighing.least);
    }
}

@compute @workgroup_size(GROUP)
fn fill(@builtin(global_invocation_id) id: vec3u) {
    let i = i32(id.x);
    let rows = strip(id, i);
    var z = open(0u, i, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        z = slide(z, 0u, i, j);
        put(i, j, select(silted(z, z.level.y), z.level.y, b[node(dispatch.frame, i, j)] < 0.0), z.level.y);
    }
}
