//! The last word on the data: exact nodes get their bits, and points between nodes lie on the bilinear surface.

use super::data::Data;
use super::kernels::{Pin, Shape};
use super::limits::Limits;
use crate::geo::{Raster, Samples};
use rayon::prelude::*;

/// The four nodes round a column and row, and their bilinear weights.
fn corners(Shape([width, height]): Shape, at: [f64; 2]) -> [(usize, f64); 4] {
    let [(i, s), (j, t)] = [(at[0], width), (at[1], height)].map(|(at, count)| {
        let node = (at as usize).min(count.saturating_sub(2));
        ([node, (node + 1).min(count - 1)], if count > 1 { at - node as f64 } else { 0.0 })
    });
    [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(a, b)| (j[b] * width + i[a], [1.0 - s, s][a] * [1.0 - t, t][b]))
}

fn sample(heights: &[f32], corners: &[(usize, f64); 4]) -> f64 {
    corners
        .iter()
        .filter(|(_, weight)| *weight != 0.0)
        .map(|(k, weight)| f64::from(heights[*k]) * weight)
        .sum()
}

/// Makes `heights` pass through the hard data, to within `tolerance` where the grid is fine enough to.
pub(super) fn honour(data: &Data, limits: &Limits, tolerance: f64, heights: &mut [f32]) {
    heights
        .par_iter_mut()
        .zip(&data.known)
        .filter(|(_, known)| !known.is_nan())
        .for_each(|(height, known)| *height = *known);
    let (mut pinned, mut between) = (vec![0u8; heights.len()], Vec::new());
    for pin in data.loose.iter().filter(|pin| pin.is_hard()) {
        let on_node = pin.offset == [0.0; 2];
        pinned[pin.index(data.shape)] = 1 + u8::from(on_node);
        if on_node {
            heights[pin.index(data.shape)] = limits.clamp(pin.height);
        } else {
            between.push(pin);
        }
    }
    // With a point in nearly every cell, an exact fit would turn their noise into a chequerboard.
    let crowded = |pin: &&Pin| {
        corners(data.shape, pin.position()).iter().all(|(k, _)| pinned[*k] > 0 || data.is_known(*k))
    };
    between.retain(|pin| !crowded(pin));

    // Kaczmarz's method: each point in turn moves its four nodes by the least that makes it exact.
    let passes = (40_000_000 / between.len().max(1)).clamp(4, 400);
    let mut moved = vec![0u16; heights.len()];
    for pass in 0..passes as u16 {
        let mut settled = true;
        for pin in &between {
            if pass > 0 && moved[pin.index(data.shape)] < pass {
                continue;
            }
            let corners = corners(data.shape, pin.position());
            let miss = f64::from(limits.clamp(pin.height)) - sample(heights, &corners);
            if miss.abs() > tolerance {
                let free = || corners.iter().filter(|(k, _)| pinned[*k] < 2 && !data.is_known(*k));
                let pull = miss / free().map(|(_, weight)| weight * weight).sum::<f64>().max(0.25);
                free()
                    .for_each(|&(k, weight)| heights[k] = limits.clamp(heights[k] + (pull * weight) as f32));
                // Any point that shares one of those nodes has its own node within two of this one's.
                let [columns, rows] = [0, 1].map(|k| {
                    (pin.node[k] - 2).max(0) as usize..data.shape.0[k].min(pin.node[k] as usize + 3)
                });
                rows.for_each(|j| moved[j * data.shape.0[0]..][columns.clone()].fill(pass + 1));
                settled = false;
            }
        }
        if settled {
            break;
        }
    }
}

/// The largest difference between `terrain`, read bilinearly, and any of `samples` that lies on it.
pub(crate) fn max_residual(samples: &Samples, terrain: &Raster) -> f64 {
    let shape = Shape([terrain.grid.width, terrain.grid.height]);
    let miss = |position: [f64; 2], height: f64| {
        let at = terrain
            .grid
            .to_cell(position)
            .map(|at| if (at - at.round()).abs() < super::data::ON_NODE { at.round() } else { at });
        let inside = (0..2).all(|k| (0.0..=(shape.0[k] - 1) as f64).contains(&at[k]));
        // `max` passes over the NaN of a void.
        if inside { (sample(&terrain.values, &corners(shape, at)) - height).abs().max(0.0) } else { 0.0 }
    };
    let scattered =
        samples.points.par_iter().chain(samples.lines.par_iter().flatten()).map(|p| miss([p[0], p[1]], p[2]));
    let cells = samples.rasters.par_iter().flat_map(|raster| {
        let known = raster.values.par_iter().enumerate().filter(|(_, height)| !height.is_nan());
        known.map(|(k, height)| miss(raster.grid.position(k), f64::from(*height)))
    });
    scattered.chain(cells).reduce(|| 0.0, f64::max)
}

/// `raster` at an x and y, read bilinearly. Its edge carries on outwards.
pub(super) fn clamped_sample(raster: &Raster, position: [f64; 2]) -> f32 {
    let (shape, at) = (Shape([raster.grid.width, raster.grid.height]), raster.grid.to_cell(position));
    sample(&raster.values, &corners(shape, [0, 1].map(|k| at[k].clamp(0.0, (shape.0[k] - 1) as f64)))) as f32
}
