//! One pass over all the data, in bounded memory: what the model and the base level need of them.

use super::data::Constraints;
use super::holes::Holes;
use super::voids::Collar;
use crate::geo::distance::nearest_marked;
use crate::roughness::Nearest;
use crate::surface::heights::{Limits, warn_of};
use crate::surface::lattice::pin::merge;
use crate::surface::lattice::{Datum, Level, Pin, Shape};
use crate::{Result, hash};

/// With more data than this, they are read block by block, averaged on the base level, and surveyed in patches.
pub(crate) const PLENTY: usize = 6_000_000;
/// The points that are then kept for the survey, and the side of a patch in points.
const KEPT: f64 = 1.5e6;
const PATCH: f64 = 96.0;
/// Known ground further than this many cells from every void says little about them.
/// The narrower bounds serve when the wider would hold more than `SURVEYED` points.
const NEIGHBOURHOODS: [f32; 4] = [96.0, 32.0, 8.0, 0.0];
const SURVEYED: usize = 100_000;
/// The side of the squares by which known ground is sorted into near a void and far from one.
const SQUARE: usize = 8;

#[derive(Default)]
pub(crate) struct Summary {
    /// The data that bear on the gaps, in row order.
    pub pins: Vec<Datum>,
    /// The data to survey, in the units of [`Level::cell`].
    pub points: Vec<[f64; 3]>,
    /// The variance of each one's error, or none if all are exact.
    pub variances: Vec<f32>,
    /// The distance to the data, from a sample of the nodes that are to be filled.
    pub distances: Vec<f64>,
    /// The lowest and highest datum.
    pub range: Option<[f32; 2]>,
    pub depths: Option<Depths>,
    /// Whether `pins` are averages on the finest level that the base may have.
    pub averaged: bool,
}

/// How deep in known ground each square of a window lies.
pub(crate) struct Depths {
    window: Level,
    cells: Vec<f32>,
    /// Which nodes have no exact datum.
    open: Vec<bool>,
}

impl Depths {
    /// `None` where the data are too few to have any depth.
    fn new(window: &Level, pins: &[Datum], collar: Option<&Collar>) -> Option<Self> {
        if 8 * pins.len() < window.shape.nodes() {
            return None;
        }
        let mut open = vec![true; window.shape.nodes()];
        let local = |pin: &Datum| [pin.node[0] - window.origin[0], pin.node[1] - window.origin[1]];
        pins.iter().filter(|pin| pin.is_exact()).for_each(|pin| open[window.index(local(pin))] = false);
        let shape = Shape(window.shape.0.map(|nodes| nodes.div_ceil(SQUARE)));
        let mut gaps = vec![false; shape.nodes()];
        for (j, row) in open.chunks(window.shape.0[0]).enumerate() {
            for (i, _) in row.iter().enumerate().filter(|(_, open)| **open) {
                let gap = &mut gaps[j / SQUARE * shape.0[0] + i / SQUARE];
                *gap =
                    *gap || collar.is_none_or(|collar| !collar.is_near(window.place([i as i32, j as i32])));
            }
        }
        let mut cells = vec![f32::MAX; shape.nodes()];
        nearest_marked(
            shape.0,
            [SQUARE as f64; 2],
            |k| gaps[k],
            &mut cells,
            |depth, distance, _| *depth = distance as f32 - 12.0,
        );
        Some(Self { window: *window, cells, open })
    }

    /// The voids that are to be filled, if they take up little of the window.
    pub fn holes(&self, collar: Option<&Collar>) -> Option<Holes> {
        let (window, mut open) = (self.window, self.open.clone());
        for collar in collar.iter() {
            let nodes = open.iter_mut().enumerate().filter(|(_, open)| **open);
            nodes.for_each(|(k, open)| *open = !collar.is_near(window.place(window.node(k))));
        }
        Holes::find(window, open)
    }

    /// Whether the grid's column and row is in the window, and has no exact datum.
    fn is_open(&self, [i, j]: [i32; 2]) -> bool {
        let node = [i - self.window.origin[0], j - self.window.origin[1]];
        self.window.holds(node) && self.open[self.window.index(node)]
    }

    /// Whether `pin` may be the nearest to some open node.
    fn is_exposed(&self, &Pin { node: [i, j], .. }: &Datum) -> bool {
        [[i, j], [i - 1, j], [i + 1, j], [i, j - 1], [i, j + 1]].into_iter().any(|node| self.is_open(node))
    }

    /// No node that is to be filled is nearer than this many cells to the grid's column and row.
    pub fn at(&self, node: [i32; 2]) -> f32 {
        let [i, j] = [0, 1].map(|k| {
            ((node[k] - self.window.origin[k]).max(0) as usize).min(self.window.shape.0[k] - 1) / SQUARE
        });
        self.cells[j * self.window.shape.0[0].div_ceil(SQUARE) + i]
    }
}

