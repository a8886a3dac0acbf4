//! The model of the ground, from what the data show and what the user asks for.

use super::detail::{Detail, user_maps};
use super::survey::Survey;
use crate::Result;
use crate::roughness::{Cloud, Model};
use crate::surface::constraints::{Constraints, Summary, unresolved};
use crate::surface::lattice::pin::overlay;
use crate::surface::lattice::{Map, Pin};
use crate::surface::observations::{Domain, Observations};
use crate::surface::operator::Energy;
use crate::surface::options::{DetailKind, Method, Options};
use crate::tuning::spline::TRACE_REACH;
use crate::tuning::variogram::{CONTOUR_WIDENING, MOST_WIDENING};
use crate::tuning::{erosion, free, learned};
use std::f64::consts::PI;

/// Lengths are in the units of `Level::cell`, and heights in the data's unless they are called normalised.
pub(crate) struct GroundModel {
    /// The data that were surveyed, if their heights differ.
    pub cloud: Option<Cloud>,
    pub gaps: Gaps,
    pub spline: Spline,
    /// The height that the solver calls 1: the data's relief, or that of free terrain.
    pub relief: f64,
    /// The temperature of the energy. A spring's stiffness is this over its datum's variance.
    pub temperature: f64,
    /// The temperature of the paper's literal sampler in normalised heights, if that draws the detail.
    pub literal: Option<f64>,
    pub detail: Option<Detail>,
    /// Whether a network draws the finer levels of that detail.
    pub is_learned: bool,
    /// The detail with none of the user's multipliers, if the network needs that for its guide.
    pub plain: Option<Detail>,
    /// The strength of erosion, which is over 0 only with detail.
    pub erosion: f32,
    /// How far under the smooth ground a known stream lies.
    pub stream_depth: f32,
    pub dimension: Option<f64>,
    /// Multiplies an ensemble's spread. Deep in a void the roughness itself is in doubt, by as much as it varies.
    pub widening: f64,
}

/// The ground between the data.
#[derive(Clone, Copy)]
pub(crate) struct Gaps {
    /// The spacing of scattered points that would leave such gaps.
    pub width: f64,
    /// How far they are holes in dense data, rather than the data's own spacing: from 0 to 1.
    pub hollowness: f64,
    /// The cell of the raster that is most of the data, or else 1.
    pub cell: f64,
}

impl Gaps {
    pub fn are_holes(self) -> bool {
        self.hollowness > erosion::HOLES
    }

    /// Whether most of the data are the cells of a raster that is coarser than the grid.
    pub fn are_cells(self) -> bool {
        self.cell > 1.5
    }

    /// The largest cell that the network starts from: about that of the data, or of their gaps.
    pub fn coarsest_learned(self) -> f64 {
        if self.are_cells() { learned::NEAREST_CELL * self.cell } else { learned::COARSEST_CELL * self.width }
    }

    /// The largest cell that erosion starts on. It must shape every level that the data leave open.
    pub fn coarsest_eroded(self) -> f64 {
        (erosion::COARSEST_CELL[0] - erosion::COARSEST_CELL[1] * self.hollowness) * self.width
    }
}

/// The smooth estimate.
pub(crate) struct Spline {
    pub energy: Energy,
    /// The user's tension by place.
    pub tension: Option<Map>,
    /// The deviation of the Gaussian that rounds the plate's cusps at the data.
    pub rounding: f64,
    /// The largest cell to solve it on. A coarser one would round the cusps that a given tension asks for.
    pub coarsest: f64,
    /// The temperature at which it weighs the data best, if it was fitted to them.
    temperature: Option<f64>,
}

impl Spline {
    /// The one that the user asks for, or else the one that predicts the `survey` best.
    fn choose(
        domain: &Domain,
        options: &Options,
        survey: Option<&Survey>,
        nugget: f64,
        broken: bool,
    ) -> Self {
        let tension = options.tension_map.as_ref().map(|map| Map::new(map, &domain.grid));
        let given =
            tension.as_ref().and_then(Map::range).map(|[least, _]| f64::from(least)).or(options.tension);
        let (mut energy, rounding, temperature) = match (given, survey) {
            (None, Some(survey)) => {
                let (energy, rounding, temperature) = survey.spline(nugget, options.hurst());
                (energy, rounding, Some(temperature))
            }
            _ => (Energy::with_tension(given.unwrap_or(0.0)), 0.0, None),
        };
        let coarsest = given.map_or(f64::MAX, |_| (energy.plate / energy.membrane).sqrt() / 4.0);
        energy.membrane =
            energy.membrane.max((TRACE_REACH[usize::from(broken)] * domain.level.extent()).powi(-2));
        Self {
            energy,
            tension,
            rounding: if options.temperature.is_some() { 0.0 } else { rounding },
            coarsest,
            temperature,
        }
    }
}

