//! What the viewer needs to know of a scene, with no device: where its camera starts, and where things are.

use super::Scene;
use super::camera::Camera;
use super::clouds::{CloudKind, usual_height};
use super::frame::Frame;
use super::settings::Framing;
use super::view::FAR;
use super::world::Director;
use crate::Result;
use glam::{Vec2, Vec3};

/// A camera, in the terms of a scene file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Pose {
    pub position: [f64; 3],
    pub heading: f64,
    pub pitch: f64,
    pub fov: f64,
    /// Its height in metres, if it stands on the ground.
    pub eye: Option<f64>,
}

impl Pose {
    pub(super) fn camera(&self, frame: &Frame, size: [u32; 2]) -> Camera {
        Camera {
            eye: frame.point(self.position),
            forward: frame.direction(self.heading, self.pitch),
            right: frame.direction(self.heading + 90.0, 0.0),
            spread: Vec2::new(1.0, size[1] as f32 / size[0] as f32)
                * (self.fov / 2.0).to_radians().tan() as f32,
            target: None,
        }
    }
}

/// Points are in the renderer's own coordinates, in which the terrain's longer side is 1.
pub(crate) struct Survey {
    director: Director,
    first: Camera,
}

impl Survey {
    pub fn new(scene: &Scene) -> Result<Self> {
        scene.settings.check()?;
        let director = Director::new(&scene.settings, scene.terrain.as_ref(), scene.source.as_ref())?;
        Ok(Self { first: director.camera(0, false)?, director })
    }

    /// The scene's own camera.
    pub fn pose(&self) -> Pose {
        let (Camera { eye, forward, right, spread, .. }, frame) = (self.first, &self.director.frame);
        Pose {
            position: self.to_world(eye),
            heading: (frame.azimuth(right) - 90.0).rem_euclid(360.0),
            pitch: f64::from(forward.z).clamp(-1.0, 1.0).asin().to_degrees(),
            fov: (2.0 * f64::from(spread.x).atan().to_degrees()).clamp(1.0, 150.0),
            eye: self.director.settings.camera.eye,
        }
    }

    pub fn sun(&self) -> [f64; 2] {
        self.director.sun(&self.first)
    }

    pub fn exaggeration(&self) -> f64 {
        self.director.terrain.as_ref().map_or(1.0, |terrain| terrain.exaggeration)
    }

    pub fn is_block(&self) -> bool {
        self.director.framing == Framing::Block
    }

    /// The height of the water, if there is any; and the lowest and highest ground.
    pub fn heights(&self) -> (Option<f64>, [f64; 2]) {
        let Director { base, frame, terrain, .. } = &self.director;
        (
            (base.water_level > -FAR).then(|| frame.to_height(base.water_level)),
            terrain.as_ref().map_or([0.0; 2], |terrain| terrain.range),
        )
    }

    /// The height at which such clouds would be, for the scene's own camera.
    pub fn cloud_base(&self, kind: CloudKind) -> f64 {
        self.director.frame.to_height(self.director.above(&self.first) + usual_height(kind))
    }

    /// The length of a metre.
    pub fn metre(&self) -> f32 {
        self.director.base.metre
    }

    pub fn to_local(&self, position: [f64; 3]) -> Vec3 {
        self.director.frame.point(position)
    }

    pub fn to_world(&self, point: Vec3) -> [f64; 3] {
        self.director.frame.to_world(point)
    }

    pub fn direction(&self, heading: f64, pitch: f64) -> Vec3 {
        self.director.frame.direction(heading, pitch)
    }

    /// The height of the ground at `place`, or NaN.
    pub fn ground(&self, place: Vec2) -> f32 {
        self.director.terrain.as_ref().map_or(f32::NAN, |terrain| terrain.under(place))
    }

    /// The height of the floor, or of the water.
    pub fn level(&self) -> f32 {
        self.director.base.floor.max(self.director.base.water_level)
    }

    /// Where the ground is first met from `from` along the unit vector `way`, in so many `steps` and then by halving.
    pub fn meet(&self, from: Vec3, way: Vec3, steps: u32) -> Option<Vec3> {
        let (far, is_under) =
            (from.length() + 1.0, |t: f32| (from + way * t).z < self.ground((from + way * t).truncate()));
        let near = (far - 2.0).max(0.0);
        let at = |step: u32| near + (far - near) * (step as f32 / steps as f32).powi(2);
        let step = (1..=steps).find(|step| is_under(at(*step)))?;
        let halve = |[low, high]: [f32; 2], _| {
            if is_under(low.midpoint(high)) { [low, low.midpoint(high)] } else { [low.midpoint(high), high] }
        };
        Some(from + way * (0..20).fold([at(step - 1), at(step)], halve)[1])
    }

    /// The direction through the place that lies these `shares` across and down a picture of `size`.
    pub fn ray(&self, pose: &Pose, size: [u32; 2], shares: Vec2) -> Vec3 {
        let Camera { forward, right, spread, .. } = pose.camera(&self.director.frame, size);
        let off = (2.0 * shares - 1.0) * spread;
        (forward + right * off.x + forward.cross(right) * off.y).normalize()
    }

    /// The shares across and down that picture at which each of the `positions` shows, unless it is hidden.
    pub fn project<'a>(
        &'a self,
        pose: &Pose,
        size: [u32; 2],
        positions: &'a [[f64; 3]],
    ) -> impl Iterator<Item = Vec2> + use<'a> {
        let Camera { eye, forward, right, spread, .. } = pose.camera(&self.director.frame, size);
        positions.iter().filter_map(move |position| {
            let (point, slack) = (self.to_local(*position), 0.01 * self.director.base.top);
            let (way, over) = (point - eye, point.with_z(point.z.max(self.ground(point.truncate()))));
            let shares =
                Vec2::new(way.dot(right), way.dot(forward.cross(right))) / (way.dot(forward) * spread) * 0.5
                    + 0.5;
            let is_hidden = || {
                (1..16)
                    .map(|k| eye.lerp(over, k as f32 / 16.0))
                    .any(|at| at.z + slack < self.ground(at.truncate()))
            };
            (way.dot(forward) > 0.0 && shares == shares.clamp(Vec2::ZERO, Vec2::ONE) && !is_hidden())
                .then_some(shares)
        })
    }
}
