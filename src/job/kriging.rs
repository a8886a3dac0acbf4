//! The method of Kriging.

use crate::geo::{Grid, Raster, Samples};
use crate::kriging::{Drift, Given, Kriging, Model};
use crate::{Context, Error, Result};
use serde_json::{Value, json};
use std::borrow::Cow;

/// The covariance model, as R gstat means its terms. What is not given is fitted.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct KrigingSettings {
    /// The variogram's shape. The default is Matérn's.
    pub covariance: Option<Model>,
    /// The range, in the coordinates' unit or for degrees in metres; for a power law, the exponent.
    pub range: Option<f64>,
    /// The partial sill. With a range too, nothing is fitted.
    pub sill: Option<f64>,
    /// The variogram's jump at the origin.
    pub nugget: Option<f64>,
    /// The Matérn model's ν.
    pub smoothness: Option<f64>,
    /// The long axis, in degrees clockwise from north, and the short range over the long.
    pub anisotropy: Option<[f64; 2]>,
    /// What is known of the mean. The default is an unknown constant.
    pub drift: Option<Drift>,
    /// The points in each system, from 16 to 8192. The default is all up to 1000, and else 80.
    pub neighbours: Option<usize>,
}

impl KrigingSettings {
    /// Whether any of these was given.
    pub(super) fn any(&self) -> bool {
        *self != Self::default()
    }

    /// Fails now on a value that would fail later.
    pub(super) fn check(&self) -> Result<()> {
        if self.smoothness.is_some() && self.covariance.is_some_and(|model| model != Model::Matern) {
            return Err(Error::usage("only the Matérn model has a smoothness")
                .help("use --covariance matern, or drop --smoothness"));
        }
        self.kriging(&self.given(0.0))?.check()
    }

    fn given(&self, sigma: f64) -> Given {
        let Self { sill, range, nugget, smoothness, anisotropy, .. } = *self;
        let sloping = matches!(self.drift, Some(Drift::Linear | Drift::Quadratic));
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
        let kriging = Kriging::new(given.covariance()?)
            .with_drift(self.drift.unwrap_or_default())
            .with_sigma(given.sigma)?;
        self.neighbours.map_or(Ok(kriging.clone()), |count| kriging.with_neighbours(count))
    }

    /// The prediction, its error if wanted, and the model for the report. `sigma` is for data that state no error.
    pub(super) fn run(
        &self,
        context: &Context,
        samples: &Samples,
        grid: &Grid,
        sigma: Option<f64>,
        want_std: bool,
    ) -> Result<(Raster, Option<Raster>, Value)> {
        self.check()?;
        let mut screened = samples.screened(sigma);
        // A model that the user gives says how noisy the data are.
        if let Cow::Owned(screened) = &mut screened
            && (self.nugget.is_some() || self.given(0.0).is_whole())
        {
            let sound = (0..samples.points.len()).filter(|k| samples.verdict(*k).fault.is_none());
            screened.sigmas = sound.map(|k| samples.stated_error(k, sigma) as f32).collect();
        }
        let sigma = sigma.filter(|sigma| *sigma > samples.rounding || !samples.points.is_empty());
        let (samples, asked) = (&*screened, self.given(sigma.unwrap_or(0.0)));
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
