//! Choosing the base level, on which the spline is solved globally, from the data and the grid alone.

use super::kernels::Pin;
use super::levels::Level;
use super::options::Options;
use crate::Result;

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

/// The levels from the grid's own to the base.
pub(super) struct Ladder(Vec<Level>);

impl Ladder {
    /// The shortest that the grid's size allows.
    pub fn new(finest: Level, options: &Options) -> Result<Self> {
        let mut ladder = Self(vec![finest]);
        if options.temperature.is_some() {
            return super::check_memory(finest.shape.0, 64).map(|()| ladder);
        }
        while ladder.base().shape.nodes()
            > if options.tension_map.is_some() { LARGE_IRREGULAR } else { LARGE }
        {
            ladder.0.push(ladder.base().halved());
        }
        Ok(ladder)
    }

    pub fn base(&self) -> &Level {
        &self.0[self.0.len() - 1]
    }

    /// Goes on to the coarsest level on which `pins` are still two nodes or more apart, and cells at most `coarsest`.
    pub fn climb(&mut self, pins: &[Pin], coarsest: f64, options: &Options) {
        let shaping = &options.shaping;
        let shaped = !(shaping.tears.is_empty() && shaping.creases.is_empty() && shaping.slopes.is_empty());
        while options.temperature.is_none() && options.tension_map.is_none() {
            let next = self.base().halved();
            if next.shape.nodes() < if shaped { SMALL_SHAPED } else { SMALL } || next.side() > coarsest {
                return;
            }
            let above = next.halved().grown(2);
            let mut taken = vec![false; above.shape.nodes()];
            let index = |pin: &Pin| above.index(above.locate(pin.position()).map(|at| (at + 0.5) as i32));
            let shared = pins.iter().filter(|pin| std::mem::replace(&mut taken[index(pin)], true)).count();
            if 5 * shared > pins.len() {
                return;
            }
            self.0.push(next);
        }
    }

    /// For erosion, which must shape every level that the data leave open: goes on while cells are at most `coarsest`.
    /// Returns the finest level to erode whole. A river enters `voids` by a notch that only the finest shows.
    pub fn climb_to(&mut self, coarsest: f64, voids: bool) -> usize {
        let least = self.0.len() - 1;
        while self.base().halved().side() <= coarsest && self.base().halved().shape.nodes() >= TINY {
            self.0.push(self.base().halved());
        }
        let whole = (least.max(usize::from(!voids))..self.0.len())
            .find(|index| self.0[*index].shape.nodes() <= LARGE_ERODED * if voids { 6 } else { 1 });
        whole.unwrap_or(self.0.len() - 1)
    }

    /// All the nodes of each level, finest first.
    pub fn finish(self) -> Vec<Level> {
        let margin = if self.0.len() > 1 { MARGIN } else { 0 };
        self.0.iter().map(|level| level.grown(margin)).collect()
    }
}
