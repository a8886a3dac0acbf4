//! Cubic prolongation and its transpose. Twin: `shaders/transfer.wgsl`.
//!
//! Bilinear prolongation would leave creases, and its corrections would have too much bending energy.

use super::super::layout::cubic;
use super::field::Field;
use super::{Colour, Transfer};

/// out = Σ weight x row.
#[inline(always)]
fn blend(out: &mut [f32], weights: [f32; 4], rows: [&[f32]; 4]) {
    let count = out.len();
    let (a, b, c, d) = (&rows[0][..count], &rows[1][..count], &rows[2][..count], &rows[3][..count]);
    for k in 0..count {
        out[k] = (weights[0] * a[k] + weights[3] * d[k]) + (weights[1] * b[k] + weights[2] * c[k]);
    }
}

/// Interpolates `coarse` at the nodes of one colour in the fine row `j`.
#[inline(always)]
fn interpolate(
    coarse: &Field,
    Transfer { step, shift }: Transfer,
    colour: Colour,
    j: usize,
    out: &mut [f32],
    scratch: &mut [f32],
) {
    let ([width, height], pitch) = (coarse.shape.0, coarse.shape.pitch());
    let (halves, line) = scratch.split_at_mut(2 * pitch);
    // The coarse line at this row, with one zero before it.
    let m = j / step[1] + shift[1];
    if j.is_multiple_of(step[1]) {
        coarse.join(m, &mut line[1..=width]);
    } else {
        for (odd, half) in halves.chunks_mut(pitch).enumerate() {
            let row = |n: usize| coarse.planes[(m + n + 1 + odd) & 1].from(0, (m + n) as isize - 1);
            blend(&mut half[..width.div_ceil(2)], cubic(m, 0.5, height), [row(0), row(1), row(2), row(3)]);
        }
        coarse.shape.join([halves, &halves[pitch..]], 0, &mut line[1..=width]);
    }

    let (line, first) = (&line[shift[0]..], colour.first(j));
    if step[0] == 1 {
        out.iter_mut().zip(line[1 + first..].iter().step_by(2)).for_each(|(out, value)| *out = *value);
    } else if first == 0 {
        out.copy_from_slice(&line[1..=out.len()]);
    } else if let Some(last) = out.len().checked_sub(1) {
        blend(out, cubic(1, 0.5, 4), [line, &line[1..], &line[2..], &line[3..]]);
        for k in [0, last] {
            let rows = [&line[k..], &line[k + 1..], &line[k + 2..], &line[k + 3..]];
            blend(&mut out[k..=k], cubic(k + shift[0], 0.5, width), rows);
        }
    }
}

pub(super) fn prolong(fine: &mut Field, coarse: &Field, transfer: Transfer) {
    for colour in Colour::BOTH {
        fine.split(colour).0.each_row(
            4 * coarse.shape.pitch(),
            #[inline(always)]
            |j, nodes, scratch| interpolate(coarse, transfer, colour, j, nodes, scratch),
        );
    }
}

pub(super) fn correct(fine: &mut Field, springs: &Field, coarse: &Field, transfer: Transfer) {
    let pitch = fine.shape.pitch();
    fine.planes[0].each_row(
        pitch + 4 * coarse.shape.pitch(),
        #[inline(always)]
        |j, nodes, scratch| {
            let (changes, scratch) = scratch.split_at_mut(pitch);
            interpolate(coarse, transfer, Colour::Red, j, &mut changes[..nodes.len()], scratch);
            for (node, (change, spring)) in
                nodes.iter_mut().zip(changes.iter().zip(springs.row(Colour::Red, j)))
            {
                *node += if *spring < 0.0 { 0.0 } else { *change };
            }
        },
    );
}

/// The weight of coarse node `m` in each of the fine nodes 2m - 3, 2m - 1, 2m + 1 and 2m + 3.
#[inline(always)]
fn shares(m: usize, count: usize) -> [f32; 4] {
    std::array::from_fn(|n| (m + n).checked_sub(2).map_or(0.0, |left| cubic(left, 0.5, count)[3 - n]))
}

pub(super) fn restrict(coarse: &mut Field, fine: &Field, Transfer { step, .. }: Transfer) {
    let ([width, height], pitch, red) = (coarse.shape.0, fine.shape.pitch(), &fine.planes[0]);
    for colour in Colour::BOTH {
        coarse.split(colour).0.each_row(
            pitch,
            #[inline(always)]
            |m, nodes, between| {
                // Red nodes between coarse ones: the odd rows blended, or this row where rows are not coarsened.
                let j = (m * step[1]) as isize;
                if step[1] == 2 {
                    let row = |dj| red.from(-2, j + dj);
                    blend(&mut between[..pitch - 2], shares(m, height), [row(-3), row(-1), row(1), row(3)]);
                } else {
                    between[..pitch - 2].copy_from_slice(&red.from(-2, j)[..pitch - 2]);
                }
                let (on, first, count) = (red.from(0, j), colour.first(m), nodes.len());
                if step[0] == 1 {
                    nodes.copy_from_slice(&(if first == 0 { on } else { &between[2..] })[..count]);
                } else if j & 1 == 0 && step[1] == 1 {
                    nodes
                        .iter_mut()
                        .zip(on[first..].iter().step_by(2))
                        .for_each(|(node, value)| *node = *value);
                } else {
                    let own = f32::from(step[1] == 2);
                    let sum = |w: [f32; 4], near: [f32; 2], far: [f32; 2], on: f32| {
                        (w[0] * near[0] + w[3] * far[1]) + (w[1] * near[1] + w[2] * far[0]) + own * on
                    };
                    let (pairs, on) = (between[first..].as_chunks::<2>().0, on[first..].as_chunks::<2>().0);
                    let (near, far, on, inner) =
                        (&pairs[..count], &pairs[1..=count], &on[..count], cubic(1, 0.5, 4));
                    for k in 0..count {
                        nodes[k] = sum(inner, near[k], far[k], on[k][0]);
                    }
                    for k in (0..count.min(2)).chain(count.saturating_sub(2)..count) {
                        nodes[k] = sum(shares(2 * k + first, width), near[k], far[k], on[k][0]);
                    }
                }
            },
        );
    }
}
