//! Everything about a terrain but its random numbers, and making one from that.
//!
//! terrain = u + spline(data - u), where u is an unconstrained fractal. So the data are honoured exactly, and if u
//! has the ground's statistics, the spread between terrains is the true error.

use super::data::Data;
use super::kernels::{Kernels, Pin, Shape};
use super::lakes::Lakes;
use super::levels::Level;
use super::limits::Limits;
use super::multigrid::Energy;
use super::options::{Method, Options};
use super::pyramid::{self, Modulation};
use super::response::Recipe;
use super::spline::{self, Style};
use super::survey::Survey;
use super::trend::Trend;
use super::{honour, literal, voids};
use crate::geo::{Grid, Raster, Samples};
use crate::roughness::{Amplitude, Model};
use crate::{Context, Error, Result, hash};
use rayon::prelude::*;
use std::sync::Arc;

/// The dimension of a fractal that has no data to measure.
const FREE_DIMENSION: f64 = 2.15;
/// Such a fractal's heights differ by this share of the grid's side, over that side.
const FREE_RELIEF: f64 = 0.1;

/// The multiplier of the detail by place: measured, times the user's map.
struct Variation {
    measured: Option<Amplitude>,
    given: Option<Arc<Raster>>,
    grid: Grid,
}

enum Detail {
    None,
    Fitted(Recipe, Box<Variation>),
    Literal { temperature: f64 },
}

pub(super) struct Plan {
    pub data: Data,
    /// The nodes that stay void, or empty.
    pub void: Vec<bool>,
    pub dimension: Option<f64>,
    pub lakes: Option<Lakes>,
    pub limits: Limits,
    pub trend: Trend,
    /// Heights are the solver's, and stiffnesses the energy's.
    pins: Vec<Pin>,
    /// The variance of a spring's datum, in the solver's heights, times its stiffness.
    spring_variance: f64,
    levels: Vec<Level>,
    style: Style,
    detail: Detail,
}

impl Plan {
    pub fn new(samples: &Samples, grid: &Grid, options: &Options) -> Result<Self> {
        let data = Data::new(samples, grid, options.sigma);
        let level = Level::finest(data.shape, grid.spacing());
        let void = voids::left_void(samples, grid, &data, options.fill_collar, options.mask_distance);
        // Known nodes far from any void cannot affect it. A few stay, so that the solver sees no vast holes there.
        let near = data.near_unknown(4, &void);
        let mut pins = data.pins(|i, j| near(i, j) || (i | j) % 8 == 0);
        if pins.is_empty() && !data.known.iter().all(|height| height.is_nan()) {
            pins = data.pins(|_, _| true);
        }
        if pins.is_empty()
            && !(samples.rasters.is_empty() && samples.points.is_empty() && samples.lines.is_empty())
        {
            return Err(
                Error::new("no data lie on the grid").help("check the grid's bounds and the data's CRS")
            );
        }
        let survey = Survey::new(&data, &level, &void);
        let relief = data.relief();
        let varied = survey
            .as_ref()
            .filter(|survey| survey.cloud.points.iter().any(|p| p[2] != survey.cloud.points[0][2]));

        let roughness = options.roughness.unwrap_or(1.0);
        let rough = options.method == Method::Gibbs && roughness > 0.0;
        let fitted = rough && options.temperature.is_none();
        let hurst = options.dimension.map(|dimension| 3.0 - dimension);
        let side = (0..2).map(|k| level.cell[k] * data.shape.0[k] as f64).fold(1.0, f64::max);
        let free_relief = FREE_RELIEF * side * grid.spacing()[0] / level.cell[0] / grid.metres_per_height();
        let model = match varied {
            Some(survey) => (fitted || survey.noise > 0.0).then(|| survey.model(hurst)),
            None if pins.is_empty() || (pins.len() == 1 && hurst.is_some()) => {
                Some(Model::power(hurst.unwrap_or(3.0 - FREE_DIMENSION), side, free_relief))
            }
            None => None,
        };
        let unit = if relief > 0.0 { relief } else { free_relief };

        let limits = Limits::new(options.limits, unit);
        limits.warn_of(data.heights());
        let lakes = varied.filter(|_| data.traced.is_empty() && options.temperature.is_none());
        let lakes = lakes.and_then(|survey| Lakes::find(&survey.cloud, &pins, data.shape, level.cell));

        let style = style(options, varied, model.as_ref(), side);
        let temperature = match (options.temperature, &model) {
            (Some(temperature), _) if temperature > 0.0 => temperature,
            (_, Some(model)) => equivalent_temperature(model, style.energy),
            _ => unit * unit,
        };
        pins.iter_mut().for_each(|pin| pin.height = limits.stretch(pin.height));
        let mut trend = Trend::fit(&pins, level.cell, unit);
        if pins.is_empty() {
            trend.lift(options.limits);
        }
        for pin in &mut pins {
            trend.remove(pin);
            if !pin.is_hard() {
                pin.stiffness = (f64::from(pin.stiffness) * temperature).clamp(1e-12, 1e6) as f32;
            }
        }

        let detail = match (options.temperature, &model) {
            (Some(temperature), _) if rough => {
                Detail::Literal { temperature: temperature * (roughness / unit).powi(2) }
            }
            (None, Some(model)) if rough => {
                let target = |step| model.second_difference(step) * (roughness / unit).powi(2);
                let measured = varied
                    .filter(|_| hurst.is_none())
                    .map(|survey| survey.amplitude(model, &data, &level, &void));
                let variation =
                    Variation { measured, given: options.roughness_map.clone(), grid: grid.clone() };
                Detail::Fitted(Recipe::fit(level, model.anisotropy, &target), Box::new(variation))
            }
            _ => Detail::None,
        };
        let dimension = options.dimension.or(model.as_ref().map(Model::dimension));
        let (levels, spring_variance) =
            (spline::ladder(level, &pins, style.coarsest), temperature / (unit * unit));
        Ok(Self { data, void, dimension, lakes, limits, trend, pins, spring_variance, levels, style, detail })
    }

