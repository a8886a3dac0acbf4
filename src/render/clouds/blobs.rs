//! A blobby: the sum L of weighted, ellipsoidal covariances (equation 36). Twin: `shaders/blobs.wgsl`.
//!
//! Weights are divided by the threshold, so the surface is L = 1. The CPU takes 8 blobs at a time.

use crate::gpu::wgsl_struct;
use crate::render::maths::{decay, decay_each};
use crate::simd::{Select, Simd, SimdBase, SimdFloat};
use fearless_simd::f32x8 as Floats;
use glam::{DMat3, Vec3};

/// A cell's list is short, so wider blocks would be half empty.
const LANES: usize = 8;

// The covariance's profile C, by r = |U (x - centre)|.
/// exp(-r²)
pub(crate) const GAUSSIAN: u32 = 0;
/// exp(-r)
pub(crate) const EXPONENTIAL: u32 = 1;
/// 1 - 1.5 r + 0.5 r³, and 0 past r = 1
pub(crate) const SPHERICAL: u32 = 2;
/// (1 + r) exp(-r): Matérn's, with ν = 3/2
pub(crate) const MATERN: u32 = 3;

/// Blobs that add less than this to the field along a sun ray cast no shadow on it.
pub(crate) const FAINT: f32 = 0.02;

wgsl_struct! {
    /// One term of the sum. The paper's Q is Uᵀ U, with U upper triangular.
    pub(crate) struct Blob {
        centre: Vec3,
        weight: f32,
        diagonal: Vec3,
        _pad: f32,
        /// The entries xy, xz and yz of U.
        upper: Vec3,
        _pad2: f32,
    }
}

impl Blob {
    /// `metric` takes a step to the space where the covariance is round and its range is 1.
    pub fn new(centre: Vec3, weight: f32, metric: DMat3) -> Self {
        let [x, y, z] = [0, 1, 2].map(|k| metric.col(k));
        let (xx, along) = (x.length(), x.normalize());
        let across = y.reject_from_normalized(along);
        let third = along.cross(across).normalize();
        let diagonal = glam::dvec3(xx, across.length(), z.dot(third).abs()).as_vec3();
        let upper = glam::dvec3(y.dot(along), z.dot(along), z.dot(across.normalize())).as_vec3();
        Self { centre, weight, diagonal, _pad: 0.0, upper, _pad2: 0.0 }
    }

    /// U `step`.
    #[inline(always)]
    pub fn stretch(&self, step: Vec3) -> Vec3 {
        let (d, u) = (self.diagonal, self.upper);
        Vec3::new(d.x * step.x + u.x * step.y + u.y * step.z, d.y * step.y + u.z * step.z, d.z * step.z)
    }

    /// Uᵀ `vector`.
    pub fn pull_back(&self, vector: Vec3) -> Vec3 {
        let (d, u, v) = (self.diagonal, self.upper, vector);
        Vec3::new(d.x * v.x, u.x * v.x + d.y * v.y, u.y * v.x + u.z * v.y + d.z * v.z)
    }

    /// Half the width of the ellipsoid r = 1 along the unit vector `axis`.
    pub fn half_width(&self, axis: Vec3) -> f32 {
        let (d, u) = (self.diagonal, self.upper);
        let x = axis.x / d.x;
        let y = (axis.y - u.x * x) / d.y;
        Vec3::new(x, y, (axis.z - u.y * x - u.z * y) / d.z).length()
    }
}

/// C at `r`.
pub(super) fn covariance(kind: u32, r: f32) -> f32 {
    match kind {
        GAUSSIAN => decay(r * r),
        EXPONENTIAL => decay(r),
        SPHERICAL => 1.0 - r.min(1.0) * (1.5 - 0.5 * r.min(1.0).powi(2)),
        _ => (1.0 + r) * decay(r),
    }
}

/// C and its fall -dC/dq at q = r². Both decrease with q.
#[inline(always)]
fn profile<S: Simd>(kind: u32, q: Floats<S>) -> (Floats<S>, Floats<S>) {
    if kind == GAUSSIAN {
        let value = decay_each(q);
        return (value, value);
    }
    let r = q.max(1e-10).sqrt();
    if kind == SPHERICAL {
        let r = r.min(1.0);
        return (r * (r * 0.5 * r - 1.5) + 1.0, (r * r - 1.0) * -0.75 / r);
    }
    let value = decay_each(r);
    if kind == EXPONENTIAL { (value, value * 0.5 / r) } else { ((r + 1.0) * value, value * 0.5) }
}

