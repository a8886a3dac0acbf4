//! Gardner's shading of a blobby (section 7.3), and clouds' shadows. Twin: `shaders/gardner.wgsl`.
//!
//! A noise is compared with a threshold that is high at the edge and low in the core. The paper does that once
//! for each pair of roots. A volume does it at every step between them, which gives the edges depth.
#![allow(clippy::needless_range_loop, reason = "a loop over lanes indexes several arrays at once")]

use super::blobs::column;
use super::{Clouds, Layer, NOISE_SIDE, SOLID};
use crate::render::ground::TEXELS_A_WAVE;
use crate::render::maths::{decay, greater, lesser, mix, saturate, smoothstep};
use crate::render::view::{Path, View};
use crate::simd::Simd;
use glam::{Vec2, Vec3, Vec4};

/// The most octaves of a texture. The CPU finds them all at once, one a lane.
pub(crate) const OCTAVES: usize = 8;
/// The ratio of one octave's wavelength to the next one's.
pub(crate) const LACUNARITY: f32 = 2.3;

/// How far under its threshold the texture still gives a thin veil.
pub(crate) const WISP: f32 = 0.06;

/// For each octave its scale, its shift along x, and the scaled cosine and sine of its turn.
/// Turns keep the octaves' lattices apart. They are about x, so streaks along x stay streaks.
const PLACES: [[f32; OCTAVES]; 4] = {
    let mut rows = [[1.0; OCTAVES], [0.0; OCTAVES], [1.0; OCTAVES], [0.0; OCTAVES]];
    let mut k = 1;
    while k < OCTAVES {
        let (cosine, sine) = (rows[2][k - 1], rows[3][k - 1]);
        (rows[0][k], rows[1][k]) = (rows[0][k - 1] * LACUNARITY, (rows[1][k - 1] + 11.3) * LACUNARITY);
        (rows[2][k], rows[3][k]) =
            ((0.8 * cosine - 0.6 * sine) * LACUNARITY, (0.6 * cosine + 0.8 * sine) * LACUNARITY);
        k += 1;
    }
    rows
};

/// The layer's noise, of variance 1, at `N` places in its table.
#[inline(always)]
fn noise<const N: usize>(clouds: &Clouds, layer: &Layer, places: [[f32; N]; 3]) -> [f32; N] {
    let (mut indices, mut shares) = ([0; N], [[0.0; N]; 3]);
    for axis in (0..3).rev() {
        for k in 0..N {
            let low = places[axis][k].floor();
            // Adding 1.5 x 2^23 leaves a whole number in the low bits.
            indices[k] = indices[k] * NOISE_SIDE as u32 + (low + 12_582_912.0).to_bits() % NOISE_SIDE as u32;
            shares[axis][k] = places[axis][k] - low;
        }
    }
    let table = &clouds.noise[layer.noise_start as usize..][..NOISE_SIDE.pow(3)];
    let (mut below, mut above, mut values) = ([0; N], [0; N], [0.0; N]);
    for k in 0..N {
        [below[k], above[k]] = table[indices[k] as usize % NOISE_SIDE.pow(3)];
    }
    for k in 0..N {
        let corner = |shift: u32| {
            mix((below[k] >> shift & 0xff) as f32, (above[k] >> shift & 0xff) as f32, shares[2][k])
        };
        let (south, north) =
            (mix(corner(0), corner(8), shares[0][k]), mix(corner(16), corner(24), shares[0][k]));
        values[k] = (mix(south, north, shares[1][k]) - 128.0) / 32.0;
    }
    values
}

