//! Everything about a terrain but its random numbers.

mod shaping;
mod solve;

use super::blueprint::Blueprint;
use super::breaks::Breaks;
use super::contours::Contours;
use super::detail::Detail;
use super::islands::Islands;
use super::kernels::{HARD, Pin, Shape};
use super::ladder::Ladder;
use super::lakes::Lakes;
use super::levels::Level;
use super::limits::Limits;
use super::map::Map;
use super::multigrid::Energy;
use super::options::{Method, Options};
use super::overview::Overview;
use super::seams::{Fabric, Slope};
use super::source::{Source, overlay};
use super::survey::Survey;
use super::trend::Trend;
use super::voids::{Collar, Voids};
use super::window;
use crate::geo::{Grid, Samples};
use crate::roughness::Model;
use crate::{Error, Result};
use shaping::{adopt, rivers, slopes};

/// The dimension of a fractal that has no data to measure.
const FREE_DIMENSION: f64 = 2.15;
/// Such a fractal's heights differ by this share of the grid's side, over that side.
const FREE_RELIEF: f64 = 0.1;

pub(super) struct Plan {
    pub blueprint: Blueprint,
    /// The blueprint's base, and the coarser levels that erosion starts from.
    levels: Vec<Level>,
    /// The data for those levels; or with no erosion, those at which the fractal is read. Heights are the solver's.
    held: Vec<Pin>,
    /// On the coarsest level. Heights are the solver's, and stiffnesses the energy's.
    pins: Vec<Pin>,
    /// The voids of a raster, if they are solved one by one.
    islands: Option<Islands>,
    slopes: Vec<Slope>,
    contours: Option<Contours>,
    tension: Option<Map>,
    rounding: f64,
    hollowness: f64,
    /// Multiplies an ensemble's spread. Deep in a void the roughness itself is in doubt, by as much as it varies.
    pub doubt: f64,
    /// The variance of a spring's datum, in the solver's heights, times its stiffness.
    spring_variance: f64,
    /// That of the literal sampler, in the solver's heights.
    temperature: Option<f64>,
}

