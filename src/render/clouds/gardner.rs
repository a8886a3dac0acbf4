//! Gardner's shading of a blobby (section 7.3), and clouds' shadows. Twin: `shaders/gardner.wgsl`.
//!
//! A noise is compared with a threshold that is high at the edge and low in the core. The paper does that once
//! for each pair of roots. A volume does it at every step between them, which gives the edges depth.

use super::near::Near;
use super::packet::{Rays, Vectors, apart, put, saturate, smoothstep};
use super::sums::column;
use super::{Clouds, Layer, NOISE_SIDE, SOLID};
use crate::render::ground::TEXELS_A_WAVE;
use crate::render::maths::decay_each;
use crate::render::view::View;
use crate::simd::*;
use glam::Vec3;

/// The most octaves of a texture.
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

#[inline(always)]
fn mix<S: Simd>(a: Floats<S>, b: Floats<S>, share: Floats<S>) -> Floats<S> {
    a + (b - a) * share
}

/// The bilinear mean of the four bytes of `corners`.
#[inline(always)]
fn face<S: Simd>(corners: Ints<S>, shares: Vectors<S>) -> Floats<S> {
    let south = mix((corners & 0xff).to_float(), (corners >> 8 & 0xff).to_float(), shares.x);
    let north = mix((corners >> 16 & 0xff).to_float(), (corners >> 24 & 0xff).to_float(), shares.x);
    mix(south, north, shares.y)
}

/// The texel that starts at the whole number `low`.
#[inline(always)]
fn texel<S: Simd>(low: Floats<S>) -> Words<S> {
    // Adding 1.5 x 2^23 leaves a whole number in the low bits.
    (low + 12_582_912.0).to_bits() & (NOISE_SIDE as u32 - 1)
}

/// The noise, of variance 1, at a `place` in its `table`.
#[inline(always)]
fn noise<S: Simd>(table: &[[u32; 2]], place: Vectors<S>) -> Floats<S> {
    let (simd, low) = (place.x.simd, Vectors { x: place.x.floor(), y: place.y.floor(), z: place.z.floor() });
    let indices =
        (((texel(low.z) << NOISE_SIDE.ilog2()) + texel(low.y)) << NOISE_SIDE.ilog2()) + texel(low.x);
    let mut cells = [[0; 2]; LANES];
    for (cell, index) in cells.iter_mut().zip(indices.to_array()) {
        *cell = table[index as usize % NOISE_SIDE.pow(3)];
    }
    let [first, second]: [[i32; LANES]; 2] = bytemuck::cast(cells);
    let (below, above) = Ints::load_array(simd, first).deinterleave(Ints::load_array(simd, second));
    let shares = place - low;
    (mix(face(below, shares), face(above, shares), shares.z) - 128.0) * (1.0 / 32.0)
}

/// The paper's texture t: octaves of noise about 0.5, each fading out as it nears the `footprint`.
#[inline(always)]
pub(super) fn texture<S: Simd>(
    clouds: &Clouds,
    layer: &Layer,
    point: Vectors<S>,
    footprint: Floats<S>,
) -> Floats<S> {
    apart(
        footprint.simd,
        #[inline(always)]
        || {
            let (table, turn) =
                (&clouds.noise[layer.noise_start as usize..][..NOISE_SIDE.pow(3)], layer.turn);
            let turned = Vectors {
                x: point.x * turn.x - point.y * turn.y,
                y: point.x * turn.y + point.y * turn.x,
                ..point
            };
            let mut at = turned * (layer.frequency * TEXELS_A_WAVE);
            if layer.warp > 0.0 {
                let shift = noise(table, turned * Vec3::splat(layer.frequency.x * 3.0)) * layer.warp;
                (at.y, at.z) = (at.y + shift, at.z + shift * 0.4);
            }
            let ([scales, shifts, cosines, sines], size) = (&PLACES, 1.0 / (footprint * layer.frequency.y));
            let mut sum = Floats::splat(size.simd, 0.5);
            for (k, &amplitude) in layer.amplitudes.as_flattened().iter().enumerate() {
                let weight = saturate(size * scales[k].recip() - 0.6) * amplitude;
                if !weight.simd_gt(0.0).any_true() {
                    break;
                }
                let (y, z) = (at.y * cosines[k] - at.z * sines[k], at.y * sines[k] + at.z * cosines[k]);
                let value = noise(table, Vectors { x: at.x * scales[k] + shifts[k], y, z });
                sum += weight * (value + (value.abs() * 1.75 - 1.3 - value) * layer.billow);
            }
            sum
        },
    )
}

