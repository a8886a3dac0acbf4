//! Reading a GeoTIFF's first band. `tiff-reader` decodes the blocks.

mod halves;
mod mask;
mod tags;

use super::content::{Content, Notes};
use crate::geo::{Grid, Raster};
use crate::io::common::band::Band;
use crate::io::common::hints::Hints;
use crate::io::common::limits;
use crate::io::common::tags::tiff::SOFTWARE;
use crate::{Error, Result};
use mask::Mask;
use rayon::prelude::*;
use std::ops::Range;
use std::path::Path;
use tiff_reader::{Ifd, OpenOptions, TiffError, TiffFile};

/// About how many cells are decoded at a time.
const BAND_CELLS: usize = 1 << 20;
/// The cells that one thread turns into heights at a time.
const RUN_CELLS: usize = 1 << 14;

/// TIFF's codes of sample formats.
const UNSIGNED: u16 = 1;
const SIGNED: u16 = 2;
const FLOAT: u16 = 3;

/// An open GeoTIFF, whose cells are read on demand.
pub(crate) struct Reader {
    file: TiffFile,
    /// As stored, so perhaps south-up.
    pub grid: Grid,
    pub band: Band,
    /// The width and height of a strip or tile.
    pub block: [usize; 2],
    /// Which blocks a sparse file leaves out; empty if there are none.
    absent: Vec<bool>,
    pub notes: Notes,
    mask: Option<Mask>,
    /// Whether its unsigned 16-bit cells are really floats.
    halves: bool,
}

fn damaged(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedCompression(_) | TiffError::InvalidMagic => {
            Error::new(error).help("convert it with gdal_translate -co COMPRESS=DEFLATE")
        }
        TiffError::DecodeOutputTooLarge { .. } => {
            Error::limit("a strip or tile is larger than the limit of 1 GiB")
                .help("if the file is not damaged, convert it with gdal_translate -co TILED=YES")
        }
        _ => Error::new(format!("the TIFF is truncated or damaged: {error}")).help("copy or export it again"),
    }
}

pub(crate) fn read(path: &Path, hints: &Hints) -> Result<Content> {
    let reader = Reader::open(path, hints)?;
    let Grid { width, height, .. } = reader.grid;
    limits::check_size(width, height)?;
    let values = reader.window(0..width, 0..height)?;
    Ok(Content { raster: Some(Raster::new(reader.grid, values)?), ..reader.notes.into() })
}

impl Reader {
    pub fn open(path: &Path, hints: &Hints) -> Result<Self> {
        Self::with_cache(path, hints, 0)
    }

    /// Keeps up to `bytes` of decoded blocks, for windows that overlap.
    pub fn with_cache(path: &Path, hints: &Hints, bytes: usize) -> Result<Self> {
        let options = OpenOptions {
            block_cache_bytes: bytes,
            block_cache_slots: bytes >> 14,
            ..OpenOptions::default()
        };
        let (file, halves) = halves::open(path, options).map_err(damaged)?;
        let ifd = file.ifd(0).map_err(damaged)?;
        let layout = ifd.raster_layout().map_err(damaged)?;
        if layout.samples_per_pixel >= 3 && layout.bits_per_sample == 8 {
            return Err(Error::new("this is a colour picture, not a grid of heights")
                .help("use the elevation raster; for Terrain-RGB or Terrarium, convert this one to PNG"));
        }
        let (grid, band, notes) = tags::describe(path, ifd, [layout.width, layout.height], hints)?;
        let (blocks, size) = (Blocks::of(ifd), file.source().len());
        let absent = blocks.absent(&grid, size)?;
        let present = absent.iter().filter(|absent| !**absent).count() as f64 / absent.len() as f64;
        let bytes = grid.cells() as f64 * present * f64::from(layout.bits_per_sample) / 8.0;
        if bytes > size as f64 * tightest_packing(ifd.compression()) {
            let cells = format!("{} x {} cells", grid.width, grid.height);
            return Err(limits::cut_short(cells, format!("{size} bytes")));
        }
        let absent = if absent.contains(&true) { absent } else { Vec::new() };
        let mask = if hints.tags_only { None } else { Mask::find(path, &file, options).map_err(damaged)? };
        Ok(Self { band, file, grid, block: blocks.size, absent, notes, mask, halves })
    }

    pub fn is_signed_short(&self) -> bool {
        let layout = self.file.ifd(0).and_then(Ifd::raster_layout);
        layout.is_ok_and(|layout| (layout.sample_format, layout.bytes_per_sample) == (SIGNED, 2))
    }

