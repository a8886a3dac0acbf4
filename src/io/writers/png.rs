//! Heightmaps in PNG: grey levels, Terrain-RGB and Terrarium.

use crate::geo::Raster;
use crate::io::common::band::Band;
use crate::io::common::hints::Encoding;
use crate::{Error, Result};
use png::{BitDepth, ColorType};
use rayon::prelude::*;
use std::io::Write;

fn encode(
    out: impl Write,
    [width, height]: [usize; 2],
    (colour, depth): (ColorType, BitDepth),
    transparent_black: bool,
    bytes: &[u8],
) -> Result<()> {
    let mut encoder = png::Encoder::new(out, width as u32, height as u32);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    encoder.set_compression(png::Compression::Fast);
    if transparent_black {
        encoder.set_trns(vec![0, 0]);
    }
    let mut writer = encoder.write_header().map_err(Error::new)?;
    writer.write_image_data(bytes).and_then(|()| writer.finish()).map_err(Error::new)
}

/// Writes pixels of one, three or four `bytes`.
pub(crate) fn write_bytes(out: impl Write, size: [usize; 2], bytes: &[u8]) -> Result<()> {
    let colour = match bytes.len() / (size[0] * size[1]) {
        1 => ColorType::Grayscale,
        3 => ColorType::Rgb,
        _ => ColorType::Rgba,
    };
    encode(out, size, (colour, BitDepth::Eight), false, bytes)
}

/// Writes the 16-bit grey levels that `band` gives.
pub(crate) fn write_grey(out: impl Write, raster: &Raster, band: &Band) -> Result<()> {
    let levels: Vec<[u8; 2]> = raster.values.par_iter().map(|z| band.level(*z).to_be_bytes()).collect();
    encode(
        out,
        [raster.grid.width, raster.grid.height],
        (ColorType::Grayscale, BitDepth::Sixteen),
        band.nodata.is_some(),
        levels.as_flattened(),
    )
}

/// Writes metres as colours. Voids are at sea level, unless the encoding has a colour for them: a browser would read
/// transparent pixels as black.
pub(crate) fn write_colour(out: impl Write, raster: &Raster, encoding: Encoding) -> Result<()> {
    let (band, unit) = (Band::of_colours(encoding).unwrap_or_default(), raster.grid.metres_per_height());
    let number = |z: f32| ((f64::from(z) * unit - band.offset) / band.scale).round();
    let range = raster.range().unwrap_or_default();
    let numbers = if encoding == Encoding::Gsi { -8_388_607.0..8_388_608.0 } else { 0.0..16_777_216.0 };
    if let Some(z) = range.into_iter().find(|z| !numbers.contains(&number(*z))) {
        return Err(Error::new(format!("a height of {z} is outside what this encoding can hold"))
            .help("bound the terrain with --min and --max, or write .tif"));
    }
    let void = if encoding == Encoding::Gsi { 1 << 23 } else { number(0.0) as i32 };
    let pixel = |z: &f32| if z.is_nan() { void } else { number(*z) as i32 };
    let mut bytes = Vec::with_capacity(raster.values.len() * 3);
    bytes.extend(raster.values.iter().flat_map(|z| pixel(z).to_be_bytes().into_iter().skip(1)));
    write_bytes(out, [raster.grid.width, raster.grid.height], &bytes)
}
