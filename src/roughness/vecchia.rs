//! Predicting points from their nearest neighbours: Vecchia's likelihood, and leave-one-out residuals.
//!
//! Only differences from the nearest neighbour are used, so the mean need not be known, or exist.

use super::robust::{outlier_bound, trust};
use super::{Anisotropy, Cloud, Nearest, Structure};
use crate::simd::vectorised;
use rayon::prelude::*;
use std::ops::Range;

/// Neighbourhoods are solved this many at a time, one in each vector lane.
const LANES: usize = 8;
type Lanes = [f64; LANES];

/// A point that sees fewer neighbours than this is not predicted, unless none sees more.
const FEWEST_SEEN: usize = 4;
/// The neighbours that show how crowded a point is.
const AREA_NEIGHBOURS: usize = 4;
/// The variance of the error of a neighbour that is missing, which gives it no weight.
const UNKNOWN: f64 = 1e9;

/// x, y and height from the point that is predicted, and the noisiness, which is NaN for a missing neighbour.
type Member = [f64; 4];

/// Points, each with the neighbours that predict it.
pub(crate) struct Neighbourhoods {
    /// Neighbours in each, and the point itself.
    size: usize,
    /// Each neighbourhood, nearest neighbour first and its point last, relative to that point.
    members: Vec<Member>,
    /// The table place of every pair of members, in batches.
    places: Vec<Lanes>,
    unit: f64,
    /// How many of them come from each halving, in order.
    pub counts: Vec<usize>,
    /// The cloud's number of each one's point.
    pub targets: Vec<u32>,
    /// Multiplies each one's residual, or is empty.
    trust: Vec<f64>,
    /// What each counts for in a score, or is empty.
    pub weights: Vec<f64>,
}

/// A point's height less its prediction, and the variance that the structure function gives that.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Prediction {
    pub residual: f64,
    pub variance: f64,
}

