//! Choosing an output's format by its name, and writing it.

use super::format::ending;
use super::{atomic, geotiff};
use crate::geo::Raster;
use crate::{Error, Result};
use std::path::Path;

/// Fails now if `path` could not be written later.
pub(crate) fn check(path: &Path) -> Result<()> {
    if !["tif", "tiff", "png"].contains(&ending(path).as_str()) {
        return Err(Error::usage("heights cannot be written with this ending")
            .in_file(path)
            .help("use .tif or .png"));
    }
    atomic::check_writable(path)
}

pub(crate) fn write(path: &Path, raster: &Raster) -> Result<()> {
    check(path)?;
    if ending(path) != "png" {
        return atomic::write(path, |out| geotiff::write(out, raster));
    }
    let [low, high] = raster.range().unwrap_or_default();
    let level = |z: &f32| (((z - low) / (high - low) * 65535.0).round() as u16).to_be_bytes();
    let bytes: Vec<u8> = raster.values.iter().flat_map(level).collect();
    atomic::write(path, |out| {
        let mut encoder = png::Encoder::new(out, raster.grid.width as u32, raster.grid.height as u32);
        encoder.set_depth(png::BitDepth::Sixteen);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header().map_err(Error::new)?;
        writer.write_image_data(&bytes).and_then(|()| writer.finish()).map_err(Error::new)
    })
}
