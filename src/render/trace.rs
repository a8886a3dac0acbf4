//! Tracing a picture on the CPU, in blocks whose paths stay in the nearest cache. Twin: `device/trace.rs`.

use super::ground::Maps;
use super::shade::shade;
use super::tile::Tile;
use super::view::{Ray, View};
use super::world::World;
use crate::Result;
use crate::context::Stage;
use crate::simd::vectorised;
use glam::Vec4;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering};

/// The side of a block.
const BLOCK: u32 = 16;

/// A world in the CPU's memory.
pub(super) struct Host {
    pub world: World,
    pub tiles: Vec<Tile>,
    pub light: Vec<u32>,
}

impl Host {
    /// The sums of the `samples` rays of each pixel in a rectangle.
    fn expose(&self, view: &View, corner: [u32; 2], size: [u32; 2], samples: u32) -> Vec<Vec4> {
        let World { tables, drape, clouds, .. } = &self.world;
        let (maps, mut film) =
            (Maps { tables, light: &self.light, drape }, vec![Vec4::ZERO; (size[0] * size[1]) as usize]);
        let mut paths = Vec::with_capacity(film.len());
        for sample in 0..samples {
            let first = Ray { sample, samples, bounce: 0 };
            paths.clear();
            for y in corner[1]..corner[1] + size[1] {
                paths.extend((corner[0]..corner[0] + size[0]).map(|x| view.camera_path(first, [x, y])));
            }
            for bounce in 0..=u32::from(view.reflects()) {
                self.tiles.iter().for_each(|tile| tile.cast(&mut paths));
                clouds.trace(view, tables, &mut paths);
                vectorised(
                    #[inline(always)]
                    || {
                        for (path, pixel) in paths.iter_mut().zip(&mut film) {
                            shade(view, &maps, Ray { bounce, ..first }, path, pixel);
                        }
                    },
                );
            }
        }
        film
    }

    /// The sums of each pixel's rays.
    pub fn film(&self, view: &View, size: [u32; 2], samples: u32, stage: &Stage) -> Result<Vec<Vec4>> {
        let (width, done) = (size[0] as usize, AtomicU32::new(0));
        let mut film = vec![Vec4::ZERO; width * size[1] as usize];
        film.par_chunks_mut(width * BLOCK as usize).with_max_len(1).enumerate().try_for_each(
            |(band, rows)| {
                let height = rows.len() / width;
                let blocks = (0..size[0].div_ceil(BLOCK)).into_par_iter().map(|column| {
                    let shape = [BLOCK.min(size[0] - column * BLOCK), height as u32];
                    self.expose(view, [column * BLOCK, band as u32 * BLOCK], shape, samples)
                });
                for (left, block) in (0..).step_by(BLOCK as usize).zip(blocks.collect::<Vec<_>>()) {
                    for (row, pixels) in rows.chunks_mut(width).zip(block.chunks(block.len() / height)) {
                        row[left..][..pixels.len()].copy_from_slice(pixels);
                    }
                }
                stage.progress((done.fetch_add(1, Ordering::Relaxed) * BLOCK) as f32 / size[1] as f32)
            },
        )?;
        Ok(film)
    }
}
