//! The Hurst exponent H of fractional Brownian motion seen through noise, by the nearest-neighbour likelihood.
//!
//! Noise and a low H look alike, so fitting both costs much precision, and ignoring noise costs bias. Instead H is
//! fitted under no noise, and under a ladder of noises in height and in position, and the answers are averaged by
//! how well each explains the data.

use super::evidence::Evidence;
use crate::roughness::Structure;

/// The least and greatest H. At 1 the variogram of fractional Brownian motion is degenerate.
pub(super) const HURST: [f64; 2] = [0.005, 0.995];

/// The data's noise, in units where the variogram at the cloud's spacing, and that spacing, are 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Noise {
    /// The variance of each height.
    Height(f64),
    /// The variance of each x and y.
    Position(f64),
}

impl Noise {
    pub const NONE: Self = Self::Height(0.0);

    /// The structure function and the nugget.
    pub fn model(self, hurst: f64) -> (Structure, f64) {
        match self {
            Self::Height(variance) => (Structure::power(hurst), variance),
            Self::Position(variance) => (Structure::from_fn(|r| jittered(hurst, r, variance)), 0.0),
        }
    }
}

/// The mean of |r + δ|^2H, where δ is the difference of two errors in position: (4v)^H Γ(1 + H) ₁F₁(-H; 1; -r² / 4v).
fn jittered(hurst: f64, r: f64, variance: f64) -> f64 {
    let x = r * r / (4.0 * variance);
    let series = |terms: usize, ratio: &dyn Fn(f64) -> f64| {
        (0..terms).rev().fold(1.0, |sum, k| 1.0 + sum * ratio(k as f64))
    };
    if x > 25.0 {
        return r.powf(2.0 * hurst) * series(10, &|k| (k - hurst).powi(2) / ((k + 1.0) * x));
    }
    let kummer = series(8 + (12.0 * x.sqrt() + x) as usize, &|k| (1.0 + hurst + k) * x / (k + 1.0).powi(2));
    (4.0 * variance).powf(hurst) * libm::tgamma(1.0 + hurst) * (-x).exp() * kummer
}

/// The best H under one noise.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rung {
    pub noise: Noise,
    pub hurst: f64,
    /// The standard error of `hurst`.
    pub error: f64,
    /// The variogram at the cloud's spacing.
    pub scale: f64,
    /// Minus twice the logarithm of the likelihood, and once the ladder is complete, of the posterior weight.
    deviance: f64,
}

impl Rung {
    /// Newton's method on the deviance, in the logit of H, where it is close to a parabola.
    pub fn fit(evidence: &Evidence, noise: Noise, start: f64) -> Self {
        const STEP: f64 = 0.15;
        let (logit, hurst) = (|h: f64| (h / (1.0 - h)).ln(), |x: f64| 1.0 / (1.0 + (-x).exp()));
        let score = |x: f64| {
            let (structure, nugget) = noise.model(hurst(x));
            evidence.weigh(&structure, nugget)
        };
        let (mut x, mut rounds) = (logit(start), 0);
        loop {
            let [below, middle, above] = [x - STEP, x, x + STEP].map(score);
            let slope = (above.deviance - below.deviance) / (2.0 * STEP);
            let bend = (above.deviance + below.deviance - 2.0 * middle.deviance) / (STEP * STEP);
            let shift = (-slope / bend.max(1e-9)).clamp(-1.5, 1.5);
            let next = (x + shift).clamp(logit(HURST[0]), logit(HURST[1]));
            let (shift, h) = (next - x, hurst(x));
            rounds += 1;
            if shift.abs() < STEP || rounds == 10 {
                // The curvature in H itself, which stays meaningful at the limits.
                let curvature = (bend - slope * (1.0 - 2.0 * h)) / (h * (1.0 - h)).powi(2);
                // Pressed against a limit, the likelihood falls off by its slope.
                let wall = if shift.abs() < 1e-9 { 3.0 * h * (1.0 - h) / slope.abs() } else { f64::MAX };
                return Self {
                    noise,
                    hurst: hurst(next),
                    error: (2.0 / curvature.max(8.0)).sqrt().min(wall),
                    scale: middle.scale * (above.scale / below.scale).powf(shift / (2.0 * STEP)),
                    deviance: middle.deviance + shift * (slope + 0.5 * bend * shift),
                };
            }
            x = next;
        }
    }
}

/// All the fits, weighted.
pub(super) struct Posterior(Vec<(f64, Rung)>);

