//! A raster that is too large to hold, and is read by window.

use super::{Grid, Raster};
use crate::Result;
use rayon::prelude::*;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

/// A raster of more cells than this is read as a sheet, and written with overviews.
pub(crate) const LARGE: usize = 4097 * 4097;
/// The columns and rows that are read at a time. Wide, low pieces suit both tiles and strips.
const PIECE: [usize; 2] = [16_384, 256];

/// Where a sheet's heights come from.
pub(crate) trait Cells: Debug + Send + Sync {
    /// The heights in some columns and rows, row by row from the north. NaN marks a void.
    fn window(&self, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>>;

    /// A window of the lattice of every 2^`level`-th sample, if that is stored.
    fn overview(&self, _level: u32, _columns: Range<usize>, _rows: Range<usize>) -> Option<Result<Vec<f32>>> {
        None
    }

    /// The text from which these cells can be opened again, if they lie in a file.
    fn recipe(&self) -> Option<String> {
        None
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Sheet {
    pub grid: Grid,
    pub cells: Arc<dyn Cells>,
}

impl Sheet {
    /// The lattice of every 2^`level`-th sample, in some of its own columns and rows.
    pub fn thinned(&self, level: u32, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>> {
        if level == 0 {
            return self.cells.window(columns, rows);
        }
        if let Some(stored) = self.cells.overview(level, columns.clone(), rows.clone()) {
            return stored;
        }
        let [across, down] = PIECE.map(|n| (n >> level).max(1));
        let source = |first: usize, count: usize| first << level..((first + count - 1) << level) + 1;
        let mut values = vec![0.0; columns.len() * rows.len()];
        values.par_chunks_mut(columns.len() * down).enumerate().try_for_each(|(band, out)| {
            let rows = source(rows.start + band * down, out.len() / columns.len());
            for left in (0..columns.len()).step_by(across) {
                let wanted = source(columns.start + left, across.min(columns.len() - left));
                let piece = self.cells.window(wanted.clone(), rows.clone())?;
                for (to, from) in
                    out.chunks_mut(columns.len()).zip(piece.chunks(wanted.len()).step_by(1 << level))
                {
                    to[left..].iter_mut().zip(from.iter().step_by(1 << level)).for_each(|(to, z)| *to = *z);
                }
            }
            Ok::<_, crate::Error>(())
        })?;
        Ok(values)
    }

    /// All of the lattice of every 2^`level`-th sample.
    pub fn raster(&self, level: u32) -> Result<Raster> {
        let grid = self.grid.thinned(level);
        Ok(Raster { values: self.thinned(level, 0..grid.width, 0..grid.height)?, grid })
    }

    /// Hands `visit` the part of the sheet that lies on `grid`, piece by piece.
    pub fn visit(&self, grid: &Grid, mut visit: impl FnMut(Raster)) -> Result<()> {
        let [columns, rows] = self.grid.under(grid);
        for top in rows.clone().step_by(PIECE[1]) {
            for left in columns.clone().step_by(PIECE[0]) {
                let size = [(columns.end - left).min(PIECE[0]), (rows.end - top).min(PIECE[1])];
                let values = self.cells.window(left..left + size[0], top..top + size[1])?;
                visit(Raster { grid: self.grid.window([left as i64, top as i64], size)?, values });
            }
        }
        Ok(())
    }
}
