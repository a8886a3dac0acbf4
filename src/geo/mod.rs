//! Grids, samples, coordinate systems and units.

pub(crate) mod blur;
mod bounds;
pub(crate) mod control;
mod crs;
pub(crate) mod distance;
pub(crate) mod fit;
mod grid;
pub(crate) mod interpolate;
pub(crate) mod lattice;
pub(crate) mod mesh;
pub(crate) mod provenance;
pub(crate) mod quantised;
mod raster;
mod regions;
mod samples;
pub(crate) mod screening;
pub(crate) mod segment;
pub(crate) mod shaping;
pub(crate) mod sheet;
pub(crate) mod warp;
pub(crate) mod water;

pub(crate) use bounds::Bounds;
pub use crs::Crs;
pub(crate) use crs::{FOOT, GeoKeys, Reprojection, US_FOOT, is_multiple_of_metre, unit_name, unit_named};
pub use grid::Grid;
pub(crate) use grid::MAX_SIDE;
pub use raster::Raster;
pub use samples::Samples;
