//! Where a ray crosses a blobby's surface (section 7.2). Twin: `shaders/roots.wgsl`.
//!
//! An interval is passed only once bounds on φ's slope prove that it has no root, and Newton's iteration starts
//! only where they prove that it has one. Each step reads the blobs once, so a GPU can stop between any two.

use super::bins::NUDGE;
use super::blobs::{Block, Probe, probe, probe_end};
use super::{Clouds, Layer};
use crate::gpu::wgsl_struct;
use crate::render::maths::{greater, lesser};
use crate::simd::*;
use fearless_simd::{f32x4, i32x4};
use glam::{IVec3, Vec3};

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

/// An interval of a ray that lies in one cell, or in empty ones.
#[derive(Default)]
pub(super) struct Look<'a> {
    blocks: &'a [Block],
    start: Vec3,
    width: f32,
    probe: Probe,
}

#[inline(always)]
fn wide<S: Simd>(simd: S, vector: Vec3) -> f32x4<S> {
    f32x4::load_array(simd, [vector.x, vector.y, vector.z, vector.z])
}

impl Search {
    /// A search of the part of the ray that is in `layer`'s grid and nearer than `end`.
    #[inline(always)]
    pub(super) fn new(layer: &Layer, origin: Vec3, direction: Vec3, end: f32) -> Self {
        let level = direction.abs().cmplt(Vec3::splat(1e-12));
        let (bins, inverse) = (&layer.space, Vec3::select(level, Vec3::splat(1e-12), direction).recip());
        let one = (bins.corner - origin) * inverse;
        let other = (bins.corner + bins.cell * IVec3::from(bins.size).as_vec3() - origin) * inverse;
        let (t, end) =
            (greater(one.min(other).max_element(), 0.0), lesser(one.max(other).min_element(), end));
        Self { t, width: layer.radius, high: 0.0, root: 0.0, end, inside: 0, _pad: [0; 2] }
    }

    #[inline(always)]
    fn tolerance(&self, layer: &Layer) -> f32 {
        layer.tolerance + 5e-7 * self.t
    }

    /// The interval that the next step tries.
    #[inline(always)]
    pub(super) fn look<'a, S: Simd>(
        &self,
        simd: S,
        clouds: &'a Clouds,
        layer: &Layer,
        origin: Vec3,
        direction: Vec3,
    ) -> Look<'a> {
        let (bins, start, tolerance) = (&layer.space, origin + direction * self.t, self.tolerance(layer));
        let [point, heading, corner, size] =
            [wide(simd, start), wide(simd, direction), wide(simd, bins.corner), wide(simd, bins.cell)];
        let last = wide(simd, IVec3::from(bins.size).as_vec3()) - 1.0;
        let cell = ((point - corner) / size).max(0.0).min(last).to_int::<i32x4<S>>();
        let number = bins.number(IVec3::new(cell[0], cell[1], cell[2]));
        let [gap, count] = clouds.index.cells[number];
        let ahead = f32x4::splat(simd, if count == 0 { gap as f32 - 0.5 } else { 0.5 } + NUDGE);
        let heading = heading.abs().simd_lt(1e-12).select(f32x4::splat(simd, 1e-12), heading);
        let side = corner + (cell.to_float::<f32x4<S>>() + 0.5 + ahead.copysign(heading)) * size;
        let room = greater(((side - point) / heading).reduce_min(), tolerance);
        let wanted = if self.high > self.t {
            self.root - self.t
        } else {
            lesser(greater(self.width, tolerance), room)
        };
        Look {
            blocks: clouds.blocks(number),
            start,
            width: if count == 0 { room } else { wanted },
            probe: Probe::default(),
        }
    }

    /// Reads the blobs on the interval of `look`.
    #[inline(always)]
    pub(super) fn read(&self, simd: impl Simd, layer: &Layer, direction: Vec3, look: &mut Look) {
        if look.blocks.is_empty() {
            return;
        }
        look.probe = if self.high > self.t {
            probe_end(simd, layer.profile, look.blocks, look.start, direction, look.width)
        } else {
            probe(simd, layer.profile, look.blocks, look.start, direction, look.width)
        };
    }

    /// Takes the step that has been read. True if it has found the next root, and gone on to the other side of it.
    #[inline(always)]
    pub(super) fn advance(&mut self, layer: &Layer, &Look { blocks, width, probe, .. }: &Look) -> bool {
        let (tolerance, polishing) = (self.tolerance(layer), self.high > self.t);
        if blocks.is_empty() {
            if self.inside == 1 {
                return self.cross(self.t, tolerance);
            }
            self.t += width;
            return false;
        }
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
