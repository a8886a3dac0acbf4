//! The shadows that mountains cast on clouds, and that clouds cast in the haze. Twin: `shaders/shadows.wgsl`.
//!
//! Both are broad, so one small table holds them: first the height under which the terrain hides the sun, and then the
//! share of the sun that gets through the sky's clouds.

use super::clouds::Clouds;
use super::frame::Terrain;
use super::ground::locate;
use super::maths::{decay, greater, lesser, smoothstep};
use super::view::{Chart, Path, SHADE_START, View};
use crate::simd::*;
use fearless_simd::{f32x8, i32x8};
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
    let texel = |(place, depth): (&Vec2, f32)| {
        let behind = |n: u32| sun * (lesser(view.top / sun.z, 1.0) * n as f32 / 32.0);
        let hidden = |n: u32| {
            terrain.map_or(f32::NAN, |terrain| terrain.under(*place / 2.0 + behind(n).truncate()))
                - behind(n).z
        };
        Vec4::new((1..=32).map(hidden).fold(-1.0, f32::max), decay(depth), 0.0, 0.0)
    };
    let row = |j: usize| {
        let places = Vec::from_iter((0..SIDE).map(|i| corner + Vec2::new(i as f32, -(j as f32)) * step));
        let under = |place: &Vec2| place.extend(view.ceiling) - sun * (0.5 * view.ceiling / sun.z);
        let depths = match view.ceiling > 0.0 {
            true => clouds.sun_depths(view, &Vec::from_iter(places.iter().map(under))),
            false => vec![0.0; SIDE],
        };
        Vec::from_iter(places.iter().zip(depths).map(texel))
    };
    (
        Chart::new(corner, Vec2::splat(step), [SIDE; 2], SHADE_START),
        (0..SIDE).into_par_iter().flat_map_iter(row).collect(),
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
pub(super) fn shafts<S: Simd>(simd: S, view: &View, tables: &[Vec4], path: &Path, t: f32) -> Vec3 {
    if view.ceiling <= path.origin.z || view.ceiling == 0.0 {
        return Vec3::ZERO;
    }
    let end =
        lesser(lesser(t, SHAFT_REACH), (view.ceiling - path.origin.z) / greater(path.direction.z, 1e-6));
    // The places on the clouds that shade the ray lie on a line of the table.
    let (chart, slant) = (&view.shade, view.sun.truncate() / greater(view.sun.z, 0.02));
    let above = (path.origin - view.drift).truncate() + slant * (view.ceiling - path.origin.z);
    let step =
        (path.direction.truncate() - slant * path.direction.z) * chart.scale * (end / SHAFT_STEPS as f32);
    let first = (above - chart.corner) * chart.scale + step * path.jitter;
    let ((column, s), (row, t)) = (along(simd, first.x, step.x), along(simd, first.y, step.y));
    let (table, mut corners) = (&tables[SHADE_START..][..SIDE * SIDE], [[0.0; SHAFT_STEPS as usize]; 4]);
    for (k, index) in (row * SIDE as f32 + column).to_int::<i32x8<S>>().to_array().into_iter().enumerate() {
        let near = &table[index as usize..][..SIDE + 2];
        (corners[0][k], corners[1][k], corners[2][k], corners[3][k]) =
            (near[0].y, near[1].y, near[SIDE].y, near[SIDE + 1].y);
    }
    let [a, b] = [f32x8::load_array(simd, corners[0]), f32x8::load_array(simd, corners[1])];
    let [c, d] = [f32x8::load_array(simd, corners[2]), f32x8::load_array(simd, corners[3])];
    let (north, south) = (a + (b - a) * s, c + (d - c) * s);
    let dark = (1.0 - (north + (south - north) * t)).reduce_sum();
    // Towards the sun, most of the haze's light comes straight from it.
    (1.0 - view.transmittance(path, end))
        * (dark / SHAFT_STEPS as f32 * (0.55 + 0.4 * path.direction.dot(view.sun)))
}

/// The texel before each place from `first` on, along one axis, and its share of the way to the next.
#[inline(always)]
fn along<S: Simd>(simd: S, first: f32, step: f32) -> (f32x8<S>, f32x8<S>) {
    let at = (f32x8::from_fn(simd, |k| k as f32) * step + first).max(0.0).min((SIDE - 1) as f32);
    let low = at.floor().min((SIDE - 2) as f32);
    (low, at - low)
}
