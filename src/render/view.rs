//! What all kernels share: the view, and a ray with what it has met so far. Twin: `shaders/view.wgsl`.

use super::maths::{decay, decay3, greater, saturate};
use crate::gpu::{WgslType, wgsl_struct};
use glam::{Vec2, Vec3, Vec4};

/// The distance of the sky.
pub(super) const FAR: f32 = 1e9;

/// How much of the haze's optical depth each colour meets.
pub(super) const HAZE: Vec3 = Vec3::new(0.62, 0.9, 1.4);

// What a path has met.
pub(super) const SKY: u32 = 0;
pub(super) const GROUND: u32 = 1;
pub(super) const WALL: u32 = 2;
pub(super) const FLOOR: u32 = 3;
pub(super) const SPENT: u32 = 4;

// The sizes of the tables, and where each starts in their one buffer.
pub(super) const SKY_SIDE: usize = 64;
pub(super) const RAMP_STEPS: usize = 256;
pub(super) const GRAIN_SIDE: usize = 128;
pub(super) const RAMP_START: usize = SKY_SIDE * SKY_SIDE;
pub(super) const GRAIN_START: usize = RAMP_START + RAMP_STEPS;
pub(super) const SHADE_START: usize = GRAIN_START + GRAIN_SIDE * GRAIN_SIDE;

wgsl_struct! {
    /// Where the texels of a map lie, on the ground and in their buffer.
    pub(super) struct Chart {
        corner: Vec2,
        /// Texels for each unit of x and of y.
        scale: Vec2,
        size: [u32; 2],
        start: u32,
        /// Where the trees of a level of detail start, on the same texels; 0 if it has none.
        canopy: u32,
    }
}

impl Chart {
    /// Of `size` texels that lie `step` apart, south and east of `corner`.
    pub fn new(corner: Vec2, step: Vec2, size: [usize; 2], start: usize) -> Self {
        let (scale, size) = (Vec2::new(1.0, -1.0) / step, size.map(|n| n as u32));
        Self { corner, scale, size, start: start as u32, canopy: 0 }
    }
}

/// The most levels of detail over a backdrop: enough for the largest grid.
pub(super) const DETAILS: usize = 10;

impl WgslType for [Chart; DETAILS] {
    fn wgsl_name() -> String {
        format!("array<Chart, {DETAILS}>")
    }
}

wgsl_struct! {
    /// Everything about one frame that is not a table. Colours are linear.
    pub(super) struct View {
        eye: Vec3,
        /// A pixel's width, at distance d, is `pixel_size + d * pixel_angle`.
        pixel_angle: f32,
        /// The direction through the picture's top left corner.
        corner: Vec3,
        /// Above 0 on a map, whose rays are parallel.
        pixel_size: f32,
        /// The step of one pixel to the right.
        right: Vec3,
        /// The sine of the angle by which the floor's rim lies below the true horizon.
        dip: f32,
        /// The step of one pixel down.
        down: Vec3,
        /// The height of the plain on which the terrain stands.
        floor: f32,
        sun: Vec3,
        /// Half the width of a shadow's soft edge, in radians.
        penumbra: f32,
        /// What a white surface that faces the sun sends back.
        sunlight: Vec3,
        /// The air's optical depth for each unit of length, at z = 0.
        haze: f32,
        /// What a white, level surface in the shade sends back.
        skylight: Vec3,
        /// The rise over which the haze thins by e.
        haze_height: f32,
        rock: Vec3,
        /// The slope at which rock shows.
        steep: f32,
        water_colour: Vec3,
        /// -`FAR` if there is no water.
        water_level: f32,
        floor_colour: Vec3,
        /// The depth that hides the bed.
        water_depth: f32,
        /// How far the wind has carried the clouds.
        drift: Vec3,
        /// 1 on the Earth, and 0 where nothing grows.
        life: f32,
        half_extent: Vec2,
        /// The height of the highest point.
        top: f32,
        snow_line: f32,
        /// The size of the terrain's cells.
        cell: f32,
        /// The strength of the bumps below the cell size.
        detail: f32,
        /// How much noise and the lie of the land shift the colours.
        mottle: f32,
        waves: f32,
        /// The direction of the sun at noon, towards which slopes are dry.
        noon: Vec2,
        /// The length of a metre.
        metre: f32,
        /// The height of the sky's clouds, under which the haze has their shadows; 0 if there are none.
        ceiling: f32,
        terrain_light: Chart,
        floor_light: Chart,
        /// Of size 0 if there is no draped picture.
        drape: Chart,
        /// In the drape's buffer, in its place. Of size 0 if there are none.
        masks: Chart,
        /// Which places are built on, and which are standing water. It follows the masks.
        marks: Chart,
        /// In the tables, if there are clouds: what `shadows` says.
        shade: Chart,
        /// The light on the levels of detail, the finest first. The rest are of size 0.
        detail_light: [Chart; DETAILS],
    }
}

/// Which of a pixel's rays is being traced.
#[derive(Clone, Copy)]
pub(super) struct Ray {
    pub sample: u32,
    /// How many the pixel gets in all.
    pub samples: u32,
    /// 1 for a ray's reflection in the water.
    pub bounce: u32,
}

