//! Predicting points from their nearest neighbours: Vecchia's likelihood, and leave-one-out residuals.
//!
//! Only differences from the nearest neighbour are used, so the mean need not be known, or exist.

use super::{Anisotropy, Cloud, Nearest, Structure};
use crate::simd::vectorised;
use rayon::prelude::*;
use std::ops::Range;

/// Neighbourhoods are solved this many at a time, one in each vector lane.
const LANES: usize = 8;
type Lanes = [f64; LANES];

/// Points, each with the neighbours that predict it.
pub(crate) struct Neighbourhoods {
    /// Neighbours in each, and the point itself.
    size: usize,
    /// Each neighbourhood, nearest neighbour first and its point last, relative to that point.
    members: Vec<[f64; 3]>,
    /// The table place of every pair of members, in batches.
    places: Vec<Lanes>,
    unit: f64,
    /// How many of them come from each halving, in order.
    pub counts: Vec<usize>,
}

/// A point's height less its prediction, and the variance that the structure function gives that.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Prediction {
    pub residual: f64,
    pub variance: f64,
}

/// The sums that a Gaussian likelihood needs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Score {
    pub count: f64,
    pub squares: f64,
    pub logs: f64,
}

impl Score {
    /// The likeliest multiplier of the structure function and its nugget.
    pub fn scale(&self) -> f64 {
        self.squares / self.count.max(1.0)
    }

    /// Minus twice the log-likelihood at the multiplier `scale`, less a constant.
    pub fn deviance_at(&self, scale: f64) -> f64 {
        self.logs + self.count * scale.ln() + self.squares / scale
    }

    /// The deviance at the likeliest multiplier.
    pub fn deviance(&self) -> f64 {
        self.deviance_at(self.scale().max(1e-300))
    }
}

impl Neighbourhoods {
    /// Vecchia's order: each point is predicted from the `neighbours` nearest among those before it.
    ///
    /// Each halving of the cloud is a coarser scale. From each of the `halvings` (0 is the densest) at most `most`
    /// points are taken. With `0..64` and `usize::MAX` this is the likelihood of the whole cloud.
    /// Distances are in the cloud's spacing.
    pub fn sequential(cloud: &Cloud, neighbours: usize, halvings: Range<u32>, most: usize) -> Self {
        let (points, neighbours) = (&cloud.points, neighbours.min(cloud.points.len() / 2).max(1));
        let scales: Vec<_> = (halvings.into_par_iter())
            .map(|halving| {
                let end = points.len().checked_shr(halving).unwrap_or(0);
                let targets = (end / 2).max(neighbours).max(end.saturating_sub(most))..end;
                let thinned = (halving > 0).then(|| Nearest::new(&points[..end]));
                let index = thinned.as_ref().unwrap_or(&cloud.nearest);
                let mut found = Vec::new();
                let (clear, hidden): (Vec<u32>, Vec<u32>) = targets.map(|k| k as u32).partition(|&at| {
                    let [x, y, _] = points[at as usize];
                    cloud.barrier.is_none() || {
                        index.find([x, y], neighbours, |k| k < at, &mut found);
                        cloud.sees(at, &found)
                    }
                });
                [clear, hidden].map(|targets| gather(points, index, &targets, neighbours, |k, at| k < at))
            })
            .collect();
        let [mut members, hidden] =
            [0, 1].map(|k| scales.iter().flat_map(|scale| &scale[k]).copied().collect::<Vec<_>>());
        // Steps across barriers are better than nothing.
        if members.len() < 4 * (neighbours + 1) {
            members.extend(hidden);
        }
        let counts = scales.iter().map(|[clear, _]| clear.len() / (neighbours + 1)).collect();
        Self { counts, ..Self::new(members, neighbours + 1, cloud.spacing, Anisotropy::default()) }
    }

    /// Each of `targets` is predicted from the `neighbours` nearest of all the other points.
    pub fn leave_one_out(cloud: &Cloud, neighbours: usize, targets: &[u32], anisotropy: Anisotropy) -> Self {
        let neighbours = neighbours.min(cloud.points.len().saturating_sub(1));
        let targets = if neighbours == 0 { &[] } else { targets };
        let members = gather(&cloud.points, &cloud.nearest, targets, neighbours, |k, at| k != at);
        Self::new(members, neighbours.max(1) + 1, cloud.spacing, anisotropy)
    }

    fn new(members: Vec<[f64; 3]>, size: usize, unit: f64, anisotropy: Anisotropy) -> Self {
        let mut all = Self { size, members, places: Vec::new(), unit, counts: Vec::new() };
        all.stretch(anisotropy);
        all
    }

    pub fn count(&self) -> usize {
        self.members.len() / self.size
    }

    fn pairs(&self) -> usize {
        self.size * (self.size - 1) / 2
    }

    /// Measures all distances anew, under `anisotropy`.
    pub fn stretch(&mut self, anisotropy: Anisotropy) {
        let (size, pairs, metric, unit) = (self.size, self.pairs(), anisotropy.metric(), self.unit.powi(-2));
        self.places.resize(self.count().div_ceil(LANES) * pairs, [1.0; LANES]);
        self.places.par_chunks_mut(pairs).zip(self.members.par_chunks(size * LANES)).for_each(
            |(places, batch)| {
                for (lane, members) in batch.chunks(size).enumerate() {
                    for (a, p) in members.iter().enumerate().skip(1) {
                        for (q, place) in members[..a].iter().zip(&mut places[a * (a - 1) / 2..]) {
                            place[lane] = Structure::place(metric([p[0] - q[0], p[1] - q[1]]) * unit);
                        }
                    }
                }
            },
        );
    }

