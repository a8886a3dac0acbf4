//! Sparse convolution (Lewis, section 4): a kernel summed over random impulses. Twin: `shaders/noise/sparse.wgsl`.
//!
//! A cell is as wide as the kernel's radius, so 27 cells reach a point, or 9 in the plane. Each holds the same
//! number n of impulses, of random sign. That gives the correlation of Poisson impulses, but the fourth moments
//! would vary across a cell, by a term in n (n - 1) E[g⁴] - n² E[g²]², where g is a gain that a cell's impulses
//! share. A gain with g² = 1 ± 1 / sqrt(n - 1) cancels it, so the cells leave no trace up to the fifth order.
//!
//! Points that lie close together draw their impulses once, as Lewis's cache does. Both ways add the same numbers
//! in the same order, so a value does not depend on the batch that it is in.

use super::lattice::{Aligned, Cells, STIR, Sums, VALUE, at_least, at_most};
use super::profile::{Profile, Shape};
use super::radial::Space;
use crate::hash;

/// The bits of 1 + 2^-11: with ten random bits in [`PLACE`], a place in a cell, plus 1.
pub(super) const ONE: u32 = 0x3f80_1000;
pub(super) const PLACE: u32 = 0x007f_e000;

/// A batch shares its impulses if it reaches at most this many times the cells that one point does.
const SHARING: i32 = 4;

/// The room for shared impulses: more than a cell's greatest density.
const QUEUE: usize = 320;

