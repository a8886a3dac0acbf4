//! Tracing a picture on a GPU. `shaders/slots.wgsl` says how the rays share out the work.

use super::pause::{Pause, Search, Walk};
use super::{Device, declare};
use crate::Result;
use crate::context::Stage;
use crate::gpu::{Buffer, Gpu, Kernel, SUBMISSION_COST, Shader, wgsl_struct};
use crate::render::clouds::bins::{Bins, NUDGE};
use crate::render::clouds::blobs::{Blob, EXPONENTIAL, FAINT, GAUSSIAN, SPHERICAL};
use crate::render::clouds::gardner::{LACUNARITY, OCTAVES, WISP};
use crate::render::clouds::walk::{OPAQUE, RELIGHT, RESAMPLE};
use crate::render::clouds::{Layer, NOISE_SIDE, SOLID, VOLUME};
use crate::render::cover::TUFT;
use crate::render::ground::{COPSE, TEXELS_A_WAVE};
use crate::render::shadows::{SHAFT_REACH, SHAFT_STEPS};
use crate::render::tile::{TileShape, VOID};
use crate::render::view::{self, Chart, Path, View};
use bytemuck::Zeroable;
use glam::Vec4;

/// The side of a workgroup.
const GROUP: u32 = 8;
/// The most slots a side, with no clouds and with some.
const SLOTS: [u32; 2] = [512, 256];
/// The most bytes of film that are on the device at once: enough for 3840 x 2160.
const FILM_BYTES: usize = 128 << 20;
/// The simple operations that a unit of fuel buys, which is one blob. lavapipe ends all loops at 65,535 turns, and up
/// to 16 rays share that count, so none gets more fuel than this at once.
const FUEL_COST: f64 = 60.0;
const MOST_FUEL: u32 = 3600;
/// The fuel for a step through a cloud, besides its blobs.
const STEP_FUEL: i32 = 12;

wgsl_struct! {
    /// The parameters of every kernel.
    struct Job {
        view: View,
        tile: TileShape,
        layer: Layer,
        /// The pixels of the picture that the film holds, and the slots that share them.
        corner: [u32; 2],
        size: [u32; 2],
        slots: [u32; 2],
        /// The first slot or pixel of this dispatch.
        first: [u32; 2],
        /// The rays of each pixel: the first and the number that are traced now, and how many it gets in all.
        rays: [u32; 3],
        fuel: i32,
        /// The number of `layer`, and how many there are.
        layer_number: u32,
        layer_count: u32,
        /// For developing: what the light is multiplied by, and the pixels in a row of the result.
        gain: f32,
        pitch: u32,
        /// 1 if a ray whose fuel runs out keeps what it has, and does not go on in the next round.
        hurry: u32,
        _pad: u32,
        _gap: [u32; 2],
    }
}

wgsl_struct! {
    struct Slot {
        path: Path,
        /// How many rays it has finished.
        turn: u32,
        state: u32,
        bounce: u32,
        /// Twice the layers of cloud that its ray has crossed, and one more if it has paused in the next.
        crossed: u32,
    }
}

fn constants() -> String {
    use view::{
        DETAILS, FAR, FLOOR, GRAIN_SIDE, GRAIN_START, GROUND, RAMP_START, RAMP_STEPS, SKY, SKY_SIDE, WALL,
    };
    declare!("f": FAR, VOID, COPSE, TEXELS_A_WAVE, NUDGE, FAINT, OPAQUE, RELIGHT, RESAMPLE, LACUNARITY)
        + &declare!("f": TUFT, SHAFT_REACH, WISP)
        + &declare!("u": SHAFT_STEPS)
        + &declare!("u": SKY, GROUND, WALL, FLOOR, GROUP, GAUSSIAN, EXPONENTIAL, SPHERICAL, VOLUME, SOLID)
        + &declare!("u": SKY_SIDE, RAMP_START, RAMP_STEPS, GRAIN_START, GRAIN_SIDE, NOISE_SIDE, OCTAVES, DETAILS)
        + &declare!("i": STEP_FUEL)
}

pub(super) const SHADER: Shader = Shader {
    name: "render",
    constants,
    structs: &[
        Chart::layout,
        View::layout,
        Path::layout,
        Slot::layout,
        TileShape::layout,
        Blob::layout,
        Bins::layout,
        Layer::layout,
        Search::layout,
        Walk::layout,
        Pause::layout,
        Job::layout,
    ],
    files: &[
        include_str!("../../../shaders/view.wgsl"),
        include_str!("../../../shaders/slots.wgsl"),
        include_str!("../../../shaders/cast.wgsl"),
        include_str!("../../../shaders/ground.wgsl"),
        include_str!("../../../shaders/cover.wgsl"),
        include_str!("../../../shaders/shadows.wgsl"),
        include_str!("../../../shaders/shade.wgsl"),
        include_str!("../../../shaders/blobs.wgsl"),
        include_str!("../../../shaders/roots.wgsl"),
        include_str!("../../../shaders/gardner.wgsl"),
        include_str!("../../../shaders/walk.wgsl"),
    ],
};

