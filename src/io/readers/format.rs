//! Telling a file's format, and calling its reader.

use super::content::{Content, Notes, Sink};
use super::vector::features::Features;
use super::vector::{dxf, geojson, geopackage, gpx, kml, landxml, shapefile, wkt, xml};
use super::{archive, asc, dted, exr, foreign, geotiff, heightmap, hgt, las, npy, raw, surfer, table, usgs};
use crate::geo::Raster;
use crate::io::common::file::{Mark, cannot_read, ending};
use crate::io::common::hints::Hints;
use crate::io::common::sidecar::{self, Description};
use crate::io::common::text;
use crate::{Error, Result};
use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;

/// The bytes of a text by which its format is told.
const TEXT_HEAD: u64 = 1 << 14;

/// What a file turns out to hold.
pub(crate) enum Found {
    Content(Content),
    Features(Features, Notes),
    /// The text of a table.
    Table(Box<dyn Read>),
    /// A raster that is read by window.
    Windowed,
}

/// Reads the file at `path`. Its first bytes tell the format; its name does only if the format has no mark.
pub(crate) fn read(path: &Path, hints: &Hints, sink: &mut Sink) -> Result<Found> {
    if path.is_dir() {
        return Err(Error::new("this is a folder").help("name the files in it; convert an ArcInfo grid with gdal_translate, and a geodatabase with ogr2ogr"));
    }
    let file = File::open(path).map_err(cannot_read)?;
    let size = Some(file.metadata()?).filter(|found| found.is_file()).map_or(u64::MAX, |found| found.len());
    let (mut file, ending) = (BufReader::new(file), ending(path));
    let head = file.fill_buf().map_err(cannot_read)?.to_vec();
    let features = |(features, notes)| Found::Features(features, notes);
    let content = match (Mark::of(&head), ending.as_str()) {
        _ if head.is_empty() => {
            Err(Error::empty("the file is empty: no row holds anything, so there are no points"))
        }
        (_, ending) if raw::HEIGHTMAPS.contains(&ending) || raw::GRIDS.contains(&ending) => {
            raw::read(file, size, path, hints)
        }
        (_, "hgt") => hgt::read(file, path, hints).map(Content::from),
        (_, "gz") if self::ending(&path.with_extension("")) == "hgt" => {
            hgt::read(flate2::bufread::MultiGzDecoder::new(file), path, hints).map(Content::from)
        }
        (_, "shx" | "dbf" | "prj" | "hdr") => {
            Err(Error::new("this is a side file, with no shapes or heights")
                .help("name the .shp, or the grid, beside it"))
        }
        (Some(Mark::Tiff), _) => geotiff::read(path, hints),
        (Some(Mark::Png), _) => heightmap::read_png(file, size, path, hints),
        (Some(Mark::WebP), _) => heightmap::read_webp(file, path, hints),
        (Some(Mark::Exr), _) => exr::read(file, size, path, hints),
        (Some(Mark::Npy), _) => npy::read(&mut file, &head, size, path, hints),
        (Some(Mark::Surfer), _) => {
            surfer::read(&mut file, &head, size, hints).map(|raster| with_prj(raster, path))
        }
        (Some(Mark::Las), _) => las::scan(file, size, hints, sink),
        (Some(Mark::Shapefile), _) => return shapefile::features(path, &head, size).map(features),
        (Some(Mark::GeoPackage), _) => {
            return geopackage::features(path, hints.layer.as_deref()).map(features);
        }
        (Some(Mark::Mosaic | Mark::NetCdf), _) | (_, "vrt") => return Ok(Found::Windowed),
        (Some(Mark::Zip), _) => return read_workbook(&head, path, hints),
        _ if dted::start(&head).is_some() => dted::read(&mut file, &head, size, hints).map(Content::from),
        _ if text::is_binary(&head) && raw::header_of(path).is_some() => raw::read(file, size, path, hints),
        (
            _,
            "tif" | "tiff" | "png" | "webp" | "exr" | "npy" | "nc" | "las" | "laz" | "shp" | "gpkg" | "zip"
            | "kmz" | "xlsx",
        ) => {
            foreign::check(&head, &ending)?;
            Err(Error::new(format!("this is not a .{ending} file: it starts with {}", text::quote(&head)))
                .help("it may be damaged, or a failed download: fetch it again"))
        }
        _ => {
            foreign::check(&head, &ending)?;
            return read_text(
                text::open(file)?,
                if head.starts_with(&text::GZIP) { u64::MAX } else { size },
                path,
                hints,
            );
        }
    };
    content.map(Found::Content)
}

