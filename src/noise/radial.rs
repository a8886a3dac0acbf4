//! Functions of distance alone, in 2-D or 3-D: their integrals, Fourier transforms and autocorrelations.

use std::f64::consts::{PI, TAU};

/// Steps of the midpoint rule along a radius.
const STEPS: usize = 512;

/// The plane or the solid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Space {
    Plane,
    Solid,
}

impl Space {
    /// The integral of `f(r)` over the disc or ball of `radius`.
    pub fn integral(self, radius: f64, f: impl Fn(f64) -> f64) -> f64 {
        let step = radius / STEPS as f64;
        (0..STEPS).map(|k| (k as f64 + 0.5) * step).map(|r| f(r) * self.shell(r) * step).sum()
    }

    /// The size of the circle or sphere of radius `r`.
    pub fn shell(self, r: f64) -> f64 {
        match self {
            Self::Plane => TAU * r,
            Self::Solid => 2.0 * TAU * r * r,
        }
    }

    /// The mean over all directions of a plane wave, `turns` wavelengths from its crest.
    pub fn wave(self, turns: f64) -> f64 {
        match self {
            Self::Plane => libm::j0(TAU * turns),
            Self::Solid if turns == 0.0 => 1.0,
            Self::Solid => libm::sin(TAU * turns) / (TAU * turns),
        }
    }

    /// The Fourier transform, which is its own inverse, of an `f` that is zero beyond `radius`.
    pub fn transform(self, radius: f64, f: impl Fn(f64) -> f64, frequency: f64) -> f64 {
        self.integral(radius, |r| f(r) * self.wave(frequency * r))
    }

    /// The integral of f(|x|) f(|x - lag|), for an `f` that is zero beyond 1.
    pub fn overlap(self, f: impl Fn(f64) -> f64, lag: f64) -> f64 {
        const SIDE: usize = 96;
        let middle = |k: usize| (k as f64 + 0.5) / SIDE as f64;
        // x runs along the lag from half-way, and y away from it.
        let ring = |y: f64| if self == Self::Plane { 4.0 } else { 4.0 * PI * y };
        let at = |x: f64, y: f64| f((x * x + y * y).sqrt().min(1.0));
        let term = |x: f64, y: f64| at(x - lag / 2.0, y) * at(x + lag / 2.0, y) * ring(y);
        (0..SIDE * SIDE).map(|k| term(middle(k % SIDE), middle(k / SIDE))).sum::<f64>() / (SIDE * SIDE) as f64
    }
}

/// Straight lines between points that are in order of x, and level beyond them.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Curve(pub Vec<[f64; 2]>);

impl Curve {
    /// `f` at `steps + 1` even steps from 0 to `end`.
    pub fn sample(end: f64, steps: usize, f: impl Fn(f64) -> f64) -> Self {
        Self((0..=steps).map(|k| end * k as f64 / steps as f64).map(|x| [x, f(x)]).collect())
    }

    pub fn end(&self) -> f64 {
        self.0[self.0.len() - 1][0]
    }

    pub fn at(&self, x: f64) -> f64 {
        let next = self.0.partition_point(|point| point[0] <= x);
        let ([x0, y0], [x1, y1]) = (self.0[next.saturating_sub(1)], self.0[next.min(self.0.len() - 1)]);
        if x1 > x0 { y0 + (y1 - y0) * (x - x0) / (x1 - x0) } else { y0 }
    }
}
