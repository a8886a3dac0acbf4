//! Reading and writing files, one module a format.

mod asc;
pub(crate) mod atomic;
mod band;
mod cloud;
pub(crate) mod engine;
mod exr;
mod file;
mod format;
mod geotiff;
mod hgt;
pub(crate) mod hints;
mod input;
pub(crate) mod large;
mod las;
mod limits;
pub(crate) mod merge;
pub(crate) mod mesh;
mod names;
mod number;
pub(crate) mod obj;
pub(crate) mod output;
pub(crate) mod picture;
pub(crate) mod plot;
mod png;
mod raw;
pub(crate) mod scene;
pub(crate) mod shaping;
pub(crate) mod sidecar;
pub(crate) mod stored;
mod table;
#[cfg(test)]
mod tests;
mod text;
pub(crate) mod texture;
mod vector;
mod vrt;
mod windowed;

use crate::geo::{Grid, Raster, Samples};
use crate::{Error, Result};
use hints::Hints;
use input::{Input, Policy};
use std::path::Path;

/// Reads the elevation data in a raster, a table, a point cloud or a file of contours.
pub fn read(path: impl AsRef<Path>) -> Result<Samples> {
    read_all(&[path])
}

/// Reads and merges several files, in the coordinate system of the first that has one.
pub fn read_all(paths: &[impl AsRef<Path>]) -> Result<Samples> {
    merge::read(paths, &Hints::default())
}

/// Reads a raster, or a table whose points form a lattice.
pub fn read_raster(path: impl AsRef<Path>) -> Result<Raster> {
    let path = path.as_ref();
    read(path)?.rasters.pop().ok_or_else(|| not_a_raster(path))
}

/// The grid of a raster, which may be all void. The cells of a GeoTIFF or a mosaic are not read.
pub(crate) fn read_grid(path: &Path) -> Result<Grid> {
    if let Ok(Some(sheet)) = stored::open(path) {
        return Ok(sheet.grid);
    }
    let mut input = Input::open(path, &Hints::default(), Policy::WHOLE)?;
    input.samples.rasters.pop().map(|raster| raster.grid).ok_or_else(|| not_a_raster(path))
}

/// A hash of `bytes` that is the same on every machine and in every release.
fn digest(bytes: &[u8]) -> u64 {
    twox_hash::XxHash64::oneshot(0, bytes)
}

fn not_a_raster(path: &Path) -> Error {
    Error::new("a raster is needed, and this file holds scattered points or lines")
        .in_file(path)
        .help("grid it first, with orogen terrain")
}

/// Writes `raster` in the format that the ending of `path` names. The file appears whole or not at all.
pub fn write(path: impl AsRef<Path>, raster: &Raster) -> Result<()> {
    output::write(path.as_ref(), raster, &output::Settings::default()).map(drop)
}