    /// The terrain that `key` picks, in the solver's heights.
    pub fn draw<K: Kernels>(&self, context: &Context, kernels: &K, key: u32) -> Result<K::Field> {
        let level = self.levels[0];
        let smooth = |pins: &[Pin]| {
            let stage = context.stage("spline");
            match pins {
                [] => kernels.zeros(level.shape),
                _ => spline::spline(kernels, &self.levels, self.style, pins, &|share| stage.progress(share)),
            }
        };
        match &self.detail {
            Detail::None => smooth(&self.pins),
            Detail::Literal { temperature } => {
                let mut terrain = smooth(&self.pins)?;
                let _stage = context.stage("detail");
                // With no data at all, one node is held, or the surface would drift away.
                let held = [Pin::at([0.0; 2], level.shape, 0.0, super::kernels::HARD)];
                let pins = if self.pins.is_empty() { &held[..] } else { &self.pins };
                kernels.add(
                    &mut terrain,
                    &literal::departure(kernels, level, self.style.energy, pins, *temperature, key)?,
                    [0; 2],
                );
                Ok(terrain)
            }
            Detail::Fitted(recipe, variation) => {
                let stage = context.stage("detail");
                let varies = variation.measured.is_some() || variation.given.is_some();
                let u = pyramid::sample(kernels, recipe, varies.then_some(&**variation), key)?;
                let shifted = |pin: &Pin| Pin { node: [0, 1].map(|k| pin.node[k] + u.margin[k]), ..*pin };
                let mut probes = kernels.pins(u.shape, self.pins.iter().map(shifted).collect())?;
                kernels.aim(&mut probes, &u.field, None);
                let misfits = self.pins.iter().zip(kernels.read_aims(&probes)?);
                let pins: Vec<Pin> = misfits
                    .map(|(pin, misfit)| Pin { height: misfit + self.error(pin, key), ..*pin })
                    .collect();
                drop((probes, stage));
                let mut terrain = smooth(&pins)?;
                kernels.add(&mut terrain, &u.field, u.margin);
                Ok(terrain)
            }
        }
    }

