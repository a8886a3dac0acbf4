//! How rough the detail is, by level and by place.

use super::schedule::{Schedule, Target};
use crate::geo::Grid;
use crate::roughness::{Amplitude, Model};
use crate::surface::lattice::{Level, Map};
use crate::surface::options::Options;
use crate::{Result, parallel};

/// The dimensions of a map are interpolated between schedules at most this far apart.
const DIMENSION_STEP: f32 = 0.05;

pub(crate) struct Detail {
    pub schedule: Schedule,
    /// Multiplies the model's detail.
    pub measured: Option<Amplitude>,
    /// The user's multipliers.
    pub gains: Vec<Map>,
    /// The number of the schedule's target at each place, with a fraction. At a void the last, the model's, holds.
    pub choices: Option<Map>,
}

impl Detail {
    /// Detail that is `gain` times as high as that of `model`. Where `dimensions` has a value, a power law replaces
    /// the model, and meets it at the data's spacing.
    pub fn fit(
        level: Level,
        model: &Model,
        gain: f64,
        measured: Option<Amplitude>,
        gains: Vec<Map>,
        dimensions: Option<Map>,
    ) -> Self {
        let mut targets: Vec<Target> = Vec::new();
        let choices = dimensions.and_then(|mut map| {
            let [low, high] = map.range()?;
            let steps = ((high - low) / DIMENSION_STEP - 1e-3).ceil().max(1.0);
            for step in 0..=steps as usize {
                let power = model.with_hurst(f64::from(3.0 - low - (high - low) * step as f32 / steps));
                targets.push(Box::new(move |step| power.second_difference(step) * gain * gain));
            }
            map.values.iter_mut().for_each(|value| *value = (*value - low) / (high - low).max(1e-9) * steps);
            Some(map)
        });
        if choices.as_ref().is_none_or(|map| map.values.iter().any(|value| value.is_nan())) {
            targets.push(Box::new(|step| model.second_difference(step) * gain * gain));
        }
        Self { schedule: Schedule::fit(level, model.anisotropy, &targets), measured, gains, choices }
    }

    /// The side of the finest cell on which the roughness by place has anything new to say, if it varies at all.
    pub fn resolution(&self) -> Option<f64> {
        let maps = self.gains.iter().map(Map::cell).chain(self.choices.iter().map(|_| 0.0));
        maps.chain(self.measured.iter().map(|measured| measured.cell)).reduce(f64::min)
    }

    /// The deviation of the noise on level `index`, which [`Self::amplitudes`] multiplies.
    pub fn deviation(&self, index: usize) -> f32 {
        if self.choices.is_some() { 1.0 } else { self.schedule.temperatures[0][index].sqrt() as f32 }
    }

    /// The multiplier at each node of `window`, which is on level `index`.
    pub fn amplitudes(&self, index: usize, window: &Level) -> Vec<f32> {
        let deviations = self.schedule.temperatures.iter().map(|levels| levels[index].sqrt() as f32);
        self.by_place(window, if self.choices.is_some() { deviations.collect() } else { vec![1.0] })
    }

    /// The mean size of a second difference on level `index`, for each target.
    pub fn second_differences(&self, index: usize) -> impl Iterator<Item = f32> {
        self.schedule
            .second_differences
            .iter()
            .map(move |levels| (levels[index] * std::f64::consts::FRAC_2_PI).sqrt() as f32)
    }

    /// One of `deviations`, which go with the targets, at each node of `window`, times the multipliers there.
    pub fn by_place(&self, window: &Level, deviations: Vec<f32>) -> Vec<f32> {
        let (cell, width) = (self.schedule.levels[0].cell, window.shape.0[0]);
        let xs = (0..width as i32).map(|i| window.place([i, 0])[0] * cell[0]);
        let measured = self.measured.as_ref().map(|measured| measured.rows(window.side(), xs));
        let mut values = vec![1.0; window.shape.nodes()];
        parallel::bands(&mut values, width, &|top, rows| {
            for (j, row) in (top as i32..).zip(rows.chunks_mut(width)) {
                measured.iter().for_each(|fill| fill(window.place([0, j])[1] * cell[1], row));
                if self.choices.is_none() && self.gains.is_empty() {
                    row.iter_mut().for_each(|value| *value *= deviations[0]);
                    continue;
                }
                for (i, value) in (0..).zip(row) {
                    *value = self.mapped(window.place([i, j]), *value, &deviations);
                }
            }
        });
        values
    }

    /// One of `factors`, which go with the targets, at each node of `window`, times the user's multipliers alone.
    pub fn as_asked(&self, window: &Level, factors: &[f32]) -> Vec<f32> {
        let (mut values, width) = (vec![0.0; window.shape.nodes()], window.shape.0[0]);
        parallel::bands(&mut values, width, &|top, rows| {
            for (index, value) in (top * width..).zip(rows) {
                *value = self.mapped(window.place(window.node(index)), 1.0, factors);
            }
        });
        values
    }

    /// How many of the targets are power laws from a map.
    pub fn mapped_targets(&self) -> usize {
        let count = |map: &Map| {
            self.schedule.temperatures.len() - usize::from(map.values.iter().any(|value| value.is_nan()))
        };
        self.choices.as_ref().map_or(0, count)
    }

    /// The deviation that the user's maps ask for at `place`, where the multiplier is `measured`.
    fn mapped(&self, place: [f64; 2], measured: f32, deviations: &[f32]) -> f32 {
        let last = deviations.len() - 1;
        let chosen = |choice: f32| match choice as usize {
            _ if choice.is_nan() => measured * deviations[last],
            below => {
                deviations[below] + (deviations[last.min(below + 1)] - deviations[below]) * choice.fract()
            }
        };
        let deviation = self.choices.as_ref().map_or(measured * deviations[0], |map| {
            map.corners(place).iter().map(|(k, weight)| chosen(map.values[*k]) * *weight as f32).sum()
        });
        self.gains.iter().map(|map| map.at(place)).fold(deviation, |a, b| a * b)
    }
}

/// The dimension by place, and the multipliers of the detail, from the maps and the regions.
pub(super) fn user_maps(options: &Options, grid: &Grid) -> Result<(Option<Map>, Vec<Map>)> {
    /// Regions are drawn on at most this many samples a side.
    const SIDE: usize = 2049;
    let mut dimensions = options.dimension_map.as_ref().map(|map| Map::new(map, grid));
    let mut gains: Vec<Map> = options.roughness_map.iter().map(|map| Map::new(map, grid)).collect();
    if let Some(regions) = &options.shaping.regions {
        let coarse = grid.resized(grid.width.min(SIDE), grid.height.min(SIDE))?;
        let [mut own, gain] = regions.rasterise(&coarse).map(|raster| Map::new(&raster, grid));
        for (k, value) in own.values.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
            *value = dimensions.as_ref().map_or(f32::NAN, |under| under.at(own.grid.position(k)));
        }
        dimensions = Some(own);
        gains.push(gain);
    }
    gains.retain(|map| map.range().is_some());
    gains
        .iter_mut()
        .flat_map(|map| &mut map.values)
        .filter(|gain| gain.is_nan())
        .for_each(|gain| *gain = 1.0);
    Ok((dimensions.filter(|map| map.range().is_some()), gains))
}
