//! Whole skies. Each cloud is a few random points, Kriged on their own; clouds are added until the cover is met.

use super::blobs::{Blob, GAUSSIAN};
use super::settings::{CloudKind, SkySettings, krige};
use super::{Body, Layer, VOLUME, octaves};
use crate::hash;
use crate::render::frame::Frame;
use crate::{Error, Result};
use glam::{DMat3, Vec2, Vec3};
use rayon::prelude::*;

/// The sky's radius, in clouds' sizes.
const SKY_RADIUS: f32 = 60.0;
/// The threshold, for points whose values are about 1.
const THRESHOLD: f64 = 0.15;
/// The side of the map on which the cover is counted.
const MAP_SIDE: usize = 640;

/// Random numbers that are the same in every release, as stored scenes need.
struct Dice(u32);

impl Dice {
    fn between(&mut self, low: f32, high: f32) -> f32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9);
        low + (high - low) * (hash::mix(self.0) >> 8) as f32 / 16_777_216.0
    }

    fn in_disc(&mut self) -> Vec2 {
        loop {
            let point = Vec2::new(self.between(-1.0, 1.0), self.between(-1.0, 1.0));
            if point.length_squared() < 1.0 {
                return point;
            }
        }
    }
}

/// Points that share a covariance.
struct Group {
    /// The covariance's ranges along the wind, across it and upwards.
    ranges: Vec3,
    points: Vec<(Vec3, f64)>,
}

impl Group {
    /// Adds a point unless another is so near that their weights would cancel.
    fn add(&mut self, at: Vec3, value: f32) {
        if self.points.iter().all(|(other, _)| ((at - other) / self.ranges).length() > 1.05) {
            self.points.push((at, value.into()));
        }
    }
}

/// How far such clouds usually are over the peaks and the camera.
pub(in crate::render) fn usual_height(kind: CloudKind) -> f32 {
    match kind {
        CloudKind::Cumulus => 0.075,
        CloudKind::Stratus => 0.05,
        CloudKind::Cirrus => 0.3,
    }
}

/// The sky of `settings`. By default its clouds start a little above the height `above`.
pub(super) fn sky(
    settings: &SkySettings,
    kind: CloudKind,
    seed: u64,
    frame: &Frame,
    above: f32,
) -> Result<Body> {
    // Noise eats into the blobs, so they must be this many times as dense as the cover alone would have them.
    let (usual_size, surplus) = match kind {
        CloudKind::Cumulus => (0.042, 1.33),
        CloudKind::Stratus => (0.045, 1.4),
        CloudKind::Cirrus => (0.09, 1.9),
    };
    let base = settings.base.map_or(above + usual_height(kind), |base| frame.height(base));
    let size = settings.size.map_or(usual_size, |size| frame.length(size / 2.0));
    if !(1e-4..=10.0).contains(&size) || base.abs() > 100.0 {
        return Err(Error::new("the sky's base or size is out of all proportion to the scene")
            .help("give both in metres, or leave them out"));
    }
    let cover = 1.0 - libm::pow(1.0 - settings.cover.unwrap_or(0.4), surplus) as f32;
    let wind = frame.direction(15.0, 0.0).truncate();

    let mut dice = Dice(hash::seed_key(seed));
    let (mut groups, mut map) = (Vec::new(), Cover::new());
    while map.share() < cover.min(0.97) {
        // Of a few places, the first that is still clear: clouds then overlap only when they must.
        let places = [(); 6].map(|()| dice.in_disc() * SKY_RADIUS);
        let place = places.into_iter().find(|place| !map.is_covered(*place)).unwrap_or(places[0]);
        let cloud = match kind {
            CloudKind::Cumulus => heap(&mut dice, place, cover),
            CloudKind::Stratus => sheet(&mut dice, place, Vec3::new(4.2, 3.0, 0.2), 0.05),
            CloudKind::Cirrus => sheet(&mut dice, place, Vec3::new(2.6, 0.9, 0.1), 0.1),
        };
        map.add(&cloud[0]);
        groups.extend(cloud);
    }

    // The sky's rim comes down to the horizon, as on a round Earth.
    let fade = (SKY_RADIUS * size).recip();
    let sag = 0.9 * (base - above).max(0.0) * fade * fade;
    let lift = |at: Vec3| at + Vec3::Z * (base - sag * at.truncate().length_squared());
    let turn = |step: Vec3| wind.rotate(step.truncate()).extend(step.z) * size;
    let solved = groups.par_iter().map(|group| {
        let [x, y, z] = Vec3::AXES.map(|axis| turn(axis * group.ranges).as_dvec3());
        let points: Vec<_> = group.points.iter().map(|&(at, value)| (lift(turn(at)), value)).collect();
        krige(GAUSSIAN, DMat3::from_cols(x, y, z), &points, THRESHOLD)
    });
    let blobs: Vec<Blob> = solved.collect::<Result<Vec<_>>>()?.concat();
    let layer = Layer { turn: Vec2::new(wind.x, -wind.y), fade, sag, ..look(kind, base, size) };
    Ok(Body { layer, noise: settings.noise, blobs })
}

