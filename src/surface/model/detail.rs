//! How rough the detail is, by level and by place.

use super::schedule::{Schedule, Target};
use crate::Result;
use crate::geo::Grid;
use crate::gpu::Mirrored;
use crate::roughness::{Amplitude, Model};
use crate::surface::kernels::{Kernels, Lookup};
use crate::surface::lattice::map::blend;
use crate::surface::lattice::{Level, Map};
use crate::surface::options::Options;
use std::sync::LazyLock;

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
    /// The number that the grid's own level has in the random keys.
    pub first_level: i32,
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
        Self {
            schedule: Schedule::fit(level, model.anisotropy, &targets),
            measured,
            gains,
            choices,
            first_level: 0,
        }
    }

    /// Numbers the levels by their share of the grid's side. Then grids of any fineness get the same large forms.
    pub fn numbered_by_extent(self) -> Self {
        let grid = &self.schedule.levels[0];
        let side = (0..2).map(|k| grid.cell[k] * (grid.shape.0[k] - 1) as f64).fold(1.0, f64::max);
        Self { first_level: 10 - libm::log2(side).round() as i32, ..self }
    }

    /// `key`, for level `index`.
    pub fn key(&self, key: u32, index: usize) -> u32 {
        crate::hash::chain(key, (self.first_level + index as i32) as u32)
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
    pub fn amplitudes<K: Kernels>(&self, kernels: &K, index: usize, window: &Level) -> Result<K::Field> {
        let deviations = self.schedule.temperatures.iter().map(|levels| levels[index].sqrt() as f32);
        self.field(kernels, window, &if self.choices.is_some() { deviations.collect() } else { vec![1.0] })
    }

    /// The mean size of a second difference on level `index`, for each target.
    pub fn second_differences(&self, index: usize) -> impl Iterator<Item = f32> {
        self.schedule
            .second_differences
            .iter()
            .map(move |levels| (levels[index] * std::f64::consts::FRAC_2_PI).sqrt() as f32)
    }

    /// The measured multiplier at each node of `window`, times `gain`.
    fn measured(&self, window: &Level, gain: f32) -> Lookup<'_> {
        static ONE: LazyLock<Mirrored<f32>> = LazyLock::new(|| vec![1.0].into());
        let Some(measured) = &self.measured else {
            return Lookup {
                values: &ONE,
                width: 1,
                places: window.shape.0.map(|n| vec![(0, 0.0); n]),
                gain,
            };
        };
        let cell = self.schedule.levels[0].cell;
        let along =
            |k: usize| (0..window.shape.0[k] as i32).map(|n| window.place([n; 2])[k] * cell[k]).collect();
        let (mip, places) = measured.places(window.side(), [0, 1].map(along));
        Lookup { values: &mip.values, width: mip.size[0], places, gain }
    }

    fn has_maps(&self) -> bool {
        self.choices.is_some() || !self.gains.is_empty()
    }

    /// One of `deviations`, which go with the targets, at each node of `window`, times the multipliers there.
    pub fn by_place(&self, window: &Level, deviations: &[f32]) -> Vec<f32> {
        if !self.has_maps() {
            return self.measured(window, deviations[0]).rows();
        }
        self.through_maps(window, self.measured(window, 1.0).rows(), deviations)
    }

    /// The same, with the backend.
    pub fn field<K: Kernels>(&self, kernels: &K, window: &Level, deviations: &[f32]) -> Result<K::Field> {
        match self.has_maps() {
            true => kernels.upload(window.shape, &self.by_place(window, deviations)),
            false => kernels.look_up(&self.measured(window, deviations[0])),
        }
    }

    /// One of `factors`, which go with the targets, at each node of `window`, times the user's multipliers alone.
    pub fn as_asked(&self, window: &Level, factors: &[f32]) -> Vec<f32> {
        self.through_maps(window, vec![1.0; window.shape.nodes()], factors)
    }

    /// Turns the measured multipliers on `window` into the deviations that the user's maps ask for.
    fn through_maps(&self, window: &Level, mut values: Vec<f32>, deviations: &[f32]) -> Vec<f32> {
        let last = deviations.len() - 1;
        let chosen = |choice: f32, measured: f32| match choice as usize {
            _ if choice.is_nan() => measured * deviations[last],
            below => {
                deviations[below] + (deviations[last.min(below + 1)] - deviations[below]) * choice.fract()
            }
        };
        match &self.choices {
            None => values.iter_mut().for_each(|value| *value *= deviations[0]),
            Some(map) => map.each(window, &mut values, |value, corners| {
                *value =
                    corners.iter().map(|(k, weight)| chosen(map.values[*k], *value) * *weight as f32).sum();
            }),
        }
        for map in &self.gains {
            map.each(window, &mut values, |value, corners| *value *= blend(&map.values, corners) as f32);
        }
        values
    }

    /// How many of the targets are power laws from a map.
    pub fn mapped_targets(&self) -> usize {
        let count = |map: &Map| {
            self.schedule.temperatures.len() - usize::from(map.values.iter().any(|value| value.is_nan()))
        };
        self.choices.as_ref().map_or(0, count)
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
