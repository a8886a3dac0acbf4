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
use crate::geo::sheet::Sheet;
use crate::geo::{Grid, Raster, Samples};
use crate::{Context, Error, Result};
use std::io::{Read, Write};

/// Builds the terrain on `grid` that passes through `samples`. With no samples it is a free fractal.
pub fn build(context: &Context, samples: &Samples, grid: &Grid, options: &Options) -> Result<Raster> {
    let size = [grid.width, grid.height];
    context.require_grid(size, size_of::<f32>())?;
    Terrain::new(context, samples, grid, options)?.window(context, [0; 2], size)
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
        rayon::scope(|_| {
            let prepared = prepare(context, samples, grid, options, build)?;
            with_kernels!(context, |kernels| Solved::new(context, kernels, prepared, key(options.seed, 0)))
        })
        .map(Self)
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
    pub fn window(&self, context: &Context, first: [usize; 2], size: [usize; 2]) -> Result<Raster> {
        let (grid, part) = self.part(context, first, size)?;
        Ok(Raster { grid, values: rayon::scope(|_| self.0.landscape(context, &part, false))?.heights })
    }

    /// As [`Self::window`], but the heights stay on the GPU of `context`, which [`Context::with_device`] can make
    /// from your own device. The work is submitted and not waited for.
    ///
    /// The buffer holds `f32`s row by row from the north, with NaN in voids, for `STORAGE` and `COPY_SRC` use. Windows
    /// agree with each other bit for bit, and with [`Self::window`] to rounding, except beside points that lie
    /// between samples: the cubic through the samples honours those, and not the bilinear surface.
    /// Limits on height, and means to keep, cost one wait.
    pub fn window_on_gpu(
        &self,
        context: &Context,
        first: [usize; 2],
        size: [usize; 2],
    ) -> Result<wgpu::Buffer> {
        let gpu = context.gpu().ok_or_else(|| {
            Error::usage("this context has no GPU").help("make it with Context::with_device")
        })?;
        let (solved, (_, part)) = (&self.0, self.part(context, first, size)?);
        let refiner = &solved.refiner;
        let heights =
            if !refiner.is_local() || refiner.normalisation.limits.any() || refiner.constraints.has_means() {
                gpu.upload(&self.window(context, first, size)?.values)?
            } else {
                let (kernels, window) = (OnGpu::new(gpu)?, solved.window(&part)?);
                window.export(&kernels, &solved.refine(context, &kernels, &window)?.heights, &part)?
            };
        gpu.hand_over(heights)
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
        let (heights, pad) = match &self.0.base {
            Base::Finished(whole) => (whole.heights.clone(), 0.0),
            Base::Coarse { heights, .. } => {
                let mut restored = heights.0.clone();
                normalisation.trend.restore(&mut restored, base);
                // The finer levels add less than the base's own sharpest bend.
                let bends = heights.0.chunks(base.shape.0[0]).flat_map(|row| row.windows(3));
                let sharpest = bends.map(|z| (z[0] - 2.0 * z[1] + z[2]).abs()).fold(0.0, f32::max);
                let inner = levels[0].cover(base).grown(-2).within(base);
                (base.crop(&restored, &inner), sharpest * normalisation.trend.unit as f32)
            }
        };
        let all = || heights.iter().chain(self.0.range.iter().flatten()).copied();
        let ends = [all().fold(f32::MAX, f32::min) - pad, all().fold(f32::MIN, f32::max) + pad];
        ends.map(|height| normalisation.limits.clamp(height).into())
    }

    /// About the memory that it holds.
    pub(crate) fn resident_bytes(&self) -> usize {
        let Solved { refiner: Refiner { constraints, .. }, realisation, .. } = &self.0;
        let cells: usize = constraints.rasters.iter().map(|raster| raster.map.values.len()).sum();
        32 * self.0.refiner.base().shape.nodes()
            + 5 * cells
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
