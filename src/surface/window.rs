//! A grid widened to take in the data just outside it, which shape its edges too.

use crate::geo::{Bounds, Grid, Raster, Samples};
use crate::{Error, Result};

/// The memory that a terrain needs for each node, at most.
const BYTES_PER_NODE: usize = 64;

pub(super) struct Window {
    /// The grid to solve on.
    pub wide: Grid,
    asked: Grid,
    /// The column and row of `wide` at which the grid that was asked for starts.
    first: [usize; 2],
}

impl Window {
    pub fn new(samples: &Samples, grid: &Grid) -> Result<Self> {
        let scattered = samples.points.iter().chain(samples.lines.iter().flatten()).map(|p| [p[0], p[1]]);
        let corners = samples.rasters.iter().flat_map(|raster| raster.grid.corners());
        let count = scattered.clone().count()
            + samples.rasters.iter().map(|raster| raster.values.len()).sum::<usize>();
        let data = Bounds::of(scattered.chain(corners).map(|position| grid.to_cell(position)));
        let size = [grid.width, grid.height];
        let (mut first, mut wide) = ([0; 2], size);
        if count > 0 {
            let spacing = (data.size()[0] * data.size()[1] / count as f64).sqrt();
            let most = (4.0 * spacing.max(1.0)).min((size[0].max(size[1]) as f64 / 2.0).max(256.0));
            let margin = |overhang: f64| if overhang > 0.5 { overhang.min(most).ceil() as usize } else { 0 };
            first = data.min.map(|low| margin(-low));
            wide = [0, 1].map(|k| first[k] + size[k] + margin(data.max[k] - (size[k] - 1) as f64));
        }
        check_memory(wide)?;
        let wide = if wide == size { grid.clone() } else { grid.window(first.map(|n| -(n as i64)), wide)? };
        Ok(Self { wide, asked: grid.clone(), first })
    }

    /// The part of the wide grid's `values` that was asked for.
    pub fn crop(&self, mut values: Vec<f32>) -> Raster {
        if values.len() > self.asked.cells() {
            let rows = values.chunks(self.wide.width).skip(self.first[1]).take(self.asked.height);
            values = rows.flat_map(|row| &row[self.first[0]..][..self.asked.width]).copied().collect();
        }
        Raster { grid: self.asked.clone(), values }
    }
}

/// Refuses a grid that the system would not give the memory for. The reservation is never touched.
fn check_memory([width, height]: [usize; 2]) -> Result<()> {
    let bytes = width.saturating_mul(height).saturating_mul(BYTES_PER_NODE);
    let mut trial = Vec::<u8>::new();
    let granted = trial.try_reserve_exact(bytes / 2);
    std::hint::black_box(&trial);
    granted.map_err(|_| {
        Error::new(format!(
            "a terrain of {width} x {height} samples needs up to {} GiB of memory",
            bytes.div_ceil(1 << 30)
        ))
        .help("choose a smaller grid with --size, --cell or --bounds")
    })
}
