//! The shadows that mountains cast on clouds, and that clouds cast in the haze. Twin: `shaders/shadows.wgsl`.
//!
//! Both are broad, so one small table holds them: first the height under which the terrain hides the sun, and then the
//! share of the sun that gets through the sky's clouds.

use super::clouds::Clouds;
use super::frame::Terrain;
use super::ground::locate;
use super::maths::{decay, greater, lesser, smoothstep};
use super::view::{Chart, Path, SHADE_START, View};
use glam::{Vec2, Vec3, Vec4};
use rayon::prelude::*;

const SIDE: usize = 192;
/// How far from the middle the clouds' shadows are known. The terrain's are known half as far.
pub(super) const SHAFT_REACH: f32 = 1.5;
/// The places along a ray at which its haze is tried for shadow.
pub(super) const SHAFT_STEPS: u32 = 8;

pub(super) fn table(view: &View, terrain: Option<&Terrain>, clouds: &Clouds) -> (Chart, Vec<Vec4>) {
    let (corner, step) = (Vec2::new(-SHAFT_REACH, SHAFT_REACH), 2.0 * SHAFT_REACH / (SIDE - 1) as f32);
    let sun = view.sun.with_z(greater(view.sun.z, 0.02));
    let texel = |k: usize| {
        let place = corner + Vec2::new((k % SIDE) as f32, -((k / SIDE) as f32)) * step;
        let behind = |n: u32| sun * (lesser(view.top / sun.z, 1.0) * n as f32 / 32.0);
        let hidden = |n: u32| {
            terrain.map_or(f32::NAN, |terrain| terrain.under(place / 2.0 + behind(n).truncate()))
                - behind(n).z
        };
        let under = place.extend(view.ceiling) - sun * (0.5 * view.ceiling / sun.z);
        let depth = if view.ceiling > 0.0 { clouds.sun_depth(view, under) } else { 0.0 };
        Vec4::new((1..=32).map(hidden).fold(-1.0, f32::max), decay(depth), 0.0, 0.0)
    };
    (
        Chart::new(corner, Vec2::splat(step), [SIDE; 2], SHADE_START),
        (0..SIDE * SIDE).into_par_iter().map(texel).collect(),
    )
}

#[inline(always)]
fn look_up(view: &View, tables: &[Vec4], place: Vec2) -> Vec4 {
    let ([a, b, c, d], share) = locate(&view.shade, place);
    tables[a].lerp(tables[b], share.x).lerp(tables[c].lerp(tables[d], share.x), share.y)
}

/// How deep `point` is in the terrain's shadow, from 0 to 1.
#[inline(always)]
pub(super) fn in_shadow(view: &View, tables: &[Vec4], point: Vec3) -> f32 {
    smoothstep(
        -0.04,
        0.04,
        (look_up(view, tables, 2.0 * point.truncate()).x - point.z) / greater(view.top, 1e-6),
    )
}

/// The share of the sky's colour that the haze on the first `t` of `path` does not send, for lying in shadow.
#[inline(always)]
pub(super) fn shafts(view: &View, tables: &[Vec4], path: &Path, t: f32) -> Vec3 {
    if view.ceiling <= path.origin.z || view.ceiling == 0.0 {
        return Vec3::ZERO;
    }
    let (end, mut dark) = (
        lesser(lesser(t, SHAFT_REACH), (view.ceiling - path.origin.z) / greater(path.direction.z, 1e-6)),
        0.0,
    );
    for step in 0..SHAFT_STEPS {
        let point = path.at(end * (step as f32 + path.jitter) / SHAFT_STEPS as f32);
        let above = point - view.drift + view.sun * ((view.ceiling - point.z) / greater(view.sun.z, 0.02));
        dark += 1.0 - look_up(view, tables, above.truncate()).y;
    }
    // Towards the sun, most of the haze's light comes straight from it.
    (1.0 - view.transmittance(path, end))
        * (dark / SHAFT_STEPS as f32 * (0.55 + 0.4 * path.direction.dot(view.sun)))
}
