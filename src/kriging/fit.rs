//! Fitting a covariance to data, by the nearest-neighbour likelihood that measures roughness.

use super::{Covariance, Model};
use crate::Result;
use crate::analysis::ground::{self, Unit};
use crate::geo::Samples;
use crate::roughness::{Anisotropy, Cloud, Neighbourhoods, Structure, fit_anisotropy, minimise};

const NEIGHBOURS: usize = 16;
/// The data are halved this many times, and each scale gives this many points.
const HALVINGS: u32 = 5;
const TARGETS: usize = 512;
/// The fall in deviance that a nugget must earn: an idle one gives it about once in 100 times.
const NUGGET_EVIDENCE: f64 = 5.4;

/// What the user has settled of a covariance. The rest is fitted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Given {
    pub model: Model,
    pub sill: Option<f64>,
    pub range: Option<f64>,
    pub nugget: Option<f64>,
    pub smoothness: Option<f64>,
    /// Azimuth and ratio.
    pub anisotropy: Option<[f64; 2]>,
    /// Whether the drift has a slope, which is then no part of the covariance.
    pub sloping: bool,
    /// The standard error of the data that state none.
    pub sigma: f64,
}

impl Covariance {
    /// The likeliest covariance of this shape for `samples`. It has a nugget or anisotropy only if they show one.
    pub fn fit(samples: &Samples, model: Model) -> Result<Self> {
        let (sill, range, nugget, smoothness, anisotropy) = Default::default();
        Given { model, sill, range, nugget, smoothness, anisotropy, sloping: false, sigma: 0.0 }
            .settle(samples)?
            .covariance()
    }
}

/// A trial covariance, with distances in the cloud's spacing.
struct Trial {
    structure: Structure,
    /// The nugget and the data's errors, over the variogram at 1.
    noise: f64,
    deviance: f64,
    settled: Given,
}

impl Given {
    /// Whether nothing is left to fit: as in gstat, a sill and a range make a whole model.
    pub fn is_whole(&self) -> bool {
        self.sill.is_some() && self.range.is_some()
    }

    /// The covariance with defaults for all that is not given. This checks what is given.
    pub fn covariance(&self) -> Result<Covariance> {
        let [azimuth, ratio] = self.anisotropy.unwrap_or([0.0, 1.0]);
        Covariance::new(self.model, self.sill.unwrap_or(1.0), self.range.unwrap_or(1.0))?
            .with_nugget(self.nugget.unwrap_or(0.0))?
            .with_smoothness(self.smoothness.unwrap_or(0.5))?
            .with_anisotropy(azimuth, ratio)
    }

    /// Fills in what is not given.
    pub fn settle(mut self, samples: &Samples) -> Result<Self> {
        self.covariance()?;
        if self.is_whole() {
            return Ok(self);
        }
        let mut points = ground::points(samples, Unit::Range);
        if self.sloping {
            ground::remove_plane(&mut points);
        }
        if points.iter().all(|point| point[2] == points[0][2]) {
            // Level data have no variance, and any model gives the same answer.
            return Ok(Self { sill: self.sill.or(Some(1e-30)), range: self.range.or(Some(1.0)), ..self });
        }
        let errors = self.error_variance(samples, points.len());
        let cloud = Cloud::new(points);
        let mut near = Neighbourhoods::sequential(&cloud, NEIGHBOURS, 0..HALVINGS, TARGETS);
        if let Some([azimuth, ratio]) = self.anisotropy {
            let (sin, cos) = (180.0 - 2.0 * azimuth).to_radians().sin_cos();
            near.stretch(Anisotropy([cos, sin].map(|part| part * ratio.ln().abs())));
        }
        let exact = |given: Self| Self { nugget: given.nugget.or(Some(0.0)), ..given };
        let mut best = exact(self).likeliest(&near, &cloud, errors);
        if self.nugget.is_none() {
            let noisy = self.likeliest(&near, &cloud, errors);
            if noisy.deviance < best.deviance - NUGGET_EVIDENCE {
                best = noisy;
            } else {
                self = exact(self);
            }
        }
        if self.anisotropy.is_none() && self.sill.is_none() && self.range.is_none() {
            let found = fit_anisotropy(&mut near, &best.structure, best.noise);
            if found.ratio() > 1.0 {
                self.anisotropy = Some([ground::azimuth(found), found.ratio().recip()]);
                best = self.likeliest(&near, &cloud, errors);
            }
        }
        Ok(best.settled)
    }

    /// The mean variance of the errors that `samples` and `sigma` state for `count` points.
    fn error_variance(&self, samples: &Samples, count: usize) -> f64 {
        let stated = samples.sigmas.iter().map(|&sigma| f64::from(sigma).powi(2)).filter(|v| v.is_finite());
        let others = count.saturating_sub(stated.clone().count());
        (stated.sum::<f64>() + self.sigma.powi(2) * others as f64) / count as f64
    }

