//! Keeping water flat. Where the data are level over an area, so is the terrain between them.

use super::holes::Holes;
use crate::geo::distance::nearest_marked;
use crate::gpu::Mirrored;
use crate::roughness::Cloud;
use crate::surface::lattice::map::corners;
use crate::surface::lattice::{Breaks, Datum, HARD, Level};
use crate::tuning::lakes::*;
use rayon::prelude::*;

/// So water that is this many times as far from a node as dry ground is does not reach it.
const FURTHEST: f64 = ((1.0 - SHORE[0]) / (1.0 + SHORE[0])) as f64;

pub(crate) struct Lakes {
    pub level: Level,
    /// At each node, the height of the nearest water, and how far in it the node lies: 0 ashore, 1 in the open.
    pub nodes: Mirrored<[f32; 2]>,
}

impl Lakes {
    /// `pins` are on `level`: all the data that the result must keep. The nodes `beside_breaks` are dry.
    /// With `holes`, data fix all the other nodes, which may then be left dry.
    pub fn find(
        cloud: &Cloud,
        pins: &[Datum],
        level: Level,
        breaks: &Breaks,
        beside_breaks: &[[i32; 2]],
        holes: Option<&Holes>,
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
        // Gathered first, since a loop with no branch overlaps its cache misses.
        let heights: Vec<f64> = order.iter().map(|k| points[*k as usize][2]).collect();
        let equal = heights.par_windows(2).zip(&order).filter(|(pair, _)| pair[0] == pair[1]);
        let open = equal.map_init(Vec::new, |found, (_, k)| is_open(found, *k).then_some(*k));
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
                let pin: Option<Datum> = breaks.pin(&level, place, 0.0, HARD);
                pin.iter().for_each(|pin| water[level.index(pin.node)] = z as f32);
            }
        }

        let mut dry = vec![false; shape.nodes()];
        pins.iter().for_each(|pin| dry[level.index(pin.node)] = water[level.index(pin.node)] != pin.height);
        beside_breaks.iter().for_each(|node| dry[level.index(*node)] = true);
        let start = if beside_breaks.is_empty() { SHORE[0] } else { 0.0 };
        let is_water = |k: usize| !water[k].is_nan() && !dry[k];
        let shores = |window: &Level| {
            let [left, top] = [0, 1].map(|k| window.first()[k] - level.first()[k]);
            let (width, corner) = (window.shape.0[0], level.index([left, top]));
            let outer = |k: usize| {
                if width == shape.0[0] { corner + k } else { corner + k / width * shape.0[0] + k % width }
            };
            let mut nodes = vec![[0.0, f32::MAX]; window.shape.nodes()];
            nearest_marked(
                window.shape.0,
                cell,
                |k| dry[outer(k)],
                &mut nodes,
                |node, distance, _| node[1] = distance as f32,
            );
            nearest_marked(
                window.shape.0,
                cell,
                |k| is_water(outer(k)),
                &mut nodes,
                |node, distance, site| {
                    let (to_dry, to_wet) = (node[1], distance as f32);
                    *node = [
                        water[outer(site)],
                        ((to_dry - to_wet) / (to_dry + to_wet) - start) / (SHORE[1] - start),
                    ];
                },
            );
            nodes
        };
        if !(0..shape.nodes()).any(is_water) {
            return None;
        }

        let has_water = |window: &Level| {
            let (heights, dry) = (level.rows(&water, window).flatten(), level.rows(&dry, window).flatten());
            heights.zip(dry).any(|(z, dry)| !z.is_nan() && !dry)
        };
        let voids = holes.map(|holes| {
            holes.surroundings(FURTHEST).filter(|(_, window)| has_water(window)).collect::<Vec<_>>()
        });
        let Some(voids) = voids.filter(|voids| {
            voids.iter().map(|(_, window)| window.shape.nodes()).sum::<usize>() < shape.nodes()
        }) else {
            return Some(Self { level, nodes: shores(&level).into() });
        };
        let mut nodes = vec![[0.0; 2]; shape.nodes()];
        for (open, window) in voids {
            let (near, [left, top]) = (shores(&window), window.first());
            open.iter()
                .for_each(|&[i, j]| nodes[level.index([i, j])] = near[window.index([i - left, j - top])]);
        }
        Some(Self { level, nodes: nodes.into() })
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::surface::lattice::Shape;

    #[test]
    fn shores_found_round_each_void_are_those_of_the_whole_level() {
        let (level, breaks) = (Level::finest(Shape([260, 200]), [1.0, 1.3]), Breaks::default());
        let from = |k: usize, [x, y]: [i32; 2]| (level.node(k)[0] - x).pow(2) + (level.node(k)[1] - y).pow(2);
        // Voids in open water, across the shore, just behind it and far inland.
        let voids = [[60, 60], [90, 60], [60, 95], [200, 150]];
        let open: Vec<bool> =
            (0..level.shape.nodes()).map(|k| voids.iter().any(|at| from(k, *at) < 17)).collect();
        let pin = |k: usize| {
            let height = 7.0 + (from(k, [60, 60]) - 900).max(0) as f32 / 100.0;
            Datum::exact(level.node(k), height)
        };
        let pins: Vec<Datum> = (0..open.len()).filter(|k| !open[*k]).map(pin).collect();
        let point = |pin: &Datum| {
            [pin.position()[0] * level.cell[0], pin.position()[1] * level.cell[1], pin.height.into()]
        };
        let (cloud, holes) =
            (Cloud::new(pins.iter().map(point).collect()), Holes::find(level, open.clone()).unwrap());
        let [near, whole] =
            [Some(&holes), None].map(|holes| Lakes::find(&cloud, &pins, level, &breaks, &[], holes).unwrap());
        for place in (0..open.len()).filter(|k| open[*k]).map(|k| level.place(level.node(k))) {
            let [near, whole] = [near.at(place), whole.at(place)];
            assert!(near == whole || near[1] + whole[1] == 0.0, "{place:?}: {near:?} and {whole:?}");
        }
        assert_eq!([near.at([60.0, 60.0]), near.at([40.0, 60.0])], [[7.0, 1.0], [0.0; 2]]);
        assert!((0.01..0.99).contains(&near.at([90.0, 60.0])[1]));
    }
}
