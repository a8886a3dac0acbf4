//! The height of fractional Brownian motion at one site, given its neighbours': Kriging with γ = r^2H / 2.

use super::net::NO_PARENT;
use super::sites::Sites;
use crate::roughness::Nearest;
use glam::{DMat2, DVec2};

const NEIGHBOURS: usize = 12;
/// Keeps the slope across neighbours that lie in a line at 0.
const RIDGE: f64 = 1e-10;
/// The χ², with two degrees of freedom, past which neighbours slope by more than chance.
const SIGNIFICANT: f64 = 10.0;

/// Finds the sites that one depends on.
pub(super) struct Search(Nearest);

impl Search {
    /// Among the first `count` of `sites`.
    pub fn new(sites: &Sites, count: usize) -> Self {
        let places: Vec<_> = sites.all[..count].iter().map(|site| [site.at.x, site.at.y, 0.0]).collect();
        Self(Nearest::new(&places))
    }

    /// The nearest that are `known` and, unless `blind`, in sight. Of `around`, those in sight are among them:
    /// beside a contour or a ship's track, the nearest alone would all lie on one side.
    pub fn near(
        &self,
        sites: &Sites,
        site: usize,
        around: &[u32],
        blind: bool,
        known: impl Fn(u32) -> bool,
    ) -> Vec<u32> {
        let (own, mut found) = (sites.all[site], Vec::with_capacity(NEIGHBOURS));
        let seen = |k: &u32| blind || !sites.barriers.separate(own.probe, sites.all[*k as usize].probe);
        let around = around
            .iter()
            .filter(|vertex| **vertex != NO_PARENT)
            .flat_map(|vertex| sites.of(*vertex as usize))
            .map(|k| k as u32);
        let mut chosen = Vec::with_capacity(NEIGHBOURS);
        for count in [NEIGHBOURS, 8 * NEIGHBOURS, 64 * NEIGHBOURS] {
            self.0.find(own.at.into(), count, &known, &mut found);
            for k in around.clone().chain(found.iter().map(|(_, k)| *k)) {
                if chosen.len() < NEIGHBOURS && !chosen.contains(&k) && seen(&k) {
                    chosen.push(k);
                }
            }
            if found.len() < count || 3 * chosen.len() >= 2 * NEIGHBOURS {
                break;
            }
        }
        chosen
    }
}

/// All that the places decide. Heights count from the first neighbour's, and variances are for σ = 1.
pub(super) struct Stencil {
    pub near: Vec<u32>,
    /// For each later neighbour, K⁻¹ times the covariances with the site, times x, and times y.
    weights: [[f64; 3]; NEIGHBOURS - 1],
    /// What the neighbours tell of a slope: Xᵀ K⁻¹ X.
    information: DMat2,
    /// The run over which the weights fail to carry a slope.
    shortfall: DVec2,
    pub variance: f64,
}

impl Stencil {
    /// `near` is not empty.
    pub fn new(sites: &Sites, site: usize, near: Vec<u32>, hurst: f64) -> Self {
        let (origin, count) = (sites.all[near[0] as usize].at, near.len() - 1);
        let gamma = |step: DVec2| 0.5 * step.length_squared().powf(hurst);
        let target = sites.all[site].at - origin;
        let from_origin = gamma(target);
        // For each later neighbour, the step from the first one, and γ over that step.
        let mut steps = [DVec2::ZERO; NEIGHBOURS - 1];
        let mut first = [0.0; NEIGHBOURS - 1];
        // L, where L Lᵀ = K, and the inverse of its diagonal.
        let mut lower = [[0.0; NEIGHBOURS - 1]; NEIGHBOURS - 1];
        let mut inverse = [0.0; NEIGHBOURS - 1];
        let mut weights = [[0.0; 3]; NEIGHBOURS - 1];
        let (mut information, mut shortfall, mut variance) = (DMat2::ZERO, target, 2.0 * from_origin);
        // Cholesky's factor, a row at a time, with the forward substitution.
        for i in 0..count {
            steps[i] = sites.all[near[i + 1] as usize].at - origin;
            first[i] = gamma(steps[i]);
            let mut row = [first[i] + from_origin - gamma(steps[i] - target), steps[i].x, steps[i].y];
            let mut pivot = 2.0 * first[i];
            for j in 0..i {
                let shared: f64 = (0..j).map(|k| lower[i][k] * lower[j][k]).sum();
                lower[i][j] = (first[i] + first[j] - gamma(steps[i] - steps[j]) - shared) * inverse[j];
                pivot -= lower[i][j] * lower[i][j];
                row = [0, 1, 2].map(|k| row[k] - lower[i][j] * weights[j][k]);
            }
            // A neighbour that the others already settle is left out.
            inverse[i] = if pivot > 1e-10 * first[i] { pivot.sqrt().recip() } else { 0.0 };
            weights[i] = row.map(|v| v * inverse[i]);
            let (own, run) = (weights[i][0], DVec2::new(weights[i][1], weights[i][2]));
            information += DMat2::from_cols(run * run.x, run * run.y);
            (shortfall, variance) = (shortfall - own * run, variance - own * own);
        }
        // The back substitution.
        for i in (0..count).rev() {
            let later = |k: usize| (i + 1..count).map(|j| lower[j][i] * weights[j][k]).sum::<f64>();
            weights[i] = [0, 1, 2].map(|k| (weights[i][k] - later(k)) * inverse[i]);
        }
        Self { near, weights, information, shortfall, variance: variance.max(0.0) }
    }

    /// The height with no slope allowed for, and Xᵀ K⁻¹ z.
    fn sums(&self, sites: &Sites) -> (f64, DVec2) {
        let base = sites.all[self.near[0] as usize].z;
        self.near[1..].iter().zip(&self.weights).fold(
            (base, DVec2::ZERO),
            |(level, tilt), (k, [own, x, y])| {
                let rise = sites.all[*k as usize].z - base;
                (level + own * rise, tilt + DVec2::new(*x, *y) * rise)
            },
        )
    }

    /// The inverse of the information, with `ridge` times its trace added.
    fn solve(&self, ridge: f64, vector: DVec2) -> DVec2 {
        let trace = self.information.x_axis.x + self.information.y_axis.y;
        let scaled = self.information * trace.recip() + DMat2::IDENTITY * (ridge + RIDGE);
        if trace > 0.0 { scaled.inverse() * vector / trace } else { DVec2::ZERO }
    }

    /// The expected height. A slope is carried on as far as it exceeds what a fractal of this `sigma` has by chance.
    pub fn mean(&self, sites: &Sites, sigma: f64) -> f64 {
        let (level, tilt) = self.sums(sites);
        // The further it would be carried, the surer it must be.
        let leverage = self.shortfall.dot(self.solve(0.0, self.shortfall)) / self.variance.max(1e-100);
        let excess = tilt.dot(self.solve(0.0, tilt)) - SIGNIFICANT * sigma * sigma * (1.0 + leverage);
        let significant = excess > 1e-12 * sigma * sigma;
        level + if significant { self.shortfall.dot(self.solve(sigma * sigma / excess, tilt)) } else { 0.0 }
    }

    /// The expected height and its variance, if the ground may have any slope.
    pub fn on_any_slope(&self, sites: &Sites) -> [f64; 2] {
        let ((level, tilt), carried) = (self.sums(sites), self.solve(0.0, self.shortfall));
        [level + carried.dot(tilt), self.variance + carried.dot(self.shortfall)]
    }
}
