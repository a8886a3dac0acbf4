//! One pass over all the data, in bounded memory: what the survey and the base level need of them.

use super::distance::nearest_marked;
use super::kernels::{Pin, Shape};
use super::levels::{Level, merge};
use super::limits::{self, Limits};
use super::source::Source;
use super::voids::Collar;
use crate::geo::Bounds;
use crate::roughness::Nearest;
use crate::{Result, hash};
use rayon::prelude::*;

/// With more data than this, they are read block by block, averaged on the base level, and surveyed in patches.
const PLENTY: usize = 6_000_000;
/// The points that are then kept for the survey, and the side of a patch in points.
const KEPT: f64 = 1.5e6;
const PATCH: f64 = 96.0;
/// Known ground further than this many cells from every void says little about them.
/// The narrower bounds serve when the wider would hold more than `SURVEYED` points.
const NEIGHBOURHOODS: [f32; 3] = [96.0, 32.0, 8.0];
const SURVEYED: usize = 100_000;
/// The side of the squares by which known ground is sorted into near a void and far from one.
const SQUARE: usize = 8;

#[derive(Default)]
pub(super) struct Overview {
    /// The data that bear on the gaps, in row order.
    pub pins: Vec<Pin>,
    /// The data to survey, in the units of [`Level::cell`].
    pub points: Vec<[f64; 3]>,
    /// The sum of their variances.
    pub noise: f64,
    /// The distance to the data, from a sample of the nodes that are to be filled.
    pub distances: Vec<f64>,
    /// The lowest and highest datum.
    pub range: Option<[f32; 2]>,
    pub depths: Option<Depths>,
    /// Whether `pins` are averages on the finest level that the base may have.
    pub averaged: bool,
}

/// How deep in known ground each square of a window lies.
pub(super) struct Depths {
    window: Level,
    cells: Vec<f32>,
    /// Which nodes have no exact datum.
    open: Vec<bool>,
}

/// Voids that known ground parts from all others, so that they can be solved alone.
pub(super) struct Island {
    pub window: Level,
    /// The parts of the window that are its own.
    pub squares: Vec<Level>,
}

impl Depths {
    /// `None` where the data are too few to have any depth.
    fn new(window: &Level, pins: &[Pin], collar: Option<&Collar>) -> Option<Self> {
        let shape = Shape(window.shape.0.map(|nodes| nodes.div_ceil(SQUARE)));
        let mut depths = Self {
            window: *window,
            cells: vec![0.0; if 8 * pins.len() < window.shape.nodes() { return None } else { shape.nodes() }],
            open: Vec::new(),
        };
        let mut open = vec![true; window.shape.nodes()];
        let local = |pin: &Pin| [0, 1].map(|k| pin.node[k] - window.origin[k]);
        pins.iter().filter(|pin| pin.is_exact()).for_each(|pin| open[window.index(local(pin))] = false);
        let is_open = |square: usize| {
            let [columns, rows] = [(square % shape.0[0], 0), (square / shape.0[0], 1)]
                .map(|(n, k)| (n * SQUARE) as i32..window.shape.0[k].min((n + 1) * SQUARE) as i32);
            let mut nodes = rows.flat_map(|j| columns.clone().map(move |i| [i, j]));
            nodes.any(|node| {
                open[window.index(node)] && collar.is_none_or(|collar| !collar.is_near(window.place(node)))
            })
        };
        depths.cells.fill(f32::MAX);
        let cell = [SQUARE as f64; 2];
        nearest_marked(shape, cell, is_open, &mut depths.cells, |depth, distance, _| {
            *depth = distance as f32 - 12.0
        });
        Some(Self { open, ..depths })
    }

