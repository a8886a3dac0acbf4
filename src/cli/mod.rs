//! The command line: flags in, messages out. The library checks the settings and does the work.

mod adapters;
mod analyze;
mod bench;
mod common;
mod completions;
mod console;
pub mod front;
mod input;
mod noise;
mod render;
mod terrain;
mod tile;
mod values;
#[cfg(feature = "view")]
mod view;

use crate::Result;
use clap::{Parser, Subcommand};
use common::Common;
use std::process::ExitCode;

/// Turns elevation data into detailed terrain that passes through it, and renders it.
#[derive(Parser)]
#[command(name = "orogen", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "Examples:
  orogen terrain survey.csv --size 2049 -o terrain.tif --render view.png
  orogen terrain coarse.tif --scale 8 -o fine.tif -o fine.png
  orogen terrain holes.tif -o filled.tif";

#[derive(Subcommand)]
enum Command {
    /// Turn elevation data into terrain; with no input, make a free fractal
    Terrain(Box<terrain::Args>),
    /// Make tiles of a terrain that `terrain --plan` has stored
    Tile(tile::Args),
    /// Measure how rough the ground is
    Analyze(Box<analyze::Args>),
    /// Make solid noise: a texture, a volume, a mesh or trajectories
    Noise(Box<noise::Args>),
    /// Draw terrain and clouds
    Render(Box<render::Args>),
    /// Open a window on a scene, a DEM or a terrain: fly over it, change its settings, and save
    #[cfg(feature = "view")]
    View(Box<view::Args>),
    /// List the GPUs found, and which one `--backend auto` takes
    #[command(after_help = "Examples:\n  orogen adapters\n  WGPU_BACKEND=vulkan orogen adapters")]
    Adapters,
    /// Time the GPU beside the CPU reference, and print their largest difference
    Bench(bench::Args),
    /// Print a script that completes these commands in your shell
    Completions(completions::Args),
}

#[cfg_attr(not(feature = "view"), allow(unused_variables))]
fn run(Cli { command, common }: Cli, arguments: &[std::ffi::OsString]) -> Result<()> {
    common.start_threads()?;
    match command {
        Command::Terrain(args) => terrain::run(&args, &common),
        Command::Tile(args) => tile::run(&args, &common),
        Command::Bench(args) => bench::run(&args, &common),
        Command::Analyze(args) => analyze::run(&args, &common),
        Command::Noise(args) => noise::run(&args, &common),
        Command::Render(args) => render::run(&args, &common),
        #[cfg(feature = "view")]
        Command::View(args) => view::run(&args, &common, arguments),
        Command::Completions(args) => completions::run(&args),
        Command::Adapters => adapters::run(),
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os().collect()))
}

/// Runs the command of these `arguments`, of which the first is the program's name. Returns its exit code.
pub fn main_with(arguments: Vec<std::ffi::OsString>) -> u8 {
    let cli = Cli::parse_from(&arguments);
    console::start(cli.common.quiet);
    run(cli, &arguments).map_or_else(
        |error| {
            console::report(&error);
            if error.kind() == crate::ErrorKind::Usage { 2 } else { 1 }
        },
        |()| 0,
    )
}
