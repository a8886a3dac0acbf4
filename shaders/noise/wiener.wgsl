// Wiener interpolation in dual form, over its standard deviation. Twin: `src/noise/wiener.rs`.

fn this_term(cells: NoiseCells, series: u32) -> vec4f {
    let spacing = 2.0 / f32(this_SUPPORT);
    let axes = vec3f(1.0, 1.0, f32(this_LAYERS > 1));
    var sum = vec4f();
    var squares = vec4f();
    for (var z = 0; z < this_LAYERS; z++) {
        for (var y = 0; y < this_SUPPORT; y++) {
            for (var x = 0; x < this_SUPPORT; x++) {
                let keys = noise_keys(cells, vec3i(x, y, z), this_TILED);
                let c = this_shape(((cells.fraction - vec3f(vec3i(x, y, z) + 1)) * spacing + 1.0) * axes);
                sum += noise_signed(hash_mix(keys.x ^ keys.y ^ keys.z)) * c;
                squares += c.w * c;
            }
        }
    }
    let square = max(squares.w, 1e-6);
    let gain = inverseSqrt(this_WEIGHT_VARIANCE * square);
    return vec4f((sum.xyz - sum.w * squares.xyz / square) * spacing, sum.w) * gain;
}
