//! Points between the rows of very long cells, which no surface on that grid can pass through.
//!
//! Two of them that lie side by side may be far apart along the cells, and their difference would be taken for a slope
//! across them. So each becomes a spring, as much in doubt as the ground between two rows is.

use crate::roughness::Model;
use crate::surface::lattice::{Datum, Level};
use crate::tuning::spline::LONGEST_CELL;

/// The axis along which the cells of `level` are too long, if any.
pub(crate) fn long_axis(level: &Level) -> Option<usize> {
    (0..2).find(|k| level.cell[*k] > LONGEST_CELL * level.cell[1 - k])
}

/// Loosens those of `pins` that lie between the rows of such cells, on ground with this `variogram`.
pub(crate) fn loosen(level: &Level, variogram: &Model, pins: &mut [Datum]) {
    let Some(axis) = long_axis(level) else { return };
    for pin in pins.iter_mut().filter(|pin| pin.offset[axis] != 0.0) {
        let (share, mut step) = (f64::from(pin.offset[axis].abs()), [0.0; 2]);
        step[axis] = level.cell[axis] * (share * (1.0 - share)).sqrt();
        let own = if pin.is_hard() { 0.0 } else { f64::from(pin.stiffness).recip() };
        pin.stiffness = (own + variogram.second_difference(step) / 4.0).recip().clamp(1e-30, 1e30) as f32;
    }
}
