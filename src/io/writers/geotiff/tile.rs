//! One tile of a GeoTIFF that we write: Float32, the floating-point predictor, then Deflate.

use super::deflate;
use super::tree::{Node, TILE};
use crate::Result;
use crate::geo::Raster;
use std::io::Read;

/// The tile of `node`, from a `window` of the whole raster that starts at column and row `first` and covers it.
pub(crate) fn encode(node: Node, window: &Raster, first: [usize; 2]) -> Vec<u8> {
    let ([left, top], width) = ([0, 1].map(|k| node.first()[k] - first[k]), window.grid.width);
    let rows = window.values[top * width..].chunks(width).step_by(1 << node.level);
    pack(rows.map(|row| &row[left..]), 1 << node.level)
}

/// The tile of an overview, from the finer tiles under it.
pub(super) fn merge(children: impl Iterator<Item = Result<(Node, Vec<u8>)>>) -> Result<Vec<u8>> {
    let mut values = vec![0.0; TILE * TILE];
    for child in children {
        let (node, bytes) = child?;
        let [left, top] = node.place.map(|n| n % 2 * TILE / 2);
        for (row, finer) in values.chunks_mut(TILE).skip(top).zip(unpack(&bytes)?.chunks(TILE).step_by(2)) {
            row[left..].iter_mut().zip(finer.iter().step_by(2)).for_each(|(value, z)| *value = *z);
        }
    }
    Ok(pack(values.chunks(TILE), 1))
}

/// Takes every `step`-th value of `rows`. Each row becomes four planes of bytes, then their differences.
fn pack<'a>(rows: impl Iterator<Item = &'a [f32]>, step: usize) -> Vec<u8> {
    let mut bytes = vec![0; 4 * TILE * TILE];
    crate::simd::vectorised(
        #[inline(always)]
        || {
            let (mut values, mut planes) = ([0.0; TILE], [0_u8; 4 * TILE + 1]);
            for (row, out) in rows.zip(bytes.chunks_exact_mut(4 * TILE)) {
                match row.first_chunk().filter(|_| step == 1) {
                    Some(whole) => values = *whole,
                    None => values.iter_mut().zip(row.iter().step_by(step)).for_each(|(to, z)| *to = *z),
                }
                for (plane, shift) in planes[1..].chunks_exact_mut(TILE).zip([24, 16, 8, 0]) {
                    for (byte, value) in plane.iter_mut().zip(&values) {
                        *byte = (value.to_bits() >> shift) as u8;
                    }
                }
                for (out, (byte, before)) in out.iter_mut().zip(planes[1..].iter().zip(&planes)) {
                    *out = byte.wrapping_sub(*before);
                }
            }
        },
    );
    deflate::compress(&bytes, TILE)
}

fn unpack(packed: &[u8]) -> Result<Vec<f32>> {
    let mut bytes = vec![0_u8; 4 * TILE * TILE];
    flate2::bufread::ZlibDecoder::new(packed).read_exact(&mut bytes)?;
    let mut values = Vec::with_capacity(TILE * TILE);
    for row in bytes.chunks_exact_mut(4 * TILE) {
        (1..row.len()).for_each(|k| row[k] = row[k].wrapping_add(row[k - 1]));
        values.extend((0..TILE).map(|i| f32::from_be_bytes([0, 1, 2, 3].map(|plane| row[plane * TILE + i]))));
    }
    Ok(values)
}
