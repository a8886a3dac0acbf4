//! Points that stream past, so that memory need not follow their count.

use crate::geo::lattice::Axes;
use crate::geo::{Bounds, Grid, Samples};
use crate::io::common::limits::{self, MAX_POINTS};
use crate::io::readers::content::Batch;
use crate::{Error, Result};

/// The bounds of positions west of 0, up to 180, and past it: enough to find the short way round the globe.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Footprint(pub [Bounds; 3]);

impl Footprint {
    pub fn add<'a>(&mut self, points: impl IntoIterator<Item = &'a [f64; 3]>) {
        for &[x, y, _] in points {
            let part = &mut self.0[usize::from(x >= 0.0) + usize::from(x > 180.0)];
            let point = Bounds { min: [x, y], max: [x, y] };
            if !part.meets(&point) {
                *part = part.union(point);
            }
        }
    }
}

/// What is known of a file's points after one pass.
#[derive(Default)]
pub(crate) struct Census {
    pub count: usize,
    pub footprint: Footprint,
    pub axes: Axes,
    pub has_sigmas: bool,
    pub heights: Option<[f64; 2]>,
    /// Some of the points, from all through the file: one in 2^`thinning`.
    pub sample: Vec<[f64; 3]>,
    thinning: u32,
}

const SAMPLE: usize = 4096;

/// The range that also holds `z`.
pub(crate) fn widen([low, high]: [f64; 2], z: f64) -> [f64; 2] {
    [low.min(z), high.max(z)]
}

impl Census {
    pub fn add(&mut self, batch: &Batch) -> Result<()> {
        while (self.count + batch.points.len()) >> self.thinning > SAMPLE {
            (self.sample, self.thinning) =
                (self.sample.iter().copied().step_by(2).collect(), self.thinning + 1);
        }
        let every = 1 << self.thinning;
        self.sample
            .extend(batch.points.iter().skip(self.count.next_multiple_of(every) - self.count).step_by(every));
        self.count += batch.points.len();
        self.footprint.add(&batch.points);
        self.axes.add(&batch.points);
        self.heights =
            Some(batch.points.iter().map(|p| p[2]).fold(self.heights.unwrap_or([f64::NAN; 2]), widen));
        self.has_sigmas |= !batch.sigmas.is_empty();
        if self.count as u64 > MAX_POINTS {
            return Err(Error::limit(format!("there are more points than the limit of {MAX_POINTS}"))
                .help("split the file"));
        }
        Ok(())
    }
}

/// Appends `batch`. Points that came without a sigma are exact.
pub(crate) fn append(samples: &mut Samples, batch: Batch) -> Result<()> {
    /// Adds `more` to a column that is empty, or has a value for each point.
    fn extend<T: Default + Clone>(column: &mut Vec<T>, more: Vec<T>, [before, after]: [usize; 2]) {
        if !column.is_empty() || !more.is_empty() {
            column.resize(before, T::default());
            column.extend(more);
            column.resize(after, T::default());
        }
    }
    let counts = [samples.points.len(), samples.points.len() + batch.points.len()];
    if samples.points.is_empty() {
        samples.points = batch.points;
    } else {
        limits::reserve(&mut samples.points, batch.points.len())?;
        samples.points.extend(batch.points);
    }
    extend(&mut samples.sigmas, batch.sigmas, counts);
    extend(&mut samples.provenance.rows, batch.rows, counts);
    Ok(())
}

/// Takes the points out of `samples`.
pub(crate) fn take(samples: &mut Samples) -> Batch {
    use std::mem::take;
    Batch {
        points: take(&mut samples.points),
        sigmas: take(&mut samples.sigmas),
        rows: take(&mut samples.provenance.rows),
    }
}

/// The weighted mean of the points in each cell of a grid.
pub(crate) struct Bins<'a> {
    grid: &'a Grid,
    /// Sums of weight times x and y (from the grid's origin), z and 1.
    sums: Vec<[f64; 4]>,
    weighted: bool,
    inside: usize,
}

impl<'a> Bins<'a> {
    pub fn new(grid: &'a Grid) -> Result<Self> {
        Ok(Self { grid, sums: limits::filled([0.0; 4], grid.cells())?, weighted: false, inside: 0 })
    }

    pub fn add(&mut self, batch: &Batch) {
        self.weighted |= !batch.sigmas.is_empty();
        let [x0, y0] = self.grid.origin;
        for (k, &[x, y, z]) in batch.points.iter().enumerate() {
            let Some(index) = self.grid.index_at([x, y]) else { continue };
            let weight = batch.sigmas.get(k).map_or(1.0, |sigma| f64::from(*sigma).max(1e-9).powi(-2));
            for (sum, value) in self.sums[index].iter_mut().zip([x - x0, y - y0, z, 1.0]) {
                *sum += weight * value;
            }
            self.inside += 1;
        }
    }

    /// One point for each cell that got any, and how many points more went into them.
    pub fn means(mut self) -> (Batch, usize) {
        let [x0, y0] = self.grid.origin;
        self.sums.retain(|sum| sum[3] > 0.0);
        let sigmas = self.sums.iter().filter(|_| self.weighted).map(|sum| sum[3].powf(-0.5) as f32).collect();
        let averaged = self.inside - self.sums.len();
        // Collecting reuses the sums' memory.
        let mut points: Vec<_> =
            self.sums.into_iter().map(|[x, y, z, w]| [x0 + x / w, y0 + y / w, z / w]).collect();
        points.shrink_to_fit();
        (Batch { points, sigmas, rows: Vec::new() }, averaged)
    }
}
