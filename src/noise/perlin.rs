//! Perlin's gradient noise (Lewis, section 2.3). Twin: `shaders/noise/perlin.wgsl`.
//!
//! Random slopes at the lattice's nodes are blended with a quintic. A plain slice's variance would swing by an
//! eighth as z crosses a cell, and an animation would pulse, so each slice is divided by its standard deviation.
//!
//! The blend runs along x last. Points in one row then share all else: two numbers for each node that they pass.

use super::lattice::{Aligned, NoiseOctave, Rows, STIR, Sums, VALUE};

/// With w the blend's two weights along an axis and d the distances, the means over a cell of Σw² and Σw²d².
const MEAN_WEIGHT: f32 = 181.0 / 231.0;
const MEAN_MOMENT: f32 = 535.0 / 9009.0;

/// A slice's variance is `SLICE[0]` Σw² + `SLICE[1]` Σw²d² along z, for slopes uniform on [-1/2, 1/2].
pub(super) const SLICE: [f32; 2] = [2.0 * MEAN_WEIGHT * MEAN_MOMENT / 12.0, MEAN_WEIGHT * MEAN_WEIGHT / 12.0];

/// Slopes stay as whole 32-bit numbers until the end.
const UNIT: f32 = 1.0 / 4_294_967_296.0;

/// The most nodes that a row may pass and still share them.
const NODES: usize = 16;

#[inline(always)]
pub(super) fn fade(t: f32) -> f32 {
    t * t * t * (10.0 + t * (t * 6.0 - 15.0))
}

#[inline(always)]
fn fade_slope(t: f32) -> f32 {
    let q = t * (1.0 - t);
    30.0 * q * q
}

/// Where a point lies along one axis: the keys of the nodes before and after it, and its fraction of the cell.
type Place = (u32, u32, f32);

/// The slope of one node's plane, and its value at (0, `y`, `z`) from the node.
#[inline(always)]
fn corner(key: u32, y: f32, z: f32) -> [f32; 4] {
    let h = key.wrapping_mul(STIR);
    let slope = [h as i32 as f32, (h << 8) as i32 as f32, (h << 16) as i32 as f32];
    [slope[0], slope[1], slope[2], slope[1] * y + slope[2] * z]
}

#[inline(always)]
fn mix(a: f32, b: f32, w: f32) -> f32 {
    a + w * (b - a)
}

/// Blends two gradients and values, `t` of the way along `axis`. The point lies `x` past where the values hold.
#[inline(always)]
fn blend(a: [f32; 4], b: [f32; 4], axis: usize, t: f32, x: f32) -> [f32; 4] {
    let w = fade(t);
    let mut out = [mix(a[0], b[0], w), mix(a[1], b[1], w), mix(a[2], b[2], w), mix(a[3], b[3], w)];
    out[axis] += fade_slope(t) * (b[VALUE] - a[VALUE] + x * (b[0] - a[0]));
    out
}

/// The blend over one face of a cell, which lies `x` before the point. Its value is that on the face.
#[inline(always)]
fn face(key: u32, x: f32, (y0, y1, y): Place, (z0, z1, z): Place) -> [f32; 4] {
    let low = blend(corner(key ^ y0 ^ z0, y, z), corner(key ^ y1 ^ z0, y - 1.0, z), 1, y, x);
    let high = blend(corner(key ^ y0 ^ z1, y, z - 1.0), corner(key ^ y1 ^ z1, y - 1.0, z - 1.0), 1, y, x);
    blend(low, high, 2, z, x)
}

/// The blend of a cell's two faces, `x` of the way from `a` to `b`.
#[inline(always)]
fn between(a: [f32; 4], b: [f32; 4], x: f32) -> [f32; 4] {
    let (from, to) = (a[VALUE] + a[0] * x, b[VALUE] + b[0] * (x - 1.0));
    blend([a[0], a[1], a[2], from], [b[0], b[1], b[2], to], 0, x, 0.0)
}

