//! Where the camera is: as given, framed automatically, or along a path.

use super::frame::{Frame, Terrain};
use super::settings::{CameraSettings, Framing, Waypoint};
use super::view::View;
use crate::{Error, Result};
use glam::{Vec2, Vec3};

/// The compass direction in which a camera looks by default: a block then shows two sides, and north is up.
const HEADING: f64 = 328.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Camera {
    pub eye: Vec3,
    pub forward: Vec3,
    pub right: Vec3,
    /// The tangents of half the field of view, across and up.
    pub spread: Vec2,
    /// What it stays turned to, if it is moved.
    pub target: Option<Vec3>,
}

/// What a camera is pointed at.
pub(super) struct Subject<'a> {
    pub frame: &'a Frame,
    pub terrain: Option<&'a Terrain>,
    /// The points that a block view must show.
    pub outline: &'a [Vec3],
    /// The height of the water, or else of the floor.
    pub level: f32,
}

impl Camera {
    /// The camera of `settings`, carried `turn` degrees round its subject.
    pub fn new(
        settings: &CameraSettings,
        framing: Framing,
        subject: &Subject,
        size: [u32; 2],
        turn: f64,
    ) -> Result<Self> {
        let frame = subject.frame;
        let zoom = settings.zoom.unwrap_or(1.0) as f32;
        let across =
            (settings.fov.unwrap_or(if framing == Framing::Block { 46.0 } else { 62.0 }) / 2.0).to_radians();
        let spread = Vec2::new(1.0, size[1] as f32 / size[0] as f32) * across.tan() as f32;
        let heading = settings.heading.unwrap_or(HEADING) + turn;
        let aimed = |pitch: f64| Self {
            eye: Vec3::ZERO,
            forward: frame.direction(heading, settings.pitch.unwrap_or(pitch)),
            right: frame.direction(heading + 90.0, 0.0),
            spread,
            target: None,
        };
        let target = settings.target.map(|target| frame.point(target));
        let middle = Vec3::Z * subject.terrain.map_or(0.0, |terrain| terrain.top() / 2.0);

        let camera = match (settings.position.map(|eye| frame.point(eye)), target, framing) {
            (Some(eye), None, _) if settings.heading.is_some() => Self { eye, ..aimed(0.0) },
            (Some(eye), None, _) if let Some(pitch) = settings.pitch => {
                let heading = frame.azimuth(middle - eye) + turn;
                Self { target: None, ..aimed(0.0).looking(eye, eye + frame.direction(heading, pitch))? }
            }
            (Some(eye), _, _) => {
                let target = target.unwrap_or(middle);
                let arm = Vec2::from_angle(-turn.to_radians() as f32).rotate((eye - target).truncate());
                aimed(0.0).looking((target.truncate() + arm).extend(eye.z), target)?
            }
            (None, Some(target), _) => {
                let away = if settings.eye.is_some() { 0.1 } else { 0.8 };
                Self { eye: target - aimed(-20.0).forward * away, target: Some(target), ..aimed(-20.0) }
            }
            (None, None, _) if settings.eye.is_some() => aimed(-3.0).on_a_rise(subject),
            (None, None, Framing::Block) => {
                aimed(if subject.terrain.is_some() { -22.0 } else { 10.0 }).fitted(subject.outline)
            }
            (None, None, Framing::Landscape) => {
                aimed(if subject.terrain.is_some() { 1.0 } else { 17.0 }).over(subject)
            }
        };
        Ok(Self { spread: spread / zoom, ..camera })
    }

    /// The same lens at `eye`, turned to `target`.
    fn looking(self, eye: Vec3, target: Vec3) -> Result<Self> {
        let Some(forward) = (target - eye).try_normalize() else {
            return Err(Error::new("the camera is at its own target").help("move one of the two"));
        };
        Ok(Self {
            eye,
            forward,
            right: forward.cross(Vec3::Z).normalize_or(Vec3::X),
            target: Some(target),
            ..self
        })
    }

    /// The same, straight above or below.
    pub fn at_height(self, z: f32) -> Result<Self> {
        let eye = self.eye.with_z(z);
        self.target
            .filter(|_| eye != self.eye)
            .map_or(Ok(Self { eye, ..self }), |target| self.looking(eye, target))
    }

    /// Moves to a gentle place in the near half of the terrain from which the ground ahead falls away.
    fn on_a_rise(self, subject: &Subject) -> Self {
        let Some(terrain) = subject.terrain else { return self };
        let (ahead, half) = (Vec3::Z.cross(self.right).truncate(), terrain.half_extent());
        let prospect = |point: &Vec3| {
            let rise = |far: f32| (terrain.under(point.truncate() + ahead * far) - point.z) / far;
            // On steep ground, the detail that is yet to be drawn could be a wall before the eye.
            let slope = |step: Vec2| (terrain.under(point.truncate() + step) - point.z).abs() / step.length();
            let steps = [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y].map(|way| way * terrain.step);
            -[0.004, 0.01, 0.03, 0.07].map(rise).into_iter().fold(-0.15, f32::max)
                - 0.3 * steps.map(slope).into_iter().fold(0.0, f32::max)
                + 0.05 * point.z / terrain.top().max(1e-9)
        };
        let points = terrain.spread().map(|node| terrain.position(node));
        let near = points.filter(|point| {
            point.z >= subject.level
                && point.truncate().dot(ahead) < -0.1
                && point.truncate().abs().cmple(0.8 * half).all()
        });
        Self { eye: near.max_by(|a, b| prospect(a).total_cmp(&prospect(b))).unwrap_or(Vec3::ZERO), ..self }
    }

