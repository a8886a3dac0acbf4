//! The fractal's law, var(z(p) - z(q)) = σ² |p - q|^2H, and its measurement from the data.

use super::Options;
use super::sites::Sites;
use super::stencil::{Search, Stencil};
use crate::geo::shaping::Region;
use crate::roughness::minimise;
use rayon::prelude::*;
use std::ops::Range;

/// The H of a fractal with too few data to measure.
const USUAL_HURST: f64 = 0.8;
/// The range of a measured H.
const HURST: [f64; 2] = [0.05, 0.95];
/// The most data that are predicted.
const TARGETS: usize = 3000;

#[derive(Debug, Clone, Copy)]
pub(super) struct Law {
    pub hurst: f64,
    pub sigma: f64,
    /// The distance over which regions of every dimension bend as much. Without one they share `sigma`.
    pivot: Option<f64>,
}

/// The sizes of a job.
pub(super) struct Scales {
    /// About how far apart the data are.
    pub spacing: f64,
    pub side: f64,
    /// With no relief to go by, heights differ by this over `side`.
    pub free_relief: f64,
}

impl Law {
    /// Takes what `options` leave open from the `data` among `sites`, which are in a random order.
    ///
    /// Each is predicted from those before it, on its own side of every tear: a cliff is not roughness.
    pub fn measure(sites: &Sites, data: Range<usize>, options: &Options, scales: Scales) -> Self {
        let Scales { spacing, side, free_relief } = scales;
        let known = |k: usize| data.contains(&k) && !sites.all[k].z.is_nan();
        let search = Search::new(sites, data.end);
        // As many from each doubling of their number, so that each scale has its say.
        let share = |n: usize| 16f64.powf(n as f64 / TARGETS as f64 - 1.0);
        let mut targets: Vec<usize> =
            (0..TARGETS).map(|n| data.start + (data.len() as f64 * share(n)) as usize).collect();
        targets.dedup();
        targets.retain(|k| known(*k));
        let near =
            |&k: &usize| (k, search.near(sites, k, &[], false, |j| (j as usize) < k && known(j as usize)));
        let targets: Vec<_> = targets.iter().map(near).filter(|(_, near)| near.len() >= 4).collect();

        // σ², and the deviance with it.
        let fit = |hurst: f64| {
            let terms = targets.par_iter().map(|(k, near)| {
                let [mean, variance] = Stencil::new(sites, *k, near.clone(), hurst).on_any_slope(sites);
                [(sites.all[*k].z - mean).powi(2) / variance, variance.ln()]
            });
            let mut terms: Vec<[f64; 2]> = terms.collect();
            terms.retain(|term| term.iter().all(|v| v.is_finite()));
            let [scale, logs] =
                [0, 1].map(|k| terms.iter().map(|term| term[k]).sum::<f64>() / terms.len().max(1) as f64);
            [scale, terms.len() as f64 * (scale.ln() + logs)]
        };
        let clamp = |hurst: f64| hurst.clamp(HURST[0], HURST[1]);
        // A few points can hardly tell H from 1, where σ grows without bound.
        let surprise = |h: f64| ((h - USUAL_HURST) / 0.1).powi(2) + 1e3 * (h - clamp(h)).abs();
        let hurst = match options.dimension {
            Some(dimension) => 3.0 - dimension,
            None if targets.len() < 16 => USUAL_HURST,
            None => clamp(minimise([0.7], 0.15, 0.05, |[h]| fit(clamp(h))[1] + surprise(h))[0]),
        };
        let measured = || {
            if targets.len() >= 4 {
                return fit(hurst)[0].sqrt();
            }
            let heights = || sites.all[data.clone()].iter().map(|site| site.z).filter(|z| !z.is_nan());
            let relief = heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min);
            (if heights().count() > 1 { relief / 2.0 } else { free_relief }) / side.powf(hurst)
        };
        Self {
            hurst,
            sigma: options.sigma.unwrap_or_else(measured),
            pivot: options.sigma.is_none().then_some(spacing),
        }
    }

    /// The law in `region`, which may have its own dimension.
    pub fn within(self, region: Region) -> Self {
        let Some(hurst) = region.dimension.map(|dimension| 3.0 - dimension) else { return self };
        let bend = |hurst: f64, lag: f64| (4.0 - 4f64.powf(hurst)).sqrt() * lag.powf(hurst);
        Self {
            hurst,
            sigma: self.sigma * self.pivot.map_or(1.0, |lag| bend(self.hurst, lag) / bend(hurst, lag)),
            ..self
        }
    }

    /// The variance of the difference in height over `distance`.
    pub fn variance(self, distance: f64) -> f64 {
        (self.sigma * distance.powf(self.hurst)).powi(2)
    }
}