/// The rays of each pixel.
#[derive(Clone, Copy)]
pub(in crate::render) enum Rays {
    Each(u32),
    /// One, which may stop short in thick cloud. So the rounds are known, and nothing need be read back.
    #[cfg_attr(not(feature = "view"), allow(dead_code))]
    Hurried,
}

/// A band of a picture, as it is being traced.
struct Exposure<'a> {
    gpu: &'a Gpu,
    device: &'a Device,
    job: Job,
    film: Buffer,
    slots: Buffer,
    pauses: Buffer,
    /// The most rays that any slot has left.
    left: Buffer,
}

impl Device {
    /// Traces a picture of `size` in bands of rows, and hands each to `take`.
    fn bands(
        &self,
        gpu: &Gpu,
        (view, size, rays): (&View, [u32; 2], Rays),
        stage: &Stage,
        take: &mut dyn FnMut(&Exposure) -> Result<()>,
    ) -> Result<()> {
        let rows = (FILM_BYTES.min(gpu.max_binding_bytes()) / size_of::<Vec4>() / size[0] as usize).max(1);
        for top in (0..size[1]).step_by(rows) {
            let band = [size[0], (size[1] - top).min(rows as u32)];
            let exposure = Exposure::new(gpu, self, view, [[0, top], band], rays)?;
            exposure
                .finish(&|share| stage.progress((top as f32 + share * band[1] as f32) / size[1] as f32))?;
            take(&exposure)?;
        }
        Ok(())
    }

    /// The sums of each pixel's rays.
    pub fn film(
        &self,
        gpu: &Gpu,
        view: &View,
        size: [u32; 2],
        samples: u32,
        stage: &Stage,
    ) -> Result<Vec<Vec4>> {
        let mut film = vec![Vec4::ZERO; size[0] as usize * size[1] as usize];
        self.bands(
            gpu,
            (view, size, Rays::Each(samples)),
            stage,
            &mut |Exposure { film: band, job, .. }| {
                let rest: &mut [u8] =
                    bytemuck::cast_slice_mut(&mut film[job.corner[1] as usize * size[0] as usize..]);
                gpu.read_parts(&[(band, 0..band.bytes())], |bytes| rest[..bytes.len()].copy_from_slice(bytes))
            },
        )?;
        Ok(film)
    }

    /// Fills `texture` with the tone-mapped picture, whose light is multiplied by `gain`.
    pub fn paint(
        &self,
        gpu: &Gpu,
        view: &View,
        (rays, gain): (Rays, f32),
        texture: &wgpu::Texture,
        stage: &Stage,
    ) -> Result<()> {
        let size = [texture.width(), texture.height()];
        self.bands(gpu, (view, size, rays), stage, &mut |exposure| exposure.develop(gain, texture))?;
        gpu.hand_over()
    }
}

impl<'a> Exposure<'a> {
    fn new(
        gpu: &'a Gpu,
        device: &'a Device,
        view: &View,
        [corner, size]: [[u32; 2]; 2],
        rays: Rays,
    ) -> Result<Self> {
        let cloudy = !device.layers.is_empty();
        let fits = (gpu.max_binding_bytes() / size_of::<Slot>().max(size_of::<Pause>())).isqrt() as u32;
        // The slots divide the pixels evenly.
        let slots = size.map(|pixels| pixels.div_ceil(pixels.div_ceil(SLOTS[usize::from(cloudy)].min(fits))));
        let (count, launched) = (slots[0] * slots[1], slots.map(|n| n.next_multiple_of(GROUP)));
        let fuel = ((SUBMISSION_COST / FUEL_COST) as u32 / (launched[0] * launched[1])).min(MOST_FUEL) as i32;
        let (samples, fuel, hurry) = match rays {
            Rays::Each(samples) => (samples, fuel, 0),
            Rays::Hurried => (1, MOST_FUEL as i32, 1),
        };
        let (rays, layer_count) = ([0, samples, samples], device.layers.len() as u32);
        Ok(Self {
            gpu,
            device,
            job: Job { view: *view, corner, size, slots, rays, fuel, layer_count, hurry, ..Job::zeroed() },
            film: gpu.buffer::<Vec4>(size[0] as usize * size[1] as usize)?,
            slots: gpu.buffer::<Slot>(count as usize)?,
            pauses: gpu.scratch::<Pause>(if cloudy { count as usize } else { 0 })?,
            left: gpu.scratch::<u32>(1)?,
        })
    }

