//! A ray's way through one layer of cloud, a step at a time (section 7.1). Twin: `shaders/walk.wgsl`.

use super::blobs::sample;
use super::gardner::{
    Spot, WISP, density, excess, sun_depth, surface_light, texture, threshold, unit, volume_light,
};
use super::roots::{Look, Search};
use super::{Clouds, Layer, SOLID, VOLUME};
use crate::gpu::wgsl_struct;
use crate::render::maths::{decay, greater, lesser, saturate, smoothstep};
use crate::render::shadows::in_shadow;
use crate::render::view::{FAR, Path, SPENT, View};
use crate::simd::Simd;
use glam::{Vec3, Vec4};

/// A ray that lets less than this through is opaque.
pub(crate) const OPAQUE: f32 = 0.015;

/// The light changes slowly along a ray, and costs more than a step. So it is found again only when the cloud has
/// hidden this much more of what lies behind, or the ray has gone some way.
pub(crate) const RELIGHT: f32 = 0.3;

/// So does the field. For this share of a blob's radius, it follows from its last value and gradient.
pub(crate) const RESAMPLE: f32 = 0.16;

wgsl_struct! {
    /// A ray's way through one layer.
    pub(crate) struct Walk {
        search: Search,
        /// The light gathered so far.
        light: Vec3,
        clear: f32,
        /// The light that reaches the camera from the cloud here, as last found.
        tint: Vec3,
        /// The clearness, and the distance, at which that is next found.
        relight: f32,
        refresh: f32,
        /// Where the ray went in.
        entry: f32,
        /// The sum of each distance times the share of the light from there.
        distance: f32,
        /// Where the field was last found, and its gradient and value there.
        sampled: f32,
        field: Vec4,
    }
}

/// Takes each of `paths` through `layer`.
///
/// Each part of a step waits on the one before it. So all rays take one part in turn, and the CPU can overlap them.
#[inline(always)]
pub(super) fn cross(
    simd: impl Simd,
    clouds: &Clouds,
    view: &View,
    tables: &[Vec4],
    layer: &Layer,
    paths: &mut [Path],
) {
    let mut walks = Vec::with_capacity(paths.len());
    for path in paths.iter_mut().filter(|path| path.kind != SPENT) {
        let walk = Walk::new(view, layer, path);
        if !walk.is_over(layer) {
            walks.push((walk, Look::default(), None, path));
        }
    }
    while !walks.is_empty() {
        for (walk, look, _, path) in walks.iter_mut().filter(|(walk, ..)| !walk.is_marching(layer)) {
            *look = walk.search.look(
                simd,
                clouds,
                layer,
                path.origin - view.drift * layer.drifts,
                path.direction,
            );
        }
        for (walk, look, _, path) in walks.iter_mut().filter(|(walk, ..)| !walk.is_marching(layer)) {
            walk.search.read(simd, layer, path.direction, look);
        }
        for turn in (0..walks.len()).rev() {
            let (walk, look, sky, path) = &mut walks[turn];
            if walk.is_marching(layer) || walk.seek(view, layer, path, look) {
                let sky = *sky.get_or_insert_with(|| view.sky(tables, path.direction));
                walk.gather(simd, clouds, (view, tables), layer, path, sky);
            }
            if walk.is_over(layer) {
                walk.finish(path);
                walks.swap_remove(turn);
            }
        }
    }
}

impl Walk {
    #[inline(always)]
    fn new(view: &View, layer: &Layer, path: &Path) -> Self {
        let search =
            Search::new(layer, path.origin - view.drift * layer.drifts, path.direction, view.reach(path));
        Self {
            search,
            light: Vec3::ZERO,
            clear: 1.0,
            tint: Vec3::ZERO,
            relight: 0.0,
            refresh: -1.0,
            entry: 0.0,
            distance: 0.0,
            sampled: -FAR,
            field: Vec4::ZERO,
        }
    }

    #[inline(always)]
    fn is_over(&self, layer: &Layer) -> bool {
        let open = self.search.inside == 1 && layer.shading != VOLUME;
        self.clear < OPAQUE || (self.search.t >= self.search.end && !open)
    }

    #[inline(always)]
    fn is_marching(&self, layer: &Layer) -> bool {
        layer.shading == VOLUME && self.search.inside == 1
    }

