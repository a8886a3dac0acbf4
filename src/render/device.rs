//! The kernels on a GPU. Terrain is cast one tile at a time, and clouds a bounded number of steps at a time.

use super::clouds::bins::{Bins, NUDGE};
use super::clouds::blobs::{Blob, EXPONENTIAL, FAINT, GAUSSIAN, SPHERICAL};
use super::clouds::gardner::{LACUNARITY, OCTAVES};
use super::clouds::roots::Search;
use super::clouds::walk::{OPAQUE, Walk};
use super::clouds::{Layer, NOISE_SIDE, SOLID, VOLUME};
use super::detail::Detail;
use super::ground::{COPSE, TEXELS_A_WAVE};
use super::tile::{TileShape, VOID};
use super::trace::{Kernels, expose, paste};
use super::view::{self, Batch, Chart, Path, View};
use super::world::World;
use crate::context::Stage;
use crate::gpu::{Buffer, Gpu, Kernel, Shader, wgsl_struct};
use crate::{Error, Result};
use bytemuck::Zeroable;
use glam::Vec4;

/// The side of a workgroup.
const GROUP: u32 = 8;
/// Loop iterations that one invocation may take: lavapipe ends all loops at 65,535.
const ITERATIONS: u32 = 60_000;

wgsl_struct! {
    /// The parameters of every kernel.
    struct Job {
        view: View,
        batch: Batch,
        tile: TileShape,
        layer: Layer,
        /// The steps that each walk may take in this dispatch.
        steps: u32,
        /// 1 if the walks go on from an earlier dispatch.
        resume: u32,
        layer_count: u32,
        _pad: u32,
    }
}

fn constants() -> String {
    macro_rules! declare {
        ($suffix:literal: $($name:ident),*) => {
            [$(format!("const {} = {:?}{};\n", stringify!($name), $name, $suffix)),*].concat()
        };
    }
    use view::{
        DETAILS, FAR, FLOOR, GRAIN_SIDE, GRAIN_START, GROUND, RAMP_START, RAMP_STEPS, SKY, SKY_SIDE, SPENT,
        WALL,
    };
    declare!("f": FAR, VOID, COPSE, TEXELS_A_WAVE, NUDGE, FAINT, OPAQUE, LACUNARITY)
        + &declare!("u": SKY, GROUND, WALL, FLOOR, SPENT, GROUP, GAUSSIAN, EXPONENTIAL, SPHERICAL, VOLUME, SOLID)
        + &declare!("u": SKY_SIDE, RAMP_START, RAMP_STEPS, GRAIN_START, GRAIN_SIDE, NOISE_SIDE, OCTAVES, DETAILS)
}

pub(super) const SHADER: Shader = Shader {
    name: "render",
    constants,
    structs: &[
        Chart::layout,
        View::layout,
        Batch::layout,
        Path::layout,
        TileShape::layout,
        Blob::layout,
        Bins::layout,
        Layer::layout,
        Search::layout,
        Walk::layout,
        Job::layout,
    ],
    files: &[
        include_str!("../../shaders/view.wgsl"),
        include_str!("../../shaders/cast.wgsl"),
        include_str!("../../shaders/ground.wgsl"),
        include_str!("../../shaders/shade.wgsl"),
        include_str!("../../shaders/blobs.wgsl"),
        include_str!("../../shaders/roots.wgsl"),
        include_str!("../../shaders/gardner.wgsl"),
        include_str!("../../shaders/walk.wgsl"),
    ],
};

/// A world on the device.
pub(super) struct Device<'a> {
    gpu: &'a Gpu,
    tiles: Vec<(TileShape, Buffer)>,
    layers: Vec<Layer>,
    buffers: Vec<(&'static str, Buffer)>,
    /// The side of a batch.
    side: u32,
    start: Kernel,
    cast: Kernel,
    shade: Kernel,
    /// The kernels that walk through a layer and that find the shadows, if there are clouds.
    clouds: Option<[Kernel; 2]>,
}

impl<'a> Device<'a> {
    pub fn new(gpu: &'a Gpu, world: World, size: [u32; 2]) -> Result<Self> {
        let World { tiles, tables, light, drape, clouds } = world;
        let cloudy = !clouds.layers.is_empty();
        let fits = (gpu.max_binding_bytes() / size_of::<Path>().max(size_of::<Walk>())).isqrt() as u32;
        let side = if cloudy { 256 } else { 512 }.min(fits).min(gpu.max_groups().saturating_mul(GROUP));
        let pixels = (side.min(size[0]) * side.min(size[1])) as usize;
        let buffers = vec![
            ("paths", gpu.buffer::<Path>(pixels)?),
            ("film", gpu.buffer::<Vec4>(pixels)?),
            ("walks", gpu.buffer::<Walk>(if cloudy { pixels } else { 0 })?),
            ("unfinished", gpu.buffer::<u32>(1)?),
            ("tables", gpu.upload(&tables)?),
            ("light_maps", gpu.upload(&light)?),
            ("drape", gpu.upload(&drape)?),
            ("layers", gpu.upload(&clouds.layers)?),
            ("blobs", gpu.upload(&clouds.blobs)?),
            ("bin_words", gpu.upload(&bin_words(&clouds.index))?),
            ("noise_cells", gpu.upload(&clouds.noise)?),
        ];
        let tiles = tiles.into_iter().map(|tile| Ok((tile.shape, gpu.upload(&tile.heights)?)));
        let kernel = |entry| gpu.kernel(&SHADER, entry);
        Ok(Self {
            gpu,
            tiles: tiles.collect::<Result<_>>()?,
            buffers,
            side,
            start: kernel("start_paths")?,
            cast: kernel("cast_paths")?,
            shade: kernel("shade_paths")?,
            clouds: if cloudy { Some([kernel("walk_layer")?, kernel("shadow_paths")?]) } else { None },
            layers: clouds.layers,
        })
    }

