//! `orogen terrain`.

mod checks;
mod large;
mod masks;
mod report;
mod residual;
mod shaping;
mod surface;
mod tin;

use super::files::{self, GridFlags, InputFlags, OutputFlags};
use super::kriging::KrigingFlags;
use super::{Common, cross_validate};
use crate::geo::{Grid, Raster, Samples};
use crate::io::{self, picture};
use crate::surface::{self as solver, Options, Sampler};
use crate::{Context, Result};
use report::Report;
use shaping::ShapingFlags;
use std::path::PathBuf;
use surface::{Method, SurfaceFlags};

const EXAMPLES: &str = "Examples:
  orogen terrain survey.csv --size 2049 -o terrain.tif --render view.png
  orogen terrain coarse.tif --scale 8 -o fine.tif -o fine.png
  orogen terrain holes.tif -o filled.tif
  orogen terrain survey.csv --samples 50 --mean mean.tif --std std.tif
  orogen terrain --size 1025 --dimension 2.2 --seed 7 -o fractal.tif";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    grid: GridFlags,
    #[command(flatten)]
    output: OutputFlags,
    /// Also draw the terrain in perspective
    #[arg(long, value_name = "F.png")]
    render: Option<PathBuf>,
    /// Also write what was done, and how long it took
    #[arg(long, value_name = "F.json")]
    report: Option<PathBuf>,
    #[command(flatten)]
    surface: SurfaceFlags,
    #[command(flatten)]
    shaping: ShapingFlags,
    /// Make only this window of the terrain, at finer cells. It agrees with the whole at the whole's samples
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", help_heading = "Shaping", value_parser = files::values::bounds, allow_hyphen_values = true, conflicts_with = "engine")]
    zoom: Option<crate::geo::Bounds>,
    /// How many times as fine the window's cells are
    #[arg(long, value_name = "K", help_heading = "Shaping", default_value_t = 4, requires = "zoom", value_parser = clap::value_parser!(u32).range(1..))]
    zoom_by: u32,
    #[command(flatten)]
    masks: masks::MaskFlags,
    #[command(flatten)]
    kriging: KrigingFlags,
    #[command(flatten)]
    tin: tin::TinFlags,
    /// Build N terrains [default: 1, or 30 with --mean or --std]
    #[arg(long, value_name = "N", help_heading = "Uncertainty", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    samples: Option<u32>,
    /// Write their mean
    #[arg(long, value_name = "F", help_heading = "Uncertainty")]
    mean: Option<PathBuf>,
    /// Write the standard deviation of the true height round that mean
    #[arg(long, value_name = "F", help_heading = "Uncertainty")]
    std: Option<PathBuf>,
    /// Hide some of the data, and print each method's error and coverage on them
    #[arg(long, help_heading = "Uncertainty")]
    cross_validate: bool,
}

/// The terrains behind a mean or a deviation, and behind each fold of a cross-validation, unless the user says.
const ENSEMBLE: u32 = 30;
const FOLD_ENSEMBLE: u32 = 20;

/// What the flags and the files have come to.
#[derive(Clone, Copy)]
struct Task<'a> {
    context: &'a Context,
    samples: &'a Samples,
    grid: &'a Grid,
    options: &'a Options,
}

impl Args {
    fn statistics(&self) -> impl Iterator<Item = &PathBuf> {
        self.mean.iter().chain(&self.std)
    }

    fn wants_statistics(&self) -> bool {
        self.statistics().next().is_some()
    }

    /// The size of the ensemble.
    fn members(&self) -> usize {
        self.samples.unwrap_or(if self.wants_statistics() { ENSEMBLE } else { 1 }) as usize
    }

    /// How many members, from the first, are written.
    fn members_written(&self) -> usize {
        if self.output.wants_each_member() { self.members() } else { 1 }
    }

    /// All that is written, besides the names after `-o`.
    fn side_outputs(&self) -> impl Iterator<Item = &PathBuf> {
        let single = [&self.mean, &self.std, &self.render, &self.report, &self.tin.profile];
        single.into_iter().flatten().chain(self.masks.paths())
    }

    fn writes_files(&self) -> bool {
        !self.output.paths().is_empty() || self.side_outputs().next().is_some()
    }

    /// Draws `terrain`, if a picture is wanted.
    fn draw(&self, context: &Context, terrain: &Raster) -> Result<()> {
        let Some(path) = &self.render else { return Ok(()) };
        picture::write(path, &crate::render::preview(context, terrain, None, None)?)
    }

