// The spline's energy as links between nodes of opposite colours, for four nodes of a row at once.
// Twin: `src/surface/kernels/stencil.rs`.

// For 1, 2 and 3 steps back and on along one axis: 1 if the grid reaches there, else 0.
struct Reach {
    back: mat3x4f,
    on: mat3x4f,
}

// Rises along one axis: one step back and on, then three; and the knight's moves, in opposite pairs.
struct Rises {
    straight: mat4x4f,
    knights: mat4x4f,
}

// A level's size, and for each axis its block, line and membrane, then the other axis's block.
struct Plate {
    size: vec2i,
    along_x: vec4f,
    along_y: vec4f,
}

fn plate(size: vec2i, block: vec2f, line: vec2f, membrane: vec2f) -> Plate {
    return Plate(size, vec4f(block.x, line.x, membrane.x, block.y), vec4f(block.y, line.y, membrane.y, block.x));
}

fn reach(at: vec4i, count: i32) -> Reach {
    let left = count - 1 - at;
    return Reach(
        mat3x4f(vec4f(at > vec4i(0)), vec4f(at > vec4i(1)), vec4f(at > vec4i(2))),
        mat3x4f(vec4f(left > vec4i(0)), vec4f(left > vec4i(1)), vec4f(left > vec4i(2))),
    );
}

fn half_pull(weights: vec4f, a: Reach, b: Reach, rises: Rises) -> vec4f {
    let long = 2.0 * weights.x * (b.back[0] + b.on[0]);
    let rest = weights.w * (b.back[1] + b.on[1]) + weights.z;
    let back = a.back[0] * (long * (a.on[0] + a.back[1]) + weights.y * (a.on[1] + a.on[0] * a.back[1] + a.back[2]) + rest);
    let on = a.on[0] * (long * (a.back[0] + a.on[1]) + weights.y * (a.back[1] + a.back[0] * a.on[1] + a.on[2]) + rest);

    let s = rises.straight;
    let k = rises.knights;
    let near = back * (s[0] + s[1]) + (on - back) * s[1];
    let far = a.back[2] * s[2] + a.on[2] * s[3];
    let knights = (a.back[1] * b.back[0] * k[0] + a.on[1] * b.on[0] * k[1])
        + (a.back[1] * b.on[0] * k[2] + a.on[1] * b.back[0] * k[3]);
    return near - weights.y / 3.0 * far - weights.x * knights;
}

fn pull(own: Plate, i: vec4i, j: i32, along_x: Rises, along_y: Rises) -> vec4f {
    let a = reach(i, own.size.x);
    let b = reach(vec4i(j), own.size.y);
    return half_pull(own.along_x, a, b, along_x) + half_pull(own.along_y, b, a, along_y);
}

fn diagonal(own: Plate, i: vec4i, j: i32) -> vec4f {
    let ones = mat4x4f(vec4f(1.0), vec4f(1.0), vec4f(1.0), vec4f(1.0));
    return pull(own, i, j, Rises(ones, ones), Rises(ones, ones));
}

fn rises(centre: vec4f, a: vec4f, b: vec4f, c: vec4f, d: vec4f) -> mat4x4f {
    return mat4x4f(a - centre, b - centre, c - centre, d - centre);
}
