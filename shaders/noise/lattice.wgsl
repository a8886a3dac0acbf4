// What the noises share: octaves, cells, their hashes and sines. Twin: `src/noise/lattice.rs`.
//
// Noises return a vec4f: the gradient in xyz and the value in w.

// Where a point lies in one octave's lattice.
struct NoiseCells {
    cell: vec3u,
    key: u32,
    fraction: vec3f,
    period: vec3f,
}

fn noise_weight(octave: NoiseOctave, footprint: f32) -> f32 {
    let t = saturate((NOISE_FADE.y - footprint * octave.frequency) / (NOISE_FADE.y - NOISE_FADE.x));
    return octave.amplitude * (t * t * (3.0 - 2.0 * t));
}

fn noise_locate(octave: NoiseOctave, point: vec3f) -> NoiseCells {
    let place = point * octave.scale + octave.fraction;
    let whole = floor(place);
    return NoiseCells(octave.cell + bitcast<vec3u>(vec3i(whole)), octave.key, place - whole, octave.period);
}

// Each axis's share of the hash of the cell `offset` further on. The three shares are xored.
fn noise_keys(cells: NoiseCells, offset: vec3i, tiled: bool) -> vec3u {
    var cell = cells.cell + bitcast<vec3u>(offset);
    if tiled {
        let whole = vec3f(bitcast<vec3i>(cell));
        let wrapped = whole - cells.period * floor((whole + 0.5) / max(cells.period, vec3f(1.0)));
        cell = select(cell, vec3u(wrapped), cells.period > vec3f());
    }
    let key = cells.key;
    let h = cell * NOISE_SPREAD + vec3u(key, (key << 11u) | (key >> 21u), (key << 22u) | (key >> 10u));
    return h ^ (h >> vec3u(15u));
}

// The high bits of a hash as a number in [-1/2, 1/2].
fn noise_signed(hash: u32) -> f32 {
    return f32(bitcast<i32>(hash)) * (1.0 / 4294967296.0);
}

// The phase of a plane wave, in turns. Overflow in fixed point drops the whole turns exactly.
fn noise_phase(cells: NoiseCells, turns: vec3f, shift: u32) -> f32 {
    let whole = cells.cell * (bitcast<vec3u>(vec3i(turns * 1073741824.0)) << vec3u(2u));
    return noise_signed(shift + whole.x + whole.y + whole.z) + dot(cells.fraction, turns);
}

fn noise_sine(turns: f32) -> f32 {
    let near = turns - round(turns);
    let x = max(min(near, 0.5 - near), -0.5 - near);
    let s = x * x;
    return x * (NOISE_SINE.x + s * (NOISE_SINE.y + s * (NOISE_SINE.z + s * NOISE_SINE.w)));
}

fn noise_cosine(turns: f32) -> f32 {
    return noise_sine(turns + 0.25);
}

// One step of Horner's rule on a value and its slope.
fn noise_horner(p: vec2f, u: f32, term: f32) -> vec2f {
    return vec2f(p.x * u + term, p.y * u + p.x);
}

// `sum` after a map with this value and slope, whose argument is `sum.w` times `scale`.
fn noise_reshape(sum: vec4f, mapped: vec2f, scale: f32) -> vec4f {
    return vec4f(sum.xyz * (mapped.y * scale), mapped.x);
}

// atan2, which WGSL leaves undefined on the axes.
fn noise_angle(y: f32, x: f32) -> f32 {
    if y == 0.0 {
        return select(0.0, NOISE_TAU / 2.0, x < 0.0);
    }
    return select(atan2(y, x), sign(y) * (NOISE_TAU / 4.0), x == 0.0);
}
