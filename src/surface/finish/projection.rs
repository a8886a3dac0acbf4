//! Projecting the heights onto the data: exact nodes get their bits, and points between nodes lie on the bilinear surface.

use crate::surface::heights::Limits;
use crate::surface::lattice::map::{blend, corners};
use crate::surface::lattice::{Breaks, Datum, Level, Shape};

/// In a window of a larger terrain, points that share nodes in a chain longer than `SMALL` get only `PASSES`.
const SMALL: i32 = 16;
const PASSES: u16 = 6;
/// How far the window's edge then reaches: a node for each colour of each pass.
pub(crate) const HALO: i32 = 4 * PASSES as i32 + 4;
/// The side of the squares that keep track of where nodes still move.
const SQUARE: usize = 4;
/// The share of the relief by which a point may be missed.
const TOLERANCE: f64 = 2e-5;

pub(crate) struct Projection<'a> {
    pub limits: &'a Limits,
    pub breaks: &'a Breaks,
    /// The data's relief. A point may still be missed by a small share of it.
    pub relief: f64,
    /// Whether the result must not depend on the window.
    pub local: bool,
}

impl Projection<'_> {
    /// Makes `heights` pass through the hard `pins`, both on `window`, as nearly as the grid is fine enough to.
    pub fn run(&self, window: &Level, pins: &[Datum], heights: &mut [f32]) {
        let (shape, limits) = (window.shape, self.limits);
        pins.iter()
            .filter(|pin| pin.is_exact())
            .for_each(|pin| heights[window.index(pin.node)] = limits.clamp(pin.height));
        let mut between: Vec<&Datum> = pins.iter().filter(|pin| pin.is_hard() && !pin.is_exact()).collect();
        if between.is_empty() {
            return;
        }
        let mut pinned = vec![0u8; heights.len()];
        pins.iter()
            .filter(|pin| pin.is_hard())
            .for_each(|pin| pinned[window.index(pin.node)] = 1 + u8::from(pin.is_exact()));
        between.retain(|pin| {
            let (corners, place) = (corners(shape, pin.position()), window.place(pin.node));
            let hidden = |(k, _): &(usize, f64)| self.breaks.part(place, window.place(window.node(*k)));
            // With a point in nearly every cell, an exact fit would turn their noise into a chequerboard.
            corners.iter().any(|(k, _)| pinned[*k] == 0)
                && (self.breaks.is_empty() || !corners.iter().any(hidden))
        });
        // Cells of one colour share no node, so a pass carries a change only so far.
        between.sort_by_cached_key(|pin| {
            [1, 0].map(|k| (pin.position()[k].floor() as i32 + window.origin[k]) & 1)
        });

        // Kaczmarz's method: each point in turn moves its four nodes by the least that makes it exact.
        let passes = if self.local { 200 } else { (40_000_000 / between.len().max(1)).clamp(4, 400) as u16 };
        // The pass after that in which each node last moved, and each square of them: far fewer, so quick to scan.
        let (mut moved, across) = (vec![0u16; heights.len()], shape.0[0].div_ceil(SQUARE));
        let mut stirred = vec![0u16; across * shape.0[1].div_ceil(SQUARE)];
        let squares = |pins: &[&Datum]| -> Vec<u32> {
            pins.iter()
                .map(|pin| (pin.node[1] as usize / SQUARE * across + pin.node[0] as usize / SQUARE) as u32)
                .collect()
        };
        let mut homes = squares(&between);
        for pass in 0..passes {
            if self.local && pass == PASSES {
                between = in_small_clusters(shape, between);
                homes = squares(&between);
            }
            let mut settled = true;
            for (pin, home) in between.iter().zip(&homes) {
                if stirred[*home as usize] < pass || moved[window.index(pin.node)] < pass {
                    continue;
                }
                let corners = corners(shape, pin.position());
                let miss = f64::from(limits.clamp(pin.height)) - blend(heights, &corners);
                if miss.abs() > TOLERANCE * self.relief {
                    let stuck = corners.map(|(k, _)| limits.blocks(heights[k], miss));
                    let free = || {
                        corners
                            .iter()
                            .zip(stuck)
                            .filter(|((k, _), stuck)| pinned[*k] < 2 && !stuck)
                            .map(|(c, _)| c)
                    };
                    let pull = miss
                        / free()
                            .map(|(_, weight)| weight * weight)
                            .sum::<f64>()
                            .max(if stuck.contains(&true) { 0.01 } else { 0.25 });
                    free().for_each(|&(k, weight)| {
                        heights[k] = limits.clamp(heights[k] + (pull * weight) as f32)
                    });
                    // Any point that shares one of those nodes has its own node within two of this one's.
                    let [columns, rows] = [0, 1]
                        .map(|k| (pin.node[k] - 2).max(0) as usize..shape.0[k].min(pin.node[k] as usize + 3));
                    for (i, j) in [columns.start, columns.end - 1]
                        .into_iter()
                        .flat_map(|i| [(i, rows.start), (i, rows.end - 1)])
                    {
                        stirred[j / SQUARE * across + i / SQUARE] = pass + 1;
                    }
                    rows.for_each(|j| moved[j * shape.0[0]..][columns.clone()].fill(pass + 1));
                    settled = false;
                }
            }
            if settled {
                break;
            }
        }
    }
}

/// Those of `pins` that shared nodes join into clusters no wider than [`SMALL`].
fn in_small_clusters(shape: Shape, pins: Vec<&Datum>) -> Vec<&Datum> {
    fn root(parents: &mut [usize], mut k: usize) -> usize {
        while parents[k] != k {
            parents[k] = parents[parents[k]];
            k = parents[k];
        }
        k
    }
    let uses = pins
        .iter()
        .enumerate()
        .flat_map(|(k, pin)| corners(shape, pin.position()).map(|(node, _)| (node, k)));
    let (mut uses, mut parents): (Vec<_>, Vec<_>) = (uses.collect(), (0..pins.len()).collect());
    uses.sort_unstable();
    for pair in uses.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        let [a, b] = [0, 1].map(|n| root(&mut parents, pair[n].1));
        parents[a] = b;
    }
    let mut boxes = vec![[[i32::MAX, i32::MIN]; 2]; pins.len()];
    for (k, pin) in pins.iter().enumerate() {
        let ends = &mut boxes[root(&mut parents, k)];
        *ends = [0, 1].map(|n| [ends[n][0].min(pin.node[n]), ends[n][1].max(pin.node[n])]);
    }
    let small = |(k, _): &(usize, &Datum)| {
        boxes[root(&mut parents, *k)].iter().all(|[low, high]| high - low <= SMALL)
    };
    pins.into_iter().enumerate().filter(small).map(|(_, pin)| pin).collect()
}
