//! Fitting the structure function that the detail should have.

use super::{Anisotropy, Cloud, Neighbourhoods, Prediction, Score, Structure, minimise};
use crate::tuning::free::{ERODED_RANGES, ERODED_SMOOTHNESS};
use crate::tuning::variogram::*;

const NEIGHBOURS: usize = 12;
/// Points taken from each halving of the data.
const TARGETS: usize = 600;

/// The ground's structure function.
#[derive(Debug, Clone)]
pub(crate) struct Model {
    pub structure: Structure,
    /// The distance on the ground that `structure` calls 1.
    pub unit: f64,
    /// Multiplies `structure` and `nugget`.
    pub scale: f64,
    pub nugget: f64,
    pub anisotropy: Anisotropy,
    /// The root mean square of its misses, over what their mean size would make it if they were Gaussian.
    pub tails: f64,
    /// The structure and its multiplier as the data show them, if they are means over cells.
    pub blurred: Option<(Structure, f64)>,
}

impl Model {
    /// Fractional Brownian motion whose heights differ by `rise` (root mean square) over the distance `run`.
    pub fn power(hurst: f64, run: f64, rise: f64) -> Self {
        let anisotropy = Anisotropy::default();
        Self {
            structure: Structure::power(hurst),
            unit: run,
            scale: rise * rise / 2.0,
            nugget: 0.0,
            anisotropy,
            tails: 1.0,
            blurred: None,
        }
    }

    /// Ground like most that rivers have cut, whose heights differ by about `rise` over the distance `run`.
    pub fn typical(run: f64, rise: f64) -> Self {
        let structure = Structure::mixture(|s| s.powf(ERODED_SMOOTHNESS) * (-s * ERODED_RANGES).exp());
        Self { structure, ..Self::power(1.0, run, rise) }
    }

    /// The likeliest model of `cloud`, from its spacing up to the distance `reach`: a power law if `hurst` is
    /// given, else a Matérn curve. `noise` is the variance of the heights' known errors. If the heights are means over cells, `blur` is the variance of a place in one.
    pub fn fit(cloud: &Cloud, reach: f64, hurst: Option<f64>, noise: f64, blur: f64) -> Self {
        let halvings = (2.0 * (reach / cloud.spacing).log2()).clamp(4.0, 12.0) as u32;
        let mut near = Neighbourhoods::sequential(
            cloud,
            NEIGHBOURS,
            0..halvings,
            if hurst.is_some() { 16 } else { 4 } * TARGETS / halvings as usize,
        );
        let inner = (INNER_SCALE[0] / cloud.spacing).powi(2) + INNER_SCALE[1].powi(2);
        let weights = |smoothness: f64, range: f64| {
            let (smoothness, range) = (smoothness.exp().clamp(0.15, 2.5), range.clamp(-2.0, 8.0).exp());
            let steeper = ((SHORT_SMOOTHNESS - smoothness) / 2.0).max(0.0);
            move |s: f64| {
                s.powf(smoothness) * (s / (s + UNSEEN)).powf(steeper) * (-s / (range * range)).exp() * s
                    / (s + inner)
            }
        };
        let blur = blur / cloud.spacing.powi(2);
        let structure = |smoothness, range| {
            hurst.map_or_else(
                || Structure::blurred_mixture(weights(smoothness, range), blur).0,
                Structure::power,
            )
        };
        // Few points say little, and then the answer is typical ground: a little smoother than a plate.
        let typical = [SMOOTHNESS[0].ln(), LOG_RANGE[0]];
        let surprise = |smoothness: f64, range: f64| {
            ((smoothness - typical[0]) / SMOOTHNESS[1]).powi(2)
                + ((range - typical[1]) / LOG_RANGE[1]).powi(2)
        };
        near.decluster();
        near.distrust_outliers(&structure(typical[0], typical[1]), if noise > 0.0 { 0.1 } else { 0.0 });
        let (shape, nugget) = if noise > 0.0 {
            let signal = near.score(&structure(typical[0], typical[1]), 0.1).scale().max(noise * 1e-6);
            let [a, b, c] =
                minimise([typical[0], typical[1], (noise / signal).ln()], 0.5, 0.1, |[a, b, c]| {
                    near.score(&structure(a, b), c.exp()).deviance_at(noise / c.exp()) + surprise(a, b)
                });
            ([a, b], c.exp())
        } else if hurst.is_none() {
            let cost = |[a, b]: [f64; 2]| near.score(&structure(a, b), 0.0).deviance() + surprise(a, b);
            (minimise(typical, 0.3, 0.3, cost), 0.0)
        } else {
            (typical, 0.0)
        };
        let mut structure = structure(shape[0], shape[1]);
        let anisotropy = fit_anisotropy(&mut near, &structure, nugget);
        let mut sharp = None;
        if hurst.is_none() {
            let weights = weights(shape[0], shape[1]);
            // Noise hides the shortest octaves.
            let is_mostly_exact =
                2 * cloud.noisiness.iter().filter(|own| **own > 0.0).count() <= cloud.noisiness.len();
            let octaves = if is_mostly_exact { bend(&near, weights, blur, nugget) } else { vec![0.0] };
            let [seen, own] =
                [blur, 0.0].map(|blur| Structure::blurred_mixture(bent(weights, &octaves), blur));
            (structure, sharp) = (seen.0, (blur > 0.0).then_some((own.0, own.1 / seen.1)));
        }
        let deviance = |[log]: [f64; 1]| near.score(&structure, log.exp()).deviance_at(noise / log.exp());
        let nugget = if noise > 0.0 { minimise([nugget.ln()], 0.1, 0.1, deviance)[0].exp() } else { 0.0 };
        let score: Score = near.score(&structure, nugget);
        let scale = if noise > 0.0 { noise / nugget } else { score.scale().max(1e-30) };
        log::debug!(
            "spacing {:.3}, shape {:.3?}, scale {scale:.4}, {anisotropy:.2?}",
            cloud.spacing,
            shape.map(f64::exp)
        );
        let sizes: f64 = near.predict(&structure, nugget).iter().map(Prediction::surprise).sum();
        let tails = (score.squares * score.count * std::f64::consts::FRAC_2_PI).sqrt() / sizes;
        let blurred = sharp.is_some().then(|| (structure.clone(), scale));
        let (structure, gain) = sharp.unwrap_or((structure, 1.0));
        Self {
            structure,
            unit: cloud.spacing,
            scale: scale * gain,
            blurred,
            nugget,
            anisotropy,
            tails: if tails > 1.0 { tails } else { 1.0 },
        }
    }

