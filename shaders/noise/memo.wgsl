// An octave's term, where one dispatch cannot work them all out. Each runs the whole program again: it reads the
// terms of the earlier ones, adds its own, and takes the rest as 0. So the last gives the result.

fn this_kept(k: u32, cells: NoiseCells, series: u32) -> vec4f {
    let term = this_FIRST + k;
    if term >= piece.terms.y {
        return vec4f();
    }
    let slot = term * piece.size.x * piece.size.y * piece.size.z + sample_index;
    if term >= piece.terms.x {
        memo[slot] = this_term(cells, series);
    }
    return memo[slot];
}
