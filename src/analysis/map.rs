//! The dimension place by place.
//!
//! Each point is predicted from its neighbours under a ladder of H, in the cloud and in thinned copies. The terms of
//! the likelihood are summed under a Gaussian window, and each place takes its own best H and its own amplitude.

use super::ground::{self, Unit};
use crate::geo::{Bounds, Grid, Raster, Samples};
use crate::roughness::{Anisotropy, Cloud, Neighbourhoods, Structure};
use crate::{Context, Error, Result};
use rayon::prelude::*;

const NEIGHBOURS: usize = 12;
const MOST_TARGETS: usize = 1 << 18;
/// The most cells along a side of the sums. Data in distant clusters would otherwise ask for a huge map.
const MOST_CELLS: f64 = 1024.0;
/// The H that are tried: the middles of this many equal parts of 0 to 1.
const RUNGS: usize = 10;
/// The window's default deviation, in spacings of the points that are used. It then holds about 400.
const WINDOW: f64 = 8.0;
/// A place with less weight of points than this under its window is void.
const LEAST_WEIGHT: f64 = 20.0;

/// For each H, the sums of ln(variance) and of residual² / variance. Last, the weight.
type Terms = [f64; 2 * RUNGS + 1];

fn hurst(rung: f64) -> f64 {
    (rung + 0.5) / RUNGS as f64
}

/// The fractal dimension round each sample of `grid`, and NaN where there are too few data or they are level.
///
/// `window` is the standard deviation of the Gaussian window, in metres (with no CRS, in the coordinates' unit). By
/// default the window holds about 400 points, which gives the dimension to about 0.05.
pub fn local_dimension(
    context: &Context,
    samples: &Samples,
    grid: &Grid,
    window: Option<f64>,
) -> Result<Raster> {
    if window.is_some_and(|window| !(window > 0.0 && window.is_finite())) {
        return Err(Error::usage("the window must be a length above 0").help("give it in metres"));
    }
    let _stage = context.stage("map")?;
    let (mut cloud, _) = super::cloud(samples)?;
    let targets = cloud.points.len().min(MOST_TARGETS);
    let window =
        window.unwrap_or(WINDOW * cloud.spacing * (cloud.points.len() as f64 / targets as f64).sqrt());
    let bounds = Bounds::of(cloud.points.iter().map(|p| [p[0], p[1]]));
    let cell = (window / 2.0).max(bounds.size()[0].max(bounds.size()[1]) / MOST_CELLS);
    let size = bounds.size().map(|length| (length / cell) as usize + 2);
    let node = |at: [f64; 2]| [0, 1].map(|k| (at[k] - bounds.min[k]) / cell);

    let mut sums: Vec<Terms> = vec![[0.0; 2 * RUNGS + 1]; size[0] * size[1]];
    for thinning in [1, 4, 16] {
        if thinning > 1 {
            cloud = Cloud::new(cloud.points[..cloud.points.len().div_ceil(4)].into());
        }
        let indices: Vec<u32> = (0..(targets / thinning) as u32).collect();
        for (terms, p) in terms(&cloud, &indices).iter().zip(&cloud.points) {
            let [i, j] = node([p[0], p[1]]).map(|n| n.round() as usize);
            sums[j * size[0] + i].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
    }
    let sums = blur(&blur(&sums, 1, size[0], window / cell), size[0], size[1], window / cell);
    let dimensions: Vec<f64> = sums.par_iter().map(dimension).collect();

    let project = ground::projection(samples, Unit::Metre);
    let value = |index: usize| interpolate(&dimensions, size, node(project(grid.position(index))));
    Raster::new(grid.clone(), (0..grid.cells()).into_par_iter().map(value).collect())
}

/// The terms of each of `targets`, with a weight of 1.
fn terms(cloud: &Cloud, targets: &[u32]) -> Vec<Terms> {
    let structures: Vec<_> = (0..RUNGS).map(|rung| Structure::power(hurst(rung as f64))).collect();
    let chunk = |targets: &[u32]| {
        let near = Neighbourhoods::leave_one_out(cloud, NEIGHBOURS, targets, Anisotropy::default());
        let mut all = vec![[1.0; 2 * RUNGS + 1]; near.count()];
        for (rung, structure) in structures.iter().enumerate() {
            let unit = cloud.spacing.powf(2.0 * hurst(rung as f64));
            for (terms, prediction) in all.iter_mut().zip(near.predict(structure, 0.0)) {
                let variance = prediction.variance * unit;
                (terms[rung], terms[RUNGS + rung]) = (variance.ln(), prediction.residual.powi(2) / variance);
            }
        }
        all
    };
    targets.par_chunks(1024).flat_map_iter(chunk).collect()
}

/// A Gaussian sum with weight 1 at its centre, along the axis that has this `stride` and `length`.
fn blur(sums: &[Terms], stride: usize, length: usize, deviation: f64) -> Vec<Terms> {
    let reach = (3.0 * deviation).min(length as f64) as usize;
    let sum = |k: usize| {
        let (at, mut total) = (k / stride % length, [0.0; 2 * RUNGS + 1]);
        for other in at.saturating_sub(reach)..length.min(at + reach + 1) {
            let weight = (-0.5 * (other.abs_diff(at) as f64 / deviation).powi(2)).exp();
            total
                .iter_mut()
                .zip(&sums[k - at * stride + other * stride])
                .for_each(|(sum, term)| *sum += weight * term);
        }
        total
    };
    (0..sums.len()).into_par_iter().map(sum).collect()
}

/// From the parabola through the three best deviances.
fn dimension(sums: &Terms) -> f64 {
    let weight = sums[2 * RUNGS];
    let deviances: [f64; RUNGS] = std::array::from_fn(|rung| sums[rung] + weight * sums[RUNGS + rung].ln());
    if weight < LEAST_WEIGHT || !deviances.iter().all(|deviance| deviance.is_finite()) {
        return f64::NAN;
    }
    let best =
        (0..RUNGS).min_by(|&a, &b| deviances[a].total_cmp(&deviances[b])).unwrap_or(0).clamp(1, RUNGS - 2);
    let [below, middle, above] = [best - 1, best, best + 1].map(|rung| deviances[rung]);
    let shift = (below - above) / (2.0 * (below + above - 2.0 * middle).max(1e-12));
    3.0 - hurst(best as f64 + shift.clamp(-1.5, 1.5))
}

/// A quadratic B-spline through the nodes that are not void. It is void where they carry under half its weight.
fn interpolate(values: &[f64], size: [usize; 2], at: [f64; 2]) -> f32 {
    let [columns, rows] = [0, 1].map(|k| {
        let (nearest, t) = (at[k].round(), at[k] - at[k].round());
        [(-1.0, 0.5 * (0.5 - t).powi(2)), (0.0, 0.75 - t * t), (1.0, 0.5 * (0.5 + t).powi(2))]
            .map(|(step, weight)| (((nearest + step) as usize).min(size[k] - 1), weight))
    });
    let (mut sum, mut total) = (0.0, 0.0);
    for ((i, across), (j, down)) in
        rows.iter().flat_map(|row| columns.iter().map(move |column| (column, row)))
    {
        let value = values[j * size[0] + i];
        if !value.is_nan() {
            (sum, total) = (sum + across * down * value, total + across * down);
        }
    }
    let inside = (0..2).all(|k| (-2.0..size[k] as f64 + 1.0).contains(&at[k]));
    if inside && total >= 0.5 { (sum / total) as f32 } else { f32::NAN }
}