/// Equation 38, with the high threshold at the edge as its text has it.
#[inline(always)]
pub(super) fn threshold<S: Simd>(layer: &Layer, depth: Floats<S>) -> Floats<S> {
    decay_each(depth * layer.alpha) * (layer.edge - layer.core) + layer.core
}

/// How far `point` is from the layer's base to its top. A sky curves down towards the horizon.
#[inline(always)]
fn height<S: Simd>(layer: &Layer, Vectors { x, y, z }: Vectors<S>) -> Floats<S> {
    (z - layer.base + (x * x + y * y) * layer.sag) * (layer.top - layer.base).recip()
}

/// The optical depth of a unit of length, at this [`excess`]. Rising tops are crisp, and bases are wispy. So is whatever
/// only a peak of the noise lifts over a high threshold, which would else be an opaque crumb.
#[inline(always)]
pub(super) fn density<S: Simd>(layer: &Layer, point: Vectors<S>, [over, limit]: [Floats<S>; 2]) -> Floats<S> {
    let (veil, crisp) = (WISP * layer.wisps, smoothstep(0.1, 0.9, height(layer, point)) * 0.8 + 0.2);
    let solid = 1.0 - 0.95 * layer.wisps * smoothstep(0.4, 0.72, limit);
    (saturate((over - veil) * layer.sharpness * crisp) * solid + 0.18 * over.max(0.0).min(veil))
        * layer.extinction
}

/// How far the texture at `spot` is above the least that gives any cloud; and its threshold there.
#[inline(always)]
pub(super) fn excess<S: Simd>(clouds: &Clouds, layer: &Layer, spot: &Spot<S>) -> [Floats<S>; 2] {
    let above_base =
        smoothstep(0.0, 0.6 * layer.radius, height(layer, spot.point) * (layer.top - layer.base));
    let limit = threshold(layer, (spot.field - 1.0).max(0.0) * above_base);
    // Nothing may be left at the blobby's surface, or its shape would show.
    let rim = saturate(3.0 * (spot.field - 1.0) * above_base);
    let over = texture(clouds, layer, spot.point, spot.footprint) - limit + WISP * layer.wisps;
    [over.min(rim - 0.02), limit]
}

/// The optical depth of all layers from the `wanted` lanes of `point` to the sun. With a `footprint`, noise frays the
/// shadow's edge.
#[inline(always)]
pub(super) fn sun_depth<S: Simd>(
    clouds: &Clouds,
    view: &View,
    (point, wanted): (Vectors<S>, Mask<S>),
    footprint: Option<Floats<S>>,
) -> Floats<S> {
    let simd = point.x.simd;
    apart(
        simd,
        #[inline(always)]
        || {
            let zero = Floats::splat(simd, 0.0);
            let mut depth = zero;
            for layer in &clouds.layers {
                let origin = point - view.drift * layer.drifts;
                let across = Vectors { x: origin.along(layer.sun_x), y: origin.along(layer.sun_y), z: zero };
                let near = Near::new(clouds, &layer.sun, across, wanted);
                if !near.filled.any_true() {
                    continue;
                }
                let rays = Rays { origin, direction: Vectors::splat(simd, view.sun) };
                let (total, distance) = column(&near, &rays, layer.narrow);
                let mut amount = total / layer.radius;
                let thick = amount.simd_gt(0.3 * layer.shadow_start);
                if let Some(footprint) = footprint.filter(|_| layer.shading != SOLID)
                    && thick.any_true()
                {
                    let frayed = amount
                        * 2.0
                        * texture(clouds, layer, rays.at(distance), footprint.max(distance * 0.015));
                    put(&mut amount, thick, frayed);
                }
                let over = (amount - layer.shadow_start).max(0.0);
                depth += layer.shadow_gain * over * over / (over + layer.shadow_start);
            }
            depth
        },
    )
}

