//! The formats that can be read by window.

use super::band::Band;
use super::file::Mark;
use super::geotiff::Reader;
use super::hints::Hints;
use super::vrt::Mosaic;
use crate::Result;
use crate::geo::Grid;
use crate::geo::sheet::LARGE;
use std::ops::Range;
use std::path::Path;

/// A raster that can be read by window.
pub(super) enum Windowed {
    Tiff(Box<Reader>),
    Mosaic(Box<Mosaic>),
}

impl Windowed {
    /// Opens `path`, within `depth` mosaics, if it is such a file. It keeps about `cache` bytes.
    pub fn open(path: &Path, hints: &Hints, cache: usize, depth: usize) -> Result<Option<Self>> {
        Ok(match Mark::of_file(path) {
            Some(Mark::Tiff) => {
                let reader = Reader::with_cache(path, hints, cache)?;
                // One huge strip would be decoded for every window.
                (reader.block[0] * reader.block[1] <= LARGE / 4).then(|| Self::Tiff(reader.into()))
            }
            Some(Mark::Mosaic) => Some(Self::Mosaic(Mosaic::open(path, hints, depth)?.into())),
            _ => None,
        })
    }

    pub fn grid(&self) -> &Grid {
        match self {
            Self::Tiff(reader) => &reader.grid,
            Self::Mosaic(mosaic) => &mosaic.grid,
        }
    }

    /// How its numbers become heights.
    pub fn band_mut(&mut self) -> &mut Band {
        match self {
            Self::Tiff(reader) => &mut reader.band,
            Self::Mosaic(mosaic) => &mut mosaic.band,
        }
    }

    pub fn window(&self, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>> {
        match self {
            Self::Tiff(reader) => reader.window(columns, rows),
            Self::Mosaic(mosaic) => mosaic.window(columns, rows),
        }
    }
}