/// The variance of the slice at `z`, and half of its slope.
#[inline(always)]
fn variance(z: f32) -> (f32, f32) {
    let (high, low) = (fade(z), 1.0 - fade(z));
    let (below, above) = (SLICE[0] + SLICE[1] * z * z, SLICE[0] + SLICE[1] * (z - 1.0) * (z - 1.0));
    (
        low * low * below + high * high * above,
        fade_slope(z) * (high * above - low * below) + SLICE[1] * (low * low * z + high * high * (z - 1.0)),
    )
}

/// The work is light, so finding the cells is done in the same loop.
#[inline(always)]
pub(super) fn octave<const N: usize, const GRADIENT: bool>(
    octave: NoiseOctave,
    points: Rows<N>,
    out: &mut Sums<N>,
) {
    let tiled = octave.period != [0.0; 3];
    if !GRADIENT && row(&octave, points, tiled, &mut out[VALUE]) {
        return;
    }
    if tiled {
        interpolate::<N, GRADIENT>(&octave, points, true, out);
    } else {
        interpolate::<N, GRADIENT>(&octave, points, false, out);
    }
}

#[inline(always)]
fn along(octave: &NoiseOctave, axis: usize, coordinate: f32, tiled: bool) -> Place {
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
        let (y, z) = (along(octave, 1, points[1][i], tiled), along(octave, 2, points[2][i], tiled));
        let sum = between(face(x0, x, y, z), face(x1, x - 1.0, y, z), x);
        let (variance, half_slope) = variance(z.2);
        let gain = UNIT / variance.sqrt();
        out[VALUE][i] = sum[VALUE] * gain;
        if GRADIENT {
            out[0][i] = sum[0] * gain;
            out[1][i] = sum[1] * gain;
            out[2][i] = (sum[2] - sum[VALUE] * half_slope / variance) * gain;
        }
    }
}

/// The same values, bit for bit, if the points lie in a short row along x. Returns whether they do.
#[inline(always)]
fn row<const N: usize>(octave: &NoiseOctave, [xs, ys, zs]: Rows<N>, tiled: bool, out: &mut [f32; N]) -> bool {
    let (start, end) = (octave.locate(0, xs[0]).0, octave.locate(0, xs[N - 1]).0);
    let cells = end.wrapping_sub(start);
    if cells as usize > NODES - 2 || ys[0] != ys[N - 1] {
        return false;
    }
    let (y, z) = (along(octave, 1, ys[0], tiled), along(octave, 2, zs[0], tiled));
    let gain = UNIT / variance(z.2).0.sqrt();
    let (Aligned(steps), Aligned(fractions)) = (&mut Aligned([0; N]), &mut Aligned([0.0; N]));
    let (mut furthest, mut strays) = (0, 0);
    for i in 0..N {
        let (cell, fraction) = octave.locate(0, xs[i]);
        (steps[i], fractions[i]) = (cell.wrapping_sub(start), fraction);
        furthest = steps[i].max(furthest);
        strays |= (ys[i].to_bits() ^ ys[0].to_bits()) | (zs[i].to_bits() ^ zs[0].to_bits());
    }
    if furthest > cells || strays != 0 {
        return false;
    }

    let Aligned([slopes, values]) = &mut Aligned([[0.0; NODES]; 2]);
    for (step, (slope, value)) in slopes.iter_mut().zip(values.iter_mut()).enumerate() {
        [*slope, _, _, *value] = face(octave.key(0, start.wrapping_add(step as u32), tiled), 0.0, y, z);
    }
    // Each cell in turn claims its points. Looking a point's cell up would be a gather, which is slower.
    let Aligned([from, to]) = &mut Aligned([[0.0f32; N]; 2]);
    for step in 0..=cells as usize {
        let (a, b) = ([slopes[step], values[step]], [slopes[step + 1], values[step + 1]]);
        for i in 0..N {
            let (x, mine) = (fractions[i], u32::from(steps[i] == step as u32).wrapping_neg());
            from[i] = f32::from_bits(from[i].to_bits() | (a[1] + a[0] * x).to_bits() & mine);
            to[i] = f32::from_bits(to[i].to_bits() | (b[1] + b[0] * (x - 1.0)).to_bits() & mine);
        }
    }
    for (i, value) in out.iter_mut().enumerate() {
        *value = mix(from[i], to[i], fade(fractions[i])) * gain;
    }
    true
}

