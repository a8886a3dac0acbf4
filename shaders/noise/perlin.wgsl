// Perlin's gradient noise, with the same variance in each slice. Twin: `src/noise/perlin.rs`.

fn this_fade(t: f32) -> f32 {
    return t * t * t * (10.0 + t * (t * 6.0 - 15.0));
}

fn this_fade_slope(t: f32) -> f32 {
    let q = t * (1.0 - t);
    return 30.0 * q * q;
}

fn this_corner(key: u32, d: vec2f) -> vec4f {
    let h = key * NOISE_STIR;
    let slope = vec3f(noise_signed(h), noise_signed(h << 8u), noise_signed(h << 16u));
    return vec4f(slope, dot(slope.yz, d));
}

fn this_blend(a: vec4f, b: vec4f, axis: vec3f, t: f32, x: f32) -> vec4f {
    let rise = b - a;
    return a + this_fade(t) * rise + vec4f(axis * (this_fade_slope(t) * (rise.w + x * rise.x)), 0.0);
}

fn this_face(key: u32, x: f32, first: vec2u, last: vec2u, d: vec2f) -> vec4f {
    let y = vec3f(0.0, 1.0, 0.0);
    let z = vec3f(0.0, 0.0, 1.0);
    let low = this_blend(this_corner(key ^ first.x ^ first.y, d), this_corner(key ^ last.x ^ first.y, d - y.yz), y, d.x, x);
    let high = this_blend(this_corner(key ^ first.x ^ last.y, d - z.yz), this_corner(key ^ last.x ^ last.y, d - 1.0), y, d.x, x);
    return this_blend(low, high, z, d.y, x);
}

fn this_between(a: vec4f, b: vec4f, x: f32) -> vec4f {
    return this_blend(vec4f(a.xyz, a.w + a.x * x), vec4f(b.xyz, b.w + b.x * (x - 1.0)), vec3f(1.0, 0.0, 0.0), x, 0.0);
}

fn this_term(cells: NoiseCells, series: u32) -> vec4f {
    let first = noise_keys(cells, vec3i(0), this_TILED);
    let last = noise_keys(cells, vec3i(1), this_TILED);
    let up = vec3f(0.0, 0.0, 1.0);
    let x = cells.fraction.x;
    let z = cells.fraction.z;
    let before = this_face(first.x, x, first.yz, last.yz, cells.fraction.yz);
    let sum = this_between(before, this_face(last.x, x - 1.0, first.yz, last.yz, cells.fraction.yz), x);

    let w = vec2f(1.0 - this_fade(z), this_fade(z));
    let d = vec2f(z, z - 1.0);
    let parts = this_SLICE.x + this_SLICE.y * d * d;
    let variance = dot(w * w, parts);
    let half_slope = this_fade_slope(z) * (w.y * parts.y - w.x * parts.x) + this_SLICE.y * dot(w * w, d);
    return (sum - vec4f(up * (sum.w * half_slope / variance), 0.0)) * inverseSqrt(variance);
}
