//! The jobs of `orogen terrain` that go window by window: large terrains, tiles and plans.

use super::report::Report;
use super::residual::Watched;
use super::surface::Method;
use super::{Args, Task};
use crate::cli::files::tiles::{self, announce};
use crate::geo::sheet::LARGE;
use crate::geo::{Grid, Raster, Samples};
use crate::io::large::{self, Budget, Ground, Output, Pattern, Solved, Tiles, plan};
use crate::io::output::{self, Settings};
use crate::io::{picture, stored};
use crate::surface::{Layer, Terrain};
use crate::{Context, Result};

/// Up to this many cells, a terrain is made at once unless a flag asks for more.
const SMALL: usize = 1 << 21;

impl Args {
    /// Whether any window of the terrain can be made without the rest.
    pub(super) fn is_local(&self) -> bool {
        matches!(self.surface.method, Method::Gibbs | Method::Spline)
            && self.samples.is_none_or(|count| count == 1)
            && !self.wants_statistics()
            && !self.cross_validate
    }

    /// Whether the picture is painted by erosion's masks.
    fn paints(&self) -> bool {
        self.render.is_some() && self.surface.erosion > 0.0
    }

    /// Whether this job goes window by window.
    pub(super) fn is_large(&self, samples: &Samples, grid: &Grid) -> bool {
        let tiles = &self.output.tiles;
        let asked = tiles.any(self.output.paths())
            || tiles.memory.memory.is_some()
            || self.masks.paths().next().is_some()
            || self.paints();
        self.is_local() && (asked || grid.cells() > SMALL || !samples.sheets.is_empty())
    }

    /// The rasters to write.
    pub(super) fn layer_outputs(&self) -> Vec<Output> {
        self.output
            .member_paths(0)
            .map(|path| Output { layer: Layer::Height, path })
            .chain(self.masks.outputs())
            .collect()
    }

    pub(super) fn build_large(&self, task: Task, report: &mut Report) -> Result<()> {
        let Task { context, samples, grid, options } = task;
        let (flags, settings) = (&self.output.tiles, self.output.settings());
        let side = flags.side(settings.engine);
        let solved =
            Solved::new(context, Terrain::new(context, samples, grid, options)?, samples.sheets.clone())?;
        report.dimension = solved.terrain.dimension();
        let cells: usize = samples.rasters.iter().map(|raster| size_of_val(raster.values())).sum();
        let budget = flags.memory.budget(solved.bytes() + cells + size_of_val(&samples.points[..]));
        let ground = Watched::new(&solved, self.report.is_some().then_some(samples));

        // An output is cut into tiles, streamed window by window, or held whole in memory.
        let (cut, whole): (Vec<_>, Vec<_>) =
            self.layer_outputs().into_iter().partition(|output| flags.cuts(&output.path));
        let (streamed, held): (Vec<_>, Vec<_>) =
            whole.into_iter().partition(|output| large::streams(&output.path));
        let tiles = Tiles::new(&ground, side, &cut, &settings, budget)?;
        if let Some(folder) = &flags.plan {
            plan::save(folder, &solved, side, &cut, &settings)?;
            log::info!("orogen tile {} --list names the tiles to make", folder.display());
            return Ok(());
        }
        let area = [[0; 2], [grid.width(), grid.height()]];
        let mut source = Source { ground: &ground, context, budget, files: Vec::new(), area };
        if self.paints() && flags.tile.is_none() {
            // The flow needs the whole terrain, which is then kept for the outputs too.
            solved.layers([0; 2], [1; 2], &[Layer::Flow])?;
        }
        if !streamed.is_empty() {
            let kept = large::stream(&ground, &streamed, budget, &context.stage("stream")?)?;
            report.extras.insert("resumed".into(), kept.into());
            source.files = streamed;
        }
        if !cut.is_empty() {
            self.write_tiles(&tiles, &cut, &mut source)?;
        }
        let heights = source.write_whole(&held, &settings)?;
        let level = grid.window([0; 2], source.area[1])?.level_within(LARGE);
        if let Some(path) = &self.render {
            let heights = heights.filter(|_| level == 0);
            let heights = heights.map_or_else(|| source.raster(Layer::Height, level), Ok)?;
            let mask = |layer| self.paints().then(|| source.raster(layer, level)).transpose();
            let (flow, wear) = (mask(Layer::Flow)?, mask(Layer::Wear)?);
            picture::write(path, &crate::render::preview(context, &heights, flow.as_ref(), wear.as_ref())?)?;
        } else if source.files.is_empty() && cut.is_empty() && held.is_empty() {
            // Only the report is wanted, and it needs every window to be made.
            source.raster(Layer::Height, level)?;
        }
        report.max_residual = ground.largest();
        Ok(())
    }

    /// Writes the `tiles` of the outputs `cut`. Then `source` covers the one tile, or reads the mosaics of all.
    fn write_tiles(&self, tiles: &Tiles, cut: &[Output], source: &mut Source) -> Result<()> {
        let (only, settings) = (self.output.tiles.tile, self.output.settings());
        let stage = source.context.stage("tiles")?;
        let import = tiles::write(tiles, only, &|share| stage.progress(share))?;
        let imported = cut.iter().find(|output| settings.engine_for(&output.path).is_some());
        announce(&imported.unwrap_or(&cut[0]).path, import)?;
        if let Some(tile) = only {
            source.area = tiles.area(tile, tile);
            return Ok(());
        }
        for Output { layer, path } in cut.iter().filter(|output| large::streams(&output.path)) {
            let mosaic = Pattern::of(path)?.map(|pattern| Output { layer: *layer, path: pattern.mosaic() });
            source.files.extend(mosaic);
        }
        Ok(())
    }
}

/// Whole layers: from the GeoTIFFs or mosaics that this job has written, or else made again.
struct Source<'a> {
    ground: &'a dyn Ground,
    context: &'a Context,
    budget: Budget,
    files: Vec<Output>,
    /// The first sample and the size of the part that is wanted.
    area: [[usize; 2]; 2],
}

impl Source<'_> {
    /// Writes `outputs`, holding one layer at a time. Gives that of the last, if it is the heights.
    fn write_whole(&self, outputs: &[Output], settings: &Settings) -> Result<Option<Raster>> {
        let (mut held, plain) = (None, Settings::default());
        for same in outputs.chunk_by(|a, b| a.layer == b.layer) {
            drop(held.take());
            let raster = self.raster(same[0].layer, 0)?;
            let is_height = same[0].layer == Layer::Height;
            let _stage = self.context.stage("write")?;
            for Output { path, .. } in same {
                announce(path, output::write(path, &raster, if is_height { settings } else { &plain })?)?;
            }
            held = is_height.then_some(raster);
        }
        Ok(held)
    }

    /// Every 2^`level`-th sample of `layer`.
    fn raster(&self, layer: Layer, level: u32) -> Result<Raster> {
        let stage = self.context.stage("gather")?;
        let file = self.files.iter().find(|file| file.layer == layer).map(|file| stored::open(&file.path));
        Ok(match file.transpose()?.flatten() {
            Some(sheet) => Raster { grid: self.ground.grid().thinned(level), ..sheet.raster(level)? },
            None => large::gather(self.ground, self.area, level, &[layer], self.budget, &|share| {
                stage.progress(share)
            })?
            .remove(0),
        })
    }
}
