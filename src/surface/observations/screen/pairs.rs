//! Close pairs of points whose slope the ground round them does not share. A plate would carry it far into the gaps.

use super::vicinity::Vicinity;
use crate::geo::screening::Verdict;
use crate::tuning::screening::{CLOSE, EXPLAINED, TILT};

/// Gives slack to both points of each such pair. `errors` gives a point's variance so far. If `unresolved` says that
/// the grid cannot hold both heights, they are taken for two shots at one place, which differ by their errors.
pub(super) fn loosen(
    vicinities: &[Vicinity],
    errors: impl Fn(usize) -> f32,
    unresolved: impl Fn([usize; 2], f32) -> bool,
    verdicts: &mut [Verdict],
) {
    let pairs = vicinities
        .iter()
        .enumerate()
        .flat_map(|(k, own)| (0..2).filter_map(move |n| Some((k, own, n > 0, own.partners[n]?))));
    for (k, &Vicinity { scatter, reach, .. }, apart, (other, distance, rise)) in pairs {
        if distance >= CLOSE * reach {
            continue;
        }
        // A plate forgets the tilt of two points with the logarithm of the distance.
        let (pair, farther) = ([k, other as usize], (reach / distance).min(1e9));
        let swing = rise.abs() * farther / (1.0 + farther.ln());
        let explained = rise * rise <= EXPLAINED.powi(2) * (errors(pair[0]) + errors(pair[1]));
        if swing <= TILT * scatter || explained || pair.iter().any(|k| verdicts[*k].fault.is_some()) {
            continue;
        }
        for own in pair {
            let verdict = &mut verdicts[own];
            if !verdict.on_step && unresolved(pair, distance) {
                verdict.variance = verdict.variance.max(rise * rise / 2.0);
            } else if apart {
                verdict.slack = verdict.slack.max(rise * rise / 2.0);
            }
        }
    }
}
