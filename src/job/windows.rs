//! The jobs that go window by window: large terrains, masks, tiles and plans.

use super::outcome::Product;
use super::residual::Watched;
use super::task::{Results, Task};
use super::working;
use crate::Result;
use crate::geo::Raster;
use crate::geo::sheet::LARGE;
use crate::io::large::{self, Budget, Ground, Output, Pattern, SolvedGround, Tiles, plan};
use crate::io::readers::stored;
use crate::surface::{Layer, Terrain};
use std::sync::Arc;

/// Up to this many cells, a terrain is made at once unless a setting asks for more.
const SMALL: usize = 1 << 21;

/// Whether the picture is painted by erosion's masks.
fn paints(Task { job, .. }: Task) -> bool {
    job.wants(Product::Picture) && job.surface.erosion > 0.0
}

/// Whether `task` goes window by window.
pub(super) fn suits(task @ Task { job, samples, grid, .. }: Task) -> bool {
    let asked =
        job.is_tiled() || job.memory.is_some() || job.products().any(Product::is_mask) || paints(task);
    let asked = asked || (job.wants(Product::Maps) && job.surface.erosion > 0.0);
    job.is_local() && (asked || grid.cells() > SMALL || !samples.sheets.is_empty())
}

pub(super) fn run(task: Task, results: &mut Results) -> Result<()> {
    let Task { job, context, samples, grid, options, works, memory, watch } = task;
    let (side, settings) = (job.tiles.side(job.writing.engine), job.settings_for(Product::Heights));
    let (mut terrain, wants_maps) =
        (Terrain::new(context, samples, grid, options)?, job.wants(Product::Maps));
    if wants_maps || !works.are_none() {
        working::tell(works, terrain.rework(context, works, wants_maps)?, &mut results.extras);
    }
    let solved = SolvedGround::new(context, terrain, samples.sheets.clone())?;
    results.dimension = solved.terrain.dimension();
    let held = solved.bytes() + samples.bytes();
    context.require(
        held,
        "keeping the data and the solved base",
        "choose a coarser grid, or fewer inputs",
    )?;
    let budget = memory.budget(held);
    let ground = Watched { solved: &solved, watch };

    // An output is cut into tiles, streamed window by window, or held whole in memory.
    let (cut, whole): (Vec<_>, Vec<_>) =
        job.layer_outputs().into_iter().partition(|output| job.tiles.cuts(&output.path));
    let (streamed, held): (Vec<_>, Vec<_>) =
        whole.into_iter().partition(|output| large::streams(&output.path));
    let tiles = Tiles::new(&ground, side, &cut, &settings, budget)?;
    if let Some(folder) = &job.tiles.plan {
        plan::save(folder, &solved, side, &cut, &settings)?;
        log::info!("orogen tile {} --list names the tiles to make", folder.display());
        return Ok(());
    }
    let area = [[0; 2], [grid.width(), grid.height()]];
    let mut layers = WholeLayers { task, ground: &ground, budget, files: Vec::new(), area };
    if paints(task) && job.tiles.only.is_none() {
        // The flow needs the whole terrain, which is then kept for the outputs too.
        solved.layers([0; 2], [1; 2], &[Layer::Flow])?;
    }
    if wants_maps {
        let heights = Arc::new(layers.raster(Layer::Height, 0)?);
        let wear = solved.terrain.is_eroded().then(|| layers.raster(Layer::Wear, 0)).transpose()?;
        task.deliver_maps(&heights, &task.masks(&heights, [None, wear]), results)?;
    }
    if !streamed.is_empty() {
        let kept = large::stream(&ground, &streamed, budget, &context.stage("stream")?)?;
        results.extras.insert("resumed".into(), kept.into());
        layers.files = streamed;
    }
    if !cut.is_empty() {
        layers.write_tiles(&tiles, &cut, results)?;
    }
    layers.deliver(&held, results)?;
    if job.wants(Product::Picture) {
        layers.draw(solved.terrain.is_eroded(), results)?;
    } else if !wants_maps && !job.products().any(|product| product.layer().is_some()) {
        // Only the report or the residuals are wanted, and they need every window to be made.
        layers.raster(Layer::Height, layers.thinning()?)?;
    }
    Ok(())
}

