//! The only way from the data's heights to the solver's, and back.

use super::limits::Limits;
use super::trend::Trend;
use crate::surface::lattice::{Datum, Level, Pin};
use rayon::prelude::*;

/// The solver's heights on some window, row by row. A plain `Vec<f32>` of heights is in the data's unit.
pub(crate) struct NormalisedHeights(pub Vec<f32>);

/// Heights are stretched away from the limits, and then lose the trend.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Normalisation {
    pub limits: Limits,
    pub trend: Trend,
}

impl Normalisation {
    /// For `data` on `level` that span `relief`, and heights within `bounds`. If `sloping`, the trend may slope.
    pub fn fit(data: &[Datum], level: &Level, relief: f64, bounds: [Option<f64>; 2], sloping: bool) -> Self {
        let limits = Limits::new(bounds, relief);
        let point =
            |datum: &Datum| [datum.position()[0], datum.position()[1], limits.stretch(datum.height).into()];
        let mut trend = Trend::fit(data.iter().map(point), level.cell, relief);
        if data.is_empty() {
            trend.lift(bounds);
        }
        if !sloping {
            trend.slope = [0.0; 2];
        }
        Self { limits, trend }
    }

    /// `datum` for the solver. A spring's stiffness is `temperature`, in the data's unit squared, over its variance.
    pub fn pin(&self, datum: &Datum, temperature: f64) -> Pin {
        let height = self.trend.remove(datum.position(), self.limits.stretch(datum.height));
        let stiffness = match datum.is_hard() {
            true => datum.stiffness,
            false => (f64::from(datum.stiffness) * temperature).clamp(1e-12, 1e6) as f32,
        };
        Pin::new(datum.node, datum.offset, height, stiffness)
    }

    /// The hard ones of `data`, for the solver.
    pub fn hard_pins(&self, data: &[Datum]) -> Vec<Pin> {
        let hard: Vec<Datum> = data.iter().filter(|datum| datum.is_hard()).copied().collect();
        hard.par_iter().with_min_len(1 << 12).map(|datum| self.pin(datum, 0.0)).collect()
    }

    /// Turns the solver's `values` on `window` into heights.
    pub fn restore(&self, values: &mut [f32], window: &Level) {
        self.trend.restore(values, window);
        if self.limits.any() {
            values.par_iter_mut().for_each(|height| *height = self.limits.squeeze(*height));
        }
    }
}
