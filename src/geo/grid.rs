//! A lattice of sample positions.

use super::{Bounds, Crs};
use crate::{Error, Result};
use std::ops::Range;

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

    /// A grid from GDAL's six numbers, which place the corners of cells.
    pub(crate) fn from_transform(width: usize, height: usize, t: [f64; 6]) -> Result<Self> {
        let origin = [t[0] + (t[1] + t[2]) / 2.0, t[3] + (t[4] + t[5]) / 2.0];
        if !(t[1] * t[5] - t[2] * t[4]).is_normal() {
            return Err(Error::new(format!("the cells have no area: the transform is {t:?}"))
                .help("give the file a cell size, as with gdal_edit -tr"));
        }
        let grid = Self::new(width, height, origin, [1.0; 2])?;
        Ok(Self { column_step: [t[1], t[4]], row_step: [t[2], t[5]], ..grid })
    }

    /// A grid for values that have no place: its south-west sample is at 0, 0.
    pub(crate) fn unplaced(width: usize, height: usize, cell: f64) -> Result<Self> {
        Self::new(width, height, [0.0, height.saturating_sub(1) as f64 * cell], [cell; 2])
    }

    /// GDAL's six numbers: x = t0 + column t1 + row t2 and y = t3 + column t4 + row t5, at the corners of cells.
    pub(crate) fn transform(&self) -> [f64; 6] {
        let ([a, c], [b, d]) = (self.column_step, self.row_step);
        [self.origin[0] - (a + b) / 2.0, a, b, self.origin[1] - (c + d) / 2.0, c, d]
    }

    /// The grid `k` times as fine. Every `k`-th sample of it is one of this grid's.
    pub fn scaled(&self, k: usize) -> Result<Self> {
        if k == 0 {
            return Err(Error::usage("a grid cannot be scaled by 0").help("use a whole number from 1 up"));
        }
        let [width, height] = [self.width, self.height].map(|n| (n - 1).saturating_mul(k).saturating_add(1));
        let [column_step, row_step] = [self.column_step, self.row_step].map(|s| s.map(|v| v / k as f64));
        Ok(Self { column_step, row_step, ..self.window([0, 0], [width, height])? })
    }

    /// A grid with the same corners, and another number of samples.
    pub(crate) fn resized(&self, width: usize, height: usize) -> Result<Self> {
        let step = |step: [f64; 2], old: usize, new: usize| match old == new {
            true => step,
            false => step.map(|v| v * (old.max(2) - 1) as f64 / (new.max(2) - 1) as f64),
        };
        let column_step = step(self.column_step, self.width, width);
        let row_step = step(self.row_step, self.height, height);
        Ok(Self { column_step, row_step, ..self.window([0, 0], [width, height])? })
    }

    /// The same samples, with the rows in the opposite order.
    pub(crate) fn flipped(&self) -> Self {
        let origin = self.to_world([0.0, (self.height - 1) as f64]);
        Self { origin, row_step: self.row_step.map(|v| 0.0 - v), ..self.clone() }
    }

    /// `size` samples of the same lattice, from column and row `first`. They may reach past this grid.
    pub(crate) fn window(&self, first: [i64; 2], [width, height]: [usize; 2]) -> Result<Self> {
        let origin = self.to_world(first.map(|n| n as f64));
        Self::new(width, height, origin, [1.0; 2])?;
        Ok(Self { width, height, origin, ..self.clone() })
    }

    /// `size` samples of the same lattice, round its middle.
    pub(crate) fn centred(&self, size: [usize; 2]) -> Result<Self> {
        self.window([0, 1].map(|k| ([self.width, self.height][k] as i64 - size[k] as i64) / 2), size)
    }

    /// The lattice of every 2^`level`-th sample.
    pub(crate) fn thinned(&self, level: u32) -> Self {
        let [width, height] = [self.width, self.height].map(|n| n.div_ceil(1 << level));
        let [column_step, row_step] =
            [self.column_step, self.row_step].map(|s| s.map(|v| v * f64::from(1 << level)));
        Self { width, height, column_step, row_step, ..self.clone() }
    }

    /// The least level at which [`Self::thinned`] has at most `cells`.
    pub(crate) fn level_within(&self, cells: usize) -> u32 {
        (0..20).find(|level| self.thinned(*level).cells() <= cells).unwrap_or(20)
    }

    /// The columns and rows that reach over the cells of `other`.
    pub(crate) fn under(&self, other: &Grid) -> [Range<usize>; 2] {
        let [right, bottom] = [other.width, other.height].map(|n| n as f64 - 0.5);
        let corners = [[-0.5, -0.5], [right, -0.5], [right, bottom], [-0.5, bottom]];
        let cells = Bounds::of(corners.map(|corner| self.to_cell(other.to_world(corner))));
        let size = [self.width, self.height];
        [0, 1].map(|k| (cells.min[k] as usize).min(size[k])..((cells.max[k] + 2.0) as usize).min(size[k]))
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

    /// The index of the sample whose cell holds an x and y.
    pub(crate) fn index_at(&self, position: [f64; 2]) -> Option<usize> {
        let [i, j] = self.to_cell(position).map(|v| v + 0.5);
        ((0.0..self.width as f64).contains(&i) && (0.0..self.height as f64).contains(&j))
            .then(|| j as usize * self.width + i as usize)
    }

    /// The x and y of the sample at `index`.
    pub(crate) fn position(&self, index: usize) -> [f64; 2] {
        self.to_world([(index % self.width) as f64, (index / self.width) as f64])
    }

    /// The positions of the four outermost samples.
    pub(crate) fn corners(&self) -> [[f64; 2]; 4] {
        let [right, bottom] = [self.width, self.height].map(|n| (n - 1) as f64);
        [[0.0, 0.0], [right, 0.0], [right, bottom], [0.0, bottom]].map(|corner| self.to_world(corner))
    }

    pub(crate) fn bounds(&self) -> Bounds {
        Bounds::of(self.corners())
    }

    /// The distance between columns and between rows, in the coordinates' unit.
    pub(crate) fn cell(&self) -> [f64; 2] {
        [self.column_step, self.row_step].map(|[x, y]| x.hypot(y))
    }

    /// Whether its picture, with row 0 at the top, is the ground's mirror image.
    pub(crate) fn is_mirrored(&self) -> bool {
        self.column_step[0] * self.row_step[1] > self.column_step[1] * self.row_step[0]
    }

    /// The columns in 360 degrees, if it goes all round the globe.
    pub(crate) fn columns_in_a_turn(&self) -> Option<usize> {
        let turn = 360.0 / self.column_step[0];
        let whole = (turn - turn.round()).abs() < 0.05 && (1.0..=self.width as f64).contains(&turn.round());
        (whole && self.is_north_up() && self.crs().is_some_and(Crs::is_geographic))
            .then(|| turn.round() as usize)
    }

    pub(crate) fn is_north_up(&self) -> bool {
        let ([a, c], [b, d]) = (self.column_step, self.row_step);
        a > 0.0 && d < 0.0 && b == 0.0 && c == 0.0
    }

    /// The length of one unit of height in the unit of [`Self::spacing`]: 0.3048 for heights in feet.
    pub(crate) fn metres_per_height(&self) -> f64 {
        self.crs.as_ref().map_or(1.0, Crs::metres_per_height)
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
