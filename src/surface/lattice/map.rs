//! Rasters that lie on the grid at any scale and angle.

use super::level::{Level, Shape};
use crate::geo::{Grid, Raster};

/// A raster whose x and y are the columns and rows of the terrain's grid.
#[derive(Debug, Clone)]
pub(crate) struct Map {
    pub grid: Grid,
    pub values: Vec<f32>,
}

/// `own`, in the columns and rows of `grid`.
pub(crate) fn relative(own: &Grid, grid: &Grid) -> Grid {
    let turned = Grid { origin: [0.0; 2], crs: None, ..*grid };
    let [column_step, row_step] = [own.column_step, own.row_step].map(|step| turned.to_cell(step));
    Grid { origin: grid.to_cell(own.origin), column_step, row_step, crs: None, ..*own }
}

/// The two of `count` nodes round a position, and its share of the way to the second.
#[inline(always)]
fn between(at: f64, count: usize) -> ([usize; 2], f64) {
    let node = (at as usize).min(count.saturating_sub(2));
    ([node, (node + 1).min(count - 1)], if count > 1 { at - node as f64 } else { 0.0 })
}

#[inline(always)]
fn crossed(width: usize, (i, s): ([usize; 2], f64), (j, t): ([usize; 2], f64)) -> [(usize, f64); 4] {
    let (north, south) = (j[0] * width, j[1] * width);
    [
        (north + i[0], (1.0 - s) * (1.0 - t)),
        (north + i[1], s * (1.0 - t)),
        (south + i[0], (1.0 - s) * t),
        (south + i[1], s * t),
    ]
}

/// The four nodes round a column and row, and their bilinear weights.
#[inline]
pub(crate) fn corners(Shape([width, height]): Shape, at: [f64; 2]) -> [(usize, f64); 4] {
    crossed(width, between(at[0], width), between(at[1], height))
}

/// A void that has no weight does not count.
#[inline]
pub(crate) fn blend(values: &[f32], corners: &[(usize, f64); 4]) -> f64 {
    corners
        .iter()
        .filter(|(_, weight)| *weight != 0.0)
        .map(|(k, weight)| f64::from(values[*k]) * weight)
        .sum()
}

impl Map {
    pub fn new(raster: &Raster, grid: &Grid) -> Self {
        Self { grid: relative(&raster.grid, grid), values: raster.values.clone() }
    }

    /// The side of its cells, in the grid's.
    pub fn cell(&self) -> f64 {
        self.grid.cell().iter().product::<f64>().sqrt()
    }

    /// Its edge carries on outwards.
    pub fn corners(&self, place: [f64; 2]) -> [(usize, f64); 4] {
        let (shape, at) = (Shape([self.grid.width, self.grid.height]), self.grid.to_cell(place));
        corners(shape, [0, 1].map(|k| at[k].clamp(0.0, (shape.0[k] - 1) as f64)))
    }

    /// Calls `change` on the value at each node of `window`, with the [`Self::corners`] there.
    pub fn each(
        &self,
        window: &Level,
        values: &mut [f32],
        change: impl Fn(&mut f32, &[(usize, f64); 4]) + Sync,
    ) {
        let (Grid { width, height, column_step, row_step, .. }, count) = (&self.grid, window.shape.0[0]);
        let along = |k: usize, nodes: usize| -> Vec<_> {
            let at = |n: i32| self.grid.to_cell(window.place([n; 2]))[k].clamp(0.0, (nodes - 1) as f64);
            (0..window.shape.0[k] as i32).map(|n| between(at(n), nodes)).collect()
        };
        let (columns, rows, is_upright) =
            (along(0, *width), along(1, *height), column_step[1] == 0.0 && row_step[0] == 0.0);
        crate::parallel::bands(values, count, &|top, band| {
            for (j, row) in (top..).zip(band.chunks_mut(count)) {
                if is_upright {
                    row.iter_mut()
                        .zip(&columns)
                        .for_each(|(value, column)| change(value, &crossed(*width, *column, rows[j])));
                } else {
                    (0..)
                        .zip(row)
                        .for_each(|(i, value)| change(value, &self.corners(window.place([i, j as i32]))));
                }
            }
        });
    }

    pub fn at(&self, place: [f64; 2]) -> f32 {
        blend(&self.values, &self.corners(place)) as f32
    }

    /// The lowest and highest value, or `None` if all are void.
    pub fn range(&self) -> Option<[f32; 2]> {
        let known = || self.values.iter().copied().filter(|value| !value.is_nan());
        Some([known().reduce(f32::min)?, known().reduce(f32::max)?])
    }
}
