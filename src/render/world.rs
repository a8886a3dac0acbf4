//! A scene made ready for rays: everything that stays the same from frame to frame.

use super::Scene;
use super::atmosphere::Atmosphere;
use super::camera::{Camera, Subject, aim_map};
use super::clouds::{self, Clouds};
use super::detail::FullTerrain;
use super::frame::{Frame, Terrain};
use super::light::Light;
use super::masks::{self, Masks};
use super::maths::from_srgb;
use super::palette::Paint;
use super::settings::{Colour, Framing, Settings, check_size};
use super::tables;
use super::view::{Chart, FAR, View};
use crate::geo::Raster;
use crate::{Error, Result};
use bytemuck::Zeroable;
use glam::{Vec2, Vec3, Vec4};
use image::RgbImage;
use std::sync::Arc;

const SIZE: [u32; 2] = [1280, 720];
/// The most texels of a draped picture: the least buffer that WebGPU promises.
const DRAPE_TEXELS: usize = 1 << 25;

/// What the kernels read, besides the terrain's heights and light, which each backend prepares for itself.
pub(super) struct World {
    /// The sky, the ramp of ground colours and the grain.
    pub tables: Vec<Vec4>,
    pub drape: Vec<u32>,
    pub clouds: Clouds,
}

/// What sets up each frame's [`View`].
#[derive(Clone)]
pub(super) struct Director {
    pub settings: Arc<Settings>,
    pub terrain: Option<Terrain>,
    /// If the terrain is only a backdrop, where its detail comes from.
    pub source: Option<FullTerrain>,
    pub frame: Frame,
    pub size: [u32; 2],
    framing: Framing,
    outline: Vec<Vec3>,
    /// All of a view but its camera.
    base: View,
}

/// Prepares `scene`, with no buffer over `bytes`.
pub(super) fn build(scene: &Scene, bytes: usize) -> Result<(World, Light, Director)> {
    let settings = &scene.settings;
    settings.check()?;
    let mut director = Director::new(settings, scene.terrain.as_ref(), scene.source.as_ref())?;
    let first = director.camera(0)?;
    let above = director.base.top.max(director.base.water_level);
    let above = if director.framing == Framing::Landscape { above.max(first.eye.z) } else { above };
    let bodies = clouds::bodies(settings, &director.frame, above)?;
    let Director { terrain, frame, base: view, .. } = &mut director;

    let map = settings.picture.relief;
    let azimuth =
        settings.sun.azimuth.unwrap_or(if map { 315.0 } else { frame.azimuth(first.forward) - 100.0 });
    view.sun = frame.direction(azimuth, settings.sun.elevation.unwrap_or(if map { 40.0 } else { 24.0 }));
    view.penumbra = (settings.sun.size.unwrap_or(3.0) / 2.0).to_radians() as f32;
    let air = Atmosphere::new(view.sun.z);
    (view.sunlight, view.skylight) = (air.sunlight, air.skylight);

    let paint =
        terrain.as_ref().map_or_else(Paint::none, |t| Paint::new(t, &settings.terrain, view.water_level));
    (view.rock, view.steep, view.snow_line, view.mottle) =
        (paint.rock, paint.steep, paint.snow_line, paint.mottle);
    if view.floor_colour == Vec3::ZERO {
        let lowland = paint.ramp[paint.ramp.len() / 8];
        view.floor_colour = lowland.truncate() * (1.0 - 0.8 * lowland.w);
    }
    let tables = [air.table, paint.ramp, tables::grain(settings.seed)?].concat();

    let mut world =
        World { tables, drape: Vec::new(), clouds: Clouds::new(bodies, view.sun, settings.seed)? };
    let light = Light::new(terrain.as_ref(), view.sun, view.water_level, view.floor, bytes);
    (view.terrain_light, view.floor_light) = (light.terrain, light.floor);
    let masks = Masks { flow: scene.flow.as_deref(), wear: scene.wear.as_deref() };
    if let Some(terrain) = terrain {
        if let Some(picture) = &scene.drape {
            (view.drape, world.drape) = drape(picture, terrain, DRAPE_TEXELS.min(bytes / 4));
        } else if masks.flow.or(masks.wear).is_some() {
            (view.masks, world.drape) = masks::paint(terrain, masks, view.steep, bytes / 4)?;
        }
    }
    Ok((world, light, director))
}

