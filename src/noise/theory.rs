//! The correlation that each noise should have within a slice.

use super::Field;
use super::field::Basis;
use super::gardner::{SWAY, SWAY_RATE};
use super::perlin::fade;
use super::profile::{Profile, Striped};
use super::radial::Curve;
use std::f64::consts::{PI, TAU};

/// The covariance of a field between two points of the slice through its anchor.
pub(super) struct Theory<'a> {
    field: &'a Field,
    footprint: f32,
    /// A kernel's autocorrelation; for Perlin's noise, those of the blend's weight w(t) and of t w(t).
    curves: Vec<Curve>,
}

impl<'a> Theory<'a> {
    pub fn new(field: &'a Field, footprint: f32) -> Self {
        let overlap = |power: i32| {
            let f = move |t: f64| t.powi(power) * f64::from(1.0 - fade(t.abs().min(1.0) as f32));
            let steps = || (0..512).map(|k| f64::from(k) / 256.0 - 1.0);
            Curve::sample(2.0, 1024, |lag| steps().map(|t| f(t) * f(t + lag)).sum())
        };
        let curves = match &field.basis {
            Basis::Sparse(noise) => vec![noise.profile.correlation(noise.space)],
            Basis::Wiener(noise) => vec![noise.profile.correlation(noise.space)],
            Basis::Perlin => vec![overlap(0), overlap(1)],
            Basis::Weierstrass(_) | Basis::Gardner => Vec::new(),
        };
        Self { field, footprint, curves }
    }

    pub fn covariance(&self, [x, y]: [f64; 2]) -> f64 {
        let [cos, sin] = self.field.turn;
        let sum = |series: usize| -> f64 {
            let terms = self.field.octaves.iter().map(|octave| {
                let lag = [
                    (cos * x + sin * y) * f64::from(octave.scale[0]),
                    (cos * y - sin * x) * f64::from(octave.scale[1]),
                ];
                f64::from(octave.weight(self.footprint)).powi(2)
                    * self.octave([lag[series], lag[1 - series]], octave.fraction[2])
            });
            terms.sum()
        };
        match self.field.basis {
            Basis::Gardner => ((sum(0) + 1.0) * (sum(1) + 1.0) - 1.0) / 3.0,
            _ => sum(0),
        }
    }

    /// One octave's correlation at a lag in cells, in a slice `z` of the way through a cell.
    fn octave(&self, [x, y]: [f64; 2], z: f32) -> f64 {
        let wave = |kx: f32, ky: f32| (TAU * (f64::from(kx) * x + f64::from(ky) * y)).cos();
        match &self.field.basis {
            Basis::Sparse(noise) => match noise.profile {
                Profile::Striped(Striped(_, [kx, ky])) => self.curves[0].at(x.hypot(y)) * wave(kx, ky),
                _ => self.curves[0].at(x.hypot(y)),
            },
            Basis::Wiener(noise) => self.curves[0].at(x.hypot(y) * 2.0 / f64::from(noise.support)),
            Basis::Perlin => {
                let (low, high) = ((1.0 - fade(z)).powi(2), fade(z).powi(2));
                let along_z = f64::from((low * z * z + high * (1.0 - z).powi(2)) / (low + high));
                let at = |x: f64, y: f64| {
                    let [[wx, wy], [mx, my]] = [0, 1].map(|k| [x, y].map(|lag| self.curves[k].at(lag.abs())));
                    mx * wy + wx * my + along_z * wx * wy
                };
                at(x, y) / at(0.0, 0.0)
            }
            Basis::Weierstrass(noise) => {
                noise.waves.iter().map(|k| wave(k.turns[0], k.turns[1])).sum::<f64>()
                    / noise.waves.len() as f64
            }
            // A sine whose phase sways is frequency modulation.
            Basis::Gardner => {
                wave(1.0, 0.0)
                    * libm::j0(2.0 * TAU * f64::from(SWAY[0]) * (PI * f64::from(SWAY_RATE) * y).sin())
            }
        }
    }
}
