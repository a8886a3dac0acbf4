//! The flags that name inputs, choose a grid and name outputs.

mod grid;
mod input;
mod mesh;
pub(super) mod names;
mod output;
pub(super) mod tiles;
pub(super) mod values;

pub(super) use grid::GridFlags;
pub(super) use input::InputFlags;
pub(super) use output::OutputFlags;

use crate::Result;
use crate::geo::{Grid, Samples};
use crate::io::merge;

/// Reads the inputs and chooses the grid. The samples come in the grid's CRS, longitudes and unit of height.
/// With `sheets`, large rasters stay in their files.
pub(super) fn load(
    input: &InputFlags,
    grid: &GridFlags,
    output: &OutputFlags,
    sheets: bool,
) -> Result<(Samples, Grid)> {
    let plan = output.adapt(grid.plan()?);
    merge::load(input.paths(), &input.hints()?, &plan, sheets, |grid| output.fit(grid, &plan))
}
