//! What the user chooses of a noise, and the ranges that each choice must lie in.

use super::{Field, Histogram, Kernel};
use crate::{Error, Result};
use std::ops::RangeInclusive;

/// A way to make noise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Sparse convolution: any spectrum, and no trace of a grid
    #[default]
    Sparse,
    /// Wiener interpolation of a random lattice
    Wiener,
    /// Perlin's gradient noise: the fastest
    Perlin,
    /// The Weierstrass-Mandelbrot sum of plane waves
    Weierstrass,
    /// Gardner's product of two sums of sines
    Gardner,
}

/// The settings of a noise. They are checked when it is turned into a [`Field`].
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Noise {
    pub(super) kind: Kind,
    pub(super) seed: u64,
    pub(super) wavelength: f64,
    pub(super) octaves: u32,
    pub(super) dimension: f64,
    pub(super) lacunarity: f64,
    pub(super) kernel: Option<Kernel>,
    pub(super) density: Option<u32>,
    pub(super) support: Option<u32>,
    pub(super) flat: bool,
    pub(super) stretch: f64,
    pub(super) angle: f64,
    pub(super) histogram: Option<Histogram>,
    /// The distance after which the noise repeats along each axis, or 0.
    pub(super) period: [f64; 3],
    /// Tells apart the independent noises of one seed, such as a vector's components.
    pub(super) stream: u32,
}

impl Noise {
    /// One octave of `kind`, with a wavelength of 1 and seed 0.
    pub fn new(kind: Kind) -> Self {
        // Gardner's terms fall by 1 / sqrt(2). If their frequencies doubled exactly, his sum would repeat.
        let (dimension, lacunarity) = if kind == Kind::Gardner { (2.5, 2.17) } else { (2.0, 2.0) };
        Self {
            kind,
            seed: 0,
            wavelength: 1.0,
            octaves: 1,
            dimension,
            lacunarity,
            kernel: None,
            density: None,
            support: None,
            flat: false,
            stretch: 1.0,
            angle: 0.0,
            histogram: None,
            period: [0.0; 3],
            stream: 0,
        }
    }

    /// Different seeds give independent noises.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The size of the first octave: a low-pass kernel's radius, Perlin's cell, or the length of a wave.
    pub fn wavelength(self, wavelength: f64) -> Self {
        Self { wavelength, ..self }
    }

    /// How many ever finer copies are summed: 1 to 24. The sum has variance 1.
    pub fn octaves(self, octaves: u32) -> Self {
        Self { octaves, ..self }
    }

    /// The fractal dimension D, from 2 to 3, of a slice seen as a height field.
    ///
    /// Amplitude goes as wavelength to the power 3 - D. The default is 2, the 1/f sum; for Gardner's it is 2.5.
    pub fn dimension(self, dimension: f64) -> Self {
        Self { dimension, ..self }
    }

    /// The ratio of one octave's wavelength to the next one's. The default is 2; for Gardner's sum it is 2.17.
    pub fn lacunarity(self, lacunarity: f64) -> Self {
        Self { lacunarity, ..self }
    }

    /// The kernel of sparse convolution (default: cosine), or Wiener's covariance (Gaussian; cosine for 3³).
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel: Some(kernel), ..self }
    }

    /// Quality against speed, from 1 to 256: sparse convolution's impulses a cell, or Weierstrass's directions.
    pub fn density(self, density: u32) -> Self {
        Self { density: Some(density), ..self }
    }

    /// How many lattice points a side Wiener interpolation reads: 3, or the default 4.
    pub fn support(self, support: u32) -> Self {
        Self { support: Some(support), ..self }
    }

    /// Makes a 2-D noise, which ignores z. Sparse convolution then visits a third as many impulses.
    pub fn flat(self, flat: bool) -> Self {
        Self { flat, ..self }
    }

    /// Makes features this many times longer in the direction of [`angle`](Self::angle).
    pub fn stretch(self, stretch: f64) -> Self {
        Self { stretch, ..self }
    }

    /// The direction of the stretch and of the oriented kernel's stripes, in degrees from x towards y.
    pub fn angle(self, angle: f64) -> Self {
        Self { angle, ..self }
    }

    /// Maps the values, keeping their order, so that they have this distribution.
    pub fn histogram(self, histogram: Histogram) -> Self {
        Self { histogram: Some(histogram), ..self }
    }

    /// Checks the settings, and prepares the noise for evaluation.
    pub fn field(&self) -> Result<Field> {
        self.check()?;
        Field::new(self)
    }

    fn check(&self) -> Result<()> {
        within("wavelength", self.wavelength, 1e-9..=1e12)?;
        within("octaves", self.octaves.into(), 1.0..=24.0)?;
        within("dimension", self.dimension, 2.0..=3.0)?;
        within("lacunarity", self.lacunarity, 1.1..=8.0)?;
        within("density", self.density.unwrap_or(1).into(), 1.0..=256.0)?;
        within("support", self.support.unwrap_or(4).into(), 3.0..=4.0)?;
        within("stretch", self.stretch, 1e-3..=1e3)?;
        within("angle", self.angle, -360.0..=360.0)?;

        use Kind::{Perlin, Sparse, Weierstrass, Wiener};
        let tiled = self.period != [0.0; 3];
        let only = |given: bool, setting: &str, kinds: &[Kind]| {
            if !given || kinds.contains(&self.kind) {
                return Ok(());
            }
            let name = |kind: &Kind| format!("{kind:?}").to_lowercase();
            let others: Vec<String> = kinds.iter().map(name).collect();
            Err(Error::usage(format!("{} noise has no {setting}", name(&self.kind)))
                .help(format!("drop the setting, or use {} noise", others.join(" or "))))
        };
        only(self.kernel.is_some(), "kernel", &[Sparse, Wiener])?;
        only(self.kernel.as_ref().is_some_and(Kernel::oscillates), "kernel that oscillates", &[Sparse])?;
        only(self.density.is_some(), "density", &[Sparse, Weierstrass])?;
        only(self.support.is_some(), "support", &[Wiener])?;
        only(tiled, "tileable form", &[Sparse, Wiener, Perlin])?;
        if tiled && self.stretch != 1.0 && self.angle % 90.0 != 0.0 {
            return Err(Error::usage("a noise that is stretched at a slant cannot tile")
                .help("use an angle of 0 or 90"));
        }
        Ok(())
    }
}

/// Fails unless the setting `name` lies in `range`. NaN lies in none.
pub(super) fn within(name: &str, value: f64, range: RangeInclusive<f64>) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    let show =
        |x: f64| if x == 0.0 || (1e-4..1e7).contains(&x.abs()) { format!("{x}") } else { format!("{x:e}") };
    Err(Error::usage(format!("{name} cannot be {}", show(value))).help(format!(
        "give a value from {} to {}",
        show(*range.start()),
        show(*range.end())
    )))
}
