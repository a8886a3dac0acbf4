//! Writing a tiled Float32 GeoTIFF: a blank header, the tiles, the directories, and last the header.

use super::tile;
use super::tree::{Node, TILE, Tree};
use crate::Result;
use crate::geo::{GeoKeys, Grid, Raster};
use crate::io::common::tags::tiff::{GDAL_NODATA, PIXEL_SCALE, SOFTWARE, TIE_POINTS, TRANSFORMATION};
use rayon::prelude::*;
use std::io::{Seek, Write};
use tiff_reader::TagValue::{self, Ascii, Double, Long, Long8, Short};
use tiff_reader::{ByteOrder, Tag};

/// Room for either kind of header.
pub(super) const HEADER: usize = 16;

pub(crate) fn write(out: impl Write + Seek, raster: &Raster) -> Result<()> {
    write_as(out, raster, false)
}

/// The file is a BigTIFF if `big`, or if it has to be.
pub(crate) fn write_as(mut out: impl Write + Seek, raster: &Raster, big: bool) -> Result<()> {
    let mut index = Index::new(&raster.grid);
    out.write_all(&[0; HEADER])?;
    for nodes in index.tree.all().collect::<Vec<_>>().chunks(128) {
        let tiles: Vec<_> = nodes.par_iter().map(|node| tile::encode(*node, raster, [0; 2])).collect();
        for (node, tile) in nodes.iter().zip(tiles) {
            out.write_all(&tile)?;
            index.add(*node, tile.len() as u32);
        }
    }
    Ok(index.finish(&mut out, big)?)
}

/// Where the tiles of a file are.
pub(super) struct Index {
    grid: Grid,
    pub tree: Tree,
    /// Each tile's offset and length, image by image and row by row.
    tiles: Vec<Vec<(u64, u32)>>,
    /// Where the next tile goes.
    pub end: u64,
}

impl Index {
    pub fn new(grid: &Grid) -> Self {
        let tree = Tree::new(grid);
        let tiles = (0..tree.images).map(|level| vec![(0, 0); tree.tiles(level).iter().product()]).collect();
        Self { grid: grid.clone(), tree, tiles, end: HEADER as u64 }
    }

    fn slot(&self, Node { level, place: [x, y] }: Node) -> usize {
        y * self.tree.tiles(level)[0] + x
    }

    /// The offset and length of a tile, or zeros if it is not written yet.
    pub fn find(&self, node: Node) -> (u64, u32) {
        self.tiles[node.level as usize][self.slot(node)]
    }

    pub fn add(&mut self, node: Node, length: u32) {
        let slot = self.slot(node);
        self.tiles[node.level as usize][slot] = (self.end, length);
        self.end += u64::from(length);
    }

    /// Writes the directories after the last tile, where `out` must stand, and then the header.
    pub fn finish(&self, out: &mut (impl Write + Seek), big: bool) -> std::io::Result<()> {
        let count: usize = self.tiles.iter().map(Vec::len).sum();
        let big = big || self.end + 8 * count as u64 + (1 << 20) > u64::from(u32::MAX);
        let word = if big { 8 } else { 4 };
        // Each directory points to the next coarser one, so those come first.
        let (mut end, mut next) = (self.end, 0_u64);
        for level in (0..self.tree.images).rev() {
            let tags = self.tags(level, big);
            let mut values = vec![0; end as usize % 2];
            let mut directory = (tags.len() as u64).to_le_bytes()[..if big { 8 } else { 2 }].to_vec();
            for tag in &tags {
                directory.extend([tag.code, tag.tag_type.to_code()].map(u16::to_le_bytes).as_flattened());
                directory.extend(&tag.count.to_le_bytes()[..word]);
                let mut bytes = tag.value.encode(ByteOrder::LittleEndian);
                bytes.resize(bytes.len().next_multiple_of(2).max(word), 0);
                if bytes.len() == word {
                    directory.extend(bytes);
                } else {
                    directory.extend(&(end + values.len() as u64).to_le_bytes()[..word]);
                    values.extend(bytes);
                }
            }
            directory.extend(&next.to_le_bytes()[..word]);
            out.write_all(&values).and_then(|()| out.write_all(&directory))?;
            next = end + values.len() as u64;
            end = next + directory.len() as u64;
        }
        out.rewind()?;
        out.write_all(if big { b"II\x2b\0\x08\0\0\0" } else { b"II\x2a\0" })?;
        out.write_all(&next.to_le_bytes()[..word])
    }

    fn tags(&self, level: u32, big: bool) -> Vec<Tag> {
        let (tiles, [width, height]) = (self.tiles[level as usize].iter(), self.tree.samples(level));
        let offsets = tiles.clone().map(|(at, _)| *at);
        let mut tags = vec![
            (256, Long(vec![width as u32])),
            (257, Long(vec![height as u32])),
            (258, Short(vec![32])), // bits a sample
            (259, Short(vec![8])),  // Deflate
            (262, Short(vec![1])),  // black is zero
            (277, Short(vec![1])),  // one band
            (284, Short(vec![1])),  // interleaved
            (317, Short(vec![3])),  // the floating-point predictor
            (322, Short(vec![TILE as u16])),
            (323, Short(vec![TILE as u16])),
            (324, if big { Long8(offsets.collect()) } else { Long(offsets.map(|at| at as u32).collect()) }),
            (325, Long(tiles.map(|(_, length)| *length).collect())),
            (339, Short(vec![3])), // samples are floats
            (GDAL_NODATA, Ascii("nan".into())),
        ];
        tags.extend(match level {
            0 => self.placement(),
            // An overview, and one that we can tell from those that average.
            _ => vec![(254, Long(vec![1])), (SOFTWARE, Ascii("orogen".into()))],
        });
        tags.sort_by_key(|(code, _)| *code);
        tags.into_iter().map(|(code, value)| Tag::new(code, value)).collect()
    }

    fn placement(&self) -> Vec<(u16, TagValue)> {
        let mut tags = Vec::new();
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
        tags
    }
}
