//! Writing a tiled Float32 GeoTIFF with Deflate and the floating-point predictor.

use super::{GDAL_NODATA, PIXEL_SCALE, TIE_POINTS, TRANSFORMATION};
use crate::Result;
use crate::geo::{GeoKeys, Grid, Raster};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;
use std::io::{Seek, SeekFrom, Write};
use tiff_reader::{ByteOrder, Tag, TagValue};

/// The side of a tile.
pub(crate) const TILE: usize = 256;
/// Room for either kind of header.
const HEADER: usize = 16;

/// Takes a raster in pieces, so that it need never be in memory whole.
pub(crate) struct Writer<W> {
    out: W,
    grid: Grid,
    offsets: Vec<u64>,
    lengths: Vec<u32>,
    end: u64,
}

pub(in crate::io) fn write(out: impl Write + Seek, raster: &Raster) -> Result<()> {
    let mut writer = Writer::new(out, &raster.grid)?;
    let width = raster.grid.width;
    let rows = TILE * (16 * TILE).div_ceil(width);
    for (k, band) in raster.values.chunks(rows * width).enumerate() {
        writer.put([0, k * rows], width, band)?;
    }
    writer.finish(false)
}

impl<W: Write + Seek> Writer<W> {
    pub fn new(mut out: W, grid: &Grid) -> Result<Self> {
        out.write_all(&[0; HEADER])?;
        let tiles = grid.width.div_ceil(TILE) * grid.height.div_ceil(TILE);
        Ok(Self {
            out,
            grid: grid.clone(),
            offsets: vec![0; tiles],
            lengths: vec![0; tiles],
            end: HEADER as u64,
        })
    }

    /// Stores `values`, whose rows are `width` long, from column and row `first`. Pieces may come in any order.
    /// Each must start on a multiple of [`TILE`], and end on one or at the grid's edge.
    pub fn put(&mut self, first: [usize; 2], width: usize, values: &[f32]) -> Result<()> {
        assert!(first.iter().all(|n| n.is_multiple_of(TILE)));
        let (across, down) = (width.div_ceil(TILE), (values.len() / width).div_ceil(TILE));
        let tiles = (0..across * down).into_par_iter().map_init(Vec::new, |bytes, k| {
            let (left, top) = (k % across * TILE, k / across * TILE);
            let rows = values[top * width..].chunks(width).take(TILE);
            predict(rows.map(|row| &row[left..width.min(left + TILE)]), bytes);
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(bytes).and_then(|()| encoder.finish())
        });
        for (k, tile) in tiles.collect::<Result<Vec<_>, _>>()?.iter().enumerate() {
            let (i, j) = (first[0] / TILE + k % across, first[1] / TILE + k / across);
            let index = j * self.grid.width.div_ceil(TILE) + i;
            (self.offsets[index], self.lengths[index]) = (self.end, tile.len() as u32);
            self.out.write_all(tile)?;
            self.end += tile.len() as u64;
        }
        Ok(())
    }

    /// Writes the directory. The file is a BigTIFF if `big`, or if it has to be.
    pub fn finish(mut self, big: bool) -> Result<()> {
        let big = big || self.end + 8 * self.offsets.len() as u64 + (1 << 20) > u64::from(u32::MAX);
        let word = if big { 8 } else { 4 };
        let tags = self.tags(big);
        let mut values = vec![0; self.end as usize % 2];
        let mut directory = tags.len().to_le_bytes()[..if big { 8 } else { 2 }].to_vec();
        for tag in &tags {
            directory.extend([tag.code, tag.tag_type.to_code()].map(u16::to_le_bytes).as_flattened());
            directory.extend(&tag.count.to_le_bytes()[..word]);
            let mut bytes = tag.value.encode(ByteOrder::LittleEndian);
            bytes.resize(bytes.len().next_multiple_of(2).max(word), 0);
            if bytes.len() == word {
                directory.extend(bytes);
            } else {
                directory.extend(&(self.end + values.len() as u64).to_le_bytes()[..word]);
                values.extend(bytes);
            }
        }
        self.out.write_all(&[&values, &directory, &[0; 8][..word]].concat())?;
        self.out.seek(SeekFrom::Start(0))?;
        self.out.write_all(if big { b"II\x2b\0\x08\0\0\0" } else { b"II\x2a\0" })?;
        Ok(self.out.write_all(&(self.end + values.len() as u64).to_le_bytes()[..word])?)
    }

    fn tags(&self, big: bool) -> Vec<Tag> {
        use TagValue::{Ascii, Double, Long, Long8, Short};
        let offsets = self.offsets.iter();
        let offsets = if big {
            Long8(offsets.copied().collect())
        } else {
            Long(offsets.map(|at| *at as u32).collect())
        };
        let mut tags = vec![
            (256, Long(vec![self.grid.width as u32])),
            (257, Long(vec![self.grid.height as u32])),
            (258, Short(vec![32])), // bits a sample
            (259, Short(vec![8])),  // Deflate
            (262, Short(vec![1])),  // black is zero
            (277, Short(vec![1])),  // one band
            (284, Short(vec![1])),  // interleaved
            (317, Short(vec![3])),  // the floating-point predictor
            (322, Short(vec![TILE as u16])),
            (323, Short(vec![TILE as u16])),
            (324, offsets),
            (325, Long(self.lengths.clone())),
            (339, Short(vec![3])), // samples are floats
            (GDAL_NODATA, Ascii("nan".into())),
        ];
        let [x, a, b, y, c, d] = self.grid.transform();
        if self.grid.is_north_up() {
            tags.push((PIXEL_SCALE, Double(vec![a, -d, 0.0])));
            tags.push((TIE_POINTS, Double(vec![0.0, 0.0, 0.0, x, y, 0.0])));
        } else {
            let matrix = [[a, b, 0.0, x], [c, d, 0.0, y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
            tags.push((TRANSFORMATION, Double(matrix.concat())));
        }
        if let Some(crs) = &self.grid.crs {
            let (directory, numbers, text) = GeoKeys::of(crs).encode();
            let present = [true, !numbers.is_empty(), !text.is_empty()];
            let values = GeoKeys::TAGS.into_iter().zip([Short(directory), Double(numbers), Ascii(text)]);
            tags.extend(values.zip(present).filter_map(|(tag, present)| present.then_some(tag)));
        }
        tags.sort_by_key(|(code, _)| *code);
        tags.into_iter().map(|(code, value)| Tag::new(code, value)).collect()
    }
}

/// Fills `tile` as TIFF's predictor 3 asks: each row as four planes of bytes, then as differences.
fn predict<'a>(rows: impl Iterator<Item = &'a [f32]>, tile: &mut Vec<u8>) {
    tile.clear();
    tile.resize(4 * TILE * TILE, 0);
    let mut planes = [0_u8; 4 * TILE + 1];
    for (row, out) in rows.zip(tile.chunks_exact_mut(4 * TILE)) {
        for (plane, shift) in planes[1..].chunks_exact_mut(TILE).zip([24, 16, 8, 0]) {
            for (byte, value) in plane.iter_mut().zip(row) {
                *byte = (value.to_bits() >> shift) as u8;
            }
        }
        for (out, (byte, before)) in out.iter_mut().zip(planes[1..].iter().zip(&planes)) {
            *out = byte.wrapping_sub(*before);
        }
    }
}