impl Director {
    fn new(settings: &Settings, raster: Option<&Arc<Raster>>, source: Option<&FullTerrain>) -> Result<Self> {
        let map = settings.picture.relief;
        let placed = settings.camera.position.is_some() || !settings.animation.path.is_empty();
        // Coordinates that the user gives are meant for the true shape.
        let exaggeration =
            settings.terrain.exaggeration.or((placed || !settings.clouds.is_empty()).then_some(1.0));
        let terrain = raster.map(|raster| Terrain::new(raster, exaggeration)).transpose()?;
        let frame = terrain.as_ref().map_or_else(|| clouds::frame_round(settings), |t| t.frame.clone());
        let size = match (settings.picture.size, raster) {
            (_, None) if map => {
                return Err(Error::new("a shaded relief needs a terrain").help("name a terrain file"));
            }
            (None, Some(raster)) if map => [raster.grid().width() as u32, raster.grid().height() as u32],
            (size, _) => size.unwrap_or(SIZE),
        };
        check_size(size)?;
        let outdoors = placed || settings.camera.target.is_some() || settings.sky.clouds.is_some();
        let framing =
            settings.camera.view.unwrap_or(if outdoors { Framing::Landscape } else { Framing::Block });

        let mut view = View::zeroed();
        let water = settings.water.level.or_else(|| terrain.as_ref().and_then(sea_level));
        view.water_level = water.map_or(-FAR, |level| frame.height(level).clamp(-FAR, 1e3));
        let mut outline = clouds::outline(&settings.clouds, &frame);
        let plinth = framing == Framing::Block && terrain.is_some();
        view.floor = if plinth { -0.02 } else { -1e-3 };
        if let Some(terrain) = &terrain {
            (view.half_extent, view.top) = (terrain.half_extent(), terrain.top().max(1e-6));
            let finer = source.map_or(1.0, |source| (1 << source.level) as f32);
            view.cell = (terrain.step.element_product().sqrt() / finer).min(1.0 / 256.0);
            let corners =
                [-1.0, 1.0].map(|x| [-1.0, 1.0].map(|y| (view.half_extent * Vec2::new(x, y)).extend(0.0)));
            let mut points: Vec<Vec3> = terrain.spread().map(|node| terrain.position(node)).collect();
            points.retain(|point| !point.z.is_nan());
            if points.len() < 4 {
                points.extend(corners.as_flattened());
            }
            outline.extend(
                points.iter().flat_map(|point| [*point, point.with_z(view.floor.max(view.water_level))]),
            );
        }
        if outline.is_empty() && settings.sky.clouds.is_none() {
            return Err(
                Error::new("there is nothing to draw").help("give the scene a terrain, a sky or clouds")
            );
        }
        let framing = if outline.is_empty() { Framing::Landscape } else { framing };
        // A sea far below the floor is no sea, and one above it must have a bed.
        view.floor = if view.water_level > view.floor - 0.05 {
            view.floor.min(view.water_level - 0.01)
        } else {
            view.floor
        };
        view.floor_colour = if plinth { Vec3::new(0.39, 0.415, 0.41) } else { Vec3::ZERO };
        view.water_colour = settings.water.colour.unwrap_or(Colour::hex(0x173d4f)).0;
        view.water_depth = (0.12 * view.top).max(1e-4);
        view.waves = 0.006 * settings.water.waves.unwrap_or(1.0) as f32;
        view.detail = settings.terrain.detail.unwrap_or(1.0) as f32;
        let haze = if map {
            0.0
        } else if plinth {
            0.13
        } else {
            0.36
        };
        (view.haze, view.haze_height) = (haze * settings.air.haze.unwrap_or(1.0) as f32, view.top.max(0.14));
        let (settings, source) = (Arc::new(settings.clone()), source.cloned());
        Ok(Self { settings, terrain, source, frame, size, framing, outline, base: view })
    }

    pub fn frames(&self) -> u32 {
        self.settings.animation.frames.unwrap_or(1)
    }

