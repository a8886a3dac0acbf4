//! Points that their neighbours contradict and that none supports. A crest, a toe or a summit has support.

use super::vicinity::Vicinity;
use crate::geo::screening::{Fault, Verdict};
use crate::roughness::{Anisotropy, Cloud, Neighbourhoods, Prediction, Structure, quantile};
use crate::tuning::screening::*;

const NEIGHBOURS: usize = 12;
/// The points that show how well the survey predicts itself.
const SAMPLE: usize = 1500;

/// Marks the blunders of `cloud` if it may `reject` them, and gives slack to the other points that stand out.
pub(super) fn judge(cloud: &Cloud, vicinities: &[Vicinity], reject: bool, verdicts: &mut [Verdict]) {
    let stands_out = |k: u32| {
        let Vicinity { miss, scatter, support, nearest, reach, .. } = vicinities[k as usize];
        miss.abs() > LOCAL_MISS * scatter && support < SUPPORT && nearest < LONELY * reach
    };
    let all = 0..cloud.points.len() as u32;
    let suspects: Vec<u32> = all.clone().filter(|k| stands_out(*k)).collect();
    if suspects.is_empty() || all.len() < FEWEST_POINTS {
        return;
    }
    let predict = |targets: &[u32]| {
        let near =
            Neighbourhoods::among(cloud, NEIGHBOURS, targets, Anisotropy::default(), |k, _| !stands_out(k));
        let predictions = near.predict(&Structure::power(TYPICAL_HURST), TYPICAL_NUGGET);
        near.targets.into_iter().zip(predictions)
    };
    let sample: Vec<u32> =
        all.clone().step_by((all.len() / SAMPLE) | 1).filter(|k| !stands_out(*k)).collect();
    // Level water says nothing of how far the land may stand out, and a sketch that is all level has no blunders.
    let usual =
        predict(&sample).map(|(_, prediction)| prediction.surprise()).filter(|surprise| *surprise > 0.0);
    let usual = Some(quantile(usual, 0.95)).filter(|usual| *usual > 0.0).unwrap_or(f64::MAX);
    for (k, prediction @ Prediction { residual, .. }) in predict(&suspects) {
        let verdict = &mut verdicts[k as usize];
        if reject && prediction.surprise() / usual > BLUNDER {
            verdict.fault = Some(Fault::Blunder);
        } else if prediction.surprise() / usual > DOUBTFUL {
            verdict.slack = (residual * residual) as f32;
        }
    }
}
