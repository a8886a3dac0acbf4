//! `terrain --cross-validate`.

use super::console::{print, rounded};
use crate::analysis::holdout::{Folds, Tally};
use crate::geo::{Grid, Raster, Samples};
use crate::{Error, Result};
use serde_json::{Map, Value, json};

/// Rebuilds the ground from some of the data: the estimate, and its standard error if the method has one.
pub(super) type Rebuild<'a> = &'a dyn Fn(&Samples) -> Result<(Raster, Option<Raster>)>;

/// Prints how each of `methods` does on hidden data, and returns the same for the report.
///
/// `sigma` is the standard error of the data that state none. A method that cannot take the data is left out.
pub(super) fn run(
    samples: &Samples,
    grid: &Grid,
    sigma: f64,
    seed: u64,
    methods: &[(&str, Rebuild)],
) -> Result<Value> {
    let folds = Folds::new(samples, grid, sigma, seed)?;
    let mut tallies: Vec<Result<Tally>> = methods.iter().map(|_| Ok(Tally::default())).collect();
    for fold in 0..folds.count() {
        let (kept, hidden) = folds.split(fold);
        if hidden.is_empty() {
            continue;
        }
        for ((_, rebuild), outcome) in methods.iter().zip(&mut tallies) {
            let Ok(tally) = outcome else { continue };
            match rebuild(&kept) {
                Ok((estimate, error)) => tally.add(&hidden, &estimate, error.as_ref()),
                Err(error) => *outcome = Err(error),
            }
        }
    }
    present(methods, tallies)
}

/// Prints a row for each method that estimated anything, and returns the same as JSON.
fn present(methods: &[(&str, Rebuild)], tallies: Vec<Result<Tally>>) -> Result<Value> {
    let (mut report, mut failure) = (Map::new(), None);
    let row = |[method, cells @ ..]: [&str; 6]| {
        format!("{method:<8}{}", cells.map(|cell| format!("{cell:>12}")).concat())
    };
    let mut lines = vec![row(["method", "held out", "RMSE", "MAE", "bias", "coverage"])];
    for ((name, _), outcome) in methods.iter().zip(tallies) {
        match outcome.map(|tally| tally.scores()) {
            Ok(scores) if scores.held_out > 0 => {
                let [rmse, mean, bias] = [scores.rmse, scores.mean_absolute_error, scores.bias].map(rounded);
                let coverage = scores.coverage.map_or("-".into(), |share| format!("{:.0}%", 100.0 * share));
                lines.push(row([name, &scores.held_out.to_string(), &rmse, &mean, &bias, &coverage]));
                report.insert((*name).into(), json!(scores));
            }
            Ok(_) => log::warn!("{name} is left out: it estimated none of the hidden data"),
            Err(error) => {
                log::warn!("{name} is left out: {error}");
                failure.get_or_insert(error);
            }
        }
    }
    if report.is_empty() {
        return Err(failure.unwrap_or_else(|| {
            Error::new("none of the hidden data lie on the grid").help("widen --bounds")
        }));
    }
    lines.push("coverage is the share within 1.645 stated standard errors: ideally 90%".into());
    print(lines.join("\n")).map(|()| report.into())
}
