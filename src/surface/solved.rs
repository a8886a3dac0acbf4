//! A terrain whose base is solved, and making any part of it block by block.

use super::finish::Finisher;
use super::finish::masks::{self, EXACT_FLOW, Landscape, Layer};
use super::kernels::{Kernels, Lookup, with_kernels};
use super::lattice::Level;
use super::lattice::drainage::Drainage;
use super::pipeline::Prepared;
use super::refine::{Eroded, Fractal, Realisation, Refiner, Surface};
use super::window::Window;
use super::works::Earthworks;
use crate::gpu::Mirrored;
use crate::{Context, Result, hash};
use rayon::prelude::*;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The longest side of the blocks that a window is made in: near the CPU's cache, and enough to fill a GPU.
pub(super) const CPU_BLOCK: usize = 1100;
const GPU_BLOCK: usize = 4200;

pub(super) struct Solved {
    pub refiner: Refiner,
    pub finisher: Finisher,
    pub realisation: Realisation,
    pub base: Base,
    pub dimension: Option<f64>,
    /// The lowest and highest datum.
    pub range: Option<[f32; 2]>,
    /// The whole terrain, once its exact flow has been asked for.
    pub traced: OnceLock<Landscape>,
    /// What its layers get on top of the finished heights.
    pub earthworks: Earthworks,
    /// The whole terrain with all its works, if that is held.
    pub held: Option<Landscape>,
}

pub(super) enum Base {
    /// The fields of a level coarser than the grid.
    Coarse {
        /// The solver's.
        heights: Mirrored<f32>,
        fractal: Option<Mirrored<f32>>,
        eroded: Option<Eroded<Mirrored<f32>>>,
        guide: Option<Mirrored<f32>>,
    },
    /// The base is the grid's own level, so the whole terrain is there.
    Finished { heights: Mirrored<f32>, eroded: Option<Eroded<Mirrored<f32>>> },
}

/// The key of member `n` of an ensemble.
pub(super) fn key(seed: u64, n: usize) -> u32 {
    hash::chain(hash::seed_key(seed), n as u32)
}

/// What a `window` has of the `surface` that it refined: the heights, and if `traces` are wanted, erosion's.
fn landscape<K: Kernels>(
    window: &Window,
    kernels: &K,
    surface: Surface<K::Field>,
    traces: bool,
) -> Result<Landscape> {
    let eroded = surface
        .eroded
        .filter(|_| traces)
        .map(|eroded| eroded.try_map(|field| window.download(kernels, field)));
    let (area, wear) = eroded.transpose()?.map(|Eroded { area, wear }| (area, wear)).unzip();
    Ok(Landscape { heights: window.heights(kernels, surface.heights)?, area, wear })
}

impl Solved {
    pub fn new<K: Kernels>(context: &Context, kernels: &K, prepared: Prepared, key: u32) -> Result<Self> {
        let Prepared { problem, finisher, range } = prepared;
        let (surface, realisation) = problem.solve(context, kernels, key)?;
        let (dimension, refiner, _stage) =
            (problem.model.dimension, problem.into_refiner(), context.stage("finish")?);
        let download = |field: &K::Field| kernels.download(field).map(Mirrored::from);
        let base = if refiner.is_local() {
            Base::Coarse {
                heights: download(&surface.heights)?,
                fractal: surface.fractal.map(|fractal| download(&fractal.field)).transpose()?,
                guide: surface.guide.as_ref().map(download).transpose()?,
                eroded: surface.eroded.map(|eroded| eroded.try_map(download)).transpose()?,
            }
        } else {
            let window = Window::new(&refiner, &finisher, &refiner.constraints.level)?;
            let Landscape { heights, area, wear } = landscape(&window, kernels, surface, true)?;
            let eroded = area.zip(wear).map(|(area, wear)| Eroded { area: area.into(), wear: wear.into() });
            Base::Finished { heights: heights.into(), eroded }
        };
        Ok(Self {
            refiner,
            finisher,
            realisation,
            base,
            dimension,
            range,
            traced: OnceLock::new(),
            earthworks: Earthworks::default(),
            held: None,
        })
    }

    /// Columns and rows of the grid that was asked for.
    pub fn part(&self, first: [usize; 2], size: [usize; 2]) -> Level {
        self.finisher.part(&self.refiner.constraints.level, first, size)
    }

