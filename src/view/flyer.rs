//! The camera, as the mouse and the keys move it.

use crate::render::{Pose, Survey};
use glam::{Vec2, Vec3};

/// The height of a walker's eyes and the least of a flyer's, in metres, and a brisk walker's metres a second.
const EYES: f64 = 1.7;
const CLEARANCE: f32 = 2.0;
const PACE: f32 = 6.0;
/// The degrees that a drag across the whole picture turns by.
const TURN: f64 = 240.0;
const STEEPEST: f64 = 89.0;
/// The steps of a search for the ground.
pub(super) const STEPS: u32 = 2000;

pub(super) struct Flyer<'a> {
    pub pose: &'a mut Pose,
    pub survey: &'a Survey,
}

impl Flyer<'_> {
    fn eye(&self) -> Vec3 {
        self.survey.to_local(self.pose.position)
    }

    fn forward(&self) -> Vec3 {
        self.survey.direction(self.pose.heading, self.pose.pitch)
    }

    fn right(&self) -> Vec3 {
        self.survey.direction(self.pose.heading + 90.0, 0.0)
    }

    /// The point to orbit: the ground in the middle of the picture, or a point as far off as the terrain's middle.
    pub fn pivot(&self) -> Vec3 {
        let (eye, forward) = (self.eye(), self.forward());
        self.survey.meet(eye, forward, STEPS).unwrap_or(eye + forward * eye.length().max(0.1))
    }

    /// Goes to `point`, but not under the ground, nor on foot off the terrain.
    pub fn go(&mut self, point: Vec3) {
        let (point, metre) = (point.clamp_length_max(50.0), self.survey.metre());
        let ground = self.survey.ground(point.truncate());
        let floor = ground.max(self.survey.level());
        let z = match self.pose.eye {
            Some(_) if ground.is_nan() => return,
            Some(eye) => floor + eye as f32 * metre,
            None => point.z.max(floor + (CLEARANCE * metre).min(0.01)),
        };
        self.pose.position = self.survey.to_world(point.with_z(z));
    }

    /// Turns on the spot, by a drag of these shares of the picture's width.
    pub fn look(&mut self, drag: Vec2) {
        self.pose.heading = (self.pose.heading + TURN * f64::from(drag.x)).rem_euclid(360.0);
        self.pose.pitch = (self.pose.pitch - TURN * f64::from(drag.y)).clamp(-STEEPEST, STEEPEST);
    }

    /// Goes round `pivot`. A walker only looks round.
    pub fn orbit(&mut self, pivot: Vec3, drag: Vec2) {
        let distance = self.eye().distance(pivot);
        self.look(drag);
        if self.pose.eye.is_none() {
            self.go(pivot - self.forward() * distance);
        }
    }

    /// Slides sideways, so that what is as far off as `pivot` follows the drag.
    pub fn pan(&mut self, pivot: Vec3, drag: Vec2) {
        let width =
            2.0 * (self.pose.fov / 2.0).to_radians().tan() as f32 * (pivot - self.eye()).dot(self.forward());
        self.go(self.eye() - (self.right() * drag.x + self.forward().cross(self.right()) * drag.y) * width);
    }

    /// Goes towards `point` by so many notches of a wheel, and never past it.
    pub fn zoom(&mut self, point: Vec3, notches: f32) {
        self.go(point + (self.eye() - point) * 0.85f32.powf(notches));
    }

    /// Goes right, ahead and up for so many `seconds`. A flyer is faster the higher it is.
    pub fn travel(&mut self, way: Vec3, seconds: f32) {
        let (eye, metre) = (self.eye(), self.survey.metre());
        let (ahead, speed) = match self.pose.eye {
            Some(_) => (self.survey.direction(self.pose.heading, 0.0), PACE * metre),
            None => (
                self.forward(),
                (eye.z - self.survey.ground(eye.truncate()).max(self.survey.level())).max(20.0 * metre),
            ),
        };
        self.go(eye + (self.right() * way.x + ahead * way.y + Vec3::Z * way.z) * (speed * seconds));
    }

    /// Lands on the ground at `spot`, or takes off.
    pub fn land_or_rise(&mut self, spot: Option<Vec3>) {
        if self.pose.eye.take().is_some() {
            return self.go(self.eye() + Vec3::Z * 30.0 * self.survey.metre());
        }
        let spots = spot.into_iter().chain([self.eye(), self.pivot(), Vec3::ZERO]);
        if let Some(spot) = spots.into_iter().find(|spot| !self.survey.ground(spot.truncate()).is_nan()) {
            (self.pose.eye, self.pose.pitch) = (Some(EYES), 0.0);
            self.go(spot);
        }
    }
}
