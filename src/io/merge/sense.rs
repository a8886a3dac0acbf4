//! Grids that the user cannot have meant: in the wrong unit, or far from the data.

use crate::geo::fit::{Outline, Request};
use crate::geo::{Bounds, Crs, Grid};
use crate::{Error, Result};

/// A grid is far from the data if the gap is this many times the longer side of either.
const FAR: f64 = 10.0;
/// The cells that a grid may have. Beyond them, their squares and cubes leave the range of 32-bit floats.
const CELLS: std::ops::RangeInclusive<f64> = 1e-9..=1e9;

fn side(bounds: Bounds) -> f64 {
    bounds.size()[0].max(bounds.size()[1])
}

pub(super) fn apart(data: &Outline, grid: &Grid) -> Error {
    let system = grid.crs().map(|crs| format!(", {crs}")).unwrap_or_default();
    Error::new(format!(
        "no data lie near the grid: the data span {}, and the grid {}",
        data.bounds,
        grid.bounds()
    ))
    .help(format!("give --bounds in the output's system{system}"))
}

pub(super) fn check(request: &Request, data: &Outline, grid: &Grid) -> Result<()> {
    if let Some(cell) = grid.cell().into_iter().find(|cell| !CELLS.contains(cell)) {
        return Err(Error::new(format!("the grid's cells would be {cell:.1e} wide, which is out of range"))
            .help("choose cells from 1e-9 to 1e9 wide"));
    }
    let (is_geographic, asked) =
        (grid.crs().is_some_and(Crs::is_geographic), request.bounds.unwrap_or(data.bounds));
    if let Some(cell) = request
        .cell
        .filter(|cell| is_geographic && !asked.is_empty() && *cell >= 0.1 && 8.0 * cell > side(asked))
    {
        let message = format!(
            "--cell {cell} is in degrees, as the data are, so the grid has only {} x {} samples",
            grid.width, grid.height
        );
        let advice = "for cells in metres, add --to-crs utm";
        if cell >= side(asked) {
            return Err(Error::new(message).help(advice));
        }
        log::warn!("{message}; {advice}");
    }
    let (own, theirs) = (grid.bounds(), data.bounds);
    if theirs.is_empty() || own.meets(&theirs) {
        return Ok(());
    }
    let gap = |k: usize| (own.min[k] - theirs.max[k]).max(theirs.min[k] - own.max[k]);
    let across = if is_geographic {
        let apart = ((own.min[0] + own.max[0] - theirs.min[0] - theirs.max[0]) / 2.0).rem_euclid(360.0);
        apart.min(360.0 - apart) - (own.size()[0] + theirs.size()[0]) / 2.0
    } else {
        gap(0)
    };
    let in_degrees = grid.crs().is_some()
        && !is_geographic
        && own.corners().iter().all(|[x, y]| x.abs() <= 360.0 && y.abs() <= 90.0);
    let is_far = across.max(gap(1)) > if in_degrees { 1000.0 } else { FAR * side(own).max(side(theirs)) };
    // One point has no extent to measure a gap by.
    if is_far && side(theirs) > 0.0 { Err(apart(data, grid)) } else { Ok(()) }
}