    pub fn window(&self, part: &Level) -> Result<Window<'_>> {
        Window::new(&self.refiner, &self.finisher, part)
    }

    /// Refines `window` from the part of the base under it.
    pub fn refine<K: Kernels>(
        &self,
        context: &Context,
        kernels: &K,
        window: &Window,
    ) -> Result<Surface<K::Field>> {
        let Base::Coarse { heights, fractal, eroded, guide } = &self.base else {
            unreachable!("a finished terrain is cropped, and not refined")
        };
        let (index, part) = (self.refiner.levels.len() - 1, window.base());
        let crop =
            |values: &Mirrored<f32>| kernels.look_up(&Lookup::crop(values, self.refiner.base(), &part));
        let base = Surface {
            window: part,
            heights: crop(heights)?,
            guide: guide.as_ref().map(crop).transpose()?,
            fractal: fractal.as_ref().map(crop).transpose()?.map(|field| Fractal::new(index, part, field)),
            eroded: eroded.as_ref().map(|eroded| eroded.try_map(crop)).transpose()?,
        };
        window.refine(context, kernels, base, &self.realisation)
    }

    /// The heights of `block`, and if `traces` are wanted, erosion's; and the window round it that they lie on.
    fn block<K: Kernels>(
        &self,
        context: &Context,
        kernels: &K,
        block: &Level,
        traces: bool,
    ) -> Result<(Level, Landscape)> {
        let window = self.window(block)?;
        let made = match (!traces).then(|| window.known()).flatten() {
            Some(heights) => Landscape { heights: heights?, ..Landscape::default() },
            None => landscape(&window, kernels, self.refine(context, kernels, &window)?, traces)?,
        };
        Ok((window.finished, made))
    }

    /// As [`Self::block`], on just `part`, which may have any size.
    pub fn landscape(&self, context: &Context, part: &Level, traces: bool) -> Result<Landscape> {
        let whole = &self.refiner.constraints.level;
        let traces = match &self.base {
            Base::Finished { heights, eroded } => {
                let crop = |values: &Mirrored<f32>| whole.crop(values, part);
                let traces = eroded.as_ref().filter(|_| traces).map(|all| (crop(&all.area), crop(&all.wear)));
                let (area, wear) = traces.unzip();
                return Ok(Landscape { heights: crop(heights), area, wear });
            }
            Base::Coarse { eroded, .. } => traces && eroded.is_some(),
        };
        let blocks = part.blocks(if context.gpu().is_some() { GPU_BLOCK } else { self.cpu_block() });
        if blocks.len() == 1 {
            let stage = context.stage("refine")?;
            let (window, made) =
                with_kernels!(context, |kernels| self.block(context, kernels, part, traces))?;
            stage.progress(1.0)?;
            return Ok(if window == *part { made } else { made.crop(&window, part) });
        }
        let zeros = || crate::memory::zeros(part.shape.nodes());
        let mut all = Landscape { heights: zeros(), area: traces.then(zeros), wear: traces.then(zeros) };
        let mut jobs: Vec<(Level, Vec<&mut [f32]>)> =
            blocks.into_iter().map(|block| (block, Vec::new())).collect();
        for values in [&mut all.heights].into_iter().chain(&mut all.area).chain(&mut all.wear) {
            let mut rows = values.chunks_mut(part.shape.0[0]);
            for band in jobs.chunk_by_mut(|a, b| a.0.origin[1] == b.0.origin[1]) {
                for mut row in rows.by_ref().take(band[0].0.shape.0[1]) {
                    band.iter_mut()
                        .for_each(|(block, rows)| rows.extend(row.split_off_mut(..block.shape.0[0])));
                }
            }
        }
        with_kernels!(context, |kernels| self.fill(
            context,
            &|block| self.block(context, kernels, block, traces),
            jobs
        ))?;
        Ok(all)
    }

    /// Makes each block, and copies its rows out: those of the heights, then those of any traces.
    fn fill(
        &self,
        context: &Context,
        make: &MakeBlock,
        mut jobs: Vec<(Level, Vec<&mut [f32]>)>,
    ) -> Result<()> {
        let (stage, count, done) = (context.stage("refine")?, jobs.len(), AtomicUsize::new(0));
        let run = |(block, rows): &mut (Level, Vec<&mut [f32]>)| {
            let (window, made) = make(block)?;
            let fields = [&made.heights].into_iter().chain(&made.area).chain(&made.wear);
            let made = fields.flat_map(|values| window.rows(values, block));
            rows.iter_mut().zip(made).for_each(|(out, row)| out.copy_from_slice(row));
            stage.progress((done.fetch_add(1, Ordering::Relaxed) + 1) as f32 / count as f32)
        };
        if context.gpu().is_some() || self.refiner.erodes_finely() {
            jobs.iter_mut().try_for_each(run)
        } else {
            // A bridge takes a block only when a thread is free, so few are in memory at once.
            jobs.iter_mut().par_bridge().try_for_each(run)
        }
    }

    /// Erosion's wide halo wants larger blocks.
    pub fn cpu_block(&self) -> usize {
        CPU_BLOCK * if self.refiner.erodes_finely() { 4 } else { 1 }
    }

    /// All of the grid that was asked for.
    pub fn whole(&self) -> Level {
        self.part([0; 2], [self.finisher.grid.width, self.finisher.grid.height])
    }

    /// As [`Self::landscape`], with the works.
    pub fn worked(&self, context: &Context, part: &Level, traces: bool) -> Result<Landscape> {
        if let Some(all) = &self.held {
            return Ok(all.crop(&self.whole(), part));
        }
        let mut landscape = self.landscape(context, part, traces)?;
        self.earthworks.apply(part.onto(&self.whole()).shift, part.shape.0[0], &mut landscape.heights);
        Ok(landscape)
    }

    /// Each of `layers` on `part`.
    pub fn layers(&self, context: &Context, part: &Level, layers: &[Layer]) -> Result<Vec<Vec<f32>>> {
        let grid = &self.finisher.grid;
        let (whole, flow) = (self.whole(), layers.contains(&Layer::Flow));
        if flow && grid.cells() <= EXACT_FLOW && self.traced.get().is_none() {
            let all = self.worked(context, &whole, true)?;
            let area = Drainage::new(whole.shape, &all.heights).areas(&all.heights, whole.cell);
            self.traced.get_or_init(|| Landscape { area: Some(area), ..all });
        }
        let around = if layers == [Layer::Height] { *part } else { part.grown(1).within(&whole) };
        let landscape = match self.traced.get() {
            Some(all) => all.crop(&whole, &around),
            None => self.worked(context, &around, flow || layers.contains(&Layer::Wear))?,
        };
        if layers == [Layer::Height] {
            return Ok(vec![landscape.heights]);
        }
        masks::layers(&landscape, [&around, part], grid, self.refiner.normalisation.trend.unit, layers)
    }
}

type MakeBlock<'a> = dyn Fn(&Level) -> Result<(Level, Landscape)> + Sync + 'a;
