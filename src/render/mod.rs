//! Pictures of terrain and clouds (Stam and Fiume 1991).
//!
//! ```no_run
//! use orogen::render::{CloudKind, Scene};
//!
//! let terrain = orogen::io::read_raster("dem.tif")?;
//! let scene = Scene::new(terrain).with_sky(CloudKind::Cumulus, 0.4).with_sun(250.0, 15.0);
//! scene.render(&orogen::Context::cpu())?.save("view.png")?;
//! # Ok::<(), orogen::Error>(())
//! ```

mod atmosphere;
mod camera;
mod cast;
mod clouds;
mod detail;
mod device;
mod frame;
mod ground;
mod horizon;
mod light;
mod masks;
mod maths;
mod palette;
mod picture;
pub(crate) mod settings;
mod shade;
mod tables;
#[cfg(test)]
mod tests;
mod tile;
mod trace;
mod view;
mod world;

pub use clouds::CloudKind;
pub(crate) use detail::{BACKDROP, FullTerrain};
pub(crate) use maths::from_srgb;
pub use picture::Picture;

use crate::geo::{Grid, Raster};
use crate::{Context, Result};
use masks::Masks;
use settings::Settings;

/// About the memory for each pixel, until it is saved.
const PIXEL_BYTES: usize = 32;

/// What to draw, and from where. Settings are checked when it is rendered.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Scene {
    pub(crate) settings: Settings,
    pub(crate) terrain: Option<Raster>,
    /// If `terrain` is only a backdrop, where its detail comes from.
    pub(crate) source: Option<FullTerrain>,
    pub(crate) drape: Option<image::RgbImage>,
    pub(crate) flow: Option<Raster>,
    pub(crate) wear: Option<Raster>,
}

impl Scene {
    /// A view of all of `terrain` that needs no other setting. [`Scene::read`] offers every setting.
    pub fn new(terrain: Raster) -> Self {
        Self { terrain: Some(terrain), ..Self::default() }
    }

    /// Sets the picture's size in pixels.
    pub fn with_size(mut self, width: u32, height: u32) -> Self {
        self.settings.picture.size = Some([width, height]);
        self
    }

    /// Puts the camera at `position` and turns it to `target`, both in the terrain's own coordinates.
    pub fn with_camera(mut self, position: [f64; 3], target: [f64; 3]) -> Self {
        (self.settings.camera.position, self.settings.camera.target) = (Some(position), Some(target));
        self
    }

    /// Puts the sun `azimuth` degrees clockwise from north, and `elevation` degrees above the horizon.
    pub fn with_sun(mut self, azimuth: f64, elevation: f64) -> Self {
        (self.settings.sun.azimuth, self.settings.sun.elevation) = (Some(azimuth), Some(elevation));
        self
    }

    /// Fills `cover` of the sky, from 0 to 1, with clouds.
    pub fn with_sky(mut self, clouds: CloudKind, cover: f64) -> Self {
        (self.settings.sky.clouds, self.settings.sky.cover) = (Some(clouds), Some(cover));
        self
    }

    /// Draws the scene; of an animation, its first frame.
    pub fn render(&self, context: &Context) -> Result<Picture> {
        Studio::new(context, self)?.draw(0)
    }
}

/// A scene whose buffers are ready, on the device if there is one, to draw any of its frames.
pub(crate) struct Studio<'a> {
    context: &'a Context,
    settings: &'a Settings,
    director: world::Director<'a>,
    backend: Backend<'a>,
    /// For a terrain with levels of detail: the number of the backdrop's tiles, its light, and the last view.
    backdrop: Option<(usize, Vec<u32>, Option<view::View>)>,
}

enum Backend<'a> {
    Cpu(world::World),
    Gpu(device::Device<'a>),
}

impl<'a> Studio<'a> {
    pub fn new(context: &'a Context, scene: &'a Scene) -> Result<Self> {
        let masks = Masks { flow: scene.flow.as_ref(), wear: scene.wear.as_ref() };
        Self::on(context, scene, scene.terrain.as_ref(), masks)
    }

