//! Running a job: check, read, choose the method, and deliver.

use super::outcome::{Outcome, Product};
use super::residual::Watch;
use super::settings::{ENSEMBLE, Job};
use super::surface::{Method, Outliers};
use super::task::{Results, Task};
use super::tiling::Memory;
use super::{cross_validation, windows};
use crate::geo::fit::Request;
use crate::geo::shaping::Shaping;
use crate::geo::{Grid, Raster, Samples};
use crate::io::common::hints::Hints;
use crate::io::common::input::Input;
use crate::io::merge;
use crate::io::writers::{mesh, output};
use crate::surface::{self, Sampler};
use crate::tin::{self, Tin};
use crate::{Context, Result};
use serde_json::json;
use std::borrow::Cow;

/// About what one core takes for each cell, for a fractal, and with erosion or the network.
const SECONDS_A_CELL: [f64; 2] = [2e-7, 6e-7];

/// About the memory for each point while it is screened.
const SCREENING_BYTES: usize = 120;

impl Job {
    /// Does the job on the backend of `context`, whose listener hears of its progress. Warnings go to [`log`].
    ///
    /// All settings are checked, and all files tried, before any work is done.
    pub fn run(&self, context: &Context) -> Result<Outcome> {
        let context = &context.for_job(&self.cancel).within(self.memory);
        self.check_settings()?;
        let (options, memory) = (self.surface.options()?, Memory::new(self.memory)?);
        self.check_outputs()?;

        let stage = context.stage("read")?;
        let sketch = self.read_sketch()?;
        let (mut samples, grid) = self.load(sketch.as_ref())?;
        let shaping = self.shaping.load(&self.hints, &samples, &grid)?;
        let options = options.shaping(shaping.clone());
        drop(stage);

        let stage = context.stage("screen")?;
        context.require(
            samples.bytes() + SCREENING_BYTES * samples.points.len(),
            "screening the data",
            "use fewer points",
        )?;
        self.observe(&mut samples, &grid, &options);
        drop(stage);

        let options = self.guided(context, sketch, (&mut samples, &grid), options)?;
        context.expect_work(self.core_seconds(&grid));
        context.or_on_cpu(|context| match self.grid.window() {
            Some((bounds, times)) => {
                let (samples, grid, options) =
                    surface::zoom(context, (&samples, &grid, &options), bounds, times)?;
                self.make(context, (&samples, &grid, &options), &shaping, memory)
            }
            None => self.make(context, (&samples, &grid, &options), &shaping, memory),
        })
    }

    /// Makes and delivers all the products.
    fn make(
        &self,
        context: &Context,
        (samples, grid, options): (&Samples, &Grid, &surface::Options),
        shaping: &Shaping,
        memory: Memory,
    ) -> Result<Outcome> {
        self.check_fits(context, samples, grid, memory)?;
        let watch = &Watch::new(self, samples);
        let works = &self.load_works(samples, grid)?;
        let plain = works.carve.map(|_| options.clone().erosion(0.0)?.sigma(0.0)).transpose()?;
        let task = Task {
            job: self,
            context,
            samples,
            grid,
            options: plain.as_ref().unwrap_or(options),
            works,
            memory,
            watch,
        };
        let mut results = Results::default();
        if self.cross_validate {
            cross_validation::run(task, &mut results)?;
        }
        if windows::suits(task) || works.carve.is_some() {
            windows::run(task, &mut results)?;
        } else if self.products().next().is_some() {
            match self.surface.method {
                Method::Gibbs | Method::Spline => sample(task, &mut results)?,
                Method::Kriging => krige(task, &mut results)?,
                Method::Tin => triangulate(task, shaping.clone(), &mut results)?,
            }
        }
        task.conclude(results)
    }

    /// Reads the inputs and chooses the grid. The samples come in the grid's CRS, longitudes and unit of height.
    fn load(&self, sketch: Option<&Raster>) -> Result<(Samples, Grid)> {
        let mut request = self.grid.request()?;
        // An engine that takes only squares gets as many rows as columns, which then end exactly on the bounds.
        if self.writing.engine.is_some_and(|engine| !engine.sides().is_empty()) && !self.is_tiled() {
            request.size = request.size.map(|(width, height)| (width, height.or(Some(width))));
        }
        if let Some(sketch) = sketch.filter(|_| self.inputs.is_empty()) {
            return Ok((
                Samples::default(),
                self.fit(Self::grid_of_sketch(&request, &sketch.grid)?, &request)?,
            ));
        }
        let reading = merge::Reading {
            sheets: self.is_local()
                && sketch.is_none()
                && !self.shaping.find_tears
                && !self.wants(Product::Residuals),
            keep_strays: self.surface.outliers == Outliers::Keep,
            blend: self.surface.blend,
            breaklines: self.shaping.breaklines.as_ref(),
            has_shapes: self.shaping.paths().chain(self.works.paths()).next().is_some() || sketch.is_some(),
        };
        merge::load(&self.inputs, &self.hints, &request, reading, &self.cancel, |grid| {
            self.fit(grid, &request)
        })
    }

    /// `grid`, changed to suit the engine, if the files can hold it.
    fn fit(&self, grid: Grid, request: &Request) -> Result<Grid> {
        let grid = match self.writing.engine {
            Some(engine) if !engine.sides().is_empty() && self.is_tiled() => {
                self.tiles.fit(grid, engine, request.cell.is_some())?
            }
            Some(engine) if !engine.sides().is_empty() && request.cell.is_some() => {
                engine.fit_keeping_cells(&grid)?
            }
            Some(engine) => {
                let asked = request.size.map(|(width, height)| width.max(height.unwrap_or(0)));
                let both_sides = request.size.is_some_and(|(_, height)| height.is_some());
                engine.fit(grid, asked, both_sides || request.like.is_some() || request.scale.is_some())?
            }
            None => grid,
        };
        self.writing.engine.iter().for_each(|engine| {
            engine.warn_of_limits(&grid, self.is_tiled().then(|| self.tiles.side(Some(*engine))))
        });
        for path in self.height_paths() {
            match mesh::is_mesh(path) {
                true => mesh::check_grid(path, &grid, self.writing.settings().mesh.goal)?,
                false => output::check_grid(path, &grid)?,
            }
        }
        Ok(grid)
    }

