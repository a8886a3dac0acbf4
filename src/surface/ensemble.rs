//! Many terrains through the same data, and how far they differ (Arakawa and Krotkov 1996).

use super::kernels::Kernels;
use super::plan::Plan;
use super::{Ensemble, terrain, voids};
use crate::geo::Raster;
use crate::{Context, Result};
use rayon::prelude::*;

/// A small member cannot keep the threads busy, so the CPU draws several at once, with up to this many nodes in all.
const SIDE_BY_SIDE: usize = 2_200_000;

/// Takes each member's number, from 0, and its heights.
pub(crate) type Receiver<'a> = &'a mut (dyn FnMut(usize, Raster) -> Result<()> + Send);

/// Draws `count` members, and hands the first `wanted` to `receive`.
/// With more than one, returns their mean and standard deviation, which are summed with the backend.
pub(super) fn run<K: Kernels>(
    context: &Context,
    kernels: &K,
    plan: &Plan,
    seed: u64,
    [count, wanted]: [usize; 2],
    receive: Receiver,
) -> Result<Option<Ensemble>> {
    let blueprint = &plan.blueprint;
    let (grid, part) =
        (&blueprint.grid, blueprint.part([0; 2], [blueprint.grid.width, blueprint.grid.height]));
    super::check_memory(part.shape.0, 64)?;
    let patch = blueprint.patch(&part)?;
    let (worked, window, pins) = (patch.windows[0], patch.finished, blueprint.pins(&patch));
    let download = |field: &K::Field| kernels.download(field).map(|values| worked.crop(&values, &window));
    let raster = |values: &[f32]| Raster { grid: grid.clone(), values: window.crop(values, &part) };
    let finish = |heights: &mut [f32]| match blueprint.is_local() {
        true => blueprint.finish(&window, &pins, heights),
        false => blueprint.finish_all(heights),
    };

    let zeros = || kernels.zeros(worked.shape);
    let mut sums = if count > 1 { Some([zeros()?, zeros()?]) } else { None };
    let draw = |member: usize| {
        let key = terrain::key(seed, member);
        let (base, misfits) = plan.solve(context, kernels, key)?;
        let _stage = context.stage("refine");
        Ok(blueprint.refine(kernels, &patch, base, &misfits, key)?.total)
    };
    let threads = if context.gpu().is_some() { 1 } else { rayon::current_num_threads() };
    let batch = (SIDE_BY_SIDE / worked.shape.nodes()).clamp(1, threads);
    for first in (0..count).step_by(batch) {
        let drawn: Vec<Result<K::Field>> =
            (first..count.min(first + batch)).into_par_iter().map(draw).collect();
        for (member, terrain) in (first..).zip(drawn) {
            let (terrain, stage) = (terrain?, context.stage("refine"));
            if let Some([mean, squares]) = &mut sums {
                kernels.accumulate(mean, squares, &terrain, member as u32 + 1);
            }
            if member < wanted {
                let mut heights = download(&terrain)?;
                drop(terrain);
                finish(&mut heights)?;
                drop(stage);
                receive(member, raster(&heights))?;
            }
        }
    }
    let Some([mean, squares]) = sums else { return Ok(None) };
    let (mut mean, mut deviations) = (download(&mean)?, download(&squares)?);
    // The truth differs from the members' mean by that mean's own error too.
    let per_square = (count + 1) as f64 / (count * (count - 1)) as f64;
    let deviation = |square: f32| {
        ((f64::from(square).max(0.0) * per_square).sqrt() * blueprint.trend.unit * plan.doubt) as f32
    };
    deviations.iter_mut().for_each(|value| *value = deviation(*value));
    finish(&mut mean)?;
    blueprint
        .lakes
        .iter()
        .for_each(|lakes| lakes.each(&window, &mut deviations, |value, _, wet| *value *= 1.0 - wet));
    deviations
        .iter_mut()
        .zip(&mean)
        .for_each(|(value, mean)| *value = blueprint.limits.cap_deviation(*mean, *value));
    let pins = if blueprint.is_local() { pins } else { blueprint.source.pins(&window)? };
    pins.iter().filter(|pin| pin.is_exact()).for_each(|pin| deviations[window.index(pin.node)] = 0.0);
    voids::blank(&mean.iter().map(|height| height.is_nan()).collect::<Vec<_>>(), &mut deviations);
    Ok(Some(Ensemble { mean: raster(&mean), std: raster(&deviations) }))
}