    /// With another `terrain` and `masks` than the scene's.
    fn on(context: &'a Context, scene: &'a Scene, terrain: Option<&'a Raster>, masks: Masks) -> Result<Self> {
        let _stage = context.stage("prepare")?;
        let (world, director) = world::build(scene, terrain, masks, buffer_bytes(context))?;
        let backdrop = director.source.map(|_| (world.tiles.len(), world.light.clone(), None));
        let [width, height] = director.size;
        context.require(
            PIXEL_BYTES * width as usize * height as usize,
            &format!("a picture of {width} x {height}"),
            "choose a smaller --size",
        )?;
        director.rehearse()?;
        let factor = director.terrain.as_ref().map_or(1.0, |terrain| terrain.exaggeration);
        if factor != scene.settings.terrain.exaggeration.unwrap_or(1.0) {
            log::info!("the picture exaggerates heights by {:.*}", if factor < 1.0 { 4 } else { 1 }, factor);
        }
        let backend = match context.gpu() {
            Some(gpu) => Backend::Gpu(device::Device::new(gpu, world, director.size)?),
            None => Backend::Cpu(world),
        };
        Ok(Self { context, settings: &scene.settings, director, backend, backdrop })
    }

    pub fn frames(&self) -> u32 {
        self.director.frames()
    }

    /// Loads the detail that `view` shows, unless the camera has stood still.
    fn refine(&mut self, view: &mut view::View) -> Result<()> {
        let world::Director { terrain: Some(terrain), source: Some(source), size, .. } = &self.director
        else {
            return Ok(());
        };
        let Some((kept, light, last)) = &mut self.backdrop else { return Ok(()) };
        if let Some(last) = last.filter(|last| (last.eye, last.corner) == (view.eye, view.corner)) {
            view.detail_light = last.detail_light;
            return Ok(());
        }
        let _stage = self.context.stage("detail")?;
        let detail = detail::Detail::load(source, terrain, view, *size, light, buffer_bytes(self.context))?;
        view.detail_light = detail.charts;
        match &mut self.backend {
            Backend::Cpu(world) => world.refine(detail, *kept),
            Backend::Gpu(device) => device.refine(detail, *kept)?,
        }
        *last = Some(*view);
        Ok(())
    }

    pub fn draw(&mut self, frame: u32) -> Result<Picture> {
        let (mut view, size, picture) =
            (self.director.view(frame)?, self.director.size, &self.settings.picture);
        self.refine(&mut view)?;
        let stage = self.context.stage("render")?;
        let samples = picture.samples.unwrap_or(4);
        let film = match &self.backend {
            Backend::Cpu(world) => trace::on_cpu(world, &view, size, samples, &stage)?,
            Backend::Gpu(device) => device.film(&view, size, samples, &stage)?,
        };
        let grid =
            self.director.terrain.as_ref().filter(|_| picture.relief).map(|t| covering(t.grid(), size));
        Ok(Picture::new(film, size, samples, picture.exposure, self.director.frame.metres, grid))
    }
}

fn buffer_bytes(context: &Context) -> usize {
    context.gpu().map_or(usize::MAX, |gpu| gpu.max_binding_bytes())
}

/// The grid of `size` whose cells cover the same ground as those of `grid`.
fn covering(grid: &Grid, size: [u32; 2]) -> Grid {
    let [width, height] = size.map(|n| n as usize);
    let ratio = [grid.width as f64 / width as f64, grid.height as f64 / height as f64];
    Grid {
        width,
        height,
        origin: grid.to_world(ratio.map(|r| (r - 1.0) / 2.0)),
        column_step: grid.column_step.map(|step| step * ratio[0]),
        row_step: grid.row_step.map(|step| step * ratio[1]),
        ..grid.clone()
    }
}

/// An automatically framed perspective view of `terrain`, with sun, shadows and sky.
/// The drained area and the height that erosion took away, if they are given, place rock, scree and green valleys.
pub(crate) fn preview(
    context: &Context,
    terrain: &Raster,
    flow: Option<&Raster>,
    wear: Option<&Raster>,
) -> Result<Picture> {
    let scene = Scene::default();
    Studio::on(context, &scene, Some(terrain), Masks { flow, wear })?.draw(0)
}

/// A typical job for `orogen bench`: hills under cumulus. The values are the picture's, from 0 to 1.
pub(crate) fn bench(context: &Context) -> Result<Vec<f32>> {
    let hill =
        |at: usize| 300.0 * libm::sinf((at % 257) as f32 / 13.0) * libm::cosf((at / 257) as f32 / 17.0);
    let terrain = Raster::new(Grid::new(257, 257, [0.0; 2], [60.0; 2])?, (0..257 * 257).map(hill).collect())?;
    let picture = Scene::new(terrain).with_sky(CloudKind::Cumulus, 0.2).with_size(160, 90).render(context)?;
    Ok(picture.srgb().into_iter().map(|byte| f32::from(byte) / 255.0).collect())
}