    /// The same lens, `share` of the way along the Catmull-Rom spline through `path`.
    pub fn along(self, path: &[Waypoint], frame: &Frame, share: f32) -> Result<Self> {
        let at = share * (path.len() - 1) as f32;
        let (leg, s) = (at as usize, at.fract());
        let spline = |pick: fn(&Waypoint) -> [f64; 3]| {
            let point = |k: usize| frame.point(pick(&path[k.min(path.len() - 1)]));
            let (b, c) = (point(leg), point(leg + 1));
            let a = if leg == 0 { 2.0 * b - c } else { point(leg - 1) };
            let d = if leg + 2 < path.len() { point(leg + 2) } else { 2.0 * c - b };
            b + 0.5 * s * (c - a + s * (2.0 * a - 5.0 * b + 4.0 * c - d + s * (3.0 * (b - c) + d - a)))
        };
        self.looking(spline(|at| at.position), spline(|at| at.target))
    }

    /// Moves as near as it can while all of `points` stay in view, under a band of sky.
    fn fitted(self, points: &[Vec3]) -> Self {
        let up = self.right.cross(self.forward);
        // Each side of the view is a plane, pushed in until it touches a point.
        let touch = |axis: Vec3, slope: f32| {
            points.iter().map(|point| point.dot(axis - self.forward * slope)).fold(f32::MIN, f32::max)
        };
        let (side, above, below) = (0.98 * self.spread.x, 0.66 * self.spread.y, 0.96 * self.spread.y);
        let [right, left] = [touch(self.right, side), touch(-self.right, side)];
        let [top, bottom] = [touch(up, above), touch(-up, below)];
        let back = ((right + left) / (2.0 * side)).max((top + bottom) / (above + below));
        let lift = (top - back * above + back * below - bottom) / 2.0;
        Self { eye: self.right * (right - left) / 2.0 + up * lift - self.forward * back, ..self }
    }

    /// Moves to the near part of the terrain, high enough to see over the ground ahead.
    fn over(self, subject: &Subject) -> Self {
        let Some(terrain) = subject.terrain else {
            return Self { eye: Vec3::Z * (subject.level + 0.002), ..self };
        };
        let ahead = Vec3::Z.cross(self.right).truncate();
        let place = -ahead * 0.95 * (terrain.half_extent() / ahead.abs()).min_element();
        let needed = terrain
            .spread()
            .map(|node| terrain.position(node))
            .map(|point| point.z - 0.22 * point.truncate().distance(place));
        let height = needed.fold(subject.level, f32::max).max(terrain.under(place)).max(0.6 * terrain.top());
        Self { eye: place.extend(height + 0.025), ..self }
    }

    /// The sine of the angle below the horizon at which a block's floor must end, for a band of sky to show.
    /// It ends well behind all of `points`.
    pub fn dip(&self, points: &[Vec3]) -> f32 {
        let farthest =
            points.iter().map(|point| -(point.with_z(0.0) - self.eye).normalize().z).fold(1.0, f32::min);
        let line = (self.forward + self.right.cross(self.forward) * self.spread.y * 0.5).normalize();
        (-line.z).min(0.9 * farthest).clamp(0.0, 0.3)
    }

    pub fn aim(&self, view: &mut View, size: [u32; 2]) {
        let pixel = 2.0 * self.spread.x / size[0] as f32;
        let down = self.forward.cross(self.right);
        (view.eye, view.pixel_angle, view.right, view.down) =
            (self.eye, pixel, self.right * pixel, down * pixel);
        view.corner = self.forward - self.right * self.spread.x - down * self.spread.y;
    }
}

/// Aims straight down at `terrain`, so that a picture of `size` covers the raster's cells.
pub(super) fn aim_map(view: &mut View, terrain: &Terrain, size: [u32; 2], height: f32) {
    let cells = Vec2::new(terrain.grid().width() as f32, terrain.grid().height() as f32);
    let pixel = terrain.step * cells / Vec2::from(size.map(|n| n as f32));
    view.eye = (terrain.corner() + terrain.step * Vec2::new(-0.5, 0.5)).extend(height);
    (view.corner, view.right, view.down) = (Vec3::NEG_Z, Vec3::X * pixel.x, Vec3::NEG_Y * pixel.y);
    (view.pixel_size, view.pixel_angle) = (pixel.max_element(), 0.0);
}
