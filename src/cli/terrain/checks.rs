//! What `orogen terrain` refuses before it does the work.

use super::Args;
use super::surface::Method;
use crate::cli::files::names;
use crate::cli::files::tiles::check_spares;
use crate::geo::Grid;
use crate::io::large::{self, Output, Pattern, Tiles, plan};
use crate::io::{self, atomic};
use crate::{Error, Result};
use std::path::PathBuf;

/// About the bytes for each cell of a raster that is encoded at once, and of a job that cannot go by window.
const ENCODING_BYTES: usize = 7;
const WHOLE_JOB_BYTES: usize = 24;

impl Args {
    /// Finds flags that the method would ignore.
    pub(super) fn check_method(&self) -> Result<()> {
        if self.kriging.any() && self.surface.method != Method::Kriging && !self.cross_validate {
            return Err(Error::usage("a covariance model is for Kriging only").help("add --method kriging"));
        }
        self.kriging.check()?;
        if self.zoom.is_some() && !self.is_local() {
            return Err(Error::usage("--zoom refines one terrain, by --method gibbs or spline")
                .help("drop it, or use --bounds and --cell"));
        }
        self.check_tin()?;
        self.shaping.check(self.surface.method)?;
        self.check_ensemble()
    }

    fn check_ensemble(&self) -> Result<()> {
        let statistics = self.wants_statistics();
        // Kriging has a mean and a deviation of its own, and cross-validation its own use for --samples.
        let kriged = self.surface.method == Method::Kriging && self.samples.is_none();
        if kriged || (self.cross_validate && !statistics) {
            return Ok(());
        }
        let many = self.samples.is_some_and(|count| count > 1);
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

    /// Finds what would stop the outputs from being written.
    pub(super) fn check_outputs(&self) -> Result<()> {
        if !self.writes_files() && !self.cross_validate && self.output.tiles.plan.is_none() {
            return Err(
                Error::usage("nothing would be written").help("add -o terrain.tif, or --render view.png")
            );
        }
        let inputs = self.input.paths().iter().chain(self.shaping.paths()).chain(self.surface.paths());
        let members = (0..self.members_written()).flat_map(|n| self.output.member_paths(n));
        let outputs: Vec<PathBuf> = members.chain(self.side_outputs().cloned()).collect();
        names::check_apart(&Vec::from_iter(inputs), &outputs)?;
        self.masks.check(self.is_local(), self.surface.erosion > 0.0)?;
        self.check_tiles()?;
        self.output.check()?;
        self.statistics().try_for_each(|path| io::output::check(path))?;
        if let Some(path) = &self.render {
            io::scene::check_picture(path)?;
        }
        self.render.iter().chain(&self.report).try_for_each(|path| atomic::check_writable(path))
    }

    /// Finds flags for tiles that do not go together, before any file is read.
    fn check_tiles(&self) -> Result<()> {
        let (flags, outputs) = (&self.output.tiles, self.layer_outputs());
        let paths: Vec<PathBuf> = outputs.iter().map(|output| output.path.clone()).collect();
        paths.iter().try_for_each(|path| check_spares(path, self.input.paths()))?;
        let mut mosaics = Vec::new();
        for path in &paths {
            let mosaic =
                Pattern::of(path)?.map(|pattern| std::path::absolute(pattern.mosaic())).transpose()?;
            if mosaic.is_some() && mosaics.contains(&mosaic) {
                let error = Error::usage("two sets of tiles would share one mosaic");
                return Err(error.in_file(path).help("let their names differ in a word"));
            }
            mosaics.push(mosaic);
        }
        let named = "name the tiles, as in -o 'out/t_x{x}_y{y}.tif'";
        let Some(folder) = &flags.plan else {
            return match flags.any(&paths) && !paths.iter().any(|path| flags.cuts(path)) {
                true => Err(Error::usage("no output would hold the tiles").help(named)),
                false => Ok(()),
            };
        };
        if !self.is_local() {
            return Err(Error::usage("a plan is of one terrain, by --method gibbs or spline")
                .help("drop --plan: other results are cut into tiles on one machine"));
        }
        if self.render.is_some() || !paths.iter().all(|path| flags.cuts(path)) {
            return Err(Error::usage("a plan makes tiles, and no whole terrain or picture").help(named));
        }
        plan::prepare(folder)
    }

    /// Fails if a tile is not on `grid`, or if something that must be held whole is over the budget.
    pub(super) fn check_fits(&self, grid: &Grid) -> Result<()> {
        let (flags, size) = (&self.output.tiles, [grid.width(), grid.height()]);
        let side = flags.side(self.output.settings().engine);
        if flags.any(self.output.paths()) {
            Tiles::check(size, side, flags.tile)?;
        }
        let fits = |what: &str, [width, height]: [usize; 2], each: usize, advice: &str| {
            let needed = (width * height * each).div_ceil(1 << 20);
            if needed << 20 <= flags.memory.bytes() {
                return Ok(());
            }
            let message =
                format!("{what} needs all {width} x {height} samples in memory, which is over --memory");
            Err(Error::new(message).help(format!("{advice}, or give --memory {needed}M")))
        };
        if !self.is_local() {
            return fits(
                "this method",
                size,
                WHOLE_JOB_BYTES,
                "make one terrain by --method gibbs or spline",
            );
        }
        for Output { path, .. } in &self.layer_outputs() {
            let (what, size, advice) = if flags.cuts(path) {
                ("a tile", size.map(|n| n.min(side)), "lower --tile-size")
            } else if large::streams(path) {
                continue;
            } else {
                ("this format", size, "write .tif, or tiles with {x} and {y} in the name")
            };
            fits(what, size, ENCODING_BYTES, advice).map_err(|error| error.in_file(path))?;
        }
        Ok(())
    }
}
