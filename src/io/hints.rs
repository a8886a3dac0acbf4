//! What the user says about files that do not describe themselves.

use super::limits::HUGE;
use crate::geo::Crs;

/// The mark between a number's whole part and its fraction.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// How a PNG holds heights.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Encoding {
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
pub(crate) struct Scanner {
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
pub(crate) struct Hints {
    /// For inputs that carry none. `Some(None)` says that they have none, so that degrees are not guessed.
    pub crs: Option<Option<Crs>>,
    /// A table's x, y, height and perhaps sigma, as names or as numbers from 1.
    pub columns: Vec<String>,
    pub decimal: Option<Decimal>,
    /// Whether the columns are range, azimuth and elevation, whatever their names.
    pub scan: bool,
    pub scanner: Scanner,
    /// The attribute that holds a feature's height.
    pub attribute: Option<String>,
    pub layer: Option<String>,
    /// The lidar classes to keep; none means ground.
    pub classes: Vec<u8>,
    /// The height that marks a void, in place of the usual ones.
    pub nodata: Option<f64>,
    /// The unit of heights in metres, for files that state none.
    pub height_unit: Option<f64>,
    /// Multiplies the heights.
    pub height_scale: Option<f64>,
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

/// Whether `z` marks a void by custom, in files that have no way to say so.
#[inline]
pub(super) fn is_usual_void(z: f64) -> bool {
    z <= -9999.0 && [-9999.0, -32767.0, -32768.0, -99999.0, -999999.0].contains(&z)
}

impl Hints {
    /// Whether a point's height stands for "no data".
    pub(super) fn is_void(&self, z: f64) -> bool {
        let marked = self.nodata.map_or_else(|| is_usual_void(z), |void| z == void);
        marked || z.is_nan() || z.abs() > HUGE
    }
}
