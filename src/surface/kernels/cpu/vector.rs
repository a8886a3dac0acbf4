//! Fields as vectors: the arithmetic of conjugate gradients. Twin: `shaders/vector.wgsl`.

use super::fields::{Cpu, Field, each_row};
use crate::parallel::{self, TASK};
use crate::simd::*;
use crate::surface::kernels::vector::{CURVATURE, STEP, Vectors};
use rayon::prelude::*;

fn ratio(above: f32, below: f32) -> f32 {
    if below.abs() < 1e-30 { 0.0 } else { above / below }
}

/// Σ a b and the largest |a|, in a fixed order.
fn sum_and_largest(a: &[f32], b: &[f32]) -> (f64, f32) {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks(), b.as_chunks());
    let (sum, largest) = with_simd!(|simd| {
        let [mut sums, mut largest] = [Floats::splat(simd, 0.0); 2];
        for (a, b) in a.iter().zip(b) {
            let a = Floats::load_array_ref(simd, a);
            (sums, largest) = (sums + a * Floats::load_array_ref(simd, b), largest.max(a.abs()));
        }
        (sums.reduce_sum(), largest.reduce_max())
    });
    let rest = a_rest.iter().zip(b_rest);
    rest.fold((sum.into(), largest), |(sum, largest), (a, b)| (sum + f64::from(a * b), largest.max(a.abs())))
}

/// out = keep x out + take x other. Borders hold zeros, so whole planes can be combined.
fn combine(out: &mut Field, keep: f32, take: f32, other: &Field) {
    for (out, other) in out.planes.iter_mut().zip(&other.planes) {
        parallel::bands(out.values_mut(), 1, &|first, out| {
            let pairs = out.iter_mut().zip(&other.values()[first..]);
            vectorised(
                #[inline(always)]
                move || pairs.for_each(|(out, other)| *out = keep * *out + take * other),
            );
        });
    }
}

impl Vectors for Cpu {
    fn add(&self, out: &mut Field, x: &Field, shift: [i32; 2], gain: f32) {
        for (out, x) in out.planes.iter_mut().zip(&x.planes) {
            each_row!(out, |simd, row| {
                let terms = x.from(shift[0] as isize / 2, row.j as isize + shift[1] as isize);
                for (n, nodes) in row.nodes.iter_mut().enumerate() {
                    *nodes =
                        (Floats::load_array(simd, *nodes) + load(simd, terms, LANES * n) * gain).to_array();
                }
            });
        }
    }

    fn dot(&self, scalars: &mut Vec<f32>, slot: usize, rz: usize, a: &Field, b: &Field) {
        let (mut sum, mut largest) = (0.0, 0.0f32);
        for (a, b) in a.planes.iter().zip(&b.planes) {
            let pieces = a.values().par_chunks(TASK).zip(b.values().par_chunks(TASK));
            let parts: Vec<_> = pieces.with_min_len(2).map(|(a, b)| sum_and_largest(a, b)).collect();
            parts.into_iter().for_each(|part| (sum, largest) = (sum + part.0, largest.max(part.1)));
        }
        scalars[slot] = sum as f32;
        scalars[STEP] = largest * ratio(scalars[rz], scalars[slot]).abs();
    }

    fn axpy(&self, scalars: &Vec<f32>, rz: usize, [x, r]: [&mut Field; 2], [p, q]: [&Field; 2]) {
        let alpha = -ratio(scalars[rz], scalars[CURVATURE]);
        combine(x, 1.0, alpha, p);
        combine(r, 1.0, alpha, q);
    }

    fn xpay(&self, scalars: &Vec<f32>, rz: usize, p: &mut Field, z: &Field) {
        combine(p, ratio(scalars[rz], scalars[1 - rz]), 1.0, z);
    }

    fn multiply(&self, out: &mut Field, matrix: &Vec<f32>, x: &Field) {
        let (width, x) = (x.shape.0[0], x.to_rows([0; 2], x.shape));
        for (k, row) in matrix.chunks(x.len()).enumerate() {
            out.set(k % width, k / width, sum_and_largest(row, &x).0 as f32);
        }
    }

    fn accumulate(&self, mean: &mut Field, squares: &mut Field, x: &Field, count: u32) {
        for ((mean, squares), x) in mean.planes.iter_mut().zip(&mut squares.planes).zip(&x.planes) {
            let parts = mean.values_mut().par_chunks_mut(TASK).zip(squares.values_mut().par_chunks_mut(TASK));
            parts.zip(x.values().par_chunks(TASK)).for_each(|((mean, squares), x)| {
                for ((mean, squares), x) in mean.iter_mut().zip(squares).zip(x) {
                    let departure = x - *mean;
                    *mean += departure / count as f32;
                    *squares += departure * (x - *mean);
                }
            });
        }
    }
}
