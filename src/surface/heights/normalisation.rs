//! The only way from the data's heights to the solver's, and back.

use super::limits::Limits;
use super::trend::Trend;
use crate::hash;
use crate::surface::lattice::{Datum, Level, Pin};
use rayon::prelude::*;

/// The solver's heights on some window, row by row. A plain `Vec<f32>` of heights is in the data's unit.
pub(crate) struct NormalisedHeights(pub Vec<f32>);

/// Heights are stretched away from the limits, and then lose the trend.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Normalisation {
    pub limits: Limits,
    pub trend: Trend,
    /// The energy's temperature, in the data's unit squared. A spring's stiffness is this over its datum's variance.
    /// Plans of format 1 have none, and no springs below the base.
    pub temperature: Option<f64>,
}

impl Normalisation {
    /// For `data` on `level` that span `relief`, and heights within `bounds`. If `sloping`, the trend may slope.
    pub fn fit(
        data: &[Datum],
        level: &Level,
        [relief, temperature]: [f64; 2],
        bounds: [Option<f64>; 2],
        sloping: bool,
    ) -> Self {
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
        Self { limits, trend, temperature: Some(temperature) }
    }

    /// `data` for the solver.
    pub fn pins(&self, data: &[Datum]) -> Vec<Pin> {
        let pin = |datum: &Datum| {
            let height = self.trend.remove(datum.position(), self.limits.stretch(datum.height));
            let stiffness = match datum.is_hard() {
                true => datum.stiffness,
                false => {
                    (f64::from(datum.stiffness) * self.temperature.unwrap_or(0.0)).clamp(1e-12, 1e6) as f32
                }
            };
            Pin::new(datum.node, datum.offset, height, stiffness)
        };
        data.par_iter().with_min_len(1 << 12).map(pin).collect()
    }

    /// Gives each spring of `pins` a random error as large as its datum's own. Without it, the terrains of an ensemble
    /// would agree too well there.
    pub fn perturb(&self, pins: &mut [Pin], key: u32) {
        let temperature = self.temperature.unwrap_or(0.0) / (self.trend.unit * self.trend.unit);
        pins.par_iter_mut().with_min_len(1 << 12).filter(|pin| !pin.is_hard()).for_each(|pin| {
            let node = hash::chain(hash::chain(!key, pin.node[0] as u32), pin.node[1] as u32);
            let [u, v] = [0, 1].map(|n| (f64::from(hash::chain(node, n)) + 0.5) / 2f64.powi(32));
            let variance = temperature / f64::from(pin.stiffness);
            pin.height +=
                ((-2.0 * libm::log(u) * variance).sqrt() * libm::cos(std::f64::consts::TAU * v)) as f32;
        });
    }

    /// Turns the solver's `values` on `window` into heights.
    pub fn restore(&self, values: &mut [f32], window: &Level) {
        self.trend.restore(values, window);
        if self.limits.any() {
            values.par_iter_mut().for_each(|height| *height = self.limits.squeeze(*height));
        }
    }
}
