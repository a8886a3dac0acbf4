//! Points on the ground, with their errors and what hides them from each other.

use super::Nearest;
use crate::hash::chain;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rayon::prelude::*;

/// Whether a cliff or a ridge runs between two places.
pub(crate) type Barrier = Box<dyn Fn([f64; 2], [f64; 2]) -> bool + Send + Sync>;

/// x and y on the ground, and height.
pub(crate) struct Cloud {
    pub points: Vec<[f64; 3]>,
    /// The variance of each height's error, over the mean of those. Empty if they are all alike.
    pub noisiness: Vec<f32>,
    pub nearest: Nearest,
    /// The side of the square that a typical point has to itself, where there are points.
    pub spacing: f64,
    pub barrier: Option<Barrier>,
    /// Whether the points lie on contours, along which the height never changes, whatever the ground.
    pub on_contours: bool,
}

impl Cloud {
    /// `points` in a random order, so that every prefix is an evenly thinned copy.
    pub fn new(mut points: Vec<[f64; 3]>) -> Self {
        points.shuffle(&mut rand::rngs::StdRng::seed_from_u64(0));
        Self::sampled(points, 1)
    }

    /// As [`Self::new`], for points about 1 apart or more, whose errors have these `variances`, or none. The order
    /// comes from their places, so one more point leaves the thinned copies, and all that is fitted to them, much the same.
    pub fn by_place(points: Vec<[f64; 3]>, variances: &[f32]) -> Self {
        let key = |(k, [x, y, _]): (usize, &[f64; 3])| {
            (chain(chain(0, (x + 0.5) as u32), (y + 0.5) as u32), k as u32)
        };
        let mut order: Vec<(u32, u32)> = points.par_iter().enumerate().map(key).collect();
        order.par_sort_unstable();
        let mean = variances.iter().map(|v| f64::from(*v)).sum::<f64>() / variances.len() as f64;
        let noisiness =
            order.iter().filter_map(|(_, k)| Some((f64::from(*variances.get(*k as usize)?) / mean) as f32));
        let noisiness = if mean > 0.0 { noisiness.collect() } else { Vec::new() };
        Self { noisiness, ..Self::sampled(order.iter().map(|(_, k)| points[*k as usize]).collect(), 1) }
    }

    /// `points` as they come. [`Neighbourhoods::sequential`](super::Neighbourhoods::sequential) cannot use it.
    pub fn in_order(points: Vec<[f64; 3]>) -> Self {
        let step = (points.len() / 255) | 1;
        Self::sampled(points, step)
    }

    /// Measures the spacing at every `step`-th point.
    fn sampled(points: Vec<[f64; 3]>, step: usize) -> Self {
        let nearest = Nearest::new(&points);
        // A disc that reaches the k-th neighbour holds k points' ground.
        let k = 9.min(points.len());
        let mut found = Vec::new();
        let mut areas: Vec<f64> = (points.iter().step_by(step).take(255))
            .map(|p| {
                nearest.find([p[0], p[1]], k, |_| true, &mut found);
                found[k - 1].0 * std::f64::consts::PI / (k - 1).max(1) as f64
            })
            .filter(|area| *area > 0.0)
            .collect();
        areas.sort_by(f64::total_cmp);
        let spacing = areas.get(areas.len() / 2).map_or(1.0, |area| area.sqrt());
        Self { points, noisiness: Vec::new(), nearest, spacing, barrier: None, on_contours: false }
    }

    /// Whether a point's miss of what `neighbour` predicts says anything of the roughness.
    pub fn tells(&self, neighbour: u32, point: u32) -> bool {
        !self.on_contours || self.points[neighbour as usize][2] != self.points[point as usize][2]
    }

    pub fn place(&self, point: u32) -> [f64; 2] {
        [0, 1].map(|axis| self.points[point as usize][axis])
    }

    /// Fills `found` as [`Nearest::find`] does round `point`, from an `index` of some of the cloud. Those that a
    /// barrier hides are passed over, since a step across one says nothing of the roughness. There may be too few.
    pub fn visible(
        &self,
        index: &Nearest,
        point: u32,
        count: usize,
        allow: impl Fn(u32) -> bool,
        found: &mut Vec<(f64, u32)>,
    ) {
        let at = self.place(point);
        index.find(at, count, &allow, found);
        let hides = |k: u32| self.barrier.as_ref().is_some_and(|between| between(at, self.place(k)));
        if found.iter().any(|(_, k)| hides(*k)) {
            index.find(at, 3 * count, &allow, found);
            found.retain(|(_, k)| !hides(*k));
            found.truncate(count);
        }
    }
}
