//! Fields as vectors: the arithmetic of conjugate gradients. Twin: `shaders/vector.wgsl`.

use super::super::{CURVATURE, STEP};
use super::Colour;
use super::field::{Field, TASK};
use crate::simd::vectorised;
use rayon::prelude::*;

fn ratio(above: f32, below: f32) -> f32 {
    if below.abs() < 1e-30 { 0.0 } else { above / below }
}

/// Σ a b and the largest |a|, in a fixed order.
#[inline(always)]
fn sum_and_largest(a: &[f32], b: &[f32]) -> (f64, f32) {
    let (mut sums, mut largest) = ([0.0f32; 32], [0.0f32; 32]);
    let mut take = |a: &[f32], b: &[f32]| {
        for ((sum, largest), (a, b)) in sums.iter_mut().zip(&mut largest).zip(a.iter().zip(b)) {
            *sum += a * b;
            *largest = if a.abs() > *largest { a.abs() } else { *largest };
        }
    };
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<32>(), b.as_chunks::<32>());
    a.iter().zip(b).for_each(|(a, b)| take(a, b));
    take(a_rest, b_rest);
    (sums.iter().map(|sum| f64::from(*sum)).sum(), largest.into_iter().fold(0.0, f32::max))
}

pub(super) fn dot(scalars: &mut [f32], slot: usize, rz: usize, a: &Field, b: &Field) {
    let (mut sum, mut largest) = (0.0, 0.0f32);
    for (a, b) in a.planes.iter().zip(&b.planes) {
        let pieces = a.values().par_chunks(TASK).zip(b.values().par_chunks(TASK));
        let parts: Vec<_> = pieces
            .map(|(a, b)| {
                vectorised(
                    #[inline(always)]
                    || sum_and_largest(a, b),
                )
            })
            .collect();
        parts.into_iter().for_each(|part| (sum, largest) = (sum + part.0, largest.max(part.1)));
    }
    scalars[slot] = sum as f32;
    scalars[STEP] = largest * ratio(scalars[rz], scalars[slot]).abs();
}

/// out = keep x out + take x other. Borders hold zeros, so whole planes can be combined.
fn combine(out: &mut Field, keep: f32, take: f32, other: &Field) {
    for (out, other) in out.planes.iter_mut().zip(&other.planes) {
        out.values_mut().par_chunks_mut(TASK).zip(other.values().par_chunks(TASK)).for_each(
            |(out, other)| {
                vectorised(
                    #[inline(always)]
                    || out.iter_mut().zip(other).for_each(|(out, other)| *out = keep * *out + take * other),
                );
            },
        );
    }
}

pub(super) fn advance(scalars: &[f32], rz: usize, [x, r]: [&mut Field; 2], [p, q]: [&Field; 2]) {
    let alpha = -ratio(scalars[rz], scalars[CURVATURE]);
    combine(x, 1.0, alpha, p);
    combine(r, 1.0, alpha, q);
}

pub(super) fn turn(scalars: &[f32], rz: usize, p: &mut Field, z: &Field) {
    combine(p, ratio(scalars[rz], scalars[1 - rz]), 1.0, z);
}

pub(super) fn add(out: &mut Field, x: &Field, shift: [i32; 2], gain: f32) {
    for colour in Colour::BOTH {
        out.split(colour).0.each_row(
            0,
            #[inline(always)]
            |j, nodes, _| {
                let row =
                    x.planes[colour as usize].from(shift[0] as isize / 2, j as isize + shift[1] as isize);
                nodes.iter_mut().zip(row).for_each(|(node, value)| *node += gain * value);
            },
        );
    }
}

pub(super) fn multiply(out: &mut Field, matrix: &[f32], x: &Field) {
    let (width, x) = (x.shape.0[0], x.to_rows());
    for (k, row) in matrix.chunks(x.len()).enumerate() {
        out.set(k % width, k / width, sum_and_largest(row, &x).0 as f32);
    }
}

pub(super) fn accumulate(mean: &mut Field, squares: &mut Field, x: &Field, count: u32) {
    for ((mean, squares), x) in mean.planes.iter_mut().zip(&mut squares.planes).zip(&x.planes) {
        let nodes = (mean.values_mut(), squares.values_mut(), x.values()).into_par_iter();
        nodes.with_min_len(TASK).for_each(|(mean, squares, x)| {
            let departure = x - *mean;
            *mean += departure / count as f32;
            *squares += departure * (x - *mean);
        });
    }
}
