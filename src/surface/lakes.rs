//! Keeping water flat. Where the data are level over an area, so is the terrain between them.

use super::breaks::Breaks;
use super::distance::nearest_marked;
use super::kernels::{HARD, Pin};
use super::levels::Level;
use super::map::corners;
use super::seams::Seams;
use crate::roughness::Cloud;
use rayon::prelude::*;

/// A point is on open water if this many of its nearest neighbours have exactly its height, and surround it.
const LEVEL_NEIGHBOURS: usize = 12;
/// They do if they leave no wider angle empty than this. The points of a contour are level too, but lie in a row.
const OPEN_GAP: f64 = std::f64::consts::TAU / 3.0;
/// From there the water spreads through this many neighbours of each point.
const SHORE_NEIGHBOURS: usize = 8;
/// The shore starts and ends this far from halfway between a dry point and a wet one, in halves of their distance.
const SHORE: [f32; 2] = [-0.5, 0.2];

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Lakes {
    level: Level,
    /// At each node, the height of the nearest water, and how far in it the node lies: 0 ashore, 1 in the open.
    #[serde(with = "crate::stored::numbers")]
    nodes: Vec<[f32; 2]>,
}

impl Lakes {
    /// `pins` are on `level`: all the data that the result must keep. No water reaches across `seams`.
    pub fn find(
        cloud: &Cloud,
        pins: &[Pin],
        level: Level,
        breaks: &Breaks,
        seams: Option<&Seams>,
    ) -> Option<Self> {
        let Level { shape, cell, stride, .. } = level;
        let points = &cloud.points;
        let is_open = |found: &mut Vec<(f64, u32)>, k: u32| {
            let [x, y, z] = points[k as usize];
            cloud.nearest.find([x, y], LEVEL_NEIGHBOURS + 1, |_| true, found);
            let near = || found.iter().map(|(_, n)| points[*n as usize]);
            found.len() > LEVEL_NEIGHBOURS
                && near().all(|p| p[2] == z)
                && widest_gap([x, y], near()) < OPEN_GAP
        };
        // Most points differ from the next in the index, and need no search.
        let order: Vec<u32> = cloud.nearest.order().collect();
        let equal =
            order.par_windows(2).filter(|pair| points[pair[0] as usize][2] == points[pair[1] as usize][2]);
        let open = equal.map_init(Vec::new, |found, pair| is_open(found, pair[0]).then_some(pair[0]));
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
            if 2 * same().count() > SHORE_NEIGHBOURS && !is_thread([x, y], same().map(|n| points[n as usize]))
            {
                front.extend(same().filter(|n| !std::mem::replace(&mut wet[*n as usize], true)));
            }
            // Two waters that touch keep a bank between them.
            if !found.iter().any(|(_, n)| wet[*n as usize] && points[*n as usize][2] != z) {
                let place = [x / cell[0] * stride[0] as f64, y / cell[1] * stride[1] as f64];
                level
                    .pin(place, 0.0, HARD, breaks)
                    .iter()
                    .for_each(|pin| water[level.index(pin.node)] = z as f32);
            }
        }

        let mut dry = vec![false; shape.nodes()];
        pins.iter().for_each(|pin| dry[level.index(pin.node)] = water[level.index(pin.node)] != pin.height);
        seams.iter().flat_map(|seams| &seams.nodes).for_each(|node| dry[level.index(*node)] = true);
        let start = if seams.is_some() { 0.0 } else { SHORE[0] };
        let mut nodes = vec![[0.0, f32::MAX]; shape.nodes()];
        nearest_marked(shape, cell, |k| dry[k], &mut nodes, |node, distance, _| node[1] = distance as f32);
        let is_water = |k: usize| !water[k].is_nan() && !dry[k];
        nearest_marked(shape, cell, is_water, &mut nodes, |node, distance, site| {
            let (to_dry, to_wet) = (node[1], distance as f32);
            *node = [water[site], ((to_dry - to_wet) / (to_dry + to_wet) - start) / (SHORE[1] - start)];
        });
        (0..shape.nodes()).any(is_water).then_some(Self { level, nodes })
    }

    /// The water's height at the grid's column and row, and the weight that it gets there.
    pub fn at(&self, place: [f64; 2]) -> [f32; 2] {
        let corners = corners(self.level.shape, self.level.locate(place))
            .map(|(k, weight)| (self.nodes[k], weight as f32));
        let t = corners.iter().map(|([_, depth], weight)| depth * weight).sum::<f32>().clamp(0.0, 1.0);
        let nearest = corners
            .into_iter()
            .reduce(|a, b| if b.1 > a.1 { b } else { a })
            .map_or(0.0, |corner| corner.0[0]);
        [nearest, t * t * (3.0 - 2.0 * t)]
    }

    /// Calls `change(value, water's height, weight)` at each wet node of the grid's `window`.
    pub fn each(&self, window: &Level, values: &mut [f32], change: impl Fn(&mut f32, f32, f32) + Sync) {
        let (near, width) = (window.cover(&self.level).within(&self.level), window.shape.0[0]);
        if self.level.rows(&self.nodes, &near).flatten().all(|[_, depth]| *depth <= 0.0) {
            return;
        }
        values.par_chunks_mut(width).enumerate().for_each(|(j, row)| {
            // Runs of dry nodes are passed over by the level's own.
            let run = 16 * self.level.stride[0];
            for (first, values) in (0..).step_by(run).zip(row.chunks_mut(run)) {
                let [from, to] = [first, first + values.len() - 1]
                    .map(|i| window.place([i as i32, j as i32]).map(|n| n as i32));
                let near = window.span(from, to).cover(&self.level).within(&self.level);
                if self.level.rows(&self.nodes, &near).flatten().all(|[_, depth]| *depth <= 0.0) {
                    continue;
                }
                for (i, value) in (first..).zip(values) {
                    let [level, weight] = self.at(window.place([i as i32, j as i32]));
                    if weight > 0.0 {
                        change(value, level, weight);
                    }
                }
            }
        });
    }
}

/// The widest angle round `centre` that holds none of `points`.
fn widest_gap([x, y]: [f64; 2], points: impl Iterator<Item = [f64; 3]>) -> f64 {
    let mut angles: Vec<f64> =
        points.filter(|p| p[..2] != [x, y]).map(|p| (p[1] - y).atan2(p[0] - x)).collect();
    angles.sort_by(f64::total_cmp);
    angles.extend(angles.first().map(|first| first + std::f64::consts::TAU));
    angles.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
}

/// Whether `points` spread less than a fifth as far across a line through `centre` as along it.
fn is_thread([x, y]: [f64; 2], points: impl Iterator<Item = [f64; 3]>) -> bool {
    let steps = points.map(|p| (p[0] - x, p[1] - y));
    let [xx, xy, yy] = steps.fold([0.0; 3], |[xx, xy, yy], (a, b)| [xx + a * a, xy + a * b, yy + b * b]);
    xx * yy - xy * xy < 0.04 * (xx + yy).powi(2)
}