    /// The voids, each with the known squares round it, if they take up little of the window.
    pub fn islands(&self) -> Option<Vec<Island>> {
        let squares =
            Level { shape: Shape(self.window.shape.0.map(|nodes| nodes.div_ceil(SQUARE))), ..self.window };
        let (mut left, side): (Vec<bool>, _) =
            (self.cells.iter().map(|depth| *depth <= 0.0).collect(), SQUARE as i32);
        let nodes = |from: [i32; 2], to: [i32; 2]| {
            self.window.span(from.map(|n| n * side), to.map(|n| n * side + side - 1)).within(&self.window)
        };
        let mut islands = Vec::new();
        for start in 0..left.len() {
            let mut found = Vec::from_iter(std::mem::take(&mut left[start]).then(|| squares.node(start)));
            let mut done = 0;
            while let Some(&[i, j]) = found.get(done) {
                let beside = [[i - 1, j], [i + 1, j], [i, j - 1], [i, j + 1]]
                    .into_iter()
                    .filter(|next| squares.holds(*next));
                found.extend(beside.filter(|next| std::mem::take(&mut left[squares.index(*next)])));
                done += 1;
            }
            let own: Vec<Level> = found.iter().map(|at| nodes(*at, *at)).collect();
            let places =
                own.iter().flat_map(|square| (0..square.shape.nodes()).map(|k| square.place(square.node(k))));
            let open =
                Bounds::of(places.filter(|place| {
                    self.open[self.window.index(self.window.locate(*place).map(|n| n as i32))]
                }));
            if !open.is_empty() {
                // Four known nodes are more than the stencil reaches across.
                let window = self
                    .window
                    .span(open.min.map(|n| n as i32), open.max.map(|n| n as i32))
                    .grown(4)
                    .within(&self.window);
                let meets = |square: &&Level| {
                    (0..2).all(|k| {
                        square.first()[k] <= window.last()[k] && window.first()[k] <= square.last()[k]
                    })
                };
                islands.push(Island {
                    window,
                    squares: own.iter().filter(meets).map(|square| square.within(&window)).collect(),
                });
            }
        }
        let area: usize = islands.iter().map(|island| island.window.shape.nodes()).sum();
        (2 * area < self.window.shape.nodes()).then_some(islands)
    }

    /// No node that is to be filled is nearer than this many cells to the grid's column and row.
    pub fn at(&self, node: [i32; 2]) -> f32 {
        let [i, j] = [0, 1].map(|k| {
            ((node[k] - self.window.origin[k]).max(0) as usize).min(self.window.shape.0[k] - 1) / SQUARE
        });
        self.cells[j * self.window.shape.0[0].div_ceil(SQUARE) + i]
    }
}

