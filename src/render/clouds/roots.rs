//! Where a ray crosses a blobby's surface (section 7.2). Twin: `shaders/roots.wgsl`.
//!
//! An interval is passed only once bounds on φ's slope prove that it has no root, and Newton's iteration starts
//! only where they prove that it has one. Each step reads the blobs once, so a GPU can stop between any two.

use super::bins::NUDGE;
use super::blobs::probe;
use super::{Clouds, Layer};
use crate::gpu::wgsl_struct;
use crate::render::maths::{greater, lesser};
use crate::simd::Simd;
use glam::Vec3;

wgsl_struct! {
    /// The search along one ray.
    pub(crate) struct Search {
        /// No root before this is left to find.
        t: f32,
        /// The width of the next interval to try.
        width: f32,
        /// If above `t`, exactly one root lies between the two.
        high: f32,
        /// Newton's next point, and then the root.
        root: f32,
        end: f32,
        /// 1 if L > 1 at `t`.
        inside: u32,
        _pad: [u32; 2],
    }
}

#[inline(always)]
fn inverse(direction: Vec3) -> Vec3 {
    Vec3::select(direction.abs().cmplt(Vec3::splat(1e-12)), Vec3::splat(1e-12), direction).recip()
}

impl Search {
    /// A search of the part of the ray that is in `layer`'s grid and nearer than `end`.
    #[inline(always)]
    pub(super) fn new(layer: &Layer, origin: Vec3, direction: Vec3, end: f32) -> Self {
        let (bins, inverse) = (&layer.space, inverse(direction));
        let one = (bins.corner - origin) * inverse;
        let other = (bins.corner + bins.cell * glam::IVec3::from(bins.size).as_vec3() - origin) * inverse;
        let (t, end) =
            (greater(one.min(other).max_element(), 0.0), lesser(one.max(other).min_element(), end));
        Self { t, width: layer.radius, high: 0.0, root: 0.0, end, inside: 0, _pad: [0; 2] }
    }

    /// Takes one step. True if it has found the next root, and gone on to the other side of it.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        simd: impl Simd,
        clouds: &Clouds,
        layer: &Layer,
        origin: Vec3,
        direction: Vec3,
    ) -> bool {
        let (bins, point) = (&layer.space, origin + direction * self.t);
        let cell = bins.locate(point);
        let [gap, count] = clouds.index.cells[bins.number(cell)];
        let ahead = if count == 0 { gap as f32 - 0.5 } else { 0.5 } + NUDGE;
        let inverse = inverse(direction);
        let side = bins.corner + (cell.as_vec3() + 0.5 + inverse.signum() * ahead) * bins.cell;
        let tolerance = 2e-5 * layer.radius + 5e-7 * self.t;
        let room = greater(((side - point) * inverse).min_element(), tolerance);
        if count == 0 {
            if self.inside == 1 {
                return self.cross(self.t, tolerance);
            }
            self.t += room;
            return false;
        }

        let polishing = self.high > self.t;
        let width = if polishing { self.root - self.t } else { lesser(greater(self.width, tolerance), room) };
        let probe = probe(simd, layer.profile, clouds.blocks(bins.number(cell)), point, direction, width);
        // With this sign φ is negative on the side where the ray is.
        let sign = if self.inside == 1 { -1.0 } else { 1.0 };
        let (start, end, to) = (sign * probe.start, sign * probe.end, self.t + width);
        if polishing {
            (self.t, self.high) = if end < 0.0 { (to, self.high) } else { (self.t, to) };
            let newton = to - probe.end / if probe.end_slope == 0.0 { 1e-20 } else { probe.end_slope };
            let settled = (newton - to).abs() < tolerance;
            self.root = if settled || (newton > self.t && newton < self.high) {
                newton
            } else {
                0.5 * (self.t + self.high)
            };
            return (settled || self.high - self.t < tolerance) && self.cross(self.root, tolerance);
        }
        if start > 0.01 {
            return self.cross(self.t, tolerance);
        }

        let (one, other) = (sign * probe.least_slope, sign * probe.most_slope);
        let (least, most) = (lesser(one, other), greater(one, other));
        let monotonic = least >= 0.0 || most <= 0.0 || width <= tolerance;
        // φ lies under the steepest line from each end, so under the point where those meet.
        let below = self.inside == 0 && probe.highest < 0.0;
        if end < 0.0
            && (below || monotonic || start + most * (end - start - least * width) / (most - least) < 0.0)
        {
            (self.t, self.width) = (to, greater(self.width, 1.6 * width));
        } else if end >= 0.0 && monotonic {
            (self.high, self.root) =
                (to, self.t + width * lesser(start, 0.0) / (lesser(start, 0.0) - end - 1e-20));
        } else {
            self.width = 0.5 * width;
        }
        false
    }

    #[inline(always)]
    fn cross(&mut self, root: f32, tolerance: f32) -> bool {
        (self.root, self.t, self.high, self.inside) = (root, root + tolerance, 0.0, 1 - self.inside);
        true
    }
}
