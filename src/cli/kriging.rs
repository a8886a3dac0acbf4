//! The flags for Kriging.

use super::files::values::numbers;
use crate::geo::{Grid, Raster, Samples};
use crate::kriging::{Drift, Given, Kriging, Model};
use crate::{Context, Error, Result};
use serde_json::{Value, json};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Trend {
    /// Ordinary Kriging
    Constant,
    /// Universal Kriging with a plane
    Linear,
    /// Universal Kriging with a polynomial of degree 2
    Quadratic,
}

#[derive(clap::Args, Default, PartialEq)]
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
    /// Whether any of these flags was given.
    pub fn any(&self) -> bool {
        *self != Self::default()
    }

    /// Fails now on a value that would fail later.
    pub fn check(&self) -> Result<()> {
        if self.smoothness.is_some() && self.covariance.is_some_and(|model| model != Model::Matern) {
            return Err(Error::usage("only the Matérn model has a smoothness")
                .help("use --covariance matern, or drop --smoothness"));
        }
        self.kriging(&self.given(0.0))?.check()
    }

    fn given(&self, sigma: f64) -> Given {
        let Self { sill, range, nugget, smoothness, anisotropy, .. } = *self;
        let sloping = self.drift.is_some_and(|trend| trend != Trend::Constant);
        Given {
            model: self.covariance.unwrap_or(Model::Matern),
            sill,
            range,
            nugget,
            smoothness,
            anisotropy,
            sloping,
            sigma,
        }
    }

    fn kriging(&self, given: &Given) -> Result<Kriging> {
        let drift = match self.drift {
            Some(Trend::Linear) => Drift::Linear,
            Some(Trend::Quadratic) => Drift::Quadratic,
            Some(Trend::Constant) | None => self.known_mean.map_or(Drift::Constant, Drift::Known),
        };
        let kriging = Kriging::new(given.covariance()?).with_drift(drift).with_sigma(given.sigma)?;
        self.neighbours.map_or(Ok(kriging.clone()), |count| kriging.with_neighbours(count))
    }

    /// The prediction, its error if wanted, and the model for the report. `sigma` is for data that state no error.
    pub fn run(
        &self,
        context: &Context,
        samples: &Samples,
        grid: &Grid,
        sigma: f64,
        want_std: bool,
    ) -> Result<(Raster, Option<Raster>, Value)> {
        self.check()?;
        let asked = self.given(sigma);
        let given = {
            let _stage = context.stage("fit")?;
            asked.settle(samples)?
        };
        let covariance = given.covariance()?;
        let [azimuth, ratio] = given.anisotropy.unwrap_or([0.0, 1.0]);
        let estimate = self.kriging(&given)?.with_errors(want_std).grid(context, samples, grid)?;
        let model = json!({
            "covariance": covariance.model(),
            "sill": covariance.sill(),
            "range": covariance.range(),
            "nugget": covariance.nugget(),
            "smoothness": (covariance.model() == Model::Matern).then(|| covariance.smoothness()),
            "anisotropy": { "azimuth": azimuth, "ratio": ratio.max(1.0 / ratio) },
            "fitted": !asked.is_whole(),
            "added_nugget": estimate.added_nugget,
            "systems": estimate.systems,
        });
        let errors = estimate.errors.map(|errors| Raster::new(grid.clone(), errors)).transpose()?;
        Ok((Raster::new(grid.clone(), estimate.values)?, errors, model))
    }
}