impl Prediction {
    /// The size of the residual, in standard deviations of the structure function.
    pub fn surprise(&self) -> f64 {
        self.residual.abs() / self.variance.sqrt()
    }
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
                let targets: Vec<u32> = targets.map(|k| k as u32).collect();
                gather(cloud, index, &targets, neighbours, |k, at| k < at && cloud.tells(k, at))
            })
            .collect();
        let counts = scales.iter().map(|(targets, _)| targets.len()).collect();
        let (targets, members): (Vec<_>, Vec<_>) = scales.into_iter().unzip();
        let gathered = (targets.concat(), members.concat());
        Self { counts, ..Self::new(gathered, neighbours + 1, cloud.spacing, Anisotropy::default()) }
    }

    /// Each of `targets` is predicted from the `neighbours` nearest of all the other points.
    pub fn leave_one_out(cloud: &Cloud, neighbours: usize, targets: &[u32], anisotropy: Anisotropy) -> Self {
        Self::among(cloud, neighbours, targets, anisotropy, |_, _| true)
    }

    /// As [`Self::leave_one_out`], from the points for which `allow(point, target)` holds.
    pub fn among(
        cloud: &Cloud,
        neighbours: usize,
        targets: &[u32],
        anisotropy: Anisotropy,
        allow: impl Fn(u32, u32) -> bool + Sync,
    ) -> Self {
        let neighbours = neighbours.min(cloud.points.len().saturating_sub(1));
        let targets = if neighbours == 0 { &[] } else { targets };
        let gathered = gather(cloud, &cloud.nearest, targets, neighbours, |k, at| k != at && allow(k, at));
        Self::new(gathered, neighbours.max(1) + 1, cloud.spacing, anisotropy)
    }

    /// A height of 0 at each of `places` is predicted from the `neighbours` nearest points.
    pub fn at_places(cloud: &Cloud, neighbours: usize, places: &[[f64; 2]], anisotropy: Anisotropy) -> Self {
        let (neighbours, mut members, mut found) =
            (neighbours.min(cloud.points.len()), Vec::new(), Vec::new());
        for &[x, y] in places {
            cloud.nearest.find([x, y], neighbours, |_| true, &mut found);
            let near = found.iter().map(|(_, k)| cloud.points[*k as usize]);
            members.extend(near.map(|p| [p[0] - x, p[1] - y, p[2], 1.0]).chain([[0.0; 4]]));
        }
        Self::new((Vec::new(), members), neighbours + 1, cloud.spacing, anisotropy)
    }

    fn new(
        (targets, members): (Vec<u32>, Vec<Member>),
        size: usize,
        unit: f64,
        anisotropy: Anisotropy,
    ) -> Self {
        let counts = vec![targets.len()];
        let mut all = Self {
            size,
            members,
            places: Vec::new(),
            unit,
            counts,
            targets,
            trust: Vec::new(),
            weights: Vec::new(),
        };
        all.stretch(anisotropy);
        all
    }

    /// From now on, shrinks the residuals that stand far out from the others of their halving under this model, as
    /// the weights of Student's t do. So one pad, pair or cliff cannot set the roughness of the rest.
    pub fn distrust_outliers(&mut self, structure: &Structure, nugget: f64) {
        let surprises: Vec<f64> = self.predict(structure, nugget).iter().map(Prediction::surprise).collect();
        let mut rest = &surprises[..];
        for own in self.counts.iter().filter_map(|count| rest.split_off(..*count)) {
            let bound = outlier_bound(own.iter().copied());
            self.trust.extend(own.iter().map(|surprise| trust(*surprise, bound)));
        }
    }

    /// From now on, each counts in a score as the area that it has to itself, beside the others of its halving.
    pub fn decluster(&mut self) {
        let areas: Vec<f64> = self.areas().collect();
        let mut rest = &areas[..];
        for own in self.counts.iter().filter_map(|count| rest.split_off(..*count)) {
            let most = super::quantile(own.iter().copied(), 0.9).max(1e-300);
            let weight = |area: &f64| (area / most).clamp(1e-3, 1.0);
            let mean = own.iter().map(weight).sum::<f64>() / own.len() as f64;
            self.weights.extend(own.iter().map(|area| weight(area) / mean));
        }
    }

    pub fn count(&self) -> usize {
        self.members.len() / self.size
    }

    /// The area that each one's point has to itself, in squared spacings.
    pub fn areas(&self) -> impl Iterator<Item = f64> {
        self.members.chunks(self.size).map(|members| {
            let nearest = &members[..AREA_NEIGHBOURS.min(self.size - 1)];
            let furthest = nearest.iter().map(|[x, y, ..]| x * x + y * y).fold(0.0, f64::max);
            std::f64::consts::PI * furthest / (nearest.len() as f64 * self.unit * self.unit)
        })
    }

    fn pairs(&self) -> usize {
        self.size * (self.size - 1) / 2
    }

    /// Measures all distances anew, under `anisotropy`.
    pub fn stretch(&mut self, anisotropy: Anisotropy) {
        let (size, pairs, metric, unit) = (self.size, self.pairs(), anisotropy.metric(), self.unit.powi(-2));
        self.places.resize(self.count().div_ceil(LANES) * pairs, [1.0; LANES]);
        let batches = self.places.par_chunks_mut(pairs).zip(self.members.par_chunks(size * LANES));
        batches.for_each_init(
            || vec![[[0.0; LANES]; 2]; size],
            |points, (places, batch)| {
                for (lane, members) in batch.chunks(size).enumerate() {
                    for ([x, y], member) in points.iter_mut().zip(members) {
                        (x[lane], y[lane]) = (member[0], member[1]);
                    }
                }
                vectorised(
                    #[inline(always)]
                    || {
                        for (a, p) in points.iter().enumerate() {
                            for (q, place) in points[..a].iter().zip(&mut places[(a * a - a) / 2..]) {
                                *place = std::array::from_fn(|k| {
                                    metric([p[0][k] - q[0][k], p[1][k] - q[1][k]]) * unit
                                });
                            }
                        }
                        places
                            .as_flattened_mut()
                            .iter_mut()
                            .for_each(|place| *place = Structure::place(*place));
                    },
                );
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
        all.iter_mut().zip(&self.trust).for_each(|(prediction, trust)| prediction.residual *= trust);
        all
    }

    pub fn score(&self, structure: &Structure, nugget: f64) -> Score {
        let all = self.predict(structure, nugget);
        let weighted = || all.iter().zip(self.weights.iter().chain(std::iter::repeat(&1.0)));
        Score {
            count: all.len() as f64,
            squares: weighted().map(|(p, weight)| weight * p.residual * p.residual / p.variance).sum(),
            logs: weighted().map(|(p, weight)| weight * p.variance.ln()).sum(),
        }
    }
}

/// Those of `targets` that see enough neighbours, and the members of their neighbourhoods.
fn gather(
    cloud: &Cloud,
    index: &Nearest,
    targets: &[u32],
    neighbours: usize,
    allow: impl Fn(u32, u32) -> bool + Sync,
) -> (Vec<u32>, Vec<Member>) {
    let size = neighbours + 1;
    let mut members = vec![[0.0, 0.0, 0.0, f64::NAN]; targets.len() * size];
    members.par_chunks_mut(size).zip(targets).for_each_init(Vec::new, |found, (members, &target)| {
        let member = |k: u32| {
            let ([x, y, z], own) = (cloud.points[k as usize], cloud.points[target as usize]);
            [
                x - own[0],
                y - own[1],
                z - own[2],
                cloud.noisiness.get(k as usize).map_or(1.0, |own| f64::from(*own)),
            ]
        };
        cloud.visible(index, target, neighbours, |k| allow(k, target), found);
        members.iter_mut().zip(found.iter()).for_each(|(slot, (_, k))| *slot = member(*k));
        members[neighbours] = member(target);
    });
    let sees = |members: &[Member], count: usize| !members[count - 1][3].is_nan();
    let enough = FEWEST_SEEN.min(neighbours).max(1);
    if members.chunks(size).all(|members| sees(members, enough)) {
        return (targets.to_vec(), members);
    }
    let enough = if members.chunks(size).any(|members| sees(members, enough)) { enough } else { 1 };
    let kept = || targets.iter().zip(members.chunks(size)).filter(|(_, members)| sees(members, enough));
    (kept().map(|(target, _)| *target).collect(), kept().flat_map(|(_, members)| members).copied().collect())
}

/// An LDLᵀ factorisation of the differences' covariance, with their heights as one more row.
/// The last pivot is the point's variance, and what is left of its height is the residual.
#[inline(always)]
fn solve(
    size: usize,
    matrix: &mut [Lanes],
    places: &[Lanes],
    members: &[Member],
    structure: &Structure,
    nugget: f64,
) -> [Lanes; 2] {
    // Keeps near-duplicates and very smooth models from making a pivot zero.
    const JITTER: f64 = 1e-7;
    let n = size - 1;
    // The last row holds half of each member's noise, until it gets the heights.
    for a in 0..size {
        matrix[n * size + a] = [nugget / 2.0; LANES];
        for (lane, members) in members.chunks(size).enumerate() {
            matrix[n * size + a][lane] = (members[a][3] * nugget).min(UNKNOWN) / 2.0;
        }
    }
    for a in 0..n {
        for b in 0..=a {
            let (own, other) = (matrix[n * size + a + 1], matrix[n * size + b]);
            let gammas = structure.at_places(places[a * (a + 1) / 2 + b]);
            matrix[a * size + b] = std::array::from_fn(|lane| gammas[lane] + (own[lane] + other[lane]));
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