impl Summary {
    /// `base` is the finest level that the base may have. Nodes further than `reach` from the data stay void.
    pub fn new(
        constraints: &Constraints,
        base: &Level,
        collar: Option<&Collar>,
        reach: f64,
        limits: &Limits,
    ) -> Result<Self> {
        let (whole, mut all, mut outside) = (constraints.level, Self::default(), 0);
        let count = constraints.cells(&whole) + constraints.scattered.len();
        let spacing = (whole.shape.nodes() as f64 / count.max(1) as f64).sqrt();
        all.averaged = count > PLENTY;
        let side = if all.averaged { ((1400.0 * spacing) as usize).max(1) } else { usize::MAX };
        for block in whole.blocks(side) {
            let mut pins = constraints.pins(&block)?;
            let heights = || pins.iter().map(|pin| pin.height);
            // Heights are never NaN, and a test that is seldom true makes no chain for the loop to wait on.
            let widened = |[low, high]: [f32; 2], z: f32| {
                if z < low || z > high { [low.min(z), high.max(z)] } else { [low, high] }
            };
            all.range =
                all.range.or(heights().next().map(|z| [z; 2])).map(|start| heights().fold(start, widened));
            outside += limits.count_outside(heights());
            let depths = Depths::new(&block, &pins, collar);
            let depth = |pin: &Datum| depths.as_ref().map_or(0.0, |depths| depths.at(pin.node));

            let patch = |pin: &Datum| {
                let [i, j] = pin.node.map(|n| (f64::from(n) / (PATCH * spacing.max(1.0))) as u32);
                f64::from(hash::chain(hash::chain(2, i), j)) / 2f64.powi(32) * (count as f64) < KEPT
            };
            let rim = |pin: &Datum| depth(pin) < 0.0 && spacing < 1.2;
            let few = |reach: &f32| {
                depths.as_ref().is_none_or(|depths| {
                    depths.cells.iter().filter(|depth| *depth < reach).count() * SQUARE * SQUARE < SURVEYED
                })
            };
            let neighbourhood = NEIGHBOURHOODS.into_iter().find(few).unwrap_or(NEIGHBOURHOODS[3]);
            let is_loose =
                |pin: &Datum| constraints.loose.binary_search_by_key(&pin.rank(), Pin::rank).is_ok();
            let surveyed = pins.iter().filter(|pin| depth(pin) < neighbourhood && !is_loose(pin));
            let (averaged, room) = (all.averaged, all.points.len() < 2 * KEPT as usize);
            for pin in surveyed.filter(|pin| !averaged || patch(pin) || (room && pin.is_exact() && rim(pin)))
            {
                let [x, y] = [0, 1].map(|k| pin.position()[k] * whole.cell[k]);
                all.points.push([x, y, pin.height.into()]);
                if !pin.is_hard() {
                    all.variances.resize(all.points.len() - 1, 0.0);
                    all.variances.push(pin.stiffness.recip());
                }
            }

            let open = unfilled(
                &block,
                &pins,
                depths.as_ref(),
                collar,
                if all.distances.len() < 4000 { 400 } else { 0 },
            );
            // Known nodes far from any void cannot affect it. A few stay, so that the solver sees no vast holes there.
            let near = 4.0 * (base.stride[0].max(base.stride[1]) - 1) as f32;
            let first = pins.first().copied();
            pins.retain(|pin| depth(pin) <= near || (pin.node[0] | pin.node[1]) % SQUARE as i32 == 0);
            pins.extend(first.filter(|_| pins.is_empty()));
            let exposed =
                pins.iter().filter(|pin| depths.as_ref().is_none_or(|depths| depths.is_exposed(pin)));
            all.distances.extend(distances(&whole, exposed, &open).filter(|distance| *distance <= reach));
            if all.averaged {
                let window = block.cover(base);
                let back = |pin: Datum| {
                    let place = [0, 1].map(|k| {
                        window.place(pin.node)[k] + f64::from(pin.offset[k]) * base.stride[k] as f64
                    });
                    constraints.breaks.pin(&whole, place, pin.height, pin.stiffness)
                };
                all.pins.extend(constraints.gather(&window, &pins).into_iter().filter_map(back));
            } else {
                (all.pins, all.depths) = (pins, depths);
            }
        }
        warn_of(outside);
        all.variances.resize(if all.variances.is_empty() { 0 } else { all.points.len() }, 0.0);
        Ok(Self { pins: if all.averaged { merge(all.pins) } else { all.pins }, ..all })
    }

    /// The highest datum less the lowest, or 0 if there are none.
    pub fn relief(&self) -> f64 {
        self.range.map_or(0.0, |[low, high]| f64::from(high) - f64::from(low))
    }
}

/// Up to `count` random places in `block` that are to be filled.
fn unfilled(
    block: &Level,
    pins: &[Datum],
    depths: Option<&Depths>,
    collar: Option<&Collar>,
    count: usize,
) -> Vec<[f64; 2]> {
    let nodes = block.shape.nodes();
    let tries = if pins.is_empty() { 0 } else { (4 * nodes).min(1 << 17) as u32 };
    let random = (0..tries)
        .map(|n| block.place(block.node(((u128::from(hash::chain(1, n)) * nodes as u128) >> 32) as usize)));
    let is_known = |place: &[f64; 2]| {
        if let Some(depths) = depths {
            return !depths.is_open(place.map(|n| n as i32));
        }
        let found =
            pins.binary_search_by_key(&[place[1] as i32, place[0] as i32], |pin| [pin.node[1], pin.node[0]]);
        found.is_ok_and(|k| pins[k].is_exact())
    };
    random
        .filter(|place| !is_known(place) && collar.is_none_or(|collar| !collar.is_near(*place)))
        .take(count)
        .collect()
}

fn distances<'a>(
    level: &Level,
    pins: impl Iterator<Item = &'a Datum>,
    places: &[[f64; 2]],
) -> impl Iterator<Item = f64> {
    let ground = |place: [f64; 2]| [place[0] * level.cell[0], place[1] * level.cell[1], 0.0];
    let points: Vec<_> = pins.take_while(|_| !places.is_empty()).map(|pin| ground(pin.position())).collect();
    let (index, mut found) = ((!points.is_empty()).then(|| Nearest::new(&points)), Vec::new());
    places.iter().filter_map(move |place| {
        let [x, y, _] = ground(*place);
        index.as_ref()?.find([x, y], 1, |_| true, &mut found);
        Some(found[0].0.sqrt())
    })
}
