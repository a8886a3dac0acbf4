//! Gardner's texture (Lewis, section 2.4). Twin: `shaders/noise/gardner.wgsl`.
//!
//! It is (U + 1)(V + 1), less its mean and over its standard deviation. U sums sines of x whose phases sway with y
//! and z, and V sums sines of y that sway with x and z. The octaves are the terms of the two sums.

use super::lattice::{Cells, Sums, VALUE, Wave, cosine, sine};
use crate::hash;
use std::f32::consts::{SQRT_2, TAU};

/// The frequency of the sway over that of its sine. Gardner's 1/2 would repeat every two wavelengths.
pub(super) const SWAY_RATE: f32 = 0.381_966;

/// How far the phase sways with the other axis and with z, in turns.
pub(super) const SWAY: [f32; 2] = [0.25, 0.5];

/// One over the standard deviation of UV + U + V.
pub(super) const GAIN: f32 = 0.577_350_26;

/// One term of U (`axis` 0) or of V (`axis` 1), with variance 1.
#[inline(always)]
pub(super) fn term<const N: usize, const GRADIENT: bool>(axis: usize, cells: &Cells<N>, out: &mut Sums<N>) {
    let across = Wave::new(if axis == 0 { [0.0, SWAY_RATE, 0.0] } else { [SWAY_RATE, 0.0, 0.0] });
    let up = Wave::new([0.0, 0.0, SWAY_RATE]);
    let shifts = [0, 2].map(|k| hash::chain(cells.octave.key, k + axis as u32));
    for (i, fraction) in cells.fraction[axis].iter().enumerate() {
        let (a, b) = (cells.phase(i, &across, shifts[0]), cells.phase(i, &up, shifts[1]));
        let phase = fraction + SWAY[0] * sine(a) + SWAY[1] * sine(b);
        out[VALUE][i] = SQRT_2 * sine(phase);
        if GRADIENT {
            let slope = SQRT_2 * TAU * cosine(phase);
            out[axis][i] = slope;
            out[1 - axis][i] = slope * (TAU * SWAY_RATE * SWAY[0]) * cosine(a);
            out[2][i] = slope * (TAU * SWAY_RATE * SWAY[1]) * cosine(b);
        }
    }
}

/// Turns the sum `u` into the texture.
#[inline(always)]
pub(super) fn product<const N: usize>(u: &mut Sums<N>, v: &Sums<N>) {
    for i in 0..N {
        let (a, b) = (u[VALUE][i], v[VALUE][i]);
        for axis in 0..3 {
            u[axis][i] = GAIN * (u[axis][i] * (b + 1.0) + v[axis][i] * (a + 1.0));
        }
        u[VALUE][i] = GAIN * (a * b + a + b);
    }
}
