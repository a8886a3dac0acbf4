//! Where inputs overlap, the better one replaces the other. Interleaved, their disagreement would be spikes.

use super::{Grid, Raster, Samples};
use rayon::prelude::*;

/// Orders the rasters from coarse to fine, and voids the cells that a later raster or a dense survey covers.
pub(crate) fn resolve(samples: &mut Samples) {
    samples.sheets.sort_by_key(|sheet| fineness(&sheet.grid));
    samples.rasters.sort_by_key(|raster| fineness(&raster.grid));
    for k in 0..samples.rasters.len() {
        let (earlier, later) = samples.rasters.split_at_mut(k + 1);
        later.iter().for_each(|later| clear_under_raster(&mut earlier[k], later));
        clear_under_survey(&mut earlier[k], &samples.points);
    }
}

/// Cell sizes within a few percent count as equal, so that they keep the order in which they were given.
pub(crate) fn fineness(grid: &Grid) -> i64 {
    (-8.0 * (grid.cell()[0] * grid.cell()[1]).ln()).round() as i64
}

fn clear_under_raster(raster: &mut Raster, later: &Raster) {
    let grid = &raster.grid;
    if !grid.bounds().meets(&later.grid.bounds()) {
        return;
    }
    raster.values.par_iter_mut().with_min_len(1 << 14).enumerate().for_each(|(index, value)| {
        if later.grid.index_at(grid.position(index)).is_some_and(|k| !later.values[k].is_nan()) {
            *value = f32::NAN;
        }
    });
}

/// Voids the cells that hold a point, and the gaps of one or two cells among those: a morphological closing.
fn clear_under_survey(raster: &mut Raster, points: &[[f64; 3]]) {
    if points.is_empty() {
        return;
    }
    let (width, height) = (raster.grid.width, raster.grid.height);
    let around = |k: usize| {
        let near = |n: usize, side: usize| n.saturating_sub(1)..(n + 2).min(side);
        near(k / width, height).flat_map(move |j| near(k % width, width).map(move |i| j * width + i))
    };
    let mut reached = vec![false; raster.values.len()];
    for index in points.iter().filter_map(|point| raster.grid.index_at([point[0], point[1]])) {
        around(index).for_each(|k| reached[k] = true);
    }
    for (index, value) in raster.values.iter_mut().enumerate() {
        if reached[index] && around(index).all(|k| reached[k]) {
            *value = f32::NAN;
        }
    }
}
