//! `orogen terrain`.

mod grid;
mod kriging;
mod output;
mod shaping;
mod surface;
mod tin;
mod works;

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

/// The flags that say which terrain is meant.
#[derive(clap::Args)]
pub(super) struct Recipe {
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    grid: grid::GridFlags,
    #[command(flatten)]
    surface: surface::SurfaceFlags,
    #[command(flatten)]
    shaping: shaping::ShapingFlags,
    #[command(flatten)]
    works: works::WorksFlags,
    #[command(flatten)]
    kriging: kriging::KrigingFlags,
    #[command(flatten)]
    tin: tin::TinFlags,
}

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    recipe: Recipe,
    #[command(flatten)]
    output: output::OutputFlags,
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

impl Recipe {
    /// The job, with no outputs but any profile.
    pub fn job(&self) -> Result<Job> {
        Ok(Job {
            inputs: self.input.inputs(),
            hints: self.input.hints()?,
            grid: self.grid.settings()?,
            surface: self.surface.settings(),
            shaping: self.shaping.settings(),
            guide: self.works.guide(),
            works: self.works.settings(),
            kriging: self.kriging.settings(),
            tin: self.tin.settings(),
            files: self.tin.profile.iter().map(|path| (Product::Profile, path.clone())).collect(),
            spared: [self.input.crs_file(), self.grid.crs_file()].into_iter().flatten().collect(),
            ..Job::default()
        })
    }
}

impl Args {
    pub fn job(&self) -> Result<Job> {
        let more = [
            (Product::Mean, &self.mean),
            (Product::Std, &self.std),
            (Product::Profile, &self.recipe.tin.profile),
        ];
        Ok(Job {
            samples: self.samples,
            cross_validate: self.cross_validate,
            files: self.output.files(&more),
            writing: self.output.writing(),
            tiles: self.output.tiles(),
            memory: self.output.memory,
            ..self.recipe.job()?
        })
    }
}

pub(super) fn run(args: &Args, common: &Common) -> Result<()> {
    console::present(&args.job()?.run(&common.context()?)?)
}
