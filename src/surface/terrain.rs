//! A terrain of any size, made window by window.

use super::finish::Finisher;
use super::finish::masks::Layer;
use super::kernels::{OnGpu, with_kernels};
use super::lattice::Level;
use super::options::Options;
use super::pipeline::prepare;
use super::refine::Refiner;
use super::solved::{Base, CPU_BLOCK, Solved, key};
use super::stored;
use super::works::{Earthworks, Tally, Works};
use crate::geo::sheet::Sheet;
use crate::geo::{Grid, Raster, Samples};
use crate::{Context, Error, Result};
use std::io::{Read, Write};

/// Builds the terrain on `grid` that passes through `samples`. With no samples it is a free fractal.
pub fn build(context: &Context, samples: &Samples, grid: &Grid, options: &Options) -> Result<Raster> {
    let size = [grid.width, grid.height];
    context.require_grid(size, size_of::<f32>())?;
    context.or_on_cpu(|context| Terrain::new(context, samples, grid, options)?.window(context, [0; 2], size))
}

/// A terrain whose data are measured and whose coarse shape is solved, so that any window of it is quick to make.
///
/// Windows have the same bits as that part of [`build`], in any order and from any thread.
pub struct Terrain(pub(super) Solved);

impl Terrain {
    /// Measures `samples` and solves the terrain's coarse shape. The memory that this takes is bounded, whatever the
    /// size of `grid`.
    pub fn new(context: &Context, samples: &Samples, grid: &Grid, options: &Options) -> Result<Self> {
        // On one of the pool's own threads, the many small parallel loops start without a wait.
        let solve = |context: &Context| {
            let prepared = prepare(context, samples, grid, options, build)?;
            with_kernels!(context, |kernels| Solved::new(context, kernels, prepared, key(options.seed, 0)))
        };
        rayon::scope(|_| context.or_on_cpu(solve)).map(Self)
    }

    /// Where the whole terrain's samples are.
    pub fn grid(&self) -> &Grid {
        &self.0.finisher.grid
    }

    /// The fractal dimension of the detail, if it has any.
    pub fn dimension(&self) -> Option<f64> {
        self.0.dimension
    }

    /// Makes `size` columns and rows from the column and row `first`. The cost follows the window, not the terrain.
    ///
    /// If `auto` warns that the GPU has failed, later windows differ in their last bits from those that it made.
    pub fn window(&self, context: &Context, first: [usize; 2], size: [usize; 2]) -> Result<Raster> {
        let (grid, part) = self.part(context, first, size)?;
        let make = |context: &Context| self.0.landscape(context, &part, false);
        Ok(Raster { grid, values: rayon::scope(|_| context.or_on_cpu(make))?.heights })
    }

    /// As [`Self::window`], but the heights stay on the GPU of `context`, which [`Context::with_device`] can make
    /// from your own device. The work is submitted and not waited for.
    ///
    /// The buffer holds `f32`s row by row from the north, with NaN in voids, for `STORAGE` and `COPY_SRC` use. Windows
    /// agree with each other bit for bit, and with [`Self::window`] to rounding, except beside points that lie
    /// between samples: the cubic through the samples honours those, and not the bilinear surface.
    /// Means to keep cost one wait.
    pub fn window_on_gpu(
        &self,
        context: &Context,
        first: [usize; 2],
        size: [usize; 2],
    ) -> Result<wgpu::Buffer> {
        self.part(context, first, size)?;
        let heights = context.own_gpu()?.gift(size_of::<f32>() * size[0] * size[1])?.raw().clone();
        self.window_into(context, first, size, &heights).map(|()| heights)
    }

