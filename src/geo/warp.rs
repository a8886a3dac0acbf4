//! Resampling a raster into another coordinate system.

use super::interpolate::Interpolator;
use super::{Bounds, Crs, Grid, Raster, Reprojection};
use crate::{Error, Result};
use rayon::prelude::*;

/// The bounds in another system of what `place` makes of the unit square.
pub(crate) fn outline(way: &Reprojection, place: impl Fn([f64; 2]) -> [f64; 2], geographic: bool) -> Bounds {
    const STEPS: u32 = 32;
    let square =
        (0..=STEPS).flat_map(|i| (0..=STEPS).map(move |j| [i, j].map(|k| f64::from(k) / f64::from(STEPS))));
    let middle = way.apply(place([0.5; 2])).filter(|_| geographic);
    let positions = square.filter_map(|share| way.apply(place(share)));
    Bounds::of(positions.map(|[x, y]| [middle.map_or(x, |middle| longitude_near(x, middle[0])), y]))
}

/// The same meridian, written within 180 degrees of `centre`.
pub(crate) fn longitude_near(longitude: f64, centre: f64) -> f64 {
    if (longitude - centre).abs() <= 180.0 {
        longitude
    } else {
        longitude - 360.0 * ((longitude - centre) / 360.0).round()
    }
}

/// An upright grid in `crs` that covers `grid`, with cells of about the same size on the ground.
pub(crate) fn cover(grid: &Grid, way: &Reprojection, crs: &Crs) -> Result<Grid> {
    let last = [grid.width, grid.height].map(|n| (n - 1) as f64);
    let bounds =
        outline(way, |share| grid.to_world([share[0] * last[0], share[1] * last[1]]), crs.is_geographic());
    if bounds.is_empty() {
        return Err(
            Error::new(format!("the raster lies outside the area of {crs}")).help("check the two systems")
        );
    }
    let ([dx, dy], unit) = (grid.spacing(), crs.metres_per_unit(bounds.centre()));
    let cell = unit.map(|unit| (dx * dy).sqrt() / unit);
    let [width, height] = [0, 1].map(|k| (bounds.size()[k] / cell[k] + 1.5) as usize);
    Ok(Grid::new(width, height, [bounds.min[0], bounds.max[1]], cell)?.with_crs(Some(crs.clone())))
}

/// The nodes of `grid` that lie under `cover`, thinned to about its spacing. `None` if there are none.
pub(crate) fn aligned(cover: &Grid, grid: &Grid) -> Option<Grid> {
    let cells = Bounds::of(cover.corners().map(|corner| grid.to_cell(corner)));
    let every = [0, 1].map(|k| (cover.cell()[k] / grid.cell()[k]).round().max(1.0));
    let sides = [grid.width, grid.height].map(|n| (n - 1) as f64);
    let first = [0, 1].map(|k| (cells.min[k].max(0.0) / every[k]).floor());
    let count = [0, 1].map(|k| (cells.max[k].min(sides[k]) / every[k]).ceil() - first[k] + 1.0);
    let (column_step, row_step) =
        (grid.column_step.map(|v| v * every[0]), grid.row_step.map(|v| v * every[1]));
    Grid { column_step, row_step, ..grid.clone() }
        .window(first.map(|v| v as i64), count.map(|v| v as usize))
        .ok()
}

/// Fills `target` from `source`. `back` leads from the target's system to the source's.
pub(crate) fn resample(source: &Raster, back: &Reprojection, target: &mut Raster) {
    let geographic = source.grid.crs().is_some_and(Crs::is_geographic);
    let (grid, middle) = (&target.grid, source.grid.bounds().centre()[0]);
    let size = [source.grid.width, source.grid.height];
    let surface = Interpolator { size, values: &source.values, turn: source.grid.columns_in_a_turn() };
    target.values.par_iter_mut().with_min_len(1024).enumerate().for_each(|(index, value)| {
        let there = back.apply(grid.position(index));
        let there = there.map(|[x, y]| [if geographic { longitude_near(x, middle) } else { x }, y]);
        *value = there.and_then(|there| surface.at(source.grid.to_cell(there))).unwrap_or(f32::NAN);
    });
}
