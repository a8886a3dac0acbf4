// One octave of the Weierstrass-Mandelbrot function: plane waves of random phase. Twin: `src/noise/weierstrass.rs`.

fn this_term(cells: NoiseCells, series: u32) -> vec4f {
    var sum = vec4f();
    for (var j = 0u; j < this_WAVES; j++) {
        let turns = this_waves[j];
        let phase = noise_phase(cells, turns, hash_chain(cells.key, j));
        sum += vec4f(turns * (NOISE_TAU * noise_cosine(phase)), noise_sine(phase));
    }
    return this_GAIN * sum;
}
