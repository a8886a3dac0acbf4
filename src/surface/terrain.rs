//! A terrain of any size, made window by window.

use super::blueprint::{Blueprint, Misfits, Surface};
use super::erosion::Eroded;
use super::kernels::{Cpu, Kernels, OnGpu, Pin};
use super::levels::Level;
use super::masks::{self, Layer};
use super::options::Options;
use super::plan::Plan;
use crate::geo::sheet::Sheet;
use crate::geo::{Grid, Raster, Samples};
use crate::{Context, Error, Result, hash};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::io::{Read, Write};
use std::sync::atomic::{AtomicUsize, Ordering};

/// The longest side of the blocks that a window is made in: near the CPU's cache, and enough to fill a GPU.
const CPU_BLOCK: usize = 1100;
const GPU_BLOCK: usize = 4200;
/// What a stored terrain starts with. The digit is the format's version.
const MARK: &[u8; 16] = b"orogen base v1\n\0";

/// A terrain whose data are measured and whose coarse shape is solved, so that any window of it is quick to make.
///
/// Windows have the same bits as that part of [`build`](super::build), in any order and from any thread.
pub struct Terrain(pub(super) Solved);

#[derive(Serialize, Deserialize)]
pub(super) struct Solved {
    pub blueprint: Blueprint,
    pub key: u32,
    #[serde(default)]
    pub misfits: Misfits,
    /// The base level's fields. If it is the grid's own level, `total` holds the finished heights.
    #[serde(with = "crate::stored::numbers")]
    total: Vec<f32>,
    #[serde(with = "crate::stored::numbers")]
    rough: Vec<f32>,
    #[serde(with = "crate::stored::numbers")]
    area: Vec<f32>,
    #[serde(with = "crate::stored::numbers")]
    wear: Vec<f32>,
    /// The whole terrain's fields, once its exact flow has been asked for.
    #[serde(skip)]
    pub traced: std::sync::OnceLock<Vec<Vec<f32>>>,
}

/// The key of member `n` of an ensemble.
pub(super) fn key(seed: u64, n: usize) -> u32 {
    hash::chain(hash::seed_key(seed), n as u32)
}

impl Solved {
    fn new<K: Kernels>(context: &Context, kernels: &K, plan: Plan, key: u32) -> Result<Self> {
        let (base, misfits) = plan.solve(context, kernels, key)?;
        let (blueprint, _stage) = (plan.into_blueprint(), context.stage("finish"));
        let (eroded, window) =
            (base.eroded.as_ref(), if blueprint.is_local() { base.window } else { blueprint.source.level });
        let download = |field| {
            kernels
                .download(field)
                .map(|all| if window == base.window { all } else { base.window.crop(&all, &window) })
        };
        let [rough, area, wear] =
            [base.rough.as_ref(), eroded.map(|eroded| &eroded.area), eroded.map(|eroded| &eroded.wear)]
                .map(|field| field.map_or(Ok(Vec::new()), download));
        let mut total = download(&base.total)?;
        drop(base);
        if !blueprint.is_local() {
            blueprint.finish_all(&mut total)?;
        }
        Ok(Self {
            blueprint,
            key,
            misfits,
            total,
            rough: rough?,
            area: area?,
            wear: wear?,
            traced: Default::default(),
        })
    }

    /// The base, on `window` of its level.
    pub fn base<K: Kernels>(&self, kernels: &K, window: Level) -> Result<Surface<K::Field>> {
        let whole = &self.blueprint.levels[self.blueprint.levels.len() - 1];
        let upload = |values: &[f32]| kernels.upload(window.shape, &whole.crop(values, &window));
        let rough = (!self.rough.is_empty()).then(|| upload(&self.rough)).transpose()?;
        let eroded = (!self.area.is_empty())
            .then(|| upload(&self.area).and_then(|area| Ok(Eroded { area, wear: upload(&self.wear)? })));
        Ok(Surface { window, total: upload(&self.total)?, rough, eroded: eroded.transpose()? })
    }

    /// The heights of `part`; and if `traces` are wanted, erosion's area and wear.
    fn block<K: Kernels>(&self, kernels: &K, part: &Level, traces: bool) -> Result<Vec<(Level, Vec<f32>)>> {
        let (blueprint, patch) = (&self.blueprint, self.blueprint.patch(part)?);
        let (window, pins, mut fields) = (patch.finished, blueprint.pins(&patch), Vec::new());
        let mut heights = if !traces && pins.len() == window.shape.nodes() && pins.iter().all(Pin::is_exact) {
            vec![0.0; pins.len()]
        } else {
            let base = self.base(kernels, patch.windows[patch.windows.len() - 1])?;
            let surface = blueprint.refine(kernels, &patch, base, &self.misfits, self.key)?;
            for field in
                surface.eroded.iter().filter(|_| traces).flat_map(|Eroded { area, wear }| [area, wear])
            {
                fields.push((surface.window, kernels.download(field)?));
            }
            surface.window.crop(&kernels.download(&surface.total)?, &window)
        };
        blueprint.finish(&window, &pins, &mut heights)?;
        fields.insert(0, (window, heights));
        Ok(fields)
    }