    /// About what one core would take. A picture alone repays starting a GPU.
    fn core_seconds(&self, grid: &Grid) -> f64 {
        if self.wants(Product::Picture) {
            return f64::INFINITY;
        }
        let repeats = self.wants_statistics() || self.cross_validate;
        let terrains = self.samples.unwrap_or(if repeats { ENSEMBLE } else { 1 });
        SECONDS_A_CELL[usize::from(
            self.surface.erosion > 0.0 || self.surface.detail == crate::surface::DetailKind::Learned,
        )] * grid.cells() as f64
            * terrains as f64
    }
}

/// Makes whole terrains in memory: fractals or the spline.
fn sample(task: Task, results: &mut Results) -> Result<()> {
    let (job, sampler) = (task.job, Sampler::new(task.context, task.samples, task.grid, task.options)?);
    results.dimension = sampler.dimension();
    let (written, settings) = (job.members_written(), job.settings_for(Product::Heights));
    let made = if job.wants_statistics() { job.members() } else { written };
    let ensemble = sampler
        .run([made, written], &mut |n, terrain| task.deliver_member(n, terrain, &settings, results))?;
    let Some(ensemble) = ensemble else { return Ok(()) };
    task.deliver_statistic(Product::Mean, ensemble.mean, results)?;
    task.deliver_statistic(Product::Std, ensemble.std, results)
}

fn krige(task: Task, results: &mut Results) -> Result<()> {
    let Task { job, context, samples, grid, options, .. } = task;
    let (mut terrain, mut std, model) =
        job.kriging.run(context, samples, grid, job.surface.sigma, job.wants(Product::Std))?;
    surface::confine(samples, options, &mut terrain, std.as_mut())?;
    results.extras.insert("kriging".into(), model);
    let mean = job.wants(Product::Mean).then(|| terrain.clone());
    task.deliver_member(0, terrain, &job.settings_for(Product::Heights), results)?;
    mean.into_iter().try_for_each(|mean| task.deliver_statistic(Product::Mean, mean, results))?;
    std.into_iter().try_for_each(|std| task.deliver_statistic(Product::Std, std, results))
}

/// The samples for a TIN, which passes through them all: the spline's heights take the place of those with an error.
fn settled(Task { job, context, samples, grid, options, .. }: Task) -> Result<Cow<Samples>> {
    let mut settled = samples.screened(job.surface.sigma);
    let is_soft = |settled: &Samples, k: usize| settled.stated_error(k, job.surface.sigma) > 0.0;
    if job.surface.sigma() <= samples.rounding && !(0..settled.points.len()).any(|k| is_soft(&settled, k)) {
        return Ok(settled);
    }
    let spline = options.clone().method(surface::Method::Spline).fill_collar(true);
    let (spline, settled_mut) = (surface::build(context, samples, grid, &spline)?, settled.to_mut());
    let settle = |point: &mut [f64; 3]| {
        point[2] = surface::height_at(&spline, [point[0], point[1]]).unwrap_or(point[2])
    };
    for k in 0..settled_mut.points.len() {
        if is_soft(settled_mut, k) {
            settle(&mut settled_mut.points[k]);
        }
    }
    if job.surface.sigma() > samples.rounding {
        settled_mut.lines.iter_mut().flatten().for_each(settle);
        for Raster { grid, values } in &mut settled_mut.rasters {
            for (k, z) in values.iter_mut().enumerate().filter(|(_, z)| !z.is_nan()) {
                *z = surface::height_at(&spline, grid.position(k)).map_or(*z, |height| height as f32);
            }
        }
    }
    Ok(settled)
}

fn triangulate(task: Task, mut shaping: Shaping, results: &mut Results) -> Result<()> {
    let Task { job, context, grid, .. } = task;
    let options = job.tin.options(&job.surface)?;
    let samples = &*settled(task)?;
    shaping
        .creases
        .extend(task.samples.screening.iter().flat_map(|screening| screening.steps.creases.clone()));
    if job.wants(Product::Profile) {
        task.deliver_profile(tin::profile(samples, shaping.regions.as_ref(), &options)?, results)?;
        if !job.wants_surface() {
            return Ok(());
        }
    }
    let Tin { mesh, mut raster, dimension, sigma } = tin::build(context, samples, grid, &shaping, &options)?;
    surface::confine(task.samples, task.options, &mut raster, None)?;
    let mesh = tin::without_voids(mesh, &raster);
    let (vertices, triangles) = (mesh.positions.len(), mesh.triangles.len());
    log::info!("the TIN has {vertices} vertices, a dimension of {dimension:.2} and a sigma of {sigma:.4}");
    results
        .extras
        .insert("tin".into(), json!({ "vertices": vertices, "triangles": triangles, "sigma": sigma }));
    results.dimension = Some(dimension);
    // Meshes get the TIN's own triangles.
    let mut settings = job.settings_for(Product::Heights);
    settings.mesh.tin = task.works.are_none().then(|| mesh.into());
    task.deliver_member(0, raster, &settings, results)
}

impl Hints {
    /// Reads and merges every point of `inputs`, as a job would with these hints.
    pub fn read(&self, inputs: &[Input<Samples>]) -> Result<Samples> {
        self.check()?;
        merge::read(inputs, self)
    }
}
