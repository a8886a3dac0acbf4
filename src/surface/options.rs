//! What a user can ask of a terrain. Ranges are checked here, once.

use crate::geo::Raster;
use crate::geo::screening::Steps;
use crate::geo::shaping::Shaping;
use crate::{Error, Result};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// How the gaps between the data are filled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// A constrained fractal: the spline, and random detail as rough as the data.
    #[default]
    Gibbs,
    /// The smooth spline alone.
    Spline,
}

/// What draws the detail of [`Method::Gibbs`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DetailKind {
    /// A Gaussian fractal, as rough as the data
    #[default]
    Fractal,
    /// A small network, which has learnt the forms of real ground
    Learned,
}

/// What a raster's cells say of the ground.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Support {
    /// Each is the ground's height at its centre
    Point,
    /// Each is the ground's mean over it, and the terrain gets those means
    Area,
}

/// The settings of a terrain. The default measures everything from the data.
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub(super) method: Method,
    pub(super) detail: DetailKind,
    pub(super) seed: u64,
    pub(super) dimension: Option<f64>,
    pub(super) roughness: Option<f64>,
    pub(super) roughness_map: Option<Arc<Raster>>,
    pub(super) dimension_map: Option<Arc<Raster>>,
    pub(super) tension: Option<f64>,
    pub(super) tension_map: Option<Arc<Raster>>,
    pub(super) shaping: Arc<Shaping>,
    pub(super) erosion: f64,
    pub(super) sigma: Option<f64>,
    pub(super) keep_outliers: bool,
    pub(super) support: Option<Support>,
    pub(super) temperature: Option<f64>,
    pub(super) limits: [Option<f64>; 2],
    pub(super) mask_distance: Option<f64>,
    pub(super) fill_collar: bool,
    /// What the heights of free terrain are multiplied by, and what is then added.
    pub(super) free: Option<[f64; 2]>,
}

/// Larger heights and multipliers would overflow the kernels' f32.
const HUGE: f64 = 1e12;

fn within(name: &str, value: f64, range: RangeInclusive<f64>, advice: &str) -> Result<f64> {
    if range.contains(&value) {
        Ok(value)
    } else {
        let value = if value.abs() < 1e15 { value.to_string() } else { format!("{value:e}") };
        Err(Error::usage(format!("the {name} cannot be {value}")).help(advice))
    }
}

/// `map`, if `set` takes each of its values.
fn checked(map: Raster, set: fn(Options, f64) -> Result<Options>) -> Result<Option<Arc<Raster>>> {
    let range = map.range().ok_or_else(|| Error::new("every cell of the map is void"))?;
    range.into_iter().try_for_each(|value| set(Options::default(), value.into()).map(drop))?;
    Ok(Some(Arc::new(map)))
}

impl Options {
    /// Chooses the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Chooses what draws the detail. A [temperature](Self::temperature) replaces either.
    pub fn detail(self, detail: DetailKind) -> Self {
        Self { detail, ..self }
    }

    /// Chooses another sample of the same terrain. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Gives the detail this fractal dimension, between 2 and 3, at every scale.
    pub fn dimension(self, dimension: f64) -> Result<Self> {
        let open = 2f64.next_up()..=3f64.next_down();
        let dimension =
            within("dimension", dimension, open, "give one between 2 (smooth) and 3 (rough), such as 2.2")?;
        Ok(Self { dimension: Some(dimension), ..self })
    }

    /// Multiplies the detail: 1 is as measured, and 0 leaves the spline.
    pub fn roughness(self, roughness: f64) -> Result<Self> {
        let roughness = within(
            "roughness",
            roughness,
            0.0..=1e6,
            "give 0 for none, 1 for as measured, or more, up to a million",
        )?;
        Ok(Self { roughness: Some(roughness), ..self })
    }

    /// Multiplies the detail by a raster in the terrain's coordinates. Its edge carries on outwards; a void is 1.
    pub fn roughness_map(self, map: Raster) -> Result<Self> {
        Ok(Self { roughness_map: checked(map, Self::roughness)?, ..self })
    }