    /// As [`Self::window_on_gpu`], into the start of a buffer of yours, which is for `STORAGE` and `COPY_DST` use.
    ///
    /// The first calls put the solved base on the device, and make the buffers to work in. Later windows of that size
    /// allocate none. They upload the data that they hold, and nothing for each sample, unless there are means to keep
    /// or a setting is a raster.
    pub fn window_into(
        &self,
        context: &Context,
        first: [usize; 2],
        size: [usize; 2],
        heights: &wgpu::Buffer,
    ) -> Result<()> {
        let (gpu, solved, (_, part)) = (context.own_gpu()?, &self.0, self.part(context, first, size)?);
        let (row, constraints) = (size_of::<f32>() * size[0], &solved.refiner.constraints);
        let heights = gpu.lend(heights, row * size[1])?;
        match &solved.base {
            Base::Finished { heights: whole, .. } if size_of_val(&whole[..]) <= gpu.max_binding_bytes() => {
                let whole = whole.on(gpu)?;
                for j in 0..size[1] {
                    let start = size_of::<f32>()
                        * constraints.level.index([part.origin[0], part.origin[1] + j as i32]);
                    gpu.copy(&whole, start..start + row, &heights, j * row);
                }
            }
            Base::Coarse { .. } if !constraints.has_means() => {
                let (kernels, window) = (OnGpu::new(gpu)?, solved.window(&part)?);
                window.export(
                    &kernels,
                    &solved.refine(context, &kernels, &window)?.heights,
                    &part,
                    &heights,
                )?;
            }
            _ => gpu.copy(
                &gpu.upload(&self.window(context, first, size)?.values)?,
                0..heights.bytes(),
                &heights,
                0,
            ),
        }
        gpu.hand_over()
    }

    fn part(&self, context: &Context, first: [usize; 2], size: [usize; 2]) -> Result<(Grid, Level)> {
        let (grid, [width, height]) = (self.grid(), size);
        if [grid.width, grid.height]
            .into_iter()
            .enumerate()
            .any(|(k, nodes)| size[k] == 0 || first[k].saturating_add(size[k]) > nodes)
        {
            return Err(Error::usage(format!(
                "a window of {width} x {height} samples from {first:?} is not on the terrain"
            ))
            .help(format!("the terrain has {} x {} samples", grid.width, grid.height)));
        }
        context.require_grid(size, size_of::<f32>())?;
        Ok((grid.window(first.map(|n| n as i64), size)?, self.0.part(first, size)))
    }

    /// Does `works`, which its [layers](Self::layers) then show. If it is to `hold` all of itself, it is made now.
    pub(crate) fn rework(&mut self, context: &Context, works: &Works, hold: bool) -> Result<Tally> {
        if hold || works.are_global() {
            context.require_grid(self.0.whole().shape.0, 3 * size_of::<f32>())?;
            let mut all = rayon::scope(|_| self.0.landscape(context, &self.0.whole(), true))?;
            let mut terrain = Raster { grid: self.grid().clone(), values: all.heights };
            let (tally, wear) = works.apply(context, &mut terrain)?;
            let unit = self.0.refiner.normalisation.trend.unit as f32;
            all.wear = wear.map(|wear| wear.iter().map(|lost| lost / unit).collect()).or(all.wear);
            self.0.held = Some(super::finish::masks::Landscape { heights: terrain.values, ..all });
            return Ok(tally);
        }
        let read = |first, size| Ok(self.window(context, first, size)?.values);
        let (earthworks, volumes) = Earthworks::new(context, &works.design, self.grid(), &read)?;
        self.0.earthworks = earthworks;
        Ok(Tally { volumes, hollows: 0 })
    }

    /// As [`Self::window`], for each of `layers`.
    pub(crate) fn layers(
        &self,
        context: &Context,
        first: [usize; 2],
        size: [usize; 2],
        layers: &[Layer],
    ) -> Result<Vec<Raster>> {
        let (grid, part) = self.part(context, first, size)?;
        let all = rayon::scope(|_| self.0.layers(context, &part, layers))?;
        Ok(all.into_iter().map(|values| Raster { grid: grid.clone(), values }).collect())
    }