/// The r past which a blob of `weight` adds less than `cutoff`.
pub(super) fn reach(kind: u32, weight: f32, cutoff: f32) -> f32 {
    let log = libm::logf(weight.abs() / cutoff).max(0.0);
    match kind {
        GAUSSIAN => log.sqrt(),
        EXPONENTIAL => log,
        SPHERICAL => log.min(1.0),
        _ => (0..8).fold(log, |r, _| log + libm::log1pf(r)),
    }
}

/// Up to 8 blobs, number by number.
#[repr(align(64))]
pub(super) struct Block([[f32; LANES]; 10]);

impl Block {
    pub fn gather(blobs: &[Blob], list: &[u32]) -> Box<[Self]> {
        let block = |indices: &[u32]| {
            let mut rows = [[0.0; LANES]; 10];
            for lane in 0..LANES {
                let Blob { centre: c, weight, diagonal: d, upper: u, .. } =
                    blobs[indices[lane.min(indices.len() - 1)] as usize];
                let weight = if lane < indices.len() { weight } else { 0.0 };
                for (row, number) in
                    rows.iter_mut().zip([c.x, c.y, c.z, weight, d.x, d.y, d.z, u.x, u.y, u.z])
                {
                    row[lane] = number;
                }
            }
            Self(rows)
        };
        list.chunks(LANES).map(block).collect()
    }

    #[inline(always)]
    fn row<S: Simd>(&self, simd: S, row: usize) -> Floats<S> {
        Floats::load_array(simd, self.0[row])
    }

    #[inline(always)]
    fn weights<S: Simd>(&self, simd: S) -> Floats<S> {
        self.row(simd, 3)
    }

    /// The entries xx, yy, zz, xy, xz and yz of U.
    #[inline(always)]
    fn metric<S: Simd>(&self, simd: S) -> [Floats<S>; 6] {
        [
            self.row(simd, 4),
            self.row(simd, 5),
            self.row(simd, 6),
            self.row(simd, 7),
            self.row(simd, 8),
            self.row(simd, 9),
        ]
    }

    /// U `step`.
    #[inline(always)]
    fn stretch<S: Simd>(&self, [x, y, z]: Vectors<S>) -> Vectors<S> {
        let [xx, yy, zz, xy, xz, yz] = self.metric(x.simd);
        [xx * x + xy * y + xz * z, yy * y + yz * z, zz * z]
    }

    /// U (`point` - centre).
    #[inline(always)]
    fn offset<S: Simd>(&self, simd: S, point: Vec3) -> Vectors<S> {
        let [x, y, z] = splat(simd, point);
        self.stretch([x - self.row(simd, 0), y - self.row(simd, 1), z - self.row(simd, 2)])
    }

    /// Along a ray r² = `least` + `curve` (t - `nearest`)². Returns those three.
    #[inline(always)]
    fn project<S: Simd>(&self, simd: S, origin: Vec3, direction: Vec3) -> [Floats<S>; 3] {
        let (a, b) = (self.offset(simd, origin), self.stretch(splat(simd, direction)));
        let curve = dot(b, b);
        let nearest = -dot(a, b) / curve;
        let closest = [a[0] + b[0] * nearest, a[1] + b[1] * nearest, a[2] + b[2] * nearest];
        [dot(closest, closest), curve, nearest]
    }
}

/// A vector for each blob of a block.
type Vectors<S> = [Floats<S>; 3];

#[inline(always)]
fn splat<S: Simd>(simd: S, vector: Vec3) -> Vectors<S> {
    [Floats::splat(simd, vector.x), Floats::splat(simd, vector.y), Floats::splat(simd, vector.z)]
}

