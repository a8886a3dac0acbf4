//! Covariance models, with the parameters that R gstat gives them (Stam and Fiume 1991, section 2.2).

use crate::{Error, Result};
use glam::{DMat3, DVec3};

/// The shape of a variogram γ, at a distance h. `r` is h / range.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Model {
    /// sill (1 - exp(-r²)): very smooth
    Gaussian,
    /// sill (1 - exp(-r)): rough
    Exponential,
    /// sill (1.5 r - 0.5 r³), and the sill past the range: rough
    Spherical,
    /// sill (1 - 2 (r/2)^ν K_ν(r) / Γ(ν)): any smoothness ν
    Matern,
    /// sill h^range: a fractal, whose "range" is its exponent 2H
    Power,
}

/// The least and greatest Matérn smoothness.
pub(super) const SMOOTHNESS: [f64; 2] = [0.05, 10.0];

/// How alike a field's values are, by the step between them.
#[derive(Debug, Clone, PartialEq)]
pub struct Covariance {
    pub(super) model: Model,
    pub(super) sill: f64,
    pub(super) range: f64,
    pub(super) smoothness: f64,
    pub(super) nugget: f64,
    /// Takes the ellipsoid of equal correlation to a sphere.
    pub(super) stretch: DMat3,
}

pub(super) fn checked(name: &str, value: f64, valid: bool, rule: &str) -> Result<f64> {
    if valid && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::usage(format!("the {name} cannot be {value}")).help(format!("it must be {rule}")))
    }
}

impl Covariance {
    /// An isotropic model with no nugget. `sill` is the partial sill: the variance without the nugget.
    pub fn new(model: Model, sill: f64, range: f64) -> Result<Self> {
        let range = match model {
            Model::Power => {
                let rule = "above 0 and below 2: in the power model the range is the exponent";
                checked("range", range, range > 0.0 && range < 2.0, rule)?
            }
            _ => checked("range", range, range > 0.0, "above 0")?,
        };
        let sill = checked("sill", sill, sill > 0.0, "above 0")?;
        Ok(Self { sill, range, ..Self::unit(model) })
    }

    pub(super) fn unit(model: Model) -> Self {
        Self { model, sill: 1.0, range: 1.0, smoothness: 0.5, nugget: 0.0, stretch: DMat3::IDENTITY }
    }

    /// Adds `nugget` to the variogram at every distance but zero.
    pub fn with_nugget(self, nugget: f64) -> Result<Self> {
        Ok(Self { nugget: checked("nugget", nugget, nugget >= 0.0, "0 or more")?, ..self })
    }

    /// Sets the Matérn model's ν (gstat's `kappa`), from 0.05 to 10. The default, 0.5, is the exponential model.
    pub fn with_smoothness(self, nu: f64) -> Result<Self> {
        let [least, most] = SMOOTHNESS;
        let rule = format!("from {least} to {most}");
        Ok(Self { smoothness: checked("smoothness", nu, (least..=most).contains(&nu), &rule)?, ..self })
    }

