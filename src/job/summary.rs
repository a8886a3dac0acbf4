//! What every run ends by saying: the grid, the range of heights, and the noise found.

use super::residual::Seen;
use super::settings::Job;
use crate::geo::{Crs, Grid, Samples, unit_name};
use crate::text::rounded;

/// The standard error that screening has found in the points that have one: its root mean square, and their count.
pub(super) fn noise(samples: &Samples) -> (f64, usize) {
    let verdicts = samples.screening.iter().flat_map(|screening| &screening.verdicts);
    let noisy = verdicts.filter(|verdict| verdict.fault.is_none() && verdict.variance > 0.0);
    let (sum, count) =
        noisy.fold((0.0, 0), |(sum, count), verdict| (sum + f64::from(verdict.variance), count + 1));
    ((sum / count.max(1) as f64).sqrt(), count)
}

fn describe(grid: &Grid) -> String {
    let pair = |sides: [f64; 2]| match sides.map(rounded) {
        [across, down] if across == down => across,
        [across, down] => format!("{across} x {down}"),
    };
    let apart = match grid.crs() {
        None => format!("{} apart in the data's unit", pair(grid.cell())),
        Some(crs) if crs.is_geographic() => {
            format!("{} degrees ({} m) apart, in {crs}", pair(grid.cell()), pair(grid.spacing()))
        }
        Some(crs) => format!("{} {} apart, in {crs}", pair(grid.cell()), unit_name(crs.metres_in_unit())),
    };
    format!("{} x {} samples, {apart}", grid.width(), grid.height())
}

/// `range`, with enough digits to show a thousandth of it.
fn span([low, high]: [f64; 2]) -> String {
    let decimals = (3.0 - (high - low).max(1e-3).log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{low:.decimals$} to {high:.decimals$}")
}

pub(super) fn tell(job: &Job, samples: &Samples, grid: &Grid, seen: &Seen) {
    let unit = grid
        .crs()
        .map(Crs::metres_per_height)
        .map(|metres| format!(" {}", unit_name(metres)))
        .unwrap_or_default();
    let made = seen.range.map(|range| range.map(f64::from));
    if let Some((made, given @ [low, high])) = made.zip(samples.range()).filter(|_| samples.sheets.is_empty())
        && high > low
        && (low - made[0]).max(made[1] - high) > (high - low) / 2.0
    {
        log::warn!(
            "the terrain spans {}{unit}, far outside its data's {}; --tension, --min and --max hold it in, and \
             --mask-distance leaves out what is far from the data",
            span(made),
            span(given)
        );
    }
    let part = if seen.cells < grid.cells() { " in the part that this run made" } else { "" };
    let heights = made.map(|range| format!("; heights {}{unit}{part}", span(range))).unwrap_or_default();
    log::info!("{}{heights}", describe(grid));
    if job.inputs.is_empty() && samples.scattered().next().is_none() {
        return;
    }
    let noise = match (noise(samples), job.surface.sigma) {
        (_, Some(sigma)) => format!("{}{unit}, as given", rounded(sigma)),
        ((_, 0), None) if samples.sigmas.is_empty() => "none found, so the data are exact".into(),
        ((_, 0), None) => "as each point states".into(),
        ((sigma, count), None) => {
            format!("{}{unit}, found in {count} of {} points", rounded(sigma), samples.points.len())
        }
    };
    let rejected =
        Some(samples.rejected()).filter(|count| *count > 0).map(|count| format!("; {count} left out"));
    log::info!("noise: {noise}{}", rejected.unwrap_or_default());
}
