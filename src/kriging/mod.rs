//! Kriging: the linear estimate of least error, and that error (Stam and Fiume 1991).
//!
//! ```
//! use orogen::kriging::{Covariance, Kriging, Model};
//!
//! let covariance = Covariance::new(Model::Spherical, 4.0, 100.0)?;
//! let field = Kriging::new(covariance).solve(&[[0.0, 0.0, 0.0, 10.0], [50.0, 0.0, 0.0, 20.0]])?;
//! assert!((field.value([25.0, 0.0, 0.0]) - 15.0).abs() < 1e-9);
//! # Ok::<(), orogen::Error>(())
//! ```

mod blend;
mod covariance;
mod curve;
mod data;
mod dual_sum;
mod field;
mod fit;
mod grid;
mod lattice;
mod partition;
mod system;
#[cfg(test)]
mod tests;
mod tree;

pub use covariance::{Covariance, Model};
pub(crate) use dual_sum::SHADER;
pub use field::Field;
pub(crate) use fit::Given;
pub use grid::Estimate;

use crate::{Context, Error, Result};
use curve::Curve;
use system::Prior;

/// The most points in one system, whose matrix then takes 512 MiB.
const MAX_NEIGHBOURS: usize = 8192;

/// What is known of the field's mean.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Drift {
    /// It is this constant: simple Kriging.
    Known(f64),
    /// It is an unknown constant: ordinary Kriging.
    #[default]
    Constant,
    /// It is an unknown plane: universal Kriging.
    Linear,
    /// It is an unknown polynomial of degree 2: universal Kriging.
    Quadratic,
}

impl Drift {
    /// The number of unknown coefficients, in 3-D.
    fn terms(self) -> usize {
        match self {
            Self::Known(_) => 0,
            Self::Constant => 1,
            Self::Linear => 4,
            Self::Quadratic => 10,
        }
    }
}

/// The settings of a Kriging job.
#[derive(Debug, Clone)]
pub struct Kriging {
    covariance: Covariance,
    drift: Drift,
    neighbours: Option<usize>,
    sigma: f64,
    error: bool,
}

impl Kriging {
    /// Ordinary Kriging with this covariance.
    pub fn new(covariance: Covariance) -> Self {
        Self { covariance, drift: Drift::Constant, neighbours: None, sigma: 0.0, error: false }
    }

    /// Chooses simple, ordinary or universal Kriging.
    pub fn with_drift(self, drift: Drift) -> Self {
        Self { drift, ..self }
    }

    /// Puts `count` points, from 16 to 8,192, in each system of a grid or a volume. If there are no more than that,
    /// one system takes them all. By default it does up to 1,000 points.
    pub fn with_neighbours(self, count: usize) -> Result<Self> {
        if !(16..=MAX_NEIGHBOURS).contains(&count) {
            return Err(Error::usage(format!("cannot krige with {count} neighbours"))
                .help(format!("use 16 to {MAX_NEIGHBOURS}")));
        }
        Ok(Self { neighbours: Some(count), ..self })
    }

    /// Sets the standard error of the data that state none. Unlike a nugget, it lets the estimate miss the data.
    pub fn with_sigma(self, sigma: f64) -> Result<Self> {
        Ok(Self { sigma: covariance::checked("standard error", sigma, sigma >= 0.0, "0 or more")?, ..self })
    }

    /// Whether an [`Estimate`] also gets the Kriging error.
    pub fn with_errors(self, error: bool) -> Self {
        Self { error, ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        match self.drift {
            Drift::Known(_) if self.covariance.model == Model::Power => {
                Err(Error::usage("the power model has no mean to know")
                    .help("drop the mean, or choose another model"))
            }
            Drift::Known(mean) if !(-1e12..=1e12).contains(&mean) => {
                Err(Error::usage(format!("the mean cannot be {mean:?}"))
                    .help("give a height, from -1e12 to 1e12"))
            }
            _ => Ok(()),
        }
    }

    fn prior(&self) -> Result<Prior> {
        self.check()?;
        let Covariance { sill, nugget, .. } = self.covariance;
        Ok(Prior { curve: Curve::of(&self.covariance), drift: self.drift, nugget: nugget / sill, sill })
    }
}

/// A typical job for `orogen bench`: 10,000 points onto 513² nodes.
pub(crate) fn bench(context: &Context) -> Result<Vec<f32>> {
    let point = |n: u32| {
        let [x, y] = [0, 1].map(|axis| f64::from(crate::hash::chain(axis + 1, n) >> 8) / f64::from(1 << 15));
        [x, y, 0.0, (x / 40.0).sin() * (y / 25.0).cos()]
    };
    let points: Vec<_> = (0..10_000).map(point).collect();
    let kriging = Kriging::new(Covariance::new(Model::Exponential, 1.0, 100.0)?);
    Ok(kriging.volume(context, &points, [513, 513, 1], [0.0; 3], [1.0; 3])?.values)
}
