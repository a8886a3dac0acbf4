//! Telling a file's format, and calling its reader.

use super::content::{Content, Sink};
use super::vector::{geojson, geopackage, shapefile};
use super::{asc, exr, geotiff, hgt, las, png, raw, table};
use crate::io::common::file::{Mark, cannot_read, ending};
use crate::io::common::hints::Hints;
use crate::io::common::sidecar::{self, Description};
use crate::io::common::text;
use crate::{Error, Result};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

/// What a file turns out to hold.
#[expect(clippy::large_enum_variant, reason = "one is made for each file")]
pub(crate) enum Found {
    Content(Content),
    /// The names of other files, which are read in their turn.
    Mosaic,
}

/// Reads the file at `path`. Its first bytes tell the format; its name does only if the format has no mark.
pub(crate) fn read(path: &Path, hints: &Hints, sink: &mut Sink) -> Result<Found> {
    let file = File::open(path).map_err(cannot_read)?;
    let size = Some(file.metadata()?).filter(|found| found.is_file()).map_or(u64::MAX, |found| found.len());
    let mut file = BufReader::new(file);
    let head = file.fill_buf().map_err(cannot_read)?.to_vec();
    let content = match (Mark::of(&head), ending(path).as_str()) {
        _ if head.is_empty() => Err(Error::new("the file is empty: it holds no points")),
        (_, "r16" | "raw" | "r32") => raw::read(file, size, path, hints),
        (_, "hgt") => hgt::read(file, path, hints).map(Content::from),
        (_, "gz") if ending(&path.with_extension("")) == "hgt" => {
            hgt::read(flate2::bufread::MultiGzDecoder::new(file), path, hints).map(Content::from)
        }
        (_, "shx" | "dbf" | "prj") => {
            Err(Error::new("this is a side file, with no shapes").help("name the .shp"))
        }
        (Some(Mark::Tiff), _) => geotiff::read(path, hints),
        (Some(Mark::Png), _) => png::read(file, size, path, hints),
        (Some(Mark::Exr), _) => exr::read(file, size, path, hints),
        (Some(Mark::Las), _) => las::scan(file, size, hints, sink),
        (Some(Mark::Shapefile), _) => shapefile::read(path, &head, size, hints, sink),
        (Some(Mark::GeoPackage), _) => geopackage::read(path, hints, sink),
        (Some(Mark::Mosaic), _) | (_, "vrt") => return Ok(Found::Mosaic),
        (_, ending @ ("tif" | "tiff" | "png" | "exr" | "las" | "laz" | "shp" | "gpkg")) => {
            Err(Error::new(format!("this is not a .{ending} file: it starts with {}", text::quote(&head)))
                .help("it may be damaged, or a failed download: fetch it again"))
        }
        _ if head.starts_with(&text::GZIP) => read_text(file, u64::MAX, path, hints, sink),
        _ => read_text(file, size, path, hints, sink),
    };
    content.map(Found::Content)
}

/// Reads a grid, GeoJSON or a table from `source`, which has at most `size` bytes.
fn read_text(source: impl Read, size: u64, path: &Path, hints: &Hints, sink: &mut Sink) -> Result<Content> {
    let (mut rest, mut head) = (text::open(source)?, Vec::new());
    (&mut rest).take(4096).read_to_end(&mut head)?;
    let text = head.as_slice().chain(rest);
    if geojson::is_json(&head, path) {
        geojson::read(text, hints, sink)
    } else if asc::is_grid(&head) {
        let band = Description::in_aux(path)?.band;
        let mut raster = asc::read(text, size, band, hints)?;
        raster.grid.crs = sidecar::crs_beside(path);
        Ok(Content::from(raster).with_unit(band.unit))
    } else {
        table::scan(text, hints, sink).map(Content::from)
    }
}
