//! A chosen distribution of values, by a map that keeps their order (Lewis, section 5).

use super::lattice::Table;
use super::radial::Curve;
use crate::{Error, Result};
use std::f64::consts::SQRT_2;

/// The map covers this many standard deviations on each side of the mean, and is level beyond.
pub(super) const REACH: f32 = 4.5;

/// A distribution of values. The named ones have mean 0 and variance 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Histogram(Form);

#[derive(Debug, Clone, PartialEq)]
enum Form {
    Uniform,
    Gaussian,
    Exponential,
    Quantiles(Curve),
}

impl Histogram {
    /// All values between -sqrt(3) and sqrt(3) are equally likely.
    pub fn uniform() -> Self {
        Self(Form::Uniform)
    }

    /// The normal distribution, which the noises by themselves only approach.
    pub fn gaussian() -> Self {
        Self(Form::Gaussian)
    }

    /// An exponential distribution from -1 up: wide lows and sharp peaks.
    pub fn exponential() -> Self {
        Self(Form::Exponential)
    }

    /// The distribution of `values`, in their own unit. They may be a sample, or evenly spaced quantiles.
    pub fn like(values: &[f64]) -> Result<Self> {
        if values.len() < 2 || !values.iter().all(|value| value.abs() < 1e30) {
            return Err(Error::new("a histogram needs at least two values, all finite"));
        }
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let last = (sorted.len() - 1) as f64;
        Ok(Self(Form::Quantiles(Curve(
            sorted.iter().enumerate().map(|(k, v)| [k as f64 / last, *v]).collect(),
        ))))
    }

    /// The built-in histogram called `name`.
    pub(crate) fn named(name: &str) -> Option<Self> {
        match name {
            "uniform" => Some(Self::uniform()),
            "gaussian" => Some(Self::gaussian()),
            "exponential" => Some(Self::exponential()),
            _ => None,
        }
    }

    fn quantile(&self, share: f64) -> f64 {
        match &self.0 {
            Form::Uniform => 12f64.sqrt() * (share - 0.5),
            Form::Gaussian => (1..48).fold(0.0, |x, k| {
                let step = 8.0 * 0.5f64.powi(k);
                if 0.5 * libm::erfc(-x / SQRT_2) < share { x + step } else { x - step }
            }),
            Form::Exponential => -libm::log(1.0 - share) - 1.0,
            Form::Quantiles(curve) => curve.at(share),
        }
    }

    /// The map from a noise of which `sample` is typical to this distribution.
    pub(super) fn map_from(&self, mut sample: Vec<f32>) -> Table {
        sample.sort_by(f32::total_cmp);
        Table::new(|x| {
            let value = (2.0 * x as f32 - 1.0) * REACH;
            let below = sample.partition_point(|v| *v < value);
            self.quantile((below as f64 + 0.5) / (sample.len() + 1) as f64)
        })
    }
}
