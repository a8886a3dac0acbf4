//! The flags that name the inputs and say how to read them.

use super::values;
use crate::Result;
use crate::geo::Samples;
use crate::job::{ByteOrder, Decimal, Encoding, Hints, Input, Scanner};
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Angles {
    Degrees,
    Radians,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub(super) struct InputFlags {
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
    /// The attribute that holds a feature's height [default: Z, or a name such as ELEVATION]
    #[arg(long, value_name = "NAME")]
    attribute: Option<String>,
    /// What to read in a file that has several: a layer, a sheet, a surface or a netCDF variable
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The lidar classes to use, or "all" [default: 2,8,9: ground, key points and water]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = values::classes)]
    classes: Vec<[u8; 2]>,
    /// The unit of heights in inputs that state none: m, cm, mm, km, ft or us-ft [default: feet if x and y are, else m]
    #[arg(long, value_name = "UNIT", value_parser = values::unit)]
    z_unit: Option<f64>,
    /// Multiply the heights that are read: -1 turns depths into heights
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true)]
    z_scale: Option<f64>,
    /// How an input PNG or WebP holds heights [default: detected]
    #[arg(long, value_enum, value_name = "ENCODING")]
    input_encoding: Option<Encoding>,
    /// The heights of black and white in an input PNG, EXR or raw file
    #[arg(long, value_name = "LOW,HIGH", value_parser = values::numbers::<2>, allow_hyphen_values = true)]
    input_range: Option<[f64; 2]>,
    /// The size of a raw input that is not square
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    input_size: Option<(usize, Option<usize>)>,
    /// The cell size of an input raster that has no place [default: 1]
    #[arg(long, value_name = "SIZE")]
    input_cell: Option<f64>,
    /// A raw input starts with its southmost row, as Unity's do
    #[arg(long)]
    south_first: bool,
    /// The byte order of a raw input [default: its header's, or the one that makes smooth ground]
    #[arg(long, value_enum, value_name = "ORDER")]
    byte_order: Option<ByteOrder>,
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
    pub fn crs_file(&self) -> Option<PathBuf> {
        self.crs.as_ref().map(PathBuf::from)
    }

    pub fn inputs(&self) -> Vec<Input<Samples>> {
        self.inputs.iter().cloned().map(Input::File).collect()
    }

    pub fn hints(&self) -> Result<Hints> {
        let usual = Scanner::default();
        let scanner = Scanner {
            position: self.scanner.unwrap_or(usual.position),
            error: self.scan_error.unwrap_or(usual.error),
            radians: self.angles.map(|unit| unit == Angles::Radians),
        };
        let crs =
            |text: &str| (!text.eq_ignore_ascii_case("none")).then(|| values::crs("--crs", text)).transpose();
        Ok(Hints {
            crs: self.crs.as_deref().map(crs).transpose()?,
            columns: self.columns.iter().map(|name| name.trim().to_owned()).collect(),
            decimal: self.decimal,
            nodata: self.nodata,
            scan: self.scan,
            scanner,
            attribute: self.attribute.clone(),
            layer: self.layer.clone(),
            classes: self.classes.iter().flat_map(|[first, last]| *first..=*last).collect(),
            height_unit: self.z_unit,
            height_scale: self.z_scale,
            encoding: self.input_encoding,
            range: self.input_range,
            size: self.input_size.map(|(width, height)| [width, height.unwrap_or(width)]),
            cell: self.input_cell,
            south_first: self.south_first,
            byte_order: self.byte_order,
            tags_only: false,
        })
    }
}