    /// The power law whose heights differ as this model's do over `unit`.
    pub fn with_hurst(&self, hurst: f64) -> Self {
        Self { structure: Structure::power(hurst), ..self.clone() }
    }

    /// The variance of z(p + step) - 2 z(p) + z(p - step).
    pub fn second_difference(&self, step: [f64; 2]) -> f64 {
        let r = self.anisotropy.metric()(step).sqrt() / self.unit;
        self.scale * (8.0 * self.structure.gamma(r) - 2.0 * self.structure.gamma(2.0 * r))
    }

    /// The fractal dimension that second differences show from `unit` to eight times that.
    pub fn dimension(&self) -> f64 {
        let second = |r: f64| 4.0 * self.structure.gamma(r) - self.structure.gamma(2.0 * r);
        (3.0 - (second(8.0) / second(1.0)).log2() / 6.0).clamp(2.0, 3.0)
    }
}

/// `weights`, raised or lowered in each octave by the exponential of one of `logs`.
fn bent(weights: impl Fn(f64) -> f64, logs: &[f64]) -> impl Fn(f64) -> f64 {
    move |s| {
        let octave = (s.sqrt() / BLAMED_SCALE).log2().clamp(0.0, (logs.len() - 1) as f64);
        let (below, above) = (logs[octave as usize], logs[octave.ceil() as usize]);
        weights(s) * (below + (above - below) * octave.fract()).exp()
    }
}

/// How the mixture of `weights` must be [`bent`] to predict equally well at every scale, through a `blur`.
/// No one curve fits real ground over many octaves.
fn bend(near: &Neighbourhoods, weights: impl Fn(f64) -> f64 + Copy, blur: f64, nugget: f64) -> Vec<f64> {
    let counts: Vec<usize> = near.counts.chunks(2).map(|halvings| halvings.iter().sum()).collect();
    let mut logs = vec![0.0; counts.len()];
    let structure = |logs: &[f64]| Structure::blurred_mixture(bent(weights, logs), blur).0;
    for _ in 0..6 {
        let misses = near
            .predict(&structure(&logs), nugget)
            .into_iter()
            .zip(&near.weights)
            .map(|(p, weight)| weight * p.surprise());
        let mut misses = misses.collect::<Vec<_>>().into_iter();
        let sums: Vec<f64> = counts.iter().map(|count| misses.by_ref().take(*count).sum()).collect();
        let mean = sums.iter().sum::<f64>() / counts.iter().sum::<usize>() as f64;
        for ((log, sum), count) in logs.iter_mut().zip(sums).zip(&counts).filter(|((_, sum), _)| *sum > 0.0) {
            let count = *count as f64;
            *log += (2.0 * count * (sum / count / mean).ln().clamp(-0.5, 0.5) - CURVE_WEIGHT * *log)
                / (count + CURVE_WEIGHT);
        }
    }
    logs
}

/// The likeliest anisotropy under `structure`, or none if chance could explain it. Leaves `near` stretched by it.
pub(crate) fn fit_anisotropy(near: &mut Neighbourhoods, structure: &Structure, nugget: f64) -> Anisotropy {
    /// The fall in deviance that two idle parameters give once in a thousand times.
    const SIGNIFICANT: f64 = 13.8;
    const STEP: f64 = 0.2;
    const LARGEST: f64 = 1.6;
    let mut deviance = |at: [f64; 2]| {
        near.stretch(Anisotropy(at));
        near.score(structure, nugget).deviance()
    };
    let isotropic = deviance([0.0; 2]);
    let (mut at, mut least) = ([0.0; 2], isotropic);
    // The two components are close to independent, and the deviance to a parabola in each.
    for _ in 0..4 {
        let next = [0, 1].map(|k| {
            let [below, above] =
                [-STEP, STEP].map(|step| deviance([0, 1].map(|n| at[n] + if n == k { step } else { 0.0 })));
            let shift = STEP * (below - above) / (2.0 * (below + above - 2.0 * least).max(1e-9));
            (at[k] + shift.clamp(-0.8, 0.8)).clamp(-LARGEST, LARGEST)
        });
        let (found, moved) = (deviance(next), (next[0] - at[0]).hypot(next[1] - at[1]));
        if found < least {
            (at, least) = (next, found);
        }
        if at != next || moved < STEP {
            break;
        }
    }
    let anisotropy = Anisotropy(if isotropic - least > SIGNIFICANT { at } else { [0.0; 2] });
    near.stretch(anisotropy);
    anisotropy
}
