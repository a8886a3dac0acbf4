//! GeoTIFF: any kind in, by window; tiled Float32 out, as a stream.

mod deflate;
mod part;
mod read;
mod tile;
mod tree;
mod write;

pub(super) use part::Part;
pub(super) use read::{Reader, read};
pub(super) use tile::encode;
pub(super) use tree::{Node, Step, TILE, Tree};
pub(super) use write::write;
#[cfg(test)]
pub(super) use write::write_as;

const SOFTWARE: u16 = 305;
const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
const GDAL_METADATA: u16 = 42112;
const GDAL_NODATA: u16 = 42113;
