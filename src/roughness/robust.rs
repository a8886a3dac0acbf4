//! Statistics that a few wild values cannot move.

use crate::tuning::variogram::OUTLIER;

/// The value that has this `share` of `values` under it, or 0 if there are none.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    let k = ((values.len() as f64 * share) as usize).min(last);
    *values.select_nth_unstable_by(k, f64::total_cmp).1
}

/// The size past which one of these `sizes` is an outlier. Those of 0 come from level water, and do not count.
pub(super) fn outlier_bound(sizes: impl Iterator<Item = f64>) -> f64 {
    OUTLIER * quantile(sizes.filter(|size| *size > 0.0), 0.9)
}

/// Multiplies `size` so that it stays under `bound`, and all but leaves it alone if it is half of that or less.
pub(super) fn trust(size: f64, bound: f64) -> f64 {
    if size > 0.0 { (1.0 + (size / bound).powi(4)).sqrt().sqrt().recip() } else { 1.0 }
}
