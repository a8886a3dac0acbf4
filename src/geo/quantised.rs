//! Heights that were rounded to whole metres or to a picture's levels. Each is an interval, and not a value.

use super::blur::smoothed;
use super::distance::nearest_marked;
use super::{Raster, water};
use crate::tuning::quantised::*;
use rayon::prelude::*;

/// About the most cells that are looked at to find the step.
const SAMPLE: usize = 1 << 17;

/// The step that the heights of `raster` were rounded to, if that leaves terraces on its gentle ground.
pub(crate) fn step(Raster { grid, values }: &Raster) -> Option<f64> {
    let rows = || values.chunks(grid.width).step_by(values.len().div_ceil(SAMPLE));
    let rises = || rows().flat_map(|row| row.windows(2)).map(|z| f64::from(z[1] - z[0]).abs());
    let step = rises().filter(|rise| *rise > 0.0).reduce(f64::min)?;
    let whole = |rise: f64| (rise / step - (rise / step).round()).abs() < 0.02 + 2e-3 * rise / step;
    // A tread is level, and has one step up at one end and one down at the other.
    let (mut treads, mut runs) = (0, 0);
    for row in rows() {
        let level: Vec<&[f32]> = row.chunk_by(|a, b| a == b).filter(|run| !run[0].is_nan()).collect();
        let is_tread = |three: &&[&[f32]]| {
            let [before, after] = [0, 1].map(|k| f64::from(three[k + 1][0] - three[k][0]) / step);
            three[1].len() > 1 && (before * after).round() == 1.0
        };
        (treads, runs) = (treads + level.windows(3).filter(is_tread).count(), runs + level.len());
    }
    (treads as f64 > TREADS * runs as f64 && !rises().any(|rise| rise > 0.0 && !whole(rise))).then_some(step)
}

/// Replaces heights that were rounded to `step` by the smoothest ground that would round to them. None moves by
/// over `most`, and standing water stays level.
///
/// Wider and wider blurs are tried, and each is taken where it stays within the intervals nearby.
pub(crate) fn smooth(raster: &mut Raster, step: f64, most: f64) {
    let (size, [level, banked]) = (
        [raster.grid.width, raster.grid.height],
        [0.0, 1.5 * step as f32].map(|bank| water::lakes(raster, bank)),
    );
    let (given, half, most) = (&raster.values, step as f32 / 2.0, most.min(step / 2.0) as f32);
    let each = |value: &(dyn Fn(usize) -> f32 + Sync)| -> Vec<f32> {
        (0..given.len()).into_par_iter().map(|k| if given[k].is_nan() { 0.0 } else { value(k) }).collect()
    };
    let blur = |width: f64| {
        let weights = smoothed(size, each(&|_| 1.0), width);
        move |value: &(dyn Fn(usize) -> f32 + Sync)| {
            let sums = smoothed(size, each(value), width);
            each(&|k| sums[k] / weights[k])
        }
    };
    let mut ground = given.clone();
    for width in WIDTHS {
        let (mean, wider) = (blur(width), blur(NEARBY * width));
        // A blur flattens what is curved, and the blur of what it then misses gives that back.
        let once = mean(&|k| ground[k]);
        let back = mean(&|k| given[k] - once[k]);
        let excess = wider(&|k| {
            (((once[k] + back[k] - given[k]).abs() - half).max(0.0) / (2.0 * half)).powi(2).min(MOST_EXCESS)
        });
        ground =
            each(&|k| ground[k] + (once[k] + back[k] - ground[k]) / (1.0 + (excess[k] / EXCESS).powi(2)));
    }
    let mut room = vec![0.0; given.len()];
    nearest_marked(
        size,
        [1.0; 2],
        |k| !level[k],
        &mut room,
        |room, distance, _| {
            *room = most * (1.0 - distance / BEACH).max(0.0).powi(2) as f32;
        },
    );
    let allowed = |k: usize, z: f32, share: f32| {
        if banked[k] { given[k] } else { given[k] + (z - given[k]).clamp(-share * room[k], share * room[k]) }
    };
    // To clamp the few that are still outside would leave a pimple at each.
    for width in SPREADS {
        let missed = blur(width)(&|k| allowed(k, ground[k], 0.9) - ground[k]);
        ground = each(&|k| ground[k] + SPREAD_GAIN * missed[k]);
    }
    raster.values = (0..given.len()).into_par_iter().map(|k| allowed(k, ground[k], 1.0)).collect();
}
