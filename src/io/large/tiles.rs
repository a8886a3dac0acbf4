//! A terrain as square files that share their edge samples.

use super::ground::{Ground, Output, layers_of, varied};
use super::ledger::{Ledger, Pen};
use super::pattern::Pattern;
use super::pipeline::{Budget, in_order};
use super::room;
use super::whole::{gather, streams};
use crate::geo::Raster;
use crate::io::common::band::Band;
use crate::io::common::file::ending;
use crate::io::writers::engine::{Engine, Import};
use crate::io::writers::output::{self, Settings};
use crate::io::writers::vrt;
use crate::surface::Layer;
use crate::{Error, Result};
use rayon::prelude::*;
use std::collections::HashSet;

/// The most tiles of one terrain.
const MAX_TILES: usize = 1 << 22;

pub(crate) struct Tiles<'a> {
    ground: &'a dyn Ground,
    /// The samples along a tile's side. Those on the east and south edges may have fewer.
    side: usize,
    outputs: &'a [Output],
    /// For heights, with the one range that all tiles share.
    settings: Settings,
    budget: Budget,
}

/// The tiles of one output, which this run has taken for itself.
struct Set<'a> {
    output: &'a Output,
    /// Its place among the layers that are made.
    layer: usize,
    ledger: Ledger,
    pen: Pen,
    finished: HashSet<[usize; 2]>,
}

/// The tiles across and down a grid of `size`.
fn counts(size: [usize; 2], side: usize) -> [usize; 2] {
    size.map(|n| (n - 1).div_ceil(side - 1).max(1))
}

impl<'a> Tiles<'a> {
    /// Fails if a grid of `size` has too many tiles, or lacks the `one` that is asked for.
    pub fn check(size: [usize; 2], side: usize, one: Option<[usize; 2]>) -> Result<()> {
        let [across, down] = counts(size, side);
        if across * down > MAX_TILES {
            let error =
                Error::usage(format!("{across} x {down} tiles are more than the limit of {MAX_TILES}"));
            return Err(error.help("raise --tile-size"));
        }
        match one.filter(|[x, y]| *x >= across || *y >= down) {
            Some([x, y]) => Err(Error::usage(format!("there is no tile {x},{y} among {across} x {down}"))
                .help(format!("tiles run from 0,0 in the north-west to {},{}", across - 1, down - 1))),
            None => Ok(()),
        }
    }

    pub fn new(
        ground: &'a dyn Ground,
        side: usize,
        outputs: &'a [Output],
        settings: &Settings,
        budget: Budget,
    ) -> Result<Self> {
        let mask = outputs
            .iter()
            .find(|output| output.layer != Layer::Height && Settings::default().has_levels(&output.path));
        if let Some(Output { path, .. }) = mask {
            let error = Error::usage("the tiles of a mask have no shared range for 16-bit levels");
            return Err(error.in_file(path).help("write them as .tif or .exr"));
        }
        let range = settings.range.or_else(|| Some(ground.range()));
        let settings = Settings { range, whole: Some(ground.grid().clone()), ..settings.clone() };
        Ok(Self { ground, side, outputs, settings, budget })
    }

    fn size(&self) -> [usize; 2] {
        [self.ground.grid().width, self.ground.grid().height]
    }

    fn counts(&self) -> [usize; 2] {
        counts(self.size(), self.side)
    }

    /// The tiles in a square of `span` from `first`, row by row.
    fn block(&self, first: [usize; 2], span: usize) -> impl Iterator<Item = [usize; 2]> + use<> {
        let [columns, rows] = [0, 1].map(|k| first[k]..self.counts()[k].min(first[k] + span));
        rows.flat_map(move |y| columns.clone().map(move |x| [x, y]))
    }

    fn all(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        self.block([0; 2], MAX_TILES)
    }

