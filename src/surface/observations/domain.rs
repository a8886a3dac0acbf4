//! The grid that a terrain is solved on.

use crate::Result;
use crate::geo::{Bounds, Grid, Samples};
use crate::surface::lattice::{Level, Shape};

/// The grid that the levels lie on, which holds the one that was asked for.
pub(crate) struct Domain {
    pub grid: Grid,
    /// The column and row of `grid` at which that one starts.
    pub first: [i32; 2],
    /// All of `grid`.
    pub level: Level,
}

impl Domain {
    /// Just `grid`.
    pub fn exactly(grid: &Grid) -> Self {
        Self::new(grid.clone(), [0; 2])
    }

    /// `asked`, widened to take in the `samples` just outside it, which shape its edges too.
    pub fn around(samples: &Samples, asked: &Grid) -> Result<Self> {
        widen(samples, asked).map(|(grid, first)| Self::new(grid, first))
    }

    fn new(grid: Grid, first: [i32; 2]) -> Self {
        let level = Level::finest(Shape([grid.width, grid.height]), grid.spacing());
        Self { grid, first, level }
    }

    /// The length on the ground that [`Level::cell`] calls 1.
    pub fn unit_length(&self) -> f64 {
        self.grid.spacing()[0] / self.level.cell[0]
    }
}

/// The wider grid, and its column and row at which `grid` starts.
fn widen(samples: &Samples, grid: &Grid) -> Result<(Grid, [i32; 2])> {
    let scattered = samples.scattered().map(|p| [p[0], p[1]]);
    let rasters = samples
        .rasters
        .iter()
        .map(|raster| &raster.grid)
        .chain(samples.sheets.iter().map(|sheet| &sheet.grid));
    let count = scattered.clone().count() + rasters.clone().map(Grid::cells).sum::<usize>();
    let data =
        Bounds::of(scattered.chain(rasters.flat_map(Grid::corners)).map(|position| grid.to_cell(position)));
    let size = [grid.width, grid.height];
    let spacing = (data.size()[0] * data.size()[1] / count as f64).sqrt();
    let most = (4.0 * spacing.max(1.0)).min((size[0].max(size[1]) as f64 / 2.0).max(256.0));
    let margin = |overhang: f64| if overhang > 0.5 { overhang.min(most).ceil() as usize } else { 0 };
    let first = data.min.map(|low| margin(-low));
    let wide = [0, 1].map(|k| first[k] + size[k] + margin(data.max[k] - (size[k] - 1) as f64));
    let wide = if wide == size { grid.clone() } else { grid.window(first.map(|n| -(n as i64)), wide)? };
    Ok((wide, first.map(|n| n as i32)))
}
