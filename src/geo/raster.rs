//! Values on a grid.

use super::Grid;
use crate::simd::*;
use crate::{Error, Result};

/// Heights on a grid, row by row from the north. NaN marks a void.
#[derive(Debug, Clone)]
pub struct Raster {
    pub(crate) grid: Grid,
    pub(crate) values: Vec<f32>,
}

impl Raster {
    /// Places `values` on `grid`, which must have as many samples.
    pub fn new(grid: Grid, values: Vec<f32>) -> Result<Self> {
        if values.len() != grid.cells() {
            let (width, height) = (grid.width, grid.height);
            return Err(Error::new(format!(
                "{} values do not fill a grid of {width} x {height}",
                values.len()
            )));
        }
        Ok(Self { grid, values })
    }

    /// Turns a mirrored raster so that rows run from the north, and columns from the west.
    pub(crate) fn upright(mut self) -> Self {
        let grid = &mut self.grid;
        if grid.column_step[1] != 0.0 || grid.row_step[0] != 0.0 {
            return self;
        }
        let (from_east, from_south) = (grid.column_step[0] < 0.0, grid.row_step[1] > 0.0);
        if from_south {
            self.values.reverse();
            *grid = grid.flipped();
        }
        if from_south != from_east {
            self.values.chunks_mut(grid.width).for_each(<[f32]>::reverse);
        }
        if from_east {
            grid.origin = grid.to_world([(grid.width - 1) as f64, 0.0]);
            grid.column_step[0] *= -1.0;
        }
        self
    }

    /// A copy of `size` samples from column and row `first`.
    pub(crate) fn crop(&self, first: [usize; 2], size: [usize; 2]) -> Result<Self> {
        let rows = self.values.chunks(self.grid.width).skip(first[1]).take(size[1]);
        let values = rows.map(|row| &row[first[0]..][..size[0]]).collect::<Vec<_>>().concat();
        Self::new(self.grid.window(first.map(|n| n as i64), size)?, values)
    }

    /// Every 2^`level`-th sample.
    pub(crate) fn thinned(&self, level: u32) -> std::borrow::Cow<'_, Self> {
        if level == 0 {
            return std::borrow::Cow::Borrowed(self);
        }
        let rows = self.values.chunks(self.grid.width).step_by(1 << level);
        let values = rows.flat_map(|row| row.iter().step_by(1 << level)).copied().collect();
        std::borrow::Cow::Owned(Self { grid: self.grid.thinned(level), values })
    }

    /// Where the values are.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The values, row by row from the north.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// The values, with no copy.
    pub fn into_values(self) -> Vec<f32> {
        self.values
    }

    /// The lowest and highest value, or `None` if all are void.
    pub fn range(&self) -> Option<[f32; 2]> {
        extremes(&self.values, f32::INFINITY)
    }

    /// As [`Self::range`], with infinities taken for voids.
    pub(crate) fn finite_range(&self) -> Option<[f32; 2]> {
        extremes(&self.values, f32::MAX)
    }
}

/// The least and greatest of the values whose size is at most `largest`.
fn extremes(values: &[f32], largest: f32) -> Option<[f32; 2]> {
    let (runs, rest) = values.as_chunks::<LANES>();
    let mut last = [f32::NAN; LANES];
    last[..rest.len()].copy_from_slice(rest);
    let (low, high) = with_simd!(|simd| {
        let [mut lows, mut highs] =
            [Floats::splat(simd, f32::INFINITY), Floats::splat(simd, f32::NEG_INFINITY)];
        for run in runs.iter().chain([&last]) {
            let z = Floats::load_array_ref(simd, run);
            let wanted = z.abs().simd_le(largest);
            (lows, highs) = (lows.min(wanted.select(z, lows)), highs.max(wanted.select(z, highs)));
        }
        (lows.reduce_min(), highs.reduce_max())
    });
    (low <= high).then_some([low, high])
}
