//! A scene that is ready to draw, on either backend.

#[cfg(feature = "view")]
pub(super) mod staged;

use super::Scene;
use super::detail::Detail;
use super::device::{Device, Rays};
use super::ground::Maps;
use super::light::Light;
use super::picture::{Picture, gain};
use super::tile::{Tile, TileShape};
use super::trace::Host;
use super::view::{Chart, View};
use super::world::{self, Director};
use crate::geo::Grid;
use crate::{Context, Error, Result};
use std::sync::OnceLock;

/// About the memory for each pixel, until it is saved.
const PIXEL_BYTES: usize = 32;
const SAMPLES: u32 = 4;

/// A [`Scene`] whose terrain, light and clouds are prepared, on the GPU if there is one. All its frames share them.
pub struct Renderer {
    /// As it was given, and as the backend uses it.
    given: Context,
    context: Context,
    scene: Scene,
    director: Director,
    backend: Backend,
    light: Light,
    /// The light on the backdrop, once a level of detail has needed it.
    backdrop_light: OnceLock<Vec<u32>>,
    /// The tables and the masks, if the host needs them to plant trees.
    planting: (Vec<glam::Vec4>, Vec<u32>),
    /// The bare ground of the levels of detail.
    ground: Vec<(Chart, Vec<f32>)>,
    /// The number of the backdrop's tiles, and the view that the levels of detail are for.
    backdrop_tiles: usize,
    refined: Option<View>,
}

enum Backend {
    Cpu(Host),
    Gpu(Device),
}

impl Renderer {
    /// Checks and prepares `scene`.
    pub fn new(context: &Context, scene: &Scene) -> Result<Self> {
        let prepared = context.or_on_cpu(|context| Self::prepare(context, scene))?;
        Ok(Self { given: context.share(), ..prepared })
    }

    fn prepare(context: &Context, scene: &Scene) -> Result<Self> {
        let (_stage, bytes) = (context.stage("prepare")?, buffer_bytes(context));
        let (world, light, director) = world::build(scene, bytes)?;
        let ([width, height], terrain) = (director.size, director.terrain.as_ref());
        context.require(
            PIXEL_BYTES * width as usize * height as usize,
            &format!("a picture of {width} x {height}"),
            "choose a smaller --size",
        )?;
        director.rehearse()?;
        let factor = terrain.map_or(1.0, |terrain| terrain.exaggeration);
        if factor != scene.settings.terrain.exaggeration.unwrap_or(1.0) {
            log::info!("the picture exaggerates heights by {:.*}", if factor < 1.0 { 4 } else { 1 }, factor);
        }
        let shapes =
            terrain.map(|own| TileShape::cut(own.corner(), own.step, own.size, bytes)).unwrap_or_default();
        let planting =
            if director.is_close { (world.tables.clone(), world.drape.clone()) } else { Default::default() };
        let backend = match context.gpu() {
            Some(gpu) => Backend::Gpu(Device::new(gpu, world, terrain, &shapes, &light)?),
            None => {
                let tiles =
                    terrain.iter().flat_map(|terrain| shapes.iter().map(|shape| Tile::of(terrain, *shape)));
                Backend::Cpu(Host { world, light: light.texels(terrain), tiles: tiles.collect() })
            }
        };
        Ok(Self {
            given: context.share(),
            context: context.share(),
            scene: scene.clone(),
            director,
            backend,
            light,
            backdrop_light: OnceLock::new(),
            planting,
            ground: Vec::new(),
            backdrop_tiles: shapes.len(),
            refined: None,
        })
    }

    /// The number of frames: 1, unless the scene is an animation.
    pub fn frames(&self) -> u32 {
        self.director.frames()
    }

    /// The picture's width and height in pixels.
    pub fn size(&self) -> [u32; 2] {
        self.director.size
    }

