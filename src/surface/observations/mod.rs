//! Stage 1: samples are screened, and become observations, each with its place on the grid and its standard error.

mod domain;
mod raster;
mod screen;
mod set;

pub(super) use domain::Domain;
pub(super) use raster::{BAND, DataRaster, ON_NODE};
pub(crate) use screen::screen;
pub(super) use set::{Observation, Observations};