impl GroundModel {
    /// Takes the points to survey out of `summary`, and loosens the pins that the grid cannot hold.
    pub fn fit(
        observations: &Observations,
        constraints: &mut Constraints,
        summary: &mut Summary,
        options: &Options,
    ) -> Result<Self> {
        let (domain, survey) = (&observations.domain, Survey::new(observations, constraints, summary));
        let gaps = survey.as_ref().map_or(Gaps { width: f64::MAX, hollowness: 0.0, cell: 1.0 }, |survey| {
            Gaps { width: survey.gap, hollowness: survey.hollowness(), cell: survey.cell }
        });
        let (survey, hurst) = (survey.filter(Survey::varies), options.hurst());
        let roughness = options.roughness.unwrap_or(1.0);
        let rough = options.method == Method::Gibbs && roughness > 0.0;
        let fractal = rough && options.temperature.is_none();
        let (dimensions, gains) = user_maps(options, &domain.grid)?;

        let variogram = match &survey {
            Some(survey) => {
                // A spline that is fitted brings its own temperature.
                let is_given = options.tension.is_some() || options.tension_map.is_some();
                let has_springs = !constraints.loose.is_empty() || !summary.pins.iter().all(Pin::is_hard);
                let springs = survey.noise > 0.0
                    || (is_given && has_springs)
                    || unresolved::long_axis(&domain.level).is_some();
                (fractal || springs || !options.shaping.streams.is_empty()).then(|| survey.variogram(hurst))
            }
            None => assumed_variogram(domain, summary.pins.len(), options, dimensions.is_some()),
        };
        let variogram = variogram.as_ref();
        let springs =
            variogram.map(|variogram| unresolved::springs(&domain.level, variogram, &constraints.scattered));
        for pins in [&mut summary.pins, &mut constraints.scattered] {
            *pins = overlay(std::mem::take(pins), springs.clone().unwrap_or_default());
        }
        let relief = if summary.relief() > 0.0 { summary.relief() } else { free_relief(domain, options) };
        let nugget = variogram.map_or(0.0, |variogram| variogram.nugget);
        let spline = Spline::choose(domain, options, survey.as_ref(), nugget, !constraints.breaks.is_empty());
        let (rough_as, is_learned) = (variogram.filter(|_| fractal), options.detail == DetailKind::Learned);
        let measured = rough_as.zip(survey.as_ref()).filter(|_| hurst.is_none());
        let measured = measured
            .map(|(variogram, survey)| survey.amplitude(variogram, constraints, summary.depths.as_ref()));
        let is_guided = is_learned && options.erosion == 0.0 && (roughness != 1.0 || !gains.is_empty());
        let plain = rough_as.filter(|_| is_guided).map(|variogram| {
            Detail::fit(
                domain.level,
                variogram,
                1.0 / relief,
                measured.clone(),
                Vec::new(),
                dimensions.clone(),
            )
        });
        let detail = rough_as.map(|variogram| {
            Detail::fit(domain.level, variogram, roughness / relief, measured, gains, dimensions)
        });
        let [plain, detail] = [plain, detail].map(|detail| {
            if summary.pins.is_empty() { detail.map(Detail::numbered_by_extent) } else { detail }
        });
        let temperature = (options.temperature.filter(|temperature| *temperature > 0.0))
            .or(spline.temperature)
            .or(variogram.map(|variogram| equivalent_temperature(variogram, spline.energy)))
            .unwrap_or(relief * relief);
        let valley = [gaps.width.min(domain.level.extent() / 8.0) / 2.0, 0.0];
        let walled = survey.as_ref().is_some_and(|survey| survey.cloud.on_contours);
        Ok(Self {
            cloud: survey.map(|survey| survey.cloud),
            gaps,
            spline,
            relief,
            temperature,
            literal: options.temperature.filter(|_| rough).map(|t| t * (roughness / relief).powi(2)),
            erosion: if detail.is_some() { options.erosion as f32 } else { 0.0 },
            is_learned: is_learned && detail.is_some(),
            detail,
            plain,
            stream_depth: variogram.map_or(0.0, |variogram| variogram.second_difference(valley).sqrt() / 2.0)
                as f32,
            dimension: options.dimension.or(variogram.map(Model::dimension)),
            widening: (variogram.filter(|_| hurst.is_none()))
                .map_or(1.0, |variogram| variogram.tails.min(MOST_WIDENING).powf(gaps.hollowness))
                * if walled { CONTOUR_WIDENING } else { 1.0 },
        })
    }
}

/// By how much the heights of free terrain differ, over the grid's side.
fn free_relief(domain: &Domain, options: &Options) -> f64 {
    options.free.map_or(1.0, |[gain, _]| gain) * free::RELIEF * domain.level.extent() * domain.unit_length()
        / domain.grid.metres_per_height()
}

/// The variogram if there are no data, or one datum and a dimension that is given or `mapped`. Level data have none.
fn assumed_variogram(domain: &Domain, data: usize, options: &Options, mapped: bool) -> Option<Model> {
    let (side, relief, hurst) = (domain.level.extent(), free_relief(domain, options), options.hurst());
    if data == 0 && options.erosion > 0.0 && hurst.is_none() {
        return Some(Model::typical(side, free::ERODED_RELIEF * relief));
    }
    (data == 0 || (data == 1 && (hurst.is_some() || mapped)))
        .then(|| Model::power(hurst.unwrap_or(3.0 - free::DIMENSION), side, relief))
}

/// The temperature at which `energy` is as rough as `variogram`, at the data's spacing.
fn equivalent_temperature(variogram: &Model, energy: Energy) -> f64 {
    // The second differences of a plate and of a membrane at temperature 1, which act in parallel.
    let lag = variogram.unit.max(1.0);
    let (plate, membrane) = (lag * lag * 2f64.ln() / PI, 1.3 + lag.ln() * 3.0 / PI);
    let target = (variogram.second_difference([lag, 0.0]) * variogram.second_difference([0.0, lag])).sqrt();
    target * (energy.plate / plate + energy.membrane / membrane)
}
