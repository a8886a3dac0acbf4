// The spline's energy as links between nodes of opposite colours. Twin: `src/surface/kernels/stencil.rs`.

// For 1, 2 and 3 steps back and on along one axis: 1 if the grid reaches there, else 0.
struct Reach {
    back: vec3f,
    on: vec3f,
}

// Rises along one axis: one step back and on, then three; and the knight's moves, in opposite pairs.
struct Rises {
    straight: vec4f,
    knights: vec4f,
}

fn reach(at: i32, count: i32) -> Reach {
    let steps = vec3i(1, 2, 3);
    return Reach(vec3f(vec3i(at) >= steps), vec3f(at + steps < vec3i(count)));
}

// `weights` holds this axis's block, line and membrane, then the other axis's block.
fn half_pull(weights: vec4f, a: Reach, b: Reach, rises: Rises) -> f32 {
    let long = 2.0 * weights.x * (b.back.x + b.on.x);
    let rest = weights.w * (b.back.y + b.on.y) + weights.z;
    let back = a.back.x * (long * (a.on.x + a.back.y) + weights.y * (a.on.y + a.on.x * a.back.y + a.back.z) + rest);
    let on = a.on.x * (long * (a.back.x + a.on.y) + weights.y * (a.back.y + a.back.x * a.on.y + a.on.z) + rest);

    let s = rises.straight;
    let near = back * (s.x + s.y) + (on - back) * s.y;
    let far = a.back.z * s.z + a.on.z * s.w;
    let k = vec4f(a.back.y * b.back.x, a.on.y * b.on.x, a.back.y * b.on.x, a.on.y * b.back.x) * rises.knights;
    return near - weights.y / 3.0 * far - weights.x * ((k.x + k.y) + (k.z + k.w));
}

fn pull(i: i32, j: i32, along_x: Rises, along_y: Rises) -> f32 {
    let a = reach(i, job.frame.size.x);
    let b = reach(j, job.frame.size.y);
    return half_pull(vec4f(job.block.x, job.line.x, job.membrane.x, job.block.y), a, b, along_x)
        + half_pull(vec4f(job.block.y, job.line.y, job.membrane.y, job.block.x), b, a, along_y);
}

fn diagonal(i: i32, j: i32) -> f32 {
    let ones = Rises(vec4f(1.0), vec4f(1.0));
    return pull(i, j, ones, ones);
}
