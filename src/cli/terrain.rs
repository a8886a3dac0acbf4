//! `orogen terrain`.

mod grid;
mod kriging;
mod output;
mod shaping;
mod surface;
mod tin;

use super::common::Common;
use super::console;
use super::input::InputFlags;
use crate::Result;
use crate::job::{Job, Product};
use std::path::PathBuf;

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
    grid: grid::GridFlags,
    #[command(flatten)]
    output: output::OutputFlags,
    #[command(flatten)]
    surface: surface::SurfaceFlags,
    #[command(flatten)]
    shaping: shaping::ShapingFlags,
    #[command(flatten)]
    kriging: kriging::KrigingFlags,
    #[command(flatten)]
    tin: tin::TinFlags,
    /// Build N terrains [default: 1, or 30 with --mean or --std]
    #[arg(long, value_name = "N", help_heading = "Uncertainty")]
    samples: Option<usize>,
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

pub(super) fn run(args: &Args, common: &Common) -> Result<()> {
    let more =
        [(Product::Mean, &args.mean), (Product::Std, &args.std), (Product::Profile, &args.tin.profile)];
    let job = Job {
        inputs: args.input.inputs(),
        hints: args.input.hints()?,
        grid: args.grid.settings()?,
        surface: args.surface.settings(),
        shaping: args.shaping.settings(),
        kriging: args.kriging.settings(),
        tin: args.tin.settings(),
        samples: args.samples,
        cross_validate: args.cross_validate,
        files: args.output.files(&more),
        writing: args.output.writing(),
        tiles: args.output.tiles(),
        memory: args.output.memory,
        spared: [args.input.crs_file(), args.grid.crs_file()].into_iter().flatten().collect(),
        ..Job::default()
    };
    console::present(&job.run(&common.context()?)?)
}
