//! A world on a GPU.

mod pause;
mod prepare;
mod trace;

use super::clouds::Layer;
use super::clouds::bins::Index;
use super::detail::Detail;
use super::frame::Terrain;
use super::light::Light;
use super::tile::TileShape;
use super::world::World;
use crate::Result;
use crate::gpu::{Buffer, Gpu, Shader};

pub(super) use trace::Rays;

pub(crate) const SHADERS: [Shader; 2] = [prepare::SHADER, trace::SHADER];

/// WGSL's `const` lines for some of Rust's, whose literals end in `$suffix`.
macro_rules! declare {
    ($suffix:literal: $($name:ident),*) => {
        [$(format!("const {} = {:?}{};\n", stringify!($name), $name, $suffix)),*].concat()
    };
}
use declare;

pub(super) struct Device {
    tiles: Vec<(TileShape, Buffer)>,
    light: Buffer,
    layers: Vec<Layer>,
    /// The rest that the kernels read, by their names for it.
    buffers: Vec<(&'static str, Buffer)>,
}

impl Device {
    /// `shapes` are the tiles of `terrain`.
    pub fn new(
        gpu: &Gpu,
        world: World,
        terrain: Option<&Terrain>,
        shapes: &[TileShape],
        light: &Light,
    ) -> Result<Self> {
        let World { tables, drape, clouds } = world;
        let tiles =
            terrain.iter().flat_map(|terrain| shapes.iter().map(|shape| prepare::tile(gpu, terrain, *shape)));
        let tiles = tiles.collect::<Result<Vec<_>>>()?;
        let buffers = vec![
            ("tables", gpu.upload(&tables)?),
            ("drape", gpu.upload(&drape)?),
            ("layers", gpu.upload(&clouds.layers)?),
            ("blobs", gpu.upload(&clouds.blobs)?),
            ("bin_words", gpu.upload(&bin_words(&clouds.index))?),
            ("noise_cells", gpu.upload(&clouds.noise)?),
        ];
        Ok(Self {
            light: prepare::light(gpu, terrain, &tiles, light)?,
            tiles,
            buffers,
            layers: clouds.layers,
        })
    }

    /// Puts `detail` in the place of the last view's. The last `kept` tiles are the backdrop.
    pub fn refine(&mut self, gpu: &Gpu, detail: Detail, kept: usize) -> Result<()> {
        self.tiles.drain(..self.tiles.len() - kept);
        self.tiles.iter_mut().for_each(|(shape, _)| shape.leave_out(detail.hole));
        for tile in detail.tiles.into_iter().rev() {
            self.tiles.insert(0, (tile.shape, gpu.upload(&tile.heights)?));
        }
        self.light = gpu.upload(&detail.light)?;
        Ok(())
    }
}

/// The cells and then the lists in one buffer, because a kernel may bind only eight.
fn bin_words(index: &Index) -> Vec<u32> {
    let shift = 2 * index.cells.len() as u32;
    let cells =
        index.cells.iter().flat_map(|&[start, count]| [if count > 0 { start + shift } else { start }, count]);
    cells.chain(index.lists.iter().copied()).collect()
}
