//! Heightmaps in PNG: grey levels, Terrain-RGB and Terrarium.

use crate::geo::{Grid, Raster};
use crate::io::common::band::Band;
use crate::io::common::hints::Encoding;
use crate::{Error, Result};
use png::{BitDepth, ColorType};
use rayon::prelude::*;
use std::io::Write;

fn encode(
    out: impl Write,
    grid: &Grid,
    colour: ColorType,
    transparent_black: bool,
    bytes: &[u8],
) -> Result<()> {
    let mut encoder = png::Encoder::new(out, grid.width as u32, grid.height as u32);
    encoder.set_color(colour);
    encoder.set_depth(if colour == ColorType::Grayscale { BitDepth::Sixteen } else { BitDepth::Eight });
    encoder.set_compression(png::Compression::Fast);
    if transparent_black {
        encoder.set_trns(vec![0, 0]);
    }
    let mut writer = encoder.write_header().map_err(Error::new)?;
    writer.write_image_data(bytes).and_then(|()| writer.finish()).map_err(Error::new)
}

/// Writes the 16-bit grey levels that `band` gives.
pub(crate) fn write_grey(out: impl Write, raster: &Raster, band: &Band) -> Result<()> {
    let levels: Vec<[u8; 2]> = raster.values.par_iter().map(|z| band.level(*z).to_be_bytes()).collect();
    encode(out, &raster.grid, ColorType::Grayscale, band.nodata.is_some(), levels.as_flattened())
}

/// Writes metres as colours. Voids are transparent, and at sea level for readers that ignore that.
pub(crate) fn write_colour(out: impl Write, raster: &Raster, encoding: Encoding) -> Result<()> {
    let (band, unit) = (Band::of_colours(encoding).unwrap_or_default(), raster.grid.metres_per_height());
    let number = |z: f32| ((f64::from(z) * unit - band.offset) / band.scale).round();
    let range = raster.range().unwrap_or_default();
    let numbers = if encoding == Encoding::Gsi { -8_388_607.0..8_388_608.0 } else { 0.0..16_777_216.0 };
    if let Some(z) = range.into_iter().find(|z| !numbers.contains(&number(*z))) {
        return Err(Error::new(format!("a height of {z} is outside what this encoding can hold"))
            .help("bound the terrain with --min and --max, or write .tif"));
    }
    let colour = if raster.values.iter().any(|z| z.is_nan()) { ColorType::Rgba } else { ColorType::Rgb };
    let void = if encoding == Encoding::Gsi { 1 << 23 } else { number(0.0) as i32 };
    let pixel = |z: &f32| if z.is_nan() { void << 8 } else { (number(*z) as i32) << 8 | 0xff };
    let mut bytes = Vec::with_capacity(raster.values.len() * colour.samples());
    bytes
        .extend(raster.values.iter().flat_map(|z| pixel(z).to_be_bytes().into_iter().take(colour.samples())));
    encode(out, &raster.grid, colour, false, &bytes)
}
