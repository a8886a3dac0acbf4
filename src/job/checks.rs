//! What a job refuses before it does the work.

use super::outcome::Product;
use super::settings::Job;
use super::surface::Method;
use super::tiling::check_spares;
use super::tin::TinSettings;
use crate::io::common::input::Input;
use crate::io::common::{atomic, names};
use crate::io::large::{Pattern, plan};
use crate::io::scene;
use crate::io::writers::{maps, output};
use crate::{Error, Result};
use std::path::{Path, PathBuf};

const MOST_MEMBERS: usize = 1_000_000;

impl Job {
    /// Finds values out of range, and settings that the method would ignore.
    pub(super) fn check_settings(&self) -> Result<()> {
        self.hints.check()?;
        self.grid.check()?;
        self.tiles.check()?;
        Error::if_together(
            ("--zoom", self.grid.zoom.is_some()),
            &[("--engine", self.writing.engine.is_some())],
        )?;
        let advice = format!("give 1 to {MOST_MEMBERS}");
        Error::unless("--samples", self.samples, |count| (1..=MOST_MEMBERS).contains(count), &advice)?;
        if self.kriging.any() && self.surface.method != Method::Kriging && !self.cross_validate {
            return Err(Error::usage("a covariance model is for Kriging only").help("add --method kriging"));
        }
        self.kriging.check()?;
        if self.grid.zoom.is_some() && !self.is_local() {
            return Err(Error::usage("--zoom refines one terrain, by --method gibbs or spline")
                .help("drop it, or use --bounds and --cell"));
        }
        self.check_guide()?;
        self.check_works()?;
        self.check_tin()?;
        self.shaping.check(self.surface.method)?;
        self.check_ensemble()
    }

    fn check_tin(&self) -> Result<()> {
        if self.surface.method != Method::Tin {
            if self.tin == TinSettings::default() && !self.wants(Product::Profile) {
                return Ok(());
            }
            return Err(Error::usage("--points, --tin-rule, --tin-sigma and --profile are for a TIN")
                .help("add --method tin"));
        }
        if self.samples.is_some() || self.wants_statistics() {
            return Err(Error::usage("a TIN makes no ensemble")
                .help("run it with each --seed, or use --method gibbs"));
        }
        if self.wants(Product::Profile) && self.shaping.has_lines() && !self.wants_surface() {
            return Err(Error::usage("a profile has no tears or creases").help("refine each part alone"));
        }
        self.tin.options(&self.surface).map(drop)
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
        if many && !statistics && !self.wants_each_member() {
            return Err(Error::usage("only the first of the samples would be written")
                .help("add --mean or --std, or put {n} in the name after -o"));
        }
        Ok(())
    }

    /// Finds what would stop the products from being made and written.
    pub(super) fn check_outputs(&self) -> Result<()> {
        if self.products().next().is_none() && !self.cross_validate && self.tiles.plan.is_none() {
            return Err(
                Error::usage("nothing would be written").help("add -o terrain.tif, or --render view.png")
            );
        }
        names::check_apart(&Vec::from_iter(self.input_paths()), &self.output_paths())?;
        if !self.is_local() && self.products().any(Product::is_mask) {
            return Err(Error::usage("masks are of one terrain, by --method gibbs or spline")
                .help("write the terrain first, then run orogen terrain on that file for its masks"));
        }
        if self.wants(Product::Wear) && self.surface.erosion == 0.0 {
            return Err(Error::usage("nothing is worn away with no erosion").help("add --erosion 1"));
        }
        Error::if_together(
            ("--residuals", self.wants(Product::Residuals)),
            &[("--plan", self.tiles.plan.is_some()), ("--zoom", self.grid.zoom.is_some())],
        )?;
        self.check_tiles()?;
        self.writing.check(&self.height_paths(), !self.keep.is_empty())?;
        self.files.iter().try_for_each(|(product, path)| self.check_file(*product, path))
    }

