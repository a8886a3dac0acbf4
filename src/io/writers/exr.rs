//! One channel of floats in OpenEXR.

use crate::geo::Raster;
use crate::{Error, Result};
use exr::prelude::{Encoding, Image, SpecificChannels, Vec2, WritableImage};
use std::io::{Seek, Write};

/// Writes `height` of each cell to the channel R.
pub(crate) fn write(
    out: impl Write + Seek,
    raster: &Raster,
    height: &(dyn Fn(f32) -> f32 + Sync),
) -> Result<()> {
    let size = [raster.grid.width, raster.grid.height];
    write_channel(out, "R", size, Encoding::SMALL_LOSSLESS, &|index| height(raster.values[index]))
}

/// Writes rows of `width` depths to the channel Z.
pub(crate) fn write_depth(out: impl Write + Seek, depths: &[f32], width: usize) -> Result<()> {
    write_channel(out, "Z", [width, depths.len() / width], Encoding::FAST_LOSSLESS, &|index| depths[index])
}

fn write_channel(
    out: impl Write + Seek,
    name: &str,
    [width, height]: [usize; 2],
    encoding: Encoding,
    value: &(dyn Fn(usize) -> f32 + Sync),
) -> Result<()> {
    let channel = SpecificChannels::build().with_channel(name);
    let channel = channel.with_pixel_fn(|Vec2(i, j)| (value(j * width + i),));
    Image::from_encoded_channels((width, height), encoding, channel)
        .write()
        .to_buffered(out)
        .map_err(Error::new)
}
