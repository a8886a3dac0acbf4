//! What the noises share: octaves, cells, their hashes and sines. Twin: `shaders/noise/lattice.wgsl`.
//!
//! A place is an integer cell and a fraction, so a noise is as precise far out as it is at zero. All CPU code works
//! on rows of `N` points in loops that the compiler vectorises; `N = 1` is a single point.

use crate::gpu::wgsl_struct;

/// The number of points in a batch.
pub(crate) const LANES: usize = 64;

/// One vector for each of `N` points, axis by axis.
pub(crate) type Rows<'a, const N: usize> = [&'a [f32; N]; 3];

/// The gradient's three rows, then the value's.
pub(crate) type Sums<const N: usize> = [[f32; N]; 4];

/// Rows on cache lines. A vector that straddles two takes twice as long to load or store.
#[repr(C, align(64))]
#[derive(Clone, Copy)]
pub(super) struct Aligned<T>(pub T);

/// The row of [`Sums`] that holds the value.
pub(crate) const VALUE: usize = 3;

/// Odd constants that spread each axis's cell numbers over 32 bits.
pub(super) const SPREAD: [u32; 3] = [0x8da6_b343, 0xd816_3841, 0xcb1a_b31f];

/// The multiplier that stirs a hash.
pub(super) const STIR: u32 = 0x2c1b_3c6d;

/// An octave fades out as the footprint grows between these shares of its wavelength. The last is Nyquist's limit.
pub(super) const FADE: [f32; 2] = [0.25, 0.5];

/// sin(2 pi x) / x on [-1/4, 1/4], in powers of x².
pub(super) const SINE: [f32; 4] = [6.283_164, -41.337_14, 81.340_77, -70.993_43];

wgsl_struct! {
    /// One octave's lattice, as seen from an anchor.
    pub(crate) struct NoiseOctave {
        /// The cell that holds the anchor.
        cell: [u32; 3],
        key: u32,
        /// Where in its cell the anchor lies.
        fraction: [f32; 3],
        amplitude: f32,
        /// Cells per unit of length.
        scale: [f32; 3],
        /// One over the wavelength.
        frequency: f32,
        /// The number of cells after which the lattice repeats, or 0.
        period: [f32; 3],
        padding: u32,
    }
}

impl NoiseOctave {
    /// The cell and the fraction of a coordinate along `axis`.
    #[inline(always)]
    pub(super) fn locate(&self, axis: usize, coordinate: f32) -> (u32, f32) {
        let place = coordinate * self.scale[axis] + self.fraction[axis];
        let whole = floor(place);
        (self.cell[axis].wrapping_add(integer(whole)), place - whole)
    }

    /// A cell's share of its hash along `axis`. The three shares are xored.
    #[inline(always)]
    pub(super) fn key(&self, axis: usize, mut cell: u32, tiled: bool) -> u32 {
        if tiled && self.period[axis] > 0.0 {
            let (whole, period) = (cell as i32 as f32, self.period[axis]);
            cell = integer(whole - period * floor((whole + 0.5) / period));
        }
        let h = cell.wrapping_mul(SPREAD[axis]).wrapping_add(self.key.rotate_left(11 * axis as u32));
        h ^ (h >> 15)
    }

    /// The amplitude that is left under a filter as wide as `footprint`.
    #[inline(always)]
    pub(super) fn weight(&self, footprint: f32) -> f32 {
        let t =
            at_most(at_least((FADE[1] - footprint * self.frequency) * (1.0 / (FADE[1] - FADE[0])), 0.0), 1.0);
        self.amplitude * (t * t * (3.0 - 2.0 * t))
    }
}

/// Where `N` points lie in one octave's lattice.
#[repr(C, align(64))]
pub(super) struct Cells<'a, const N: usize> {
    pub cell: [[u32; N]; 3],
    pub fraction: [[f32; N]; 3],
    pub octave: &'a NoiseOctave,
}

impl<'a, const N: usize> Cells<'a, N> {
    #[inline(always)]
    pub fn locate(octave: &'a NoiseOctave, points: Rows<N>) -> Self {
        let mut cells = Self { octave, cell: [[0; N]; 3], fraction: [[0.0; N]; 3] };
        for (axis, row) in points.iter().enumerate() {
            for (i, point) in row.iter().enumerate() {
                (cells.cell[axis][i], cells.fraction[axis][i]) = octave.locate(axis, *point);
            }
        }
        cells
    }

