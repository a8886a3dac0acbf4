//! Gaussian fields with exactly a given variogram, from a Cholesky factor: the truth that estimators are tested on.

use faer::{Col, Mat, Side};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng, rngs::StdRng};

/// `count` random nodes of a lattice with `side` nodes a side.
pub(crate) fn scatter(count: usize, side: usize, seed: u64) -> Vec<[f64; 2]> {
    let mut nodes: Vec<usize> = (0..side * side).collect();
    nodes.shuffle(&mut StdRng::seed_from_u64(seed));
    nodes[..count].iter().map(|n| [(n % side) as f64, (n / side) as f64]).collect()
}

/// Independent draws from N(0, 1).
pub(crate) fn normals(seed: u64) -> impl FnMut() -> f64 {
    let mut random = StdRng::seed_from_u64(seed);
    move || {
        (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt()
            * (std::f64::consts::TAU * random.random::<f64>()).cos()
    }
}

pub(crate) struct Sampler {
    places: Vec<[f64; 2]>,
    lower: Mat<f64>,
}

impl Sampler {
    /// The field that has `variogram` at every step but zero, and is 0 at the first place.
    pub fn new(places: &[[f64; 2]], variogram: impl Fn([f64; 2]) -> f64) -> Self {
        let gamma = |i: usize, j: usize| {
            if i == j { 0.0 } else { variogram([0, 1].map(|k| places[i][k] - places[j][k])) }
        };
        let (n, first): (usize, Vec<f64>) =
            (places.len() - 1, (1..places.len()).map(|i| gamma(i, 0)).collect());
        let covariance =
            Mat::from_fn(n, n, |i, j| if i < j { 0.0 } else { first[i] + first[j] - gamma(i + 1, j + 1) });
        Self { places: places.into(), lower: covariance.llt(Side::Lower).unwrap().L().to_owned() }
    }

    /// Fractional Brownian motion whose heights differ by 1 (root mean square) at a distance of 1.
    pub fn fbm(places: &[[f64; 2]], dimension: f64) -> Self {
        Self::new(places, |[x, y]| 0.5 * (x * x + y * y).powf(3.0 - dimension))
    }

    pub fn draw(&self, seed: u64) -> Vec<[f64; 3]> {
        let mut normal = normals(seed);
        let heights = &self.lower * Col::from_fn(self.lower.ncols(), |_| normal());
        self.places
            .iter()
            .zip([&0.0].into_iter().chain(heights.iter()))
            .map(|(&[x, y], &z)| [x, y, z])
            .collect()
    }
}