    /// As [`Self::block`], for a `part` of any size.
    pub fn fields(&self, context: &Context, part: &Level, traces: bool) -> Result<Vec<Vec<f32>>> {
        let count = if traces && !self.area.is_empty() { 3 } else { 1 };
        if !self.blueprint.is_local() {
            let fields = [&self.total, &self.area, &self.wear].into_iter().take(count);
            return Ok(fields.map(|values| self.blueprint.source.level.crop(values, part)).collect());
        }
        let mut fields: Vec<Vec<f32>> = (0..count).map(|_| vec![0.0; part.shape.nodes()]).collect();
        let blocks = part.blocks(if context.gpu().is_some() { GPU_BLOCK } else { self.cpu_block() });
        let mut jobs: Vec<(Level, Vec<&mut [f32]>)> =
            blocks.into_iter().map(|block| (block, Vec::new())).collect();
        for mut rows in fields.iter_mut().map(|values| values.chunks_mut(part.shape.0[0])) {
            for band in jobs.chunk_by_mut(|a, b| a.0.origin[1] == b.0.origin[1]) {
                for mut row in rows.by_ref().take(band[0].0.shape.0[1]) {
                    band.iter_mut()
                        .for_each(|(block, rows)| rows.extend(row.split_off_mut(..block.shape.0[0])));
                }
            }
        }
        let (stage, count, done) = (context.stage("refine"), jobs.len(), AtomicUsize::new(0));
        let gpu = context.gpu().map(OnGpu::new).transpose()?;
        let run = |(block, rows): &mut (Level, Vec<&mut [f32]>)| {
            let made = gpu
                .as_ref()
                .map_or_else(|| self.block(&Cpu, block, traces), |gpu| self.block(gpu, block, traces))?;
            let made = made.iter().flat_map(|(window, values)| window.rows(values, block));
            rows.iter_mut().zip(made).for_each(|(out, row)| out.copy_from_slice(row));
            stage.progress((done.fetch_add(1, Ordering::Relaxed) + 1) as f32 / count as f32);
            Ok::<_, Error>(())
        };
        if gpu.is_some() || self.blueprint.erosion > 0.0 {
            jobs.iter_mut().try_for_each(run)?;
        } else {
            // A bridge takes a block only when a thread is free, so few are in memory at once.
            jobs.iter_mut().par_bridge().try_for_each(run)?;
        }
        Ok(fields)
    }

    /// Erosion's wide halo wants larger blocks.
    fn cpu_block(&self) -> usize {
        CPU_BLOCK * if self.blueprint.erosion > 0.0 { 2 } else { 1 }
    }
}

impl Terrain {
    /// Measures `samples` and solves the terrain's coarse shape. The memory that this takes is bounded, whatever the
    /// size of `grid`.
    pub fn new(context: &Context, samples: &Samples, grid: &Grid, options: &Options) -> Result<Self> {
        let (plan, key) = (super::measure(context, samples, grid, options)?, key(options.seed, 0));
        rayon::scope(|_| match context.gpu() {
            Some(gpu) => Solved::new(context, &OnGpu::new(gpu)?, plan, key),
            None => Solved::new(context, &Cpu, plan, key),
        })
        .map(Self)
    }

    /// Where the whole terrain's samples are.
    pub fn grid(&self) -> &Grid {
        &self.0.blueprint.grid
    }

    /// The fractal dimension of the detail, if it has any.
    pub fn dimension(&self) -> Option<f64> {
        self.0.blueprint.dimension
    }

    /// Makes `size` columns and rows from the column and row `first`. The cost follows the window, not the terrain.
    pub fn window(&self, context: &Context, first: [usize; 2], size: [usize; 2]) -> Result<Raster> {
        let (grid, part) = self.part(first, size)?;
        Ok(Raster { grid, values: rayon::scope(|_| self.0.fields(context, &part, false))?.swap_remove(0) })
    }

    pub(super) fn part(&self, first: [usize; 2], size: [usize; 2]) -> Result<(Grid, Level)> {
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
        super::check_memory(size, 8)?;
        Ok((grid.window(first.map(|n| n as i64), size)?, self.0.blueprint.part(first, size)))
    }

