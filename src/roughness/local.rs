//! Roughness by place: how far the leave-one-out residuals exceed what the model expects.

use super::robust::{outlier_bound, trust};
use super::{Cloud, Model, Neighbourhoods};
use crate::gpu::Mirrored;
use crate::tuning::variogram::{AREA_POWER, AREAS, MAP_CELL, MAP_PRIOR, PREFERENCE};
use rayon::prelude::*;

/// For each line, the map's node before it, and its share of the way to the next.
type Places = Vec<(usize, f32)>;

const NEIGHBOURS: usize = 10;

/// One map of a pyramid. Node (0, 0) is at the pyramid's origin.
#[derive(Clone)]
pub(crate) struct Mip<T> {
    pub size: [usize; 2],
    pub values: Mirrored<T>,
}

/// A multiplier of the detail, as maps that each average over twice the distance of the last.
#[derive(Clone)]
pub(crate) struct Amplitude {
    pub origin: [f64; 2],
    /// The distance between the finest map's nodes.
    pub cell: f64,
    pub mips: Vec<Mip<f32>>,
}

impl Amplitude {
    /// Measures at the points `targets`, which are `sparsity` times as far apart as the cloud's.
    pub fn measure(cloud: &Cloud, model: &Model, targets: &[u32], sparsity: f64) -> Self {
        // The mean absolute value, since real residuals have long tails and one cliff should not roughen a plain.
        let (structure, scale) =
            model.blurred.as_ref().map_or((&model.structure, model.scale), |(own, scale)| (own, *scale));
        let usual = (scale * std::f64::consts::FRAC_2_PI).sqrt();
        let (targets, ratios): (Vec<u32>, Vec<[f64; 2]>) = (targets.par_chunks(1024))
            .flat_map_iter(|some| {
                let near = Neighbourhoods::among(cloud, NEIGHBOURS, some, model.anisotropy, |k, at| {
                    cloud.tells(k, at)
                });
                let predictions = near.predict(structure, model.nugget);
                let ratios: Vec<_> = predictions
                    .iter()
                    .zip(near.areas())
                    .map(|(p, area)| [p.surprise() / usual, area])
                    .collect();
                near.targets.into_iter().zip(ratios)
            })
            .unzip();
        let bound = outlier_bound(ratios.iter().map(|[ratio, _]| *ratio));
        let gain = unbiased(&ratios, bound);
        let points = || targets.iter().map(|k| cloud.points[*k as usize]);
        let origin = [0, 1].map(|k| points().map(|p| p[k]).reduce(f64::min).unwrap_or(0.0));
        let extent = [0, 1].map(|k| points().map(|p| p[k] - origin[k]).fold(0.0, f64::max));
        let nodes = (16 * targets.len()).max(1 << 18) as f64;
        let cell = (MAP_CELL * cloud.spacing * sparsity)
            .max((extent[0] * extent[1] / nodes).sqrt())
            .max((extent[0] + extent[1]) / nodes);

        let size = extent.map(|length| (length / cell) as usize + 2);
        let sizes =
            std::iter::successors(Some(size), |size| (*size != [2, 2]).then(|| size.map(|n| n / 2 + 1)));
        let mut sums: Vec<_> =
            sizes.map(|size| Mip { size, values: vec![[0.0; 2]; size[0] * size[1]].into() }).collect();
        for (p, [ratio, area]) in points().zip(ratios) {
            // Shots crowd where the ground is rough, and must not speak for the smooth ground between.
            let weight = area.clamp(AREAS[0], AREAS[1]).powf(AREA_POWER);
            // On a map with cells much finer than its own spacing, a lone point would be a patch.
            let depth =
                (((MAP_CELL * cloud.spacing * area.sqrt() / cell).log2() + 0.3) as usize).min(sums.len() - 1);
            let at = [0, 1].map(|k| (p[k] - origin[k]) / (cell * 2f64.powi(depth as i32)));
            sums[depth].splat(at, [gain * ratio * trust(ratio, bound) * weight, weight].map(|v| v as f32));
        }
        for depth in 1..sums.len() {
            let ([.., fine], [coarse, ..]) = sums.split_at_mut(depth) else { continue };
            for (k, sum) in fine.values.iter().enumerate().filter(|(_, sum)| sum[1] > 0.0) {
                coarse.splat([k % fine.size[0], k / fine.size[0]].map(|n| n as f64 / 2.0), *sum);
            }
        }
        // Where a map has few points, the coarser one speaks for it.
        let mut mips: Vec<Mip<f32>> = Vec::new();
        for mip in sums.into_iter().rev() {
            let (size, blurred) = (mip.size, mip.blurred());
            let value = |(k, [sum, weight]): (usize, [f32; 2])| {
                let at = [k % size[0], k / size[0]].map(|n| n as f64 / 2.0);
                (sum + MAP_PRIOR * mips.first().map_or(1.0, |coarser| coarser.at(at))) / (weight + MAP_PRIOR)
            };
            let values = Vec::from_par_iter(blurred.into_par_iter().enumerate().map(value)).into();
            mips.insert(0, Mip { size, values });
        }
        Self { origin, cell, mips }
    }

