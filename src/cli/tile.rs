//! `orogen tile`.

use super::common::Common;
use super::{console, values};
use crate::Result;
use crate::job::Plan;
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  orogen terrain dem.tif --scale 64 --tile-size 4097 -o 'out/t_x{x}_y{y}.tif' --plan plan
  orogen tile plan 3,1
  orogen tile plan --list | parallel orogen tile plan {} --threads 1
  orogen tile plan";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A folder that `orogen terrain --plan` has made
    #[arg(value_name = "DIR")]
    plan: PathBuf,
    /// The tile to make; 0,0 is in the north-west [default: all that are missing, and then their .vrt]
    #[arg(value_name = "X,Y", value_parser = values::tile)]
    tile: Option<[usize; 2]>,
    /// Make none, but print the tiles that are missing, one a line
    #[arg(long, conflicts_with = "tile")]
    list: bool,
    /// Write the heights here, in place of the plan's outputs. May be repeated
    #[arg(long, short, value_name = "OUT")]
    output: Vec<PathBuf>,
    /// The memory to stay within, such as 512M or 8G [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    memory: Option<usize>,
}

pub(super) fn run(args: &Args, common: &Common) -> Result<()> {
    let mut plan = Plan::open(&args.plan)?;
    (plan.files, plan.memory) = (args.output.clone(), args.memory);
    let context = common.open(&|backend, adapter| plan.context(backend, adapter))?;
    if args.list {
        return plan.missing(&context)?.iter().try_for_each(|[x, y]| console::print(format_args!("{x},{y}")));
    }
    console::present(&plan.run(&context, args.tile)?)
}
