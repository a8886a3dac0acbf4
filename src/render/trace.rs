//! Tracing a picture on the CPU, in blocks whose paths stay in the nearest cache. Twin: `device/trace.rs`.

use super::ground::Maps;
use super::shade::shade;
use super::tile::Tile;
use super::view::{Ray, View};
use super::world::World;
use crate::Result;
use crate::context::Stage;
use crate::simd::{LANES, with_simd};
use glam::Vec4;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering};

/// The side of a block.
const BLOCK: u32 = 16;
/// The side of the squares whose rays go through the clouds together.
const PACKET: u32 = LANES.isqrt() as u32;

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
        let (mut paths, mut pixels) = (Vec::with_capacity(film.len()), Vec::with_capacity(film.len()));
        for top in (0..size[1]).step_by(PACKET as usize) {
            for left in (0..size[0]).step_by(PACKET as usize) {
                let square = (0..LANES as u32).map(|k| [left + k % PACKET, top + k / PACKET]);
                pixels.extend(square.filter(|[x, y]| *x < size[0] && *y < size[1]));
            }
        }
        for sample in 0..samples {
            let first = Ray { sample, samples, bounce: 0 };
            paths.clear();
            paths.extend(pixels.iter().map(|[x, y]| view.camera_path(first, [corner[0] + x, corner[1] + y])));
            for bounce in 0..=u32::from(view.reflects()) {
                self.tiles.iter().for_each(|tile| tile.cast(&mut paths));
                clouds.trace(view, tables, &mut paths);
                with_simd!(|simd| for (path, [x, y]) in paths.iter_mut().zip(&pixels) {
                    shade(
                        simd,
                        view,
                        &maps,
                        Ray { bounce, ..first },
                        path,
                        &mut film[(y * size[0] + x) as usize],
                    );
                });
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