impl Plan {
    pub fn new(samples: &Samples, asked: &Grid, options: &Options) -> Result<Self> {
        let ((grid, first), shaping) = (window::widen(samples, asked)?, &options.shaping);
        let level = Level::finest(Shape([grid.width, grid.height]), grid.spacing());
        let breaks = Breaks::new(&shaping.tears, &shaping.creases, &grid, asked);
        let mut source = Source::new(samples, &grid, level, breaks, options.sigma);
        // The length on the ground that `Level::cell` calls 1.
        let length = grid.spacing()[0] / level.cell[0];
        let reach = options.mask_distance.map(|distance| distance / length);
        let collar = if options.fill_collar || reach.is_some() { None } else { Collar::find(&source)? };

        let mut ladder = Ladder::new(level, options)?;
        let bounds = Limits::new(options.limits, 1.0);
        let mut overview =
            Overview::new(&source, ladder.base(), collar.as_ref(), reach.unwrap_or(f64::MAX), &bounds)?;
        let mut pins = std::mem::take(&mut overview.pins);
        if pins.is_empty()
            && !(source.layers.is_empty() && samples.points.is_empty() && samples.lines.is_empty())
        {
            return Err(
                Error::new("no data lie on the grid").help("check the grid's bounds and the data's CRS")
            );
        }
        let survey = Survey::new(&source, &mut overview);
        let varied = survey
            .as_ref()
            .filter(|survey| survey.cloud.points.iter().any(|p| p[2] != survey.cloud.points[0][2]));

        let roughness = options.roughness.unwrap_or(1.0);
        let rough = options.method == Method::Gibbs && roughness > 0.0;
        let fitted = rough && options.temperature.is_none();
        let (dimensions, gains) = options.detail_maps(&grid)?;
        let hurst = options.dimension.map(|dimension| 3.0 - dimension);
        let side = (0..2).map(|k| level.cell[k] * level.shape.0[k] as f64).fold(1.0, f64::max);
        let free_relief = FREE_RELIEF * side * length / grid.metres_per_height();
        let model = match varied {
            Some(survey) => {
                (fitted || survey.noise > 0.0 || !shaping.streams.is_empty()).then(|| survey.model(hurst))
            }
            None if pins.is_empty() && options.erosion > 0.0 && hurst.is_none() => {
                Some(Model::typical(side, 0.6 * free_relief))
            }
            None if pins.is_empty() || (pins.len() == 1 && (hurst.is_some() || dimensions.is_some())) => {
                Some(Model::power(hurst.unwrap_or(3.0 - FREE_DIMENSION), side, free_relief))
            }
            None => None,
        };
        let unit = if overview.relief() > 0.0 { overview.relief() } else { free_relief };
        let limits = Limits::new(options.limits, unit);

        let tension = options.tension_map.as_ref().map(|map| Map::new(map, &grid));
        let given =
            tension.as_ref().and_then(Map::range).map(|[least, _]| f64::from(least)).or(options.tension);
        let (mut energy, rounding) = match (given, varied) {
            (None, Some(survey)) => survey.style(model.as_ref().map_or(0.0, |model| model.nugget), hurst),
            _ => (Energy::with_tension(given.unwrap_or(0.0)), 0.0),
        };
        // A coarse base level would round the cusps that a given tension asks for.
        let coarsest = given.map_or(f64::MAX, |_| (energy.plate / energy.membrane).sqrt() / 4.0);
        // A trace of membrane settles what a plate leaves open: the tilt across one point, or one line of them.
        energy.membrane =
            energy.membrane.max((if source.breaks.is_empty() { 30.0 } else { 100.0 } * side).powi(-2));
        let (gap, hollowness) =
            survey.as_ref().map_or((f64::MAX, 0.0), |survey| (survey.gap, survey.hollowness()));
        if !shaping.streams.is_empty() {
            let depth = model
                .as_ref()
                .map_or(0.0, |model| model.second_difference([gap.min(side / 8.0) / 2.0, 0.0]).sqrt() / 2.0);
            let rivers = rivers(samples, &grid, options, &source, depth as f32)?;
            (pins, source.scattered) = (overlay(pins, rivers.clone()), overlay(source.scattered, rivers));
        }
        let erosion = if fitted && model.is_some() { options.erosion as f32 } else { 0.0 };
        let unshaped =
            source.breaks.is_empty() && shaping.slopes.is_empty() && tension.is_none() && erosion == 0.0;
        let islands = overview
            .depths
            .as_ref()
            .filter(|_| unshaped && *ladder.base() == level)
            .and_then(|depths| depths.islands(collar.as_ref()));
        let whole = if erosion > 0.0 {
            Some(ladder.climb_to(
                if options.tension_map.is_some() { 0.0 } else { (0.68 - 0.28 * hollowness) * gap },
                hollowness > 0.5,
            ))
        } else {
            ladder.climb(&pins, if islands.is_some() { 0.0 } else { coarsest }, options);
            None
        };
        let mut levels = ladder.finish();
        let upper = levels[whole.unwrap_or(levels.len() - 1)..].to_vec();
        levels.truncate(levels.len() + 1 - upper.len());
        let (base, top) = (upper[0], upper[upper.len() - 1]);

        let mut base_pins = base.gather(&pins, &source.breaks);
        let seams = Fabric::plain(energy, &source.breaks).seams(base, 0.0);
        let lakes = varied.filter(|_| source.traced == 0 && options.temperature.is_none());
        let lakes = lakes.and_then(|survey| {
            Lakes::find(&survey.cloud, &base_pins, base, &source.breaks, seams.as_ref(), islands.as_ref())
        });
        let voids = match reach {
            Some(reach) => Voids::far(reach, base, &base_pins),
            None => collar.map_or(Voids::None, Voids::Collar),
        };

        let temperature = match (options.temperature, &model) {
            (Some(temperature), _) if temperature > 0.0 => temperature,
            (_, Some(model)) => equivalent_temperature(model, energy),
            _ => unit * unit,
        };
        pins.iter_mut().for_each(|pin| pin.height = limits.stretch(pin.height));
        let mut trend = Trend::fit(&pins, level.cell, unit);
        if pins.is_empty() {
            trend.lift(options.limits);
        }
        // A plane through both sides of a cliff is that of neither, and water must feel the whole slope.
        if !source.breaks.is_empty() || erosion > 0.0 {
            trend.slope = [0.0; 2];
        }
        for pin in &mut pins {
            trend.remove(pin);
            if !pin.is_hard() {
                pin.stiffness = (f64::from(pin.stiffness) * temperature).clamp(1e-12, 1e6) as f32;
            }
        }
        base_pins = top.gather(&pins, &source.breaks);
        let slopes = slopes(&shaping.slopes, &grid, &trend);
        if base_pins.is_empty() && !slopes.is_empty() {
            base_pins.extend(top.pin(slopes[0].place.map(f64::round), 0.0, HARD, &source.breaks));
        }
        if let Some(seams) =
            Fabric::plain(energy, &source.breaks).seams(top, 0.0).filter(|_| !base_pins.is_empty())
        {
            let adopted = adopt(&seams, &base_pins, &grid);
            base_pins = overlay(base_pins, adopted);
        }

        let detail = model.as_ref().filter(|_| fitted).map(|model| {
            let measured = varied.filter(|_| hurst.is_none());
            let measured = measured.map(|survey| survey.amplitude(model, &source, overview.depths.as_ref()));
            Detail::fit(level, model, roughness / unit, measured, gains, dimensions)
        });
        let contours =
            Contours::find(&samples.lines, &grid, top, &base_pins).filter(|_| options.temperature.is_none());
        let dimension = options.dimension.or(model.as_ref().map(Model::dimension));
        let (grid, range) = (asked.clone(), overview.range);
        let blueprint = Blueprint {
            grid,
            first,
            source,
            levels,
            energy,
            trend,
            limits,
            lakes,
            voids,
            detail,
            erosion,
            dimension,
            range,
        };
        let held = match upper.len() {
            1 if erosion == 0.0 && blueprint.is_local() && blueprint.detail.is_some() => pins,
            1 => Vec::new(),
            _ if overview.averaged => pins.into_iter().filter(Pin::is_hard).collect(),
            _ => blueprint.held(&blueprint.source.pins(&level)?),
        };
        Ok(Self {
            blueprint,
            levels: upper,
            held,
            islands,
            hollowness,
            doubt: model
                .as_ref()
                .filter(|_| hurst.is_none())
                .map_or(1.0, |model| model.tails.min(1.3).powf(hollowness)),
            pins: base_pins,
            slopes,
            contours,
            tension,
            rounding: if options.temperature.is_some() { 0.0 } else { rounding },
            spring_variance: temperature / (unit * unit),
            temperature: options.temperature.filter(|_| rough).map(|t| t * (roughness / unit).powi(2)),
        })
    }

    pub fn into_blueprint(self) -> Blueprint {
        self.blueprint
    }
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
