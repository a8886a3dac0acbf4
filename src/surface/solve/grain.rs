//! Ridges and valleys that run into a large void run on through it.
//!
//! The spline is the same in every direction. So each large void first gets a coarse Kriging estimate under the
//! anisotropy of the ground round it, and the spline is left what a share of that misses. The result lies
//! between the two, since a grain may end within the void.

use crate::geo::distance::nearest_marked;
use crate::geo::interpolate::{Interpolator, REACH};
use crate::roughness::{Cloud, Neighbourhoods, Structure, fit_anisotropy};
use crate::surface::constraints::holes::Hole;
use crate::surface::lattice::pin::within;
use crate::surface::lattice::{Level, Pin};
use crate::surface::operator::Energy;
use crate::tuning::grain::*;
use faer::linalg::solvers::Solve;

/// The most data that are kriged, and the samples of the estimate along the void's longer side.
const MOST_POINTS: usize = 500;
const SAMPLES: usize = 32;

/// The estimate over one void's window.
pub(super) struct Grain {
    /// The node of its first sample, and the nodes between samples.
    first: [f64; 2],
    step: f64,
    size: [usize; 2],
    values: Vec<f32>,
}

/// The `pins` round `hole`, on the ground: close together on its rim, and thinner further out.
fn surroundings(hole: &Hole, level: &Level, pins: &[Pin]) -> Vec<[f64; 3]> {
    let side = (hole.nodes.len() as f64).sqrt();
    let reach = SURROUNDINGS * side;
    let window = hole.window.grown(reach as i32).within(level);
    let index = |node: [i32; 2]| window.index([0, 1].map(|k| node[k] - window.origin[k]));
    let (mut open, mut distances) = (vec![false; window.shape.nodes()], vec![0.0; window.shape.nodes()]);
    hole.nodes.iter().for_each(|node| open[index(*node)] = true);
    nearest_marked(window.shape.0, [1.0; 2], |k| open[k], &mut distances, |own, distance, _| *own = distance);
    let mut near: Vec<_> =
        within(pins, &window).into_iter().map(|pin| (distances[index(pin.node)], pin)).collect();
    near.retain(|(distance, _)| *distance < reach);
    near.sort_by(|a, b| a.0.total_cmp(&b.0));

    let thinned = |finest: f64| -> Vec<[f64; 3]> {
        let mut taken = std::collections::HashSet::new();
        let is_first = |(distance, pin): &&(f64, Pin)| {
            let apart = finest * if *distance < finest { 1.0 } else { 2.0 };
            taken.insert((*distance < finest, pin.position().map(|at| (at / apart).floor() as i64)))
        };
        let on_ground = |pin: &Pin| {
            [pin.position()[0] * level.cell[0], pin.position()[1] * level.cell[1], pin.height.into()]
        };
        near.iter().filter(is_first).map(|(_, pin)| on_ground(pin)).collect()
    };
    let sizes = std::iter::successors(Some(RIM_SPACING * side), |finest| Some(1.3 * finest));
    sizes.map(thinned).find(|points| points.len() <= MOST_POINTS).unwrap_or_default()
}

impl Grain {
    /// That of `hole`, if it is large and the ground round it has a grain. `pins` are all the data on `level`.
    pub fn find(hole: &Hole, level: &Level, energy: Energy, pins: &[Pin]) -> Option<Self> {
        let points = (hole.nodes.len() >= FEWEST_NODES).then(|| surroundings(hole, level, pins))?;
        let cloud = (points.len() >= FEWEST_POINTS).then(|| Cloud::new(points))?;
        let structure = Structure::spline((energy.plate / energy.membrane).sqrt() / cloud.spacing, 0.0);
        let (mut near, typical) =
            (Neighbourhoods::sequential(&cloud, 12, 0..4, MOST_POINTS), Structure::power(HURST));
        near.distrust_outliers(&typical, 0.0);
        let anisotropy = fit_anisotropy(&mut near, &typical, 0.0);
        let metric = (anisotropy.ratio() > 1.0).then(|| anisotropy.metric())?;
        let (points, count, unit) = (&cloud.points, cloud.points.len(), cloud.spacing.powi(-2));
        let gammas = |[x, y]: [f64; 2]| {
            let mut all = Vec::from_iter(points.iter().map(|p| metric([p[0] - x, p[1] - y]) * unit));
            structure.at_squares(&mut all);
            all
        };

        let between = Vec::from_iter(points.iter().map(|p| gammas([p[0], p[1]])));
        let entry = |row: usize, column: usize| match between.get(column).and_then(|all| all.get(row)) {
            Some(_) if row == column => -NUGGET,
            Some(gamma) => *gamma,
            None => f64::from(row != column),
        };
        let heights =
            faer::Mat::from_fn(count + 1, 1, |row, _| points.get(row).map_or(0.0, |point| point[2]));
        let weights = faer::Mat::from_fn(count + 1, count + 1, entry).partial_piv_lu().solve(heights);

        let step = (hole.window.shape.0[0].max(hole.window.shape.0[1]) as f64 / SAMPLES as f64).max(1.0);
        let first = hole.window.origin.map(|node| f64::from(node) - REACH as f64 * step);
        let size = hole.window.shape.0.map(|nodes| (nodes as f64 / step) as usize + 2 * REACH + 2);
        let estimate = |k: usize| {
            let at = [0, 1].map(|n| (first[n] + [k % size[0], k / size[0]][n] as f64 * step) * level.cell[n]);
            let sum: f64 =
                gammas(at).iter().zip(weights.col_as_slice(0)).map(|(gamma, weight)| weight * gamma).sum();
            (TRUST * (sum + weights[(count, 0)])) as f32
        };
        let values: Vec<f32> = (0..size[0] * size[1]).map(estimate).collect();
        values.iter().all(|value| value.is_finite()).then_some(Self { first, step, size, values })
    }

    /// The estimate at a column and row of the void's window.
    pub fn at(&self, place: [f64; 2]) -> f32 {
        let surface = Interpolator { size: self.size, values: &self.values, turn: None };
        surface.at([0, 1].map(|k| (place[k] - self.first[k]) / self.step)).unwrap_or(0.0)
    }
}