    /// As [`Self::window`], for each of `layers`.
    pub(crate) fn layers(
        &self,
        context: &Context,
        first: [usize; 2],
        size: [usize; 2],
        layers: &[Layer],
    ) -> Result<Vec<Raster>> {
        let (grid, part) = self.part(first, size)?;
        let all = rayon::scope(|_| masks::make(&self.0, context, &part, layers))?;
        Ok(all.into_iter().map(|values| Raster { grid: grid.clone(), values }).collect())
    }

    /// Bounds on the heights that are all but sure to hold, with no need to make them.
    pub(crate) fn range(&self) -> [f64; 2] {
        let Solved { blueprint: blueprint @ Blueprint { levels, trend, limits, range, .. }, total, .. } =
            &self.0;
        let (base, mut heights, mut pad) = (levels[levels.len() - 1], total.clone(), 0.0f32);
        if blueprint.is_local() {
            trend.restore(&mut heights, &base);
            heights = base.crop(&heights, &levels[0].cover(&base).grown(-2).within(&base));
            // The finer levels add less than the base's own sharpest bend.
            let bends =
                total.windows(3).enumerate().filter(|(k, _)| k % base.shape.0[0] + 2 < base.shape.0[0]);
            pad =
                bends.map(|(_, z)| (z[0] - 2.0 * z[1] + z[2]).abs()).fold(0.0, f32::max) * trend.unit as f32;
        }
        let all = || heights.iter().chain(range.iter().flatten()).copied();
        let ends = [all().fold(f32::MAX, f32::min) - pad, all().fold(f32::MIN, f32::max) + pad];
        ends.map(|height| limits.clamp(height).into())
    }

    /// About the memory that it holds.
    pub(crate) fn resident_bytes(&self) -> usize {
        let Solved { blueprint: Blueprint { source, .. }, total, .. } = &self.0;
        let rasters: usize = source.layers.iter().map(|layer| layer.map.values.len()).sum();
        32 * total.len()
            + 5 * rasters
            + size_of_val(&source.scattered[..])
            + size_of_val(&self.0.misfits.pins[..])
    }

    /// About the most memory that making a window of `size` takes, the result included.
    pub(crate) fn window_bytes(&self, size: [usize; 2]) -> usize {
        let Blueprint { source, .. } = &self.0.blueprint;
        let block: usize = size
            .iter()
            .map(|side| self.0.cpu_block().min(*side) + 2 * self.0.blueprint.halo() as usize + 64)
            .product();
        let density = ((source.cells(&source.level) + source.scattered.len()) as f64
            / source.level.shape.nodes() as f64)
            .min(4.0);
        let at_once = size
            .iter()
            .map(|side| side.div_ceil(CPU_BLOCK))
            .product::<usize>()
            .min(rayon::current_num_threads() + 1);
        let per_node = if self.0.blueprint.erosion > 0.0 { 64 } else { at_once * 32 }
            + at_once * (120.0 * density) as usize;
        4 * size[0] * size[1] + block * per_node
    }

    /// Stores all but the sheets: a mark, a CRC-32 and CBOR.
    pub(crate) fn save(&self, mut out: impl Write) -> Result<()> {
        let (mut body, mut crc) = (Vec::new(), flate2::Crc::new());
        ciborium::into_writer(&self.0, &mut body).map_err(Error::new)?;
        crc.update(&body);
        Ok([&MARK[..], &crc.sum().to_le_bytes(), &body]
            .into_iter()
            .try_for_each(|bytes| out.write_all(bytes))?)
    }

    pub(crate) fn load(mut input: impl Read, sheets: Vec<Sheet>) -> Result<Self> {
        let (mut bytes, mut crc) = (Vec::new(), flate2::Crc::new());
        input.read_to_end(&mut bytes)?;
        let damaged = |why: &dyn std::fmt::Display| {
            Error::new(format!("the stored terrain cannot be read: {why}")).help("make the plan again")
        };
        let (sum, body) = (bytes.strip_prefix(MARK).and_then(<[u8]>::split_first_chunk))
            .ok_or_else(|| damaged(&"it is not one, or a newer orogen made it"))?;
        crc.update(body);
        if crc.sum().to_le_bytes() != *sum {
            return Err(damaged(&"it is truncated or damaged"));
        }
        let mut solved: Solved = ciborium::from_reader(body).map_err(|error| damaged(&error))?;
        solved.blueprint.source.attach(sheets)?;
        Ok(Self(solved))
    }
}
