//! Perlin's gradient noise (Lewis, section 2.3). Twin: `shaders/noise/perlin.wgsl`.
//!
//! Random slopes at the lattice's nodes are blended with a quintic. A plain slice's variance would swing by an
//! eighth as z crosses a cell, and an animation would pulse, so each slice is divided by its standard deviation.

use super::lattice::{NoiseOctave, Rows, STIR, Sums, VALUE};

/// With w the blend's two weights along an axis and d the distances, the means over a cell of Σw² and Σw²d².
const MEAN_WEIGHT: f32 = 181.0 / 231.0;
const MEAN_MOMENT: f32 = 535.0 / 9009.0;

/// A slice's variance is `SLICE[0]` Σw² + `SLICE[1]` Σw²d² along z, for slopes uniform on [-1/2, 1/2].
pub(super) const SLICE: [f32; 2] = [2.0 * MEAN_WEIGHT * MEAN_MOMENT / 12.0, MEAN_WEIGHT * MEAN_WEIGHT / 12.0];

/// Slopes stay as whole 32-bit numbers until the end.
const UNIT: f32 = 1.0 / 4_294_967_296.0;

#[inline(always)]
pub(super) fn fade(t: f32) -> f32 {
    t * t * t * (10.0 + t * (t * 6.0 - 15.0))
}

#[inline(always)]
fn fade_slope(t: f32) -> f32 {
    let q = t * (1.0 - t);
    30.0 * q * q
}

/// The slope and the value of one node's plane, at `d` from the node.
#[inline(always)]
fn corner(key: u32, d: [f32; 3]) -> [f32; 4] {
    let h = key.wrapping_mul(STIR);
    let (x, y, z) = (h as i32 as f32, (h << 8) as i32 as f32, (h << 16) as i32 as f32);
    [x, y, z, x * d[0] + y * d[1] + z * d[2]]
}

/// Blends two gradients and values, `t` of the way along `axis`.
#[inline(always)]
fn blend(a: [f32; 4], b: [f32; 4], axis: usize, t: f32) -> [f32; 4] {
    let w = fade(t);
    let mut out = [
        a[0] + w * (b[0] - a[0]),
        a[1] + w * (b[1] - a[1]),
        a[2] + w * (b[2] - a[2]),
        a[3] + w * (b[3] - a[3]),
    ];
    out[axis] += fade_slope(t) * (b[VALUE] - a[VALUE]);
    out
}

/// The blend over one face of a cell, which lies `z` below the point.
#[inline(always)]
fn face([x0, x1, y0, y1]: [u32; 4], key: u32, [x, y, z]: [f32; 3]) -> [f32; 4] {
    let near = blend(corner(x0 ^ y0 ^ key, [x, y, z]), corner(x1 ^ y0 ^ key, [x - 1.0, y, z]), 0, x);
    let far =
        blend(corner(x0 ^ y1 ^ key, [x, y - 1.0, z]), corner(x1 ^ y1 ^ key, [x - 1.0, y - 1.0, z]), 0, x);
    blend(near, far, 1, y)
}

/// The work is light, so finding the cells is done in the same loop.
#[inline(always)]
pub(super) fn octave<const N: usize, const GRADIENT: bool>(
    octave: NoiseOctave,
    points: Rows<N>,
    out: &mut Sums<N>,
) {
    if octave.period == [0.0; 3] {
        interpolate::<N, GRADIENT>(&octave, points, false, out);
    } else {
        interpolate::<N, GRADIENT>(&octave, points, true, out);
    }
}

#[inline(always)]
fn along(octave: &NoiseOctave, axis: usize, coordinate: f32, tiled: bool) -> (u32, u32, f32) {
    let (cell, fraction) = octave.locate(axis, coordinate);
    (octave.key(axis, cell, tiled), octave.key(axis, cell.wrapping_add(1), tiled), fraction)
}

#[inline(always)]
fn interpolate<const N: usize, const GRADIENT: bool>(
    octave: &NoiseOctave,
    points: Rows<N>,
    tiled: bool,
    out: &mut Sums<N>,
) {
    for i in 0..N {
        let (x0, x1, x) = along(octave, 0, points[0][i], tiled);
        let (y0, y1, y) = along(octave, 1, points[1][i], tiled);
        let (z0, z1, z) = along(octave, 2, points[2][i], tiled);
        let keys = [x0, x1, y0, y1];
        let sum = blend(face(keys, z0, [x, y, z]), face(keys, z1, [x, y, z - 1.0]), 2, z);

        let (high, low) = (fade(z), 1.0 - fade(z));
        let (below, above) = (SLICE[0] + SLICE[1] * z * z, SLICE[0] + SLICE[1] * (z - 1.0) * (z - 1.0));
        let variance = low * low * below + high * high * above;
        let gain = UNIT / variance.sqrt();
        out[VALUE][i] = sum[VALUE] * gain;
        if GRADIENT {
            let half_slope = fade_slope(z) * (high * above - low * below)
                + SLICE[1] * (low * low * z + high * high * (z - 1.0));
            out[0][i] = sum[0] * gain;
            out[1][i] = sum[1] * gain;
            out[2][i] = (sum[2] - sum[VALUE] * half_slope / variance) * gain;
        }
    }
}
