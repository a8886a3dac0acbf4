//! A raster of data, in memory or read by window.

use crate::geo::interpolate::{Interpolator, REACH};
use crate::geo::sheet::{Cells, Sheet};
use crate::geo::{Bounds, Grid};
use crate::surface::lattice::map::relative;
use crate::surface::lattice::{Level, Map};
use crate::{Error, Result};
use rayon::prelude::*;
use std::sync::Arc;

/// A position this close to a node, in cells, is on it: files round their coordinates.
pub(crate) const ON_NODE: f64 = 2e-3;
/// About the most cells of a raster that are read at once.
pub(crate) const BAND: usize = 1 << 22;

/// Cells of this many nodes leave room for the ground to pass through each, or to have each as a mean.
const ROOMY: f64 = 2.0;
/// The most nodes along a cell whose mean is kept. Each window needs several such cells round it.
const WIDEST_MEAN: f64 = 256.0;

/// A raster of data on the grid's columns and rows. If it is a sheet, its `map` has no values.
pub(crate) struct DataRaster {
    pub map: Map,
    pub sheet: Option<Arc<dyn Cells>>,
    /// Whether it is read as a surface at each node, since its cells lie between nodes and leave little room.
    pub resampled: bool,
    /// Whether the terrain's means over its cells are to be its values.
    pub means: bool,
}

impl DataRaster {
    pub fn of_sheet(sheet: &Sheet, grid: &Grid) -> Self {
        Self::new(Map { grid: relative(&sheet.grid, grid), values: Vec::new() }, Some(sheet.cells.clone()))
    }

    pub fn new(map: Map, sheet: Option<Arc<dyn Cells>>) -> Self {
        let [across, down] = map.grid.cell();
        let mut raster = Self { map, sheet, resampled: false, means: false };
        let similar = across.min(down) < ROOMY && across.max(down) > 1.0 / ROOMY;
        raster.resampled = similar && !raster.is_on_nodes() && raster.is_dense();
        raster
    }

    /// Whether most of its known cells have known neighbours, so that it is a surface, and no scatter of points.
    fn is_dense(&self) -> bool {
        let (values, width) = (&self.map.values, self.map.grid.width);
        let known = || (0..values.len()).step_by((values.len() >> 16) | 1).filter(|k| !values[*k].is_nan());
        let is_joined =
            |k: &usize| [1, width].iter().all(|step| values.get(k + step).is_some_and(|z| !z.is_nan()));
        2 * known().filter(is_joined).count() >= known().count()
    }

    /// Makes its cells the terrain's means, if they span enough nodes to have any.
    pub fn keep_means(&mut self) -> Result<()> {
        let Grid { column_step: [across, skew], row_step: [lean, down], .. } = self.map.grid;
        if self.resampled || self.map.grid.cell().iter().all(|side| *side < ROOMY - 1e-6) {
            return Ok(());
        }
        if skew.abs().max(lean.abs()) > 1e-6
            || across.min(down) < 1.0 - 1e-6
            || across.max(down) > WIDEST_MEAN
        {
            let message = format!(
                "--support area needs cells of 1 to {WIDEST_MEAN} of the grid's a side, along its axes"
            );
            return Err(Error::limit(message).help("use --scale, in two runs if need be; or drop --support"));
        }
        self.means = true;
        Ok(())
    }

    /// Its height at each node of `window` that has known cells all round it, in row order. `part` is what
    /// [`Self::read`] gave for the `cells` there.
    pub fn at_nodes(&self, window: &Level, part: &Map, cells: [i64; 2]) -> Vec<([i32; 2], f32)> {
        let size = [part.grid.width, part.grid.height];
        let (surface, [first, last]) =
            (Interpolator { size, values: &part.values, turn: None }, [window.first(), window.last()]);
        let height = |node: [i32; 2]| {
            let snap = |at: f64| if (at - at.round()).abs() < 1e-6 { at.round() } else { at };
            let at = self.map.grid.to_cell(node.map(f64::from)).map(snap);
            let (cell, shares) =
                ([0, 1].map(|k| at[k].floor() as i64 - cells[k]), at.map(|at| (at - at.floor()) as f32));
            Some((node, surface.among(cell, shares)?))
        };
        let row = |j: i32| (first[0]..=last[0]).filter_map(move |i| height([i, j]));
        (first[1]..last[1] + 1).into_par_iter().flat_map_iter(row).collect()
    }

    /// Its cells under `window` of the grid, and a little round it.
    pub fn read(&self, window: &Level) -> Result<Option<Map>> {
        let Some([columns, rows]) = self.under(window) else { return Ok(None) };
        let values = match &self.sheet {
            Some(sheet) => sheet.window(columns.clone(), rows.clone())?,
            None => {
                let width = self.map.grid.width;
                rows.clone()
                    .map(|j| &self.map.values[j * width..][columns.clone()])
                    .collect::<Vec<_>>()
                    .concat()
            }
        };
        let grid =
            self.map.grid.window([columns.start as i64, rows.start as i64], [columns.len(), rows.len()])?;
        Ok(Some(Map { grid, values }))
    }

    /// Every `step`-th cell of every `step`-th row.
    pub fn decimated(&self, step: usize) -> Result<Vec<f32>> {
        let Grid { width, height, .. } = self.map.grid;
        let Some(sheet) = &self.sheet else {
            return Ok(self
                .map
                .values
                .chunks(width)
                .step_by(step)
                .flat_map(|row| row.iter().step_by(step))
                .copied()
                .collect());
        };
        let (rows, mut values) = ((BAND / width).max(1).next_multiple_of(step), Vec::new());
        for top in (0..height).step_by(rows) {
            let band = sheet.window(0..width, top..height.min(top + rows))?;
            values.extend(band.chunks(width).step_by(step).flat_map(|row| row.iter().step_by(step)));
        }
        Ok(values)
    }

    /// Its columns and rows that [`Self::read`] gives.
    pub fn under(&self, window: &Level) -> Option<[std::ops::Range<usize>; 2]> {
        let (grid, [first, last]) = (&self.map.grid, [window.first(), window.last()]);
        let corners = [
            [first[0] - 2, first[1] - 2],
            [last[0] + 2, first[1] - 2],
            [first[0] - 2, last[1] + 2],
            [last[0] + 2, last[1] + 2],
        ];
        let Bounds { min, max } = Bounds::of(corners.map(|corner| grid.to_cell(corner.map(f64::from))));
        let more = if self.resampled { REACH as f64 } else { 0.0 };
        let ranges = [(0, grid.width), (1, grid.height)]
            .map(|(k, count)| (min[k] - more) as usize..((max[k] + 2.0 + more) as usize).min(count));
        ranges.iter().all(|range| !range.is_empty()).then_some(ranges)
    }

    /// Whether its cells are in memory.
    pub fn is_held(&self) -> bool {
        self.sheet.is_none()
    }

    /// Whether every cell's centre is on a node.
    pub fn is_on_nodes(&self) -> bool {
        let grid = &self.map.grid;
        let whole = |value: f64, count: usize| (value - value.round()).abs() * (count as f64) < ON_NODE / 4.0;
        (0..2).all(|k| {
            whole(grid.origin[k], 1)
                && whole(grid.column_step[k], grid.width)
                && whole(grid.row_step[k], grid.height)
        })
    }
}
