//! Files and samples in memory, read alike, so that both give the same terrain.

use crate::Result;
use crate::geo::{Raster, Samples};
use crate::io::common::band::Band;
use crate::io::common::hints::Hints;
use crate::io::common::input::Input;
use crate::io::common::limits::HUGE;
use crate::io::readers::content::{Batch, Content, Notes, Sink};
use crate::io::readers::read_any;
use crate::io::readers::shaping::lines_with_heights;
use std::path::{Path, PathBuf};

/// The points of memory that are sent on at once.
const BATCH: usize = 1 << 18;

/// Where data with at most one raster come from.
#[derive(Clone, Copy)]
pub(super) enum Origin<'a> {
    File(&'a Path),
    /// A file of lines with heights, which may be a table.
    Breaklines(&'a Path),
    Raster(&'a Raster),
    /// Only the points and lines of these.
    Scattered(&'a Samples),
}

impl<'a> Origin<'a> {
    /// Those of `inputs`, each with the name that messages give it.
    pub fn of(inputs: &'a [Input<Samples>]) -> Vec<(PathBuf, Self)> {
        let parts = |input: &'a Input<Samples>| match input {
            Input::File(path) => vec![Self::File(path)],
            Input::Memory(samples) => {
                let scattered =
                    samples.rasters.is_empty() || !samples.points.is_empty() || !samples.lines.is_empty();
                samples
                    .rasters
                    .iter()
                    .map(Self::Raster)
                    .chain(scattered.then_some(Self::Scattered(samples)))
                    .collect()
            }
        };
        let mut all = Vec::new();
        for (number, input) in (1..).zip(inputs) {
            all.extend(parts(input).into_iter().map(|part| (input.name(&format!("input {number}")), part)));
        }
        all
    }

    /// A pipe cannot be read twice.
    pub fn can_repeat(self) -> bool {
        !matches!(self, Self::File(path) if path.exists() && !path.is_file())
    }

    pub fn read(self, hints: &Hints, sink: &mut Sink) -> Result<Content> {
        match self {
            Self::File(path) => read_any(path, hints, sink),
            Self::Breaklines(path) => lines_with_heights(path, hints, sink),
            Self::Raster(Raster { grid, values }) => {
                let band = Band::default().hinted(hints);
                let values = values.iter().map(|z| band.height(f64::from(*z))).collect();
                Ok(Raster { grid: grid.clone(), values }.into())
            }
            Self::Scattered(samples) => scattered(samples, hints, sink),
        }
    }
}

fn scattered(samples: &Samples, hints: &Hints, sink: &mut Sink) -> Result<Content> {
    let usable = |&[x, y, z]: &[f64; 3]| x.abs() < HUGE && y.abs() < HUGE && !hints.is_void(z);
    let lines: Vec<_> = samples.lines.iter().filter(|line| line.iter().all(usable)).cloned().collect();
    let mut skipped = samples.skipped + samples.lines.len() - lines.len();
    for (first, points) in (0..).step_by(BATCH).zip(samples.points.chunks(BATCH)) {
        let mut batch = Batch::default();
        for (k, point) in (first..).zip(points).filter(|(_, point)| usable(point)) {
            batch.points.push(*point);
            batch.sigmas.extend(samples.sigmas.get::<usize>(k));
        }
        skipped += points.len() - batch.points.len();
        sink(batch)?;
    }
    Ok(Content { lines, ..Notes { crs: samples.crs.clone(), skipped, ..Notes::default() }.into() })
}