    /// Sets the dimension by such a raster. In its voids the dimension is as it would be without it.
    pub fn dimension_map(self, map: Raster) -> Result<Self> {
        Ok(Self { dimension_map: checked(map, Self::dimension)?, ..self })
    }

    /// Sets the tension by such a raster. Its voids take its least value.
    pub fn tension_map(self, map: Raster) -> Result<Self> {
        Ok(Self { tension_map: checked(map, Self::tension)?, ..self })
    }

    /// The Hurst exponent, if the user has set the dimension.
    pub(super) fn hurst(&self) -> Option<f64> {
        self.dimension.map(|dimension| 3.0 - dimension)
    }

    pub(crate) fn shaping(self, shaping: Shaping) -> Self {
        Self { shaping: Arc::new(shaping), ..self }
    }

    /// With the crests and toes of `steps` as creases too.
    pub(super) fn with_steps(mut self, steps: &Steps) -> Self {
        if !steps.creases.is_empty() {
            Arc::make_mut(&mut self.shaping).creases.extend_from_slice(&steps.creases);
        }
        self
    }

    /// Sets the spline's tension, from 0 (a thin plate) to 1 (a membrane), per cell as GMT counts it.
    pub fn tension(self, tension: f64) -> Result<Self> {
        Ok(Self {
            tension: Some(within("tension", tension, 0.0..=1.0, "give 0 (a thin plate) to 1 (a membrane)")?),
            ..self
        })
    }

    /// Carves the detail into valleys and ridges: 0, the default, is none, 1 is natural, and 4 is the most.
    pub fn erosion(self, erosion: f64) -> Result<Self> {
        Ok(Self {
            erosion: within("erosion", erosion, 0.0..=4.0, "give 0 for none, 1 for natural, or up to 4")?,
            ..self
        })
    }

    /// Sets the standard error of the data that carry none. 0 is exact. By default they are exact unless they
    /// contradict each other, and then their noise is measured.
    pub fn sigma(self, sigma: f64) -> Result<Self> {
        let advice = "give the data's standard error, or 0 if they are exact";
        Ok(Self { sigma: Some(within("sigma", sigma, 0.0..=HUGE, advice)?), ..self })
    }

    /// Keeps the points and tracks that the rest contradict, which by default are left out.
    pub fn keep_outliers(self, keep_outliers: bool) -> Self {
        Self { keep_outliers, ..self }
    }

    /// Says what the cells of rasters are. By default they come back bit for bit, with detail as rough as for means.
    pub fn support(self, support: Support) -> Self {
        Self { support: Some(support), ..self }
    }

    /// Draws from the spline's own Boltzmann distribution at this temperature, in height units squared, as
    /// Szeliski and Terzopoulos do, in place of the measured detail.
    pub fn temperature(self, temperature: f64) -> Result<Self> {
        Ok(Self {
            temperature: Some(within("temperature", temperature, 0.0..=HUGE, "give 0 or more")?),
            ..self
        })
    }

    /// Bounds the heights smoothly from below, from above, or both.
    pub fn limits(self, min: Option<f64>, max: Option<f64>) -> Result<Self> {
        let low = min
            .map(|min| within("lowest height", min, -HUGE..=HUGE, "give a height in the data's unit"))
            .transpose()?;
        let above = low.map_or(-HUGE, f64::next_up)..=HUGE;
        let high =
            max.map(|max| within("highest height", max, above, "give one above the lowest")).transpose()?;
        Ok(Self { limits: [low, high], ..self })
    }

    /// Leaves void the cells that are further than this from all data: in metres, or with no CRS in the data's unit.
    pub fn mask_distance(self, distance: f64) -> Result<Self> {
        Ok(Self {
            mask_distance: Some(within("mask distance", distance, 0.0..=HUGE, "give 0 or more")?),
            ..self
        })
    }

    /// Also fills the nodata round a raster's data, which by default stays void.
    pub fn fill_collar(self, fill_collar: bool) -> Self {
        Self { fill_collar, ..self }
    }
}