fn with_prj(mut raster: Raster, path: &Path) -> Content {
    raster.grid.crs = sidecar::crs_beside(path);
    raster.into()
}

#[cfg_attr(not(feature = "xlsx"), expect(unused_variables))]
fn read_workbook(head: &[u8], path: &Path, hints: &Hints) -> Result<Found> {
    foreign::check(head, "")?;
    if !archive::is_workbook(path) {
        return Err(Error::new("this is a ZIP archive within another, or in a pipe").help("unpack it"));
    }
    #[cfg(feature = "xlsx")]
    return read_text(
        Box::new(Cursor::new(super::workbook::read(path, hints.layer.as_deref())?)),
        u64::MAX,
        path,
        hints,
    );
    #[cfg(not(feature = "xlsx"))]
    Err(Error::without_feature("xlsx"))
}

/// Reads a grid, features or a table from `rest`, which has at most `size` bytes.
fn read_text(mut rest: Box<dyn Read>, size: u64, path: &Path, hints: &Hints) -> Result<Found> {
    let mut head = Vec::new();
    (&mut rest).take(TEXT_HEAD).read_to_end(&mut head)?;
    foreign::check(&head, "")?;
    let text = Cursor::new(head.clone()).chain(rest);
    let features =
        |found: Result<(Features, Notes)>| found.map(|(features, notes)| Found::Features(features, notes));
    let with_prj_beside = |(features, notes): (Features, Notes)| {
        (features, Notes { crs: notes.crs.or_else(|| sidecar::crs_beside(path)), ..notes })
    };
    let content = match xml::root(&head).as_deref() {
        Some("kml") => return features(kml::features(text)),
        Some("gpx") => return features(gpx::features(text)),
        Some("LandXML") => return features(landxml::features(text, hints)),
        Some(root) => Err(foreign::markup(root)),
        None if geojson::is_json(&head, path) => return features(geojson::features(text)),
        None if dxf::is_drawing(&head) => {
            return features(dxf::features(text, hints.layer.as_deref()).map(with_prj_beside));
        }
        None if head.trim_ascii_start().starts_with(b"DSAA") => {
            surfer::read_text(text, size, hints).map(|raster| with_prj(raster, path).heeding(&["--decimal"]))
        }
        None if usgs::is_dem(&head) => usgs::read(text, size, hints),
        None if asc::is_grid(&head) => {
            let band = Description::in_aux(path)?.band;
            asc::read(text, size, band, hints)
                .map(|raster| with_prj(raster, path).with_unit(band.unit).heeding(&["--decimal"]))
        }
        None if wkt::is_table(&head, hints) => return features(wkt::features(text).map(with_prj_beside)),
        None => return Ok(Found::Table(Box::new(text))),
    };
    content.map(Found::Content)
}

impl Found {
    /// The heights in it, unless it is read by window. Its points go to `sink`.
    pub fn content(self, path: &Path, hints: &Hints, sink: &mut Sink) -> Result<Option<Content>> {
        Ok(Some(match self {
            Self::Content(content) => content,
            Self::Features(features, notes) => features.finish(notes, hints, sink).map_err(|error| {
                let lacks_table = ending(path) == "shp" && sidecar::beside(path, "dbf").is_none();
                if lacks_table { error.help("put the shapefile's .dbf beside it") } else { error }
            })?,
            Self::Table(text) => {
                let sheet: &[_] = if Mark::of_file(path) == Some(Mark::Zip) { &["--layer"] } else { &[] };
                Content::from(table::scan(text, hints, sink)?).heeding(sheet)
            }
            Self::Windowed => return Ok(None),
        }))
    }
}
