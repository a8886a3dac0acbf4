//! The report's `max_residual`, for a terrain that is never held whole.

use crate::Result;
use crate::geo::{Grid, Raster, Samples};
use crate::gpu::lock;
use crate::io::large::{Ground, SolvedGround};
use crate::surface::{Layer, max_residual};
use std::sync::Mutex;

/// A terrain whose windows are compared with the `samples`, if any, as they are made.
pub(super) struct Watched<'a> {
    solved: &'a SolvedGround<'a>,
    samples: Option<&'a Samples>,
    largest: Mutex<f64>,
}

impl<'a> Watched<'a> {
    pub fn new(solved: &'a SolvedGround<'a>, samples: Option<&'a Samples>) -> Self {
        Self { solved, samples, largest: Mutex::default() }
    }

    /// The largest difference so far.
    pub fn largest(&self) -> f64 {
        *lock(&self.largest)
    }
}

impl Ground for Watched<'_> {
    fn grid(&self) -> &Grid {
        self.solved.grid()
    }

    fn job(&self) -> u64 {
        self.solved.job()
    }

    fn range(&self) -> [f64; 2] {
        self.solved.range()
    }

    fn window_bytes(&self, size: [usize; 2]) -> usize {
        self.solved.window_bytes(size)
    }

    fn layers(&self, first: [usize; 2], size: [usize; 2], layers: &[Layer]) -> Result<Vec<Raster>> {
        let Some((samples, heights)) =
            self.samples.zip(layers.iter().position(|layer| *layer == Layer::Height))
        else {
            return self.solved.layers(first, size, layers);
        };
        // One more column and row reach the data that lie between this window and the next.
        let whole = [self.grid().width(), self.grid().height()];
        let wider =
            self.solved.layers(first, [0, 1].map(|k| (size[k] + 1).min(whole[k] - first[k])), layers)?;
        let found = residual(samples, &wider[heights])?;
        let mut largest = lock(&self.largest);
        *largest = largest.max(found);
        drop(largest);
        wider.iter().map(|raster| raster.crop([0; 2], size)).collect()
    }
}

/// The largest difference between `window` and the samples on it.
fn residual(samples: &Samples, window: &Raster) -> Result<f64> {
    let bounds = window
        .grid
        .window([-1; 2], [window.grid.width + 2, window.grid.height + 2])
        .map(|wide| wide.bounds());
    let near = |point: &&[f64; 3]| {
        bounds.as_ref().ok().is_none_or(|b| (0..2).all(|k| (b.min[k]..=b.max[k]).contains(&point[k])))
    };
    let mut part = Samples::from_points(
        samples.points.iter().chain(samples.lines.iter().flatten()).filter(near).copied().collect(),
    );
    for raster in &samples.rasters {
        let [columns, rows] = raster.grid.under(&window.grid);
        if !columns.is_empty() && !rows.is_empty() {
            part.rasters.push(raster.crop([columns.start, rows.start], [columns.len(), rows.len()])?);
        }
    }
    let mut largest = max_residual(&part, window);
    // Other data replace a sheet's where they overlap, so it is measured only if it stands alone.
    if let ([sheet], true) = (&samples.sheets[..], part.points.is_empty() && part.rasters.is_empty()) {
        sheet.visit(&window.grid, |piece| {
            largest = largest.max(max_residual(&Samples::from_raster(piece), window))
        })?;
    }
    Ok(largest)
}
