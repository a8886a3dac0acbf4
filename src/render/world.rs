//! A scene made ready for rays: everything that stays the same from frame to frame.

use super::Scene;
use super::atmosphere::Atmosphere;
use super::camera::{Camera, Subject, aim_map};
use super::climate::Climate;
use super::clouds::{self, Clouds};
use super::detail::{self, FullTerrain};
use super::frame::{Frame, Terrain};
use super::light::Light;
use super::maths::from_srgb;
use super::palette::Paint;
use super::settings::{Colour, Framing, Settings, check_size};
use super::view::{Chart, FAR, View};
use super::{masks, shadows, tables};
use crate::geo::Raster;
use crate::{Error, Result};
use bytemuck::Zeroable;
use glam::{Vec2, Vec3, Vec4};
use image::RgbImage;
use std::sync::Arc;

/// A camera that is less than this share of the terrain's width above it gets close ground.
const CLOSE: f32 = 0.01;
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
    pub framing: Framing,
    /// Whether the ground near the camera is refined, and has trees.
    pub is_close: bool,
    climate: Climate,
    outline: Vec<Vec3>,
    /// All of a view but its camera.
    pub base: View,
}

/// Prepares `scene`, with no buffer over `bytes`.
pub(super) fn build(scene: &Scene, bytes: usize) -> Result<(World, Light, Director)> {
    let settings = &scene.settings;
    settings.check()?;
    let mut director = Director::new(settings, scene.terrain.as_ref(), scene.source.as_ref())?;
    let first = director.camera(0, false)?;
    let (bodies, [azimuth, elevation]) =
        (clouds::bodies(settings, &director.frame, director.above(&first))?, director.sun(&first));
    let Director { terrain, frame, base: view, climate, .. } = &mut director;

    view.sun = frame.direction(azimuth, elevation);
    view.penumbra =
        (settings.sun.size.unwrap_or(if climate.has_air { 3.0 } else { 0.6 }) / 2.0).to_radians() as f32;
    let air = if climate.has_air { Atmosphere::new(view.sun.z) } else { Atmosphere::vacuum(view.sun.z) };
    (view.sunlight, view.skylight) = (air.sunlight, air.skylight);

    let paint = terrain
        .as_ref()
        .map_or_else(Paint::none, |t| Paint::new(t, &settings.terrain, *climate, view.water_level));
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
    if !world.clouds.layers.is_empty() {
        view.ceiling = world.clouds.ceiling();
        let (chart, table) = shadows::table(view, terrain.as_ref(), &world.clouds);
        view.shade = chart;
        world.tables.extend(table);
    }
    let masks::Masks { flow, wear, marks } = &scene.masks;
    if let Some(terrain) = terrain {
        if let Some(picture) = &scene.drape {
            (view.drape, world.drape) = drape(picture, terrain, DRAPE_TEXELS.min(bytes / 4));
        } else if flow.is_some() || wear.is_some() || marks.is_some() {
            (view.masks, world.drape) = masks::paint(terrain, &scene.masks, view.steep, bytes / 8)?;
            if marks.is_some() {
                view.marks = Chart { start: world.drape.len() as u32 / 2, ..view.masks };
            }
        }
    }
    Ok((world, light, director))
}

