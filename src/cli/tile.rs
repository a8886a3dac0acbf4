//! `orogen tile`.

use super::files::tiles::{self, MemoryFlag};
use super::{Common, console};
use crate::io::large::plan::Plan;
use crate::io::large::{Output, Tiles};
use crate::surface::Layer;
use crate::{Backend, Context, Error, Result};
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
    #[arg(value_name = "X,Y", value_parser = tiles::tile)]
    tile: Option<[usize; 2]>,
    /// Make none, but print the tiles that are missing, one a line
    #[arg(long, conflicts_with = "tile")]
    list: bool,
    /// Write the heights here, in place of the plan's outputs. May be repeated
    #[arg(long, short, value_name = "OUT")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    memory: MemoryFlag,
}

/// The backend that `plan` was made on: no other gives the same bits.
fn open_backend(plan: &Plan, args: &Args, common: &Common) -> Result<Context> {
    let planned = if plan.adapter().is_some() { Backend::Gpu } else { Backend::Cpu };
    let backend =
        if common.backend == Backend::Auto && common.adapter.is_none() { planned } else { common.backend };
    let adapter = common.adapter.as_deref().or(plan.adapter().filter(|_| backend == Backend::Gpu));
    let context = Common { backend, adapter: adapter.map(String::from), ..*common }.context()?;
    if context.adapter() != plan.adapter() {
        let [theirs, ours] = [plan.adapter(), context.adapter()].map(|name| name.unwrap_or("the CPU"));
        return Err(Error::new(format!(
            "it was made on {theirs}, so a tile from {ours} would not meet the others"
        ))
        .in_file(&args.plan)
        .help("drop --backend and --adapter, or make the plan again on this backend"));
    }
    Ok(context)
}

pub(super) fn run(args: &Args, common: &Common) -> Result<()> {
    let plan = Plan::read(&args.plan)?;
    let given = args.output.iter().map(|path| Output { layer: Layer::Height, path: path.clone() });
    let outputs = if args.output.is_empty() { plan.outputs.clone() } else { given.collect() };

    let context = open_backend(&plan, args, common)?;
    let solved = plan.load(&context)?;
    let inputs = solved.files();
    outputs.iter().try_for_each(|output| tiles::check_spares(&output.path, &inputs))?;
    let budget = args.memory.budget(solved.bytes());
    let tiles = Tiles::new(&solved, plan.tile_size(), &outputs, &plan.settings, budget)?;
    if args.list {
        return tiles.missing()?.iter().try_for_each(|[x, y]| console::print(format_args!("{x},{y}")));
    }
    let stage = context.stage("tiles")?;
    let import = tiles::write(&tiles, args.tile, &|share| stage.progress(share))?;
    tiles::announce(&args.plan, import)
}
