//! A kernel over the unit ball, in the forms that are quick to evaluate. Twin: `shaders/noise/profile.wgsl`.
//!
//! Smooth kernels are polynomials in the squared distance, which need neither a root nor a look-up.

use super::lattice::{Table, at_least, cosine, sine};
use super::radial::{Curve, Space};
use std::f32::consts::TAU;

/// A function that is zero outside the unit ball.
pub(super) trait Shape {
    /// The gradient and then the value at `d`. Inlining drops the gradient where it is not used.
    fn at(&self, d: [f32; 3]) -> [f32; 4];
}

/// t² P(t - 1/2), where t = 1 - r²: the value and the slope are both zero at the rim.
#[derive(Debug, Clone, Copy)]
pub(super) struct Polynomial<const TERMS: usize>(pub [f32; TERMS]);

impl<const TERMS: usize> Polynomial<TERMS> {
    /// The least-squares fit to `h(r)`, by Gram-Schmidt.
    pub fn fit(h: &dyn Fn(f64) -> f64) -> Self {
        let radii: Vec<f64> = (0..256).map(|k| (f64::from(k) + 0.5) / 256.0).collect();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let target: Vec<f64> = radii.iter().map(|r| h(*r)).collect();
        let samples = radii.len();
        // Each basis vector holds its samples, then its coefficients.
        let mut basis: Vec<Vec<f64>> = Vec::new();
        let mut fitted = [0.0; TERMS];
        for power in 0..TERMS {
            let term = radii.iter().map(|r| (1.0 - r * r).powi(2) * (0.5 - r * r).powi(power as i32));
            let mut vector: Vec<f64> = term.chain((0..TERMS).map(|k| f64::from(k == power))).collect();
            for earlier in &basis {
                let share = dot(&vector[..samples], earlier);
                vector.iter_mut().zip(earlier).for_each(|(v, e)| *v -= share * e);
            }
            let length = dot(&vector[..samples], &vector).sqrt();
            vector.iter_mut().for_each(|v| *v /= length);
            let share = dot(&target, &vector);
            fitted.iter_mut().zip(&vector[samples..]).for_each(|(f, v)| *f += share * v);
            basis.push(vector);
        }
        Self(fitted.map(|c| c as f32))
    }
}

impl<const TERMS: usize> Shape for Polynomial<TERMS> {
    #[inline(always)]
    fn at(&self, [x, y, z]: [f32; 3]) -> [f32; 4] {
        let t = at_least(1.0 - (x * x + y * y + z * z), 0.0);
        let u = t - 0.5;
        let (mut p, mut slope) = (self.0[TERMS - 1] * u + self.0[TERMS - 2], self.0[TERMS - 1]);
        for k in (0..TERMS - 2).rev() {
            slope = slope * u + p;
            p = p * u + self.0[k];
        }
        let along = -2.0 * t * (2.0 * p + t * slope);
        [along * x, along * y, along * z, t * t * p]
    }
}

/// A window times a cosine whose wave vector, in turns, lies in the x-y plane.
#[derive(Debug, Clone, Copy)]
pub(super) struct Striped(pub Polynomial<3>, pub [f32; 2]);

impl Shape for Striped {
    #[inline(always)]
    fn at(&self, d: [f32; 3]) -> [f32; 4] {
        let ([x, y, z, window], [kx, ky]) = (self.0.at(d), self.1);
        let phase = kx * d[0] + ky * d[1];
        let (wave, slope) = (cosine(phase), -TAU * window * sine(phase));
        [x * wave + slope * kx, y * wave + slope * ky, z * wave, window * wave]
    }
}

impl Shape for Table {
    #[inline(always)]
    fn at(&self, [x, y, z]: [f32; 3]) -> [f32; 4] {
        let r = (x * x + y * y + z * z).sqrt();
        let [value, slope] = Table::at(self, r);
        let along = slope / at_least(r, 1e-6);
        [along * x, along * y, along * z, value]
    }
}

/// A kernel of radius 1.
#[derive(Debug, Clone)]
pub(super) enum Profile {
    Short(Polynomial<3>),
    Long(Polynomial<10>),
    Striped(Striped),
    Table(Table),
}

impl Profile {
    /// The quickest form that follows `h(r)` to 0.3% of 1.
    pub fn of(h: impl Fn(f64) -> f64) -> Self {
        let follows = |profile: &Self| {
            (0..256).map(|k| f64::from(k) / 256.0).all(|r| (profile.radial(r) - h(r)).abs() < 3e-3)
        };
        let fits = [Self::Short(Polynomial::fit(&h)), Self::Long(Polynomial::fit(&h))];
        fits.into_iter().find(follows).unwrap_or_else(|| Self::Table(Table::new(h)))
    }

    /// The value at distance `r`, without the stripes.
    pub fn radial(&self, r: f64) -> f64 {
        let d = [r as f32, 0.0, 0.0];
        f64::from(match self {
            Self::Short(shape) | Self::Striped(Striped(shape, _)) => shape.at(d)[3],
            Self::Long(shape) => shape.at(d)[3],
            Self::Table(table) => table.at(d[0])[0],
        })
    }

    /// The integral of the kernel's second or fourth `power`.
    pub fn moment(&self, space: Space, power: i32) -> f64 {
        let stripes = |r: f64| match self {
            Self::Striped(Striped(_, [kx, ky])) => {
                let harmonic = |n: f64| space.wave(n * r * f64::from(kx * kx + ky * ky).sqrt());
                if power == 2 {
                    0.5 + harmonic(2.0) / 2.0
                } else {
                    0.375 + harmonic(2.0) / 2.0 + harmonic(4.0) / 8.0
                }
            }
            _ => 1.0,
        };
        space.integral(1.0, |r| self.radial(r).powi(power) * stripes(r))
    }

    /// The normalised autocorrelation by lag, without the stripes.
    pub fn correlation(&self, space: Space) -> Curve {
        let overlap = |lag: f64| space.overlap(|r| self.radial(r), lag);
        let whole = overlap(0.0);
        Curve::sample(2.0, 256, |lag| overlap(lag) / whole)
    }
}
