//! The observations stage of every method: rounded heights are smoothed, points are screened, and the user is told.

use super::settings::Job;
use crate::geo::provenance::listed;
use crate::geo::screening::Fault;
use crate::geo::{Grid, Samples, quantised};
use crate::surface::{self, Options, Support};
use crate::text::rounded;
use std::collections::BTreeMap;

impl Job {
    pub(super) fn observe(&self, samples: &mut Samples, grid: &Grid, options: &Options) {
        self.smooth_terraces(samples, grid);
        self.warn_of_idle_flags(samples, grid);
        samples.screening = Some(rayon::scope(|_| surface::screen(samples, grid, options)).into());
        warn_of_faults(samples);
    }

    /// Takes the terraces out of rasters of rounded heights, as far as their cells may move.
    fn smooth_terraces(&self, samples: &mut Samples, grid: &Grid) {
        // A uniform error reaches the root of 3 times its standard deviation.
        let are_means = self.surface.support == Some(Support::Area);
        let most = self.surface.sigma.map(|sigma| sigma * 3f64.sqrt()).or(are_means.then_some(f64::MAX));
        let mut least_step = if samples.sheets.is_empty() { f64::MAX } else { 0.0 };
        for (raster, name) in samples.rasters.iter_mut().zip(&samples.provenance.rasters) {
            let is_refined = raster.grid.cell()[0] > 1.5 * grid.cell()[0];
            let step = (most.is_some() || is_refined).then(|| quantised::step(raster)).flatten();
            least_step = least_step.min(step.unwrap_or(0.0));
            match (step, most) {
                (Some(step), Some(most)) if most > 0.0 => quantised::smooth(raster, step, most),
                (Some(step), None) => log::warn!(
                    "{}: its heights are rounded to steps of {}, which show as terraces; --sigma {} smooths them away",
                    name.display(),
                    rounded(step),
                    rounded(0.29 * step)
                ),
                _ => {}
            }
        }
        samples.rounding = if samples.rasters.is_empty() { 0.0 } else { least_step / 2.0 };
        if are_means && !samples.rasters.is_empty() && self.surface.sigma() > samples.rounding {
            log::warn!("--support area cannot hold the means of cells that --sigma lets move");
        }
    }
}

fn warn_of_faults(samples: &Samples) {
    let mut found: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (k, point) in samples.points.iter().enumerate() {
        let Some(fault) = samples.verdict(k).fault else { continue };
        let (name, line) = samples.provenance.of_point(k);
        found.entry((name, fault)).or_default().push((*point, line));
    }
    for ((name, fault), points) in found {
        let why = match fault {
            Fault::Blunder => "whose height the ground round it contradicts",
            Fault::Track => "on a track that those which it crosses contradict",
        };
        let (name, points) = (name.display(), listed(&points));
        log::warn!("{name}: left out {points}, {why}; --residuals lists all, and --outliers keep keeps them");
    }
}