/// Places in a batch are under this, and are rounded to its precision, so that their differences are exact.
const EXTENT: f32 = 16.0;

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
        let Aligned(sums) = &mut Aligned([[0.0; N]; 4]);
        match Huddle::of(cells, self.depth()) {
            Some(huddle) => self.together::<N, GRADIENT>(shape, cells, &huddle, sums),
            None => self.apart::<N, GRADIENT>(shape, cells, sums),
        }
        *out = *sums;
    }

    /// In the plane, points and impulses all lie at one z.
    fn z_bits(&self) -> u32 {
        if self.space == Space::Solid { PLACE } else { 0 }
    }

    /// Each point draws the impulses of the cells round it.
    #[inline(always)]
    fn apart<const N: usize, const GRADIENT: bool>(
        &self,
        shape: &impl Shape,
        cells: &Cells<N>,
        sums: &mut Sums<N>,
    ) {
        let Aligned((keys, states, gains, from)) =
            &mut Aligned(([[[0; N]; 3]; 3], [0; N], [0.0; N], [[0.0; N]; 3]));
        for k in 0..9 {
            cells.keys(k / 3, k as i32 % 3 - 1, &mut keys[k / 3][k % 3]);
        }
        let (depth, z_bits, [quiet, loud]) = (self.depth() as usize, self.z_bits(), self.gains);
        for cell in 9 - 9 * depth..18 + 9 * depth {
            let [x, y, z] = [cell % 3, cell / 3 % 3, cell / 9];
            for i in 0..N {
                states[i] = hash::mix(keys[0][x][i] ^ keys[1][y][i] ^ keys[2][z][i]);
                gains[i] = if (states[i] as i32) < 0 { loud } else { quiet };
                from[0][i] = moved(cells.fraction[0][i], 2.0 - x as f32);
                from[1][i] = moved(cells.fraction[1][i], 2.0 - y as f32);
                from[2][i] = moved(cells.fraction[2][i], 2.0 - z as f32);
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
    }

    /// The impulses are drawn once, and those that reach the huddle's box are added to all points.
    #[inline(always)]
    fn together<const N: usize, const GRADIENT: bool>(
        &self,
        shape: &impl Shape,
        cells: &Cells<N>,
        huddle: &Huddle<N>,
        sums: &mut Sums<N>,
    ) {
        let (depth, z_bits, [nx, ny, nz]) = (self.depth(), self.z_bits(), huddle.cells);
        let key = |axis: usize, step: i32| {
            cells.octave.key(axis, huddle.first[axis].wrapping_add_signed(step), true)
        };
        let (mut queue, mut queued) = ([[0.0; 4]; QUEUE], 0);
        for z in -depth..nz + depth {
            for y in -1..=ny {
                let row_key = key(1, y) ^ key(2, z);
                for x in -1..=nx {
                    let mut state = hash::mix(key(0, x) ^ row_key);
                    let gain = self.gains[(state >> 31) as usize];
                    for _ in 0..self.density {
                        state = next(state);
                        let (place, amplitude) = impulse(state, z_bits, gain);
                        let place =
                            [place[0] + (x - 1) as f32, place[1] + (y - 1) as f32, place[2] + (z - 1) as f32];
                        // Written either way, since a branch here could not be predicted.
                        queue[queued] = [place[0], place[1], place[2], amplitude];
                        queued += usize::from(huddle.is_reached_from(place));
                    }
                    if queued + self.density as usize <= QUEUE && [x, y, z] != [nx, ny, nz + depth - 1] {
                        continue;
                    }
                    for &[x, y, z, amplitude] in &queue[..std::mem::take(&mut queued)] {
                        #[expect(clippy::needless_range_loop, reason = "i is a lane of every row")]
                        for i in 0..N {
                            let h = shape.at([
                                huddle.places[0][i] - x,
                                huddle.places[1][i] - y,
                                huddle.places[2][i] - z,
                            ]);
                            for row in if GRADIENT { 0 } else { VALUE }..4 {
                                sums[row][i] += amplitude * h[row];
                            }
                        }
                    }
                }
            }
        }
    }
}

/// A batch that lies in a small box of cells.
#[repr(C, align(64))]
struct Huddle<const N: usize> {
    /// The points, from the box's corner.
    places: [[f32; N]; 3],
    /// The box's first cell, and its size in cells.
    first: [u32; 3],
    cells: [i32; 3],
    /// The points' least and greatest coordinates.
    bounds: [[f32; 2]; 3],
}

impl<const N: usize> Huddle<N> {
    #[inline(always)]
    fn of(cells: &Cells<N>, depth: i32) -> Option<Self> {
        let mut huddle = Self { places: [[0.0; N]; 3], first: [0; 3], cells: [0; 3], bounds: [[0.0; 2]; 3] };
        for (axis, row) in cells.cell.iter().enumerate() {
            let (mut low, mut high) = (0, 0);
            for cell in row {
                let step = cell.wrapping_sub(row[0]) as i32;
                (low, high) = (low.min(step), high.max(step));
            }
            if high.abs_diff(low) >= EXTENT as u32 - 2 {
                return None;
            }
            (huddle.first[axis], huddle.cells[axis]) = (row[0].wrapping_add_signed(low), high - low + 1);
            // Positive floats sort as their bits do, and only an integer minimum vectorises.
            let (mut least, mut most) = (u32::MAX, 0);
            for (i, cell) in row.iter().enumerate() {
                let place =
                    moved(cells.fraction[axis][i], cell.wrapping_sub(huddle.first[axis]) as i32 as f32);
                (huddle.places[axis][i], least, most) =
                    (place, least.min(place.to_bits()), most.max(place.to_bits()));
            }
            huddle.bounds[axis] = [f32::from_bits(least), f32::from_bits(most)];
        }
        let [nx, ny, nz] = huddle.cells;
        ((nx + 2) * (ny + 2) * (nz + 2 * depth) <= SHARING * (9 + 18 * depth)).then_some(huddle)
    }

    #[inline(always)]
    fn is_reached_from(&self, place: [f32; 3]) -> bool {
        let gap = |axis: usize| {
            place[axis] - at_most(at_least(place[axis], self.bounds[axis][0]), self.bounds[axis][1])
        };
        gap(0) * gap(0) + gap(1) * gap(1) + gap(2) * gap(2) < 1.001
    }
}

/// `fraction`, rounded so that the sum is exact, plus a whole number of `cells`.
#[inline(always)]
fn moved(fraction: f32, cells: f32) -> f32 {
    (fraction + EXTENT) + (cells - EXTENT)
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
