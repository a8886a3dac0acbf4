//! Sparse convolution (Lewis, section 4): a kernel summed over random impulses. Twin: `shaders/noise/sparse.wgsl`.
//!
//! A cell is as wide as the kernel's radius, so 27 cells reach a point, or 9 in the plane. Each holds the same
//! number n of impulses, of random sign. That gives the correlation of Poisson impulses, but the fourth moments
//! would vary across a cell, by a term in n (n - 1) E[g⁴] - n² E[g²]², where g is a gain that a cell's impulses
//! share. A gain with g² = 1 ± 1 / sqrt(n - 1) cancels it, so the cells leave no trace up to the fifth order.

use super::lattice::{Cells, STIR, Sums, VALUE};
use super::profile::{Profile, Shape};
use super::radial::Space;
use crate::hash;

/// The bits of 1 + 2^-11: with ten random bits in [`PLACE`], a place in a cell, plus 1.
pub(super) const ONE: u32 = 0x3f80_1000;
pub(super) const PLACE: u32 = 0x007f_e000;

/// The default density puts this many impulses in a kernel's effective volume, (∫h²)² / ∫h⁴.
const OVERLAP: f64 = 3.5;

#[derive(Debug, Clone)]
pub(super) struct Sparse {
    pub profile: Profile,
    pub space: Space,
    /// Impulses a cell.
    pub density: u32,
    /// The two gains that a cell may have, scaled for a variance of 1.
    pub gains: [f32; 2],
}

impl Sparse {
    pub fn new(profile: Profile, space: Space, density: Option<u32>) -> Self {
        let energy = profile.moment(space, 2);
        let suited = (OVERLAP * profile.moment(space, 4) / (energy * energy)).round().clamp(4.0, 64.0);
        let density = density.unwrap_or(suited as u32);
        let n = f64::from(density);
        let spread = if density > 1 { (n - 1.0).sqrt().recip() } else { 0.0 };
        let gains = [1.0 - spread, 1.0 + spread].map(|square| (square / (n * energy)).sqrt() as f32);
        Self { profile, space, density, gains }
    }

    /// How many cells away an impulse can be along z.
    pub fn depth(&self) -> i32 {
        i32::from(self.space == Space::Solid)
    }

    #[inline(always)]
    pub fn octave<const N: usize, const GRADIENT: bool>(&self, cells: &Cells<N>, out: &mut Sums<N>) {
        match &self.profile {
            Profile::Short(shape) => self.convolve::<N, GRADIENT>(&{ *shape }, cells, out),
            Profile::Long(shape) => self.convolve::<N, GRADIENT>(&{ *shape }, cells, out),
            Profile::Striped(shape) => self.convolve::<N, GRADIENT>(&{ *shape }, cells, out),
            Profile::Table(shape) => self.convolve::<N, GRADIENT>(shape, cells, out),
        }
    }

    #[inline(always)]
    fn convolve<const N: usize, const GRADIENT: bool>(
        &self,
        shape: &impl Shape,
        cells: &Cells<N>,
        out: &mut Sums<N>,
    ) {
        let mut keys = [[[0; N]; 3]; 3];
        for (axis, keys) in keys.iter_mut().enumerate() {
            *keys = [cells.keys(axis, -1), cells.keys(axis, 0), cells.keys(axis, 1)];
        }
        // In the plane, points and impulses all lie at z = 0.
        let (depth, [quiet, loud]) = (self.depth(), self.gains);
        let z_bits = if depth == 1 { PLACE } else { 0 };
        let mut sums = [[0.0; N]; 4];
        let (mut states, mut gains, mut from) = ([0; N], [0.0; N], [[0.0; N]; 3]);
        for cell in 9 - 9 * depth as usize..18 + 9 * depth as usize {
            let [x, y, z] = [cell % 3, cell / 3 % 3, cell / 9];
            for i in 0..N {
                states[i] = hash::mix(keys[0][x][i] ^ keys[1][y][i] ^ keys[2][z][i]);
                gains[i] = if (states[i] as i32) < 0 { loud } else { quiet };
                from[0][i] = cells.fraction[0][i] + (2.0 - x as f32);
                from[1][i] = cells.fraction[1][i] + (2.0 - y as f32);
                from[2][i] = cells.fraction[2][i] + (2.0 - z as f32);
            }
            for _ in 0..self.density {
                for i in 0..N {
                    states[i] = next(states[i]);
                    let ([x, y, z], amplitude) = impulse(states[i], z_bits, gains[i]);
                    let h = shape.at([from[0][i] - x, from[1][i] - y, from[2][i] - z]);
                    for row in if GRADIENT { 0 } else { VALUE }..4 {
                        sums[row][i] += amplitude * h[row];
                    }
                }
            }
        }
        *out = sums;
    }
}

#[inline(always)]
fn next(state: u32) -> u32 {
    (state ^ (state >> 15)).wrapping_mul(STIR)
}

/// An impulse's place in its cell, plus 1, and its amplitude.
#[inline(always)]
fn impulse(state: u32, z_bits: u32, gain: f32) -> ([f32; 3], f32) {
    let x = f32::from_bits(ONE | ((state >> 8) & PLACE));
    let y = f32::from_bits(ONE | ((state << 2) & PLACE));
    let z = f32::from_bits(ONE | ((state << 12) & z_bits));
    ([x, y, z], f32::from_bits(gain.to_bits() ^ (state & 0x8000_0000)))
}
