//! Solid noises, sampled once into tables that repeat. A look-up costs a hundredth of an evaluation.

use super::ground::TEXELS_A_WAVE;
use super::view::GRAIN_SIDE;
use crate::Result;
use crate::noise::{Field, Kind, Noise};
use glam::Vec4;
use rayon::prelude::*;

/// The texels over which a table's end fades into its start.
const OVERLAP: usize = 8;

/// `field` on a lattice of `size` that wraps round, scaled to mean 0 and variance 1.
pub(super) fn periodic(field: &Field, size: [usize; 3]) -> Vec<f32> {
    let mut extent = size.map(|n| if n > 1 { n + OVERLAP } else { 1 });
    let mut values = vec![0.0; extent.iter().product()];
    values.par_chunks_mut(extent[0] * extent[1]).enumerate().for_each(|(k, slice)| {
        let point = |at: usize| [at % extent[0], at / extent[0], k, 0].map(|n| n as f32 / TEXELS_A_WAVE);
        let mut points: Vec<[f32; 4]> = (0..slice.len()).map(point).collect();
        field.fill(&mut points);
        slice.iter_mut().zip(points).for_each(|(value, point)| *value = point[3]);
    });
    for axis in (0..3).filter(|&axis| size[axis] > 1) {
        let inner: usize = extent[..axis].iter().product();
        let mut folded = Vec::new();
        for block in values.chunks(inner * extent[axis]) {
            let (kept, tail) = block.split_at(inner * size[axis]);
            // Weights whose squares add to 1 keep the variance.
            folded.extend(kept.iter().zip(tail).enumerate().map(|(at, (start, end))| {
                let share = ((at / inner) as f32 + 0.5) / OVERLAP as f32;
                (start * share + end * (1.0 - share)) / (share * share + (1.0 - share) * (1.0 - share)).sqrt()
            }));
            folded.extend(&kept[tail.len()..]);
        }
        (values, extent[axis]) = (folded, size[axis]);
    }
    let count = values.len() as f64;
    let mean = (values.iter().map(|&v| f64::from(v)).sum::<f64>() / count) as f32;
    let deviation = (values.iter().map(|&v| f64::from(v - mean).powi(2)).sum::<f64>() / count).sqrt() as f32;
    values.iter().map(|v| (v - mean) / deviation).collect()
}

/// Sparse-convolution noise for the ground: each texel's value, and its slopes at a variance of about 1.
pub(super) fn grain(seed: u64) -> Result<Vec<Vec4>> {
    let values =
        periodic(&Noise::new(Kind::Sparse).flat(true).seed(seed).field()?, [GRAIN_SIDE, GRAIN_SIDE, 1]);
    let at = |i: usize, j: usize| values[j % GRAIN_SIDE * GRAIN_SIDE + i % GRAIN_SIDE];
    let texel = |index: usize| {
        let (i, j) = (index % GRAIN_SIDE + GRAIN_SIDE, index / GRAIN_SIDE + GRAIN_SIDE);
        Vec4::new(at(i, j), at(i + 1, j) - at(i - 1, j), at(i, j + 1) - at(i, j - 1), 0.0)
    };
    Ok((0..values.len()).map(texel).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_as_smooth_across_its_seams_as_inside() {
        let values = periodic(&Noise::new(Kind::Sparse).field().unwrap(), [32; 3]);
        for stride in [1, 32, 32 * 32] {
            let roughness = |from: usize, to: usize| -> f32 {
                let face = (0..values.len()).filter(|at| at / stride % 32 == 0);
                face.map(|at| (values[at + from * stride] - values[at + to * stride]).powi(2)).sum()
            };
            let ratio = roughness(31, 0) / roughness(15, 16);
            assert!((0.6..1.6).contains(&ratio), "stride {stride}: {ratio}");
        }
    }
}
