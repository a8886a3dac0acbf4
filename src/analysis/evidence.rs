//! The likelihood of a cloud under a structure function, from its finest scale to its coarsest.
//!
//! The cloud's first few points lie far apart, so they say much about the slope of the log-log plot. They have too few
//! neighbours before them for Vecchia's form, and get their exact likelihood instead.

use super::ground::outer;
use crate::roughness::{Anisotropy, Cloud, Neighbourhoods, Structure};
use faer::{Mat, Side};
use glam::{DMat2, DVec2, DVec3};

const NEIGHBOURS: usize = 16;
/// The most halvings that are used: in a large cloud, the scales from its spacing to eight times that.
const HALVINGS: u32 = 6;
/// The fewest and most points that get the exact likelihood.
const HEAD: [usize; 2] = [48, 128];
/// The likelihood of a tilt that is no part of the fractal, over the most that a fractal could give it.
const FOREIGN_TILT: f64 = 0.02;

pub(super) struct Evidence {
    pub near: Neighbourhoods,
    anisotropy: Anisotropy,
    /// The first points as steps from the very first, with x and y in spacings. Empty in a large cloud.
    head: Vec<DVec3>,
    /// The slope that was taken out of the cloud, per spacing.
    tilt: DVec2,
}

/// Minus twice the log-likelihood, at the likeliest multiplier of the structure function.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    pub deviance: f64,
    pub scale: f64,
}

impl Evidence {
    /// Takes at most `targets` points from each halving of `cloud`, whose plane had this `slope`.
    pub fn new(cloud: &Cloud, slope: [f64; 2], targets: usize, anisotropy: Anisotropy) -> Self {
        let halvings = (cloud.points.len() / HEAD[0]).max(2).ilog2().min(HALVINGS);
        let mut near = Neighbourhoods::sequential(cloud, NEIGHBOURS, 0..halvings, targets);
        if anisotropy.ratio() > 1.0 {
            near.stretch(anisotropy);
        }
        let first =
            Some(&cloud.points[..cloud.points.len() >> halvings]).filter(|first| first.len() <= HEAD[1]);
        let unit = DVec3::new(cloud.spacing, cloud.spacing, 1.0);
        let step = |p: &[f64; 3]| (DVec3::from(*p) - DVec3::from(cloud.points[0])) / unit;
        let mut head: Vec<DVec3> = first.unwrap_or_default().iter().skip(1).map(step).collect();
        // Points on a line fix no plane.
        let moments: DMat2 = head.iter().map(|p| outer(p.truncate())).sum();
        if moments.determinant() <= 1e-6 * (moments.x_axis.x + moments.y_axis.y).powi(2) {
            head.clear();
        }
        Self { near, anisotropy, head, tilt: DVec2::from(slope) * cloud.spacing }
    }

    pub fn weigh(&self, structure: &Structure, nugget: f64) -> Verdict {
        let mut score = self.near.score(structure, nugget);
        let Some((whitened, logs)) = self.whiten(structure, nugget) else {
            return Verdict { deviance: score.deviance(), scale: score.scale() };
        };
        // The restricted likelihood of the head: all but its plane.
        let precision: DMat2 = whitened.iter().map(|p| outer(p.truncate())).sum();
        let slope = precision.inverse() * whitened.iter().map(|p| p.truncate() * p.z).sum::<DVec2>();
        score.count += whitened.len() as f64 - 2.0;
        score.squares += whitened.iter().map(|p| (p.z - slope.dot(p.truncate())).powi(2)).sum::<f64>();
        score.logs += logs + precision.determinant().ln();
        // The plane counts as far as a fractal can explain it: a hillside must not make the ground seem smooth.
        let u = (slope + self.tilt).dot(precision * (slope + self.tilt)) / (2.0 * score.scale());
        Verdict {
            deviance: score.deviance() - 2.0 * (u * (1.0 - u).exp() + FOREIGN_TILT).ln(),
            scale: score.scale(),
        }
    }

    /// The head times L⁻¹, where L Lᵀ is its covariance, and the logarithm of that covariance's determinant.
    fn whiten(&self, structure: &Structure, nugget: f64) -> Option<(Vec<DVec3>, f64)> {
        if self.head.is_empty() {
            return None;
        }
        let (head, metric) = (&self.head, self.anisotropy.metric());
        let gamma = |step: DVec3| structure.gamma(metric([step.x, step.y]).sqrt()) + nugget;
        let own: Vec<f64> = head.iter().map(|&step| gamma(step)).collect();
        let covariance = Mat::from_fn(head.len(), head.len(), |i, j| match i.cmp(&j) {
            std::cmp::Ordering::Less => 0.0,
            // The excess covers the error of the structure function's table.
            std::cmp::Ordering::Equal => own[i] * (2.0 + 2e-6),
            std::cmp::Ordering::Greater => own[i] + own[j] - gamma(head[i] - head[j]),
        });
        let factor = covariance.llt(Side::Lower).ok()?;
        let mut columns = Mat::from_fn(head.len(), 3, |i, k| head[i][k]);
        factor.L().solve_lower_triangular_in_place(columns.as_mut());
        let whitened = (0..head.len()).map(|i| [0, 1, 2].map(|k| columns[(i, k)]).into()).collect();
        Some((whitened, (0..head.len()).map(|i| 2.0 * factor.L()[(i, i)].ln()).sum()))
    }
}
