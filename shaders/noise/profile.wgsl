// A kernel as a polynomial in the squared distance, with or without stripes. Twin: `src/noise/profile.rs`.

fn this_shape(d: vec3f) -> vec4f {
    let t = max(1.0 - dot(d, d), 0.0);
    let p = this_polynomial(t - 0.5);
    let window = vec4f(d * (-2.0 * t * (2.0 * p.x + t * p.y)), t * t * p.x);
    if all(this_STRIPES == vec2f()) {
        return window;
    }
    let phase = dot(this_STRIPES, d.xy);
    return window * noise_cosine(phase) - vec4f(this_STRIPES * (NOISE_TAU * window.w * noise_sine(phase)), 0.0, 0.0);
}