    /// The map for detail drawn on nodes that are `cell` apart, and where on it the columns and rows of `lines` lie.
    pub fn places(&self, cell: f64, lines: [Vec<f64>; 2]) -> (&Mip<f32>, [Places; 2]) {
        let depth = ((cell / self.cell).log2() + 0.5).max(0.0) as usize;
        let depth = depth.min(self.mips.len() - 1);
        let (mip, per_cell) = (&self.mips[depth], 1.0 / (self.cell * 2f64.powi(depth as i32)));
        let along =
            |k: usize| lines[k].iter().map(|at| mip.locate(k, (at - self.origin[k]) * per_cell)).collect();
        (mip, [0, 1].map(along))
    }
}

/// Multiplies the ratios of `pairs`, which hold each point's ratio and area. If the crowded points miss by more, they
/// were chosen where the ground breaks, and all of them overstate the ground between.
fn unbiased(pairs: &[[f64; 2]], bound: f64) -> f64 {
    let pairs: Vec<_> = pairs
        .iter()
        .filter(|pair| pair[0] > 0.0)
        .map(|[ratio, area]| [ratio.min(bound), area.max(1e-3).ln()])
        .collect();
    let means = [0, 1].map(|k| pairs.iter().map(|pair| pair[k]).sum::<f64>() / pairs.len() as f64);
    let product = |a: usize, b: usize| {
        pairs.iter().map(|pair| (pair[a] - means[a]) * (pair[b] - means[b])).sum::<f64>()
    };
    let correlation = product(0, 1) / (product(0, 0) * product(1, 1)).sqrt();
    // Chance gives it up to two standard errors, and `min` passes over the NaN of a lattice.
    (PREFERENCE * (correlation + 2.0 / (pairs.len() as f64).sqrt()).min(0.0)).exp()
}

impl<T> Mip<T> {
    /// The node before a position along `axis`, and the share of the way to the next.
    #[inline]
    fn locate(&self, axis: usize, at: f64) -> (usize, f32) {
        let node = (at as usize).min(self.size[axis] - 2);
        (node, (at - node as f64).clamp(0.0, 1.0) as f32)
    }

    /// The four nodes round a position, and their bilinear weights.
    #[inline]
    fn corners(&self, at: [f64; 2]) -> [(usize, f32); 4] {
        let ((i, s), (j, t)) = (self.locate(0, at[0]), self.locate(1, at[1]));
        let (k, below) = (j * self.size[0] + i, self.size[0]);
        [
            (k, (1.0 - s) * (1.0 - t)),
            (k + 1, s * (1.0 - t)),
            (k + below, (1.0 - s) * t),
            (k + below + 1, s * t),
        ]
    }
}

impl Mip<f32> {
    fn at(&self, at: [f64; 2]) -> f32 {
        self.corners(at).iter().map(|(k, weight)| self.values[*k] * weight).sum()
    }
}

impl Mip<[f32; 2]> {
    fn splat(&mut self, at: [f64; 2], value: [f32; 2]) {
        for (k, weight) in self.corners(at) {
            self.values[k] = [0, 1].map(|n| self.values[k][n] + weight * value[n]);
        }
    }

    /// Sums over 3 x 3 nodes, with full weight at the centre.
    fn blurred(&self) -> Vec<[f32; 2]> {
        let [width, height] = self.size;
        let pass = |values: &[[f32; 2]], stride: usize, length: usize| -> Vec<[f32; 2]> {
            let sum = |k: usize| {
                let place = k / stride % length;
                let before = if place > 0 { values[k - stride] } else { [0.0; 2] };
                let after = if place + 1 < length { values[k + stride] } else { [0.0; 2] };
                [0, 1].map(|n| values[k][n] + 0.5 * (before[n] + after[n]))
            };
            (0..values.len()).into_par_iter().map(sum).collect()
        };
        pass(&pass(&self.values, 1, width), width, height)
    }
}
