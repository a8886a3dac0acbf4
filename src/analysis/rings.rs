//! Height differences by distance, for Pentland's and Yokoya's estimators (Arakawa and Krotkov 1996, section 2.4).
//!
//! The paper visits all N² pairs. So does this for a random 1,500 of the points, which gives the long distances.
//! The short ones come from near neighbours in ever denser copies of the cloud.

use crate::roughness::{Cloud, Nearest};
use rayon::prelude::*;

/// Among this many points, every pair counts.
const ALL_PAIRS: usize = 1500;
/// In each denser copy, this many points are paired with this many neighbours.
const TARGETS: usize = 4096;
const NEIGHBOURS: usize = 21;
const RINGS_AN_OCTAVE: f64 = 4.0;
/// The rings span this many octaves, up to the cloud's diameter.
const OCTAVES: usize = 32;

/// The pairs of points that are about one distance apart.
#[derive(Debug, Clone, Copy, serde::Serialize)]
#[non_exhaustive]
pub struct Ring {
    /// The pairs' mean distance.
    pub distance: f64,
    /// The mean absolute difference in height: Yokoya's statistic.
    pub mean: f64,
    /// The standard deviation of the difference in height: Pentland's statistic.
    pub deviation: f64,
    /// The number of pairs.
    pub pairs: usize,
}

/// For each ring, the sums of distance, |Δz| and Δz², and the count: the paper's A, B and C.
struct Counters {
    sums: Vec<[f64; 4]>,
    diameter: f64,
    slope: [f64; 2],
}

impl Counters {
    fn add(&mut self, p: &[f64; 3], q: &[f64; 3]) {
        let [x, y, z] = [0, 1, 2].map(|k| p[k] - q[k]);
        let (distance, rise) = ((x * x + y * y).sqrt(), (z + self.slope[0] * x + self.slope[1] * y).abs());
        let ring = (f64::from(((self.diameter / distance) as f32).log2()) * RINGS_AN_OCTAVE) as usize;
        if let Some(sums) = self.sums.get_mut(ring) {
            *sums = [sums[0] + distance, sums[1] + rise, sums[2] + rise * rise, sums[3] + 1.0];
        }
    }
}

/// The rings that have enough pairs to trust, shortest first. `slope` is added back to the cloud's heights.
pub(super) fn rings(cloud: &Cloud, slope: [f64; 2]) -> Vec<Ring> {
    let few = &cloud.points[..cloud.points.len().min(ALL_PAIRS)];
    let size = crate::geo::Bounds::of(few.iter().map(|p| [p[0], p[1]])).size();
    let diameter = size[0].hypot(size[1]);
    let sizes: Vec<usize> =
        std::iter::successors(Some(cloud.points.len()), |n| (*n > ALL_PAIRS).then_some(n / 4)).collect();
    let count = |&size: &usize| {
        let mut counters =
            Counters { sums: vec![[0.0; 4]; OCTAVES * RINGS_AN_OCTAVE as usize], diameter, slope };
        if size <= ALL_PAIRS {
            few.iter().enumerate().for_each(|(k, p)| few[..k].iter().for_each(|q| counters.add(p, q)));
            return counters.sums;
        }
        let (points, mut found) = (&cloud.points[..size], Vec::new());
        let thinned = (size < cloud.points.len()).then(|| Nearest::new(points));
        for p in points.iter().take(TARGETS) {
            thinned.as_ref().unwrap_or(&cloud.nearest).find([p[0], p[1]], NEIGHBOURS, |_| true, &mut found);
            found.iter().for_each(|&(_, k)| counters.add(p, &points[k as usize]));
        }
        counters.sums
    };
    let parts: Vec<_> = sizes.par_iter().map(count).collect();
    let ring = |k: usize| {
        let [distance, rise, square, pairs] =
            [0, 1, 2, 3].map(|n| parts.iter().map(|sums| sums[k][n]).sum::<f64>());
        Ring {
            distance: distance / pairs,
            mean: rise / pairs,
            deviation: (square / pairs).sqrt(),
            pairs: pairs as usize,
        }
    };
    let trusted = |least: usize, first: usize| -> Vec<Ring> {
        (first..parts[0].len())
            .rev()
            .map(ring)
            .filter(|ring| ring.pairs >= least && ring.mean > 0.0)
            .collect()
    };
    // The fewest pairs and the first ring, strictest first. Ring 8 is at a quarter of the diameter: past that, the
    // pairs see the same few hills over and over.
    let choices = [(200, 8), (30, 6), (5, 4)].map(|(least, first)| trusted(least, first));
    choices.into_iter().find(|rings| rings.len() >= 6).unwrap_or_else(|| trusted(1, 0))
}
