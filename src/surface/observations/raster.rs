//! A raster of data, in memory or read by window.

use crate::Result;
use crate::geo::sheet::{Cells, Sheet};
use crate::geo::{Bounds, Grid};
use crate::surface::lattice::map::relative;
use crate::surface::lattice::{Level, Map};
use std::sync::Arc;

/// A position this close to a node, in cells, is on it: files round their coordinates.
pub(crate) const ON_NODE: f64 = 2e-3;
/// About the most cells of a raster that are read at once.
pub(crate) const BAND: usize = 1 << 22;

/// A raster of data on the grid's columns and rows. If it is a sheet, its `map` has no values.
pub(crate) struct DataRaster {
    pub map: Map,
    pub sheet: Option<Arc<dyn Cells>>,
}

impl DataRaster {
    pub fn of_sheet(sheet: &Sheet, grid: &Grid) -> Self {
        Self {
            map: Map { grid: relative(&sheet.grid, grid), values: Vec::new() },
            sheet: Some(sheet.cells.clone()),
        }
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
        let ranges = [(0, grid.width), (1, grid.height)]
            .map(|(k, count)| min[k] as usize..((max[k] + 2.0) as usize).min(count));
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
