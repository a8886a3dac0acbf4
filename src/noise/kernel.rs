//! Kernels: the shape that sparse convolution puts at each impulse (Lewis, section 4).
//!
//! The noise's spectrum is the square of the kernel's transform, and its correlation the kernel's autocorrelation.

use super::profile::{Polynomial, Profile, Striped};
use super::radial::{Curve, Space};
use crate::{Error, Result};
use std::f64::consts::PI;

/// The most rows that a table may have.
const MAX_ROWS: usize = 65_536;

/// The radius of the band-pass and oriented kernels, in wavelengths.
const WAVE_RADIUS: f64 = 1.5;

/// The shape that sets a noise's spectrum. Distances are in wavelengths, and frequencies in cycles a wavelength.
#[derive(Debug, Clone, PartialEq)]
pub struct Kernel(Form);

#[derive(Debug, Clone, PartialEq)]
enum Form {
    Cosine,
    Gaussian,
    BandPass,
    Oriented,
    Table(Curve),
    Spectrum(Curve),
    Correlation(Curve),
}

impl Kernel {
    /// Lewis's (1 + cos(pi r)) / 2, out to r = 1.
    pub fn cosine() -> Self {
        Self(Form::Cosine)
    }

    /// A Gaussian with a standard deviation of 1/3.
    pub fn gaussian() -> Self {
        Self(Form::Gaussian)
    }

    /// Waves of about one wavelength in all directions, and no mean.
    pub fn band_pass() -> Self {
        Self(Form::BandPass)
    }

    /// Stripes one wavelength apart that run along the noise's angle: a cosine under a round window.
    pub fn oriented() -> Self {
        Self(Form::Oriented)
    }

    /// A kernel from rows of distance and value. It falls to zero at the last distance.
    pub fn table(rows: &[[f64; 2]]) -> Result<Self> {
        Ok(Self(Form::Table(curve(rows, "distance")?)))
    }

    /// The kernel whose noise has this spectrum: rows of frequency and power, with no power beyond the last.
    pub fn from_spectrum(rows: &[[f64; 2]]) -> Result<Self> {
        if let Some(row) = rows.iter().position(|row| row[1] < 0.0) {
            return Err(Error::new(format!("the power in row {} is negative", row + 1))
                .help("give power itself, not decibels"));
        }
        Ok(Self(Form::Spectrum(curve(rows, "frequency")?)))
    }

    /// The kernel whose noise has this correlation: rows of lag and correlation, with none beyond the last.
    pub fn from_correlation(rows: &[[f64; 2]]) -> Result<Self> {
        let curve = curve(rows, "lag")?;
        if rows.iter().any(|row| row[1].abs() > rows[0][1]) {
            return Err(Error::new("a correlation must be greatest at its first lag")
                .help("start the table with the row 0, 1"));
        }
        Ok(Self(Form::Correlation(curve)))
    }

    /// The built-in kernel called `name`.
    pub(crate) fn named(name: &str) -> Option<Self> {
        match name {
            "cosine" => Some(Self::cosine()),
            "gaussian" => Some(Self::gaussian()),
            "bandpass" | "band-pass" => Some(Self::band_pass()),
            "oriented" => Some(Self::oriented()),
            _ => None,
        }
    }

    pub(super) fn oscillates(&self) -> bool {
        matches!(self.0, Form::BandPass | Form::Oriented)
    }

    /// The kernel's radius in wavelengths, and its profile over that radius. Stripes run along `angle`, in radians.
    pub(super) fn resolve(&self, space: Space, angle: f64) -> Result<(f64, Profile)> {
        let bell = |r: f64| 0.5 + 0.5 * libm::cos(PI * r);
        let (radius, profile) = match &self.0 {
            Form::Cosine => (1.0, Profile::Short(Polynomial::fit(&bell))),
            Form::Gaussian => (1.0, Profile::Short(Polynomial::fit(&|r| libm::exp(-4.5 * r * r)))),
            Form::BandPass => {
                let window = |r: f64| (1.0 - r.powi(4)).powi(2);
                let wave = |r: f64| space.wave(WAVE_RADIUS * r);
                let mean = space.integral(1.0, |r| wave(r) * window(r)) / space.integral(1.0, window);
                (WAVE_RADIUS, Profile::Long(Polynomial::fit(&|r| (wave(r) - mean) * window(r))))
            }
            Form::Oriented => {
                let across = [-libm::sin(angle), libm::cos(angle)].map(|k| (k * WAVE_RADIUS) as f32);
                (WAVE_RADIUS, Profile::Striped(Striped(Polynomial::fit(&bell), across)))
            }
            Form::Table(curve) => (curve.end(), tapered(curve, curve.end(), 0.05)),
            Form::Spectrum(power) => from_power(space, power),
            Form::Correlation(wanted) => from_correlation(space, wanted),
        };
        if !(profile.moment(space, 2) > 1e-12 && radius.is_finite()) {
            return Err(Error::new("the kernel is zero nearly everywhere")
                .help("end the table where its values have died away"));
        }
        Ok((radius, profile))
    }
}

