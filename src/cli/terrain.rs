//! `orogen terrain`.

mod large;
mod masks;
mod report;
mod shaping;
mod surface;
mod tin;

use super::files::{self, GridFlags, InputFlags, OutputFlags};
use super::kriging::KrigingFlags;
use super::{Common, cross_validate};
use crate::geo::{Grid, Raster, Samples};
use crate::io::{self, atomic, picture};
use crate::surface::{self as solver, Job, Options};
use crate::{Context, Error, Result};
use report::Report;
use shaping::ShapingFlags;
use std::path::{Path, PathBuf};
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

impl Args {
    fn statistics(&self) -> impl Iterator<Item = &PathBuf> {
        self.mean.iter().chain(&self.std)
    }

    fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.output
            .paths()
            .iter()
            .chain(self.statistics())
            .chain(&self.render)
            .chain(&self.report)
            .chain(&self.tin.profile)
            .chain(self.masks.paths())
    }

    /// Finds what would stop the outputs from being written, before the work is done.
    fn check(&self) -> Result<()> {
        let all: Vec<&PathBuf> = self.outputs().collect();
        if all.is_empty() && !self.cross_validate && self.output.tiles.plan.is_none() {
            return Err(
                Error::usage("nothing would be written").help("add -o terrain.tif, or --render view.png")
            );
        }
        let place = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        for (index, path) in all.iter().enumerate() {
            if all[..index]
                .iter()
                .copied()
                .chain(self.input.paths())
                .chain(self.shaping.paths())
                .chain(self.surface.paths())
                .any(|other| place(other) == place(path))
            {
                return Err(Error::usage("this output is also an input, or another output")
                    .in_file(path)
                    .help("choose another name"));
            }
        }
        self.masks.check(self.is_local(), self.surface.erosion > 0.0)?;
        self.check_tiles()?;
        self.output.check()?;
        self.statistics().try_for_each(|path| io::output::check(path))?;
        if let Some(path) = &self.render {
            io::scene::check_picture(path)?;
        }
        self.render.iter().chain(&self.report).try_for_each(|path| atomic::check_writable(path))
    }

    /// Writes member `n` of the ensemble. The first is also measured and drawn.
    fn deliver(
        &self,
        context: &Context,
        samples: &Samples,
        n: usize,
        terrain: &Raster,
        report: &mut Report,
    ) -> Result<()> {
        let stage = context.stage("write");
        self.output.write_member(terrain, n)?;
        drop(stage);
        if n == 0 && self.report.is_some() {
            report.max_residual = solver::max_residual(samples, terrain);
        }
        match &self.render {
            Some(path) if n == 0 => {
                picture::write(path, &crate::render::preview(context, terrain, None, None)?)
            }
            _ => Ok(()),
        }
    }

    fn build(
        &self,
        context: &Context,
        samples: &Samples,
        grid: &Grid,
        options: &Options,
        report: &mut Report,
    ) -> Result<()> {
        let statistics = self.statistics().next().is_some();
        let count = self.samples.map_or(if statistics { 30 } else { 1 }, |count| count as usize);
        let job = Job::new(context, samples, grid, options)?;
        report.dimension = job.dimension();
        let wanted = if self.output.wants_each_member() { count } else { 1 };
        let count = if statistics { count } else { wanted };
        let ensemble =
            job.run([count, wanted], &mut |n, terrain| self.deliver(context, samples, n, &terrain, report))?;
        let _stage = context.stage("write");
        for (path, raster) in
            ensemble.iter().flat_map(|found| [(&self.mean, &found.mean), (&self.std, &found.std)])
        {
            path.iter().try_for_each(|path| io::write(path, raster))?;
        }
        Ok(())
    }

    fn krige(
        &self,
        context: &Context,
        samples: &Samples,
        grid: &Grid,
        options: &Options,
        report: &mut Report,
    ) -> Result<()> {
        let (mut terrain, mut std, model) =
            self.kriging.run(context, samples, grid, self.surface.sigma, self.std.is_some())?;
        solver::confine(samples, options, &mut terrain, std.as_mut())?;
        report.extras.insert("kriging".into(), model);
        self.deliver(context, samples, 0, &terrain, report)?;
        self.mean.iter().try_for_each(|path| io::write(path, &terrain))?;
        self.std.iter().zip(&std).try_for_each(|(path, std)| io::write(path, std))
    }

    fn cross_validate(
        &self,
        context: &Context,
        samples: &Samples,
        grid: &Grid,
        options: &Options,
    ) -> Result<serde_json::Value> {
        let (sigma, count) = (self.surface.sigma, self.samples.map_or(20, |count| count as usize));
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
        let repeats = self.statistics().next().is_some() || self.cross_validate;
        let terrains = f64::from(self.samples.unwrap_or(if repeats { 30 } else { 1 }));
        if self.render.is_some() {
            f64::INFINITY
        } else {
            (if self.surface.erosion > 0.0 { 6e-7 } else { 2e-7 }) * grid.cells() as f64 * terrains
        }
    }

    /// Finds flags that the method would ignore.
    fn check_method(&self) -> Result<()> {
        let kriged = self.surface.method == Method::Kriging;
        if self.kriging.any() && !kriged && !self.cross_validate {
            return Err(Error::usage("a covariance model is for Kriging only").help("add --method kriging"));
        }
        self.kriging.check()?;
        if self.zoom.is_some() && !self.is_local() {
            return Err(Error::usage("--zoom refines one terrain, by --method gibbs or spline")
                .help("drop it, or use --bounds and --cell"));
        }
        self.check_tin()?;
        self.shaping.check(self.surface.method)?;
        if (kriged && self.samples.is_none()) || (self.cross_validate && self.statistics().next().is_none()) {
            return Ok(());
        }
        let (statistics, many) =
            (self.statistics().next().is_some(), self.samples.is_some_and(|count| count > 1));
        if (statistics || many) && !self.surface.is_random() {
            return Err(Error::usage("a smooth surface is the same every time, so it makes no ensemble")
                .help("use --method gibbs, or --method kriging with --std"));
        }
        if statistics && self.samples == Some(1) {
            return Err(Error::usage("one sample has no mean and spread").help("raise --samples"));
        }
        if many && !statistics && !self.output.wants_each_member() {
            return Err(Error::usage("only the first of the samples would be written")
                .help("add --mean or --std, or put {n} in the name after -o"));
        }
        Ok(())
    }
}