    /// Every point's prediction. `nugget` is the variance of the noise, in the units of `structure`.
    pub fn predict(&self, structure: &Structure, nugget: f64) -> Vec<Prediction> {
        let mut all = vec![Prediction { residual: 0.0, variance: 0.0 }; self.count()];
        let batches = self.places.par_chunks(self.pairs()).zip(self.members.par_chunks(self.size * LANES));
        all.par_chunks_mut(LANES).zip(batches).for_each_init(Vec::new, |matrix, (out, (places, members))| {
            matrix.resize(self.size * self.size, [0.0; LANES]);
            let [residual, variance] = vectorised(
                #[inline(always)]
                || solve(self.size, matrix, places, members, structure, nugget),
            );
            for (lane, prediction) in out.iter_mut().enumerate() {
                *prediction = Prediction { residual: residual[lane], variance: variance[lane] };
            }
        });
        all
    }

    pub fn score(&self, structure: &Structure, nugget: f64) -> Score {
        let all = self.predict(structure, nugget);
        Score {
            count: all.len() as f64,
            squares: all.iter().map(|p| p.residual * p.residual / p.variance).sum(),
            logs: all.iter().map(|p| p.variance.ln()).sum(),
        }
    }
}

fn gather(
    points: &[[f64; 3]],
    index: &Nearest,
    targets: &[u32],
    neighbours: usize,
    allow: impl Fn(u32, u32) -> bool + Sync,
) -> Vec<[f64; 3]> {
    let mut members = vec![[0.0; 3]; targets.len() * (neighbours + 1)];
    members.par_chunks_mut(neighbours + 1).zip(targets).for_each_init(
        Vec::new,
        |found, (members, &target)| {
            let p = points[target as usize];
            index.find([p[0], p[1]], neighbours, |k| allow(k, target), found);
            for (member, (_, k)) in members.iter_mut().zip(found.iter()) {
                *member = [0, 1, 2].map(|axis| points[*k as usize][axis] - p[axis]);
            }
        },
    );
    members
}

/// An LDLᵀ factorisation of the differences' covariance, with their heights as one more row.
/// The last pivot is the point's variance, and what is left of its height is the residual.
#[inline(always)]
fn solve(
    size: usize,
    matrix: &mut [Lanes],
    places: &[Lanes],
    members: &[[f64; 3]],
    structure: &Structure,
    nugget: f64,
) -> [Lanes; 2] {
    // Keeps near-duplicates and very smooth models from making a pivot zero.
    const JITTER: f64 = 1e-7;
    let n = size - 1;
    for a in 0..n {
        for b in 0..=a {
            for lane in 0..LANES {
                matrix[a * size + b][lane] = structure.at_place(places[a * (a + 1) / 2 + b][lane]) + nugget;
            }
        }
    }
    // Row a holds γ to the first member, then to members 1..=a. Turn it into covariances, and keep that
    // first column in the spare last one.
    for a in 0..n {
        matrix[a * size + n] = matrix[a * size];
        let own = matrix[a * size + n];
        for b in 0..a {
            let (other, between) = (matrix[b * size + n], matrix[a * size + b + 1]);
            matrix[a * size + b] = std::array::from_fn(|lane| own[lane] + other[lane] - between[lane]);
        }
        matrix[a * size + a] = own.map(|gamma| gamma * (2.0 + JITTER));
        matrix[n * size + a] = [0.0; LANES];
        for (lane, members) in members.chunks(size).enumerate() {
            matrix[n * size + a][lane] = members[a + 1][2] - members[0][2];
        }
    }
    for k in 0..n {
        let (pivot, floor) = (matrix[k * size + k], matrix[k * size + n]);
        let pivot: Lanes = std::array::from_fn(|lane| pivot[lane].abs().max(floor[lane] * JITTER));
        matrix[k * size + k] = pivot;
        let inverse = pivot.map(|value| 1.0 / value);
        for b in k + 1..n {
            let factor: Lanes = std::array::from_fn(|lane| matrix[b * size + k][lane] * inverse[lane]);
            for a in b..=n {
                let (entry, column) = (matrix[a * size + b], matrix[a * size + k]);
                matrix[a * size + b] = std::array::from_fn(|lane| entry[lane] - column[lane] * factor[lane]);
            }
        }
    }
    [matrix[n * size + n - 1], matrix[(n - 1) * size + n - 1]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brownian_motion_on_a_line_is_predicted_by_its_bridge() {
        let cloud = Cloud::new(
            [(0.0, 9.0), (1.0, 2.0), (2.0, 7.0), (5.0, 6.0), (7.0, 1.0)].map(|(x, z)| [x, 0.0, z]).into(),
        );
        let target = cloud.points.iter().position(|p| p[0] == 2.0).unwrap() as u32;
        let near = Neighbourhoods::leave_one_out(&cloud, 16, &[target], Anisotropy::default());
        let Prediction { residual, variance } = near.predict(&Structure::power(0.5), 0.0)[0];
        assert!((residual - 4.0).abs() < 1e-4, "{residual}");
        assert!((variance * cloud.spacing - 2.0 * 0.75).abs() < 1e-4, "{variance}");
    }
}
