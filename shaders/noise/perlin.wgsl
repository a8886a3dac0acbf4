// Perlin's gradient noise, with the same variance in each slice. Twin: `src/noise/perlin.rs`.

fn this_fade(t: f32) -> f32 {
    return t * t * t * (10.0 + t * (t * 6.0 - 15.0));
}

fn this_fade_slope(t: f32) -> f32 {
    let q = t * (1.0 - t);
    return 30.0 * q * q;
}

fn this_corner(key: u32, d: vec3f) -> vec4f {
    let h = key * NOISE_STIR;
    let slope = vec3f(noise_signed(h), noise_signed(h << 8u), noise_signed(h << 16u));
    return vec4f(slope, dot(slope, d));
}

fn this_blend(a: vec4f, b: vec4f, axis: vec3f, t: f32) -> vec4f {
    return a + this_fade(t) * (b - a) + vec4f(axis * (this_fade_slope(t) * (b.w - a.w)), 0.0);
}

fn this_face(low: vec2u, high: vec2u, key: u32, d: vec3f) -> vec4f {
    let x = vec3f(1.0, 0.0, 0.0);
    let y = vec3f(0.0, 1.0, 0.0);
    let near = this_blend(this_corner(low.x ^ low.y ^ key, d), this_corner(high.x ^ low.y ^ key, d - x), x, d.x);
    let far = this_blend(this_corner(low.x ^ high.y ^ key, d - y), this_corner(high.x ^ high.y ^ key, d - x - y), x, d.x);
    return this_blend(near, far, y, d.y);
}

fn this_term(cells: NoiseCells, series: u32) -> vec4f {
    let first = noise_keys(cells, vec3i(0), this_TILED);
    let last = noise_keys(cells, vec3i(1), this_TILED);
    let up = vec3f(0.0, 0.0, 1.0);
    let z = cells.fraction.z;
    let bottom = this_face(first.xy, last.xy, first.z, cells.fraction);
    let sum = this_blend(bottom, this_face(first.xy, last.xy, last.z, cells.fraction - up), up, z);

    let w = vec2f(1.0 - this_fade(z), this_fade(z));
    let d = vec2f(z, z - 1.0);
    let parts = this_SLICE.x + this_SLICE.y * d * d;
    let variance = dot(w * w, parts);
    let half_slope = this_fade_slope(z) * (w.y * parts.y - w.x * parts.x) + this_SLICE.y * dot(w * w, d);
    return (sum - vec4f(up * (sum.w * half_slope / variance), 0.0)) * inverseSqrt(variance);
}