    fn camera(&self, index: u32) -> Result<Camera> {
        let (animation, level) = (&self.settings.animation, self.base.floor.max(self.base.water_level));
        let subject =
            Subject { frame: &self.frame, terrain: self.terrain.as_ref(), outline: &self.outline, level };
        // A whole turn stops one frame short of its start, so that it loops.
        let turn = animation.orbit.unwrap_or(0.0) * f64::from(index) / f64::from(self.frames());
        let mut camera = Camera::new(&self.settings.camera, self.framing, &subject, self.size, turn)?;
        if !animation.path.is_empty() {
            camera = camera.along(
                &animation.path,
                &self.frame,
                index as f32 / (self.frames() - 1).max(1) as f32,
            )?;
        }
        let ground = match (&self.terrain, &self.source) {
            (Some(terrain), Some(source)) => source.under(terrain, camera.eye.truncate())?,
            (terrain, _) => terrain.as_ref().map_or(f32::NAN, |terrain| terrain.under(camera.eye.truncate())),
        };
        if camera.eye.abs().max_element() > 1e4 {
            return Err(Error::new("the camera is over 10,000 times the scene's width away from it")
                .help("give its position in the data's own coordinates"));
        }
        if camera.eye.z <= ground && !self.settings.picture.relief {
            let height = self.frame.to_height(ground);
            return Err(Error::new(format!(
                "the camera is under the ground, which is at a height of {height:.1} there"
            ))
            .help("raise it"));
        }
        Ok(camera)
    }

    /// Fails now if any frame's camera would.
    pub fn rehearse(&self) -> Result<()> {
        let placed = self.settings.camera.position.is_some() || !self.settings.animation.path.is_empty();
        (1..if placed { self.frames() } else { 1 }).try_for_each(|index| {
            self.camera(index).map(drop).map_err(|error| error.at(format!("frame {index}")))
        })
    }

    pub fn view(&self, index: u32) -> Result<View> {
        let (mut view, animation) = (self.base, &self.settings.animation);
        let seconds = animation.seconds.unwrap_or(f64::from(self.frames())) * f64::from(index)
            / f64::from(self.frames());
        let [east, north] =
            animation.wind.unwrap_or([8.0, 3.0]).map(|speed| self.frame.length(speed * seconds));
        view.drift = self.frame.direction(90.0, 0.0) * east + self.frame.direction(0.0, 0.0) * north;
        match &self.terrain {
            Some(terrain) if self.settings.picture.relief => {
                aim_map(&mut view, terrain, self.size, self.base.top.max(self.base.water_level) + 0.01);
            }
            terrain => {
                let camera = self.camera(index)?;
                camera.aim(&mut view, self.size);
                if self.framing == Framing::Block && terrain.is_some() && self.settings.sky.clouds.is_none() {
                    view.dip = camera.dip(&self.outline);
                }
            }
        }
        Ok(view)
    }
}

/// Many elevation models hold the sea as cells of exactly 0.
fn sea_level(terrain: &Terrain) -> Option<f64> {
    let (heights, zero) = (terrain.survey(|node| terrain.height(node)), terrain.frame.height(0.0));
    let sea = heights.iter().filter(|z| **z == zero).count();
    let [low, high] = terrain.range;
    (sea * 20 > heights.len() && high > 20.0 * -low && high > 0.0).then_some(1e-4 * high)
}

/// Stretches `picture` over the terrain's cells, in at most `most` texels.
fn drape(picture: &RgbImage, terrain: &Terrain, most: usize) -> (Chart, Vec<u32>) {
    let shrink = (most as f64 / picture.pixels().len() as f64).sqrt().min(1.0);
    let size = [picture.width(), picture.height()].map(|n| ((f64::from(n) * shrink) as u32).max(2));
    let resized = image::imageops::resize(picture, size[0], size[1], image::imageops::FilterType::Triangle);
    // Sunlit ground of half this albedo comes out about as bright as the picture.
    let roots: Vec<u8> =
        (0..=255u8).map(|v| ((from_srgb(f32::from(v) / 255.0) * 0.6).sqrt() * 255.0).round() as u8).collect();
    let texels =
        resized.pixels().map(|rgb| u32::from_le_bytes([0, 1, 2, 0].map(|k| roots[usize::from(rgb[k])])));
    let texel = (terrain.last() + 1.0) * terrain.step / Vec2::from(size.map(|n| n as f32));
    let corner = terrain.corner() + (texel - terrain.step) * Vec2::new(0.5, -0.5);
    (Chart::new(corner, texel, size.map(|n| n as usize), 0), texels.collect())
}