wgsl_struct! {
    /// A ray, and the nearest thing that it has met so far.
    pub(super) struct Path {
        origin: Vec3,
        t: f32,
        direction: Vec3,
        kind: u32,
        normal: Vec3,
        /// The share of the sun that the clouds let through to the hit.
        sunlit: f32,
        /// The light that clouds in front of the hit add.
        veil: Vec3,
        /// The share of the hit's light that those clouds let through.
        clear: f32,
        veil_distance: f32,
        /// The path's share in its pixel.
        weight: f32,
        /// A number from 0 to 1 that staggers the steps of neighbouring rays.
        jitter: f32,
        _pad: f32,
    }
}

impl View {
    #[inline(always)]
    pub fn new_path(&self, origin: Vec3, direction: Vec3, weight: f32, jitter: f32) -> Path {
        let lands = direction.z < -1e-6 - self.dip && origin.z > self.floor;
        let (t, kind) = if lands { ((self.floor - origin.z) / direction.z, FLOOR) } else { (FAR, SKY) };
        let (normal, veil) = (Vec3::Z, Vec3::ZERO);
        let (sunlit, clear, veil_distance) = (1.0, 1.0, FAR);
        Path {
            origin,
            t,
            direction,
            kind,
            normal,
            sunlit,
            veil,
            clear,
            veil_distance,
            weight,
            jitter,
            _pad: 0.0,
        }
    }

    /// One `ray` through one of the picture's pixels.
    #[inline(always)]
    pub fn camera_path(&self, ray: Ray, [x, y]: [u32; 2]) -> Path {
        // A Hammersley set. In a view its first point is the pixel's centre, where the depth is taken.
        let (samples, shuffled) = (ray.samples as f32, ray.sample.reverse_bits() as f32 / 4_294_967_296.0);
        let shift = if self.pixel_size > 0.0 { 0.5 / samples } else { 0.5 };
        let at = Vec2::new(x as f32, y as f32)
            + (Vec2::new(ray.sample as f32 / samples, shuffled) + shift).fract();
        let across = self.right * at.x + self.down * at.y;
        // A rank-1 lattice over pixels and samples: nearby rays get numbers far apart.
        let turn = x.wrapping_mul(0xc13f_a9a9).wrapping_add(y.wrapping_mul(0x91e1_0da5));
        let jitter = (turn.wrapping_add(ray.sample.reverse_bits()) >> 8) as f32 / 16_777_216.0;
        if self.pixel_size > 0.0 {
            self.new_path(self.eye + across, self.corner, 1.0, jitter)
        } else {
            self.new_path(self.eye, (self.corner + across).normalize(), 1.0, jitter)
        }
    }

    /// Whether rays go on from the water.
    pub fn reflects(&self) -> bool {
        self.water_level > -FAR && self.pixel_size == 0.0
    }

    /// The distance to the first surface on `path`: its hit, or the water above that.
    #[inline(always)]
    pub fn reach(&self, path: &Path) -> f32 {
        if self.meets_water(path) { (self.water_level - path.origin.z) / path.direction.z } else { path.t }
    }

    /// Whether the water lies between `path`'s origin and its hit.
    #[inline(always)]
    pub fn meets_water(&self, path: &Path) -> bool {
        path.kind != SKY && path.origin.z > self.water_level && path.at(path.t).z < self.water_level
    }

    /// The width of a pixel at `point`.
    #[inline(always)]
    pub fn footprint(&self, point: Vec3) -> f32 {
        self.pixel_size + self.pixel_angle * point.distance(self.eye) + 1e-9
    }

    /// The share of light, by colour, that crosses the first `t` of `path` through the haze.
    #[inline(always)]
    pub fn transmittance(&self, path: &Path, t: f32) -> Vec3 {
        let from = greater(path.origin.z, 0.0) / self.haze_height;
        let to = greater(path.origin.z + t * path.direction.z, 0.0) / self.haze_height;
        let level = (to - from).abs() < 0.01;
        let density = if level { decay(0.5 * (from + to)) } else { (decay(from) - decay(to)) / (to - from) };
        decay3(HAZE * (self.haze * t * density))
    }

    /// The colour of the clear sky, without the sun's disc.
    #[inline(always)]
    pub fn sky(&self, tables: &[Vec4], direction: Vec3) -> Vec3 {
        let (ray, sun) = (direction.truncate(), self.sun.truncate());
        let facing = ray.dot(sun) / (ray.length() * sun.length() + 1e-9);
        let lift = (direction.z + self.dip) * (1.0 + 24.0 * self.dip);
        let at = Vec2::new(saturate(0.5 - 0.5 * facing).sqrt(), saturate(lift).sqrt());
        let at = at * (SKY_SIDE as f32 - 1.001);
        let (index, share) = (at.y as usize * SKY_SIDE + at.x as usize, at - at.floor());
        let north = tables[index].lerp(tables[index + 1], share.x);
        let south = tables[index + SKY_SIDE].lerp(tables[index + SKY_SIDE + 1], share.x);
        north.lerp(south, share.y).truncate()
    }
}

impl Path {
    #[inline(always)]
    pub fn at(&self, t: f32) -> Vec3 {
        self.origin + self.direction * t
    }
}
