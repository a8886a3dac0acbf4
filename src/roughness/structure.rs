//! Structure functions: γ(r), half the mean squared difference in height at a distance r.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::sync::LazyLock;

/// Table entries in one unit of ln r².
const STEPS: f64 = 16.0;
/// The table covers ln r² from minus this to this.
const REACH: f64 = 24.0;
const ENTRIES: usize = (2.0 * REACH * STEPS) as usize + 1;

/// A structure function, tabulated against ln r². Distances are in a unit near the data's spacing.
#[derive(Debug, Clone)]
pub(crate) struct Structure(Vec<f64>);

impl Structure {
    /// Fractional Brownian motion: γ = r^2H.
    pub fn power(hurst: f64) -> Self {
        Self::from_fn(|r| r.powf(2.0 * hurst))
    }

    pub fn from_fn(gamma: impl Fn(f64) -> f64) -> Self {
        Self((0..ENTRIES).map(|k| gamma(((k as f64 / STEPS - REACH) / 2.0).exp())).collect())
    }

    /// Matérn's function, with γ(1) = 1: r^2ν over short distances, and level past `range`.
    pub fn matern(smoothness: f64, range: f64) -> Self {
        Self::mixture(|s| s.powf(smoothness) * (-s / (range * range)).exp())
    }

    /// The function for which a spline is the best estimate: a plate within `reach`, a membrane beyond it,
    /// blurred by a Gaussian of deviation `rounding`. γ(1) = 1.
    pub fn spline(reach: f64, rounding: f64) -> Self {
        Self::scaled_spline(reach, rounding).0
    }

    /// What γ(1) is for that spline at a temperature of 1, if its membrane weighs 1.
    pub fn spline_at_one(reach: f64, rounding: f64) -> f64 {
        Self::scaled_spline(reach, rounding).1 / (4.0 * std::f64::consts::PI)
    }

    fn scaled_spline(reach: f64, rounding: f64) -> (Self, f64) {
        Self::blurred_mixture(
            |s| -(-(s - rounding * rounding / 2.0).max(0.0) / (reach * reach)).exp_m1(),
            0.0,
        )
    }

    /// ∫ weight(s) (1 - exp(-r² / 4s)) d ln s: valid for any weights, and free of cancellation at short lags.
    pub(super) fn mixture(weight: impl Fn(f64) -> f64) -> Self {
        Self::blurred_mixture(weight, 0.0).0
    }

    /// The mixture as it shows through a Gaussian blur of this `variance`, and its value at 1 before that became 1.
    pub(super) fn blurred_mixture(weight: impl Fn(f64) -> f64, variance: f64) -> (Self, f64) {
        const STRIDE: usize = 8;
        static GAUSSIAN: LazyLock<Vec<f64>> = LazyLock::new(|| {
            (0..2 * ENTRIES).map(|k| -(-(k as f64 / STEPS - 2.0 * REACH).exp() / 4.0).exp_m1()).collect()
        });
        let mut table = vec![0.0; ENTRIES];
        for node in (0..ENTRIES).step_by(STRIDE) {
            let s = (node as f64 / STEPS - REACH).exp();
            let node = (node + ((variance / s).ln_1p() * STEPS).round() as usize).min(ENTRIES - 1);
            let weight = weight(s) * s / (s + variance);
            if weight > 1e-100 {
                table.iter_mut().zip(&GAUSSIAN[ENTRIES - 1 - node..]).for_each(|(sum, g)| *sum += weight * g);
            }
        }
        let at_one = table[ENTRIES / 2];
        (Self(table.into_iter().map(|gamma| gamma / at_one).collect()), at_one * STRIDE as f64 / STEPS)
    }

    /// The place in the table of a squared distance.
    #[inline(always)]
    pub(super) fn place(squared: f64) -> f64 {
        ((ln(squared) + REACH) * STEPS).clamp(1.0, (ENTRIES - 3) as f64)
    }