#[inline(always)]
fn dot<S: Simd>(a: Vectors<S>, b: Vectors<S>) -> Floats<S> {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// L and its gradient at `point`.
#[inline(always)]
pub(super) fn sample<S: Simd>(simd: S, kind: u32, blocks: &[Block], point: Vec3) -> (f32, Vec3) {
    let [mut field, mut east, mut north, mut up] = [Floats::splat(simd, 0.0); 4];
    for block in blocks {
        let (offset @ [x, y, z], [xx, yy, zz, xy, xz, yz]) = (block.offset(simd, point), block.metric(simd));
        let (value, fall) = profile(kind, dot(offset, offset));
        let gain = block.weights(simd) * -2.0 * fall;
        field += block.weights(simd) * value;
        east += xx * x * gain;
        north += (xy * x + yy * y) * gain;
        up += (xz * x + yz * y + zz * z) * gain;
    }
    (field.reduce_sum(), Vec3::new(east.reduce_sum(), north.reduce_sum(), up.reduce_sum()))
}

/// What is known of φ = L - 1 on an interval of a ray (equation 37).
#[derive(Clone, Copy, Default)]
pub(super) struct Probe {
    pub start: f32,
    pub end: f32,
    /// Only [`probe_end`] finds this.
    pub end_slope: f32,
    /// Bounds on the slope over the whole interval.
    pub least_slope: f32,
    pub most_slope: f32,
    /// A bound on φ from above, from each blob's exact range.
    pub highest: f32,
}

/// φ on the interval of `width` from `origin`.
#[inline(always)]
pub(super) fn probe<S: Simd>(
    simd: S,
    kind: u32,
    blocks: &[Block],
    origin: Vec3,
    direction: Vec3,
    width: f32,
) -> Probe {
    let [mut starts, mut ends, mut least_slopes, mut most_slopes, mut highest] =
        [Floats::splat(simd, 0.0); 5];
    for block in blocks {
        let ([least, curve, nearest], weight) = (block.project(simd, origin, direction), block.weights(simd));
        let (from, to) = (-nearest, -nearest + width);
        let closest = from.max(0.0).min(to);
        let (start, start_fall) = profile(kind, least + curve * from * from);
        let (end, end_fall) = profile(kind, least + curve * to * to);
        let (peak, steep) = profile(kind, least + curve * closest * closest);
        // The slope is gain x s x fall, and each factor's range is exact.
        let (gain, gentle) = (weight * -2.0 * curve, start_fall.min(end_fall));
        let one = gain * from * from.simd_lt(0.0).select(steep, gentle);
        let other = gain * to * to.simd_gt(0.0).select(steep, gentle);
        starts += weight * start;
        ends += weight * end;
        least_slopes += one.min(other);
        most_slopes += one.max(other);
        highest += (weight * peak).max(weight * start.min(end));
    }
    Probe {
        start: starts.reduce_sum() - 1.0,
        end: ends.reduce_sum() - 1.0,
        end_slope: 0.0,
        least_slope: least_slopes.reduce_sum(),
        most_slope: most_slopes.reduce_sum(),
        highest: highest.reduce_sum() - 1.0,
    }
}

/// φ and its slope alone, at the end of the same interval.
#[inline(always)]
pub(super) fn probe_end<S: Simd>(
    simd: S,
    kind: u32,
    blocks: &[Block],
    origin: Vec3,
    direction: Vec3,
    width: f32,
) -> Probe {
    let [mut ends, mut slopes] = [Floats::splat(simd, 0.0); 2];
    for block in blocks {
        let (a, b) = (block.offset(simd, origin), block.stretch(splat(simd, direction)));
        let offset = [a[0] + b[0] * width, a[1] + b[1] * width, a[2] + b[2] * width];
        let (value, fall) = profile(kind, dot(offset, offset));
        ends += block.weights(simd) * value;
        slopes += block.weights(simd) * dot(offset, b) * fall;
    }
    Probe { end: ends.reduce_sum() - 1.0, end_slope: -2.0 * slopes.reduce_sum(), ..Probe::default() }
}

/// The integral of L from `point` to the sun, a sum of erf terms, and the mean distance at which it gathers.
///
/// Each blob counts as the Gaussian exp(-`narrow` r²).
#[inline(always)]
pub(super) fn column<S: Simd>(simd: S, blocks: &[Block], point: Vec3, sun: Vec3, narrow: f32) -> (f32, f32) {
    let [mut total, mut moment, mut mass] = [Floats::splat(simd, 0.0); 3];
    for block in blocks {
        let ([least, curve, nearest], weight) = (block.project(simd, point, sun), block.weights(simd));
        let root = (curve * narrow).sqrt();
        let peak = (weight.abs() * decay_each(least * narrow) - FAINT).max(0.0);
        // erfc(-x) / 2 is one over this, to 2 parts in 10,000.
        let x = root * nearest;
        let divisor = decay_each(x * (x * 0.2018 * x + 2.2567)) + 1.0;
        let part = peak * 1.772_454 / (divisor * root);
        total += part.copysign(weight);
        moment += part * nearest;
        mass += part;
    }
    (total.reduce_sum(), moment.reduce_sum() / (mass.reduce_sum() + 1e-20))
}
