//! A job whose inputs are read, and delivering its products to files and to the outcome.

use super::outcome::{Outcome, Product};
use super::residual::Watch;
use super::settings::Job;
use super::tiling::Memory;
use super::{summary, working};
use crate::context::Stage;
use crate::geo::{Grid, Raster, Samples};
use crate::io::common::atomic;
use crate::io::writers::engine::Engine;
use crate::io::writers::output::Settings;
use crate::io::writers::{maps, picture};
use crate::render::{Masks, MaterialMaps};
use crate::surface::works::{self, Works};
use crate::surface::{EXACT_FLOW, Options};
use crate::{Context, Error, Result, render};
use serde_json::{Map, Value, json};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

/// What the settings and the inputs have come to.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub job: &'a Job,
    pub context: &'a Context,
    pub samples: &'a Samples,
    pub grid: &'a Grid,
    pub options: &'a Options,
    pub works: &'a Works,
    pub memory: Memory,
    pub watch: &'a Watch<'a>,
}

/// What has been made and learnt so far.
#[derive(Default)]
pub(super) struct Results {
    pub outcome: Outcome,
    pub dimension: Option<f64>,
    /// Further keys of the report.
    pub extras: Map<String, Value>,
    /// The first terrain's maps, which texture its mesh.
    pub maps: Option<Arc<MaterialMaps>>,
}

