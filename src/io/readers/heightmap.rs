//! Heightmaps in PNG: grey levels, Terrain-RGB and Terrarium.

use super::content::Content;
use crate::geo::{Crs, Grid, Raster};
use crate::io::common::band::Band;
use crate::io::common::hints::{Encoding, Hints};
use crate::io::common::limits;
use crate::io::common::sidecar::Description;
use crate::{Error, Result};
use png::{BitDepth, Transformations};
use std::io::{BufRead, Seek};
use std::path::Path;

impl Encoding {
    /// The encoding under which these colours are heights that a planet has. The two ranges of red are far apart.
    fn detect(mut colours: impl Iterator<Item = [u16; 3]> + Clone) -> Option<Self> {
        if colours.clone().all(|[r, g, b]| r == g && g == b) {
            return Some(Self::Grey);
        }
        let low = colours.clone().all(|[red, ..]| red <= 4).then_some(Self::TerrainRgb);
        low.or_else(|| colours.all(|[red, ..]| (84..=163).contains(&red)).then_some(Self::Terrarium))
    }
}

/// The place of a web map's tile, from a name that ends in zoom, column and row, such as `11/385/803.png`.
fn web_tile(path: &Path, width: usize, height: usize) -> Option<Grid> {
    const WORLD: f64 = 2.0 * std::f64::consts::PI * 6_378_137.0;
    let name = path.with_extension("").to_string_lossy().replace("@2x", "");
    let mut numbers = name.rsplit(['/', '\\', '_', '-']).map(|part| part.parse::<u32>().ok().map(f64::from));
    let (row, column, tiles) =
        (numbers.next()??, numbers.next()??, numbers.next()?.filter(|z| *z < 31.0)?.exp2());
    if width != height || !width.is_power_of_two() || row.max(column) >= tiles {
        return None;
    }
    let cell = WORLD / tiles / width as f64;
    let transform = [WORLD * (column / tiles - 0.5), cell, 0.0, WORLD * (0.5 - row / tiles), 0.0, -cell];
    Some(Grid::from_transform(width, height, transform).ok()?.with_crs(Crs::from_epsg(3857).ok()))
}

pub(crate) fn read(source: impl BufRead + Seek, size: u64, path: &Path, hints: &Hints) -> Result<Content> {
    let damaged =
        |error| Error::new(format!("the PNG is truncated or damaged: {error}")).help("copy it again");
    let mut decoder = png::Decoder::new(source);
    decoder.set_transformations(Transformations::EXPAND);
    let info = decoder.read_header_info().map_err(damaged)?;
    let (width, height) = (info.width as usize, info.height as usize);
    limits::check_size(width, height)?;
    // Deflate packs no tighter than 1032 to 1.
    if (info.raw_row_length() * height) as u64 > size.saturating_mul(1032) {
        return Err(limits::cut_short(format!("{width} x {height} pixels"), format!("{size} bytes")));
    }
    let mut reader = decoder.read_info().map_err(damaged)?;
    let (colour, depth) = reader.output_color_type();
    let (channels, wide) = (colour.samples(), depth == BitDepth::Sixteen);
    let stride = channels << usize::from(wide);
    let mut bytes = limits::filled(0, width * height * stride)?;
    reader.next_frame(&mut bytes).map_err(damaged)?;

    let pixels = bytes.chunks_exact(stride).map(|pixel| {
        let channel = |k: usize| {
            if wide { u16::from_be_bytes([pixel[2 * k], pixel[2 * k + 1]]) } else { pixel[k].into() }
        };
        let opaque = channels % 2 == 1 || channel(channels - 1) > 0;
        opaque.then(|| if channels < 3 { [channel(0); 3] } else { [0, 1, 2].map(channel) })
    });
    let encoding =
        hints.encoding.or_else(|| Encoding::detect(pixels.clone().flatten())).ok_or_else(|| {
            Error::new(
                "this is a colour picture, and its colours are not heights in Terrain-RGB or Terrarium",
            )
            .help("use a grey heightmap, or name the encoding with --input-encoding")
        })?;
    let description = Description::find(path)?;
    let mut grid = description.grid(width, height, hints)?;
    let band = match Band::of_colours(encoding) {
        None => description.band.stretched(if wide { 65535.0 } else { 255.0 }, hints),
        Some(_) if wide || channels < 3 => {
            return Err(
                Error::new("Terrain-RGB and Terrarium need 8-bit colour").help("drop --input-encoding")
            );
        }
        Some(band) => {
            grid = web_tile(path, width, height).filter(|_| description.transform.is_none()).unwrap_or(grid);
            band
        }
    };
    let band = band.hinted(hints);
    let number = |[r, g, b]: [u16; 3]| match encoding {
        Encoding::Grey => f64::from(r),
        _ => f64::from(u32::from(r) << 16 | u32::from(g) << 8 | u32::from(b)),
    };
    let mut values = Vec::new();
    limits::reserve(&mut values, width * height)?;
    values.extend(pixels.map(|pixel| pixel.map_or(f32::NAN, |pixel| band.height(number(pixel)))));
    Ok(Content::from(Raster::new(grid, values)?).with_unit(band.unit))
}