    /// `errors` is the mean variance of the data's stated errors.
    fn likeliest(&self, near: &Neighbourhoods, cloud: &Cloud, errors: f64) -> Trial {
        // The likelihood's anisotropy keeps areas, while a range lies along the long axis.
        let unit = cloud.spacing * self.anisotropy.map_or(1.0, |[_, ratio]| ratio.max(1.0 / ratio).sqrt());
        let trial = |x| self.trial(near, unit, errors, x);
        trial(minimise([0.0; 3], 0.7, 0.05, |x| trial(x).deviance))
    }

    /// The trial whose range, noise and smoothness are `x`: logarithms, from 0 for typical ground.
    fn trial(&self, near: &Neighbourhoods, unit: f64, errors: f64, x: [f64; 3]) -> Trial {
        let smoothness = self.smoothness.unwrap_or(x[2].exp().clamp(0.1, 2.5));
        let range = self.range.unwrap_or(match self.model {
            Model::Power => (2.0 / (1.0 + 0.5 * (-x[0]).exp())).clamp(0.02, 1.98),
            _ => 3.0 * unit * x[0].clamp(-4.0, 6.0).exp(),
        });
        let covariance = Covariance { range, smoothness, ..Covariance::unit(self.model) };
        let shape = covariance.shape();
        let step = if self.model == Model::Power { unit } else { unit / range };
        let at_one = shape(step * step);
        let structure = match self.model {
            Model::Matern => Structure::matern(smoothness, range / unit),
            _ => Structure::from_fn(|r| shape((r * step).powi(2)) / at_one),
        };

        // `scale` is the variogram at `unit`. Unless what is given fixes it, the likelihood gives it in closed form.
        let free = 0.03 * x[1].clamp(-14.0, 9.0).exp();
        let (noise, scale) =
            match (self.sill.map(|sill| sill * at_one), self.nugget.map(|nugget| nugget + errors)) {
                (Some(scale), Some(fixed)) => (fixed / scale, Some(scale)),
                (Some(scale), None) => (errors / scale + free, Some(scale)),
                (None, Some(0.0)) => (0.0, None),
                (None, Some(fixed)) => (free, Some(fixed / free)),
                (None, None) => (free, None),
            };
        let score = near.score(&structure, noise);
        let scale = scale.unwrap_or(score.scale()).max(1e-30);
        // A weak pull to typical ground settles what few points cannot.
        let surprise = (x[0] / 3.0).powi(2) + (x[1] / 8.0).powi(2) + (x[2] / 0.7).powi(2);
        let settled = Self {
            sill: self.sill.or(Some(scale / at_one)),
            range: Some(range),
            nugget: self.nugget.or(Some((noise * scale - errors).max(0.0))),
            smoothness: Some(smoothness),
            ..*self
        };
        Trial { structure, noise, deviance: score.deviance_at(scale) + surprise, settled }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::exact::{Sampler, scatter};

    #[test]
    fn a_known_covariance_is_recovered_with_its_nugget_and_anisotropy() {
        let places = scatter(1200, 140, 5);
        for (model, range, nugget, ratio) in [
            (Model::Matern, 12.0, 0.0, 1.0),
            (Model::Exponential, 15.0, 0.0, 0.4),
            (Model::Gaussian, 15.0, 0.5, 0.5),
            (Model::Spherical, 30.0, 2.0, 1.0),
            (Model::Power, 1.2, 0.0, 0.5),
        ] {
            let truth = Covariance::new(model, 9.0, range).unwrap().with_smoothness(1.3).unwrap();
            let truth = truth.with_nugget(nugget).unwrap().with_anisotropy(60.0, ratio).unwrap();
            let variogram = |c: &Covariance| {
                let (c, shape) = (c.clone(), c.shape());
                move |[x, y]: [f64; 2]| {
                    c.nugget + c.sill * shape((c.metric() * glam::dvec3(x, y, 0.0)).length_squared())
                }
            };
            let samples = Samples::from_points(Sampler::new(&places, variogram(&truth)).draw(1));
            let fitted = Covariance::fit(&samples, model).unwrap();
            assert_eq!(fitted.nugget > 0.0, nugget > 0.0, "{fitted:?}");
            for step in [[3.0, 2.0], [-2.0, 3.0], [0.0, 6.0]] {
                let ratio = variogram(&fitted)(step) / variogram(&truth)(step);
                assert!((0.75..1.3).contains(&ratio), "{ratio} at {step:?}: {fitted:?}");
            }
        }
    }

    #[test]
    fn the_fewest_points_still_get_a_model() {
        let points = [[0.0, 0.0, 1.0], [1.0, 0.0, 3.0], [2.0, 0.0, 2.0], [2.0, 0.0, 2.5]];
        for count in 1..=4 {
            let fitted =
                Covariance::fit(&Samples::from_points(points[..count].into()), Model::Matern).unwrap();
            assert_eq!(fitted.sill > 0.01, count > 1, "{fitted:?}");
        }
    }
}
