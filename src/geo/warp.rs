//! Resampling a raster into another coordinate system.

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
    target.values.par_iter_mut().with_min_len(1024).enumerate().for_each(|(index, value)| {
        let there = back.apply(grid.position(index));
        let there = there.map(|[x, y]| [if geographic { longitude_near(x, middle) } else { x }, y]);
        *value = there.and_then(|there| height_at(source, there)).unwrap_or(f32::NAN);
    });
}

/// A cubic convolution; bilinear over the known cells beside a void or an edge; `None` in a void.
fn height_at(raster: &Raster, position: [f64; 2]) -> Option<f32> {
    let grid = &raster.grid;
    let nearest = Some(raster.values[grid.index_at(position)?]).filter(|z| !z.is_nan())?;
    let cell = grid.to_cell(position);
    let known = |i: usize, j: usize| {
        let [i, j] = [cell[0].floor() + i as f64 - 1.0, cell[1].floor() + j as f64 - 1.0];
        let inside = (0.0..grid.width as f64).contains(&i) && (0.0..grid.height as f64).contains(&j);
        inside.then(|| raster.values[j as usize * grid.width + i as usize]).filter(|z| !z.is_nan())
    };
    // Differences from the nearest cell keep a lake exactly flat.
    let blend = |weights: fn(f32) -> [f32; 4]| {
        let [across, down] = cell.map(|v| weights((v - v.floor()) as f32));
        let (mut sum, mut total, mut whole) = (0.0, 0.0, true);
        for (i, j) in (0..16).map(|k| (k % 4, k / 4)) {
            let (z, weight) = (known(i, j), across[i] * down[j]);
            whole &= z.is_some();
            (sum, total) = z.map_or((sum, total), |z| (sum + weight * (z - nearest), total + weight));
        }
        (nearest + sum / total, whole)
    };
    let catmull_rom = |t: f32| {
        let s = 1.0 - t;
        [-0.5 * t * s * s, 1.0 + t * t * (1.5 * t - 2.5), 1.0 + s * s * (1.5 * s - 2.5), -0.5 * s * t * t]
    };
    let (cubic, whole) = blend(catmull_rom);
    Some(if whole { cubic } else { blend(|t| [0.0, 1.0 - t, t, 0.0]).0 })
}
