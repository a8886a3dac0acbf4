// Between pins and fields. Twin: `src/surface/kernels/cpu/pins.rs`.

@group(0) @binding(1) var<storage, read> pins: array<PackedPin>;
@group(0) @binding(2) var<storage, read_write> aims: array<f32>;
@group(0) @binding(3) var<storage, read> surface: array<f32>;
@group(0) @binding(4) var<storage, read> x: array<f32>;
@group(0) @binding(5) var<storage, read_write> out: array<f32>;
@group(0) @binding(8) var<uniform> aiming: Aiming;
@group(0) @binding(9) var<uniform> placing: Placing;

@compute @workgroup_size(GROUP)
fn aim(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= dispatch.items { return; }
    let pin = pins[id.x];
    let f = dispatch.frame;
    let m = max(min(pin.node - vec2i(pin.offset < vec2f()), f.size - 2), vec2i());
    let t = select(vec2f(pin.node - m) + pin.offset, vec2f(), f.size == vec2i(1));
    let across = cubic(m.x, t.x, f.size.x);
    let down = cubic(m.y, t.y, f.size.y);

    let at = node(f, pin.node.x, pin.node.y);
    let centre = surface[at];
    var rise = 0.0;
    for (var n = 0; n < 4; n++) {
        let j = m.y - 1 + n;
        let row = vec4f(surface[node(f, m.x - 1, j)], surface[node(f, m.x, j)], surface[node(f, m.x + 1, j)], surface[node(f, m.x + 2, j)]);
        rise += down[n] * dot(across, row - centre);
    }
    aims[id.x] = pin.height + (aiming.weight * x[at] - centre) - rise;
}

@compute @workgroup_size(GROUP)
fn place(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= dispatch.items { return; }
    let pin = pins[id.x];
    let at = node(dispatch.frame, pin.node.x, pin.node.y);
    let hard = pin.stiffness < 0.0;
    if placing.what == PLACE_STIFFNESS {
        out[at] = pin.stiffness;
    } else if hard == (placing.what == PLACE_AIMS) {
        out[at] = select(pin.stiffness, 1.0, hard) * aims[id.x];
    }
}
