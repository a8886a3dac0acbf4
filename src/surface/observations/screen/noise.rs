//! The nugget: the part of the heights that differs even between two shots at one place.

use super::vicinity::Vicinity;
use crate::geo::screening::Verdict;
use crate::roughness::{Anisotropy, Cloud, Neighbourhoods, Prediction, Structure, minimise};
use crate::tuning::screening::*;

const NEIGHBOURS: usize = 8;
/// The points that are predicted: so many from all over, and so many of those that have the closest neighbour.
const SAMPLE: [usize; 2] = [500, 250];

/// Minus twice the log-likelihood of `predictions` under Student's t, at the likeliest scale; and that scale.
fn deviance(predictions: &[Prediction]) -> (f64, f64) {
    let squares: Vec<f64> = predictions.iter().map(|prediction| prediction.surprise().powi(2)).collect();
    let mean = |term: &dyn Fn(f64) -> f64| {
        squares.iter().map(|square| term(*square)).sum::<f64>() / squares.len() as f64
    };
    let start = mean(&|square| square.sqrt()).powi(2).max(1e-200);
    let scale = (0..12).fold(start, |scale, _| {
        // The update of expectation and maximisation, lengthened, since it would creep.
        let weighted = mean(&|square| square * (FREEDOM + 1.0) / (FREEDOM * scale + square));
        (scale * weighted.powi(2)).max(1e-200)
    });
    let term = |(prediction, square): (&Prediction, &f64)| {
        (prediction.variance * scale).ln() + (FREEDOM + 1.0) * (square / (FREEDOM * scale)).ln_1p()
    };
    (predictions.iter().zip(&squares).map(term).sum(), scale)
}

/// Adds to each of `verdicts` the noise that the points of `cloud` show.
///
/// Shots that were repeated may disagree while all the others are sound, so the others are heard again on their own.
pub(super) fn add(cloud: &Cloud, vicinities: &[Vicinity], verdicts: &mut [Verdict]) {
    let usable = |k: u32| verdicts[k as usize].fault.is_none() && !verdicts[k as usize].on_step;
    let closeness = |k: u32| {
        Some(&vicinities[k as usize]).filter(|own| own.reach > 0.0).map_or(f32::MAX, |own| own.nearest)
    };
    let is_repeated = |vicinity: &Vicinity| vicinity.nearest < REPEATED * vicinity.reach;
    let Some(all) = find(cloud, &usable, closeness, NOISE_EVIDENCE[0]) else { return };
    let repeated = vicinities.iter().filter(|vicinity| is_repeated(vicinity)).count();
    let single = match repeated == 0 || 4 * repeated > 3 * vicinities.len() {
        true => Some(all),
        false => {
            find(cloud, &|k| usable(k) && !is_repeated(&vicinities[k as usize]), closeness, NOISE_EVIDENCE[1])
        }
    };
    for (verdict, vicinity) in verdicts.iter_mut().zip(vicinities) {
        let single = single.unwrap_or(0.0);
        verdict.variance += if is_repeated(vicinity) { all.max(single) } else { single }.powi(2) as f32;
    }
}

/// The decimal step, under 1, that all `heights` are written to, or 0.
fn last_digit(heights: impl Iterator<Item = f64> + Clone) -> f64 {
    let fits = |step: &f64| heights.clone().all(|z| (z / step - (z / step).round()).abs() < 1e-3);
    [0.1, 0.01, 1e-3, 1e-4].into_iter().find(fits).unwrap_or(0.0)
}

/// The standard error of the points of `cloud` that are `usable`, if that lowers the deviance by `evidence`. `closeness` is the distance from a
/// point to its nearest neighbour.
fn find(
    cloud: &Cloud,
    usable: &(dyn Fn(u32) -> bool + Sync),
    closeness: impl Fn(u32) -> f32,
    evidence: f64,
) -> Option<f64> {
    let mut all: Vec<u32> = (0..cloud.points.len() as u32).filter(|k| usable(*k)).collect();
    let mut targets: Vec<u32> = all.iter().copied().step_by((all.len() / SAMPLE[0]) | 1).collect();
    if all.len() > targets.len() + SAMPLE[1] {
        all.select_nth_unstable_by(SAMPLE[1], |a, b| closeness(*a).total_cmp(&closeness(*b)));
        targets.extend(&all[..SAMPLE[1]]);
        targets.sort_unstable();
        targets.dedup();
    }
    // A row that was copied is no second shot, and level water has been made level.
    let differs = |k: u32, at: u32| usable(k) && cloud.points[k as usize] != cloud.points[at as usize];
    let near =
        |targets: &[u32]| Neighbourhoods::among(cloud, NEIGHBOURS, targets, Anisotropy::default(), differs);
    let (first, typical) = (near(&targets), Structure::power(TYPICAL_HURST));
    let missed = first.targets.iter().zip(first.predict(&typical, TYPICAL_NUGGET));
    let near = near(&missed.filter(|(_, p)| p.residual != 0.0).map(|(k, _)| *k).collect::<Vec<_>>());
    if near.count() < FEWEST_POINTS {
        return None;
    }

    let ground = |smoothness: f64| Structure::matern(smoothness.exp().clamp(ROUGHEST, 2.5), NOISE_RANGE);
    let cost = |smoothness, nugget| deviance(&near.predict(&ground(smoothness), nugget)).0;
    let [exact] = minimise([0.0], 0.4, 0.5, |[smoothness]| cost(smoothness, 0.0));
    let bound = cost(exact, 0.0) - evidence;
    let ladder = (-6..=1).map(|power| f64::from(2 * power)).map(|log| (cost(exact.max(0.0), log.exp()), log));
    let (first, start) = ladder.min_by(|a, b| a.0.total_cmp(&b.0))?;
    if exact >= 0.0 && first > bound + evidence - 1.0 {
        return None;
    }
    let [smoothness, log] = minimise([exact.max(0.0), start], 0.4, 0.5, |[a, b]| cost(a, b.min(8.0).exp()));
    let (structure, nugget) = (ground(smoothness), log.min(8.0).exp());
    let noisy = near.predict(&structure, nugget);
    let (least, scale) = deviance(&noisy);
    let telling = noisy.iter().filter(|prediction| prediction.variance < 4.0 * nugget).count();
    // Heights that are true to their last digit are clean.
    let sigma = (nugget * scale).sqrt() * T_TO_SIGMA;
    let digit = last_digit(targets.iter().map(|k| cloud.points[*k as usize][2]));
    (least < bound && telling >= FEWEST_TELLING && sigma > digit / 2.0).then_some(sigma)
}