    /// Gathers the light at the next point of a volume, or else of the surface at `entry`. `sky` is the haze's colour.
    #[inline(always)]
    fn gather(
        &mut self,
        simd: impl Simd,
        clouds: &Clouds,
        (view, tables): (&View, &[Vec4]),
        layer: &Layer,
        path: &Path,
        sky: Vec3,
    ) {
        let (origin, marching) = (path.origin - view.drift * layer.drifts, self.is_marching(layer));
        let t = if marching { self.search.t } else { self.entry };
        let point = origin + path.direction * t;
        if !marching || t > self.sampled + RESAMPLE * layer.radius {
            let blocks = clouds.blocks(layer.space.number(layer.space.locate(point)));
            let (field, gradient) = sample(simd, layer.profile, blocks, point);
            (self.sampled, self.field) = (t, gradient.extend(field));
        }
        let gradient = self.field.truncate();
        let field = self.field.w + gradient.dot(path.direction) * (t - self.sampled);
        let spot = Spot { point, field, gradient, footprint: view.footprint(path.at(t)) };
        let (opacity, tone) = if marching {
            (self.march(clouds, layer, &spot, stride(view, layer, path.at(t))), 1.0)
        } else {
            self.cover(clouds, layer, &spot, path.direction)
        };
        if opacity <= 0.0 {
            return;
        }

        if t >= self.refresh || self.clear <= self.relight {
            let lift = if marching { 0.3 * layer.radius } else { 0.0 };
            let shadow = sun_depth(simd, clouds, view, path.at(t) + view.sun * lift, 0.0)
                + 25.0 * in_shadow(view, tables, path.at(t));
            let light = if marching {
                volume_light(clouds, view, layer, &spot, shadow, path.direction.dot(view.sun))
            } else {
                surface_light(view, layer, &spot, shadow)
            };
            let air = view.transmittance(path, t)
                * (1.0 - smoothstep(0.1, 1.1, point.truncate().length() * layer.fade));
            self.tint = sky + (light * tone * layer.colour - sky) * air;
            self.relight = self.clear - RELIGHT * if self.refresh < 0.0 { path.jitter } else { 1.0 };
            self.refresh = t + 2.0 * lift;
        }
        let share = self.clear * opacity;
        self.light += self.tint * share;
        (self.distance, self.clear) = (self.distance + t * share, self.clear - share);
    }

    /// Takes a step of the search. True if the surface at `entry` can now be shaded.
    #[inline(always)]
    fn seek(&mut self, view: &View, layer: &Layer, path: &Path, look: &Look) -> bool {
        let search = &mut self.search;
        if search.t >= search.end {
            // The ground has cut the span short.
            (search.root, search.inside) = (search.end, 0);
        } else if !search.advance(layer, look) {
            return false;
        }
        if search.inside == 0 {
            return true;
        }
        if search.root > search.end {
            search.inside = 0;
            return false;
        }
        (self.entry, self.sampled) = (search.root, -FAR);
        if layer.shading == VOLUME {
            search.t += stride(view, layer, path.at(search.t)) * (0.02 + 3.0 * path.jitter);
        }
        layer.shading == SOLID && layer.extinction >= 1.0
    }

    /// Steps on from `spot` through a volume, and returns the step's opacity.
    #[inline(always)]
    fn march(&mut self, clouds: &Clouds, layer: &Layer, spot: &Spot, step: f32) -> f32 {
        let search = &mut self.search;
        if spot.field < 1.0 {
            (search.inside, search.width, search.t) = (0, 0.5 * layer.radius, search.t + step);
            return 0.0;
        }
        let over = excess(clouds, layer, spot.point, spot.field, spot.footprint);
        // Long steps while the threshold is far off, and once little of the light behind matters.
        let length = step
            * (1.0
                + lesser(greater((0.5 * WISP * layer.wisps - over.x) * 12.0, 0.0), 4.0)
                + 2.0 * (1.0 - self.clear));
        let depth = density(layer, spot.point, over) * lesser(length, search.end - search.t);
        search.t += length;
        if over.x > 0.0 { 1.0 - decay(depth) } else { 0.0 }
    }

    /// The opacity and brightness of the span that starts at `spot`: equations 38 to 40.
    #[inline(always)]
    fn cover(&self, clouds: &Clouds, layer: &Layer, spot: &Spot, direction: Vec3) -> (f32, f32) {
        if layer.shading == SOLID {
            return (layer.extinction, 1.0);
        }
        let facing = if self.entry > 0.0 { unit(spot.gradient).dot(direction) } else { 1.0 };
        let depth = (lesser(self.search.root, self.search.end) - self.entry) / layer.radius * facing * facing;
        let limit = threshold(layer, depth);
        let shown =
            saturate((texture(clouds, layer, spot.point, spot.footprint) - limit) / (1.0 - limit + 1e-6));
        let solid =
            smoothstep(0.0, 1.0, shown * layer.sharpness) * smoothstep(0.0, 0.25, layer.alpha * depth);
        (lesser(solid * layer.extinction, 1.0), 0.6 + 0.55 * shown)
    }

    /// Puts what was gathered in front of the other layers' light on `path`, or behind it.
    #[inline(always)]
    fn finish(&self, path: &mut Path) {
        let covered = 1.0 - self.clear;
        if covered < 1e-5 {
            return;
        }
        let (light, clear) =
            if self.clear < OPAQUE { (self.light / covered, 0.0) } else { (self.light, self.clear) };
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

/// The length of a step through the volume at `point`.
#[inline(always)]
fn stride(view: &View, layer: &Layer, point: Vec3) -> f32 {
    greater(layer.step, lesser(1.5 * view.footprint(point), 6.0 * layer.step))
        + 1e-6 * point.distance(view.eye)
}