pub(super) fn run(args: &Args, common: &Common) -> Result<()> {
    args.check_method()?;
    let options = args.surface.options()?;
    args.check()?;
    let context = common.context()?;
    let stage = context.stage("read");
    let (samples, grid) =
        files::load(&args.input, &args.grid, &args.output, args.is_local() && !args.shaping.find_tears)?;
    let shaping = args.shaping.load(&args.input, &samples, &grid)?;
    let options = options.shaping(shaping.clone());
    drop(stage);

    context.expect_work(args.core_seconds(&grid));
    let (samples, grid, options) = match args.zoom {
        Some(bounds) => solver::zoom(&context, (samples, grid, options), bounds, args.zoom_by as usize)?,
        None => (samples, grid, options),
    };
    args.check_fits(&grid)?;
    let mut report = Report::default();
    if args.cross_validate {
        report
            .extras
            .insert("cross_validation".into(), args.cross_validate(&context, &samples, &grid, &options)?);
    }
    if args.is_large(&samples, &grid) {
        args.build_large(&context, &samples, &grid, &options, &mut report)?;
    } else if args.outputs().next().is_some() && args.surface.method == Method::Tin {
        args.triangulate(&context, &samples, &grid, &shaping, &mut report)?;
    } else if args.outputs().next().is_some() {
        let method = if args.surface.method == Method::Kriging { Args::krige } else { Args::build };
        method(args, &context, &samples, &grid, &options, &mut report)?;
    }
    args.report.iter().try_for_each(|path| report.write(path, &context, &samples, &grid))
}
