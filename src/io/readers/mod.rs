//! One file a format. `format` chooses among those for elevation data.

mod asc;
pub(crate) mod content;
mod exr;
mod format;
pub(crate) mod geotiff;
mod hgt;
mod las;
mod mosaic;
mod names;
pub(crate) mod noise;
mod number;
pub(crate) mod picture;
mod png;
mod raw;
pub(crate) mod shaping;
pub(crate) mod stored;
mod table;
pub(crate) mod vector;
mod vrt;

pub(crate) use mosaic::{CACHE_BYTES, files, read_any};
