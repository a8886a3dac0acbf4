//! Many terrains through the same data, and how far they differ (Arakawa and Krotkov 1996).

use super::kernels::Kernels;
use super::plan::Plan;
use crate::{Context, Result, hash};

/// Takes each member's number, from 0, and its heights.
pub(super) type Receiver<'a> = &'a mut (dyn FnMut(usize, Vec<f32>) -> Result<()> + Send);

/// Draws `count` members, and hands the first `wanted` to `receive`.
/// With more than one, returns their mean and standard deviation, which are summed with the backend.
pub(super) fn run<K: Kernels>(
    context: &Context,
    kernels: &K,
    plan: &Plan,
    seed: u64,
    [count, wanted]: [usize; 2],
    receive: Receiver,
) -> Result<Option<[Vec<f32>; 2]>> {
    let shape = plan.data.shape;
    let mut sums = if count > 1 { Some([kernels.zeros(shape)?, kernels.zeros(shape)?]) } else { None };
    for member in 0..count {
        let terrain = plan.draw(context, kernels, hash::chain(hash::seed_key(seed), member as u32))?;
        if let Some([mean, squares]) = &mut sums {
            kernels.accumulate(mean, squares, &terrain, member as u32 + 1);
        }
        if member < wanted {
            let stage = context.stage("finish");
            let mut heights = kernels.download(&terrain)?;
            drop(terrain);
            plan.finish(&mut heights);
            drop(stage);
            receive(member, heights)?;
        }
    }
    let Some([mean, squares]) = sums else { return Ok(None) };
    let (mut mean, mut deviations) = (kernels.download(&mean)?, kernels.download(&squares)?);
    // The truth differs from the members' mean by that mean's own error too.
    let per_square = (count + 1) as f64 / (count * (count - 1)) as f64;
    deviations.iter_mut().for_each(|value| {
        *value = ((f64::from(*value).max(0.0) * per_square).sqrt() * plan.trend.unit) as f32
    });
    plan.finish(&mut mean);
    plan.lakes.iter().for_each(|lakes| lakes.calm(&mut deviations));
    for (k, deviation) in deviations.iter_mut().enumerate() {
        *deviation = if plan.data.is_known(k) { 0.0 } else { plan.limits.cap_deviation(mean[k], *deviation) };
    }
    super::voids::blank(&plan.void, &mut deviations);
    Ok(Some([mean, deviations]))
}
