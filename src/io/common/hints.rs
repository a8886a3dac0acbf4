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

/// How a picture holds heights.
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
    /// Japan's GSI tiles: 0.01 (65536 R + 256 G + B) metres, in two's complement
    Gsi,
}

impl Encoding {
    pub(crate) const ALL: [Self; 4] = [Self::Grey, Self::TerrainRgb, Self::Terrarium, Self::Gsi];

    /// As the flags take it.
    pub(crate) fn name(self) -> &'static str {
        ["grey", "terrain-rgb", "terrarium", "gsi"][self as usize]
    }
}

/// Which byte of a number comes first.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum ByteOrder {
    /// The least significant: "Windows" or "Intel"
    Little,
    /// The most significant: "Mac" or "Motorola"
    Big,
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
    /// What to read in a file that has several: a layer, a sheet, a surface or a variable.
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
    /// That of a raw file. By default its header says, or the one that makes smooth ground is taken.
    pub byte_order: Option<ByteOrder>,
    /// Reads a GeoTIFF with no regard to its mask, control points or ScaleZ, and prefers its tags to its `.aux.xml`.
    /// Plans of format 1 need that.
    pub(crate) tags_only: bool,
}

pub(crate) fn is_range([low, high]: &[f64; 2]) -> bool {
    low < high && low.abs() < HUGE && high.abs() < HUGE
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

    /// The flags that are given, of those that only some formats heed.
    pub(crate) fn given(&self) -> impl Iterator<Item = &'static str> {
        let usual = Scanner::default();
        let flags = [
            ("--columns", !self.columns.is_empty()),
            ("--decimal", self.decimal.is_some()),
            ("--scan", self.scan),
            ("--scanner", self.scanner.position != usual.position),
            ("--scan-error", self.scanner.error != usual.error),
            ("--angles", self.scanner.radians.is_some()),
            ("--attribute", self.attribute.is_some()),
            ("--layer", self.layer.is_some()),
            ("--classes", !self.classes.is_empty()),
            ("--input-encoding", self.encoding.is_some()),
            ("--input-range", self.range.is_some()),
            ("--input-size", self.size.is_some()),
            ("--input-cell", self.cell.is_some()),
            ("--south-first", self.south_first),
            ("--byte-order", self.byte_order.is_some()),
        ];
        flags.into_iter().filter(|(_, given)| *given).map(|(flag, _)| flag)
    }

    /// What multiplies x and y that a file states in units of `metres`, and the system that they are then in if that is
    /// the file's own. `alike` says that its heights are in that unit too, so that plain coordinates can stay as they are.
    pub(crate) fn convert_plane(&self, metres: f64, alike: bool) -> (f64, Option<Crs>) {
        match &self.crs {
            _ if !crate::geo::is_multiple_of_metre(metres) => (1.0, None),
            Some(Some(crs)) if !crs.is_geographic() => (metres / crs.metres_in_unit(), None),
            _ if alike => (1.0, Some(Crs::local_in(metres))),
            _ => (metres, None),
        }
    }

    /// Whether a point's height stands for "no data".
    pub(crate) fn is_void(&self, z: f64) -> bool {
        let marked = self.nodata.map_or_else(|| is_usual_void(z), |void| z == void);
        marked || z.is_nan() || z.abs() > HUGE
    }
}
