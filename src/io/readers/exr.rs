//! Heightmaps in OpenEXR: one channel of floats.

use super::content::Content;
use crate::geo::Raster;
use crate::io::common::hints::Hints;
use crate::io::common::limits;
use crate::io::common::sidecar::Description;
use crate::{Error, Result};
use exr::meta::MetaData;
use exr::prelude::{ReadChannels, ReadLayers, Vec2};
use std::io::{BufRead, Seek};
use std::path::Path;

/// The channels that may hold heights, the likeliest first.
const CHANNELS: [&str; 4] = ["R", "Y", "Z", "height"];

pub(crate) fn read(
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
    let content = Content::from(Raster::new(grid, values)?).with_unit(band.unit).heeding(&["--input-range"]);
    Ok(content.unless_placed(description.transform.is_some(), &["--input-cell"]))
}
