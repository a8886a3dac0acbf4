//! How far dense data lie from the gaps in them, and leaving out those that lie too far to matter.

use super::data::Constraints;
use super::holes::Holes;
use super::voids::Collar;
use crate::Result;
use crate::geo::distance::nearest_marked;
use crate::surface::heights::Limits;
use crate::surface::lattice::{Datum, Level, Pin, Shape};
use rayon::prelude::*;
use std::borrow::Cow;

/// Known ground further than this many cells from every void says little about them.
/// The narrower bounds serve when the wider would hold more than `SURVEYED` points.
const NEIGHBOURHOODS: [f32; 4] = [96.0, 32.0, 8.0, 0.0];
const SURVEYED: usize = 100_000;
/// The side of the squares by which known ground is sorted into near a void and far from one.
const SQUARE: usize = 8;

/// How deep in known ground each square of a window lies.
pub(crate) struct Depths {
    window: Level,
    cells: Vec<f32>,
    /// Which nodes have no exact datum.
    open: Vec<bool>,
    /// The depth to which the ground is surveyed.
    pub(super) neighbourhood: f32,
}

impl Depths {
    fn new(window: &Level, open: Vec<bool>, collar: Option<&Collar>) -> Self {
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
        let few =
            |reach: &f32| cells.iter().filter(|depth| *depth < reach).count() * SQUARE * SQUARE < SURVEYED;
        let neighbourhood = NEIGHBOURHOODS.into_iter().find(few).unwrap_or(NEIGHBOURHOODS[3]);
        Self { window: *window, cells, open, neighbourhood }
    }

    /// Whether a solve needs `pin`, if it reaches `near` into known ground. A few pins stay further in, so that the
    /// solver sees no vast holes there.
    pub(super) fn needs(&self, pin: &Datum, near: f32) -> bool {
        self.at(pin.node) <= near || (pin.node[0] | pin.node[1]) % SQUARE as i32 == 0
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
    pub(super) fn is_open(&self, [i, j]: [i32; 2]) -> bool {
        let node = [i - self.window.origin[0], j - self.window.origin[1]];
        self.window.holds(node) && self.open[self.window.index(node)]
    }

    /// Whether `pin` may be the nearest to some open node.
    pub(super) fn is_exposed(&self, &Pin { node: [i, j], .. }: &Datum) -> bool {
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

/// What is kept of the data on one window.
pub(super) struct Sifted {
    /// All of them, or if there are `depths`, those to survey or to solve with.
    pub pins: Vec<Datum>,
    /// `None` where the data are too few to have any depth.
    pub depths: Option<Depths>,
    /// Of all the data: the first, the lowest and highest, and how many are past the limits.
    pub first: Option<Datum>,
    pub range: Option<[f32; 2]>,
    pub outside: usize,
}

impl Sifted {
    /// The solve reaches `near` into known ground.
    pub fn new(
        constraints: &Constraints,
        window: &Level,
        collar: Option<&Collar>,
        limits: &Limits,
        near: f32,
    ) -> Result<Self> {
        // A pin for each of a raster's cells is quicker to make twice, band by band, than to hold.
        let is_dense = |count: usize| 8 * count >= window.shape.nodes();
        let may_be_dense = is_dense(constraints.cells(window) + constraints.scattered.len());
        let in_bands =
            may_be_dense && constraints.rasters.iter().all(|raster| raster.is_held() && raster.is_on_nodes());
        let held = (!in_bands).then(|| constraints.pins(window)).transpose()?;
        let read = |band: &Level| {
            held.as_deref().map_or_else(|| constraints.pins(band).map(Cow::from), |all| Ok(all.into()))
        };
        let bands = if in_bands { window.bands() } else { vec![*window] };

        let scan = |band: &Level| {
            let (pins, mut open) =
                (read(band)?, vec![true; if may_be_dense { band.shape.nodes() } else { 0 }]);
            for pin in pins.iter().filter(|pin| may_be_dense && pin.is_exact()) {
                open[band.index([pin.node[0] - band.origin[0], pin.node[1] - band.origin[1]])] = false;
            }
            let (heights, first) = (pins.iter().map(|pin| pin.height), pins.first().copied());
            let range = first.map(|first| heights.clone().fold([first.height; 2], widened));
            Ok((
                pins.len(),
                open,
                Self { pins: Vec::new(), depths: None, first, range, outside: limits.count_outside(heights) },
            ))
        };
        let (mut count, mut open) = (0, Vec::new());
        let mut all = Self { pins: Vec::new(), depths: None, first: None, range: None, outside: 0 };
        for (more, own, band) in bands.par_iter().map(scan).collect::<Result<Vec<_>>>()? {
            (count, all.outside, all.first) =
                (count + more, all.outside + band.outside, all.first.or(band.first));
            all.range =
                all.range.or(band.range).map(|range| band.range.into_iter().flatten().fold(range, widened));
            open.extend(own);
        }
        if !(may_be_dense && is_dense(count)) {
            return Ok(Self { pins: held.map_or_else(|| constraints.pins(window), Ok)?, ..all });
        }

        let depths = Depths::new(window, open, collar);
        let matters = |pin: &Datum| depths.at(pin.node) < depths.neighbourhood || depths.needs(pin, near);
        if let Some(mut pins) = held {
            pins.retain(matters);
            return Ok(Self { pins, depths: Some(depths), ..all });
        }
        let mut pins = crate::memory::on_huge_pages(Vec::with_capacity(count));
        for bands in bands.chunks(4 * rayon::current_num_threads()) {
            let sift =
                |band| constraints.pins(band).map(|all| Vec::from_iter(all.into_iter().filter(matters)));
            bands
                .par_iter()
                .map(sift)
                .collect::<Result<Vec<_>>>()?
                .iter()
                .for_each(|own| pins.extend_from_slice(own));
        }
        Ok(Self { pins, depths: Some(depths), ..all })
    }
}

/// Heights are never NaN, and a test that is seldom true makes no chain for a loop to wait on.
fn widened([low, high]: [f32; 2], z: f32) -> [f32; 2] {
    if z < low || z > high { [low.min(z), high.max(z)] } else { [low, high] }
}
