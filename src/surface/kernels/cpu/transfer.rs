//! Cubic prolongation and its transpose. Twin: `shaders/transfer.wgsl`.
//!
//! Bilinear prolongation would leave creases, and its corrections would have too much bending energy.

use super::blur::blur;
use super::fields::{Cpu, Field, Plane, Row, each_row};
use crate::simd::*;
use crate::surface::kernels::layout::Colour;
use crate::surface::kernels::transfer::{Transfers, cubic};
use crate::surface::lattice::Transfer;

/// Σ weight x value.
#[inline(always)]
fn blend<T: Real>(weights: [f32; 4], [a, b, c, d]: [T; 4]) -> T {
    (a * weights[0] + d * weights[3]) + (b * weights[1] + c * weights[2])
}

#[inline(always)]
fn load_four<S: Simd>(simd: S, [a, b, c, d]: [&[f32]; 4], at: usize) -> [Floats<S>; 4] {
    [load(simd, a, at), load(simd, b, at), load(simd, c, at), load(simd, d, at)]
}

/// Every second number from `at` on, and those between them.
#[inline(always)]
fn load_pairs<S: Simd>(simd: S, values: &[f32], at: usize) -> (Floats<S>, Floats<S>) {
    load(simd, values, at).deinterleave(load(simd, values, at + LANES))
}

#[inline(always)]
fn four(values: &[f32], at: usize) -> [f32; 4] {
    [values[at], values[at + 1], values[at + 2], values[at + 3]]
}

/// The numbers that [`interpolate`] needs for a line of `coarse`.
fn line_length(coarse: &Field) -> usize {
    2 * coarse.shape.pitch() + 3 * LANES
}

/// Fills `line` with `coarse` along the fine row `j`, in its natural order, after one zero.
#[inline(always)]
fn coarse_line<S: Simd>(
    simd: S,
    coarse: &Field,
    Transfer { step, shift }: Transfer,
    j: usize,
    line: &mut [f32],
) {
    let (m, vectors) = ((j >> (step[1] - 1)) + shift[1], coarse.shape.half().div_ceil(LANES));
    let mut rows = [[&[][..]; 4]; 2];
    for (odd, rows) in rows.iter_mut().enumerate() {
        for (n, row) in rows.iter_mut().enumerate() {
            *row = &coarse.planes[(m + n + 1 + odd) & 1].from(0, (m + n) as isize - 1)[..LANES * vectors];
        }
    }
    let weights = cubic(m, 0.5, coarse.shape.0[1]);
    for (n, out) in line[1..].as_chunks_mut::<LANES>().0.as_chunks_mut().0[..vectors].iter_mut().enumerate() {
        let (low, high) = if j & (step[1] - 1) == 0 {
            load(simd, rows[0][1], LANES * n).interleave(load(simd, rows[1][1], LANES * n))
        } else {
            let even = blend(weights, load_four(simd, rows[0], LANES * n));
            even.interleave(blend(weights, load_four(simd, rows[1], LANES * n)))
        };
        *out = [low.to_array(), high.to_array()];
    }
}

/// Interpolates `coarse` at the nodes of `row`.
#[inline(always)]
fn interpolate<S: Simd>(simd: S, coarse: &Field, transfer: Transfer, row: &mut Row, line: &mut [f32]) {
    coarse_line(simd, coarse, transfer, row.j, line);
    let (line, first, halved) = (&line[transfer.shift[0]..], row.first(), transfer.step[0] == 2);
    for (n, nodes) in row.nodes.iter_mut().enumerate() {
        let values = match (halved, first) {
            (false, _) => load_pairs(simd, line, 1 + first + 2 * LANES * n).0,
            (true, 0) => load(simd, line, 1 + LANES * n),
            _ => blend(
                cubic(1, 0.5, 4),
                load_four(simd, [line, &line[1..], &line[2..], &line[3..]], LANES * n),
            ),
        };
        *nodes = values.to_array();
    }
    if halved && first == 1 {
        for k in [0, row.shape.count(row.colour, row.j).saturating_sub(1)] {
            let weights = cubic(k + transfer.shift[0], 0.5, coarse.shape.0[0]);
            row.nodes.as_flattened_mut()[k] = blend(weights, four(line, k));
        }
    }
}

