//! Several inputs become one set of samples, in one coordinate system and one unit of height.

mod blend;
mod cloud;
mod merger;
mod opened;
mod origin;
mod overlap;
mod placed;
mod sense;
mod strays;
mod systems;

pub(crate) use merger::{Reading, load, not_a_raster, read, read_files, read_grid, read_leaving_sheets};