    /// Each point's key along `axis` for the cell `step` further on.
    #[inline(always)]
    pub fn keys(&self, axis: usize, step: i32, keys: &mut [u32; N]) {
        let pairs = keys.iter_mut().zip(&self.cell[axis]);
        if self.octave.period[axis] > 0.0 {
            for (key, cell) in pairs {
                *key = self.octave.key(axis, cell.wrapping_add_signed(step), true);
            }
        } else {
            for (key, cell) in pairs {
                *key = self.octave.key(axis, cell.wrapping_add_signed(step), false);
            }
        }
    }

    /// The phase at point `i`, in turns, of a plane wave with under 2 turns a cell along each axis.
    #[inline(always)]
    pub fn phase(&self, i: usize, wave: &Wave, shift: u32) -> f32 {
        let (mut whole, mut part) = (shift, 0.0);
        for axis in 0..3 {
            whole = whole.wrapping_add(self.cell[axis][i].wrapping_mul(wave.fixed[axis]));
            part += self.fraction[axis][i] * wave.turns[axis];
        }
        signed(whole) + part
    }
}

/// A wave vector in turns a cell, and the same in 32-bit fixed point, whose overflow drops whole turns exactly.
#[derive(Debug, Clone, Copy)]
pub(super) struct Wave {
    pub turns: [f32; 3],
    fixed: [u32; 3],
}

impl Wave {
    #[inline(always)]
    pub fn new(turns: [f32; 3]) -> Self {
        Self { turns, fixed: turns.map(|k| ((k * (1 << 30) as f32) as i32 as u32) << 2) }
    }
}

/// The high bits of a hash as a number in [-1/2, 1/2].
#[inline(always)]
pub(super) fn signed(hash: u32) -> f32 {
    hash as i32 as f32 * (1.0 / 4_294_967_296.0)
}

/// Adding this to a number under 2^22 rounds it, and leaves the integer in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// `f32::floor` is a library call on plain x86-64. This holds below 2^22.
#[inline(always)]
pub(super) fn floor(x: f32) -> f32 {
    let nearest = (x + ROUNDER) - ROUNDER;
    if nearest > x { nearest - 1.0 } else { nearest }
}

/// The two's complement of a whole number under 2^22. `as` saturates, which does not vectorise.
#[inline(always)]
pub(super) fn integer(whole: f32) -> u32 {
    (whole + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits())
}

/// One instruction, where `f32::max` takes three. NaN gives `low`.
#[inline(always)]
pub(super) fn at_least(x: f32, low: f32) -> f32 {
    if x > low { x } else { low }
}

#[inline(always)]
pub(super) fn at_most(x: f32, high: f32) -> f32 {
    if x < high { x } else { high }
}

/// sin(2 pi `turns`) to 1e-6. A GPU's own sine is good to only 5e-4, and only near zero.
#[inline(always)]
pub(super) fn sine(turns: f32) -> f32 {
    let x = turns - ((turns + ROUNDER) - ROUNDER);
    let x = at_least(at_most(x, 0.5 - x), -0.5 - x);
    let s = x * x;
    x * (SINE[0] + s * (SINE[1] + s * (SINE[2] + s * SINE[3])))
}

#[inline(always)]
pub(super) fn cosine(turns: f32) -> f32 {
    sine(turns + 0.25)
}

/// The number of intervals in a [`Table`].
pub(super) const INTERVALS: usize = 128;

/// A function on [0, 1] and its slope, at even steps.
#[derive(Debug, Clone)]
pub(super) struct Table(pub Box<[[f32; 2]; INTERVALS + 1]>);

impl Table {
    pub fn new(function: impl Fn(f64) -> f64) -> Self {
        let at = |k: usize| function(k as f64 / INTERVALS as f64);
        Self(Box::new(std::array::from_fn(|k| {
            let (before, after) = (k.saturating_sub(1), (k + 1).min(INTERVALS));
            [at(k), (at(after) - at(before)) * INTERVALS as f64 / (after - before) as f64].map(|x| x as f32)
        })))
    }

    /// The value and slope at `x`. Beyond the ends the value stays and the slope is 0.
    #[inline(always)]
    pub fn at(&self, x: f32) -> [f32; 2] {
        let place = at_most(at_least(x, 0.0), 1.0) * INTERVALS as f32;
        let whole = at_most(floor(place), (INTERVALS - 1) as f32);
        let (k, t) = (integer(whole) as usize % INTERVALS, place - whole);
        let (low, high) = (self.0[k], self.0[k + 1]);
        let slope = low[1] + t * (high[1] - low[1]);
        [low[0] * (1.0 - t) + high[0] * t, if (0.0..1.0).contains(&x) { slope } else { 0.0 }]
    }
}
