//! Grids, samples, coordinate systems and units.

mod crs;
mod grid;
pub(crate) mod mesh;
mod raster;
mod samples;

pub use crs::Crs;
pub use grid::Grid;
pub use raster::Raster;
pub use samples::Samples;