/// Checks a table, and scales its largest value to 1.
fn curve(rows: &[[f64; 2]], column: &str) -> Result<Curve> {
    let advice = format!("give 2 to {MAX_ROWS} rows of {column} and value, with the {column} rising from 0");
    let refuse = |message: String| Err(Error::new(message).help(&advice));
    if !(2..=MAX_ROWS).contains(&rows.len()) {
        return refuse(format!("a table cannot have {} rows", rows.len()));
    }
    for (k, [x, y]) in rows.iter().enumerate() {
        if !(0.0..=1e6).contains(x) || !y.is_finite() {
            return refuse(format!("row {} ({x}, {y}) is out of range", k + 1));
        }
        if k > 0 && *x <= rows[k - 1][0] {
            return refuse(format!("the {column} does not rise in row {}", k + 1));
        }
    }
    let peak = rows.iter().fold(0.0, |peak, row| row[1].abs().max(peak));
    if peak == 0.0 || rows[rows.len() - 1][0] < 1e-6 {
        return refuse("the table is all zeros".into());
    }
    Ok(Curve(rows.iter().map(|[x, y]| [*x, y / peak]).collect()))
}

/// `curve` out to `radius`, eased to zero over the last `share` of it, since a step would show as rings.
fn tapered(curve: &Curve, radius: f64, share: f64) -> Profile {
    let peak = curve.0.iter().fold(f64::MIN_POSITIVE, |peak, point| point[1].abs().max(peak));
    Profile::of(|r| {
        let t = ((1.0 - r) / share).clamp(0.0, 1.0);
        curve.at(r * radius) / peak * t * t * (3.0 - 2.0 * t)
    })
}

/// The first x within which `curve` has `share` of the integral of `weight(y)`.
fn reach(space: Space, curve: &Curve, share: f64, weight: fn(f64) -> f64) -> f64 {
    let parts = || curve.0.iter().map(|[x, y]| weight(*y) * space.shell(*x));
    let mut left = share * parts().sum::<f64>();
    let last = parts().position(|part| {
        left -= part;
        left <= 0.0
    });
    last.map_or(curve.end(), |k| curve.0[k.max(1)][0])
}

/// The zero-phase kernel, whose transform is the root of `power`, cut as short as keeps its correlation.
fn from_power(space: Space, power: &Curve) -> (f64, Profile) {
    let even = Curve::sample(power.end(), 4096, |f| power.at(f));
    let top = (1.5 * reach(space, &even, 0.999, |power| power)).min(power.end());
    // A table of 128 intervals resolves about 24 cycles.
    let amplitude = |f: f64| power.at(f).sqrt();
    let kernel = Curve::sample(24.0 / top, 512, |r| space.transform(top, amplitude, r));
    let cut = |lost: f64| {
        let radius = (1.15 * reach(space, &kernel, 1.0 - lost, |h| h * h)).min(kernel.end());
        (radius, tapered(&kernel, radius, 0.2))
    };
    let wanted = |lag: f64| space.transform(top, |f| power.at(f), lag);
    let close = |(radius, profile): &(f64, Profile)| {
        let reached = |lag: f64| space.overlap(|r| profile.radial(r), lag);
        let (whole, total) = (reached(0.0), wanted(0.0));
        (1..=24)
            .map(|k| f64::from(k) / 16.0)
            .all(|lag| (reached(lag) / whole - wanted(lag * radius) / total).abs() < 0.007)
    };
    // The shares of its energy that the kernel may lose, shortest kernel first.
    [1e-2, 3e-3, 1e-3, 3e-4].into_iter().map(cut).find(close).unwrap_or_else(|| cut(1e-4))
}

/// The kernel for the spectrum of the `wanted` correlation, less any negative power.
fn from_correlation(space: Space, wanted: &Curve) -> (f64, Profile) {
    let end = wanted.0.iter().rfind(|row| row[1].abs() > 1e-4).map_or(0.0, |row| row[0]);
    let end = wanted.0.iter().map(|row| row[0]).find(|lag| *lag > end).unwrap_or(end);
    let power = Curve::sample(48.0 / end, 768, |f| space.transform(end, |lag| wanted.at(lag), f).max(0.0));
    // The corners of the table put faint power at all frequencies. Its root would be far from faint.
    let floor = 1e-6 * power.0.iter().fold(0.0, |peak, point| point[1].max(peak));
    let power = Curve(power.0.iter().map(|[f, p]| [*f, (p - floor).max(0.0)]).collect());
    let (radius, profile) = from_power(space, &power);

    let reached = profile.correlation(space);
    let misses =
        (0..=64).map(|k| end * f64::from(k) / 64.0).map(|lag| reached.at(lag / radius) - wanted.at(lag));
    let miss = misses.fold(0.0, |worst, miss| miss.abs().max(worst));
    if miss > 0.02 {
        log::warn!("the nearest correlation that a kernel gives differs from the table by up to {miss:.2}");
    }
    (radius, profile)
}
