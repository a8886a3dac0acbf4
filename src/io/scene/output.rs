//! Rendered pictures, their depth, and the side files that place a shaded relief.

use crate::geo::Grid;
use crate::io::{atomic, picture};
use crate::render::Picture;
use crate::{Error, Result};
use exr::prelude::{Image, SpecificChannels, Vec2, WritableImage};
use image::ImageFormat;
use std::io::Write;
use std::path::Path;

impl Picture {
    /// Writes a tone-mapped `.png` or `.jpg`, or an `.exr` in linear light. The file appears whole or not at all.
    ///
    /// A shaded relief also gets a world file and an `.aux.xml` file, from which GIS programs place it.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let linear = picture::format(path)? == ImageFormat::OpenExr;
        picture::write(path, &if linear { self.to_linear_image() } else { self.to_image() })?;
        self.grid().map_or(Ok(()), |grid| place(path, grid))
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
    let channels =
        SpecificChannels::build().with_channel("Z").with_pixel_fn(|Vec2(x, y)| (depths[y * width + x],));
    let image = Image::from_channels((width, depths.len() / width), channels);
    atomic::write(path, |out| image.write().to_buffered(out).map_err(Error::new))
}

fn place(path: &Path, grid: &Grid) -> Result<()> {
    let ([a, d], [b, e], [x, y]) = (grid.column_step, grid.row_step, grid.origin);
    // The world file of .png is .pgw, and that of .jpg is .jgw.
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let world = path.with_extension(format!("{}{}w", &ending[..1], &ending[ending.len() - 1..]));
    atomic::write(&world, |out| Ok(writeln!(out, "{a}\n{d}\n{b}\n{e}\n{x}\n{y}")?))?;

    let [x, y] = grid.to_world([-0.5; 2]);
    let system = grid.crs().and_then(|crs| crs.epsg()).map(|code| format!("  <SRS>EPSG:{code}</SRS>\n"));
    let transform = format!("  <GeoTransform>{x}, {a}, {b}, {y}, {d}, {e}</GeoTransform>\n");
    atomic::write(&path.with_added_extension("aux.xml"), |out| {
        Ok(writeln!(out, "<PAMDataset>\n{}{transform}</PAMDataset>", system.unwrap_or_default())?)
    })
}
