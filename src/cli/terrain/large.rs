//! The jobs of `orogen terrain` that go window by window: large terrains, tiles and plans.

use super::Args;
use super::report::Report;
use super::surface::Method;
use crate::cli::files::tiles::{announce, check_spares};
use crate::geo::sheet::LARGE;
use crate::geo::{Grid, Raster, Samples};
use crate::gpu::lock;
use crate::io::large::{self, Budget, Ground, Output, Pattern, Solved, Tiles, plan};
use crate::io::output::{self, Settings};
use crate::io::{picture, stored};
use crate::surface::{Layer, Options, Terrain, max_residual};
use crate::{Context, Error, Result};
use std::path::PathBuf;
use std::sync::Mutex;

/// Up to this many cells, a terrain is made at once unless a flag asks for more.
const SMALL: usize = 1 << 21;
/// About the bytes for each cell of a raster that is encoded at once, and of a job that cannot go by window.
const ENCODING_BYTES: usize = 7;
const WHOLE_JOB_BYTES: usize = 24;

impl Args {
    /// Whether any window of the terrain can be made without the rest.
    pub(super) fn is_local(&self) -> bool {
        matches!(self.surface.method, Method::Gibbs | Method::Spline)
            && self.samples.is_none_or(|count| count == 1)
            && self.statistics().next().is_none()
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
    fn layer_outputs(&self) -> Vec<Output> {
        self.output
            .first_paths()
            .map(|path| Output { layer: Layer::Height, path })
            .chain(self.masks.outputs())
            .collect()
    }

    /// Finds flags for tiles that do not go together, before any file is read.
    pub(super) fn check_tiles(&self) -> Result<()> {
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
        let over = |what: &str, [width, height]: [usize; 2], each: usize, advice: &str| {
            let needed = (width * height * each).div_ceil(1 << 20);
            let error = Error::new(format!(
                "{what} needs all {width} x {height} samples in memory, which is over --memory"
            ));
            (needed << 20 > flags.memory.bytes())
                .then(|| error.help(format!("{advice}, or give --memory {needed}M")))
        };
        if !self.is_local() {
            return over(
                "this method",
                size,
                WHOLE_JOB_BYTES,
                "make one terrain by --method gibbs or spline",
            )
            .map_or(Ok(()), Err);
        }
        self.layer_outputs().iter().try_for_each(|Output { path, .. }| {
            let refusal = match (flags.cuts(path), large::streams(path)) {
                (true, _) => over("a tile", size.map(|n| n.min(side)), ENCODING_BYTES, "lower --tile-size"),
                (false, false) => over(
                    "this format",
                    size,
                    ENCODING_BYTES,
                    "write .tif, or tiles with {x} and {y} in the name",
                ),
                (false, true) => None,
            };
            refusal.map_or(Ok(()), |error| Err(error.in_file(path)))
        })
    }

    pub(super) fn build_large(
        &self,
        context: &Context,
        samples: &Samples,
        grid: &Grid,
        options: &Options,
        report: &mut Report,
    ) -> Result<()> {
        let (flags, settings, outputs) = (&self.output.tiles, self.output.settings(), self.layer_outputs());
        let side = flags.side(settings.engine);
        let solved =
            Solved::new(context, Terrain::new(context, samples, grid, options)?, samples.sheets.clone())?;
        report.dimension = solved.terrain.dimension();
        let cells: usize = samples.rasters.iter().map(|raster| size_of_val(raster.values())).sum();
        let budget = flags.memory.budget(solved.bytes() + cells + size_of_val(&samples.points[..]));
        let ground = Watched {
            solved: &solved,
            samples: self.report.as_ref().map(|_| samples),
            largest: Mutex::default(),
        };

        let (cut, whole): (Vec<_>, Vec<_>) = outputs.into_iter().partition(|output| flags.cuts(&output.path));
        let tiles = Tiles::new(&ground, side, &cut, &settings, budget)?;
        if let Some(folder) = &flags.plan {
            plan::save(folder, &solved, side, &cut, &settings)?;
            log::info!("orogen tile {} --list names the tiles to make", folder.display());
            return Ok(());
        }
        let (streamed, held): (Vec<_>, Vec<_>) =
            whole.into_iter().partition(|output| large::streams(&output.path));
        let mut source = Source {
            ground: &ground,
            context,
            budget,
            files: Vec::new(),
            area: [[0; 2], [grid.width(), grid.height()]],
        };
        if self.paints() && flags.tile.is_none() {
            // The flow needs the whole terrain, which is then kept for the outputs too.
            solved.layers([0; 2], [1; 2], &[Layer::Flow])?;
        }
        if !streamed.is_empty() {
            let kept = large::stream(&ground, &streamed, budget, &context.stage("stream"))?;
            report.extras.insert("resumed".into(), kept.into());
            source.files = streamed;
        }
        if !cut.is_empty() {
            let stage = context.stage("tiles");
            let import = flags.tile.map_or_else(
                || tiles.write_all(&|share| stage.progress(share)),
                |tile| tiles.write_one(tile),
            )?;
            let imported = cut.iter().find(|output| settings.engine_for(&output.path).is_some());
            announce(&imported.unwrap_or(&cut[0]).path, import)?;
            for Output { layer, path } in
                cut.iter().filter(|output| flags.tile.is_none() && large::streams(&output.path))
            {
                source.files.extend(
                    Pattern::of(path)?.map(|pattern| Output { layer: *layer, path: pattern.mosaic() }),
                );
            }
            source.area = flags.tile.map_or(source.area, |tile| tiles.area(tile, tile));
        }
        let mut last: Option<(Layer, Raster)> = None;
        for Output { layer, path } in &held {
            let kept = last.take().filter(|(other, _)| other == layer);
            let (_, raster) = last
                .insert(kept.map_or_else(|| source.raster(*layer, 0).map(|raster| (*layer, raster)), Ok)?);
            let _stage = context.stage("write");
            let plain = Settings::default();
            announce(
                path,
                output::write(path, raster, if *layer == Layer::Height { &settings } else { &plain })?,
            )?;
        }
        let level = grid.window([0; 2], source.area[1])?.level_within(LARGE);
        if let Some(path) = &self.render {
            let kept = last.filter(|(layer, _)| *layer == Layer::Height && level == 0);
            let terrain =
                kept.map_or_else(|| source.raster(Layer::Height, level), |(_, raster)| Ok(raster))?;
            let [flow, wear] = [Layer::Flow, Layer::Wear]
                .map(|layer| self.paints().then(|| source.raster(layer, level)).transpose());
            picture::write(
                path,
                &crate::render::preview(context, &terrain, flow?.as_ref(), wear?.as_ref())?,
            )?;
        } else if source.files.is_empty() && cut.is_empty() && held.is_empty() {
            // Only the report is wanted, and it needs every window to be made.
            source.raster(Layer::Height, level)?;
        }
        report.max_residual = *lock(&ground.largest);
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
    /// Every 2^`level`-th sample of `layer`.
    fn raster(&self, layer: Layer, level: u32) -> Result<Raster> {
        let stage = self.context.stage("gather");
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

/// A terrain whose windows are compared with the `samples`, if any, as they are made.
struct Watched<'a> {
    solved: &'a Solved<'a>,
    samples: Option<&'a Samples>,
    largest: Mutex<f64>,
}

impl Ground for Watched<'_> {
    fn grid(&self) -> &Grid {
        self.solved.grid()
    }

    fn job(&self) -> u64 {
        self.solved.job()
    }

    fn range(&self) -> [f64; 2] {
        self.solved.range()
    }

    fn window_bytes(&self, size: [usize; 2]) -> usize {
        self.solved.window_bytes(size)
    }

    fn layers(&self, first: [usize; 2], size: [usize; 2], layers: &[Layer]) -> Result<Vec<Raster>> {
        let Some((samples, heights)) =
            self.samples.zip(layers.iter().position(|layer| *layer == Layer::Height))
        else {
            return self.solved.layers(first, size, layers);
        };
        // One more column and row reach the data that lie between this window and the next.
        let whole = [self.grid().width(), self.grid().height()];
        let wider =
            self.solved.layers(first, [0, 1].map(|k| (size[k] + 1).min(whole[k] - first[k])), layers)?;
        let found = residual(samples, &wider[heights])?;
        let mut largest = lock(&self.largest);
        *largest = largest.max(found);
        drop(largest);
        wider.iter().map(|raster| raster.crop([0; 2], size)).collect()
    }
}

/// The largest difference between `window` and the samples on it.
fn residual(samples: &Samples, window: &Raster) -> Result<f64> {
    let bounds = window
        .grid
        .window([-1; 2], [window.grid.width + 2, window.grid.height + 2])
        .map(|wide| wide.bounds());
    let near = |point: &&[f64; 3]| {
        bounds.as_ref().ok().is_none_or(|b| (0..2).all(|k| (b.min[k]..=b.max[k]).contains(&point[k])))
    };
    let mut part = Samples::from_points(
        samples.points.iter().chain(samples.lines.iter().flatten()).filter(near).copied().collect(),
    );
    for raster in &samples.rasters {
        let [columns, rows] = raster.grid.under(&window.grid);
        if !columns.is_empty() && !rows.is_empty() {
            part.rasters.push(raster.crop([columns.start, rows.start], [columns.len(), rows.len()])?);
        }
    }
    let mut largest = max_residual(&part, window);
    // Other data replace a sheet's where they overlap, so it is measured only if it stands alone.
    if let ([sheet], true) = (&samples.sheets[..], part.points.is_empty() && part.rasters.is_empty()) {
        sheet.visit(&window.grid, |piece| {
            largest = largest.max(max_residual(&Samples::from_raster(piece), window))
        })?;
    }
    Ok(largest)
}
