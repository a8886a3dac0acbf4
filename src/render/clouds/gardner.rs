//! Gardner's shading of a blobby (section 7.3), and clouds' shadows. Twin: `shaders/gardner.wgsl`.
//!
//! A noise is compared with a threshold that is high at the edge and low in the core. The paper does that once
//! for each pair of roots. A volume does it at every step between them, which gives the edges depth.

use super::blobs::column;
use super::{Clouds, Layer, NOISE_SIDE, SOLID};
use crate::render::ground::TEXELS_A_WAVE;
use crate::render::maths::{decay, greater, lesser, mix, saturate, smoothstep};
use crate::render::view::{Path, View};
use glam::{Vec3, Vec4};

#[inline(always)]
fn bytes(word: u32) -> Vec4 {
    let [a, b, c, d] = word.to_le_bytes();
    Vec4::new(a.into(), b.into(), c.into(), d.into())
}

/// The layer's noise, of variance 1, at a place in its table.
#[inline(always)]
fn noise(clouds: &Clouds, layer: &Layer, at: Vec3) -> f32 {
    let low = at.floor();
    let (cell, share) = (low.as_ivec3() & (NOISE_SIDE as i32 - 1), at - low);
    let index = (cell.z as usize * NOISE_SIDE + cell.y as usize) * NOISE_SIDE + cell.x as usize;
    let [below, above] = clouds.noise[layer.noise_start as usize + index];
    let square = bytes(below).lerp(bytes(above), share.z);
    (mix(mix(square.x, square.y, share.x), mix(square.z, square.w, share.x), share.y) - 128.0) / 32.0
}

/// The paper's texture t: octaves of noise about 0.5. It stops early once it is sure to stay under `needed`.
#[inline(always)]
pub(super) fn texture(clouds: &Clouds, layer: &Layer, point: Vec3, footprint: f32, needed: f32) -> f32 {
    let turned = layer.turn.rotate(point.truncate()).extend(point.z);
    let mut at = turned * layer.frequency * TEXELS_A_WAVE;
    if layer.warp > 0.0 {
        at +=
            Vec3::new(0.0, 1.0, 0.4) * (layer.warp * noise(clouds, layer, turned * layer.frequency.x * 3.0));
    }
    let (mut sum, mut amplitude, mut size) = (0.5, layer.amplitude, 1.0 / (layer.frequency.y * footprint));
    for _ in 0..layer.octaves {
        let shown = saturate(size - 0.6);
        if shown == 0.0 || sum + 4.0 * amplitude < needed {
            break;
        }
        let value = noise(clouds, layer, at);
        sum += amplitude * shown * mix(value, 1.75 * value.abs() - 1.3, layer.billow);
        // The turn keeps octaves' lattices apart. It is about x, so streaks along x stay streaks.
        at = Vec3::new(at.x + 11.3, 0.8 * at.y - 0.6 * at.z, 0.6 * at.y + 0.8 * at.z) * 2.3;
        (amplitude, size) = (amplitude * layer.gain, size / 2.3);
    }
    sum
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

/// The optical depth of a unit of length. Rising tops are crisp, and bases are wispy.
#[inline(always)]
pub(super) fn density(layer: &Layer, point: Vec3, over: f32) -> f32 {
    saturate(over * layer.sharpness * mix(0.12, 1.0, smoothstep(0.1, 0.9, height(layer, point))))
        * layer.extinction
}

/// How far the texture is above its threshold, where the field is `field`.
#[inline(always)]
pub(super) fn excess(clouds: &Clouds, layer: &Layer, point: Vec3, field: f32, footprint: f32) -> f32 {
    let above_base = smoothstep(0.0, 0.6 * layer.radius, height(layer, point) * (layer.top - layer.base));
    let limit = threshold(layer, greater(field - 1.0, 0.0) * above_base);
    // Nothing may be left at the blobby's surface, or its shape would show.
    let rim = saturate(3.0 * (field - 1.0) * above_base);
    lesser(texture(clouds, layer, point, footprint, limit) - limit, rim - 0.02)
}

/// The optical depth of all layers from `point` to the sun. With a `footprint`, noise frays the shadow's edge.
#[inline(always)]
pub(super) fn sun_depth(clouds: &Clouds, view: &View, point: Vec3, footprint: f32) -> f32 {
    let mut depth = 0.0;
    for layer in &clouds.layers {
        let point = point - view.drift * layer.drifts;
        let across = Vec3::new(point.dot(layer.sun_x), point.dot(layer.sun_y), 0.0);
        let blocks = clouds.blocks(layer.sun.number(layer.sun.locate(across)));
        if blocks.is_empty() {
            continue;
        }
        let (total, distance) = column(blocks, point, view.sun, layer.narrow);
        let mut amount = total / layer.radius;
        if footprint > 0.0 && amount > 0.3 * layer.shadow_start {
            let blur = greater(footprint, 0.015 * distance);
            amount *= 2.0 * texture(clouds, layer, point + view.sun * distance, blur, -9.0);
        }
        let over = greater(amount - layer.shadow_start, 0.0);
        depth += layer.shadow_gain * over * over / (over + layer.shadow_start);
    }
    depth
}

/// Sunlight that has come through an optical `depth` and turned by an angle of this `cosine`.
/// Light that has scattered many times gets further, and has forgotten its direction.
#[inline(always)]
fn scattered(depth: f32, cosine: f32) -> f32 {
    let lobe = 1.0 + 0.7 * 0.7 - 1.4 * cosine;
    let forward = (1.0 - 0.7 * 0.7) / (lobe * lobe.sqrt());
    (0.36 + 0.16 * forward) * decay(depth)
        + (0.38 + 0.04 * forward) * decay(0.25 * depth)
        + 0.2 / (1.0 + 0.2 * depth)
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
    let (mut depth, mut reach) = (shadow, 0.07 * layer.radius);
    for _ in 0..2 {
        let point = spot.point + view.sun * reach;
        let field = spot.field * decay(-lesser(spot.gradient.dot(view.sun) * reach / spot.field, 0.7));
        let over = excess(clouds, layer, point, field, greater(spot.footprint, 0.1 * reach));
        depth += density(layer, point, over) * 0.1 * layer.radius;
        reach *= 3.4;
    }
    let upwards = 0.5 - 0.5 * unit(spot.gradient).z;
    let open = (0.4 + 0.55 * saturate(height(layer, spot.point)) + 0.45 * upwards)
        * (0.5 + 0.5 * decay(0.25 * (spot.field - 1.0)));
    view.sunlight * scattered(depth, cosine)
        + (view.skylight * 1.3 + view.sunlight * (0.05 * view.sun.z)) * open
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
pub(super) fn sunlit(clouds: &Clouds, view: &View, path: &Path) -> f32 {
    let point = path.at(view.reach(path));
    let depth = sun_depth(clouds, view, point, view.footprint(point));
    // The rest is what the cloud itself sends down.
    0.74 * decay(depth) + 0.26 / (1.0 + 0.04 * depth)
}