    /// Bounds on the heights that are all but sure to hold, with no need to make them.
    pub(crate) fn range(&self) -> [f64; 2] {
        let (Refiner { levels, normalisation, .. }, base) = (&self.0.refiner, self.0.refiner.base());
        let span = |all: &mut dyn Iterator<Item = &f32>| {
            all.fold([f32::MAX, f32::MIN], |[low, high], z| [low.min(*z), high.max(*z)])
        };
        if let Some(all) = &self.0.held {
            return span(&mut all.heights.iter()).map(f64::from);
        }
        let (heights, pad) = match &self.0.base {
            Base::Finished { heights, .. } => (heights.to_vec(), 0.0),
            Base::Coarse { heights, .. } => {
                let mut restored = heights.to_vec();
                normalisation.trend.restore(&mut restored, base);
                // The finer levels add less than the base's own sharpest bend.
                let bends = heights.chunks(base.shape.0[0]).flat_map(|row| row.windows(3));
                let sharpest = bends.map(|z| (z[0] - 2.0 * z[1] + z[2]).abs()).fold(0.0, f32::max);
                let inner = levels[0].cover(base).grown(-2).within(base);
                (base.crop(&restored, &inner), sharpest * normalisation.trend.unit as f32)
            }
        };
        let [low, high] = span(&mut heights.iter().chain(self.0.range.iter().flatten()));
        let ends = [low - pad, high + pad].map(|height| normalisation.limits.clamp(height));
        span(&mut ends.iter().chain(self.0.earthworks.blocks.values().flatten())).map(f64::from)
    }

    /// Whether erosion has left its traces. It has none where the data leave it nothing to shape.
    pub(crate) fn is_eroded(&self) -> bool {
        self.0.refiner.texture.erosion > 0.0 || self.0.held.as_ref().is_some_and(|all| all.wear.is_some())
    }

    /// About the memory that it holds.
    pub(crate) fn resident_bytes(&self) -> usize {
        let Solved { refiner: Refiner { constraints, .. }, realisation, .. } = &self.0;
        let cells: usize = constraints.rasters.iter().map(|raster| raster.map.values.len()).sum();
        32 * self.0.refiner.base().shape.nodes()
            + 5 * cells
            + self
                .0
                .held
                .as_ref()
                .map_or(0, |all| size_of_val(&all.heights[..]) * (1 + 2 * usize::from(all.wear.is_some())))
            + size_of_val(&constraints.scattered[..])
            + size_of_val(&realisation.misfits[..])
    }

    /// The name of the network's model, if it has learned detail.
    pub(crate) fn model(&self) -> Option<&'static str> {
        self.0.refiner.texture.learned.as_ref().map(|learned| learned.model.name)
    }

    /// The samples round a window that must be made too.
    pub(crate) fn halo(&self) -> usize {
        (self.0.refiner.halo(0) + Finisher::halo(&self.0.refiner)) as usize
    }

    /// About the most memory that making a window of `size` takes, the result included.
    pub(crate) fn window_bytes(&self, size: [usize; 2]) -> usize {
        let refiner @ Refiner { constraints, texture, .. } = &self.0.refiner;
        // A window needs no halo beyond the terrain's edge.
        let side = |(side, whole): (&usize, usize)| {
            let (own, halo) = (self.0.cpu_block().min(*side), self.halo().max(56));
            own + halo + halo.min(whole.saturating_sub(2 * own))
        };
        let block: usize = size.iter().zip([self.grid().width, self.grid().height]).map(side).product();
        let data = constraints.cells(&constraints.level) + constraints.scattered.len();
        let density = (data as f64 / constraints.level.shape.nodes() as f64).min(4.0);
        let blocks: usize = size.iter().map(|side| side.div_ceil(CPU_BLOCK)).product();
        let at_once = blocks.min(rayon::current_num_threads() + 1);
        let per_node =
            if refiner.erodes_finely() { 52 } else { at_once * 32 } + at_once * (120.0 * density) as usize;
        // The network holds some 40 rows of half the width, of 128 bytes a node, on each thread.
        let rows = texture
            .learned
            .as_ref()
            .map_or(0, |_| 2600 * (size[0] + 100).min(1300) * rayon::current_num_threads());
        4 * size[0] * size[1] + block * per_node + rows
    }

    /// Stores all but the sheets.
    pub(crate) fn save(&self, out: &mut dyn Write) -> Result<()> {
        stored::save(&self.0, out)
    }

    pub(crate) fn load(input: &mut dyn Read, sheets: Vec<Sheet>) -> Result<Self> {
        stored::load(input, sheets).map(Self)
    }
}
