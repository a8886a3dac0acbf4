//! The flags that name the inputs and say how to read them.

use super::values;
use crate::geo::{Crs, Samples};
use crate::io::hints::{Decimal, Hints, Scanner};
use crate::io::merge;
use crate::{Error, Result};
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Angles {
    Degrees,
    Radians,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub(in crate::cli) struct InputFlags {
    /// Rasters, tables of points, lidar, contours or rangefinder scans
    #[arg(value_name = "INPUT", help_heading = None)]
    inputs: Vec<PathBuf>,
    /// The coordinate system of inputs that carry none: EPSG:N, a .prj file, or "none" for plain coordinates
    #[arg(long, value_name = "EPSG:N")]
    crs: Option<String>,
    /// A table's columns, by name or by number from 1
    #[arg(long, value_name = "X,Y,Z[,SIGMA]", value_delimiter = ',')]
    columns: Vec<String>,
    /// The decimal mark in text files [default: detected]
    #[arg(long, value_enum, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// The value that marks a void [default: the file's, or -9999 and the like]
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    nodata: Option<f64>,
    /// Read tables as range, azimuth and elevation, whatever their headers say
    #[arg(long)]
    scan: bool,
    /// Where the rangefinder stood
    #[arg(long, value_name = "X,Y,Z", value_parser = values::numbers::<3>, allow_hyphen_values = true)]
    scanner: Option<[f64; 3]>,
    /// A scanned point's standard error is A + B x range [default: 0.002,0.0005]
    #[arg(long, value_name = "A,B", value_parser = values::numbers::<2>)]
    scan_error: Option<[f64; 2]>,
    /// The unit of a scan's angles [default: as their names say, or degrees]
    #[arg(long, value_enum, value_name = "UNIT")]
    angles: Option<Angles>,
}

impl InputFlags {
    pub fn paths(&self) -> &[PathBuf] {
        &self.inputs
    }

    /// Every point of every input, merged. At least one input must be named.
    pub fn read(&self) -> Result<Samples> {
        if self.inputs.is_empty() {
            return Err(Error::usage("no INPUT is named").help("name a file of elevation data"));
        }
        merge::read(&self.inputs, &self.hints()?)
    }

    pub(super) fn hints(&self) -> Result<Hints> {
        if ![0, 3, 4].contains(&self.columns.len()) {
            return Err(Error::usage("--columns takes three names, or four with sigma")
                .help("list x, y and height, as in --columns east,north,level"));
        }
        let usual = Scanner::default();
        let scanner = Scanner {
            position: self.scanner.unwrap_or(usual.position),
            error: self.scan_error.unwrap_or(usual.error),
            radians: self.angles.map(|unit| unit == Angles::Radians),
        };
        if scanner.error.iter().any(|term| *term < 0.0) {
            return Err(Error::usage("--scan-error cannot be negative").help("give two numbers from 0 up"));
        }
        let code = |text: &str| text.rsplit(':').next()?.parse().ok();
        Ok(Hints {
            crs: self.crs.as_deref().map(|text| code(text).map(Crs::from_epsg).transpose()).transpose()?,
            columns: self.columns.iter().map(|name| name.trim().to_owned()).collect(),
            decimal: self.decimal,
            nodata: self.nodata,
            scan: self.scan,
            scanner,
            ..Hints::default()
        })
    }
}
