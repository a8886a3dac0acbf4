//! Heightmaps in OpenEXR: one channel of floats.

use super::format::Content;
use super::hints::Hints;
use super::limits;
use super::sidecar::Description;
use crate::geo::Raster;
use crate::{Error, Result};
use exr::meta::MetaData;
use exr::prelude::{Encoding, Image, ReadChannels, ReadLayers, SpecificChannels, Vec2, WritableImage};
use std::io::{BufRead, Seek, Write};
use std::path::Path;

/// The channels that may hold heights, the likeliest first.
const CHANNELS: [&str; 4] = ["R", "Y", "Z", "height"];

pub(super) fn read(
    mut source: impl BufRead + Seek,
    size: u64,
    path: &Path,
    hints: &Hints,
) -> Result<Content> {
    let damaged = |error| Error::new(format!("the EXR is truncated, damaged or unsupported: {error}"));
    let meta = MetaData::read_from_buffered(&mut source, false).map_err(damaged)?;
    for header in &meta.headers {
        let Vec2(width, height) = header.layer_size;
        limits::check_size(width, height)?;
        if header.chunk_count as u64 * 16 > size || (width * height) as u64 > size.saturating_mul(2048) {
            return Err(limits::cut_short(format!("{width} x {height} pixels"), format!("{size} bytes")));
        }
    }
    source.rewind()?;
    let reader = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels();
    let layer = reader
        .first_valid_layer()
        .all_attributes()
        .pedantic()
        .from_buffered(source)
        .map_err(damaged)?
        .layer_data;
    let channels = &layer.channel_data.list;
    let named = CHANNELS
        .iter()
        .find_map(|name| channels.iter().find(|channel| channel.name.eq_case_insensitive(name)));
    let channel = named.or(channels.first().filter(|_| channels.len() == 1)).ok_or_else(|| {
        Error::new("no channel is named R, Y, Z or height").help("export the heights as the red channel")
    })?;
    let description = Description::find(path)?;
    let band = description.band.stretched(1.0, hints).hinted(hints);
    let values = channel.sample_data.values_as_f32().map(|number| band.height(number.into())).collect();
    let grid = description.grid(layer.size.0, layer.size.1, hints)?;
    Ok(Content::from(Raster::new(grid, values)?).with_unit(band.unit))
}

/// Writes `height` of each cell to the channel R.
pub(super) fn write(
    out: impl Write + Seek,
    raster: &Raster,
    height: &(dyn Fn(f32) -> f32 + Sync),
) -> Result<()> {
    let size = [raster.grid.width, raster.grid.height];
    write_channel(out, "R", size, Encoding::SMALL_LOSSLESS, &|index| height(raster.values[index]))
}

/// Writes rows of `width` depths to the channel Z.
pub(super) fn write_depth(out: impl Write + Seek, depths: &[f32], width: usize) -> Result<()> {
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
