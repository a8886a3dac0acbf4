//! A raster that is too large to hold, and is read by window.

use super::Grid;
use crate::Result;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

/// Where a sheet's heights come from.
pub(crate) trait Cells: Debug + Send + Sync {
    /// The heights in some columns and rows, row by row from the north. NaN marks a void.
    fn window(&self, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>>;
}

#[derive(Debug, Clone)]
pub(crate) struct Sheet {
    pub grid: Grid,
    pub cells: Arc<dyn Cells>,
}
