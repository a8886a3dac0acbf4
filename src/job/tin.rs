//! The settings of a fractal triangulation.

use super::surface::SurfaceSettings;
use crate::tin::{MAX_VERTICES, Options, Rule};
use crate::{Error, Result};

/// What only a TIN takes.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct TinSettings {
    /// How many vertices to add to the data's. The default is one for four cells, and a raster is refined to each cell.
    pub points: Option<usize>,
    /// How a new vertex gets its height.
    pub rule: Option<Rule>,
    /// The standard deviation of the difference in height over a metre. By default it is measured.
    pub sigma: Option<f64>,
}

impl TinSettings {
    pub(super) fn options(&self, surface: &SurfaceSettings) -> Result<Options> {
        Error::unless(
            "--tin-sigma",
            self.sigma,
            |sigma| (0.0..=1e12).contains(sigma),
            "give a height from 0 up",
        )?;
        Error::unless(
            "--points",
            self.points,
            |count| *count <= MAX_VERTICES,
            &format!("give at most {MAX_VERTICES}"),
        )?;
        let ((dimension, roughness), rule) = (surface.for_tin()?, self.rule.unwrap_or_default());
        Ok(Options { points: self.points, dimension, sigma: self.sigma, roughness, rule, seed: surface.seed })
    }
}
