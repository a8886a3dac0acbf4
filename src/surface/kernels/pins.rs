//! Reading fields at pins, and writing pins into fields.

use super::fields::Fields;
use crate::Result;
use crate::surface::lattice::{Pin, Shape};

pub(crate) trait Pinning: Fields {
    /// Pins, each with the height that its own node should take: its aim, at first its height.
    type Pins;

    /// `pins` are in row order, one a node at most, on a field of `shape`.
    fn pins(&self, shape: Shape, pins: Vec<Pin>) -> Result<Self::Pins>;
    /// Each aim = the pin's height - `surface` at the pin (bicubic) + `x` at its node.
    fn aim(&self, pins: &mut Self::Pins, surface: &Self::Field, x: Option<&Self::Field>);
    /// The aims of several sets of pins, end to end, for one wait.
    fn read_aims(&self, sets: &[Self::Pins]) -> Result<Vec<f32>>;
    /// Writes one number a pin to its node.
    fn place(&self, out: &mut Self::Field, pins: &Self::Pins, what: Place);
}

/// What [`Pinning::place`] writes.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Place {
    Stiffness,
    /// The aims of hard pins.
    Aims,
    /// Stiffness times aim, for soft pins.
    Forces,
}
