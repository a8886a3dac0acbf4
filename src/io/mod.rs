//! Reading and writing files. A [job](crate::job) has the settings for files that need them.

pub(crate) mod common;
pub(crate) mod large;
pub(crate) mod merge;
pub(crate) mod obj;
pub(crate) mod readers;
pub(crate) mod scene;
#[cfg(test)]
mod tests;
pub(crate) mod writers;

use crate::Result;
use crate::geo::{Raster, Samples};
use common::hints::Hints;
use std::path::Path;
use writers::output;

/// Reads the elevation data in a raster, a table, a point cloud or a file of contours.
pub fn read(path: impl AsRef<Path>) -> Result<Samples> {
    read_all(&[path])
}

/// Reads and merges several files, in the coordinate system of the first that has one.
pub fn read_all(paths: &[impl AsRef<Path>]) -> Result<Samples> {
    merge::read_files(paths, &Hints::default())
}

/// Reads a raster, or a table whose points form a lattice.
pub fn read_raster(path: impl AsRef<Path>) -> Result<Raster> {
    let path = path.as_ref();
    read(path)?.rasters.pop().ok_or_else(|| merge::not_a_raster(path))
}

/// Writes `raster` in the format that the ending of `path` names. The file appears whole or not at all.
pub fn write(path: impl AsRef<Path>, raster: &Raster) -> Result<()> {
    output::write(path.as_ref(), raster, &output::Settings::default()).map(drop)
}
