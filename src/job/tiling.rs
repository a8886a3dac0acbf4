//! Cutting a terrain into tiles, and bounding its memory.

use crate::geo::{Grid, MAX_SIDE, Raster};
use crate::io::common::names;
use crate::io::large::{Budget, Output, Pattern, Tiles};
use crate::io::readers::files;
use crate::io::writers::engine::{Engine, Import};
use crate::io::writers::mesh::is_mesh;
use crate::io::writers::output::{self, Settings};
use crate::surface::Layer;
use crate::{Error, Result, memory};
use std::path::{Path, PathBuf};

/// What is kept for the program itself, and for what the allocator has not given back.
const SPARE_BYTES: usize = 2 * memory::OWN_BYTES;

/// The bytes to stay within.
#[derive(Clone, Copy)]
pub(super) struct Memory(pub usize);

impl Memory {
    pub fn new(bytes: Option<usize>) -> Result<Self> {
        Error::unless(
            "--memory",
            bytes,
            |bytes| *bytes >= 1 << 20,
            "give a size from 1M up, such as 512M or 8G",
        )?;
        if bytes.is_some_and(|bytes| bytes < memory::LEAST_BUDGET) {
            log::warn!(
                "--memory cannot keep a job under {}M, which the program itself may need",
                memory::LEAST_BUDGET >> 20
            );
        }
        Ok(Self(bytes.unwrap_or(2 << 30).min(usize::MAX / 4)))
    }

    /// What is left for windows beside the `held` bytes.
    pub fn budget(self, held: usize) -> Budget {
        // Threads reserve memory of their own, so the windows get at most half of what the system would give.
        let mut halves =
            std::iter::successors(Some(self.0.saturating_sub(held + SPARE_BYTES)), |bytes| Some(bytes / 2));
        Budget(halves.find(|bytes| memory::is_available(2 * bytes)).unwrap_or(0))
    }
}

/// A file whose name holds `{x}` and `{y}` is a set of tiles, which share their edge samples.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct TileSettings {
    /// The samples along a tile's side. The default is 1025, and for Unreal 1009.
    pub size: Option<usize>,
    /// Makes only the tile in this column and row; 0, 0 is in the north-west.
    pub only: Option<[usize; 2]>,
    /// Makes no tiles, but stores in this folder the [`Plan`](super::Plan) from which any machine can make them.
    pub plan: Option<PathBuf>,
}

impl TileSettings {
    pub(super) fn side(&self, engine: Option<Engine>) -> usize {
        self.size.unwrap_or(if engine == Some(Engine::Unreal) { 1009 } else { 1025 })
    }

    pub(super) fn check(&self) -> Result<()> {
        Error::if_together(("--tile", self.only.is_some()), &[("--plan", self.plan.is_some())])?;
        Error::unless(
            "--tile-size",
            self.size,
            |side| (2..=MAX_SIDE).contains(side),
            &format!("give 2 to {MAX_SIDE}"),
        )
    }

    /// Whether `path` is to hold one tile or a set of them, rather than the whole.
    pub(super) fn cuts(&self, path: &Path) -> bool {
        self.only.is_some() || Pattern::of(path).is_ok_and(|pattern| pattern.is_some())
    }

    /// Whether any tiles are asked for, by a flag or by one of `paths`.
    pub(super) fn any(&self, paths: &[impl AsRef<Path>]) -> bool {
        self.size.is_some()
            || self.plan.is_some()
            || self.only.is_some()
            || paths.iter().any(|path| self.cuts(path.as_ref()))
    }

    /// Fails now if `path` could not be written later. The folders of tiles are made.
    pub(super) fn check_path(&self, path: &Path) -> Result<()> {
        let Some(pattern) = Pattern::of(path)? else { return output::check(path) };
        if is_mesh(path) {
            return Err(Error::usage("a set of tiles must be of rasters")
                .in_file(path)
                .help("write .tif, or one mesh with --tile X,Y"));
        }
        let first = pattern.path(self.only.unwrap_or_default());
        let made = std::fs::create_dir_all(first.with_file_name(""));
        made.map_err(|error| Error::cannot_write(error).in_file(path))?;
        output::check(&first)
    }

    /// `grid`, made of whole tiles of a size that `engine` imports. It grows if it `keeps_cells`.
    pub(super) fn fit(&self, grid: Grid, engine: Engine, keeps_cells: bool) -> Result<Grid> {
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
        if keeps_cells { grid.centred([width, height]) } else { grid.resized(width, height) }
    }

    /// Writes a raster that is in memory: whole, or as tiles if `path` is to hold those.
    pub(super) fn write(
        &self,
        path: &Path,
        raster: &Raster,
        settings: &Settings,
        memory: Memory,
        progress: crate::context::Progress,
    ) -> Result<Option<Import>> {
        if !self.cuts(path) {
            return output::write(path, raster, settings);
        }
        let outputs = [Output { layer: Layer::Height, path: path.to_owned() }];
        let budget = Budget(memory.0.saturating_sub(size_of_val(raster.values())));
        // A TIN's own triangles cover the whole terrain.
        let mut settings = settings.clone();
        settings.mesh.tin = None;
        let tiles = Tiles::new(raster, self.side(settings.engine), &outputs, &settings, budget)?;
        tiles.write(self.only, progress)
    }
}

/// Fails if writing `path`, which may name a set of tiles, would replace one of `inputs` or a file of their mosaics.
pub(super) fn check_spares(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    let drawn_on = || inputs.iter().flat_map(|input| files(input).unwrap_or_default()).collect::<Vec<_>>();
    match Pattern::of(path)? {
        Some(pattern) => pattern.check_spares(inputs),
        None if path.exists() => names::check_apart(&drawn_on(), &[path.to_owned()]),
        None => Ok(()),
    }
}
