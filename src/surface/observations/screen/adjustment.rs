//! Crossover adjustment: each track's bias, and the error that still drifts along it.

use super::tracks::Crossover;
use crate::roughness::quantile;
use crate::tuning::screening::{BAD_TRACK, CROSSOVER_EVIDENCE, FREEDOM};

const ROUNDS: usize = 60;

pub(super) struct Adjustment {
    pub biases: Vec<f64>,
    /// For each track, the variance of the error that its neighbouring points share, once the bias is taken off.
    pub drifts: Vec<f64>,
    /// Whether each is so far from all that it crosses that no bias can be trusted to mend it.
    pub bad: Vec<bool>,
}

/// The weight that Student's t gives a value whose square is `square` times its usual one.
fn weight(square: f64) -> f64 {
    (FREEDOM + 1.0) / (FREEDOM + square)
}

impl Adjustment {
    /// That of `count` tracks, unless they meet at their `crossovers` as well as their own unevenness allows.
    /// No track whose bias is under `least_bad` is bad.
    pub fn solve(count: usize, crossovers: &[Crossover], least_bad: f64) -> Option<Self> {
        let squares = || crossovers.iter().map(|crossover| crossover.difference.powi(2));
        let mut own: Vec<Vec<(&Crossover, usize)>> = vec![Vec::new(); count];
        for crossover in crossovers {
            (0..2).for_each(|side| own[crossover.tracks[side]].push((crossover, side)));
        }
        let disagrees = |own: &Vec<(&Crossover, usize)>| {
            let ratios = own.iter().map(|(crossover, _)| crossover.difference.powi(2) / crossover.variance);
            let typical = quantile(ratios.map(|ratio| ratio.max(0.0)), 0.49);
            typical > 1.0 + CROSSOVER_EVIDENCE / own.len() as f64
        };
        if !own.iter().any(disagrees) {
            return None;
        }

        // Expectation and maximisation, with biases and drifts that both have long tails.
        let floor = 1e-6 * squares().sum::<f64>() / crossovers.len() as f64;
        let (mut spread, mut drift) = (quantile(squares(), 0.5) + floor, quantile(squares(), 0.25) + floor);
        let (mut biases, mut doubts) = (vec![0.0; count], vec![0.0; count]);
        let left = |crossover: &Crossover, biases: &[f64]| {
            crossover.difference - biases[crossover.tracks[0]] + biases[crossover.tracks[1]]
        };
        // Those that cross the most go first, so that one track takes the blame and not all that it crosses.
        let mut order: Vec<usize> = (0..count).filter(|track| !own[*track].is_empty()).collect();
        order.sort_by_key(|track| std::cmp::Reverse(own[*track].len()));
        // Medians come first, or a track that is far out would be taken for so many bad crossovers.
        for &track in order.iter().chain(&order) {
            let others = own[track].iter().filter(|(c, _)| c.tracks[0] != c.tracks[1]);
            let votes =
                others.map(|(crossover, side)| biases[track] + left(crossover, &biases) * [1.0, -1.0][*side]);
            let [low, high] = [0.49, 0.51].map(|share| quantile(votes.clone().chain([0.0]), share));
            biases[track] = 0f64.clamp(low, high);
        }
        for _ in 0..ROUNDS {
            for &track in &order {
                let prior = weight(biases[track] * biases[track] / spread) / spread;
                let (mut sum, mut total) = (0.0, prior);
                for (crossover, side) in own[track].iter().filter(|(c, _)| c.tracks[0] != c.tracks[1]) {
                    let (left, variance) = (left(crossover, &biases), crossover.variance + 2.0 * drift);
                    let weight = weight(left * left / variance) / variance;
                    sum += weight * (biases[track] + [left, -left][*side]);
                    total += weight;
                }
                (biases[track], doubts[track]) = (sum / total, total.recip());
            }
            let second = |track: &usize| biases[*track].powi(2) + doubts[*track];
            spread = order.iter().map(second).map(|s| s * weight(s / spread)).sum::<f64>()
                / order.len() as f64
                + floor;
            let (mut sum, mut total) = (0.0, 0.0);
            for crossover in crossovers {
                let variance = crossover.variance + 2.0 * drift;
                let square = left(crossover, &biases).powi(2)
                    + crossover.tracks.iter().map(|t| doubts[*t]).sum::<f64>();
                sum += weight(square / variance) * square / variance.powi(2);
                total += variance.recip();
            }
            drift = drift * sum / total + floor;
        }

        let usual = (spread + drift).sqrt();
        let misfit = |own: &Vec<(&Crossover, usize)>| {
            let beyond =
                own.iter().map(|(crossover, _)| left(crossover, &biases).powi(2) - 4.0 * crossover.variance);
            quantile(beyond, 0.49).max(drift)
        };
        let bad = |(track, own): (usize, &Vec<_>)| {
            own.len() > 1 && biases[track].abs() > (BAD_TRACK * usual).max(least_bad)
        };
        log::debug!(
            "{} crossovers: biases {:.3}, drift {:.3}",
            crossovers.len(),
            spread.sqrt(),
            drift.sqrt()
        );
        let drifts =
            own.iter().map(|own| if own.is_empty() { spread + drift } else { misfit(own) }).collect();
        Some(Self { drifts, bad: own.iter().enumerate().map(bad).collect(), biases })
    }
}
