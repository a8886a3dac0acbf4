//! A lattice of sample positions.

use super::Crs;
use crate::{Error, Result};

/// The longest side of a grid, in samples.
pub(crate) const MAX_SIDE: usize = 1 << 20;

/// A lattice of sample positions. Row 0 is the northmost; a grid read from a file may be rotated.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    pub(crate) width: usize,
    pub(crate) height: usize,
    /// The position of sample (0, 0): its centre, not a cell's corner.
    pub(crate) origin: [f64; 2],
    /// The step from one column to the next.
    pub(crate) column_step: [f64; 2],
    /// The step from one row to the next; `[0, -dy]` unless the grid is rotated.
    pub(crate) row_step: [f64; 2],
    pub(crate) crs: Option<Crs>,
}

impl Grid {
    /// A north-up grid whose north-west sample is at `origin`, with samples `cell` apart in x and y.
    pub fn new(width: usize, height: usize, origin: [f64; 2], cell: [f64; 2]) -> Result<Self> {
        if !(1..=MAX_SIDE).contains(&width) || !(1..=MAX_SIDE).contains(&height) {
            return Err(Error::new(format!("a grid of {width} x {height} samples is out of range"))
                .help(format!("each side must have 1 to {MAX_SIDE} samples")));
        }
        if !cell.iter().all(|c| c.is_finite() && *c > 0.0) || !origin.iter().all(|o| o.is_finite()) {
            return Err(Error::new(format!("a grid cannot have cells of {cell:?} from {origin:?}"))
                .help("the cell size must be positive, and the origin finite"));
        }
        Ok(Self { width, height, origin, column_step: [cell[0], 0.0], row_step: [0.0, -cell[1]], crs: None })
    }

    /// The same grid in the coordinate system `crs`.
    pub fn with_crs(self, crs: Option<Crs>) -> Self {
        Self { crs, ..self }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.height
    }

    /// The coordinate system, if one is known.
    pub fn crs(&self) -> Option<&Crs> {
        self.crs.as_ref()
    }

    /// The x and y of a column and row.
    pub fn to_world(&self, [i, j]: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|k| self.origin[k] + i * self.column_step[k] + j * self.row_step[k])
    }

    /// The column and row, with their fractions, of an x and y.
    pub fn to_cell(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let ([a, c], [b, d]) = (self.column_step, self.row_step);
        let (x, y, determinant) = (x - self.origin[0], y - self.origin[1], a * d - b * c);
        [(d * x - b * y) / determinant, (a * y - c * x) / determinant]
    }

    pub(crate) fn cells(&self) -> usize {
        self.width * self.height
    }

    /// The distance on the ground between columns and between rows, at the grid's centre.
    /// In metres; with no CRS, in the coordinates' own unit.
    pub(crate) fn spacing(&self) -> [f64; 2] {
        let centre = self.to_world([self.width, self.height].map(|n| (n - 1) as f64 / 2.0));
        let unit = self.crs.as_ref().map_or([1.0; 2], |crs| crs.metres_per_unit(centre));
        [self.column_step, self.row_step].map(|step| (step[0] * unit[0]).hypot(step[1] * unit[1]))
    }
}
