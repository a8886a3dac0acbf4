//! Keeping water flat. Where the data are level over an area, so is the terrain between them.

use super::distance::nearest_marked;
use super::kernels::{Pin, Shape};
use crate::roughness::Cloud;
use rayon::prelude::*;

/// A point is on open water if this many of its nearest neighbours have exactly its height.
const LEVEL_NEIGHBOURS: usize = 12;
/// From there the water spreads through this many neighbours of each point.
const SHORE_NEIGHBOURS: usize = 8;
/// The shore ends this far from halfway between a wet point and a dry one, in halves of their distance.
const SHORE: f32 = 0.5;

/// The height of the water nearest each node, and the weight that it gets there.
pub(super) struct Lakes(Vec<[f32; 2]>);

impl Lakes {
    /// `cloud` holds data in the units of `cell`; `pins` are all the data that the result must keep.
    pub fn find(cloud: &Cloud, pins: &[Pin], shape: Shape, cell: [f64; 2]) -> Option<Self> {
        let points = &cloud.points;
        let is_open = |found: &mut Vec<(f64, u32)>, k: u32| {
            let [x, y, z] = points[k as usize];
            cloud.nearest.find([x, y], LEVEL_NEIGHBOURS + 1, |_| true, found);
            found.len() > LEVEL_NEIGHBOURS && found.iter().all(|(_, n)| points[*n as usize][2] == z)
        };
        // Most points differ from the next in the index, and need no search.
        let order: Vec<u32> = cloud.nearest.order().collect();
        let level =
            order.par_windows(2).filter(|pair| points[pair[0] as usize][2] == points[pair[1] as usize][2]);
        let open = level.map_init(Vec::new, |found, pair| is_open(found, pair[0]).then_some(pair[0]));
        let mut front: Vec<u32> = open.flatten().collect();
        if front.is_empty() {
            return None;
        }

        let (mut wet, mut found) = (vec![false; points.len()], Vec::new());
        let mut water = vec![f32::NAN; shape.nodes()];
        front.iter().for_each(|k| wet[*k as usize] = true);
        while let Some(k) = front.pop() {
            let [x, y, z] = points[k as usize];
            cloud.nearest.find([x, y], SHORE_NEIGHBOURS + 1, |_| true, &mut found);
            let same = || found.iter().map(|(_, n)| *n).filter(|n| points[*n as usize][2] == z);
            // A thread of equal heights along a slope is no part of the lake.
            if 2 * same().count() > SHORE_NEIGHBOURS {
                front.extend(same().filter(|n| !std::mem::replace(&mut wet[*n as usize], true)));
            }
            // Two waters that touch keep a bank between them.
            if !found.iter().any(|(_, n)| wet[*n as usize] && points[*n as usize][2] != z) {
                water[Pin::at([x / cell[0], y / cell[1]], shape, 0.0, 0.0).index(shape)] = z as f32;
            }
        }

        let mut dry = vec![false; shape.nodes()];
        pins.iter().for_each(|pin| dry[pin.index(shape)] = water[pin.index(shape)] != pin.height);
        let mut nodes = vec![[0.0, f32::MAX]; shape.nodes()];
        nearest_marked(shape, cell, |k| dry[k], &mut nodes, |node, distance, _| node[1] = distance as f32);
        let is_water = |k: usize| !water[k].is_nan() && !dry[k];
        nearest_marked(shape, cell, is_water, &mut nodes, |node, distance, site| {
            let (to_dry, to_wet) = (node[1], distance as f32);
            let t = (((to_dry - to_wet) / (to_dry + to_wet) + SHORE) / (2.0 * SHORE)).clamp(0.0, 1.0);
            *node = [water[site], t * t * (3.0 - 2.0 * t)];
        });
        (0..shape.nodes()).any(is_water).then_some(Self(nodes))
    }

    /// Brings `heights` to the water's level.
    pub fn flatten(&self, heights: &mut [f32]) {
        heights.par_iter_mut().zip(&self.0).filter(|(_, [_, weight])| *weight > 0.0).for_each(
            |(height, [level, weight])| {
                *height = level + (*height - level) * (1.0 - weight);
            },
        );
    }

    /// Shrinks standard deviations as [`Self::flatten`] shrinks the detail.
    pub fn calm(&self, deviations: &mut [f32]) {
        deviations.iter_mut().zip(&self.0).for_each(|(deviation, [_, weight])| *deviation *= 1.0 - weight);
    }
}
