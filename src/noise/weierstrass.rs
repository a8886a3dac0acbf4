//! The Weierstrass-Mandelbrot function in Ausloos and Berman's form (Stam and Fiume, equations 33 and 34).
//! Twin: `shaders/noise/weierstrass.wgsl`.
//!
//! An octave is a sum of plane waves of random phase, along directions that all octaves share. The amplitudes are
//! equal and the directions evenly spread, so that each seed, not only their mean, has variance 1 and no grain.

use super::lattice::{Aligned, Cells, Sums, VALUE, Wave, cosine, signed, sine};
use super::radial::Space;
use crate::hash;
use std::f64::consts::{PI, TAU};

/// The default number of directions.
const DIRECTIONS: u32 = 48;

#[derive(Debug, Clone)]
pub(super) struct Weierstrass {
    pub waves: Vec<Wave>,
}

impl Weierstrass {
    pub fn new(space: Space, directions: Option<u32>, key: u32) -> Self {
        let count = directions.unwrap_or(DIRECTIONS);
        let random = |j: u32| f64::from(signed(hash::chain(key, j)));
        let direction = |j: u32| {
            // Jitter keeps the waves from beating in a regular pattern.
            let share = (f64::from(j) + 0.5 + 0.5 * random(j)) / f64::from(count);
            let (z, azimuth) = match space {
                Space::Plane => (0.0, PI * share),
                // A golden-angle spiral over half of the sphere: opposite directions give the same wave.
                Space::Solid => (share, PI * (3.0 - 5f64.sqrt()) * f64::from(j)),
            };
            let (radius, azimuth) = ((1.0 - z * z).sqrt(), azimuth + TAU * random(count));
            Wave::new([radius * libm::cos(azimuth), radius * libm::sin(azimuth), z].map(|k| k as f32))
        };
        Self { waves: (0..count).map(direction).collect() }
    }

    /// The amplitude of each wave.
    pub fn gain(&self) -> f32 {
        (2.0 / self.waves.len() as f32).sqrt()
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "i is a lane of every row")]
    pub fn octave<const N: usize, const GRADIENT: bool>(&self, cells: &Cells<N>, out: &mut Sums<N>) {
        let (Aligned(sums), gain) = (&mut Aligned([[0.0; N]; 4]), self.gain());
        for (j, wave) in self.waves.iter().copied().enumerate() {
            let shift = hash::chain(cells.octave.key, j as u32);
            for i in 0..N {
                let phase = cells.phase(i, &wave, shift);
                sums[VALUE][i] += gain * sine(phase);
                for axis in 0..if GRADIENT { 3 } else { 0 } {
                    sums[axis][i] += gain * TAU as f32 * cosine(phase) * wave.turns[axis];
                }
            }
        }
        *out = *sums;
    }
}
