// Sparse convolution: a kernel summed over the impulses of the cells round a point. Twin: `src/noise/sparse.rs`.

fn this_term(cells: NoiseCells, series: u32) -> vec4f {
    let bits = vec3u(this_PLACE, this_PLACE, this_PLACE * u32(this_DEPTH));
    var sum = vec4f();
    for (var z = -this_DEPTH; z <= this_DEPTH; z++) {
        for (var y = -1; y <= 1; y++) {
            for (var x = -1; x <= 1; x++) {
                let keys = noise_keys(cells, vec3i(x, y, z), this_TILED);
                var state = hash_mix(keys.x ^ keys.y ^ keys.z);
                let gain = bitcast<u32>(select(this_GAINS.x, this_GAINS.y, state >= 0x80000000u));
                let point = cells.fraction + vec3f(1 - vec3i(x, y, z));
                for (var k = 0u; k < this_DENSITY; k++) {
                    state = (state ^ (state >> 15u)) * NOISE_STIR;
                    let place = bitcast<vec3f>(vec3u(this_ONE) | (vec3u(state >> 8u, state << 2u, state << 12u) & bits));
                    sum += bitcast<f32>(gain ^ (state & 0x80000000u)) * this_shape(point - place);
                }
            }
        }
    }
    return sum;
}