    /// Runs `kernel` on `size` slots or pixels, at about `cost` simple operations each.
    fn run(&self, kernel: &Kernel, job: &Job, size: [u32; 2], more: &[(&str, &Buffer)], cost: f64) {
        let own =
            [("film", &self.film), ("slots", &self.slots), ("pauses", &self.pauses), ("left", &self.left)];
        let shared = self.device.buffers.iter().map(|(name, buffer)| (*name, buffer));
        let buffers = Vec::from_iter(
            shared.chain(own).chain([("light_maps", &self.device.light)]).chain(more.iter().copied()),
        );
        for (first, groups, cost) in self.gpu.cover(size, [GROUP; 2], cost) {
            self.gpu.dispatch(kernel, &Job { first, ..*job }, &buffers, groups, cost);
        }
    }

    /// Records `count` rounds. In each, every slot takes its ray as far as its fuel goes.
    fn rounds(&self, count: u32) -> Result<()> {
        let (job @ Job { slots, fuel, .. }, Device { tiles, layers, .. }) = (&self.job, self.device);
        let kernel = |entry| self.gpu.kernel(&SHADER, entry);
        let (start, cast, shade) = (kernel("start_paths")?, kernel("cast_paths")?, kernel("shade_paths")?);
        let clouds =
            if layers.is_empty() { None } else { Some([kernel("walk_layer")?, kernel("shadow_paths")?]) };
        for _ in 0..count {
            self.run(&start, job, *slots, &[], 100.0);
            for (tile, heights) in tiles {
                self.run(&cast, &Job { tile: *tile, ..*job }, *slots, &[("heights", heights)], 4e3);
            }
            if let Some([walk, shadow]) = &clouds {
                for (layer_number, layer) in (0..).zip(layers) {
                    self.run(
                        walk,
                        &Job { layer: *layer, layer_number, ..*job },
                        *slots,
                        &[],
                        FUEL_COST * f64::from(*fuel),
                    );
                }
                let blobs: i32 = layers.iter().map(|layer| layer.sun.longest_list as i32 + STEP_FUEL).sum();
                self.run(shadow, job, *slots, &[], FUEL_COST * f64::from(blobs.min(*fuel)));
            }
            self.run(&shade, job, *slots, &[], 2e3);
        }
        self.gpu.check()
    }

    /// Traces every ray. With no clouds the rounds that this takes are known; else it looks a few times how far they are.
    fn finish(&self, progress: crate::context::Progress) -> Result<()> {
        let Job { size, slots, rays, view, .. } = &self.job;
        let turns = size[0].div_ceil(slots[0]) * size[1].div_ceil(slots[1]) * rays[1];
        if self.device.layers.is_empty() || self.job.hurry == 1 {
            progress(0.0)?;
            return self.rounds(turns * (1 + u32::from(view.reflects())));
        }
        let (count, mut done, mut more) = (self.gpu.kernel(&SHADER, "count_left")?, 0, 2 * turns);
        loop {
            self.rounds(more)?;
            self.gpu.clear(&self.left);
            self.run(&count, &self.job, *slots, &[], 20.0);
            let left = self.gpu.read::<u32>(&self.left)?[0];
            if left == 0 {
                return Ok(());
            }
            done += more;
            progress(1.0 - left as f32 / turns as f32)?;
            // As many as the slowest slot's pace so far would need. A spare round costs little.
            let needed = u64::from(left) * u64::from(done) / u64::from(turns - left).max(1);
            more = needed.clamp(u64::from(done.div_ceil(3)), 4 * u64::from(done)) as u32;
        }
    }

    /// Tone-maps the film into its place in `texture`.
    fn develop(&self, gain: f32, texture: &wgpu::Texture) -> Result<()> {
        let Job { corner, size, .. } = self.job;
        let pitch = size[0].next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT / 4);
        let pixels = self.gpu.scratch::<u32>(pitch as usize * size[1] as usize)?;
        let (kernel, job) = (self.gpu.kernel(&SHADER, "develop")?, Job { gain, pitch, ..self.job });
        self.run(&kernel, &job, size, &[("pixels", &pixels)], 100.0);
        self.gpu.paint(&pixels, 4 * pitch, texture, corner, size);
        Ok(())
    }
}
