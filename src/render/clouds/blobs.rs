//! A blobby: the sum L of weighted, ellipsoidal covariances (equation 36). Twin: `shaders/blobs.wgsl`.
//!
//! Weights are divided by the threshold, so the surface is L = 1. The CPU takes 16 blobs at a time.
#![allow(clippy::needless_range_loop, reason = "a loop over lanes indexes several arrays at once")]

use crate::gpu::wgsl_struct;
use crate::render::maths::{decay, greater, lesser};
use crate::simd::vectorised;
use glam::{DMat3, Vec3};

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
const LANES: usize = 16;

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
    #[inline(always)]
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

    /// Along a ray r² = `least` + `curve` (t - `nearest`)². Returns those three.
    #[inline(always)]
    fn project(&self, origin: Vec3, direction: Vec3) -> (f32, f32, f32) {
        let (offset, heading) = (self.stretch(origin - self.centre), self.stretch(direction));
        let curve = heading.length_squared();
        let nearest = -offset.dot(heading) / curve;
        ((offset + heading * nearest).length_squared(), curve, nearest)
    }
}

/// C and its fall -dC/dq at q = r². Both decrease with q.
#[inline(always)]
pub(super) fn profile(kind: u32, q: f32) -> (f32, f32) {
    if kind == GAUSSIAN {
        return (decay(q), decay(q));
    }
    let r = greater(q, 1e-10).sqrt();
    match kind {
        EXPONENTIAL => (decay(r), 0.5 * decay(r) / r),
        SPHERICAL => {
            let r = lesser(r, 1.0);
            (1.0 - r * (1.5 - 0.5 * r * r), 0.75 * (1.0 - r * r) / r)
        }
        _ => ((1.0 + r) * decay(r), 0.5 * decay(r)),
    }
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

/// Up to 16 blobs, number by number.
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
    fn blob(&self, lane: usize) -> Blob {
        let three = |row: usize| Vec3::new(self.0[row][lane], self.0[row + 1][lane], self.0[row + 2][lane]);
        Blob {
            centre: three(0),
            weight: self.0[3][lane],
            diagonal: three(4),
            _pad: 0.0,
            upper: three(7),
            _pad2: 0.0,
        }
    }
}

/// The sums over `blocks` of the `N` numbers that `term` gives for each blob.
#[inline(always)]
fn sum<const N: usize>(blocks: &[Block], term: impl Fn(Blob) -> [f32; N]) -> [f32; N] {
    let mut lanes = [[0.0; LANES]; N];
    for block in blocks {
        for lane in 0..LANES {
            let terms = term(block.blob(lane));
            for k in 0..N {
                lanes[k][lane] += terms[k];
            }
        }
    }
    let mut sums = [0.0; N];
    for (total, row) in sums.iter_mut().zip(&lanes) {
        let four = |at: usize| glam::Vec4::from_slice(&row[at..]);
        *total = (four(0) + four(4) + (four(8) + four(12))).element_sum();
    }
    sums
}

/// Runs `$body` with `$kind` as a constant, so that its loop over the lanes has no branch.
macro_rules! for_profile {
    ($kind:ident, $body:expr) => {
        for_profile!($kind, $body, GAUSSIAN, EXPONENTIAL, SPHERICAL, MATERN)
    };
    ($kind:ident, $body:expr, $($name:ident),*) => {
        match $kind {
            $($name => vectorised(#[inline(always)] || { let $kind = $name; $body }),)*
            _ => unreachable!("an unknown profile"),
        }
    };
}

/// L and its gradient at `point`.
pub(super) fn sample(kind: u32, blocks: &[Block], point: Vec3) -> (f32, Vec3) {
    let [value, x, y, z] = for_profile!(
        kind,
        sum(
            blocks,
            #[inline(always)]
            |blob| {
                let offset = blob.stretch(point - blob.centre);
                let (value, fall) = profile(kind, offset.length_squared());
                let gradient = blob.pull_back(offset) * (-2.0 * blob.weight * fall);
                [blob.weight * value, gradient.x, gradient.y, gradient.z]
            }
        )
    );
    (value, Vec3::new(x, y, z))
}

/// What is known of φ = L - 1 on an interval of a ray (equation 37).
pub(super) struct Probe {
    pub start: f32,
    pub end: f32,
    pub end_slope: f32,
    /// Bounds on the slope over the whole interval.
    pub least_slope: f32,
    pub most_slope: f32,
    /// A bound on φ from above, from each blob's exact range.
    pub highest: f32,
}

/// φ on the interval of `width` from `origin`.
pub(super) fn probe(kind: u32, blocks: &[Block], origin: Vec3, direction: Vec3, width: f32) -> Probe {
    let [start, end, end_slope, least_slope, most_slope, highest] = for_profile!(
        kind,
        sum(
            blocks,
            #[inline(always)]
            |blob| {
                let (least, curve, nearest) = blob.project(origin, direction);
                let (from, to) = (-nearest, width - nearest);
                let closest = lesser(greater(0.0, from), to);
                let (start, start_fall) = profile(kind, least + curve * from * from);
                let (end, end_fall) = profile(kind, least + curve * to * to);
                let (peak, steep) = profile(kind, least + curve * closest * closest);
                // The slope is gain x s x fall, and each factor's range is exact.
                let gentle = lesser(start_fall, end_fall);
                let gain = -2.0 * blob.weight * curve;
                let one = gain * from * if from < 0.0 { steep } else { gentle };
                let other = gain * to * if to > 0.0 { steep } else { gentle };
                [
                    blob.weight * start,
                    blob.weight * end,
                    gain * to * end_fall,
                    lesser(one, other),
                    greater(one, other),
                    greater(blob.weight * peak, blob.weight * lesser(start, end)),
                ]
            }
        )
    );
    Probe { start: start - 1.0, end: end - 1.0, end_slope, least_slope, most_slope, highest: highest - 1.0 }
}

/// The integral of L from `point` to the sun, a sum of erf terms, and the mean distance at which it gathers.
///
/// Each blob counts as the Gaussian exp(-`narrow` r²).
pub(super) fn column(blocks: &[Block], point: Vec3, sun: Vec3, narrow: f32) -> (f32, f32) {
    let [total, moment, mass] = vectorised(
        #[inline(always)]
        || {
            sum(
                blocks,
                #[inline(always)]
                |blob| {
                    let (least, curve, nearest) = blob.project(point, sun);
                    let root = (curve * narrow).sqrt();
                    let peak = greater(blob.weight.abs() * decay(least * narrow) - FAINT, 0.0);
                    // erfc(-x) / 2, to 2 parts in 10,000.
                    let x = root * nearest;
                    let share = 1.0 / (1.0 + decay(x * (2.2567 + 0.2018 * x * x)));
                    let part = peak * share * 1.772_454 / root;
                    [part.copysign(blob.weight), part * nearest, part]
                },
            )
        },
    );
    (total, moment / (mass + 1e-20))
}
