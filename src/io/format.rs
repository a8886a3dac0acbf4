//! Telling a file's format, and calling its reader.

use super::cloud::{Notes, Sink};
use super::hints::Hints;
use super::sidecar::{self, Description};
use super::vector::{geojson, geopackage, shapefile};
use super::{asc, exr, geotiff, hgt, las, png, raw, table, text, vrt};
use crate::geo::Raster;
use crate::{Error, Result};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

/// The ending of a file's name, in lower case.
pub(super) fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// What a reader found, besides the points that it sent on.
#[derive(Default)]
pub(super) struct Content {
    pub raster: Option<Raster>,
    pub lines: Vec<Vec<[f64; 3]>>,
    pub notes: Notes,
}

impl Content {
    /// With heights in units of `metres`, if that is known.
    pub fn with_unit(mut self, metres: Option<f64>) -> Self {
        self.notes.height_unit = metres;
        self
    }
}

impl From<Notes> for Content {
    fn from(notes: Notes) -> Self {
        Self { notes, ..Self::default() }
    }
}

impl From<Raster> for Content {
    fn from(raster: Raster) -> Self {
        let notes = Notes { crs: raster.grid.crs.clone(), ..Notes::default() };
        Self { raster: Some(raster), ..notes.into() }
    }
}

/// Reads the file at `path`. Its first bytes tell the format; its name does only if the format has no mark.
pub(super) fn read(path: &Path, hints: &Hints, sink: &mut Sink) -> Result<Content> {
    let cannot =
        |error: std::io::Error| Error::new(format!("cannot read: {error}")).help("check the file's name");
    let file = File::open(path).map_err(cannot)?;
    let size = Some(file.metadata()?).filter(|found| found.is_file()).map_or(u64::MAX, |found| found.len());
    let mut file = BufReader::new(file);
    let head = file.fill_buf().map_err(cannot)?.to_vec();
    let zipped = head.starts_with(&[0x1f, 0x8b]);
    match (&head[..], ending(path).as_str()) {
        ([], _) => Err(Error::new("the file is empty: it holds no points")),
        (_, "r16" | "raw" | "r32") => raw::read(file, size, path, hints),
        (_, "hgt") => hgt::read(file, path, hints).map(Content::from),
        (_, "gz") if ending(&path.with_extension("")) == "hgt" => {
            hgt::read(flate2::bufread::MultiGzDecoder::new(file), path, hints).map(Content::from)
        }
        (_, "shx" | "dbf" | "prj") => {
            Err(Error::new("this is a side file, with no shapes").help("name the .shp"))
        }
        ([b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..], _) => geotiff::read(path, hints),
        ([0x89, b'P', b'N', b'G', ..], _) => png::read(file, size, path, hints),
        ([0x76, 0x2f, 0x31, 0x01, ..], _) => exr::read(file, size, path, hints),
        ([b'L', b'A', b'S', b'F', ..], _) => las::scan(file, size, hints, sink).map(Content::from),
        ([0, 0, 0x27, 0x0a, ..], _) => shapefile::read(path, &head, size, hints, sink),
        (_, ending) if ending == "vrt" || vrt::is_mosaic(&head) => vrt::read(path, hints),
        _ if head.starts_with(b"SQLite format 3\0") => geopackage::read(path, hints, sink),
        (_, ending @ ("tif" | "tiff" | "png" | "exr" | "las" | "laz" | "shp" | "gpkg")) => {
            Err(Error::new(format!("this is not a .{ending} file: it starts with {}", text::quote(&head)))
                .help("it may be damaged, or a failed download: fetch it again"))
        }
        _ => read_text(file, if zipped { u64::MAX } else { size }, path, hints, sink),
    }
}

/// Reads a grid, GeoJSON or a table from `source`, which has at most `size` bytes.
pub(super) fn read_text(
    source: impl Read,
    size: u64,
    path: &Path,
    hints: &Hints,
    sink: &mut Sink,
) -> Result<Content> {
    let (mut rest, mut head) = (text::open(source)?, Vec::new());
    (&mut rest).take(4096).read_to_end(&mut head)?;
    let text = head.as_slice().chain(rest);
    if geojson::is_json(&head, path) {
        geojson::read(text, hints, sink)
    } else if asc::is_grid(&head) {
        let mut raster = asc::read(text, size, hints)?;
        raster.grid.crs = sidecar::crs_beside(path);
        Ok(Content::from(raster).with_unit(Description::find(path)?.band.unit))
    } else {
        table::scan(text, hints, sink).map(Content::from)
    }
}
