//! How rough the ground is: its fractal dimension, by scale, direction and place (Arakawa and Krotkov 1996).
//!
//! ```no_run
//! let samples = orogen::io::read("survey.csv")?;
//! let found = orogen::analysis::Analyzer::new().analyze(&orogen::Context::cpu(), &samples)?;
//! println!("D = {:.2}", found.dimension);
//! # Ok::<(), orogen::Error>(())
//! ```

mod evidence;
#[cfg(test)]
pub(crate) mod exact;
mod gaussian;
pub(crate) mod ground;
pub(crate) mod holdout;
mod likelihood;
mod map;
mod rings;
mod segments;
#[cfg(test)]
mod tests;

pub use gaussian::Gaussianity;
pub use map::local_dimension;
pub use rings::Ring;
pub use segments::{Segment, Split};

use crate::geo::Samples;
use crate::roughness::{Cloud, fit_anisotropy};
use crate::{Context, Error, Result};
use evidence::Evidence;
use likelihood::{Noise, Posterior};

/// The fewest points that are analysed.
const FEWEST_POINTS: usize = 20;
/// The points taken from each halving: for a first look, and for the answer.
const TARGETS: [usize; 2] = [1024, 4096];

/// An estimator of the fractal dimension.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The nearest-neighbour likelihood of fractional Brownian motion with noise: the most accurate
    #[default]
    Likelihood,
    /// The slope of the standard deviation of height differences against distance
    Pentland,
    /// The slope of the mean absolute height difference against distance
    Yokoya,
}

impl Method {
    /// The statistic that this method plots against distance.
    pub(crate) fn statistic(self, ring: &Ring) -> f64 {
        if self == Self::Yokoya { ring.mean } else { ring.deviation }
    }
}

/// The direction in which the ground's features are drawn out.
#[derive(Debug, Clone, Copy, serde::Serialize)]
#[non_exhaustive]
pub struct Anisotropy {
    /// Their length over their width; 1 if chance could explain the difference.
    pub ratio: f64,
    /// Their long axis, in degrees clockwise from north, from 0 up to 180.
    pub azimuth: f64,
}

/// What was measured. Distances are in metres, or with no CRS in the coordinates' unit. Heights keep their unit.
#[derive(Debug, Clone, serde::Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The estimator of `dimension`, `hurst` and `sigma`.
    pub method: Method,
    /// The fractal dimension D, from 2 (smooth) to 3 (white noise).
    pub dimension: f64,
    /// The 95% interval of D. Only the likelihood gives one.
    pub interval: Option<[f64; 2]>,
    /// The Hurst exponent H = 3 - D.
    pub hurst: f64,
    /// Heights a distance h apart differ by `sigma` h^H (root mean square).
    pub sigma: f64,
    /// The standard deviation of the noise in each height.
    pub noise: f64,
    /// The standard deviation of the noise in each x and y.
    pub position_noise: f64,
    /// The number of distinct points.
    pub points: usize,
    /// The typical distance between them.
    pub spacing: f64,
    /// The slope of the plane through all the data, as rise over run. The likelihood takes it out; the rings keep it.
    pub slope: f64,
    /// The straight parts of the log-log plot, finest first.
    pub segments: Vec<Segment>,
    /// How the roughness depends on direction.
    pub anisotropy: Anisotropy,
    /// Whether `gaussianity` passes.
    pub gaussian: bool,
    /// The test for a normal distribution.
    pub gaussianity: Gaussianity,
    /// The points of the log-log plot.
    pub rings: Vec<Ring>,
}

impl Analysis {
    /// Whether the ground is smoother at the data's spacing than any fractal, as most elevation models are.
    pub fn is_smooth(&self) -> bool {
        self.hurst > 0.98
    }
}

/// The settings of an analysis.
#[derive(Debug, Clone)]
pub struct Analyzer {
    method: Method,
    split: Split,
    tolerance: f64,
}

impl Default for Analyzer {
    fn default() -> Self {
        Self::new()
    }
}

impl Analyzer {
    /// The likelihood estimator, with least-squares segments.
    pub fn new() -> Self {
        Self { method: Method::default(), split: Split::default(), tolerance: 0.05 }
    }

    /// Chooses the estimator.
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Chooses how the plot is split into segments.
    pub fn with_split(self, split: Split) -> Self {
        Self { split, ..self }
    }

