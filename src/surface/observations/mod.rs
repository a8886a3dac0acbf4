//! Stage 1: samples become observations, each with its place on the grid and its standard error.

mod domain;
mod raster;
mod set;

pub(super) use domain::Domain;
pub(super) use raster::{BAND, DataRaster, ON_NODE};
pub(super) use set::{Observation, Observations};