/// The columns of a window in one octave. All its rows share them, and so need not find their cells again.
pub(super) struct Columns {
    /// Each cell's first column, and the one past the last cell's.
    starts: Vec<usize>,
    /// The keys of the nodes that the cells lie between.
    keys: Vec<u32>,
    /// For each column, with a batch to spare: its fraction of the cell, and the blend there.
    fractions: Vec<f32>,
    fades: Vec<f32>,
}

/// The columns that are blended at once.
const BATCH: usize = 8;

impl Columns {
    /// At the rising coordinates `xs`. `None` if the cells hold too few of them to gain.
    pub fn new(octave: &NoiseOctave, xs: &[f32]) -> Option<Self> {
        let (cells, mut fractions): (Vec<u32>, Vec<f32>) = xs.iter().map(|x| octave.locate(0, *x)).unzip();
        let (first, tiled) = (*cells.first()?, octave.period != [0.0; 3]);
        let count = cells
            .last()?
            .wrapping_sub(first)
            .checked_add(1)
            .filter(|count| *count as usize <= xs.len() / 2 + 2)?;
        fractions.extend([0.0; BATCH]);
        Some(Self {
            starts: (0..=count)
                .map(|step| cells.partition_point(|cell| cell.wrapping_sub(first) < step))
                .collect(),
            keys: (0..=count).map(|step| octave.key(0, first.wrapping_add(step), tiled)).collect(),
            fades: fractions.iter().map(|t| fade(*t)).collect(),
            fractions,
        })
    }

    /// The length of the scratch that a row needs.
    pub fn room(&self) -> usize {
        2 * self.keys.len() + self.fractions.len()
    }

    /// Adds `weight` times the octave's values along the row at `y` and `z` to `out`. They have the bits of [`octave`].
    #[inline(always)]
    pub fn add(
        &self,
        octave: &NoiseOctave,
        [y, z]: [f32; 2],
        weight: f32,
        scratch: &mut [f32],
        out: &mut [f32],
    ) {
        let tiled = octave.period != [0.0; 3];
        let (y, z) = (along(octave, 1, y, tiled), along(octave, 2, z, tiled));
        let (gain, (slopes, rest)) = (UNIT / variance(z.2).0.sqrt(), scratch.split_at_mut(self.keys.len()));
        let (values, terms) = rest.split_at_mut(self.keys.len());
        for ((slope, value), key) in slopes.iter_mut().zip(values.iter_mut()).zip(&self.keys) {
            [*slope, _, _, *value] = face(*key, 0.0, y, z);
        }
        // A batch may run past its cell, and the next cell then writes over that.
        for (cell, &[start, end]) in self.starts.array_windows().enumerate() {
            let (a, b) = ([slopes[cell], values[cell]], [slopes[cell + 1], values[cell + 1]]);
            for first in (start..end).step_by(BATCH) {
                let (xs, fades) = (&self.fractions[first..][..BATCH], &self.fades[first..][..BATCH]);
                let mut batch = [0.0; BATCH];
                for k in 0..BATCH {
                    batch[k] = mix(a[1] + a[0] * xs[k], b[1] + b[0] * (xs[k] - 1.0), fades[k]);
                }
                terms[first..][..BATCH].copy_from_slice(&batch);
            }
        }
        out.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * (*term * gain));
    }
}