/// The paper's texture t: octaves of noise about 0.5, each fading out as it nears the `footprint`.
#[inline(always)]
pub(super) fn texture(clouds: &Clouds, layer: &Layer, point: Vec3, footprint: f32) -> f32 {
    let turned = layer.turn.rotate(point.truncate()).extend(point.z);
    let mut at = turned * layer.frequency * TEXELS_A_WAVE;
    if layer.warp > 0.0 {
        let broad = turned * layer.frequency.x * 3.0;
        at += Vec3::new(0.0, 1.0, 0.4)
            * (layer.warp * noise(clouds, layer, [[broad.x], [broad.y], [broad.z]])[0]);
    }
    let ([scales, shifts, cosines, sines], mut places) = (PLACES, [[0.0; OCTAVES]; 3]);
    for k in 0..OCTAVES {
        // Octaves that are not used all read one cell, which stays in the cache.
        let used = f32::from(u8::from(layer.amplitudes.as_flattened()[k] > 0.0));
        places[0][k] = used * (at.x * scales[k] + shifts[k]);
        places[1][k] = used * (at.y * cosines[k] - at.z * sines[k]);
        places[2][k] = used * (at.y * sines[k] + at.z * cosines[k]);
    }
    let (mut values, size) = (noise(clouds, layer, places), 1.0 / (layer.frequency.y * footprint));
    for ((value, amplitude), scale) in values.iter_mut().zip(layer.amplitudes.as_flattened()).zip(scales) {
        *value =
            amplitude * saturate(size / scale - 0.6) * mix(*value, 1.75 * value.abs() - 1.3, layer.billow);
    }
    0.5 + (Vec4::from_slice(&values) + Vec4::from_slice(&values[4..])).element_sum()
}

/// Equation 38, with the high threshold at the edge as its text has it.
#[inline(always)]
pub(super) fn threshold(layer: &Layer, depth: f32) -> f32 {
    mix(layer.core, layer.edge, decay(layer.alpha * depth))
}

/// How far `point` is from the layer's base to its top. A sky curves down towards the horizon.
#[inline(always)]
fn height(layer: &Layer, point: Vec3) -> f32 {
    (point.z - layer.base + layer.sag * point.truncate().length_squared()) / (layer.top - layer.base)
}

/// The optical depth of a unit of length, at this [`excess`]. Rising tops are crisp, and bases are wispy. So is whatever
/// only a peak of the noise lifts over a high threshold, which would else be an opaque crumb.
#[inline(always)]
pub(super) fn density(layer: &Layer, point: Vec3, over: Vec2) -> f32 {
    let (veil, crisp) = (WISP * layer.wisps, mix(0.2, 1.0, smoothstep(0.1, 0.9, height(layer, point))));
    let solid = 1.0 - 0.95 * layer.wisps * smoothstep(0.4, 0.72, over.y);
    (saturate((over.x - veil) * layer.sharpness * crisp) * solid + 0.18 * lesser(greater(over.x, 0.0), veil))
        * layer.extinction
}

/// How far the texture is above the least that gives any cloud, where the field is `field`; and its threshold there.
#[inline(always)]
pub(super) fn excess(clouds: &Clouds, layer: &Layer, point: Vec3, field: f32, footprint: f32) -> Vec2 {
    let above_base = smoothstep(0.0, 0.6 * layer.radius, height(layer, point) * (layer.top - layer.base));
    let limit = threshold(layer, greater(field - 1.0, 0.0) * above_base);
    // Nothing may be left at the blobby's surface, or its shape would show.
    let rim = saturate(3.0 * (field - 1.0) * above_base);
    Vec2::new(
        lesser(texture(clouds, layer, point, footprint) - limit + WISP * layer.wisps, rim - 0.02),
        limit,
    )
}

/// The optical depth of all layers from `point` to the sun. With a `footprint`, noise frays the shadow's edge.
#[inline(always)]
pub(super) fn sun_depth(simd: impl Simd, clouds: &Clouds, view: &View, point: Vec3, footprint: f32) -> f32 {
    let mut depth = 0.0;
    for layer in &clouds.layers {
        let point = point - view.drift * layer.drifts;
        let across = Vec3::new(point.dot(layer.sun_x), point.dot(layer.sun_y), 0.0);
        let blocks = clouds.blocks(layer.sun.number(layer.sun.locate(across)));
        if blocks.is_empty() {
            continue;
        }
        let (total, distance) = column(simd, blocks, point, view.sun, layer.narrow);
        let mut amount = total / layer.radius;
        if footprint > 0.0 && layer.shading != SOLID && amount > 0.3 * layer.shadow_start {
            let blur = greater(footprint, 0.015 * distance);
            amount *= 2.0 * texture(clouds, layer, point + view.sun * distance, blur);
        }
        let over = greater(amount - layer.shadow_start, 0.0);
        depth += layer.shadow_gain * over * over / (over + layer.shadow_start);
    }
    depth
}

