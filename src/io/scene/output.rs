//! Rendered pictures, their depth, and the side files that place a shaded relief.

use crate::geo::Grid;
use crate::io::common::{atomic, sidecar};
use crate::io::writers::{exr, picture};
use crate::render::Picture;
use crate::{Error, Result};
use image::ImageFormat;
use std::path::{Path, PathBuf};

impl Picture {
    /// Writes a tone-mapped `.png` or `.jpg`, or an `.exr` in linear light. The file appears whole or not at all.
    ///
    /// A shaded relief also gets a world file and an `.aux.xml` file, from which GIS programs place it.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let linear = picture::format(path)? == ImageFormat::OpenExr;
        let sides = self.grid().map(|grid| placing(path, grid)).unwrap_or_default();
        picture::write_with(path, &if linear { self.to_linear_image() } else { self.to_image() }, sides)
    }
}

/// Fails now if a picture could not be saved as `path` later.
pub(crate) fn check_picture(path: &Path) -> Result<()> {
    picture::format(path)?;
    atomic::check_writable(path)
}

pub(crate) fn check_depth(path: &Path) -> Result<()> {
    if picture::format(path).ok() != Some(ImageFormat::OpenExr) {
        return Err(Error::usage("depths cannot have this ending").in_file(path).help("use .exr"));
    }
    atomic::check_writable(path)
}

/// Writes rows of `width` depths as the channel Z of an EXR file.
pub(crate) fn write_depth(path: &Path, depths: &[f32], width: usize) -> Result<()> {
    atomic::write(path, |out| exr::write_depth(out, depths, width))
}

/// The side files that place the picture `path` on `grid`.
fn placing(path: &Path, grid: &Grid) -> Vec<(PathBuf, String)> {
    let system = grid.crs().and_then(|crs| crs.epsg()).map(|code| format!("  <SRS>EPSG:{code}</SRS>\n"));
    let (system, transform) = (system.unwrap_or_default(), sidecar::transform_text(grid));
    let aux = format!("<PAMDataset>\n{system}  <GeoTransform>{transform}</GeoTransform>\n</PAMDataset>\n");
    vec![
        (path.with_extension(sidecar::world_ending(path)), sidecar::world(grid)),
        (path.with_added_extension("aux.xml"), aux),
    ]
}
