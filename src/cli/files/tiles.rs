//! The flags that cut a terrain into tiles and bound its memory.

use crate::cli::console;
use crate::geo::{Grid, Raster};
use crate::io::engine::{Engine, Import};
use crate::io::large::{Budget, Output, Pattern, Tiles};
use crate::io::output::{self, Settings};
use crate::surface::Layer;
use crate::{Error, Result};
use std::path::{Path, PathBuf};

/// What the program takes before it holds any terrain.
const OWN_BYTES: usize = 24 << 20;

#[derive(clap::Args)]
pub(in crate::cli) struct MemoryFlag {
    /// The memory to stay within, such as 512M or 8G [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    pub memory: Option<usize>,
}

impl MemoryFlag {
    pub fn bytes(&self) -> usize {
        self.memory.unwrap_or(2 << 30)
    }

    /// What is left for windows beside the `held` bytes.
    pub fn budget(&self, held: usize) -> Budget {
        if held > self.bytes() {
            log::warn!("the data and the solved base alone take {} MiB, which is over --memory", held >> 20);
        }
        Budget(self.bytes().saturating_sub(held + OWN_BYTES))
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Large terrains")]
pub(in crate::cli) struct TileFlags {
    /// Cut N x N tiles that share their edge samples, into each OUT that holds {x} and {y} [default: 1025]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=1 << 20))]
    tile_size: Option<u32>,
    /// Make only this tile; 0,0 is in the north-west
    #[arg(long, value_name = "X,Y", value_parser = tile, conflicts_with = "plan")]
    pub tile: Option<[usize; 2]>,
    /// Make no tiles, but store in DIR what `orogen tile` needs to make any of them, on any machine
    #[arg(long, value_name = "DIR")]
    pub plan: Option<PathBuf>,
    #[command(flatten)]
    pub memory: MemoryFlag,
}

pub(in crate::cli) fn tile(text: &str) -> Result<[usize; 2], String> {
    let parsed =
        text.split_once(',').and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]));
    parsed.ok_or("give a column and a row from 0, such as 3,1".into())
}

/// A number and a unit such as `M`, `MB` or `MiB`, which all count in 1024s.
fn bytes(text: &str) -> Result<usize, &'static str> {
    const ADVICE: &str = "give a size from 1M up, such as 512M or 8G";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_uppercase();
    let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|name| *name == prefix).ok_or(ADVICE)?;
    let bytes = number.trim().parse::<f64>().map_err(|_| ADVICE)? * 1024f64.powi(power as i32);
    if bytes >= f64::from(1 << 20) { Ok(bytes.min((usize::MAX / 4) as f64) as usize) } else { Err(ADVICE) }
}

/// Writes one `tile`, or with none all that are missing.
pub(in crate::cli) fn write(
    tiles: &Tiles,
    tile: Option<[usize; 2]>,
    progress: crate::context::Progress,
) -> Result<Option<Import>> {
    match tile {
        Some(tile) => tiles.write_one(tile),
        None => tiles.write_all(progress),
    }
}

/// Prints how an engine imports the file or the tiles at `path`.
pub(in crate::cli) fn announce(path: &Path, import: Option<Import>) -> Result<()> {
    import.map_or(Ok(()), |import| console::print(format_args!("{}: {import}", path.display())))
}

impl TileFlags {
    pub fn side(&self, engine: Option<Engine>) -> usize {
        self.tile_size.map_or(if engine == Some(Engine::Unreal) { 1009 } else { 1025 }, |side| side as usize)
    }

    /// Whether `path` is to hold one tile or a set of them, rather than the whole.
    pub fn cuts(&self, path: &Path) -> bool {
        self.tile.is_some() || Pattern::of(path).is_ok_and(|pattern| pattern.is_some())
    }

    /// Whether any tiles are asked for, by a flag or by one of `paths`.
    pub fn any(&self, paths: &[PathBuf]) -> bool {
        self.tile_size.is_some()
            || self.plan.is_some()
            || self.tile.is_some()
            || paths.iter().any(|path| self.cuts(path))
    }

    /// Fails now if `path` could not be written later. The folders of tiles are made.
    pub fn check(&self, path: &Path) -> Result<()> {
        let Some(pattern) = Pattern::of(path)? else { return output::check(path) };
        if crate::io::mesh::is_mesh(path) {
            return Err(Error::usage("a set of tiles must be of rasters")
                .in_file(path)
                .help("write .tif, or one mesh with --tile X,Y"));
        }
        let first = pattern.path(self.tile.unwrap_or_default());
        let made = std::fs::create_dir_all(first.with_file_name(""));
        made.map_err(|error| Error::cannot_write(error).in_file(path))?;
        output::check(&first)
    }

    /// `grid`, made of whole tiles of a size that `engine` imports.
    pub(super) fn fit(&self, grid: Grid, engine: Engine) -> Result<Grid> {
        let side = self.side(Some(engine));
        if !engine.sides().contains(&side) {
            let sides: Vec<String> = engine.sides().iter().map(usize::to_string).collect();
            return Err(Error::usage(format!("{engine} cannot import tiles of {side}"))
                .help(format!("give --tile-size one of {}", sides.join(", "))));
        }
        let [width, height] =
            [grid.width(), grid.height()].map(|n| (n.max(2) - 1).next_multiple_of(side - 1) + 1);
        if [width, height] != [grid.width(), grid.height()] {
            log::info!("the grid is {width} x {height}, so that each tile is one that {engine} imports");
        }
        grid.resized(width, height)
    }

    /// Writes a raster that is in memory: whole, or as tiles if `path` is to hold those.
    pub fn write(&self, path: &Path, raster: &Raster, settings: &Settings) -> Result<Option<Import>> {
        if !self.cuts(path) {
            return output::write(path, raster, settings);
        }
        let outputs = [Output { layer: Layer::Height, path: path.to_owned() }];
        let budget = Budget(self.memory.bytes().saturating_sub(size_of_val(raster.values())));
        // A TIN's own triangles cover the whole terrain.
        let mut settings = settings.clone();
        settings.mesh.tin = None;
        let tiles = Tiles::new(raster, self.side(settings.engine), &outputs, &settings, budget)?;
        write(&tiles, self.tile, &|_| Ok(()))
    }
}

/// Fails if writing `path`, which may name a set of tiles, would replace one of `inputs` or a file of their mosaics.
pub(in crate::cli) fn check_spares(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    if let Some(pattern) = Pattern::of(path)? {
        return pattern.check_spares(inputs);
    }
    let Ok(target) = path.canonicalize() else { return Ok(()) };
    let mut files = inputs.iter().flat_map(|input| crate::io::stored::files(input).unwrap_or_default());
    if files.any(|file| file.canonicalize().is_ok_and(|file| file == target)) {
        return Err(Error::usage("this output is also an input").in_file(path).help("choose another name"));
    }
    Ok(())
}
