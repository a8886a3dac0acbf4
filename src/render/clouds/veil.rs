//! The light that one layer of cloud puts on some paths. Twin: `shaders/walk.wgsl`.
//!
//! The rays of a packet want light at different steps, and it never changes their way. So a walk only notes where, and
//! the light is found afterwards, with every lane in use.

use super::gardner::{Spot, footprint, sun_depth, surface_light, volume_light};
use super::packet::{Rays, Vectors, each, smoothstep, those};
use super::walk::OPAQUE;
use super::{Clouds, Layer, VOLUME};
use crate::render::maths::decay_each;
use crate::render::shadows::in_shadow;
use crate::render::view::{HAZE, Path, View};
use crate::simd::*;
use glam::{Vec3, Vec4};

/// A place on a path whose light stands for a `share` of all that the path gets.
pub(super) struct Glow {
    pub path: usize,
    pub t: f32,
    pub field: f32,
    pub gradient: Vec3,
    pub tone: f32,
    pub share: f32,
}

struct Veil {
    path: usize,
    clear: f32,
    /// The sum of each distance times the share of the light from there.
    distance: f32,
}

#[derive(Default)]
pub(super) struct Veils {
    pub glows: Vec<Glow>,
    veils: Vec<Veil>,
}

impl Veils {
    #[inline(always)]
    pub fn add(&mut self, path: usize, clear: f32, distance: f32) {
        self.veils.push(Veil { path, clear, distance });
    }

    /// Lights the glows, and gives `paths` their veils.
    #[inline(always)]
    pub fn lay<S: Simd>(
        self,
        simd: S,
        clouds: &Clouds,
        (view, tables): (&View, &[Vec4]),
        layer: &Layer,
        paths: &mut [Path],
    ) {
        if self.veils.is_empty() {
            return;
        }
        // For each path, the cloud's own light, and the share that is the haze's in front of it.
        let mut sums = vec![[Vec3::ZERO; 2]; paths.len()];
        for glows in self.glows.chunks(LANES) {
            let (origin, t) = (
                Vectors::each(simd, glows, |glow| paths[glow.path].origin),
                each(simd, glows, |glow| glow.t),
            );
            let rays =
                Rays { origin, direction: Vectors::each(simd, glows, |glow| paths[glow.path].direction) };
            let spot = Spot {
                point: rays.at(t) - view.drift * layer.drifts,
                field: each(simd, glows, |glow| glow.field),
                gradient: Vectors::each(simd, glows, |glow| glow.gradient),
                footprint: footprint(view, rays.at(t)),
            };
            let lifted = (rays.at(t) + view.sun * layer.lift(), those(simd, glows, |_| true));
            let shadow = sun_depth(clouds, view, lifted, None)
                + each(
                    simd,
                    glows,
                    #[inline(always)]
                    |glow| in_shadow(view, tables, paths[glow.path].at(glow.t)),
                ) * 25.0;
            let light = if layer.shading == VOLUME {
                volume_light(clouds, view, layer, &spot, shadow, rays.direction.along(view.sun))
            } else {
                surface_light(view, layer, &spot, shadow)
            };
            let Vectors { x, y, .. } = spot.point;
            let air = transmittance(view, &rays, t)
                * (1.0 - smoothstep(0.1, 1.1, (x * x + y * y).sqrt() * layer.fade));
            let share = each(simd, glows, |glow| glow.share);
            let own = light * layer.colour * air * (each(simd, glows, |glow| glow.tone) * share);
            let haze = (Vectors::splat(simd, Vec3::ONE) - air) * share;
            for (lane, glow) in glows.iter().enumerate() {
                let sums = &mut sums[glow.path];
                *sums = [sums[0] + own.lane(lane), sums[1] + haze.lane(lane)];
            }
        }
        for veil in self.veils {
            let (path, [own, haze]) = (&mut paths[veil.path], sums[veil.path]);
            veil.lay(own + haze * view.sky(tables, path.direction), path);
        }
    }
}

/// As [`View::transmittance`].
#[inline(always)]
fn transmittance<S: Simd>(view: &View, rays: &Rays<S>, t: Floats<S>) -> Vectors<S> {
    let (from, to) = (rays.origin.z.max(0.0) / view.haze_height, rays.at(t).z.max(0.0) / view.haze_height);
    let level = (to - from).abs().simd_lt(0.01);
    let density =
        level.select(decay_each((from + to) * 0.5), (decay_each(from) - decay_each(to)) / (to - from));
    let Vectors { x, y, z } = Vectors::splat(t.simd, HAZE) * (t * view.haze * density);
    Vectors { x: decay_each(x), y: decay_each(y), z: decay_each(z) }
}

impl Veil {
    /// Puts its `light` in front of the other layers' on `path`, or behind it.
    #[inline(always)]
    fn lay(&self, light: Vec3, path: &mut Path) {
        let covered = 1.0 - self.clear;
        if covered < 1e-5 {
            return;
        }
        let (light, clear) = if self.clear < OPAQUE { (light / covered, 0.0) } else { (light, self.clear) };
        let distance = self.distance / covered;
        path.veil = if distance < path.veil_distance {
            light + path.veil * clear
        } else {
            path.veil + light * path.clear
        };
        // The veil is as far away as the layer that hides most.
        if covered > 1.0 - path.clear || (distance < path.veil_distance && covered > 0.5) {
            path.veil_distance = distance;
        }
        path.clear *= clear;
    }
}
