//! Terrain from a sketch, and the range of heights of free terrain.
//!
//! A sketch becomes a small DEM, whose size does not depend on the grid's. That is refined as any other, so a small run
//! is a preview of a large one.

mod evolution;

use super::options::{DetailKind, Method, Options, Support};
use super::terrain::build;
use crate::geo::interpolate::Interpolator;
use crate::geo::{Grid, Raster, Samples};
use crate::tuning::guide::FORMS;
use crate::{Context, Error, Result, hash};

/// The fewest and the most cells along the DEM's longer side.
const CELLS: [usize; 2] = [256, 1024];
/// The most samples along the side of the run that measures free terrain.
const TRIAL_SIDE: usize = 600;

/// A rough picture of the land.
pub(crate) struct Sketch {
    pub heights: Raster,
    /// Whether it lies where its grid says. If not, it is stretched over the terrain.
    pub is_placed: bool,
    /// The size of the least forms that it sets, in metres.
    pub scale: Option<f64>,
    pub relief: Option<f64>,
}

impl Sketch {
    /// Its heights on `grid`. Its edge carries on outwards, and its voids get its lowest height.
    fn on(&self, grid: &Grid) -> Result<Vec<f32>> {
        let (own, nothing) = (&self.heights.grid, || Error::new("every cell of the sketch is void"));
        let [low, high] = self.heights.range().ok_or_else(nothing)?;
        let (size, gain) = (
            [own.width, own.height],
            self.relief.filter(|_| high > low).map(|relief| relief as f32 / (high - low)),
        );
        // Stretched, it starts from 0, unless that is its sea's level already.
        let base = if gain.is_some() { low.max(0.0) } else { 0.0 };
        let surface = Interpolator { size, values: &self.heights.values, turn: None };
        let height = |k: usize| {
            let share = [
                (k % grid.width) as f64 / (grid.width - 1) as f64,
                (k / grid.width) as f64 / (grid.height - 1) as f64,
            ];
            let place = if self.is_placed {
                own.to_cell(grid.position(k))
            } else {
                [0, 1].map(|n| share[n] * (size[n] - 1) as f64)
            };
            let z = surface.at([0, 1].map(|n| place[n].clamp(0.0, (size[n] - 1) as f64))).unwrap_or(low);
            (z.clamp(low, high) - base) * gain.unwrap_or(1.0)
        };
        Ok((0..grid.cells()).map(height).collect())
    }

    /// Lays the land that it describes under the `samples`, which the land is bent to meet. Returns the `options` to refine
    /// that with.
    pub fn lay(
        &self,
        context: &Context,
        samples: &mut Samples,
        grid: &Grid,
        options: Options,
    ) -> Result<Options> {
        let sides = [0, 1].map(|k| grid.spacing()[k] * ([grid.width, grid.height][k].max(2) - 1) as f64);
        let extent = sides[0].max(sides[1]);
        let scale = self.scale.unwrap_or(extent / FORMS).min(extent);
        let cells = ((12.0 * extent / scale).min(1e6) as usize).next_power_of_two().clamp(CELLS[0], CELLS[1]);
        let [width, height] = sides.map(|side| ((side / extent * cells as f64).round() as usize).max(1) + 1);
        let (own, cell) = (grid.resized(width, height)?, extent / cells as f64);
        let land = evolution::Land {
            size: [width, height],
            cell: (cell / grid.metres_per_height()) as f32,
            scale: scale / cell,
        };
        let mut land = Raster {
            values: land.evolve(&context.stage("guide")?, &self.on(&own)?, hash::seed_key(options.seed))?,
            grid: own,
        };
        let is_alone = samples.bounds().is_empty();
        if !is_alone {
            meet(context, &mut land, samples)?;
        }
        samples.crs = grid.crs.clone();
        samples.rasters.insert(0, land);
        samples.provenance.rasters.insert(0, "the guide".into());
        Ok(if is_alone { options.support(Support::Point) } else { options })
    }
}

/// Adds to `land` a smooth surface through what it misses of `samples`, and makes it void round them.
fn meet(context: &Context, land: &mut Raster, samples: &Samples) -> Result<()> {
    let (size, mut sums) = ([land.grid.width, land.grid.height], vec![[0.0; 2]; land.values.len()]);
    let used = samples
        .scattered()
        .enumerate()
        .filter(|(k, _)| *k >= samples.points.len() || samples.verdict(*k).fault.is_none());
    let cells = samples.rasters.iter().flat_map(|raster| {
        raster.values.iter().enumerate().map(|(k, z)| (raster.grid.position(k), f64::from(*z)))
    });
    for (place, z) in used.map(|(_, &[x, y, z])| ([x, y], z)).chain(cells).filter(|(_, z)| !z.is_nan()) {
        if let Some(k) = land.grid.index_at(place) {
            sums[k] = [sums[k][0] + z - f64::from(land.values[k]), sums[k][1] + 1.0];
        }
    }
    if sums.iter().all(|[_, count]| *count == 0.0) {
        return Ok(());
    }
    // Far from the data the sketch holds.
    let mut misses = Vec::from_iter(sums.iter().map(|[sum, count]| (sum / count) as f32));
    let (mut distances, reach) = (vec![0.0; sums.len()], size[0].max(size[1]) as f64 / 6.0);
    crate::geo::distance::nearest_marked(
        size,
        [1.0; 2],
        |k| sums[k][1] > 0.0,
        &mut distances,
        |own, distance, _| *own = distance,
    );
    misses
        .iter_mut()
        .zip(&distances)
        .filter(|(_, distance)| **distance > reach)
        .for_each(|(miss, _)| *miss = 0.0);
    let (misses, spline) = (
        Raster { grid: land.grid.clone(), values: misses },
        Options::default().method(Method::Spline).tension(0.01)?,
    );
    let bend = build(
        &context.quiet_cpu(),
        &Samples::from_raster(misses),
        &land.grid,
        &spline.sigma(0.0)?.fill_collar(true),
    )?;
    for ((z, bend), distance) in land.values.iter_mut().zip(bend.values).zip(distances) {
        *z = if distance < 1.5 { f32::NAN } else { *z + bend };
    }
    Ok(())
}

/// The `options` with which free terrain on `grid` rises from about 0 to about `relief`. A small run tells.
pub(crate) fn with_relief(context: &Context, grid: &Grid, options: Options, relief: f64) -> Result<Options> {
    let halvings = grid.width.max(grid.height).div_ceil(TRIAL_SIDE).next_power_of_two();
    let [width, height] = [grid.width, grid.height].map(|nodes| (nodes - 1).div_ceil(halvings) + 1);
    let mut free = [1.0, 0.0];
    // The network draws steep ground otherwise than gentle ground, so it takes a second run.
    for _ in 0..=usize::from(options.detail == DetailKind::Learned) {
        let trial = Options { limits: [None; 2], free: Some([free[0], 0.0]), ..options.clone() };
        let range =
            build(&context.quiet_cpu(), &Samples::default(), &grid.resized(width, height)?, &trial)?.range();
        let [low, high] = range.filter(|[low, high]| high > low).ok_or_else(|| {
            Error::usage("--relief has no forms to scale, since this terrain is level")
                .help("use --method gibbs, or give a --guide")
        })?;
        let gain = relief / f64::from(high - low);
        free = [free[0] * gain, -f64::from(low) * gain];
    }
    Ok(Options { free: Some(free), ..options })
}