    /// The view of a frame, with the detail that it shows loaded.
    fn view(&mut self, frame: u32) -> Result<View> {
        Error::unless("the frame", Some(frame), |frame| *frame < self.frames(), "they count from 0")?;
        let mut view = self.director.view(frame)?;
        let has_levels = self.director.is_close || self.director.source.is_some();
        let Some(terrain) = self.director.terrain.as_ref().filter(|_| has_levels) else { return Ok(view) };
        if let Some(last) = self.refined.filter(|last| (last.eye, last.corner) == (view.eye, view.corner)) {
            return Ok(View { detail_light: last.detail_light, ..view });
        }
        let _stage = self.context.stage("detail")?;
        let light = self.backdrop_light.get_or_init(|| match &self.backend {
            Backend::Cpu(host) => host.light.clone(),
            Backend::Gpu(_) => self.light.texels(Some(terrain)),
        });
        let maps = Maps { tables: &self.planting.0, light, drape: &self.planting.1 };
        let mut detail = Detail::load(&self.director, terrain, &view, &maps, buffer_bytes(&self.context))?;
        (view.detail_light, self.ground) = (detail.charts, std::mem::take(&mut detail.ground));
        match &mut self.backend {
            Backend::Cpu(Host { tiles, light, .. }) => {
                let old = tiles.len() - self.backdrop_tiles;
                tiles[old..].iter_mut().for_each(|tile| tile.shape.leave_out(detail.hole));
                tiles.splice(..old, detail.tiles);
                *light = detail.light;
            }
            Backend::Gpu(device) => device.refine(self.context.own_gpu()?, detail, self.backdrop_tiles)?,
        }
        self.refined = Some(view);
        Ok(view)
    }

    /// Draws one frame, counting from 0.
    pub fn draw(&mut self, frame: u32) -> Result<Picture> {
        self.given.share().or_on_cpu(|context| {
            if context.gpu().is_none() && matches!(self.backend, Backend::Gpu(_)) {
                *self = Self { given: self.given.share(), ..Self::prepare(context, &self.scene)? };
            }
            self.develop(frame)
        })
    }

    fn develop(&mut self, frame: u32) -> Result<Picture> {
        let (view, size, picture) = (self.view(frame)?, self.size(), &self.director.settings.picture);
        let (stage, samples) = (self.context.stage("render")?, picture.samples.unwrap_or(SAMPLES));
        let film = match &self.backend {
            Backend::Cpu(host) => host.film(&view, size, samples, &stage)?,
            Backend::Gpu(device) => device.film(self.context.own_gpu()?, &view, size, samples, &stage)?,
        };
        let grid =
            self.director.terrain.as_ref().filter(|_| picture.relief).map(|t| covering(t.grid(), size));
        Ok(Picture::new(film, size, samples, picture.exposure, self.director.frame.metres, grid))
    }

    /// Draws one frame into a texture on the context's GPU, which [`Context::with_device`] can make from your own
    /// device. No pixel is read back, and with no clouds the work is not waited for.
    ///
    /// The texture must have the picture's size, `COPY_DST` use, and the format `Rgba8Unorm` or `Rgba8UnormSrgb`. It gets
    /// the bytes of [`Picture::srgb`]; the voids of a shaded relief are transparent.
    pub fn draw_into(&mut self, frame: u32, texture: &wgpu::Texture) -> Result<()> {
        let size @ [width, height] = self.size();
        if [texture.width(), texture.height()] != size
            || texture.format().remove_srgb_suffix() != wgpu::TextureFormat::Rgba8Unorm
            || !texture.usage().contains(wgpu::TextureUsages::COPY_DST)
        {
            return Err(Error::usage("the texture cannot take the picture")
                .help(format!("give one of {width} x {height} in Rgba8Unorm, for COPY_DST use")));
        }
        let view = self.view(frame)?;
        self.paint(&view, Rays::Each(self.director.settings.picture.samples.unwrap_or(SAMPLES)), texture)
    }

    fn paint(&self, view: &View, rays: Rays, texture: &wgpu::Texture) -> Result<()> {
        let (gpu, picture) = (self.context.own_gpu()?, &self.director.settings.picture);
        let Backend::Gpu(device) = &self.backend else { unreachable!("a context with a GPU prepares on it") };
        device.paint(
            gpu,
            view,
            (rays, gain(picture.exposure, picture.relief)),
            texture,
            &self.context.stage("render")?,
        )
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
