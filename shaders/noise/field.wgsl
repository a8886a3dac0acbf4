// The sum of a noise's octaves, filtered by the footprint. Twin: `src/noise/field.rs`.

// Only Gardner's noise has a second series.
fn this_sum(point: vec3f, footprint: f32, series: u32) -> vec4f {
    var sum = vec4f();
    for (var k = 0u; k < this_OCTAVES; k++) {
        let octave = this_octave(k);
        let weight = noise_weight(octave, footprint);
        if weight == 0.0 {
            break;
        }
        sum += weight * vec4f(octave.scale, 1.0) * this_kept(k, noise_locate(octave, point), series);
    }
    return sum;
}

fn this(point: vec3f, footprint: f32) -> vec4f {
    let turn = mat2x2f(this_TURN.x, this_TURN.y, -this_TURN.y, this_TURN.x);
    let sum = this_total(vec3f(point.xy * turn, point.z), footprint);
    return vec4f(turn * sum.xy, sum.zw);
}