    /// Sets how far a ring may lie from its segment, as a share of its value. The default is 0.05.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self> {
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(Error::usage(format!("the tolerance cannot be {tolerance}"))
                .help("give a share, such as 0.05"));
        }
        Ok(Self { tolerance, ..self })
    }

    /// Measures `samples`, which need at least 20 distinct points that do not lie in one plane.
    pub fn analyze(&self, context: &Context, samples: &Samples) -> Result<Analysis> {
        let _stage = context.stage("analysis")?;
        let (cloud, slope) = cloud(samples)?;
        let (rings, fitted) = rayon::join(|| rings::rings(&cloud, slope), || fit(&cloud, slope, self.method));
        let (posterior, anisotropy, gaussianity) = fitted;
        let typical = posterior.typical().filter(|_| rings.len() >= 2).ok_or_else(|| {
            Error::new("the heights vary too little to measure")
                .help("analyze a larger or a rougher piece of ground")
        })?;

        let plot: Vec<[f64; 2]> =
            rings.iter().map(|ring| [ring.distance, self.method.statistic(ring)]).collect();
        let segments = segments::split(&plot, self.split, self.tolerance);
        let fullest = segments.iter().rev().max_by_key(|segment| segment.points);
        let main = fullest.filter(|_| self.split == Split::Polyline).unwrap_or(&segments[0]);
        let likelihood = self.method == Method::Likelihood;
        let hurst = if likelihood { posterior.quantile(0.5) } else { 3.0 - main.dimension };
        let (noise, position_noise) = match typical.noise {
            Noise::Height(variance) => ((variance * typical.scale).sqrt(), 0.0),
            Noise::Position(variance) => (0.0, variance.sqrt() * cloud.spacing),
        };
        let middle = (main.from * main.to).sqrt();
        // A Gaussian's deviation over its mean absolute value.
        let to_deviation =
            if self.method == Method::Yokoya { std::f64::consts::FRAC_PI_2.sqrt() } else { 1.0 };
        let mut analysis = Analysis {
            method: self.method,
            dimension: 3.0 - hurst,
            interval: likelihood.then(|| [0.975, 0.025].map(|share| 3.0 - posterior.quantile(share))),
            hurst,
            sigma: to_deviation * main.line.at(middle) / middle.powf(hurst),
            noise,
            position_noise,
            points: cloud.points.len(),
            spacing: cloud.spacing,
            slope: slope[0].hypot(slope[1]),
            segments,
            anisotropy,
            gaussian: gaussianity.passes(),
            gaussianity,
            rings,
        };
        // As H nears 1 the likelihood sees only curvature, and the rings know the amplitude better.
        if likelihood && !analysis.is_smooth() {
            analysis.sigma = (2.0 * typical.scale).sqrt() / cloud.spacing.powf(hurst);
        }
        Ok(analysis)
    }
}

/// The points with their plane taken out, and that plane's slope.
fn cloud(samples: &Samples) -> Result<(Cloud, [f64; 2])> {
    let mut points = ground::points(samples, ground::Unit::Metre);
    if points.len() < FEWEST_POINTS {
        return Err(Error::new(format!("{} distinct points are too few to measure roughness", points.len()))
            .help(format!("at least {FEWEST_POINTS} are needed, and about 1,000 for two decimals")));
    }
    let highest = |points: &[[f64; 3]]| points.iter().map(|p| p[2].abs()).fold(0.0, f64::max);
    let (before, slope) = (highest(&points), ground::remove_plane(&mut points));
    // Rasters hold f32, which rounds a plane by this much.
    if highest(&points) <= before * f64::from(f32::EPSILON) {
        return Err(Error::new("the ground is a flat plane, so it has no roughness to measure")
            .help("check that the right column or band holds the heights"));
    }
    Ok((Cloud::new(points), slope))
}

/// All that the likelihood gives. The ring methods need only a first look.
fn fit(cloud: &Cloud, slope: [f64; 2], method: Method) -> (Posterior, Anisotropy, Gaussianity) {
    const USUAL: f64 = 0.7;
    let mut evidence = Evidence::new(cloud, slope, TARGETS[0], Default::default());
    let mut posterior = Posterior::new(&evidence, USUAL);
    let best = |posterior: &Posterior| {
        posterior.typical().map_or((Noise::NONE, USUAL), |rung| (rung.noise, rung.hurst))
    };
    let (noise, hurst) = best(&posterior);
    let (structure, nugget) = noise.model(hurst);
    let stretch = fit_anisotropy(&mut evidence.near, &structure, nugget);
    if method == Method::Likelihood && (cloud.points.len() > 2 * TARGETS[0] || stretch.ratio() > 1.0) {
        evidence = Evidence::new(cloud, slope, TARGETS[1], stretch);
        posterior = Posterior::new(&evidence, hurst);
    }
    let (noise, hurst) = best(&posterior);
    let (structure, nugget) = noise.model(hurst);
    // The finest scales come first. More of them would add any bend in the plot to the test.
    let predictions = evidence.near.predict(&structure, nugget).into_iter().take(2 * TARGETS[0]);
    let errors: Vec<f64> = predictions.map(|p| p.residual / p.variance.sqrt()).collect();
    (
        posterior,
        Anisotropy { ratio: stretch.ratio(), azimuth: ground::azimuth(stretch) },
        Gaussianity::of(&errors),
    )
}
