//! The stages in their order, as far as they go before any random number is drawn.

use super::constraints::holes::Holes;
use super::constraints::{Collar, Constraints, Lakes, PLENTY, Summary, Voids, guide, streams};
use super::finish::Finisher;
use super::heights::Limits;
use super::lattice::pin::overlay;
use super::lattice::{Breaks, Map};
use super::model::GroundModel;
use super::observations::{Domain, Observations};
use super::operator::IrregularStencils;
use super::options::{Method, Options};
use super::solve::{BaseProblem, Hierarchy};
use crate::geo::{Grid, Raster, Samples};
use crate::{Context, Error, Result};
use std::sync::Arc;

/// Streams follow a first, smooth terrain of at most this many samples a side.
const GUIDE_SIDE: usize = 1025;

/// About the bytes for each datum while it is surveyed and while it is solved for, and for each node of the base
/// without detail and with it.
const SURVEY_BYTES: usize = 56;
const PIN_BYTES: usize = 180;
const NODE_BYTES: [usize; 2] = [32, 44];
/// For each node of a base that the network draws again.
const REDRAWN_BYTES: usize = 105;
const FEWER_DATA: &str = "choose a coarser grid, or a part of the data with --bounds";

/// Builds a whole terrain, as [`build`](super::build) does.
pub(super) type Build = fn(&Context, &Samples, &Grid, &Options) -> Result<Raster>;

/// All that the terrains through one set of data share.
pub(super) struct Prepared {
    pub problem: BaseProblem,
    pub finisher: Finisher,
    /// The lowest and highest datum.
    pub range: Option<[f32; 2]>,
}

/// Measures `samples`. Known streams need a smooth terrain first, which `build` makes.
pub(super) fn prepare(
    context: &Context,
    samples: &Samples,
    grid: &Grid,
    options: &Options,
    build: Build,
) -> Result<Prepared> {
    let stage = context.stage("measure")?;
    let observations = Observations::new(samples, Domain::around(samples, grid)?, options);
    let options = &options.clone().with_steps(&observations.screening.steps);
    let (domain, shaping) = (&observations.domain, &options.shaping);

    let mut constraints =
        Constraints::new(&observations, Breaks::new(&shaping.tears, &shaping.creases, &domain.grid, grid))?;
    let reach = options.mask_distance.map(|distance| distance / domain.unit_length());
    let collar = if options.fill_collar || reach.is_some() { None } else { Collar::find(&constraints)? };
    let hierarchy = Hierarchy::new(domain.level, options);
    let (held, data) = (samples.bytes(), constraints.cells(&domain.level) + constraints.scattered.len());
    context.require(held + data.min(PLENTY) * SURVEY_BYTES, "measuring the data", FEWER_DATA)?;
    let limits = Limits::new(options.limits, 1.0);
    let mut summary =
        Summary::new(&constraints, hierarchy.base(), collar.as_ref(), reach.unwrap_or(f64::MAX), &limits)?;
    if summary.pins.is_empty() && !observations.is_empty() {
        return Err(Error::new("no data lie on the grid").help("check the grid's bounds and the data's CRS"));
    }
    stage.progress(0.3)?;

    let mut model = GroundModel::fit(&observations, &mut constraints, &mut summary, options)?;
    stage.progress(0.8)?;
    if !shaping.streams.is_empty() {
        let ground = stream_guide(context, samples, &domain.grid, options, constraints.is_empty(), build)?;
        let rivers =
            streams::pins(&shaping.streams, &domain.grid, &ground, model.stream_depth, &constraints)?;
        summary.pins = overlay(summary.pins, rivers.clone());
        constraints.scattered = overlay(constraints.scattered, rivers);
    }

    let plain = constraints.breaks.is_empty() && shaping.slopes.is_empty() && model.spline.tension.is_none();
    let depths = summary
        .depths
        .as_ref()
        .filter(|_| plain && model.erosion == 0.0 && *hierarchy.base() == domain.level);
    let holes: Option<Holes> = depths.and_then(|depths| depths.holes(collar.as_ref()));
    let levels = hierarchy.settle(&summary, &model, holes.is_some(), options);
    if holes.is_none() {
        let each = NODE_BYTES[usize::from(model.detail.is_some())];
        let bytes =
            levels.base().shape.nodes().saturating_mul(each).saturating_add(summary.pins.len() * PIN_BYTES);
        context.require(bytes.saturating_add(held), "solving the base", FEWER_DATA)?;
    }

    if model.is_learned && model.erosion == 0.0 {
        let bytes = levels.base().shape.nodes().saturating_mul(REDRAWN_BYTES);
        context.require(bytes.saturating_add(held), "drawing the base with the network", FEWER_DATA)?;
    }

    guide(&observations, (model.spline.energy, model.temperature), &mut constraints, &mut summary.pins);

    let (base, breaks) = (levels.base(), &constraints.breaks);
    let pins = constraints.gather(&base, &summary.pins);
    let cloud = model.cloud.take().filter(|_| constraints.traced == 0 && options.temperature.is_none());
    let lakes = cloud.and_then(|cloud| {
        let beside = IrregularStencils::at_breaks(model.spline.energy, breaks, base).map(|all| all.nodes);
        Lakes::find(&cloud, &pins, base, breaks, &beside.unwrap_or_default(), holes.as_ref())
    });
    let voids = reach
        .map_or_else(|| collar.map_or(Voids::None, Voids::Collar), |reach| Voids::far(reach, base, &pins));
    drop(pins);

    let (finisher, range) =
        (Finisher { grid: grid.clone(), first: domain.first, lakes, voids }, summary.range);
    let problem = BaseProblem::new(&observations, (constraints, summary, holes), model, levels, options)?;
    Ok(Prepared { problem, finisher, range })
}

/// The ground that streams are laid into: the spline, or if the terrain is `free` of data, the fractal.
fn stream_guide(
    context: &Context,
    samples: &Samples,
    grid: &Grid,
    options: &Options,
    free: bool,
    build: Build,
) -> Result<Map> {
    let coarse = grid.resized(grid.width.min(GUIDE_SIDE), grid.height.min(GUIDE_SIDE))?;
    let method = if free { options.method } else { Method::Spline };
    let mut options =
        Options { method, erosion: 0.0, mask_distance: None, fill_collar: true, ..options.clone() };
    Arc::make_mut(&mut options.shaping).streams.clear();
    Ok(Map::new(&build(&context.quiet_cpu(), samples, &coarse, &options)?, grid))
}
