//! The flags for Kriging.

use crate::cli::values::numbers;
use crate::job::KrigingSettings;
use crate::kriging::{Drift, Model};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Trend {
    /// Ordinary Kriging
    Constant,
    /// Universal Kriging with a plane
    Linear,
    /// Universal Kriging with a polynomial of degree 2
    Quadratic,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Kriging")]
pub(super) struct KrigingFlags {
    /// The variogram's shape; r is distance / range [default: matern]
    #[arg(long, value_enum, value_name = "MODEL")]
    covariance: Option<Model>,
    /// The range, in the coordinates' unit (metres for degrees); for power, the exponent [default: fitted]
    #[arg(long, allow_negative_numbers = true)]
    range: Option<f64>,
    /// The partial sill. With --range too, nothing is fitted [default: fitted]
    #[arg(long, allow_negative_numbers = true)]
    sill: Option<f64>,
    /// The variogram's jump at the origin [default: fitted, or 0]
    #[arg(long, allow_negative_numbers = true)]
    nugget: Option<f64>,
    /// The Matérn model's ν [default: fitted, or 0.5]
    #[arg(long, visible_alias = "kappa", value_name = "NU", allow_negative_numbers = true)]
    smoothness: Option<f64>,
    /// The long axis, in degrees clockwise from north, and the short range over the long [default: fitted, or 0,1]
    #[arg(long, value_name = "AZIMUTH,RATIO", value_parser = numbers::<2>, allow_hyphen_values = true)]
    anisotropy: Option<[f64; 2]>,
    /// The form of the unknown mean [default: constant]
    #[arg(long, value_enum)]
    drift: Option<Trend>,
    /// The mean height, for simple Kriging
    #[arg(long, value_name = "HEIGHT", conflicts_with = "drift", allow_negative_numbers = true)]
    known_mean: Option<f64>,
    /// Points in each system, 16 to 8192 [default: all up to 1000, else 80]
    #[arg(long, value_name = "N")]
    neighbours: Option<usize>,
}

impl KrigingFlags {
    pub fn settings(&self) -> KrigingSettings {
        let Self { covariance, range, sill, nugget, smoothness, anisotropy, neighbours, .. } = *self;
        let drift = self.drift.map(|trend| match trend {
            Trend::Constant => Drift::Constant,
            Trend::Linear => Drift::Linear,
            Trend::Quadratic => Drift::Quadratic,
        });
        let drift = drift.or(self.known_mean.map(Drift::Known));
        KrigingSettings { covariance, range, sill, nugget, smoothness, anisotropy, drift, neighbours }
    }
}
