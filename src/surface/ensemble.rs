//! Many terrains through the same data, and how far they differ (Arakawa and Krotkov 1996).

use super::kernels::{Kernels, with_kernels};
use super::options::Options;
use super::pipeline::{Prepared, prepare};
use super::solved::key;
use super::terrain::build;
use super::window::Window;
use crate::geo::{Grid, Raster, Samples};
use crate::{Context, Error, Result};
use rayon::prelude::*;

/// A small member cannot keep the threads busy, so the CPU draws several at once, with up to this many nodes in all.
const SIDE_BY_SIDE: usize = 2_200_000;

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
    context
        .or_on_cpu(|context| {
            Sampler::new(context, samples, grid, options)?.run([count, 0], &mut |_, _| Ok(()))
        })?
        .ok_or_else(too_few)
}

/// Takes each member's number, from 0, and its heights.
pub(crate) type Receiver<'a> = &'a mut (dyn FnMut(usize, Raster) -> Result<()> + Send);

/// Draws whole terrains through data that it has measured once.
pub(crate) struct Sampler<'a> {
    context: &'a Context,
    prepared: Prepared,
    seed: u64,
}

impl<'a> Sampler<'a> {
    pub fn new(context: &'a Context, samples: &Samples, grid: &Grid, options: &Options) -> Result<Self> {
        let prepared = rayon::scope(|_| prepare(context, samples, grid, options, build))?;
        Ok(Self { context, prepared, seed: options.seed })
    }

    /// The fractal dimension of the detail, if it has any.
    pub fn dimension(&self) -> Option<f64> {
        self.prepared.problem.model.dimension
    }

    /// Draws `counts[0]` terrains and hands the first `counts[1]` to `receive`.
    /// With more than one, returns their mean and standard deviation, which are summed with the backend.
    pub fn run(&self, counts: [usize; 2], receive: Receiver) -> Result<Option<Ensemble>> {
        rayon::scope(|_| with_kernels!(self.context, |kernels| self.draw(kernels, counts, receive)))
    }

    fn draw<K: Kernels>(
        &self,
        kernels: &K,
        [count, wanted]: [usize; 2],
        receive: Receiver,
    ) -> Result<Option<Ensemble>> {
        let Self { context, prepared: Prepared { problem, finisher, .. }, seed } = self;
        let (refiner, grid) = (&problem.refiner, &finisher.grid);
        let part = finisher.part(&refiner.constraints.level, [0; 2], [grid.width, grid.height]);
        self.context.require_grid(part.shape.0, 28)?;
        let window = Window::new(refiner, finisher, &part)?;
        let raster =
            |values: &[f32]| Raster { grid: grid.clone(), values: window.finished.crop(values, &part) };

        let shape = window.refined().shape;
        // Keeping means changes each member in its own way, so then the finished heights are summed.
        let on_host = count > 1 && refiner.constraints.has_means();
        let mut finished = vec![[0.0; 2]; if on_host { window.finished.shape.nodes() } else { 0 }];
        let mut sums =
            if count > 1 && !on_host { Some([kernels.zeros(shape)?, kernels.zeros(shape)?]) } else { None };
        let draw = |member: usize| {
            let (base, realisation) = problem.solve(context, kernels, key(*seed, member))?;
            let _stage = context.stage("refine")?;
            Ok(window.refine(context, kernels, base, &realisation)?.heights)
        };
        let threads = if context.gpu().is_some() { 1 } else { rayon::current_num_threads() };
        let batch = (SIDE_BY_SIDE / shape.nodes()).clamp(1, threads);
        for first in (0..count).step_by(batch) {
            let drawn: Vec<Result<K::Field>> =
                (first..count.min(first + batch)).into_par_iter().map(draw).collect();
            for (member, terrain) in (first..).zip(drawn) {
                let (terrain, stage) = (terrain?, context.stage("refine")?);
                if let Some([mean, squares]) = &mut sums {
                    kernels.accumulate(mean, squares, &terrain, member as u32 + 1);
                }
                if member < wanted || on_host {
                    let heights = window.heights(kernels, terrain)?;
                    for ([mean, squares], height) in finished.iter_mut().zip(&heights) {
                        let step = height - *mean;
                        *mean += step / (member + 1) as f32;
                        *squares += step * (height - *mean);
                    }
                    drop(stage);
                    (member < wanted).then(|| receive(member, raster(&heights))).transpose()?;
                }
            }
        }
        // The truth differs from the members' mean by that mean's own error too.
        let per_square = (count + 1) as f64 / (count * count.saturating_sub(1)) as f64;
        let deviation = |squares: f32, unit: f64| {
            ((f64::from(squares).abs() * per_square).sqrt() * unit * problem.model.widening) as f32
        };
        let (mean, deviations): (Vec<f32>, Vec<f32>) = match sums {
            None if !on_host => return Ok(None),
            None => finished.into_iter().map(|[mean, squares]| (mean, deviation(squares, 1.0))).unzip(),
            Some([mean, squares]) => {
                let (mean, mut deviations) =
                    (window.heights(kernels, mean)?, window.download(kernels, &squares)?);
                deviations.iter_mut().for_each(|value| *value = deviation(*value, problem.model.relief));
                window.finish_deviations(&mut deviations, &mean)?;
                (mean, deviations)
            }
        };
        Ok(Some(Ensemble { mean: raster(&mean), std: raster(&deviations) }))
    }
}
