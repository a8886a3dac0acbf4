//! The order of the kernels, written once for both backends, and their CPU side.

use super::shade::shade;
use super::view::{Batch, FAR, Path, View};
use super::world::World;
use crate::Result;
use crate::context::Stage;
use crate::simd::vectorised;
use glam::{Vec2, Vec4};
use rayon::prelude::*;

/// The steps of tracing one ray for each pixel of a batch.
pub(super) trait Kernels {
    /// Makes the camera's rays.
    fn start(&mut self, batch: &Batch);
    /// Finds where they meet the terrain.
    fn cast(&mut self, batch: &Batch);
    /// Finds the clouds in front of the hits, and between the hits and the sun.
    fn clouds(&mut self, batch: &Batch) -> Result<()>;
    /// Adds their light to the film, and reflects them in water.
    fn shade(&mut self, batch: &Batch);
}

/// Traces `samples` rays through each pixel of a rectangle.
pub(super) fn expose(
    kernels: &mut impl Kernels,
    view: &View,
    corner: [u32; 2],
    size: [u32; 2],
    samples: u32,
) -> Result<()> {
    let reflects = view.water_level > -FAR && view.pixel_size == 0.0;
    for sample in 0..samples {
        let mut batch = Batch { corner, size, offset: offset(view, sample, samples), sample, bounce: 0 };
        kernels.start(&batch);
        while batch.bounce <= u32::from(reflects) {
            kernels.cast(&batch);
            kernels.clouds(&batch)?;
            kernels.shade(&batch);
            batch.bounce += 1;
        }
    }
    Ok(())
}

/// A Hammersley set. In a view its first point is the pixel's centre, where the depth is taken.
fn offset(view: &View, sample: u32, samples: u32) -> Vec2 {
    let point = Vec2::new(sample as f32 / samples as f32, sample.reverse_bits() as f32 / 4_294_967_296.0);
    (point + if view.pixel_size > 0.0 { 0.5 / samples as f32 } else { 0.5 }).fract()
}

/// The side of a batch on the CPU, whose paths then stay in the nearest cache.
const BLOCK: u32 = 16;

struct Cpu<'a> {
    world: &'a World,
    view: &'a View,
    paths: Vec<Path>,
    film: Vec<Vec4>,
}

impl Kernels for Cpu<'_> {
    fn start(&mut self, batch: &Batch) {
        self.paths.clear();
        for y in batch.corner[1]..batch.corner[1] + batch.size[1] {
            let row = batch.corner[0]..batch.corner[0] + batch.size[0];
            self.paths.extend(row.map(|x| self.view.camera_path(batch, [x, y])));
        }
    }

    fn cast(&mut self, _: &Batch) {
        self.world.tiles.iter().for_each(|tile| tile.cast(&mut self.paths));
    }

    fn clouds(&mut self, _: &Batch) -> Result<()> {
        self.world.clouds.trace(self.view, &self.world.tables, &mut self.paths);
        Ok(())
    }

    fn shade(&mut self, batch: &Batch) {
        let maps = self.world.maps();
        vectorised(
            #[inline(always)]
            || {
                for (path, pixel) in self.paths.iter_mut().zip(&mut self.film) {
                    shade(self.view, &maps, batch, path, pixel);
                }
            },
        );
    }
}

/// The sums of each pixel's rays, on the CPU.
pub(super) fn on_cpu(
    world: &World,
    view: &View,
    size: [u32; 2],
    samples: u32,
    stage: &Stage,
) -> Result<Vec<Vec4>> {
    let width = size[0] as usize;
    let mut film = vec![Vec4::ZERO; width * size[1] as usize];
    let done = std::sync::atomic::AtomicU32::new(0);
    film.par_chunks_mut(width * BLOCK as usize).with_max_len(1).enumerate().try_for_each(
        |(band, rows)| {
            let blocks = (0..size[0].div_ceil(BLOCK)).into_par_iter().map(|column| {
                let shape = [BLOCK.min(size[0] - column * BLOCK), (rows.len() / width) as u32];
                let film = vec![Vec4::ZERO; (shape[0] * shape[1]) as usize];
                let mut cpu = Cpu { world, view, paths: Vec::with_capacity(film.len()), film };
                expose(&mut cpu, view, [column * BLOCK, band as u32 * BLOCK], shape, samples)
                    .map(|()| (cpu.film, shape))
            });
            for (column, (block, shape)) in blocks.collect::<Result<Vec<_>>>()?.into_iter().enumerate() {
                paste(rows, width, [column as u32 * BLOCK, 0], shape, &block);
            }
            let bands = done.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            stage.progress((bands * BLOCK) as f32 / size[1] as f32)?;
            Ok::<_, crate::Error>(())
        },
    )?;
    Ok(film)
}

/// Copies a `block` of pixels into a `film` of `width`.
pub(super) fn paste(film: &mut [Vec4], width: usize, corner: [u32; 2], size: [u32; 2], block: &[Vec4]) {
    let rows = film.chunks_mut(width).skip(corner[1] as usize).take(size[1] as usize);
    for (row, pixels) in rows.zip(block.chunks(size[0] as usize)) {
        row[corner[0] as usize..][..pixels.len()].copy_from_slice(pixels);
    }
}