impl Posterior {
    pub fn new(evidence: &Evidence, start: f64) -> Self {
        let exact = Rung::fit(evidence, Noise::NONE, start);
        let mut rungs = vec![exact];
        rungs.extend(ladder(evidence, exact, Noise::Height, 1.0));
        rungs.extend(ladder(evidence, exact, Noise::Position, 0.5));
        let least = rungs.iter().map(|rung| rung.deviance).fold(f64::MAX, f64::min);
        let weight = |rung: &Rung| ((least - rung.deviance) / 2.0).exp();
        let total: f64 = rungs.iter().map(weight).sum();
        Self(
            rungs
                .iter()
                .map(|rung| (weight(rung) / total, *rung))
                .filter(|(weight, _)| *weight > 0.0)
                .collect(),
        )
    }

    /// The H below which `share` of the posterior lies.
    pub fn quantile(&self, share: f64) -> f64 {
        let below =
            |h: f64, rung: &Rung| 0.5 * libm::erfc((rung.hurst - h) / rung.error / std::f64::consts::SQRT_2);
        let [mut low, mut high] = HURST;
        for _ in 0..30 {
            let middle = (low + high) / 2.0;
            let mass: f64 = self.0.iter().map(|(weight, rung)| weight * below(middle, rung)).sum();
            *(if mass < share { &mut low } else { &mut high }) = middle;
        }
        (low + high) / 2.0
    }

    /// The one fit that stands for all: the weighty one nearest to the median.
    pub fn typical(&self) -> Option<Rung> {
        let median = self.quantile(0.5);
        let fitness =
            |(weight, rung): &(f64, Rung)| weight.ln() - ((rung.hurst - median) / rung.error).powi(2) / 2.0;
        self.0.iter().max_by(|a, b| fitness(a).total_cmp(&fitness(b))).map(|(_, rung)| *rung)
    }
}

/// Fits under ever more noise of one `kind`. Its variance has a prior that is even in the logarithm, and in all
/// `odds` times as likely as no noise.
fn ladder(evidence: &Evidence, exact: Rung, kind: fn(f64) -> Noise, odds: f64) -> Vec<Rung> {
    const LOGS: [f64; 2] = [-7.0, 2.0];
    const STRIDE: f64 = 1.0;
    /// A rung whose deviance is this far above the least has no weight.
    const HOPELESS: f64 = 12.0;
    /// A rung whose deviance is this far above the least is on a steep side of the peak.
    const STEEP: f64 = 4.0;
    let fit = |log: f64, near_by: &Rung| (log, Rung::fit(evidence, kind(log.exp()), near_by.hurst));
    let mut rungs = vec![fit(LOGS[0], &exact)];
    let least =
        |rungs: &[(f64, Rung)]| rungs.iter().map(|(_, rung)| rung.deviance).fold(exact.deviance, f64::min);
    while let Some(&(log, last)) =
        rungs.last().filter(|(log, last)| *log < LOGS[1] && last.deviance < least(&rungs) + HOPELESS)
    {
        rungs.push(fit(log + STRIDE, &last));
    }
    // Many points make the peak narrower than the ladder's stride.
    for _ in 0..4 {
        let best = least(&rungs);
        let Some(k) = rungs.iter().position(|(_, rung)| rung.deviance == best) else { break };
        let sides: Vec<usize> =
            [k.wrapping_sub(1), k + 1].into_iter().filter(|&side| side < rungs.len()).collect();
        // If either side is steep, the peak may lie on the other, between two rungs that tie.
        if sides.iter().all(|&side| rungs[side].1.deviance < best + STEEP) {
            break;
        }
        let (log, peak) = rungs[k];
        // The upper side first, so that the lower keeps its index.
        for &side in sides.iter().rev() {
            let half = fit((log + rungs[side].0) / 2.0, &peak);
            rungs.insert(k.max(side), half);
        }
    }
    // Each rung's prior is the share of the ladder that it stands for.
    let weighted = |k: usize| {
        let width = (rungs.get(k + 1).map_or(rungs[k].0 + STRIDE, |next| next.0)
            - rungs[k.saturating_sub(1)].0)
            / 2.0;
        Rung { deviance: rungs[k].1.deviance - 2.0 * (odds * width / (LOGS[1] - LOGS[0])).ln(), ..rungs[k].1 }
    };
    (0..rungs.len()).map(weighted).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_jittered_variogram_matches_a_simulation_and_its_closed_form() {
        let mut normal = crate::analysis::exact::normals(4);
        for r in [0.0, 1.0, 4.9, 5.1, 30.0] {
            assert!((jittered(1.0, r, 0.25) / (r * r + 1.0) - 1.0).abs() < 1e-9, "{r}");
            let mut draw = |_| (r + normal() * 0.5f64.sqrt()).hypot(normal() * 0.5f64.sqrt()).powf(0.6);
            let simulated = (0..100_000).map(&mut draw).sum::<f64>() / 1e5;
            assert!((jittered(0.3, r, 0.25) / simulated - 1.0).abs() < 3e-3, "{r}");
        }
    }
}