    /// A random error as large as a noisy datum's own. Without it, terrains would agree too well there.
    fn error(&self, pin: &Pin, key: u32) -> f32 {
        if pin.is_hard() {
            return 0.0;
        }
        let node = hash::chain(hash::chain(!key, pin.node[0] as u32), pin.node[1] as u32);
        let [u, v] = [0, 1].map(|n| (f64::from(hash::chain(node, n)) + 0.5) / 2f64.powi(32));
        let variance = self.spring_variance / f64::from(pin.stiffness);
        ((-2.0 * u.ln() * variance).sqrt() * (std::f64::consts::TAU * v).cos()) as f32
    }

    /// Turns the solver's heights into the terrain's.
    pub fn finish(&self, heights: &mut [f32]) {
        self.trend.restore(heights, self.data.shape.0[0]);
        let bounded = self.limits.any();
        if bounded {
            heights.par_iter_mut().for_each(|height| *height = self.limits.squeeze(*height));
        }
        self.lakes.iter().for_each(|lakes| lakes.flatten(heights));
        honour::honour(&self.data, &self.limits, 2e-5 * self.trend.unit, heights);
        if bounded {
            heights.par_iter_mut().for_each(|height| *height = self.limits.clamp(*height));
        }
        voids::blank(&self.void, heights);
    }
}

fn style(options: &Options, survey: Option<&Survey>, model: Option<&Model>, side: f64) -> Style {
    let mut style = match (options.tension, survey) {
        (None, Some(survey)) => survey.style(model.map_or(0.0, |model| model.nugget)),
        (tension, _) => {
            let energy = Energy::with_tension(tension.unwrap_or(0.0));
            // A coarse base level would round the cusps that this tension asks for.
            Style { energy, rounding: 0.0, coarsest: (energy.plate / energy.membrane).sqrt() / 4.0 }
        }
    };
    // A trace of membrane settles what a plate leaves open: the tilt across one point, or one line of them.
    style.energy.membrane = style.energy.membrane.max((30.0 * side).powi(-2));
    if options.temperature.is_some() {
        (style.rounding, style.coarsest) = (0.0, 0.0);
    }
    style
}

/// The temperature at which `energy` is as rough as `model`, at the data's spacing. Springs are that over a variance.
fn equivalent_temperature(model: &Model, energy: Energy) -> f64 {
    // The second differences of a plate and of a membrane at temperature 1, which act in parallel.
    let lag = model.unit.max(1.0);
    let (plate, membrane) =
        (lag * lag * 2f64.ln() / std::f64::consts::PI, 1.3 + lag.ln() * 3.0 / std::f64::consts::PI);
    let target = (model.second_difference([lag, 0.0]) * model.second_difference([0.0, lag])).sqrt();
    target * (energy.plate / plate + energy.membrane / membrane)
}

impl Modulation for Variation {
    fn resolution(&self) -> f64 {
        let area = |grid: &Grid| grid.cell()[0] * grid.cell()[1];
        let given = self.given.as_ref().map_or(f64::MAX, |map| (area(&map.grid) / area(&self.grid)).sqrt());
        self.measured.as_ref().map_or(f64::MAX, |measured| measured.cell).min(given)
    }

    fn values(&self, level: &Level, origin: [i32; 2], shape: Shape) -> Vec<f32> {
        let measured = self.measured.as_ref().map(|measured| measured.for_cell(level.side()));
        let mut values = vec![0.0; shape.nodes()];
        values.par_chunks_mut(shape.0[0]).enumerate().for_each(|(j, row)| {
            for (i, value) in row.iter_mut().enumerate() {
                let node = [f64::from(i as i32 + origin[0]), f64::from(j as i32 + origin[1])];
                *value = measured.as_ref().map_or(1.0, |at| at([0, 1].map(|k| node[k] * level.cell[k])));
                if let Some(map) = &self.given {
                    let position = self.grid.to_world([0, 1].map(|k| node[k] * level.stride[k] as f64));
                    *value *= Some(honour::clamped_sample(map, position))
                        .filter(|given| !given.is_nan())
                        .unwrap_or(1.0);
                }
            }
        });
        values
    }
}
