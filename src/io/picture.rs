//! Colour and grey pictures, as PNG or EXR.

use super::atomic;
use crate::{Error, Result};
use image::{DynamicImage, ImageFormat};
use std::path::Path;

/// The format that the ending of `path` names.
pub(crate) fn format(path: &Path) -> Result<ImageFormat> {
    match ImageFormat::from_path(path) {
        Ok(format @ (ImageFormat::Png | ImageFormat::OpenExr)) => Ok(format),
        _ => Err(Error::usage("a picture cannot have this ending").in_file(path).help("use .png or .exr")),
    }
}

/// Writes `picture`, which must hold integers for PNG and floats for EXR.
pub(crate) fn write(path: &Path, picture: &DynamicImage) -> Result<()> {
    let format = format(path)?;
    atomic::write(path, |out| picture.write_to(out, format).map_err(Error::new))
}
