//! Heightmaps in PNG and WebP: grey levels, and the colours of web maps' tiles.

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

/// A WebP may pack any number of pixels into a few bytes.
const MAX_WEBP_SIDE: usize = 8192;
/// The colour that marks a void in the tiles of Japan's GSI.
const GSI_VOID: [u16; 3] = [128, 0, 0];

/// The encodings under which these colours are heights that a planet has, the likeliest first.
fn encodings(colours: impl Iterator<Item = [u16; 3]> + Clone) -> Vec<Encoding> {
    let all = |test: &dyn Fn([u16; 3]) -> bool| colours.clone().all(test);
    if all(&|[r, g, b]| r == g && g == b) {
        return vec![Encoding::Grey];
    }
    // Whole metres in GSI's hundredths would be steps of ten metres in Terrain-RGB's tenths.
    let in_hundreds = all(&|colour| {
        colour == GSI_VOID || colour.iter().fold(0, |sum, part| sum << 8 | u32::from(*part)) % 100 == 0
    }) && colours.clone().any(|colour| Some(colour) != colours.clone().next());
    let fits = [
        (Encoding::TerrainRgb, all(&|[red, ..]| red <= 4) && !in_hundreds),
        (Encoding::Terrarium, all(&|[red, ..]| (84..=163).contains(&red))),
        (Encoding::Gsi, all(&|colour| colour == GSI_VOID || colour[0] <= 13 || colour[0] >= 239)),
    ];
    fits.into_iter().filter(|(_, fits)| *fits).map(|(encoding, _)| encoding).collect()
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

pub(super) fn read_png(
    source: impl BufRead + Seek,
    size: u64,
    path: &Path,
    hints: &Hints,
) -> Result<Content> {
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

    Pixels { size: [width, height], channels, wide, bytes }.heights(path, hints)
}

pub(super) fn read_webp(source: impl BufRead + Seek, path: &Path, hints: &Hints) -> Result<Content> {
    let damaged =
        |error| Error::new(format!("the WebP is truncated or damaged: {error}")).help("copy it again");
    let mut decoder = image_webp::WebPDecoder::new(source).map_err(damaged)?;
    if decoder.is_lossy() || decoder.is_animated() {
        return Err(Error::new("this WebP is lossy or animated, so its colours are not exact heights")
            .help("use the lossless tiles"));
    }
    let (size, channels) = (
        <[u32; 2]>::from(decoder.dimensions()).map(|side| side as usize),
        3 + usize::from(decoder.has_alpha()),
    );
    if size[0].max(size[1]) > MAX_WEBP_SIDE {
        return Err(Error::limit(format!("a side is longer than the limit of {MAX_WEBP_SIDE} for WebP"))
            .help("convert it to PNG"));
    }
    let mut bytes = limits::filled(0, size[0] * size[1] * channels)?;
    decoder.read_image(&mut bytes).map_err(damaged)?;
    Pixels { size, channels, wide: false, bytes }.heights(path, hints)
}

/// A decoded picture. Its channels are `wide` if they have 16 bits.
struct Pixels {
    size: [usize; 2],
    channels: usize,
    wide: bool,
    bytes: Vec<u8>,
}

impl Pixels {
    /// Each one's red, green and blue, unless it is transparent.
    fn colours(&self) -> impl Iterator<Item = Option<[u16; 3]>> + Clone {
        let Self { channels, wide, .. } = *self;
        self.bytes.chunks_exact(channels << usize::from(wide)).map(move |pixel| {
            let channel = |k: usize| {
                if wide { u16::from_be_bytes([pixel[2 * k], pixel[2 * k + 1]]) } else { pixel[k].into() }
            };
            let opaque = channels % 2 == 1 || channel(channels - 1) > 0;
            opaque.then(|| if channels < 3 { [channel(0); 3] } else { [0, 1, 2].map(channel) })
        })
    }

    /// The encoding that the colours suggest, and a warning if they fit another too.
    fn guess(&self) -> Result<(Encoding, Option<String>)> {
        match encodings(self.colours().flatten())[..] {
            [] => Err(Error::new("this is a colour picture, and its colours are not heights in Terrain-RGB, Terrarium or GSI's encoding")
                .help("use a grey heightmap, or name the encoding with --input-encoding")),
            [only] => Ok((only, None)),
            [first, second, ..] => Ok((first, Some(format!(
                "its colours are taken as {}, but would be heights as {} too; --input-encoding settles it", first.name(), second.name()
            )))),
        }
    }

    fn heights(&self, path: &Path, hints: &Hints) -> Result<Content> {
        let (description, [width, height]) = (Description::find(path)?, self.size);
        let (encoding, doubt) = hints
            .encoding
            .or(description.encoding)
            .map_or_else(|| self.guess(), |stated| Ok((stated, None)))?;
        let (mut grid, mut placed) =
            (description.grid(width, height, hints)?, description.transform.is_some());
        let band = match Band::of_colours(encoding) {
            None => description.band.stretched(if self.wide { 65535.0 } else { 255.0 }, hints),
            Some(_) if self.wide || self.channels < 3 => {
                return Err(Error::new("Terrain-RGB, Terrarium and GSI's encoding need 8-bit colour")
                    .help("drop --input-encoding"));
            }
            Some(band) => {
                if let Some(tile) = web_tile(path, width, height).filter(|_| !placed) {
                    (grid, placed) = (tile, true);
                }
                band
            }
        };
        let band = band.hinted(hints);
        let height_of = |colour @ [r, g, b]: [u16; 3]| {
            let number = u32::from(r) << 16 | u32::from(g) << 8 | u32::from(b);
            match encoding {
                Encoding::Grey => band.height(r.into()),
                Encoding::Gsi if colour == GSI_VOID => f32::NAN,
                Encoding::Gsi => band.height(((number << 8) as i32 >> 8).into()),
                _ => band.height(number.into()),
            }
        };
        let mut values = Vec::new();
        limits::reserve(&mut values, width * height)?;
        values.extend(self.colours().map(|colour| colour.map_or(f32::NAN, height_of)));
        let mut content =
            Content::from(Raster::new(grid, values)?).with_unit(band.unit).heeding(&["--input-encoding"]);
        content.notes.warnings.extend(doubt);
        content.notes.heeded.extend((encoding == Encoding::Grey).then_some("--input-range"));
        Ok(content.unless_placed(placed, &["--input-cell"]))
    }
}
