//! The nodes that stay void: a raster's nodata collar, and ground far from all data.

use super::data::Data;
use super::distance::nearest_marked;
use crate::geo::{Grid, Raster, Samples};
use rayon::prelude::*;

/// The voids of `raster` that lie round its data, rather than in it. Empty if there are none.
fn collar(raster: &Raster) -> Vec<bool> {
    let (width, height, void) = (raster.grid.width, raster.grid.height, |k: usize| raster.values[k].is_nan());
    let mut border: Vec<usize> = (0..width).flat_map(|i| [i, (height - 1) * width + i]).collect();
    border.extend((0..height).flat_map(|j| [j * width, (j + 1) * width - 1]));
    let open = border.iter().filter(|k| void(**k)).count();
    // A hole may touch the edge, as in a tile of a larger model. A collar takes much of it.
    if open * 6 < border.len() {
        return Vec::new();
    }
    // Scattered cells, or lines of them, are samples with no outline.
    let known = (0..width * height).filter(|k| !void(*k));
    let inner = |k: &usize| {
        (width..width * (height - 1)).contains(k)
            && ![k - 1, k + 1, k - width, k + width].into_iter().any(void)
    };
    if known.clone().filter(inner).count() * 2 < known.count() {
        return Vec::new();
    }
    let mut outside = vec![false; width * height];
    while let Some(k) = border.pop() {
        if void(k) && !std::mem::replace(&mut outside[k], true) {
            let (i, j) = (k % width, k / width);
            let beside = [
                (i > 0, k.wrapping_sub(1)),
                (i + 1 < width, k + 1),
                (j > 0, k.wrapping_sub(width)),
                (j + 1 < height, k + width),
            ];
            border.extend(beside.into_iter().filter(|(exists, k)| *exists && !outside[*k]).map(|(_, k)| k));
        }
    }
    outside
}

/// Which nodes of `grid` stay void, or nothing if none does. `mask_distance` replaces the rule for collars.
pub(super) fn left_void(
    samples: &Samples,
    grid: &Grid,
    data: &Data,
    fill_collar: bool,
    mask_distance: Option<f64>,
) -> Vec<bool> {
    if let Some(limit) = mask_distance {
        let (mut pinned, mut far) = (vec![false; grid.cells()], vec![false; grid.cells()]);
        data.loose.iter().for_each(|pin| pinned[pin.index(data.shape)] = true);
        let marked = |k: usize| pinned[k] || data.is_known(k);
        nearest_marked(data.shape, grid.spacing(), marked, &mut far, |far, distance, _| {
            *far = distance > limit
        });
        return far;
    }
    // With other data beside a raster, its collar is one more gap to bridge.
    let ([raster], true) =
        (&samples.rasters[..], samples.points.is_empty() && samples.lines.is_empty() && !fill_collar)
    else {
        return Vec::new();
    };
    let outside = collar(raster);
    if outside.is_empty() || raster.grid == *grid {
        return outside;
    }
    let last = [raster.grid.width, raster.grid.height].map(|nodes| (nodes - 1) as f64);
    let in_collar = |k: usize| {
        let at = raster.grid.to_cell(grid.position(k));
        let [i, j] = [0, 1].map(|n| (at[n] + 0.5).clamp(0.0, last[n]) as usize);
        outside[j * raster.grid.width + i]
    };
    (0..grid.cells()).into_par_iter().map(in_collar).collect()
}

/// Marks the nodes that stay void.
pub(super) fn blank(void: &[bool], values: &mut [f32]) {
    values.iter_mut().zip(void).filter(|(_, void)| **void).for_each(|(value, _)| *value = f32::NAN);
}