impl Director {
    pub fn new(
        settings: &Settings,
        raster: Option<&Arc<Raster>>,
        source: Option<&FullTerrain>,
    ) -> Result<Self> {
        let map = settings.picture.relief;
        let placed = settings.camera.position.is_some()
            || !settings.animation.path.is_empty()
            || settings.camera.eye.is_some();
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
        // A sea that was found as level cells has no bed to show.
        let is_found = water.is_some() && settings.water.level.is_none();
        view.water_depth = if is_found { 3e-5 * view.top } else { (0.12 * view.top).max(1e-4) };
        view.waves = 0.006 * settings.water.waves.unwrap_or(1.0) as f32;
        view.detail = settings.terrain.detail.unwrap_or(1.0) as f32;
        let climate = Climate::of(terrain.as_ref(), settings.air.vacuum);
        (view.life, view.noon, view.metre) = (f32::from(climate.is_earth), climate.noon, frame.length(1.0));
        let haze = if map || !climate.has_air {
            0.0
        } else if plinth {
            0.13
        } else {
            0.36
        };
        (view.haze, view.haze_height) = (haze * settings.air.haze.unwrap_or(1.0) as f32, view.top.max(0.14));
        let (settings, source) = (Arc::new(settings.clone()), source.cloned());
        let mut director = Self {
            settings,
            terrain,
            source,
            frame,
            size,
            framing,
            is_close: false,
            climate,
            outline,
            base: view,
        };
        let (eye, ground) = (director.camera(0, false)?.eye, &director.settings.terrain);
        let is_low =
            director.terrain.as_ref().is_some_and(|terrain| eye.z - terrain.under(eye.truncate()) < CLOSE);
        director.is_close = ground.close.unwrap_or(is_low && ground.detail != Some(0.0)) && !map;
        Ok(director)
    }

    /// The height that a sky's clouds are over by default, if the `first` camera is this.
    pub fn above(&self, first: &Camera) -> f32 {
        let above = self.base.top.max(self.base.water_level);
        if self.framing == Framing::Landscape { above.max(first.eye.z) } else { above }
    }

    /// The sun's azimuth and elevation.
    pub fn sun(&self, first: &Camera) -> [f64; 2] {
        let usual = if self.settings.picture.relief {
            [315.0, 40.0]
        } else {
            [self.frame.azimuth(first.forward) - 100.0, 24.0]
        };
        [self.settings.sun.azimuth.unwrap_or(usual[0]), self.settings.sun.elevation.unwrap_or(usual[1])]
    }

    pub fn frames(&self) -> u32 {
        self.settings.animation.frames.unwrap_or(1)
    }

    /// The camera of a frame. If it is to be `exact`, it keeps its height over the refined ground, which takes some work.
    pub fn camera(&self, index: u32, exact: bool) -> Result<Camera> {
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
        let over = self.settings.camera.eye.map(|metres| self.frame.length(metres));
        if over.is_some() && ground.is_nan() && self.terrain.is_some() {
            return Err(Error::new("the camera is not over the terrain, so it has no ground to stand on")
                .help("move it, or drop --eye"));
        }
        if camera.eye.z <= ground && over.is_none() && !self.settings.picture.relief {
            let height = self.frame.to_height(ground);
            return Err(Error::new(format!(
                "the camera is under the ground, which is at a height of {height:.1} there"
            ))
            .help("raise it, or stand it on the ground with --eye"));
        }
        let is_near = over.is_some() || camera.eye.z - ground < CLOSE;
        let refined = match self.terrain.as_ref().filter(|_| exact && self.is_close && is_near) {
            Some(terrain) => detail::under(self, terrain, camera.eye.truncate())?,
            None => ground,
        };
        match over {
            Some(over) => camera.at_height(refined.max(level) + over),
            None => camera
                .at_height(camera.eye.z.max(refined + (camera.eye.z - ground).min(self.frame.length(1.0)))),
        }
    }

    /// Fails now if any frame's camera would.
    pub fn rehearse(&self) -> Result<()> {
        let placed = self.settings.camera.position.is_some() || !self.settings.animation.path.is_empty();
        (1..if placed { self.frames() } else { 1 }).try_for_each(|index| {
            self.camera(index, false).map(drop).map_err(|error| error.at(format!("frame {index}")))
        })
    }

    /// Points `view` as `camera` does, for a picture of `size`.
    pub fn aim(&self, view: &mut View, camera: &Camera, size: [u32; 2]) {
        camera.aim(view, size);
        if self.framing == Framing::Block && self.terrain.is_some() && self.settings.sky.clouds.is_none() {
            view.dip = camera.dip(&self.outline);
        }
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
            _ => {
                self.aim(&mut view, &self.camera(index, true)?, self.size);
            }
        }
        Ok(view)
    }
}

/// Many elevation models hold the sea as cells of exactly 0.
fn sea_level(terrain: &Terrain) -> Option<f64> {
    let (heights, zero) = (terrain.survey(|node| terrain.height(node)), terrain.lifted(0.0));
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
