//! Pins: heights that the surface must take, in lists that have one pin a node and are in row order.

use super::level::Level;
use rayon::prelude::*;
use std::marker::PhantomData;

/// The stiffness that marks a node as fixed.
pub(crate) const HARD: f32 = -1.0;

/// What a pin's height and stiffness are measured in.
pub(crate) trait Unit: Copy + Send + Sync {}

/// Heights are in the data's unit, and a spring's stiffness is one over its datum's variance.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measured;

/// Heights are the solver's: departures from the trend, over the relief. A spring's stiffness is in the energy's unit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Normalised;

impl Unit for Measured {}
impl Unit for Normalised {}

/// A height that the surface must take at `offset` from `node`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pin<U = Normalised> {
    pub node: [i32; 2],
    pub offset: [f32; 2],
    pub height: f32,
    /// A spring's constant, or [`HARD`].
    pub stiffness: f32,
    pub unit: PhantomData<U>,
}

/// A pin in the data's own unit. No kernel takes one.
pub(crate) type Datum = Pin<Measured>;

impl<U: Unit> Pin<U> {
    pub fn new(node: [i32; 2], offset: [f32; 2], height: f32, stiffness: f32) -> Self {
        Self { node, offset, height, stiffness, unit: PhantomData }
    }

    /// One that fixes the height of `node`.
    pub fn exact(node: [i32; 2], height: f32) -> Self {
        Self::new(node, [0.0; 2], height, HARD)
    }

    pub fn position(&self) -> [f64; 2] {
        [0, 1].map(|k| f64::from(self.node[k]) + f64::from(self.offset[k]))
    }

    pub fn is_hard(&self) -> bool {
        self.stiffness < 0.0
    }

    /// Whether it fixes its node's height.
    pub fn is_exact(&self) -> bool {
        self.is_hard() && self.offset == [0.0; 2]
    }

    /// Its place in row order.
    pub fn rank(&self) -> i64 {
        rank(self.node)
    }
}

/// A node's place in row order.
pub(crate) fn rank([i, j]: [i32; 2]) -> i64 {
    (i64::from(j) << 32) + i64::from(i)
}

/// Sorts `pins` into row order, and averages those that share a node. Hard ones override springs.
pub(crate) fn merge<U: Unit>(mut pins: Vec<Pin<U>>) -> Vec<Pin<U>> {
    if pins.is_sorted_by(|a, b| a.rank() < b.rank()) {
        return pins;
    }
    pins.par_sort_by_key(Pin::rank);
    let mean = |group: &[Pin<U>]| {
        let hard = group.iter().any(Pin::is_hard);
        let weight = |pin: &Pin<U>| if hard { f64::from(pin.is_hard()) } else { f64::from(pin.stiffness) };
        let total: f64 = group.iter().map(weight).sum();
        let mean = |value: &dyn Fn(&Pin<U>) -> f32| {
            (group.iter().map(|pin| weight(pin) * f64::from(value(pin))).sum::<f64>() / total) as f32
        };
        Pin {
            offset: [0, 1].map(|k| mean(&|pin| pin.offset[k])),
            height: mean(&|pin| pin.height),
            stiffness: if hard { HARD } else { total as f32 },
            ..group[0]
        }
    };
    pins.chunk_by(|a, b| a.node == b.node)
        .map(|group| if let [pin] = group { *pin } else { mean(group) })
        .collect()
}

/// Those of the grid's `pins` that lie on `window` of the grid.
pub(crate) fn within<U: Unit>(pins: &[Pin<U>], window: &Level) -> Vec<Pin<U>> {
    let [first, last] = [window.first(), window.last()];
    let mut rest = &pins[pins.partition_point(|pin| pin.rank() < rank(first))..];
    let mut found = Vec::new();
    while let Some(j) = rest.first().map(|pin| pin.node[1]).filter(|j| *j <= last[1]) {
        let [from, to, next] = [[first[0], j], [last[0] + 1, j], [first[0], j + 1]]
            .map(|node| rest.partition_point(|pin| pin.rank() < rank(node)));
        found.extend(&rest[from..to]);
        rest = &rest[next..];
    }
    found
}

/// Two lists as one. Where both have a pin on a node, the second's stays.
pub(crate) fn overlay<U: Unit>(mut under: Vec<Pin<U>>, over: Vec<Pin<U>>) -> Vec<Pin<U>> {
    if under.is_empty() {
        return over;
    }
    if !over.is_empty() {
        under.splice(0..0, over);
        under.sort_by_key(Pin::rank);
        under.dedup_by_key(|pin| pin.node);
    }
    under
}