/// Sunlight that has come through an optical `depth` and turned by an angle of this `cosine`.
/// Each octave has scattered more often, so it gets further and has forgotten more of its direction (Wrenninge 2013).
#[inline(always)]
fn scattered(depth: f32, cosine: f32) -> f32 {
    let lobe = 1.0 + 0.7 * 0.7 - 1.4 * cosine;
    let forward = (1.0 - 0.7 * 0.7) / (lobe * lobe.sqrt());
    (0.36 + 0.16 * forward) * decay(depth)
        + (0.27 + 0.04 * forward) * decay(0.35 * depth)
        + (0.16 + 0.01 * forward) * decay(0.1 * depth)
        + 0.12 / (1.0 + 0.1 * depth)
}

/// A point of a layer, where it was before the wind moved it, with the field there.
pub(super) struct Spot {
    pub point: Vec3,
    pub field: f32,
    pub gradient: Vec3,
    pub footprint: f32,
}

#[inline(always)]
pub(super) fn unit(vector: Vec3) -> Vec3 {
    vector / (vector.length() + 1e-20)
}

/// The light that leaves `spot` in a volume, whose far `shadow` is known.
#[inline(always)]
pub(super) fn volume_light(
    clouds: &Clouds,
    view: &View,
    layer: &Layer,
    spot: &Spot,
    shadow: f32,
    cosine: f32,
) -> Vec3 {
    // Near at hand the noise casts the shadows. The field there follows from its gradient.
    let near = |way: Vec3, reach: f32| {
        let point = spot.point + way * reach;
        let field = spot.field * decay(-lesser(spot.gradient.dot(way) * reach / spot.field, 0.7));
        (point, field, greater(spot.footprint, 0.6 * reach))
    };
    let (mut depth, mut reach) = (shadow, 0.08 * layer.radius);
    for _ in 0..2 {
        let (point, field, footprint) = near(view.sun, reach);
        depth += density(layer, point, excess(clouds, layer, point, field, footprint))
            * (0.12 * layer.radius + 0.8 * reach);
        reach *= 3.4;
    }
    // Light from all round fades into the creases between heaps, and that gives the shaded base its relief.
    let outwards = -unit(spot.gradient);
    let (point, field, footprint) = near(outwards, 0.2 * layer.radius);
    let crease = smoothstep(-0.3, 0.25, excess(clouds, layer, point, field, footprint).x);
    let open =
        (0.62 + 0.5 * saturate(height(layer, spot.point)) + 0.22 * outwards.z) * (1.15 - 0.65 * crease);
    view.sunlight * (scattered(depth, cosine) * (1.05 - 0.3 * crease))
        + (view.skylight * 1.15 + view.sunlight * (0.07 * view.sun.z)) * open
}

/// The paper's classical illumination. In a cloud, light wraps round into the shade.
#[inline(always)]
pub(super) fn surface_light(view: &View, layer: &Layer, spot: &Spot, shadow: f32) -> Vec3 {
    let (normal, wrap) = (-unit(spot.gradient), if layer.shading == SOLID { 0.0 } else { 0.45 });
    let diffuse = saturate((normal.dot(view.sun) + wrap) / (1.0 + wrap));
    view.sunlight * (diffuse * mix(decay(shadow), 1.0, 0.5 * wrap) + 0.06)
        + view.skylight * (0.9 + 0.4 * normal.z)
}

/// The share of the sun that gets through the clouds to `path`'s first surface.
#[inline(always)]
pub(super) fn sunlit(simd: impl Simd, clouds: &Clouds, view: &View, path: &Path) -> f32 {
    let point = path.at(view.reach(path));
    let depth = sun_depth(simd, clouds, view, point, view.footprint(point));
    // The rest is what the cloud itself sends down.
    0.74 * decay(depth) + 0.26 / (1.0 + 0.04 * depth)
}