/// Whole layers: from the GeoTIFFs or mosaics that this job has written, or else made again.
struct WholeLayers<'a> {
    task: Task<'a>,
    ground: &'a dyn Ground,
    budget: Budget,
    files: Vec<Output>,
    /// The first sample and the size of the part that is wanted.
    area: [[usize; 2]; 2],
}

impl WholeLayers<'_> {
    /// Writes the `tiles` of the outputs `cut`. Then this covers the one tile, or reads the mosaics of all.
    fn write_tiles(&mut self, tiles: &Tiles, cut: &[Output], results: &mut Results) -> Result<()> {
        let (only, settings) = (self.task.job.tiles.only, self.task.job.settings_for(Product::Heights));
        let stage = self.task.context.stage("tiles")?;
        let import = tiles.write(only, &|share| stage.progress(share))?;
        let imported = cut.iter().find(|output| settings.engine_for(&output.path).is_some());
        results.outcome.add_import(&imported.unwrap_or(&cut[0]).path, import);
        if let Some(tile) = only {
            self.area = tiles.area(tile, tile);
            return Ok(());
        }
        for Output { layer, path } in cut.iter().filter(|output| large::streams(&output.path)) {
            self.files
                .extend(Pattern::of(path)?.map(|pattern| Output { layer: *layer, path: pattern.mosaic() }));
        }
        Ok(())
    }

    /// Writes the outputs that are `held` whole, one layer at a time, and keeps what is to be kept or drawn.
    fn deliver(&self, held: &[Output], results: &mut Results) -> Result<()> {
        let job = self.task.job;
        let products: std::collections::BTreeSet<Product> = job.products().collect();
        // The heights come last, so that no other layer is held beside them.
        for (product, layer) in
            products.into_iter().rev().filter_map(|product| Some((product, product.layer()?)))
        {
            let mut outputs = held.iter().filter(|output| output.layer == layer).peekable();
            if outputs.peek().is_none() && !job.keep.contains(&product) {
                continue;
            }
            let (raster, stage) = (self.raster(layer, 0)?, self.task.context.stage("write")?);
            for Output { path, .. } in outputs {
                let settings = job.settings_for(product);
                // Nearly all cells drain little, so even levels of the area would be black.
                let logarithms = (layer == Layer::Flow && settings.has_levels(path)).then(|| {
                    log::info!("{}: it holds the logarithm of the area, to base 10", path.display());
                    Raster {
                        grid: raster.grid.clone(),
                        values: raster.values.iter().map(|area| libm::log10f(*area)).collect(),
                    }
                });
                self.task.write(path, logarithms.as_ref().unwrap_or(&raster), &settings, &stage, results)?;
            }
            if job.keep.contains(&product) || (layer == Layer::Height && job.wants(Product::Picture)) {
                results.outcome.rasters.insert(product, raster);
            }
        }
        Ok(())
    }

    /// How many times the area must be halved for a picture.
    fn thinning(&self) -> Result<u32> {
        Ok(self.task.grid.window([0; 2], self.area[1])?.level_within(LARGE))
    }

    fn draw(&self, is_eroded: bool, results: &mut Results) -> Result<()> {
        let (level, held) = (self.thinning()?, results.outcome.rasters.remove(&Product::Heights));
        let held = held.filter(|_| level == 0 || self.task.job.keep.contains(&Product::Heights));
        let thinned = (level > 0 || held.is_none()).then(|| self.raster(Layer::Height, level)).transpose()?;
        let mask = |layer| is_eroded.then(|| self.raster(layer, level)).transpose();
        let masks = [mask(Layer::Flow)?, mask(Layer::Wear)?];
        let draw = |heights: Raster| {
            let (masks, heights) = (self.task.masks(&heights, masks), Arc::new(heights));
            self.task.deliver_picture(0, &heights, masks, results).map(|()| Arc::unwrap_or_clone(heights))
        };
        let held = match thinned {
            Some(thinned) => draw(thinned).map(|_| held)?,
            None => held.map(draw).transpose()?,
        };
        held.into_iter().for_each(|heights| self.task.keep(Product::Heights, heights, results));
        Ok(())
    }

    /// Every 2^`level`-th sample of `layer`.
    fn raster(&self, layer: Layer, level: u32) -> Result<Raster> {
        let stage = self.task.context.stage("gather")?;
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
