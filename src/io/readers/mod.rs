//! One file a format. `format` chooses among those for elevation data.

pub(crate) mod archive;
mod asc;
mod cells;
pub(crate) mod content;
mod dted;
mod exr;
mod foreign;
mod format;
pub(crate) mod geotiff;
mod heightmap;
mod hgt;
mod las;
mod mosaic;
mod names;
#[cfg(feature = "netcdf")]
mod netcdf;
pub(crate) mod noise;
mod npy;
mod number;
pub(crate) mod picture;
mod raw;
pub(crate) mod shaping;
pub(crate) mod stored;
mod surfer;
mod table;
mod usgs;
pub(crate) mod vector;
mod vrt;
#[cfg(feature = "xlsx")]
mod workbook;

pub(crate) use mosaic::{CACHE_BYTES, files, read_any};