    /// The first sample and the size of what lies under the tiles from `first` to `last`.
    pub fn area(&self, first: [usize; 2], last: [usize; 2]) -> [[usize; 2]; 2] {
        let (start, size) = (first.map(|n| n * (self.side - 1)), self.size());
        [start, [0, 1].map(|k| size[k].min((last[k] + 1) * (self.side - 1) + 1) - start[k])]
    }

    fn settings_of(&self, output: &Output) -> Settings {
        if output.layer == Layer::Height { self.settings.clone() } else { Settings::default() }
    }

    fn ledger(&self, output: &Output) -> Result<Option<Ledger>> {
        let Settings { engine, encoding, range, .. } = self.settings_of(output);
        let job = varied(self.ground.job(), (self.side, output.layer, engine, encoding, range));
        Ok(Pattern::of(&output.path)?.map(|pattern| Ledger { pattern, job }))
    }

    fn ledgers(&self) -> Result<Vec<Ledger>> {
        let plain = |path| {
            Error::usage("one name cannot hold all the tiles").in_file(path).help("put {x} and {y} in it")
        };
        self.outputs.iter().map(|output| self.ledger(output)?.ok_or_else(|| plain(&output.path))).collect()
    }

    /// The tiles that any output still lacks.
    pub fn missing(&self) -> Result<Vec<[usize; 2]>> {
        let finished: Vec<_> = self.ledgers()?.iter().map(Ledger::finished).collect();
        Ok(self.all().filter(|tile| finished.iter().any(|set| !set.contains(tile))).collect())
    }

    /// Writes one `tile`, or with none all that are missing. Gives an engine's settings, if there is one.
    pub fn write(
        &self,
        tile: Option<[usize; 2]>,
        progress: crate::context::Progress,
    ) -> Result<Option<Import>> {
        tile.map_or_else(|| self.write_all(progress), |tile| self.write_one(tile))
    }

    /// Writes one tile. An output may then be a plain name.
    pub fn write_one(&self, tile: [usize; 2]) -> Result<Option<Import>> {
        Self::check(self.size(), self.side, Some(tile))?;
        let (layers, indices) = layers_of(self.outputs);
        let rasters = gather(self.ground, self.area(tile, tile), 0, &layers, self.budget, &|_| Ok(()))?;
        let mut import = None;
        for (output, layer) in self.outputs.iter().zip(indices) {
            import = import.or(match self.ledger(output)? {
                Some(ledger) => self.save(output, &ledger, &ledger.share()?, tile, &rasters[layer])?,
                None => output::write(&output.path, &rasters[layer], &self.settings_of(output))?,
            });
        }
        Ok(import)
    }

    fn save(
        &self,
        output: &Output,
        ledger: &Ledger,
        pen: &Pen,
        tile: [usize; 2],
        raster: &Raster,
    ) -> Result<Option<Import>> {
        output::check_grid(&ledger.pattern.path(tile), &raster.grid)?;
        ledger.add(pen, tile, |path| output::write(path, raster, &self.settings_of(output)))
    }

    /// Writes the tiles that are not finished yet, and then each set's mosaic.
    pub fn write_all(&self, progress: crate::context::Progress) -> Result<Option<Import>> {
        let (layers, indices) = layers_of(self.outputs);
        let mut sets = Vec::new();
        for ((output, ledger), layer) in self.outputs.iter().zip(self.ledgers()?).zip(indices) {
            let (pen, finished) = ledger.take()?;
            sets.push(Set { output, layer, ledger, pen, finished });
        }
        // Small tiles are cut from one window, which spares most of their halos.
        let span = (self.budget.windows(self.ground, layers.len()).0 / (self.side - 1)).max(1);
        let batches = self.batches(&sets, span);
        let total: usize = self.counts().iter().product();
        let mut done = total - batches.iter().map(Vec::len).sum::<usize>();
        if done > 0 {
            log::info!("{done} of the {total} tiles are there from an earlier run");
        }
        let cells = self.ground.grid().cells() as f64 * (total - done) as f64 / total as f64;
        for Set { output, ledger, .. } in sets.iter().filter(|set| streams(&set.output.path)) {
            let free = room::free(&ledger.pattern.mosaic());
            room::check(self.ground, output.layer, cells, free)
                .map_err(|error| error.in_file(&output.path))?;
        }
        sets.iter().try_for_each(|set| set.ledger.drop_mosaic(done < total))?;

        let lanes = self.budget.lanes(self.ground, [span * (self.side - 1) + 1; 2], layers.len());
        let make =
            |batch: &Vec<[usize; 2]>| self.write_batch(batch, &sets, &layers, Budget(self.budget.0 / lanes));
        let mut import = None;
        in_order(&batches, lanes, make, |batch, found| {
            done += batch.len();
            import = import.take().or(found);
            progress(done as f32 / total as f32)?;
            Ok(())
        })?;
        sets.iter().try_for_each(|set| self.write_mosaic(set.output, &set.ledger))?;
        Ok(import)
    }

