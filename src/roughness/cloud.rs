//! Points on the ground, with their errors and what hides them from each other.

use super::Nearest;
use crate::hash::chain;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rayon::prelude::*;

/// Whether a cliff or a ridge runs between two places.
pub(crate) type Barrier = std::sync::Arc<dyn Fn([f64; 2], [f64; 2]) -> bool + Send + Sync>;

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
        let order = sort_hashes(points.par_iter().enumerate().map(key).collect());
        let mean = variances.iter().map(|v| f64::from(*v)).sum::<f64>() / variances.len() as f64;
        let noisiness =
            order.iter().filter_map(|(_, k)| Some((f64::from(*variances.get(*k as usize)?) / mean) as f32));
        let noisiness = if mean > 0.0 { noisiness.collect() } else { Vec::new() };
        Self { noisiness, ..Self::sampled(order.par_iter().map(|(_, k)| points[*k as usize]).collect(), 1) }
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

    /// The same with its points in the order of its index, where neighbours share the cache.
    pub fn tidied(&self) -> Self {
        let order = || self.nearest.order().map(|k| k as usize);
        Self {
            points: order().map(|k| self.points[k]).collect(),
            noisiness: order().map_while(|k| self.noisiness.get(k).copied()).collect(),
            nearest: self.nearest.renumbered(),
            barrier: self.barrier.clone(),
            ..*self
        }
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

/// A radix sort of `pairs` by their first numbers. Equal ones stay in order.
fn sort_hashes(mut pairs: Vec<(u32, u32)>) -> Vec<(u32, u32)> {
    const BITS: u32 = 11;
    let mut spare = vec![(0, 0); pairs.len()];
    for shift in (0..u32::BITS).step_by(BITS as usize) {
        let (digit, mut starts) = (|hash: u32| (hash >> shift) as usize % (1 << BITS), [0u32; 1 << BITS]);
        pairs.iter().for_each(|(hash, _)| starts[digit(*hash)] += 1);
        starts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for pair in &pairs {
            let next = &mut starts[digit(pair.0)];
            spare[*next as usize] = *pair;
            *next += 1;
        }
        std::mem::swap(&mut pairs, &mut spare);
    }
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_sort_as_any_pairs_do() {
        let mut pairs = Vec::from_iter((0..9000).map(|k| (chain(1, k % 7000), k)));
        let sorted = sort_hashes(pairs.clone());
        pairs.sort_unstable();
        assert_eq!(sorted, pairs);
    }
}