impl Overview {
    /// `base` is the finest level that the base may have. Nodes further than `reach` from the data stay void.
    pub fn new(
        source: &Source,
        base: &Level,
        collar: Option<&Collar>,
        reach: f64,
        limits: &Limits,
    ) -> Result<Self> {
        let (whole, mut all, mut outside) = (source.level, Self::default(), 0);
        let count = source.cells(&whole) + source.scattered.len();
        let spacing = (whole.shape.nodes() as f64 / count.max(1) as f64).sqrt();
        all.averaged = count > PLENTY;
        let side = if all.averaged { ((1400.0 * spacing) as usize).max(1) } else { usize::MAX };
        for block in whole.blocks(side) {
            let mut pins = source.pins(&block)?;
            let heights = || pins.iter().map(|pin| pin.height);
            all.range =
                heights().map(|z| [z; 2]).chain(all.range).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
            outside += limits.count_outside(heights());
            let depths = Depths::new(&block, &pins, collar);
            let depth = |pin: &Pin| depths.as_ref().map_or(0.0, |depths| depths.at(pin.node));

            let patch = |pin: &Pin| {
                let [i, j] = pin.node.map(|n| (f64::from(n) / (PATCH * spacing.max(1.0))) as u32);
                f64::from(hash::chain(hash::chain(2, i), j)) / 2f64.powi(32) * (count as f64) < KEPT
            };
            let rim = |pin: &Pin| depth(pin) < 0.0 && spacing < 1.2;
            let few = |reach: &f32| {
                depths.as_ref().is_none_or(|depths| {
                    depths.cells.iter().filter(|depth| *depth < reach).count() * SQUARE * SQUARE < SURVEYED
                })
            };
            let neighbourhood = NEIGHBOURHOODS.into_iter().find(few).unwrap_or(NEIGHBOURHOODS[2]);
            let surveyed = pins.iter().filter(|pin| depth(pin) < neighbourhood);
            let (averaged, room) = (all.averaged, all.points.len() < 2 * KEPT as usize);
            for pin in surveyed.filter(|pin| !averaged || patch(pin) || (room && pin.is_exact() && rim(pin)))
            {
                let [x, y] = [0, 1].map(|k| pin.position()[k] * whole.cell[k]);
                all.points.push([x, y, pin.height.into()]);
                all.noise += f64::from(pin.stiffness).recip().max(0.0);
            }

            let open = unfilled(&block, &pins, collar, if all.distances.len() < 4000 { 400 } else { 0 });
            // Known nodes far from any void cannot affect it. A few stay, so that the solver sees no vast holes there.
            let near = 4.0 * (base.stride[0].max(base.stride[1]) - 1) as f32;
            let first = pins.first().copied();
            pins.retain(|pin| depth(pin) <= near || (pin.node[0] | pin.node[1]) % SQUARE as i32 == 0);
            pins.extend(first.filter(|_| pins.is_empty()));
            all.distances.extend(distances(&whole, &pins, &open).filter(|distance| *distance <= reach));
            if all.averaged {
                let window = block.cover(base);
                let back = |pin: Pin| {
                    let place = [0, 1].map(|k| {
                        window.place(pin.node)[k] + f64::from(pin.offset[k]) * base.stride[k] as f64
                    });
                    whole.pin(place, pin.height, pin.stiffness, &source.breaks)
                };
                all.pins.extend(window.gather(&pins, &source.breaks).into_iter().filter_map(back));
            } else {
                (all.pins, all.depths) = (pins, depths);
            }
        }
        limits::warn_of(outside);
        Ok(Self { pins: if all.averaged { merge(all.pins) } else { all.pins }, ..all })
    }

    /// The highest datum less the lowest, or 0 if there are none.
    pub fn relief(&self) -> f64 {
        self.range.map_or(0.0, |[low, high]| f64::from(high) - f64::from(low))
    }
}

/// Up to `count` random places in `block` that are to be filled.
fn unfilled(block: &Level, pins: &[Pin], collar: Option<&Collar>, count: usize) -> Vec<[f64; 2]> {
    let nodes = block.shape.nodes();
    let tries = if pins.is_empty() { 0 } else { (4 * nodes).min(1 << 17) as u32 };
    let random = (0..tries)
        .map(|n| block.place(block.node(((u128::from(hash::chain(1, n)) * nodes as u128) >> 32) as usize)));
    let is_known = |place: &[f64; 2]| {
        let found =
            pins.binary_search_by_key(&[place[1] as i32, place[0] as i32], |pin| [pin.node[1], pin.node[0]]);
        found.is_ok_and(|k| pins[k].is_exact())
    };
    random
        .filter(|place| !is_known(place) && collar.is_none_or(|collar| !collar.is_near(*place)))
        .take(count)
        .collect()
}

fn distances(level: &Level, pins: &[Pin], places: &[[f64; 2]]) -> impl Iterator<Item = f64> {
    let ground = |place: [f64; 2]| [place[0] * level.cell[0], place[1] * level.cell[1], 0.0];
    let points: Vec<_> =
        pins.par_iter().filter(|_| !places.is_empty()).map(|pin| ground(pin.position())).collect();
    let (index, mut found) = ((!points.is_empty()).then(|| Nearest::new(&points)), Vec::new());
    places.iter().filter_map(move |place| {
        let [x, y, _] = ground(*place);
        index.as_ref()?.find([x, y], 1, |_| true, &mut found);
        Some(found[0].0.sqrt())
    })
}
