//! Measuring a terrain against its data as it is made, whole or window by window.

use super::outcome::{Product, Residual};
use super::settings::Job;
use crate::Result;
use crate::geo::screening::Fault;
use crate::geo::{Bounds, Grid, Raster, Samples};
use crate::gpu::lock;
use crate::io::common::atomic;
use crate::io::large::{Ground, SolvedGround};
use crate::surface::{Layer, Support, height_at};
use rayon::prelude::*;
use std::io::Write;
use std::path::Path;
use std::sync::Mutex;

/// What has been seen of a terrain so far.
#[derive(Default)]
pub(super) struct Seen {
    /// The lowest and highest height.
    pub range: Option<[f32; 2]>,
    /// The samples, of which some may count twice.
    pub cells: usize,
    /// The largest miss of a datum that is used, if a report is wanted.
    pub largest: f64,
    /// The miss of each point, vertex and cell, or NaN, if they are wanted.
    misses: Vec<f32>,
}

/// Compares the windows of one terrain with its samples.
pub(super) struct Watch<'a> {
    job: &'a Job,
    samples: &'a Samples,
    seen: Mutex<Seen>,
}

impl<'a> Watch<'a> {
    pub fn new(job: &'a Job, samples: &'a Samples) -> Self {
        let count =
            samples.scattered().count() + samples.rasters.iter().map(|r| r.values.len()).sum::<usize>();
        let misses = vec![f32::NAN; if job.wants(Product::Residuals) { count } else { 0 }];
        Self { job, samples, seen: Mutex::new(Seen { misses, ..Seen::default() }) }
    }

    pub fn seen(&self) -> std::sync::MutexGuard<'_, Seen> {
        lock(&self.seen)
    }

    fn wants_misses(&self) -> bool {
        self.job.wants(Product::Report) || self.job.wants(Product::Residuals)
    }

    pub fn see(&self, window: &Raster) -> Result<()> {
        let range = window.range();
        let mut seen = self.seen();
        seen.range = range.into_iter().chain(seen.range).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        seen.cells += window.values.len();
        drop(seen);
        if !self.wants_misses() {
            return Ok(());
        }
        let Samples { points, rasters, sheets, .. } = self.samples;
        let bounds = window.grid.window([-1; 2], [window.grid.width + 2, window.grid.height + 2])?.bounds();
        let near =
            self.samples.scattered().enumerate().filter(|(_, p)| bounds.meets(&Bounds::of([[p[0], p[1]]])));
        let misses = near.filter_map(|(k, &[x, y, z])| Some((k, z - height_at(window, [x, y])?)));
        self.note(misses.collect(), |k| k >= points.len() || self.samples.verdict(k).fault.is_none());
        let mut first = self.samples.scattered().count();
        for raster in rasters {
            self.see_cells(raster, window, first);
            first += raster.values.len();
        }
        // Other data replace a sheet's where they overlap, so it is measured only if it stands alone.
        if let ([sheet], 0) = (&sheets[..], first) {
            sheet.visit(&window.grid, |piece| self.see_cells(&piece, window, 0))?;
        }
        Ok(())
    }

    /// Measures the cells of `raster`, the first of which is datum number `first`.
    fn see_cells(&self, raster: &Raster, window: &Raster, first: usize) {
        let ([columns, rows], grid) = (raster.grid.under(&window.grid), &raster.grid);
        let are_means =
            self.job.surface.support == Some(Support::Area) && grid.cell()[0] > 1.99 * window.grid.cell()[0];
        let miss = |k: usize| {
            let z = Some(f64::from(raster.values[k])).filter(|z| !z.is_nan())?;
            let ours =
                if are_means { mean_over(window, grid, k) } else { height_at(window, grid.position(k)) };
            Some((first + k, z - ours?))
        };
        rows.into_par_iter().for_each(|j| {
            self.note(columns.clone().filter_map(|i| miss(j * grid.width + i)).collect(), |_| true);
        });
    }

    fn note(&self, misses: Vec<(usize, f64)>, is_used: impl Fn(usize) -> bool) {
        let largest =
            misses.iter().filter(|(k, _)| is_used(*k)).map(|(_, miss)| miss.abs()).fold(0.0, f64::max);
        let mut seen = self.seen();
        seen.largest = seen.largest.max(largest);
        if !seen.misses.is_empty() {
            misses.into_iter().for_each(|(k, miss)| seen.misses[k] = miss as f32);
        }
    }

    /// Hands `visit` each datum, with the name of its input and its line there, or 0.
    fn each(&self, mut visit: impl FnMut(&Path, u32, Residual) -> Result<()>) -> Result<()> {
        let (samples @ Samples { provenance, .. }, seen) = (self.samples, self.seen());
        let (mut misses, sigma) = (seen.misses.iter(), self.job.surface.sigma());
        let mut next = |datum| {
            let miss = misses.next().filter(|miss| !miss.is_nan()).map(|miss| f64::from(*miss));
            Residual { datum, miss, sigma, rejected: None }
        };
        for (k, point) in samples.points.iter().enumerate() {
            let ((name, line), verdict) = (provenance.of_point(k), samples.verdict(k));
            let rejected = verdict.fault.map(|fault| if fault == Fault::Track { "track" } else { "blunder" });
            visit(name, line, Residual { sigma: samples.error(k, Some(sigma)), rejected, ..next(*point) })?;
        }
        for (k, line) in samples.lines.iter().enumerate() {
            line.iter().try_for_each(|vertex| visit(provenance.of_line(k), 0, next(*vertex)))?;
        }
        for (Raster { grid, values }, name) in samples.rasters.iter().zip(&provenance.rasters) {
            let cells = values
                .iter()
                .enumerate()
                .map(|(k, z)| next([grid.position(k)[0], grid.position(k)[1], f64::from(*z)]));
            cells.filter(|cell| !cell.datum[2].is_nan()).try_for_each(|cell| visit(name, 0, cell))?;
        }
        for source in &provenance.sources {
            let mut stray = |datum| Residual { rejected: Some("stray"), ..next(datum) };
            source.strays.iter().try_for_each(|(datum, line)| visit(&source.name, *line, stray(*datum)))?;
        }
        Ok(())
    }

    /// Writes the table of residuals, and returns them if they are to be kept.
    pub fn deliver(&self) -> Result<Option<Vec<Residual>>> {
        for path in self.job.paths(Product::Residuals) {
            atomic::write(path, |out| {
                writeln!(out, "file,line,x,y,z,residual,sigma,rejected,reason")?;
                self.each(|name, line, Residual { datum: [x, y, z], miss, sigma, rejected }| {
                    let line =
                        Some(line).filter(|line| *line > 0).map(|line| line.to_string()).unwrap_or_default();
                    let miss = miss.map(|miss| (miss as f32).to_string()).unwrap_or_default();
                    let (name, flag, reason) =
                        (cell(name), u8::from(rejected.is_some()), rejected.unwrap_or(""));
                    Ok(writeln!(out, "{name},{line},{x},{y},{z},{miss},{},{flag},{reason}", sigma as f32)?)
                })
            })?;
        }
        if !self.job.keep.contains(&Product::Residuals) {
            return Ok(None);
        }
        let mut all = Vec::new();
        self.each(|_, _, residual| {
            all.push(residual);
            Ok(())
        })?;
        Ok(Some(all))
    }
}

