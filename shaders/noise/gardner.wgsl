// Gardner's product of two sums of sines with swaying phases. Twin: `src/noise/gardner.rs`.

fn this_term(cells: NoiseCells, series: u32) -> vec4f {
    let along = vec3f(f32(1u - series), f32(series), 0.0);
    let across = along.yxz * this_SWAY_RATE;
    let up = vec3f(0.0, 0.0, this_SWAY_RATE);
    let a = noise_phase(cells, across, hash_chain(cells.key, series));
    let b = noise_phase(cells, up, hash_chain(cells.key, series + 2u));
    let phase = dot(cells.fraction, along) + this_SWAY.x * noise_sine(a) + this_SWAY.y * noise_sine(b);
    let slope = along + NOISE_TAU * (across * (this_SWAY.x * noise_cosine(a)) + up * (this_SWAY.y * noise_cosine(b)));
    return sqrt(2.0) * vec4f(slope * (NOISE_TAU * noise_cosine(phase)), noise_sine(phase));
}

fn this_product(u: vec4f, v: vec4f) -> vec4f {
    return this_GAIN * vec4f(u.xyz * (v.w + 1.0) + v.xyz * (u.w + 1.0), u.w * v.w + u.w + v.w);
}
