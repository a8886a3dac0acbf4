//! What the user says about files that do not describe themselves.

use super::limits::HUGE;
use crate::geo::Crs;
use crate::{Error, Result};

/// The mark between a number's whole part and its fraction.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// How a PNG holds heights.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Encoding {
    /// Grey levels
    #[default]
    #[cfg_attr(feature = "cli", value(alias = "gray"))]
    Grey,
    /// -10000 + 0.1 (65536 R + 256 G + B) metres
    TerrainRgb,
    /// 256 R + G + B / 256 - 32768 metres
    Terrarium,
}

/// A rangefinder's place and accuracy.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Scanner {
    /// Where it stood.
    pub position: [f64; 3],
    /// A point's standard error is the first, plus the second times its range.
    pub error: [f64; 2],
    /// Whether angles are in radians, if the user has said.
    pub radians: Option<bool>,
}

impl Default for Scanner {
    fn default() -> Self {
        Self { position: [0.0; 3], error: [0.002, 0.0005], radians: None }
    }
}

/// Settings for reading. With the default, each file speaks for itself.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Hints {
    /// For inputs that carry none. `Some(None)` says that they have none, so that degrees are not guessed.
    pub crs: Option<Option<Crs>>,
    /// A table's x, y, height and perhaps sigma, as names or as numbers from 1.
    pub columns: Vec<String>,
    /// The decimal mark in text files.
    pub decimal: Option<Decimal>,
    /// Whether the columns are range, azimuth and elevation, whatever their names.
    pub scan: bool,
    /// The rangefinder that made such scans.
    pub scanner: Scanner,
    /// The attribute that holds a feature's height.
    pub attribute: Option<String>,
    /// The layer to read in a GeoPackage that has several.
    pub layer: Option<String>,
    /// The lidar classes to keep; none means ground, key points and water.
    pub classes: Vec<u8>,
    /// The height that marks a void, in place of the usual ones.
    pub nodata: Option<f64>,
    /// The unit of heights in metres, for files that state none.
    pub height_unit: Option<f64>,
    /// Multiplies the heights.
    pub height_scale: Option<f64>,
    /// How a PNG holds heights.
    pub encoding: Option<Encoding>,
    /// The heights of black and white.
    pub range: Option<[f64; 2]>,
    /// The columns and rows of a raw file.
    pub size: Option<[usize; 2]>,
    /// The cell size of a raster that has no place.
    pub cell: Option<f64>,
    /// Whether a raw file starts with its southmost row.
    pub south_first: bool,
}

pub(crate) fn is_range([low, high]: &[f64; 2]) -> bool {
    low < high && low.is_finite() && high.is_finite()
}

/// Whether `z` marks a void by custom, in files that have no way to say so.
#[inline]
pub(crate) fn is_usual_void(z: f64) -> bool {
    z <= -9999.0 && [-9999.0, -32767.0, -32768.0, -99999.0, -999999.0].contains(&z)
}

impl Hints {
    /// Fails on a value that no input could have.
    pub(crate) fn check(&self) -> Result<()> {
        if ![0, 3, 4].contains(&self.columns.len()) {
            return Err(Error::usage("--columns takes three names, or four with sigma")
                .help("list x, y and height, as in --columns east,north,level"));
        }
        let Scanner { position, error, .. } = self.scanner;
        if error.iter().any(|term| !(0.0..HUGE).contains(term)) {
            return Err(Error::usage("--scan-error cannot be negative").help("give two numbers from 0 up"));
        }
        let positive = |value: &f64| *value > 0.0 && value.is_finite();
        let factor = |factor: &f64| (1e-6..=1e6).contains(&factor.abs());
        Error::unless("--scanner", Some(position), |at| at.iter().all(|v| v.is_finite()), "give X,Y,Z")?;
        Error::unless("--z-unit", self.height_unit, positive, "give the unit's length in metres")?;
        Error::unless("--z-scale", self.height_scale, factor, "give a factor such as 0.01 or -1")?;
        Error::unless("--input-range", self.range, is_range, "LOW must be less than HIGH")?;
        Error::unless(
            "--input-size",
            self.size,
            |size| size[0].min(size[1]) >= 2,
            "give at least 2 samples a side",
        )?;
        Error::unless("--input-cell", self.cell, positive, "give a number above 0")
    }

    /// Whether a point's height stands for "no data".
    pub(crate) fn is_void(&self, z: f64) -> bool {
        let marked = self.nodata.map_or_else(|| is_usual_void(z), |void| z == void);
        marked || z.is_nan() || z.abs() > HUGE
    }
}
