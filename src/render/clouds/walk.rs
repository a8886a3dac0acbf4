//! A ray's way through one layer of cloud, a step at a time (section 7.1). Twin: `shaders/walk.wgsl`.

use super::gardner::{Spot, WISP, density, excess, footprint, texture, threshold};
use super::near::Near;
use super::packet::{Rays, Vectors, each, lanes, put, saturate, smoothstep, those};
use super::roots::Search;
use super::sums::sample;
use super::veil::{Glow, Veils};
use super::{Clouds, Layer, SOLID, VOLUME};
use crate::render::maths::decay_each;
use crate::render::view::{FAR, Path, SPENT, View};
use crate::simd::*;
use glam::Vec3;

/// A ray that lets less than this through is opaque.
pub(crate) const OPAQUE: f32 = 0.015;

/// The light changes slowly along a ray, and costs more than a step. So it is found again only when the cloud has
/// hidden this much more of what lies behind, or the ray has gone some way.
pub(crate) const RELIGHT: f32 = 0.3;

/// So does the field. For this share of a blob's radius, it follows from its last value and gradient.
pub(crate) const RESAMPLE: f32 = 0.16;

/// A packet's way through one layer.
struct Walk<'a, S: Simd> {
    clouds: &'a Clouds,
    view: &'a View,
    layer: &'a Layer,
    /// Where they were before the wind moved the layer.
    rays: Rays<S>,
    jitter: Floats<S>,
    search: Search<S>,
    clear: Floats<S>,
    /// The clearness, and the distance, at which the light is next found.
    relight: Floats<S>,
    refresh: Floats<S>,
    /// Where the ray went in.
    entry: Floats<S>,
    /// The sum of each distance times the share of the light from there.
    distance: Floats<S>,
    /// Where the field was last found, and its value and gradient there.
    sampled: Floats<S>,
    field: Floats<S>,
    gradient: Vectors<S>,
    /// The number of the packet's first path.
    first: usize,
    /// Each ray's last glow, and the share of the light that has come from it so far.
    glows: [usize; LANES],
    share: Floats<S>,
}

/// Takes `paths` through `layer`. It is quickest if each run of [`LANES`] of them lies close together.
#[inline(always)]
pub(super) fn cross<S: Simd>(simd: S, clouds: &Clouds, view: &View, layer: &Layer, paths: &[Path]) -> Veils {
    let mut veils = Veils::default();
    for (packet, paths) in paths.chunks(LANES).enumerate() {
        let traced = those(simd, paths, |path| path.kind != SPENT);
        if !traced.any_true() {
            continue;
        }
        let mut walk = Walk::new(simd, (clouds, view, layer), packet * LANES, paths);
        // The rays that have a surface to shade.
        let mut met = Mask::splat(simd, false);
        loop {
            let live = traced & !met & !walk.is_over();
            let ready = if layer.shading == VOLUME { live & walk.search.inside } else { met };
            let seeking = live & !ready;
            if seeking.any_true() && (layer.shading != VOLUME || walk.lags(seeking, ready)) {
                met |= walk.seek(seeking);
            } else if ready.any_true() {
                walk.gather(ready, &mut veils);
                met = Mask::splat(simd, false);
            } else {
                break;
            }
        }
        for lane in lanes(walk.refresh.simd_ge(0.0)) {
            veils.glows[walk.glows[lane]].share = walk.share[lane];
            veils.add(walk.first + lane, walk.clear[lane], walk.distance[lane]);
        }
    }
    veils
}

