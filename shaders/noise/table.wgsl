// A function on [0, 1] and its slope, from a table. Twin: `Table` in `src/noise/lattice.rs`.

fn this_at(x: f32) -> vec2f {
    let place = saturate(x) * NOISE_INTERVALS;
    let whole = min(floor(place), NOISE_INTERVALS - 1.0);
    let row = mix(this_rows[u32(whole)], this_rows[u32(whole) + 1u], place - whole);
    return vec2f(row.x, select(0.0, row.y, x >= 0.0 && x < 1.0));
}