    /// Fails now if `product` could not be written to `path` later.
    fn check_file(&self, product: Product, path: &Path) -> Result<()> {
        if !matches!(product, Product::Heights | Product::Picture) {
            names::check_plain(path, &["{n}"])?;
        }
        if !product.is_raster() {
            names::check_plain(path, &["{x}", "{y}"])?;
        }
        if product != Product::Heights {
            names::check_plain(path, &["{z}"])?;
        }
        match product {
            Product::Maps => maps::check(path),
            Product::Picture => scene::check_picture(&names::member(path, 0)),
            Product::Profile if !names::has_ending(path, "csv") => {
                Err(Error::usage("a profile is a table").in_file(path).help("end its name in .csv"))
            }
            Product::Residuals if !names::has_ending(path, "csv") => {
                Err(Error::usage("the residuals are a table").in_file(path).help("end its name in .csv"))
            }
            Product::Profile | Product::Report | Product::Residuals => atomic::check_writable(path),
            _ => self.tiles.check_path(&names::member(path, 0)),
        }
    }

    /// Finds settings for tiles that do not go together, before any file is read.
    fn check_tiles(&self) -> Result<()> {
        let tiles = &self.tiles;
        let rasters = self.files.iter().filter(|(product, _)| product.is_raster());
        let paths: Vec<PathBuf> = rasters.map(|(_, path)| names::member(path, 0)).collect();
        let inputs: Vec<PathBuf> = self.input_paths().map(PathBuf::from).collect();
        paths.iter().try_for_each(|path| check_spares(path, &inputs))?;
        if (tiles.only.is_some() || tiles.plan.is_some())
            && self.keep.iter().any(|kept| kept.layer().is_some())
        {
            return Err(Error::usage(
                "only a whole terrain is kept in memory, and one tile or a plan is asked for",
            )
            .help("write the tile to a file, or make windows with surface::Terrain"));
        }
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
        let Some(folder) = &tiles.plan else {
            return match tiles.any(&paths) && !paths.iter().any(|path| tiles.cuts(path)) {
                true => Err(Error::usage("no output would hold the tiles").help(named)),
                false => Ok(()),
            };
        };
        if !self.is_local() {
            return Err(Error::usage("a plan is of one terrain, by --method gibbs or spline")
                .help("drop --plan: other results are cut into tiles on one machine"));
        }
        Error::if_together(("--plan", true), &[("--maps", self.wants(Product::Maps))])?;
        if self.wants(Product::Picture) || !paths.iter().all(|path| tiles.cuts(path)) {
            return Err(Error::usage("a plan makes tiles, and no whole terrain or picture").help(named));
        }
        plan::prepare(folder)
    }

    /// The files that it reads.
    fn input_paths(&self) -> impl Iterator<Item = &Path> {
        let named = self
            .inputs
            .iter()
            .filter_map(Input::path)
            .chain(self.shaping.paths())
            .chain(self.works.paths())
            .chain(self.guide.sketch.iter().filter_map(Input::path))
            .chain(self.surface.paths());
        named.chain(self.grid.paths()).chain(self.spared.iter().map(PathBuf::as_path))
    }

    /// The files that it writes, with their side files.
    fn output_paths(&self) -> Vec<PathBuf> {
        let has_members = |product: &Product| matches!(product, Product::Heights | Product::Picture);
        let members = (0..self.members_written()).flat_map(|n| {
            [Product::Heights, Product::Picture]
                .into_iter()
                .flat_map(move |product| self.member_paths(product, n).map(move |path| (product, path)))
        });
        let with_side_files = |(product, path): (Product, PathBuf)| {
            let sides = if product.is_raster() {
                output::side_files(&path, &self.settings_for(product))
            } else if product == Product::Maps {
                maps::files(&path)
            } else {
                Vec::new()
            };
            std::iter::once(path).chain(sides)
        };
        members
            .chain(self.files.iter().filter(|(product, _)| !has_members(product)).cloned())
            .flat_map(with_side_files)
            .collect()
    }
}
