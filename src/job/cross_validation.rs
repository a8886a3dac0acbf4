//! Scoring each method on data that are hidden from it.

use super::surface::Method;
use super::task::{Results, Task};
use crate::analysis::holdout::{Folds, Tally};
use crate::geo::{Raster, Samples};
use crate::{Error, Result, surface};
use serde_json::{Map, json};

const METHODS: [Method; 3] = [Method::Gibbs, Method::Spline, Method::Kriging];
/// The terrains behind each fold, unless the user says.
const FOLD_ENSEMBLE: usize = 20;

/// Rebuilds the ground from the data that are `kept`: the estimate, and its standard error if the method has one.
fn rebuild(
    Task { job, context, grid, options, .. }: Task,
    method: Method,
    kept: &Samples,
) -> Result<(Raster, Option<Raster>)> {
    let with = |method| options.clone().method(method).fill_collar(true);
    match method {
        Method::Gibbs => {
            let count = job.samples.unwrap_or(FOLD_ENSEMBLE);
            let found = surface::ensemble(context, kept, grid, &with(surface::Method::Gibbs), count)?;
            Ok((found.mean, Some(found.std)))
        }
        Method::Kriging => {
            job.kriging.run(context, kept, grid, job.surface.sigma, true).map(|(mean, std, _)| (mean, std))
        }
        _ => Ok((surface::build(context, kept, grid, &with(surface::Method::Spline))?, None)),
    }
}

/// Adds each method's scores to `results`. A method that cannot take the data is left out.
pub(super) fn run(task: Task, results: &mut Results) -> Result<()> {
    let folds = Folds::new(task.samples, task.grid, task.job.surface.sigma(), task.job.surface.seed)?;
    let mut tallies = METHODS.map(|_| Ok(Tally::default()));
    for (mut kept, hidden) in
        (0..folds.count()).map(|fold| folds.split(fold)).filter(|(_, hidden)| !hidden.is_empty())
    {
        kept.screening = Some(surface::screen(&kept, task.grid, task.options).into());
        for (method, outcome) in METHODS.into_iter().zip(&mut tallies) {
            let Ok(tally) = outcome else { continue };
            match rebuild(task, method, &kept) {
                Ok((estimate, error)) => tally.add(&hidden, &estimate, error.as_ref()),
                Err(error) => *outcome = Err(error),
            }
            task.context.check()?;
        }
    }
    let (all, mut failure) = (&mut results.outcome.scores, None);
    for (method, outcome) in METHODS.into_iter().zip(tallies) {
        match outcome.map(|tally| tally.scores()) {
            Ok(scores) if scores.held_out > 0 => all.push((method, scores)),
            Ok(_) => log::warn!("{method} is left out: it estimated none of the hidden data"),
            Err(error) => {
                log::warn!("{method} is left out: {error}");
                failure.get_or_insert(error);
            }
        }
    }
    if all.is_empty() {
        return Err(failure.unwrap_or_else(|| {
            Error::new("none of the hidden data lie on the grid").help("widen --bounds")
        }));
    }
    let report: Map<_, _> = all.iter().map(|(method, scores)| (method.to_string(), json!(scores))).collect();
    results.extras.insert("cross_validation".into(), report.into());
    Ok(())
}
