//! Colour pictures, to drape over the ground.

use crate::{Error, Result};
use image::{DynamicImage, ImageReader, RgbImage};
use std::path::Path;

/// The most memory that a picture being read may take.
const MAX_BYTES: u64 = 1 << 30;

/// Reads a PNG or JPEG picture.
pub(crate) fn read(path: &Path) -> Result<RgbImage> {
    let decode = || {
        let mut reader = ImageReader::open(path)?.with_guessed_format()?;
        let mut limits = image::Limits::default();
        limits.max_alloc = Some(MAX_BYTES);
        reader.limits(limits);
        reader.decode()
    };
    decode().map(DynamicImage::into_rgb8).map_err(|error| {
        Error::new(format!("cannot read the picture: {error}"))
            .in_file(path)
            .help("give a PNG or JPEG file of at most 1 GiB when unpacked")
    })
}