impl Task<'_> {
    /// Hands `raster` back, if it is to be kept.
    pub fn keep(self, product: Product, raster: Raster, results: &mut Results) {
        if self.job.keep.contains(&product) {
            results.outcome.rasters.insert(product, raster);
        }
    }

    /// Writes a raster that is in memory to `path`: whole, or as tiles if it is to hold those.
    pub fn write(
        self,
        path: &Path,
        raster: &Raster,
        settings: &Settings,
        stage: &Stage,
        results: &mut Results,
    ) -> Result<()> {
        let settings = &mut settings.clone();
        settings.mesh.maps =
            results.maps.clone().filter(|maps| maps.size == [raster.grid.width, raster.grid.height]);
        let import =
            self.job.tiles.write(path, raster, settings, self.memory, &|share| stage.progress(share))?;
        results.outcome.add_import(path, import);
        Ok(())
    }

    /// Writes and draws member `n` of the ensemble. The first is also measured and kept.
    pub fn deliver_member(
        self,
        n: usize,
        mut terrain: Raster,
        settings: &Settings,
        results: &mut Results,
    ) -> Result<()> {
        if !self.works.are_none() {
            working::tell(self.works, self.works.apply(self.context, &mut terrain)?.0, &mut results.extras);
        }
        let (terrain, is_painted) =
            (Arc::new(terrain), self.job.wants(Product::Picture) || self.job.wants(Product::Maps));
        let masks = if is_painted { self.masks(&terrain, [None, None]) } else { Masks::default() };
        results.maps = None;
        if n == 0 && self.job.wants(Product::Maps) {
            self.deliver_maps(&terrain, &masks, results)?;
        }
        let stage = self.context.stage("write")?;
        self.job
            .member_paths(Product::Heights, n)
            .try_for_each(|path| self.write(&path, &terrain, settings, &stage, results))?;
        drop(stage);
        self.deliver_picture(n, &terrain, masks, results)?;
        if n == 0 {
            self.watch.see(&terrain)?;
            self.keep(Product::Heights, Arc::unwrap_or_clone(terrain), results);
        }
        Ok(())
    }

    /// Writes and keeps a mean or a standard deviation.
    pub fn deliver_statistic(
        self,
        product: Product,
        mut raster: Raster,
        results: &mut Results,
    ) -> Result<()> {
        self.works.apply(self.context, &mut raster)?;
        let (stage, settings) = (self.context.stage("write")?, self.job.settings_for(product));
        self.job
            .paths(product)
            .into_iter()
            .try_for_each(|path| self.write(path, &raster, &settings, &stage, results))?;
        self.keep(product, raster, results);
        Ok(())
    }

    /// Draws `terrain`, which is member `n`, if a picture of it is wanted.
    pub fn deliver_picture(
        self,
        n: usize,
        terrain: &Arc<Raster>,
        masks: Masks,
        results: &mut Results,
    ) -> Result<()> {
        let (paths, is_kept) = (
            Vec::from_iter(self.job.member_paths(Product::Picture, n)),
            n == 0 && self.job.keep.contains(&Product::Picture),
        );
        if paths.is_empty() && !is_kept {
            return Ok(());
        }
        let drawn = render::preview(self.context, terrain, masks)?;
        paths.iter().try_for_each(|path| picture::write(path, &drawn.to_image()))?;
        if is_kept {
            results.outcome.picture = Some(drawn);
        }
        Ok(())
    }

    /// What paints `terrain`, besides its own shape. The `flow` is traced if it is missing and maps are wanted.
    pub fn masks(self, terrain: &Raster, [flow, wear]: [Option<Raster>; 2]) -> Masks {
        let wants_maps = self.job.wants(Product::Maps);
        let trace = || works::flow(&terrain.thinned(terrain.grid.level_within(EXACT_FLOW)));
        let marks = || Raster {
            grid: terrain.grid.clone(),
            values: self.works.marks(terrain).into_iter().map(f32::from).collect(),
        };
        let wanted = wants_maps || self.works.design.moves_earth();
        let (flow, marks) = rayon::join(|| flow.or_else(|| wants_maps.then(trace)), || wanted.then(marks));
        let [flow, wear, marks] = [flow, wear, marks].map(|mask| mask.map(Arc::new));
        Masks { flow, wear, marks }
    }

    /// Writes and keeps the maps of `terrain`, and notes the textures for a mesh.
    pub fn deliver_maps(self, terrain: &Arc<Raster>, masks: &Masks, results: &mut Results) -> Result<()> {
        let (job, _stage) = (self.job, self.context.stage("maps")?);
        let maps = Arc::new(render::maps(terrain, masks)?);
        let cut = job.is_tiled().then(|| (job.tiles.side(job.writing.engine), job.tiles.only));
        for folder in job.paths(Product::Maps) {
            maps::write(folder, &maps, &terrain.grid, job.writing.engine == Some(Engine::Unreal), cut)?;
        }
        if job.keep.contains(&Product::Maps) {
            results.outcome.maps = maps.named().map(|(name, _, bytes)| (name, bytes.to_vec())).collect();
        }
        results.maps = Some(maps);
        Ok(())
    }

    pub fn deliver_profile(self, rows: Vec<[f64; 4]>, results: &mut Results) -> Result<()> {
        for path in self.job.paths(Product::Profile) {
            atomic::write(path, |out| {
                writeln!(out, "distance,x,y,z")?;
                Ok(rows.iter().try_for_each(|[distance, x, y, z]| writeln!(out, "{distance},{x},{y},{z}"))?)
            })?;
        }
        results.outcome.profile = self.job.keep.contains(&Product::Profile).then_some(rows);
        Ok(())
    }

    /// Adds the residuals and the report, if they are wanted, and sums the run up.
    pub fn conclude(self, results: Results) -> Result<Outcome> {
        let (Self { job, context, samples, grid, .. }, mut outcome) = (self, results.outcome);
        outcome.residuals = self.watch.deliver()?;
        summary::tell(job, samples, grid, &self.watch.seen());
        if !job.wants(Product::Report) {
            return Ok(outcome);
        }
        let seconds: Map<String, Value> =
            context.seconds().into_iter().map(|(stage, time)| (stage.into(), time.into())).collect();
        let mut report = json!({
            "backend": if context.adapter().is_some() { "gpu" } else { "cpu" },
            "adapter": context.adapter(),
            "width": grid.width(),
            "height": grid.height(),
            "points_used": samples.used_on(grid),
            "points_skipped": samples.skipped,
            "points_rejected": samples.rejected(),
            "noise": job.surface.sigma.unwrap_or_else(|| summary::noise(samples).0),
            "dimension": results.dimension,
            "max_residual": self.watch.seen().largest,
            "seconds": seconds,
        });
        results.extras.into_iter().for_each(|(key, value)| report[key] = value);
        for path in job.paths(Product::Report) {
            atomic::write(path, |out| serde_json::to_writer_pretty(out, &report).map_err(Error::new))?;
        }
        outcome.report = job.keep.contains(&Product::Report).then_some(report);
        Ok(outcome)
    }
}