/// The weight of coarse node `m` in each of the fine nodes 2m - 3, 2m - 1, 2m + 1 and 2m + 3.
#[inline(always)]
fn shares(m: usize, count: usize) -> [f32; 4] {
    let mut shares = [0.0; 4];
    for (n, share) in shares.iter_mut().enumerate() {
        *share = if m + n < 2 { 0.0 } else { cubic(m + n - 2, 0.5, count)[3 - n] };
    }
    shares
}

/// The coarse `row`'s share of the fine nodes in `red`. `between` is room for those that lie between coarse ones.
#[inline(always)]
fn restrict_row<S: Simd>(simd: S, red: &Plane, step: [usize; 2], row: &mut Row, between: &mut [f32]) {
    let (j, first, [width, height]) = ((row.j * step[1]) as isize, row.first(), row.shape.0);
    // The odd rows blended, or this row where rows are not coarsened. Either starts two places early.
    let between = if step[1] == 2 {
        let rows = [red.from(-2, j - 3), red.from(-2, j - 1), red.from(-2, j + 1), red.from(-2, j + 3)];
        let (weights, vectors) = (shares(row.j, height), (red.half() + 4).div_ceil(LANES));
        for (n, out) in between.as_chunks_mut().0[..vectors].iter_mut().enumerate() {
            *out = blend(weights, load_four(simd, rows, LANES * n)).to_array();
        }
        between
    } else {
        red.from(-2, j)
    };
    let (on, own) = (red.from(0, j), f32::from(step[1] == 2));
    let interpolated = step[0] == 2 && (step[1] == 2 || j & 1 == 1);
    for (n, nodes) in row.nodes.iter_mut().enumerate() {
        let at = first + 2 * LANES * n;
        let values = if interpolated {
            let ((a, b), (c, d)) = (load_pairs(simd, between, at), load_pairs(simd, between, at + 2));
            blend(cubic(1, 0.5, 4), [a, b, c, d]) + load_pairs(simd, on, at).0 * own
        } else if step[0] == 2 {
            load_pairs(simd, on, at).0
        } else {
            load(simd, if first == 0 { on } else { &between[2..] }, LANES * n)
        };
        *nodes = values.to_array();
    }
    if interpolated {
        let count = row.shape.count(row.colour, row.j);
        for k in (0..count.min(2)).chain(count.saturating_sub(2)..count) {
            let m = 2 * k + first;
            row.nodes.as_flattened_mut()[k] = blend(shares(m, width), four(between, m)) + on[m] * own;
        }
    }
}

impl Transfers for Cpu {
    fn prolong(&self, fine: &mut Field, coarse: &Field, transfer: Transfer) {
        for plane in &mut fine.planes {
            each_row!(plane, |simd, row, line: [line_length(coarse)]| interpolate(
                simd, coarse, transfer, row, line
            ));
        }
    }

    fn correct(&self, fine: &mut Field, springs: &Field, coarse: &Field, transfer: Transfer) {
        let length = fine.shape.half().next_multiple_of(LANES);
        each_row!(fine.planes[0], |simd, row, scratch: [length + line_length(coarse)]| {
            let (changes, line) = scratch.split_at_mut(length);
            interpolate(simd, coarse, transfer, &mut Row { nodes: changes.as_chunks_mut().0, ..*row }, line);
            let springs = springs.row(Colour::Red, row.j);
            for (n, nodes) in row.nodes.iter_mut().enumerate() {
                let change =
                    only(load(simd, springs, LANES * n).simd_ge(0.0), load(simd, changes, LANES * n));
                *nodes = (Floats::load_array(simd, *nodes) + change).to_array();
            }
        });
    }

    fn restrict(&self, coarse: &mut Field, fine: &Field, Transfer { step, .. }: Transfer) {
        for plane in &mut coarse.planes {
            each_row!(plane, |simd, row, between: [fine.shape.pitch() + 3 * LANES]| {
                restrict_row(simd, &fine.planes[0], step, row, between)
            });
        }
    }

    fn blur(&self, out: &mut Field, x: &Field, spread: [f32; 3]) {
        blur(out, x, spread);
    }
}
