//! WGSL's built-in functions, for the CPU twins. All are branch-free, so that loops over them vectorise.

use crate::simd::*;
use glam::Vec3;

#[inline(always)]
pub(super) fn saturate(x: f32) -> f32 {
    lesser(greater(x, 0.0), 1.0)
}

/// `max` without its rules for NaN, which cost two more instructions.
#[inline(always)]
pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(super) fn mix(a: f32, b: f32, share: f32) -> f32 {
    a + (b - a) * share
}

#[inline(always)]
pub(super) fn smoothstep(from: f32, to: f32, x: f32) -> f32 {
    let share = saturate((x - from) / (to - from));
    share * share * (3.0 - 2.0 * share)
}

/// Adding 1.5 x 2^23 rounds to a whole number, and leaves that number in the low bits.
const ROUND: f32 = 12_582_912.0;

/// For |`x`| up to 60, e to the power of -`x` as a number near 1, and a power of two that is added to `ROUND`.
#[inline(always)]
fn decay_parts<T: Real>(x: T) -> (T, T) {
    let power = x * -std::f32::consts::LOG2_E;
    let rounded = power + ROUND;
    let r = (power - (rounded + -ROUND)) * std::f32::consts::LN_2;
    // Estrin's grouping: rays wait on this, and Horner's chain is twice as long.
    let square = r * r;
    let tail = (r * (1.0 / 120.0) + 1.0 / 24.0) + square * (1.0 / 720.0);
    ((r + square * (r * (1.0 / 6.0) + 0.5)) + square * square * tail + 1.0, rounded)
}

/// e to the power of -`x`, to 3 parts in 10^7. `x` is clamped to ±60, which keeps products off the denormals.
#[inline(always)]
pub(super) fn decay(x: f32) -> f32 {
    let (series, power) = decay_parts(lesser(greater(x, -60.0), 60.0));
    f32::from_bits(series.to_bits().wrapping_add(power.to_bits() << 23))
}

/// [`decay`] in each lane.
#[inline(always)]
pub(super) fn decay_each<S: Simd>(x: Floats<S>) -> Floats<S> {
    let (series, power) = decay_parts(x.max(-60.0).min(60.0));
    Floats::from_bits(series.to_bits() + (power.to_bits() << 23))
}

#[inline(always)]
pub(super) fn decay3(x: Vec3) -> Vec3 {
    Vec3::new(decay(x.x), decay(x.y), decay(x.z))
}

/// The linear value of an sRGB value from 0 to 1.
pub(crate) fn from_srgb(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { libm::powf((value + 0.055) / 1.055, 2.4) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn decay_is_the_exponential() {
        for step in -200..2000 {
            let x = step as f32 * 0.0123;
            let ratio = f64::from(super::decay(x)) / f64::from(-x).exp();
            assert!((ratio - 1.0).abs() < 4e-7 + 1e-7 * f64::from(x.abs()), "{x}: {ratio}");
        }
    }
}
