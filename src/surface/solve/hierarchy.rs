//! Choosing the base level, on which the spline is solved globally, from the data and the grid alone.

use crate::surface::constraints::Summary;
use crate::surface::lattice::{Datum, Level};
use crate::surface::model::GroundModel;
use crate::surface::options::Options;

/// The most nodes on a base level, which bounds the memory; and the most when every node has its own stencil.
const LARGE: usize = 5_000_000;
const LARGE_IRREGULAR: usize = 300_000;
/// A base level keeps this many nodes: under that a solve costs nothing. Lines and slopes want a finer one.
const SMALL: usize = 200 * 200;
const SMALL_SHAPED: usize = 500 * 500;
/// Erosion starts on a level of at least this many nodes, and drains those of at most that many as a whole.
const TINY: usize = 9 * 9;
const LARGE_ERODED: usize = 300_000;
/// Each level reaches this many nodes past the grid, so that no sweep sees an edge near it. Even.
const MARGIN: i32 = 8;

/// The levels from the grid's own to the coarsest so far.
pub(crate) struct Hierarchy(Vec<Level>);

impl Hierarchy {
    /// The shortest that the grid's size allows.
    pub fn new(finest: Level, options: &Options) -> Self {
        let mut hierarchy = Self(vec![finest]);
        if options.temperature.is_some() {
            return hierarchy;
        }
        while hierarchy.base().shape.nodes()
            > if options.tension_map.is_some() { LARGE_IRREGULAR } else { LARGE }
        {
            hierarchy.0.push(hierarchy.base().halved());
        }
        hierarchy
    }

    pub fn base(&self) -> &Level {
        &self.0[self.0.len() - 1]
    }

    /// Goes on to the coarsest level on which `pins` are still two nodes or more apart, and cells at most `coarsest`.
    fn coarsen(&mut self, pins: &[Datum], coarsest: f64, options: &Options) {
        let shaping = &options.shaping;
        let shaped = !(shaping.tears.is_empty() && shaping.creases.is_empty() && shaping.slopes.is_empty());
        while options.temperature.is_none() && options.tension_map.is_none() {
            let next = self.base().halved();
            if next.shape.nodes() < if shaped { SMALL_SHAPED } else { SMALL } || next.side() > coarsest {
                return;
            }
            let above = next.halved().grown(2);
            let mut taken = vec![false; above.shape.nodes()];
            let index = |pin: &Datum| above.index(above.locate(pin.position()).map(|at| (at + 0.5) as i32));
            let shared = pins.iter().filter(|pin| std::mem::replace(&mut taken[index(pin)], true)).count();
            if 5 * shared > pins.len() {
                return;
            }
            self.0.push(next);
        }
    }

    /// For erosion, which must shape every level that the data leave open: goes on while cells are at most `coarsest`.
    /// Returns the finest level to erode whole. A river enters `voids` by a notch that only the finest shows.
    fn coarsen_for_erosion(&mut self, coarsest: f64, voids: bool) -> usize {
        let least = self.0.len() - 1;
        while self.base().halved().side() <= coarsest && self.base().halved().shape.nodes() >= TINY {
            self.0.push(self.base().halved());
        }
        let whole = (least.max(usize::from(!voids))..self.0.len())
            .find(|index| self.0[*index].shape.nodes() <= LARGE_ERODED * if voids { 6 } else { 1 });
        whole.unwrap_or(self.0.len() - 1)
    }

    /// Goes on to the coarsest level that suits the data and their `model`.
    pub fn settle(
        mut self,
        summary: &Summary,
        model: &GroundModel,
        holes: bool,
        options: &Options,
    ) -> Levels {
        let base = if model.erosion > 0.0 {
            let coarsest = if options.tension_map.is_some() { 0.0 } else { model.gaps.coarsest_eroded() };
            self.coarsen_for_erosion(coarsest, model.gaps.are_holes())
        } else {
            self.coarsen(&summary.pins, if holes { 0.0 } else { model.spline.coarsest }, options);
            self.0.len() - 1
        };
        let margin = if self.0.len() > 1 { MARGIN } else { 0 };
        Levels { all: self.0.iter().map(|level| level.grown(margin)).collect(), base }
    }
}

/// All the nodes of each level, finest first.
pub(crate) struct Levels {
    all: Vec<Level>,
    /// The number of the base. Only erosion has coarser levels, and starts from the coarsest.
    base: usize,
}

impl Levels {
    pub fn base(&self) -> Level {
        self.all[self.base]
    }

    /// The level on which the spline is solved.
    pub fn top(&self) -> Level {
        self.all[self.all.len() - 1]
    }

    pub fn top_index(&self) -> usize {
        self.all.len() - 1
    }

    /// Those from the grid's own to the base.
    pub fn refined(&self) -> &[Level] {
        &self.all[..=self.base]
    }

    /// Those from the top down to the base, which are held whole, with their numbers.
    pub fn whole(&self) -> impl ExactSizeIterator<Item = (usize, Level)> {
        self.all.iter().copied().enumerate().skip(self.base).rev()
    }
}