    /// Puts `detail` in the place of the last view's. The last `kept` tiles are the backdrop.
    pub fn refine(&mut self, detail: Detail, kept: usize) -> Result<()> {
        self.tiles.drain(..self.tiles.len() - kept);
        self.tiles.iter_mut().for_each(|(shape, _)| shape.leave_out(detail.hole));
        for tile in detail.tiles.into_iter().rev() {
            self.tiles.insert(0, (tile.shape, self.gpu.upload(&tile.heights)?));
        }
        self.buffers.retain(|(name, _)| *name != "light_maps");
        self.buffers.push(("light_maps", self.gpu.upload(&detail.light)?));
        Ok(())
    }

    fn buffer(&self, name: &str) -> &Buffer {
        &self.buffers.iter().find(|(given, _)| *given == name).expect("one of the device's buffers").1
    }

    /// The sums of each pixel's rays.
    pub fn film(&self, view: &View, size: [u32; 2], samples: u32, stage: &Stage) -> Result<Vec<Vec4>> {
        let mut film = vec![Vec4::ZERO; size[0] as usize * size[1] as usize];
        let job = Job { view: *view, layer_count: self.layers.len() as u32, ..Job::zeroed() };
        for y in (0..size[1]).step_by(self.side as usize) {
            for x in (0..size[0]).step_by(self.side as usize) {
                let shape = [self.side.min(size[0] - x), self.side.min(size[1] - y)];
                self.gpu.clear(self.buffer("film"));
                expose(&mut Pass { device: self, job }, view, [x, y], shape, samples)?;
                let block: Vec<[f32; 4]> = self.gpu.read(self.buffer("film"))?;
                let block: Vec<Vec4> = block.into_iter().map(Vec4::from).collect();
                paste(&mut film, size[0] as usize, [x, y], shape, &block);
                stage.progress((y as f32 + shape[1] as f32 * x as f32 / size[0] as f32) / size[1] as f32)?;
            }
        }
        Ok(film)
    }
}

/// The cells and then the lists in one buffer, because a kernel may bind only eight.
fn bin_words(index: &super::clouds::bins::Index) -> Vec<u32> {
    let shift = 2 * index.cells.len() as u32;
    let cells =
        index.cells.iter().flat_map(|&[start, count]| [if count > 0 { start + shift } else { start }, count]);
    cells.chain(index.lists.iter().copied()).collect()
}

struct Pass<'a> {
    device: &'a Device<'a>,
    job: Job,
}

impl Pass<'_> {
    /// Runs `kernel` on each pixel of `batch`, at about `cost` simple operations each.
    fn run(&self, kernel: &Kernel, batch: &Batch, heights: Option<&Buffer>, cost: f64) {
        let mut buffers: Vec<_> = self.device.buffers.iter().map(|(name, buffer)| (*name, buffer)).collect();
        buffers.extend(heights.map(|buffer| ("heights", buffer)));
        let [columns, rows] = batch.size.map(|n| n.div_ceil(GROUP));
        let cost = cost * f64::from(batch.size[0] * batch.size[1]);
        self.device.gpu.dispatch(
            kernel,
            &Job { batch: *batch, ..self.job },
            &buffers,
            [columns, rows, 1],
            cost,
        );
    }
}

impl Kernels for Pass<'_> {
    fn start(&mut self, batch: &Batch) {
        self.run(&self.device.start, batch, None, 100.0);
    }

    fn cast(&mut self, batch: &Batch) {
        for (shape, heights) in &self.device.tiles {
            self.job.tile = *shape;
            self.run(&self.device.cast, batch, Some(heights), 4e3);
        }
    }

    fn clouds(&mut self, batch: &Batch) -> Result<()> {
        let Device { gpu, layers, clouds: Some([walk, shadow]), .. } = self.device else { return Ok(()) };
        let unfinished = self.device.buffer("unfinished");
        let shadows: u32 = layers.iter().map(|layer| layer.sun.longest_list + 12).sum();
        for layer in layers {
            // Rays that run in step share the count, so each step is charged the most that any step can take.
            let iterations = 2 * layer.space.longest_list + shadows + 48;
            if iterations > ITERATIONS {
                return Err(Error::gpu("too many of the clouds' blobs overlap for a GPU")
                    .help("use shorter ranges or a higher sun, or run again with --backend cpu"));
            }
            (self.job.layer, self.job.steps, self.job.resume) = (*layer, ITERATIONS / iterations, 0);
            loop {
                gpu.clear(unfinished);
                self.run(walk, batch, None, 10.0 * f64::from(ITERATIONS));
                if gpu.read::<u32>(unfinished)?[0] == 0 {
                    break;
                }
                self.job.resume = 1;
            }
        }
        self.run(shadow, batch, None, 60.0 * f64::from(shadows));
        Ok(())
    }

    fn shade(&mut self, batch: &Batch) {
        self.run(&self.device.shade, batch, None, 2e3);
    }
}
