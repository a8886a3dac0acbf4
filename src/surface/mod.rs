//! Terrain that passes through the data: a smooth estimate, plus random detail with measured statistics.
//!
//! After Szeliski and Terzopoulos, *From splines to fractals* (1989).

mod data;
mod distance;
mod ensemble;
mod honour;
mod kernels;
mod lakes;
mod levels;
mod limits;
mod literal;
mod multigrid;
mod options;
mod plan;
mod pyramid;
mod response;
mod spline;
mod survey;
#[cfg(test)]
mod tests;
mod trend;
mod voids;
mod window;

pub(crate) use honour::max_residual;
pub use options::{Method, Options};

use crate::geo::{Grid, Raster, Samples};
use crate::{Context, Error, Result};
use kernels::{Cpu, OnGpu};
use plan::Plan;
use window::Window;

/// Builds the terrain on `grid` that passes through `samples`. With no samples it is a free fractal.
pub fn build(context: &Context, samples: &Samples, grid: &Grid, options: &Options) -> Result<Raster> {
    Job::new(context, samples, grid, options)?.first()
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
pub(crate) fn confine(samples: &Samples, options: &Options, terrain: &mut Raster, std: Option<&mut Raster>) {
    let data = data::Data::new(samples, &terrain.grid, options.sigma);
    let limits = limits::Limits::new(options.limits, data.relief());
    if limits.any() {
        limits.warn_of(data.heights());
        terrain.values.iter_mut().for_each(|height| *height = limits.squeeze(*height));
        honour::honour(&data, &limits, 2e-5 * data.relief(), &mut terrain.values);
        terrain.values.iter_mut().for_each(|height| *height = limits.clamp(*height));
    }
    let void = voids::left_void(samples, &terrain.grid, &data, options.fill_collar, options.mask_distance);
    std.into_iter().chain([terrain]).for_each(|raster| voids::blank(&void, &mut raster.values));
}

/// A terrain whose data have been measured.
pub(crate) struct Job<'a> {
    context: &'a Context,
    window: Window,
    plan: Plan,
    seed: u64,
}

impl<'a> Job<'a> {
    pub fn new(context: &'a Context, samples: &Samples, grid: &Grid, options: &Options) -> Result<Self> {
        let _stage = context.stage("measure");
        let window = Window::new(samples, grid)?;
        // On one of the pool's own threads, the many small parallel loops start without a wait.
        let plan = rayon::scope(|_| Plan::new(samples, &window.wide, options))?;
        Ok(Self { context, window, plan, seed: options.seed })
    }

    /// The fractal dimension of the detail, if it has any.
    pub fn dimension(&self) -> Option<f64> {
        self.plan.dimension
    }

    fn first(&self) -> Result<Raster> {
        let mut first = Err(Error::new("no terrain was drawn"));
        self.run([1, 1], &mut |_, terrain| {
            first = Ok(terrain);
            Ok(())
        })?;
        first
    }

    /// Draws `counts[0]` terrains and hands the first `counts[1]` to `receive`, numbered from 0.
    pub fn run(
        &self,
        counts: [usize; 2],
        receive: &mut (dyn FnMut(usize, Raster) -> Result<()> + Send),
    ) -> Result<Option<Ensemble>> {
        let Self { context, window, plan, seed } = self;
        let receive = &mut |member, heights| receive(member, window.crop(heights));
        let statistics = rayon::scope(|_| match context.gpu() {
            Some(gpu) => ensemble::run(context, &OnGpu::new(gpu)?, plan, *seed, counts, receive),
            None => ensemble::run(context, &Cpu, plan, *seed, counts, receive),
        })?;
        Ok(statistics.map(|[mean, std]| Ensemble { mean: window.crop(mean), std: window.crop(std) }))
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