    /// Writes member `n` of the ensemble. The first is also measured and drawn.
    fn deliver(&self, task: Task, n: usize, terrain: &Raster, report: &mut Report) -> Result<()> {
        let stage = task.context.stage("write")?;
        self.output.write_member(terrain, n)?;
        drop(stage);
        if n > 0 {
            return Ok(());
        }
        if self.report.is_some() {
            report.max_residual = solver::max_residual(task.samples, terrain);
        }
        self.draw(task.context, terrain)
    }

    /// Makes whole terrains in memory, by `--method gibbs` or `spline`.
    fn build(&self, task: Task, report: &mut Report) -> Result<()> {
        let job = Sampler::new(task.context, task.samples, task.grid, task.options)?;
        report.dimension = job.dimension();
        let written = self.members_written();
        let made = if self.wants_statistics() { self.members() } else { written };
        let ensemble = job.run([made, written], &mut |n, terrain| self.deliver(task, n, &terrain, report))?;
        let _stage = task.context.stage("write")?;
        let Some(found) = ensemble else { return Ok(()) };
        self.mean.iter().try_for_each(|path| io::write(path, &found.mean))?;
        self.std.iter().try_for_each(|path| io::write(path, &found.std))
    }

    fn krige(&self, task: Task, report: &mut Report) -> Result<()> {
        let Task { context, samples, grid, options } = task;
        let (mut terrain, mut std, model) =
            self.kriging.run(context, samples, grid, self.surface.sigma, self.std.is_some())?;
        solver::confine(samples, options, &mut terrain, std.as_mut())?;
        report.extras.insert("kriging".into(), model);
        self.deliver(task, 0, &terrain, report)?;
        self.mean.iter().try_for_each(|path| io::write(path, &terrain))?;
        self.std.iter().zip(&std).try_for_each(|(path, std)| io::write(path, std))
    }

    fn cross_validate(&self, Task { context, samples, grid, options }: Task) -> Result<serde_json::Value> {
        let (sigma, count) = (self.surface.sigma, self.samples.unwrap_or(FOLD_ENSEMBLE) as usize);
        let with = |method| options.clone().method(method).fill_collar(true);
        let gibbs = |kept: &Samples| {
            solver::ensemble(context, kept, grid, &with(solver::Method::Gibbs), count)
                .map(|found| (found.mean, Some(found.std)))
        };
        let spline =
            |kept: &Samples| Ok((solver::build(context, kept, grid, &with(solver::Method::Spline))?, None));
        let kriging = |kept: &Samples| {
            self.kriging.run(context, kept, grid, sigma, true).map(|(mean, std, _)| (mean, std))
        };
        cross_validate::run(
            samples,
            grid,
            sigma,
            self.surface.seed,
            &[("gibbs", &gibbs), ("spline", &spline), ("kriging", &kriging)],
        )
    }

    /// About what one core would take. A picture alone repays starting a GPU.
    fn core_seconds(&self, grid: &Grid) -> f64 {
        if self.render.is_some() {
            return f64::INFINITY;
        }
        let repeats = self.wants_statistics() || self.cross_validate;
        let terrains = f64::from(self.samples.unwrap_or(if repeats { ENSEMBLE } else { 1 }));
        let seconds_a_cell = if self.surface.erosion > 0.0 { 6e-7 } else { 2e-7 };
        seconds_a_cell * grid.cells() as f64 * terrains
    }
}

pub(super) fn run(args: &Args, common: &Common) -> Result<()> {
    args.check_method()?;
    let options = args.surface.options()?;
    args.check_outputs()?;
    let context = common.context()?;
    let stage = context.stage("read")?;
    let sheets = args.is_local() && !args.shaping.find_tears;
    let (samples, grid) = files::load(&args.input, &args.grid, &args.output, sheets)?;
    let shaping = args.shaping.load(&args.input, &samples, &grid)?;
    let options = options.shaping(shaping.clone());
    drop(stage);

    context.expect_work(args.core_seconds(&grid));
    let (samples, grid, options) = match args.zoom {
        Some(bounds) => solver::zoom(&context, (samples, grid, options), bounds, args.zoom_by as usize)?,
        None => (samples, grid, options),
    };
    args.check_fits(&grid)?;
    let task = Task { context: &context, samples: &samples, grid: &grid, options: &options };
    let mut report = Report::default();
    if args.cross_validate {
        report.extras.insert("cross_validation".into(), args.cross_validate(task)?);
    }
    if args.is_large(&samples, &grid) {
        args.build_large(task, &mut report)?;
    } else if args.writes_files() {
        match args.surface.method {
            Method::Gibbs | Method::Spline => args.build(task, &mut report)?,
            Method::Kriging => args.krige(task, &mut report)?,
            Method::Tin => args.triangulate(task, &shaping, &mut report)?,
        }
    }
    args.report.iter().try_for_each(|path| report.write(path, &context, &samples, &grid))
}
