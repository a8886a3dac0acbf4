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

mod covariance;
mod curve;
mod data;
mod field;
mod system;

pub use covariance::{Covariance, Model};
pub use field::Field;

use crate::{Error, Result};
use curve::Curve;
use system::Prior;

/// The most points in one system, whose matrix then takes 512 MiB.
pub(crate) const MAX_NEIGHBOURS: usize = 8192;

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
}

impl Kriging {
    /// Ordinary Kriging with this covariance.
    pub fn new(covariance: Covariance) -> Self {
        Self { covariance, drift: Drift::Constant }
    }

    /// Chooses simple, ordinary or universal Kriging.
    pub fn with_drift(self, drift: Drift) -> Self {
        Self { drift, ..self }
    }

    fn prior(&self) -> Result<Prior> {
        let Covariance { model, sill, nugget, .. } = self.covariance;
        match self.drift {
            Drift::Known(_) if model == Model::Power => {
                Err(Error::usage("the power model has no mean to know")
                    .help("drop the mean, or choose another model"))
            }
            Drift::Known(mean) if !mean.is_finite() => {
                Err(Error::usage(format!("the mean cannot be {mean}")).help("give a finite number"))
            }
            drift => {
                Ok(Prior { curve: Curve::new(&self.covariance.shape()), drift, nugget: nugget / sill, sill })
            }
        }
    }
}

impl Prior {
    fn warn_of(&self, added_nugget: f64) {
        if added_nugget > 0.0 {
            let nugget = added_nugget * self.sill;
            log::warn!("the Kriging equations are nearly singular: a nugget of {nugget:.1e} was added");
        }
    }
}
