//! Tiled Float32 GeoTIFFs, written as a stream.

mod deflate;
mod part;
mod tile;
mod tree;
mod write;

pub(crate) use part::Part;
pub(crate) use tile::encode;
pub(crate) use tree::{Node, Step, TILE, Tree};
pub(crate) use write::write;
#[cfg(test)]
pub(crate) use write::write_as;
