//! One file a format. `output` chooses among those for heights.

mod asc;
pub(crate) mod engine;
pub(crate) mod exr;
mod gazebo;
pub(crate) mod geotiff;
pub(crate) mod maps;
pub(crate) mod mesh;
#[cfg(feature = "netcdf")]
mod netcdf;
mod npy;
pub(crate) mod obj;
pub(crate) mod output;
pub(crate) mod picture;
pub(crate) mod plot;
mod png;
pub(crate) mod pyramid;
mod raw;
pub(crate) mod texture;
pub(crate) mod vrt;