/// `path` as a table's cell, which no spreadsheet takes for a formula.
fn cell(path: &Path) -> String {
    let text = path.display().to_string();
    let text = if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("./{text}") } else { text };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

/// The mean of `terrain` over cell `k` of `grid`, if that lies wholly on it.
fn mean_over(terrain: &Raster, grid: &Grid, k: usize) -> Option<f64> {
    let corner = |side: f64| grid.to_world([k % grid.width, k / grid.width].map(|n| n as f64 + side));
    let Bounds { min, max } = Bounds::of([-0.5, 0.5].map(|side| terrain.grid.to_cell(corner(side))));
    let size = [terrain.grid.width, terrain.grid.height];
    (0..2).all(|k| min[k] > -0.501 && max[k] < size[k] as f64 - 0.499).then_some(())?;
    let shares = |k: usize| {
        let share = move |n: usize| {
            (max[k].min(n as f64 + 0.5) - min[k].max(n as f64 - 0.5)).max(0.0) / (max[k] - min[k])
        };
        (min[k] as usize..size[k].min(max[k] as usize + 2)).map(move |n| (n, share(n)))
    };
    let row = |j: usize| {
        shares(0).map(|(i, share)| share * f64::from(terrain.values[j * size[0] + i])).sum::<f64>()
    };
    Some(shares(1).map(|(j, share)| share * row(j)).sum::<f64>()).filter(|mean| !mean.is_nan())
}

/// A terrain whose windows are shown to a watch as they are made.
pub(super) struct Watched<'a> {
    pub solved: &'a SolvedGround<'a>,
    pub watch: &'a Watch<'a>,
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

    fn halo(&self) -> usize {
        self.solved.halo()
    }

    fn layers(&self, first: [usize; 2], size: [usize; 2], layers: &[Layer]) -> Result<Vec<Raster>> {
        // One more column and row reach the data that lie between this window and the next.
        let (whole, more) =
            ([self.grid().width(), self.grid().height()], usize::from(self.watch.wants_misses()));
        let wider =
            self.solved.layers(first, [0, 1].map(|k| (size[k] + more).min(whole[k] - first[k])), layers)?;
        if let Some(heights) = layers.iter().position(|layer| *layer == Layer::Height) {
            self.watch.see(&wider[heights])?;
        }
        if more == 0 { Ok(wider) } else { wider.iter().map(|raster| raster.crop([0; 2], size)).collect() }
    }
}