    /// The cubic through the four entries round `place`.
    #[inline(always)]
    pub(super) fn at_places<const N: usize>(&self, places: [f64; N]) -> [f64; N] {
        // The entries are gathered first, so that the arithmetic is on whole vectors.
        let (mut shares, mut entries) = ([0.0; N], [[0.0; N]; 4]);
        for (lane, place) in places.into_iter().enumerate() {
            let k = (place as i32).clamp(1, ENTRIES as i32 - 3);
            shares[lane] = place - f64::from(k);
            entries
                .iter_mut()
                .zip(&self.0[k as usize - 1..][..4])
                .for_each(|(row, entry)| row[lane] = *entry);
        }
        for (lane, t) in shares.iter_mut().enumerate() {
            let (a, b, c, d) = (entries[0][lane], entries[1][lane], entries[2][lane], entries[3][lane]);
            let (second, third) = ((a + c) * 0.5 - b, (d - a + 3.0 * (b - c)) * (1.0 / 6.0));
            *t = b + *t * ((c - a) * 0.5 - third + *t * (second + *t * third));
        }
        shares
    }

    /// Turns `squared` distances into γ.
    pub fn at_squares(&self, squared: &mut [f64]) {
        crate::simd::vectorised(
            #[inline(always)]
            || {
                squared.iter_mut().for_each(|value| *value = Self::place(*value));
                let (runs, rest) = squared.as_chunks_mut::<8>();
                runs.iter_mut().for_each(|run| *run = self.at_places(*run));
                rest.iter_mut().for_each(|place| [*place] = self.at_places([*place]));
            },
        );
    }

    pub fn gamma(&self, r: f64) -> f64 {
        self.at_places([Self::place(r * r)])[0]
    }
}

/// The logarithm to 1e-14, in a form that vectorises. That of 0 is about -709.
#[inline(always)]
fn ln(x: f64) -> f64 {
    // x is m times a power of two, with m between the root of 1/2 and that of 2.
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let m = f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    let s = (m - 1.0) / (m + 1.0);
    let (a, b) = (s * s, (s * s) * (s * s));
    let low = (2.0 + a * (2.0 / 3.0)) + b * (2.0 / 5.0 + a * (2.0 / 7.0));
    let high = (2.0 / 9.0 + a * (2.0 / 11.0)) + b * (2.0 / 13.0 + a * (2.0 / 15.0) + b * (2.0 / 17.0));
    f64::from((shifted >> 52) as i32 - 1023) * LN_2 + s * (low + b * b * high)
}

/// A stretch of the ground that keeps areas: features are `ratio` times as long along `azimuth` as across.
///
/// It holds ln(ratio) times the cosine and sine of twice the long axis's angle from x, towards y.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Anisotropy(pub [f64; 2]);

impl Anisotropy {
    pub fn ratio(self) -> f64 {
        self.0[0].hypot(self.0[1]).exp()
    }

    /// The long axis's angle from x towards y, in radians.
    pub fn angle(self) -> f64 {
        self.0[1].atan2(self.0[0]) / 2.0
    }

    /// The squared length of a step, once the stretch is undone.
    pub fn metric(self) -> impl Fn([f64; 2]) -> f64 + Copy {
        let ((sin, cos), ratio) = (self.angle().sin_cos(), self.ratio());
        let inverse = ratio.recip();
        #[inline(always)]
        move |[x, y]| (x * cos + y * sin).powi(2) * inverse + (y * cos - x * sin).powi(2) * ratio
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ln_is_the_logarithm() {
        for x in (-9000..9000).map(|k| 1.0037f64.powi(k)) {
            assert!((ln(x) - x.ln()).abs() < 1e-14, "{x}");
        }
        assert_eq!(Structure::place(0.0), 1.0);
    }

    #[test]
    fn matern_matches_its_closed_forms() {
        let exponential = |x: f64| -(-x).exp_m1();
        let once_smooth = |x: f64| 1.0 - (1.0 + x) * (-x).exp();
        for r in [0.03, 0.7, 2.0, 30.0] {
            let ours = [0.5, 1.5].map(|smoothness| Structure::matern(smoothness, 3.0).gamma(r));
            assert!((ours[0] * exponential(1.0 / 3.0) / exponential(r / 3.0) - 1.0).abs() < 1e-3, "{r}");
            assert!((ours[1] * once_smooth(1.0 / 3.0) / once_smooth(r / 3.0) - 1.0).abs() < 1e-5, "{r}");
        }
    }
}
