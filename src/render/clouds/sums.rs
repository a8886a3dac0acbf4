//! Sums over the blobs near a packet of rays. Twin: `shaders/blobs.wgsl`.

use super::blobs::{EXPONENTIAL, FAINT, GAUSSIAN, SPHERICAL};
use super::near::{Blobs, Near};
use super::packet::{Rays, Vectors};
use crate::render::maths::decay_each;
use crate::simd::*;
use glam::Vec3;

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

impl<S: Simd> Blobs<S> {
    /// U `step`.
    #[inline(always)]
    fn stretch(&self, Vectors { x, y, z }: Vectors<S>) -> Vectors<S> {
        let (d, u) = (self.diagonal, self.upper);
        Vectors { x: d.x * x + u.x * y + u.y * z, y: d.y * y + u.z * z, z: d.z * z }
    }

    /// Uᵀ `vector`.
    #[inline(always)]
    fn pull_back(&self, Vectors { x, y, z }: Vectors<S>) -> Vectors<S> {
        let (d, u) = (self.diagonal, self.upper);
        Vectors { x: d.x * x, y: u.x * x + d.y * y, z: u.y * x + u.z * y + d.z * z }
    }

    /// Along a ray r² = `least` + `curve` (t - `nearest`)². Returns those three.
    #[inline(always)]
    fn project(&self, rays: &Rays<S>) -> [Floats<S>; 3] {
        let (a, b) = (self.stretch(rays.origin - self.centre), self.stretch(rays.direction));
        let curve = b.dot(b);
        let nearest = -a.dot(b) / curve;
        let closest = a + b * nearest;
        [closest.dot(closest), curve, nearest]
    }
}

/// L and its gradient at `point`.
#[inline(always)]
pub(super) fn sample<S: Simd>(kind: u32, near: &Near<S>, point: Vectors<S>) -> (Floats<S>, Vectors<S>) {
    let simd = point.x.simd;
    let (mut field, mut gradient) = (Floats::splat(simd, 0.0), Vectors::splat(simd, Vec3::ZERO));
    for k in 0..near.longest() {
        let blob = near.blobs(k);
        let offset = blob.stretch(point - blob.centre);
        let (value, fall) = profile(kind, offset.dot(offset));
        field += blob.weight * value;
        gradient = gradient + blob.pull_back(offset) * (blob.weight * fall);
    }
    (only(near.filled, field), gradient * only(near.filled, Floats::splat(simd, -2.0)))
}

/// What is known of φ = L - 1 on an interval of a ray (equation 37).
pub(super) struct Probe<S: Simd> {
    pub start: Floats<S>,
    pub end: Floats<S>,
    pub end_slope: Floats<S>,
    /// Bounds on the slope over the whole interval.
    pub least_slope: Floats<S>,
    pub most_slope: Floats<S>,
    /// A bound on φ from above, from each blob's exact range.
    pub highest: Floats<S>,
}

/// φ on the first `width` of `rays`. Unless the `whole` interval is asked for, only its end is read.
#[inline(always)]
pub(super) fn probe<S: Simd>(
    kind: u32,
    near: &Near<S>,
    rays: &Rays<S>,
    width: Floats<S>,
    whole: bool,
) -> Probe<S> {
    let [mut starts, mut ends, mut end_slope, mut least_slope, mut most_slope, mut highest] =
        [Floats::splat(width.simd, 0.0); 6];
    for k in 0..near.longest() {
        let blob = near.blobs(k);
        let ([least, curve, nearest], weight) = (blob.project(rays), blob.weight);
        // The slope is gain x s x fall, and each factor's range is exact.
        let (gain, from, to) = (weight * -2.0 * curve, -nearest, width - nearest);
        let (end, end_fall) = profile(kind, least + curve * to * to);
        ends += weight * end;
        end_slope += gain * to * end_fall;
        if !whole {
            continue;
        }
        let closest = from.max(0.0).min(to);
        let (start, start_fall) = profile(kind, least + curve * from * from);
        let (peak, steep) = profile(kind, least + curve * closest * closest);
        let gentle = start_fall.min(end_fall);
        let one = gain * from * from.simd_lt(0.0).select(steep, gentle);
        let other = gain * to * to.simd_gt(0.0).select(steep, gentle);
        starts += weight * start;
        least_slope += one.min(other);
        most_slope += one.max(other);
        highest += (weight * peak).max(weight * start.min(end));
    }
    Probe { start: starts - 1.0, end: ends - 1.0, end_slope, least_slope, most_slope, highest: highest - 1.0 }
}

/// The integral of L along `rays`, a sum of erf terms, and the mean distance at which it gathers.
///
/// Each blob counts as the Gaussian exp(-`narrow` r²).
#[inline(always)]
pub(super) fn column<S: Simd>(near: &Near<S>, rays: &Rays<S>, narrow: f32) -> (Floats<S>, Floats<S>) {
    let [mut total, mut moment, mut mass] = [Floats::splat(rays.origin.x.simd, 0.0); 3];
    for k in 0..near.longest() {
        let blob = near.blobs(k);
        let ([least, curve, nearest], weight) = (blob.project(rays), blob.weight);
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
    (only(near.filled, total), moment / (mass + 1e-20))
}