    /// Keeps the range along `azimuth`, in degrees clockwise from north, and shortens it across by `ratio`.
    /// A ratio and its inverse mean the same.
    pub fn with_anisotropy(self, azimuth: f64, ratio: f64) -> Result<Self> {
        let (sin, cos) = checked("azimuth", azimuth, true, "a number of degrees")?.to_radians().sin_cos();
        let ratio = checked("anisotropy ratio", ratio, (1e-3..=1e3).contains(&ratio), "from 0.001 to 1000")?;
        let across = ratio.min(1.0 / ratio);
        self.with_axes([[across * cos, -across * sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
    }

    /// Makes correlation equal over the ellipsoid with these three semi-axes, in units of the range.
    pub fn with_axes(self, axes: [[f64; 3]; 3]) -> Result<Self> {
        let matrix = DMat3::from_cols_array_2d(&axes);
        let volume: f64 = axes.iter().map(|&axis| DVec3::from(axis).length()).product();
        if matrix.determinant().abs() > 1e-9 * volume {
            Ok(Self { stretch: matrix.inverse(), ..self })
        } else {
            Err(Error::usage(format!("the axes {axes:?} span no ellipsoid"))
                .help("give three finite axes that do not lie in one plane"))
        }
    }

    /// The variogram's shape.
    pub fn model(&self) -> Model {
        self.model
    }

    /// The partial sill.
    pub fn sill(&self) -> f64 {
        self.sill
    }

    /// The range along the longest axis; for [`Model::Power`], the exponent.
    pub fn range(&self) -> f64 {
        self.range
    }

    /// The nugget.
    pub fn nugget(&self) -> f64 {
        self.nugget
    }

    /// The Matérn model's ν.
    pub fn smoothness(&self) -> f64 {
        self.smoothness
    }

    /// Takes a step to the space where the model is isotropic and its range is 1.
    pub(crate) fn metric(&self) -> DMat3 {
        if self.model == Model::Power { self.stretch } else { self.stretch * self.range.recip() }
    }

    /// The variogram with a sill of 1 and no nugget, by squared distance under [`Self::metric`].
    pub(super) fn shape(&self) -> Box<dyn Fn(f64) -> f64 + Sync> {
        let half_exponent = self.range / 2.0;
        match self.model {
            Model::Gaussian => Box::new(|q| -(-q).exp_m1()),
            Model::Exponential => Box::new(|q| -(-q.sqrt()).exp_m1()),
            Model::Spherical => Box::new(|q| if q < 1.0 { q.sqrt() * (1.5 - 0.5 * q) } else { 1.0 }),
            Model::Matern => Box::new(matern(self.smoothness)),
            Model::Power => Box::new(move |q| q.powf(half_exponent)),
        }
    }
}

/// The Matérn variogram as a mixture of Gaussian ones: the mean of 1 - exp(-q / 4t) over t ~ Gamma(ν).
///
/// Unlike 1 - correlation, this keeps its digits at short distances. In ln t the trapezoid rule is exact to rounding.
fn matern(nu: f64) -> impl Fn(f64) -> f64 {
    const STEP: f64 = 0.2;
    let logs = || (0..400).map(|k| 4.6 - STEP * f64::from(k));
    let rates: Vec<f64> = logs().map(|u| 0.25 * (-u).exp()).collect();
    let weights: Vec<f64> = logs().map(|u| (nu * u - u.exp()).exp()).collect();
    // The weight of each node and all after it. Past the last, the weights form a geometric series.
    let mut rest = vec![weights[weights.len() - 1] / (nu * STEP).exp_m1(); weights.len() + 1];
    for k in (0..weights.len()).rev() {
        rest[k] = rest[k + 1] + weights[k];
    }
    move |q| {
        let rising = rates.partition_point(|rate| q * rate < 38.0);
        let term = |(rate, weight): (&f64, &f64)| match q * rate {
            x if x < 1e-3 => weight * x * (1.0 - x * (0.5 - x * (1.0 / 6.0 - x * (1.0 / 24.0 - x / 120.0)))),
            x => -weight * (-x).exp_m1(),
        };
        (rates[..rising].iter().zip(&weights).map(term).sum::<f64>() + rest[rising]) / rest[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matern_equals_its_closed_forms_and_a_bessel_value() {
        for r in [1e-7f64, 1e-3, 0.1, 1.0, 3.0, 20.0, 500.0] {
            let exponential = -(-r).exp_m1();
            assert!((matern(0.5)(r * r) / exponential - 1.0).abs() < 1e-13, "{r}");
            assert!((matern(2.5)(r * r) - 1.0 + (1.0 + r + r * r / 3.0) * (-r).exp()).abs() < 1e-14, "{r}");
        }
        // K₁(1), from Abramowitz and Stegun.
        assert!((1.0 - matern(1.0)(1.0) - 0.601_907_230_197_234_6).abs() < 1e-14);
    }

    #[test]
    fn the_range_holds_along_the_azimuth_and_shrinks_across_it() {
        for ratio in [0.25, 4.0] {
            let model = Covariance::new(Model::Spherical, 1.0, 10.0).unwrap();
            let metric = model.with_anisotropy(30.0, ratio).unwrap().metric();
            let (sin, cos) = 30f64.to_radians().sin_cos();
            assert!(((metric * DVec3::new(sin, cos, 0.0)).length() - 0.1).abs() < 1e-15);
            assert!(((metric * DVec3::new(cos, -sin, 0.0)).length() - 0.4).abs() < 1e-15);
        }
    }

    #[test]
    fn parameters_out_of_range_are_refused() {
        assert!(Covariance::new(Model::Power, 1.0, 2.0).unwrap_err().advice().unwrap().contains("exponent"));
        assert!(Covariance::new(Model::Gaussian, f64::NAN, 1.0).is_err());
        let model = || Covariance::new(Model::Matern, 1.0, 1.0).unwrap();
        assert!(model().with_nugget(-1.0).is_err() && model().with_smoothness(0.0).is_err());
        assert!(model().with_axes([[1.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 0.0, 1.0]]).is_err());
    }
}