    /// The tiles that any set lacks: in squares of `span` where all of one are lacking, and otherwise alone.
    fn batches(&self, sets: &[Set], span: usize) -> Vec<Vec<[usize; 2]>> {
        let lacks = |tile: &[usize; 2]| sets.iter().any(|set| !set.finished.contains(tile));
        let mut batches = Vec::new();
        for first in self.all().filter(|tile| tile.iter().all(|n| n % span == 0)) {
            match self.block(first, span).all(|tile| lacks(&tile)) {
                true => batches.push(self.block(first, span).collect()),
                false => batches.extend(self.block(first, span).filter(lacks).map(|tile| vec![tile])),
            }
        }
        batches
    }

    /// Makes one window under a `batch` of tiles, and saves those that each set lacks.
    fn write_batch(
        &self,
        batch: &[[usize; 2]],
        sets: &[Set],
        layers: &[Layer],
        budget: Budget,
    ) -> Result<Option<Import>> {
        let area @ [corner, _] = self.area(batch[0], batch[batch.len() - 1]);
        let windows = gather(self.ground, area, 0, layers, budget, &|_| Ok(()))?;
        let files = batch.iter().flat_map(|tile| sets.iter().map(move |set| (*tile, set)));
        let files: Vec<_> = files.filter(|(tile, set)| !set.finished.contains(tile)).collect();
        let saved = files.into_par_iter().map(|(tile, set)| {
            let window = &windows[set.layer];
            let save = |raster| self.save(set.output, &set.ledger, &set.pen, tile, raster);
            if batch.len() == 1 {
                return save(window);
            }
            // From the whole grid, so that the tile's place does not depend on the window's.
            let [first, size] = self.area(tile, tile);
            let grid = self.ground.grid().window(first.map(|n| n as i64), size)?;
            save(&Raster { grid, ..window.crop([0, 1].map(|k| first[k] - corner[k]), size)? })
        });
        Ok(saved.collect::<Result<Vec<_>>>()?.into_iter().flatten().next())
    }

    /// Writes a mosaic, for the formats in which GDAL finds one band of heights, north row first.
    fn write_mosaic(&self, output: &Output, Ledger { pattern, job }: &Ledger) -> Result<()> {
        let (grid, settings) = (self.ground.grid(), self.settings_of(output));
        let mut band = Band::plain(grid);
        let (ending, engine) = (ending(&output.path), settings.engine_for(&output.path));
        if let Some([low, high]) = settings.range.filter(|_| settings.has_levels(&output.path)) {
            log::info!("{}: level 0 is a height of {low}, and level 65535 of {high}", output.path.display());
            band = band.spanning([low, high], 0);
        } else if !["tif", "tiff", "asc", "exr"].contains(&ending.as_str()) {
            return Ok(());
        } else if engine.is_some() {
            band.unit = Some(1.0);
        }
        if engine == Some(Engine::Unity) {
            return Ok(());
        }
        let tiles = self.all().map(|tile| {
            let [first, size] = self.area(tile, tile);
            (pattern.name(tile), first, size)
        });
        vrt::write(&pattern.mosaic(), *job, grid, &band, tiles)
    }
}