/// Sunlight that has come through an optical `depth` and turned by an angle of this `cosine`.
/// Each octave has scattered more often, so it gets further and has forgotten more of its direction (Wrenninge 2013).
#[inline(always)]
fn scattered<S: Simd>(depth: Floats<S>, cosine: Floats<S>) -> Floats<S> {
    let lobe = 1.0 + 0.7 * 0.7 - cosine * 1.4;
    let forward = (1.0 - 0.7 * 0.7) / (lobe * lobe.sqrt());
    (forward * 0.16 + 0.36) * decay_each(depth)
        + (forward * 0.04 + 0.27) * decay_each(depth * 0.35)
        + (forward * 0.01 + 0.16) * decay_each(depth * 0.1)
        + 0.12 / (depth * 0.1 + 1.0)
}

/// A point of a layer, where it was before the wind moved it, with the field there.
pub(super) struct Spot<S: Simd> {
    pub point: Vectors<S>,
    pub field: Floats<S>,
    pub gradient: Vectors<S>,
    pub footprint: Floats<S>,
}

impl<S: Simd> Spot<S> {
    /// The one that lies `reach` along `way`. The field there follows from its gradient.
    #[inline(always)]
    fn beside(&self, way: Vectors<S>, reach: f32) -> Self {
        Self {
            point: self.point + way * Vec3::splat(reach),
            field: self.field * decay_each(-(self.gradient.dot(way) * reach / self.field).min(0.7)),
            gradient: self.gradient,
            footprint: self.footprint.max(0.6 * reach),
        }
    }
}

/// The light that leaves `spot` in a volume, whose far `shadow` is known.
#[inline(always)]
pub(super) fn volume_light<S: Simd>(
    clouds: &Clouds,
    view: &View,
    layer: &Layer,
    spot: &Spot<S>,
    shadow: Floats<S>,
    cosine: Floats<S>,
) -> Vectors<S> {
    // Near at hand the noise casts the shadows.
    let (simd, mut depth, mut reach) = (shadow.simd, shadow, 0.08 * layer.radius);
    for _ in 0..2 {
        let near = spot.beside(Vectors::splat(simd, view.sun), reach);
        depth +=
            density(layer, near.point, excess(clouds, layer, &near)) * (0.12 * layer.radius + 0.8 * reach);
        reach *= 3.4;
    }
    // Light from all round fades into the creases between heaps, and that gives the shaded base its relief.
    let outwards = spot.gradient.unit() * Vec3::NEG_ONE;
    let crease = smoothstep(-0.3, 0.25, excess(clouds, layer, &spot.beside(outwards, 0.2 * layer.radius))[0]);
    let open =
        (saturate(height(layer, spot.point)) * 0.5 + 0.62 + outwards.z * 0.22) * (1.15 - crease * 0.65);
    Vectors::splat(simd, view.sunlight) * (scattered(depth, cosine) * (1.05 - crease * 0.3))
        + Vectors::splat(simd, view.skylight * 1.15 + view.sunlight * (0.07 * view.sun.z)) * open
}

/// The paper's classical illumination. In a cloud, light wraps round into the shade.
#[inline(always)]
pub(super) fn surface_light<S: Simd>(
    view: &View,
    layer: &Layer,
    spot: &Spot<S>,
    shadow: Floats<S>,
) -> Vectors<S> {
    let (normal, wrap) =
        (spot.gradient.unit() * Vec3::NEG_ONE, if layer.shading == SOLID { 0.0 } else { 0.45 });
    let (diffuse, through) = (saturate((normal.along(view.sun) + wrap) / (1.0 + wrap)), decay_each(shadow));
    Vectors::splat(shadow.simd, view.sunlight) * (diffuse * (through + (1.0 - through) * (0.5 * wrap)) + 0.06)
        + Vectors::splat(shadow.simd, view.skylight) * (normal.z * 0.4 + 0.9)
}

/// As [`View::footprint`].
#[inline(always)]
pub(super) fn footprint<S: Simd>(view: &View, point: Vectors<S>) -> Floats<S> {
    (point - view.eye).length() * view.pixel_angle + view.pixel_size + 1e-9
}

/// The share of the sun that gets through the clouds to the `wanted` lanes of `point`.
#[inline(always)]
pub(super) fn sunlit<S: Simd>(clouds: &Clouds, view: &View, point: Vectors<S>, wanted: Mask<S>) -> Floats<S> {
    let depth = sun_depth(clouds, view, (point, wanted), Some(footprint(view, point)));
    // The rest is what the cloud itself sends down.
    decay_each(depth) * 0.74 + 0.26 / (depth * 0.04 + 1.0)
}