impl<'a, S: Simd> Walk<'a, S> {
    #[inline(always)]
    fn new(
        simd: S,
        (clouds, view, layer): (&'a Clouds, &'a View, &'a Layer),
        first: usize,
        paths: &[Path],
    ) -> Self {
        let origin = Vectors::each(simd, paths, |path| path.origin) - view.drift * layer.drifts;
        let (rays, zero) = (
            Rays { origin, direction: Vectors::each(simd, paths, |path| path.direction) },
            Floats::splat(simd, 0.0),
        );
        Self {
            clouds,
            view,
            layer,
            rays,
            jitter: each(simd, paths, |path| path.jitter),
            search: Search::new(layer, &rays, each(simd, paths, |path| view.reach(path))),
            clear: zero + 1.0,
            relight: zero,
            refresh: zero - 1.0,
            entry: zero,
            distance: zero,
            sampled: zero - FAR,
            field: zero,
            gradient: Vectors::splat(simd, Vec3::ZERO),
            first,
            glows: [0; LANES],
            share: zero,
        }
    }

    #[inline(always)]
    fn is_over(&self) -> Mask<S> {
        let Search { t, end, inside, .. } = self.search;
        let open = inside & Mask::splat(t.simd, self.layer.shading != VOLUME);
        self.clear.simd_lt(OPAQUE) | (t.simd_ge(end) & !open)
    }

    /// Whether the `seeking` lanes should go on before those that are `marching`. Rays that keep abreast share cells.
    #[inline(always)]
    fn lags(&self, seeking: Mask<S>, marching: Mask<S>) -> bool {
        let (t, far) = (self.search.t, Floats::splat(self.clear.simd, f32::MAX));
        seeking.select(t, far).reduce_min() <= marching.select(t, far).reduce_min() + 0.3 * self.layer.radius
    }

    /// Where the rays are at `t`, once the wind has moved the layer.
    #[inline(always)]
    fn in_scene(&self, t: Floats<S>) -> Vectors<S> {
        self.rays.at(t) + self.view.drift * self.layer.drifts
    }

    /// The length of a step through the volume at `t`.
    #[inline(always)]
    fn stride(&self, t: Floats<S>) -> Floats<S> {
        let (point, step) = (self.in_scene(t), self.layer.step);
        (footprint(self.view, point) * 1.5).min(6.0 * step).max(step)
            + (point - self.view.eye).length() * 1e-6
    }

    /// Takes a step of the search in the `active` lanes. Returns those whose surface at `entry` can now be shaded.
    #[inline(always)]
    fn seek(&mut self, active: Mask<S>) -> Mask<S> {
        let Self { clouds, layer, rays, search, .. } = self;
        // The ground has cut these spans short.
        let cut = active & search.t.simd_ge(search.end);
        put(&mut search.root, cut, search.end);
        search.inside &= !cut;
        let found = cut | search.advance(clouds, layer, rays, active & !cut);
        if !found.any_true() {
            return found;
        }
        let (left, beyond) = (found & !search.inside, found & search.root.simd_gt(search.end));
        search.inside &= !beyond;
        let (entered, t) = (found & search.inside, search.t);
        put(&mut self.entry, entered, search.root);
        put(&mut self.sampled, entered, -FAR);
        if layer.shading == VOLUME {
            let start = t + self.stride(t) * (self.jitter * 3.0 + 0.02);
            put(&mut self.search.t, entered, start);
        }
        if self.layer.shading == SOLID && self.layer.extinction >= 1.0 { left | entered } else { left }
    }

    /// Gathers the light of the `active` lanes at the next point of a volume, or else of the surface at `entry`.
    #[inline(always)]
    fn gather(&mut self, active: Mask<S>, veils: &mut Veils) {
        let (layer, marching) = (self.layer, self.layer.shading == VOLUME);
        let t = if marching { self.search.t } else { self.entry };
        let point = self.rays.at(t);
        let stale =
            if marching { active & t.simd_gt(self.sampled + RESAMPLE * layer.radius) } else { active };
        if stale.any_true() {
            let (field, gradient) =
                sample(layer.profile, &Near::new(self.clouds, &layer.space, point, stale), point);
            put(&mut self.sampled, stale, t);
            put(&mut self.field, stale, field);
            self.gradient.put(stale, gradient);
        }
        let field = self.field + self.gradient.dot(self.rays.direction) * (t - self.sampled);
        let spot =
            Spot { point, field, gradient: self.gradient, footprint: footprint(self.view, self.in_scene(t)) };
        let [opacity, tone] = if marching { self.march(active, &spot) } else { self.cover(&spot) };
        let seen = active & opacity.simd_gt(0.0);
        if !seen.any_true() {
            return;
        }

        let (relit, unlit) =
            (seen & (t.simd_ge(self.refresh) | self.clear.simd_le(self.relight)), self.refresh.simd_lt(0.0));
        lanes(relit & !unlit).for_each(|lane| veils.glows[self.glows[lane]].share = self.share[lane]);
        for lane in lanes(relit) {
            self.glows[lane] = veils.glows.len();
            let (path, gradient) = (self.first + lane, spot.gradient.lane(lane));
            veils.glows.push(Glow {
                path,
                t: t[lane],
                field: field[lane],
                gradient,
                tone: tone[lane],
                share: 0.0,
            });
        }
        put(
            &mut self.relight,
            relit,
            self.clear - unlit.select(self.jitter, Floats::splat(t.simd, 1.0)) * RELIGHT,
        );
        put(&mut self.refresh, relit, t + 2.0 * layer.lift());
        let share = only(seen, self.clear * opacity);
        self.share = only(!relit, self.share) + share;
        (self.distance, self.clear) = (self.distance + only(seen, t * share), self.clear - share);
    }

    /// Steps the `active` lanes on from `spot` through a volume. Returns the step's opacity and brightness.
    #[inline(always)]
    fn march(&mut self, active: Mask<S>, spot: &Spot<S>) -> [Floats<S>; 2] {
        let (layer, t, step) = (self.layer, self.search.t, self.stride(self.search.t));
        let (search, out, one) =
            (&mut self.search, active & spot.field.simd_lt(1.0), Floats::splat(t.simd, 1.0));
        search.inside &= !out;
        put(&mut search.width, out, 0.5 * layer.radius);
        put(&mut search.t, out, t + step);
        let within = active & !out;
        if !within.any_true() {
            return [Floats::splat(t.simd, 0.0), one];
        }
        let excess @ [over, _] = excess(self.clouds, layer, spot);
        // Long steps while the threshold is far off, and once little of the light behind matters.
        let length = step
            * (((0.5 * WISP * layer.wisps - over) * 12.0).max(0.0).min(4.0) + 1.0 + (1.0 - self.clear) * 2.0);
        let depth = density(layer, spot.point, excess) * length.min(search.end - t);
        put(&mut search.t, within, t + length);
        [only(within & over.simd_gt(0.0), 1.0 - decay_each(depth)), one]
    }

    /// The opacity and brightness of the span that starts at `spot`: equations 38 to 40.
    #[inline(always)]
    fn cover(&self, spot: &Spot<S>) -> [Floats<S>; 2] {
        let (layer, one) = (self.layer, Floats::splat(self.entry.simd, 1.0));
        if layer.shading == SOLID {
            return [one * layer.extinction, one];
        }
        let facing = self.entry.simd_gt(0.0).select(spot.gradient.unit().dot(self.rays.direction), one);
        let depth = (self.search.root.min(self.search.end) - self.entry) / layer.radius * facing * facing;
        let limit = threshold(layer, depth);
        let shown = saturate(
            (texture(self.clouds, layer, spot.point, spot.footprint) - limit) / (1.0 - limit + 1e-6),
        );
        let solid =
            smoothstep(0.0, 1.0, shown * layer.sharpness) * smoothstep(0.0, 0.25, depth * layer.alpha);
        [(solid * layer.extinction).min(1.0), shown * 0.55 + 0.6]
    }
}
