//! Terrain that passes through the data: a smooth estimate, plus random detail with measured statistics.
//!
//! After Szeliski and Terzopoulos, *From splines to fractals* (1989).

mod blueprint;
mod breaks;
mod contours;
mod detail;
mod distance;
mod ensemble;
mod erosion;
mod honour;
mod islands;
mod kernels;
mod ladder;
mod lakes;
mod levels;
mod limits;
mod literal;
mod map;
mod masks;
mod multigrid;
mod options;
mod overview;
mod plan;
mod pyramid;
mod resident;
mod response;
mod seams;
mod source;
mod spline;
mod survey;
mod system;
mod terrain;
#[cfg(test)]
mod tests;
mod trend;
mod voids;
mod window;
mod zoom;

pub(crate) use honour::max_residual;
#[doc(hidden)]
pub use kernels::timing;
pub(crate) use masks::Layer;
pub use options::{Method, Options};
pub use terrain::Terrain;
pub(crate) use zoom::zoom;

use crate::geo::{Grid, Raster, Samples};
use crate::{Context, Error, Result};
use kernels::{Cpu, OnGpu, Shape};
use plan::Plan;

/// Builds the terrain on `grid` that passes through `samples`. With no samples it is a free fractal.
pub fn build(context: &Context, samples: &Samples, grid: &Grid, options: &Options) -> Result<Raster> {
    let size = [grid.width, grid.height];
    check_memory(size, 8)?;
    Terrain::new(context, samples, grid, options)?.window(context, [0; 2], size)
}

/// The statistics of many terrains through the same data.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Ensemble {
    /// The mean height.
    pub mean: Raster,
    /// The standard deviation of the true height round `mean`.
    pub std: Raster,
}

/// Builds `count` terrains, at least 2, in memory that does not grow with `count`. The first is that of [`build`].
pub fn ensemble(
    context: &Context,
    samples: &Samples,
    grid: &Grid,
    options: &Options,
    count: usize,
) -> Result<Ensemble> {
    let too_few =
        || Error::usage(format!("an ensemble of {count} has no spread")).help("ask for at least 2 samples");
    Job::new(context, samples, grid, options)?.run([count, 0], &mut |_, _| Ok(()))?.ok_or_else(too_few)
}

/// Applies the voids and the limits of `options` to a terrain, and its error, that another method made.
pub(crate) fn confine(
    samples: &Samples,
    options: &Options,
    terrain: &mut Raster,
    std: Option<&mut Raster>,
) -> Result<()> {
    let grid = &terrain.grid;
    let level = levels::Level::finest(Shape([grid.width, grid.height]), grid.spacing());
    let source = source::Source::new(samples, grid, level, breaks::Breaks::default(), options.sigma);
    let pins = source.pins(&level)?;
    let voids = match options.mask_distance {
        Some(distance) => voids::Voids::far(distance * level.cell[0] / grid.spacing()[0], level, &pins),
        None if options.fill_collar => voids::Voids::None,
        None => voids::Collar::find(&source)?.map_or(voids::Voids::None, voids::Voids::Collar),
    };
    let heights = || pins.iter().map(|pin| pin.height);
    let relief = f64::from(heights().fold(f32::MIN, f32::max) - heights().fold(f32::MAX, f32::min)).max(0.0);
    let limits = &limits::Limits::new(options.limits, relief);
    if limits.any() {
        limits::warn_of(limits.count_outside(heights()));
        terrain.values.iter_mut().for_each(|height| *height = limits.squeeze(*height));
        honour::Honour { limits, breaks: &source.breaks, tolerance: 2e-5 * relief, local: false }.run(
            &level,
            &pins,
            &mut terrain.values,
        );
    }
    let void = voids.mask(&source, &level, &pins)?;
    std.into_iter().chain([terrain]).for_each(|raster| voids::blank(&void, &mut raster.values));
    Ok(())
}

/// Refuses a grid that the system would not give half of `bytes` a node for. The reservation is never touched.
fn check_memory([width, height]: [usize; 2], bytes: usize) -> Result<()> {
    let (bytes, mut trial) = (width.saturating_mul(height).saturating_mul(bytes), Vec::<u8>::new());
    let granted = trial.try_reserve_exact(bytes / 2);
    std::hint::black_box(&trial);
    granted.map_err(|_| {
        let gibibytes = bytes.div_ceil(1 << 30);
        Error::new(format!("holding {width} x {height} samples needs up to {gibibytes} GiB of memory"))
            .help("choose a smaller grid with --size, --cell or --bounds")
    })
}

fn measure(context: &Context, samples: &Samples, grid: &Grid, options: &Options) -> Result<Plan> {
    let _stage = context.stage("measure");
    // On one of the pool's own threads, the many small parallel loops start without a wait.
    rayon::scope(|_| Plan::new(samples, grid, options))
}

/// An ensemble whose data have been measured.
pub(crate) struct Job<'a> {
    context: &'a Context,
    plan: Plan,
    seed: u64,
}

impl<'a> Job<'a> {
    pub fn new(context: &'a Context, samples: &Samples, grid: &Grid, options: &Options) -> Result<Self> {
        Ok(Self { context, plan: measure(context, samples, grid, options)?, seed: options.seed })
    }

    /// The fractal dimension of the detail, if it has any.
    pub fn dimension(&self) -> Option<f64> {
        self.plan.blueprint.dimension
    }

    /// Draws `counts[0]` terrains and hands the first `counts[1]` to `receive`, numbered from 0.
    pub fn run(&self, counts: [usize; 2], receive: ensemble::Receiver) -> Result<Option<Ensemble>> {
        let Self { context, plan, seed } = self;
        rayon::scope(|_| match context.gpu() {
            Some(gpu) => ensemble::run(context, &OnGpu::new(gpu)?, plan, *seed, counts, receive),
            None => ensemble::run(context, &Cpu, plan, *seed, counts, receive),
        })
    }
}

/// For `orogen bench`: a terrain of 1025² from 10,000 points.
pub(crate) fn bench(context: &Context) -> Result<Vec<f32>> {
    let point = |n: u32| {
        let [x, y] = [0, 1].map(|axis| f64::from(crate::hash::chain(axis, n)) / 2f64.powi(22));
        let waves = (0..7)
            .map(|k| f64::from(1 << k))
            .map(|f| ((x * 0.006 + y * 0.002) * f).sin() * (y * 0.005 * f + f).cos() / f);
        [x, y, 100.0 * waves.sum::<f64>()]
    };
    let (samples, grid) =
        (Samples::from_points((0..10_000).map(point).collect()), Grid::unplaced(1025, 1025, 1.0)?);
    Ok(build(context, &samples, &grid, &Options::default())?.values)
}
