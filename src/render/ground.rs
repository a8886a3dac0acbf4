//! The maps and the noise that the ground is shaded with, and the light on it. Twin: `shaders/ground.wgsl`.

use super::light;
use super::maths::{greater, saturate, smoothstep};
use super::view::{Chart, GRAIN_SIDE, GRAIN_START, Path, View};
use glam::{Vec2, Vec3, Vec4};

/// Texels of the noise tables in one wavelength.
pub(super) const TEXELS_A_WAVE: f32 = 4.0;

/// The size of a clump of trees or a crag, as a share of the terrain's.
pub(super) const COPSE: f32 = 1.0 / 600.0;

/// The tables and maps that shading reads.
pub(super) struct Maps<'a> {
    pub tables: &'a [Vec4],
    pub light: &'a [u32],
    /// RGB bytes that hold the roots of linear values, or else the masks.
    pub drape: &'a [u32],
}

/// The indices of the four texels of `chart` round `point`, and the shares of the later ones.
#[inline(always)]
pub(super) fn locate(chart: &Chart, point: Vec2) -> ([usize; 4], Vec2) {
    let last = Vec2::new(chart.size[0] as f32, chart.size[1] as f32) - 1.0;
    let at = ((point - chart.corner) * chart.scale).max(Vec2::ZERO).min(last);
    let low = at.floor().min(last - 1.0);
    let width = chart.size[0] as usize;
    let index = chart.start as usize + low.y as usize * width + low.x as usize;
    ([index, index + 1, index + width, index + width + 1], at - low)
}

/// The horizon towards the sun, the open share of the sky and the hollowness at `point`.
#[inline(always)]
pub(super) fn sample_light(maps: &Maps, chart: &Chart, point: Vec2) -> Vec3 {
    let ([a, b, c, d], share) = locate(chart, point);
    let north = light::unpack(maps.light[a]).lerp(light::unpack(maps.light[b]), share.x);
    north.lerp(light::unpack(maps.light[c]).lerp(light::unpack(maps.light[d]), share.x), share.y)
}

/// The chart of the finest level of the terrain that holds `point`.
#[inline(always)]
pub(super) fn finest(view: &View, point: Vec2) -> &Chart {
    let holds = |chart: &&Chart| {
        let at = (point - chart.corner) * chart.scale;
        at.min_element() > -0.5 && at.x < chart.size[0] as f32 - 0.5 && at.y < chart.size[1] as f32 - 0.5
    };
    view.detail_light.iter().take_while(|chart| chart.size[0] > 0).find(holds).unwrap_or(&view.terrain_light)
}

/// The four bytes of the `texels` of `chart` at `point`, from 0 to 1.
#[inline(always)]
pub(super) fn sample_bytes(texels: &[u32], chart: &Chart, point: Vec2) -> Vec4 {
    let ([a, b, c, d], share) = locate(chart, point);
    let texel = |index: usize| Vec4::from(texels[index].to_le_bytes().map(f32::from));
    texel(a).lerp(texel(b), share.x).lerp(texel(c).lerp(texel(d), share.x), share.y) * (1.0 / 255.0)
}

/// Sparse-convolution noise of wavelength 1 and variance 1, then its slopes along x and y.
#[inline(always)]
pub(super) fn grain(maps: &Maps, point: Vec2) -> Vec3 {
    let at = point * TEXELS_A_WAVE;
    let (low, mask) = (at.floor(), GRAIN_SIDE as i32 - 1);
    let (i, j, share) = (low.x as i32, low.y as i32, at - low);
    let table = &maps.tables[GRAIN_START..][..GRAIN_SIDE * GRAIN_SIDE];
    let texel = |i: i32, j: i32| table[(j & mask) as usize * GRAIN_SIDE + (i & mask) as usize];
    let north = texel(i, j).lerp(texel(i + 1, j), share.x);
    north.lerp(texel(i, j + 1).lerp(texel(i + 1, j + 1), share.x), share.y).truncate()
}

/// Up to five octaves of `grain` from `wavelength` down, each fading out as it nears the `footprint`.
#[inline(always)]
pub(super) fn bumps(maps: &Maps, point: Vec2, mut wavelength: f32, footprint: f32) -> Vec3 {
    let (mut sum, mut turn, mut strength) = (Vec3::ZERO, Vec2::new(0.96, 0.28), 1.0);
    for _ in 0..5 {
        let shown = saturate(wavelength / footprint * 0.8 - 0.4);
        if shown == 0.0 {
            break;
        }
        let noise = grain(maps, turn.rotate(point) / wavelength);
        let slope = Vec2::new(turn.x, -turn.y).rotate(Vec2::new(noise.y, noise.z));
        sum += Vec3::new(noise.x * strength, slope.x, slope.y) * shown;
        (wavelength, strength, turn) = (wavelength * 0.43, strength * 0.9, turn.rotate(Vec2::new(0.6, 0.8)));
    }
    sum
}

/// The light that a matt surface sends back, under the `light` of a map.
#[inline(always)]
pub(super) fn lit(view: &View, path: &Path, albedo: Vec3, normal: Vec3, light: Vec3) -> Vec3 {
    let sun = smoothstep(-view.penumbra, view.penumbra, view.sun.z - light.x) * path.sunlit;
    let direct = view.sunlight * (greater(normal.dot(view.sun), 0.0) * sun);
    let sky = view.skylight * (light.y * light.y * (0.65 + 0.35 * normal.z));
    // What hides the sky is itself lit ground.
    let hidden = 1.0 - light.y * (0.5 + 0.5 * normal.z);
    let bounce = view.sunlight * Vec3::new(0.2, 0.18, 0.12) * (hidden * (view.sun.z + 0.1));
    albedo * (direct + sky + bounce)
}
