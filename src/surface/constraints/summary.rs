//! One pass over all the data, in bounded memory: what the model and the base level need of them.

use super::data::Constraints;
use super::depths::{Depths, Sifted};
use super::voids::Collar;
use crate::roughness::Nearest;
use crate::surface::heights::{Limits, warn_of};
use crate::surface::lattice::pin::merge;
use crate::surface::lattice::{Datum, Level, Pin};
use crate::{Result, hash};

/// With more data than this, they are read block by block, averaged on the base level, and surveyed in patches.
pub(crate) const PLENTY: usize = 6_000_000;
/// The points that are then kept for the survey, and the side of a patch in points.
const KEPT: f64 = 1.5e6;
const PATCH: f64 = 96.0;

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
            // Known nodes far from any void cannot affect it.
            let near = 4.0 * (base.stride[0].max(base.stride[1]) - 1) as f32;
            let sifted = Sifted::new(constraints, &block, collar, limits, near)?;
            let Sifted { mut pins, depths, first, .. } = sifted;
            all.range =
                all.range.into_iter().chain(sifted.range).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
            outside += sifted.outside;
            let depth = |pin: &Datum| depths.as_ref().map_or(0.0, |depths| depths.at(pin.node));

            let patch = |pin: &Datum| {
                let [i, j] = pin.node.map(|n| (f64::from(n) / (PATCH * spacing.max(1.0))) as u32);
                f64::from(hash::chain(hash::chain(2, i), j)) / 2f64.powi(32) * (count as f64) < KEPT
            };
            let rim = |pin: &Datum| depth(pin) < 0.0 && spacing < 1.2;
            let neighbourhood = depths.as_ref().map_or(f32::MAX, |depths| depths.neighbourhood);
            let is_loose =
                |pin: &Datum| constraints.loose.binary_search_by_key(&pin.rank(), Pin::rank).is_ok();
            let surveyed = pins.iter().filter(|pin| depth(pin) < neighbourhood && !is_loose(pin));
            all.points.reserve(if all.averaged { 0 } else { pins.len() });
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

            let wanted = if all.distances.len() < 4000 && first.is_some() { 400 } else { 0 };
            let open = unfilled(&block, &pins, depths.as_ref(), collar, wanted);
            depths.iter().for_each(|depths| pins.retain(|pin| depths.needs(pin, near)));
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
    let tries = (4 * nodes).min(1 << 17) as u32;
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