fn look(kind: CloudKind, base: f32, size: f32) -> Layer {
    let layer = |radius: f32, density: f32| Layer::new(VOLUME, GAUSSIAN, radius * size, density);
    match kind {
        CloudKind::Cumulus => Layer { base: base - 0.08 * size, top: base + 1.1 * size, ..layer(0.4, 1.0) },
        CloudKind::Stratus => Layer {
            base: base - 0.3 * size,
            top: base + 0.5 * size,
            frequency: Vec3::new(0.55, 1.1, 1.6) / size,
            amplitudes: octaves(0.095, 0.7, 5),
            billow: 0.15,
            alpha: 0.22,
            sharpness: 2.2,
            shadow_gain: 0.12,
            step: 0.04 * size,
            ..layer(0.3, 0.3)
        },
        CloudKind::Cirrus => Layer {
            base: base - 0.4 * size,
            top: base + 0.1 * size,
            frequency: Vec3::new(0.4, 3.0, 3.0) / size,
            amplitudes: octaves(0.135, 0.8, 6),
            billow: 0.0,
            wisps: 0.0,
            warp: 5.5,
            core: 0.12,
            alpha: 0.33,
            sharpness: 1.0,
            shadow_gain: 0.004,
            step: 0.02 * size,
            ..layer(0.15, 0.015)
        },
    }
}

/// A cumulus: a dome of large blobs on a flat base, with smaller turrets on it. Small clouds outnumber large ones.
fn heap(dice: &mut Dice, place: Vec2, cover: f32) -> Vec<Group> {
    let scale = (0.5 + 0.5 * cover) / dice.between(0.1, 1.0).sqrt();
    let range = 0.42 * scale.sqrt() * scale.sqrt().sqrt();
    let tall = dice.between(0.45, 1.05) * scale;
    let mut body = Group { ranges: Vec3::new(1.1, 1.1, 0.85) * range, points: Vec::new() };
    let radii = Vec2::new(dice.between(0.9, 1.4), dice.between(0.7, 1.1)) * scale;
    let peak = dice.in_disc() * 0.4;
    // The first tries lay the base. The rest climb towards the peak, and must touch what is there.
    for attempt in 0..26 {
        let (spot, level) = (dice.in_disc(), if attempt < 12 { 0.0 } else { dice.between(0.3, 1.0) });
        let spot = spot * (1.0 - 0.8 * level) + peak * level;
        let at = (place + spot * radii).extend(0.3 * range + level * tall);
        if level == 0.0 || body.points.iter().any(|(other, _)| at.distance(*other) < 1.6 * range) {
            body.add(at, dice.between(0.8, 1.25) * (1.0 - 0.3 * spot.length_squared()));
        }
    }
    let mut turrets = Group { ranges: Vec3::splat(0.45 * range), points: Vec::new() };
    for (at, _) in body.points.iter().filter(|(at, _)| at.z > 0.4 * range) {
        for _ in 0..2 {
            let out = dice.in_disc();
            turrets.add(
                at + out.extend((1.0 - out.length_squared()).sqrt()) * 0.85 * range,
                dice.between(0.5, 0.9),
            );
        }
    }
    vec![body, turrets]
}

/// A patch of flat blobs of these `ranges`, up to `rise` above the base.
fn sheet(dice: &mut Dice, place: Vec2, ranges: Vec3, rise: f32) -> Vec<Group> {
    let mut group = Group { ranges: ranges * dice.between(0.7, 1.3), points: Vec::new() };
    for _ in 0..14 {
        let at = place + dice.in_disc() * group.ranges.truncate() * 2.6;
        group.add(at.extend(dice.between(0.0, rise)), dice.between(0.6, 1.3));
    }
    vec![group]
}

/// Which parts of the sky's disc are under cloud.
struct Cover {
    covered: Vec<bool>,
    count: usize,
}

impl Cover {
    const SCALE: f32 = MAP_SIDE as f32 / (2.0 * SKY_RADIUS);

    fn new() -> Self {
        Self { covered: vec![false; MAP_SIDE * MAP_SIDE], count: 0 }
    }

    fn cell(place: Vec2) -> [usize; 2] {
        ((place + SKY_RADIUS) * Self::SCALE).to_array().map(|at| (at as usize).min(MAP_SIDE - 1))
    }

    fn is_covered(&self, place: Vec2) -> bool {
        let [i, j] = Self::cell(place);
        self.covered[j * MAP_SIDE + i]
    }

    fn add(&mut self, group: &Group) {
        let reach = group.ranges.truncate();
        for centre in group.points.iter().map(|(at, _)| at.truncate()) {
            let ([west, south], [east, north]) = (Self::cell(centre - reach), Self::cell(centre + reach));
            for (i, j) in (south..=north).flat_map(|j| (west..=east).map(move |i| (i, j))) {
                let place = (Vec2::new(i as f32, j as f32) + 0.5) / Self::SCALE - SKY_RADIUS;
                if ((place - centre) / reach).length_squared() < 1.0 && place.length() < SKY_RADIUS {
                    self.count += usize::from(!std::mem::replace(&mut self.covered[j * MAP_SIDE + i], true));
                }
            }
        }
    }

    fn share(&self) -> f32 {
        self.count as f32 / (self.covered.len() as f32 * std::f32::consts::FRAC_PI_4)
    }
}
