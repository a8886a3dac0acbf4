//! The data as the solver takes them: finite, distinct, and in the model's isotropic space.

use crate::{Error, Result};
use glam::DVec3;
use rayon::prelude::*;

/// One measurement.
#[derive(Debug, Clone, Copy)]
pub(super) struct Datum {
    pub at: DVec3,
    pub value: f64,
    /// The variance of the measurement's error. 0: exact.
    pub variance: f64,
}

/// Sorts `data`, and merges those at one place, which would make the equations singular.
pub(super) fn distinct(mut data: Vec<Datum>) -> Result<Vec<Datum>> {
    if let Some(bad) = data.iter().find(|d| !(d.at.is_finite() && d.value.is_finite())) {
        return Err(Error::new(format!("cannot krige the value {} or its position", bad.value))
            .help("positions and values must be finite"));
    }
    if data.is_empty() {
        return Err(Error::new("Kriging needs at least one point").help("give it some data"));
    }
    let key = |d: &Datum| [d.at.x, d.at.y, d.at.z, d.value, d.variance];
    data.par_sort_unstable_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
    Ok(data.chunk_by(|a, b| a.at == b.at).map(merge).collect())
}

/// The mean of the exact data, or if there are none, the mean weighted by precision.
fn merge(same: &[Datum]) -> Datum {
    let first = same[0];
    let exact = same.iter().any(|d| d.variance == 0.0);
    let weight = |d: &Datum| if exact { f64::from(d.variance == 0.0) } else { 1.0 / d.variance };
    let total: f64 = same.iter().map(weight).sum();
    let shift = same.iter().map(|d| weight(d) * (d.value - first.value)).sum::<f64>() / total;
    Datum { at: first.at, value: first.value + shift, variance: if exact { 0.0 } else { 1.0 / total } }
}
