//! Colour and grey pictures, as PNG, JPEG or EXR.

use crate::io::common::atomic::{self, SideFiles};
use crate::io::common::companions;
use crate::{Error, Result};
use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, ImageFormat};
use std::path::{Path, PathBuf};

const JPEG_QUALITY: u8 = 92;

/// The format that the ending of `path` names.
pub(crate) fn format(path: &Path) -> Result<ImageFormat> {
    match ImageFormat::from_path(path) {
        Ok(format @ (ImageFormat::Png | ImageFormat::Jpeg | ImageFormat::OpenExr)) => Ok(format),
        _ => Err(Error::usage("a picture cannot have this ending")
            .in_file(path)
            .help("use .png, .jpg or .exr")),
    }
}

/// Writes `picture`. Integers are sRGB, and are made linear for EXR; floats are linear already.
pub(crate) fn write(path: &Path, picture: &DynamicImage) -> Result<()> {
    write_with(path, picture, Vec::new())
}

/// As [`write`], with these side files.
pub(crate) fn write_with(path: &Path, picture: &DynamicImage, texts: Vec<(PathBuf, String)>) -> Result<()> {
    let format = format(path)?;
    let floats = matches!(picture, DynamicImage::ImageRgb32F(_) | DynamicImage::ImageRgba32F(_));
    atomic::write_with(
        path,
        &SideFiles { texts, stale: companions::stale(path) },
        Box::new(|out| {
            match format {
                ImageFormat::Jpeg => {
                    picture.to_rgb8().write_with_encoder(JpegEncoder::new_with_quality(out, JPEG_QUALITY))
                }
                ImageFormat::OpenExr if !floats => {
                    let mut linear = picture.to_rgb32f();
                    linear.iter_mut().for_each(|value| *value = crate::render::from_srgb(*value));
                    linear.write_to(out, format)
                }
                _ => picture.write_to(out, format),
            }
            .map_err(Error::new)
        }),
    )
}