    /// The heights in some columns and rows, as stored. Memory is taken only as blocks decode.
    pub fn window(&self, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>> {
        self.window_of(0, columns, rows)
    }

    /// Whether image `level` is an overview of every 2^`level`-th sample, as ours are.
    pub fn has_thinned(&self, level: u32) -> bool {
        self.file.ifd(level as usize).is_ok_and(|ifd| {
            let size = [self.grid.width, self.grid.height].map(|n| n.div_ceil(1 << level) as u32);
            self.mask.is_none()
                && ifd
                    .tag(SOFTWARE)
                    .and_then(|tag| tag.value.as_str())
                    .is_some_and(|name| name.starts_with("orogen"))
                && [ifd.width(), ifd.height()] == size
        })
    }

    /// A window of the file's image `level`.
    pub fn window_of(&self, level: u32, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>> {
        let ifd = self.file.ifd(level as usize).map_err(damaged)?;
        let layout = ifd.raster_layout().map_err(damaged)?;
        let convert =
            converter(if self.halves { FLOAT } else { layout.sample_format }, layout.bytes_per_sample)
                .ok_or_else(|| {
                    let (bits, format) = (layout.bits_per_sample, layout.sample_format);
                    Error::new(format!("{bits}-bit cells of sample format {format} are not supported"))
                        .help("convert the file with gdal_translate -ot Float32")
                })?;
        let width = columns.len();
        let step = (BAND_CELLS / width.max(1)).max(1).next_multiple_of(self.block[1]);
        let mut values = Vec::new();
        limits::reserve(&mut values, width * rows.len())?;
        let mut top = rows.start;
        while top < rows.end {
            let count = (step - top % step).min(rows.end - top);
            let bytes = self.file.read_band_window_bytes_from_ifd(ifd, 0, top, columns.start, count, width);
            let (bytes, done) = (bytes.map_err(damaged)?, values.len());
            values.resize(done + bytes.len() / layout.bytes_per_sample, 0.0);
            let runs = bytes.par_chunks(RUN_CELLS * layout.bytes_per_sample);
            runs.zip(values[done..].par_chunks_mut(RUN_CELLS))
                .for_each(|(bytes, heights)| convert(self.band, bytes, heights));
            if let Some(mask) = self.mask.as_ref().filter(|_| level == 0) {
                mask.apply(&self.file, [columns.start, top], [width, count], &mut values[done..])
                    .map_err(damaged)?;
            }
            top += count;
        }
        if level == 0 && !self.absent.is_empty() && self.band.nodata.is_some() {
            self.void_absent(&mut values, [columns.start, rows.start], width);
        }
        Ok(values)
    }

    /// Voids the cells of absent blocks, in a window of `width` from column and row `first`.
    fn void_absent(&self, values: &mut [f32], first: [usize; 2], width: usize) {
        let across = self.grid.width.div_ceil(self.block[0]);
        for (k, value) in values.iter_mut().enumerate() {
            let (i, j) = (first[0] + k % width, first[1] + k / width);
            if self.absent[j / self.block[1] * across + i / self.block[0]] {
                *value = f32::NAN;
            }
        }
    }
}

/// Where an image's strips or tiles lie in its file.
struct Blocks {
    /// The width and height of each.
    size: [usize; 2],
    offsets: Vec<u64>,
    lengths: Vec<u64>,
}

impl Blocks {
    fn of(ifd: &Ifd) -> Self {
        let strip = [ifd.width(), ifd.rows_per_strip().min(ifd.height())];
        let (size, offsets, lengths) = match ifd.tile_width().zip(ifd.tile_height()) {
            Some((width, height)) => ([width, height], ifd.tile_offsets(), ifd.tile_byte_counts()),
            None => (strip, ifd.strip_offsets(), ifd.strip_byte_counts()),
        };
        let size = size.map(|side| side.max(1) as usize);
        Self { size, offsets: offsets.unwrap_or_default(), lengths: lengths.unwrap_or_default() }
    }

    /// Whether each block of `grid` is left out. Fails if a file of `bytes` cannot hold the rest.
    fn absent(&self, grid: &Grid, bytes: u64) -> Result<Vec<bool>> {
        let needed = grid.width.div_ceil(self.size[0]) * grid.height.div_ceil(self.size[1]);
        let listed = self.offsets.iter().zip(&self.lengths);
        if listed.len() < needed {
            return Err(limits::cut_short(format!("{needed} strips or tiles"), listed.len()));
        }
        let end = listed.clone().map(|(at, length)| at.saturating_add(*length)).max().unwrap_or(0);
        if end > bytes {
            return Err(limits::cut_short(format!("{end} bytes"), bytes));
        }
        Ok(listed.take(needed).map(|(at, length)| *at == 0 || *length == 0).collect())
    }
}

/// The most bytes of cells that one byte of a file can hold, by TIFF's code for its compression.
fn tightest_packing(compression: u16) -> f64 {
    match compression {
        1 => 1.0,            // none
        32773 => 64.0,       // PackBits
        8 | 32946 => 1032.0, // Deflate
        5 => 4096.0,         // LZW
        _ => 1e6,
    }
}

/// Turns the bytes of cells into heights.
type Converter = fn(Band, &[u8], &mut [f32]);

/// The converter for TIFF's code of a sample format, and so many `bytes` a cell.
fn converter(format: u16, bytes: usize) -> Option<Converter> {
    macro_rules! from {
        ($kind:ty) => {
            |band, bytes, heights| {
                for (height, cell) in heights.iter_mut().zip(bytes.as_chunks().0) {
                    *height = band.height(<$kind>::from_ne_bytes(*cell) as f64);
                }
            }
        };
    }
    let convert: Converter = match (format, bytes) {
        (UNSIGNED, 1) => from!(u8),
        (UNSIGNED, 2) => from!(u16),
        (UNSIGNED, 4) => from!(u32),
        (UNSIGNED, 8) => from!(u64),
        (SIGNED, 1) => from!(i8),
        (SIGNED, 2) => from!(i16),
        (SIGNED, 4) => from!(i32),
        (SIGNED, 8) => from!(i64),
        (FLOAT, 2) => |band, bytes, heights| {
            for (height, cell) in heights.iter_mut().zip(bytes.as_chunks().0) {
                *height = band.height(half::f16::from_ne_bytes(*cell).into());
            }
        },
        (FLOAT, 4) => from!(f32),
        (FLOAT, 8) => from!(f64),
        _ => return None,
    };
    Some(convert)
}
