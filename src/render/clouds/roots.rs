//! Where a ray crosses a blobby's surface (section 7.2). Twin: `shaders/roots.wgsl`.
//!
//! An interval is passed only once bounds on φ's slope prove that it has no root, and Newton's iteration starts
//! only where they prove that it has one. Each step reads the blobs once, so a GPU can stop between any two.

use super::bins::NUDGE;
use super::near::Near;
use super::packet::{Rays, put};
use super::sums::{Probe, probe};
use super::{Clouds, Layer};
use crate::simd::*;

/// The search along each ray of a packet.
pub(super) struct Search<S: Simd> {
    /// No root before this is left to find.
    pub t: Floats<S>,
    /// The width of the next interval to try.
    pub width: Floats<S>,
    /// If above `t`, exactly one root lies between the two.
    high: Floats<S>,
    /// Newton's next point, and then the root.
    pub root: Floats<S>,
    pub end: Floats<S>,
    /// Whether L > 1 at `t`.
    pub inside: Mask<S>,
}

/// `part` of a direction, kept off 0.
#[inline(always)]
fn heading<S: Simd>(part: Floats<S>) -> Floats<S> {
    part.abs().simd_lt(1e-12).select(Floats::splat(part.simd, 1e-12), part)
}

/// How far `rays` go in their cell, or in the empty ones round it.
#[inline(always)]
fn room<S: Simd>(layer: &Layer, near: &Near<S>, &Rays { origin: o, direction: d }: &Rays<S>) -> Floats<S> {
    let (bins, cell, ahead) = (&layer.space, near.cell, near.gap - 0.5 + NUDGE);
    let mut room = Floats::splat(ahead.simd, f32::MAX);
    for (k, (cell, from, part)) in
        [(cell.x, o.x, d.x), (cell.y, o.y, d.y), (cell.z, o.z, d.z)].into_iter().enumerate()
    {
        let side = (cell + 0.5 + ahead.copysign(heading(part))) * bins.cell[k] + bins.corner[k];
        room = room.min((side - from) / heading(part));
    }
    room
}

impl<S: Simd> Search<S> {
    /// A search of the part of each ray that is in `layer`'s grid and nearer than `end`.
    #[inline(always)]
    pub fn new(layer: &Layer, &Rays { origin: o, direction: d }: &Rays<S>, mut end: Floats<S>) -> Self {
        let (bins, zero) = (&layer.space, Floats::splat(end.simd, 0.0));
        let mut t = zero;
        for (k, (from, part)) in [(o.x, d.x), (o.y, d.y), (o.z, d.z)].into_iter().enumerate() {
            let inverse = 1.0 / heading(part);
            let one = (bins.corner[k] - from) * inverse;
            let other = (bins.corner[k] + bins.cell[k] * bins.size[k] as f32 - from) * inverse;
            (t, end) = (t.max(one.min(other)), end.min(one.max(other)));
        }
        Self {
            t,
            width: zero + layer.radius,
            high: zero,
            root: zero,
            end,
            inside: Mask::splat(end.simd, false),
        }
    }

    /// Takes one step in the `active` lanes. Returns those that found their next root, and went on to its other side.
    #[inline(always)]
    pub fn advance(&mut self, clouds: &Clouds, layer: &Layer, rays: &Rays<S>, active: Mask<S>) -> Mask<S> {
        let (t, tolerance) = (self.t, self.t * 5e-7 + layer.tolerance);
        let ahead = Rays { origin: rays.at(t), ..*rays };
        let near = Near::new(clouds, &layer.space, ahead.origin, active);
        let (room, empty) = (room(layer, &near, &ahead).max(tolerance), active & !near.filled);
        put(&mut self.t, empty & !self.inside, t + room);
        let mut found = empty & self.inside;
        put(&mut self.root, found, t);
        if near.filled.any_true() {
            let polishing = near.filled & self.high.simd_gt(t);
            let trying = near.filled & !polishing;
            let width = polishing.select(self.root - t, self.width.max(tolerance).min(room));
            let probe = probe(layer.profile, &near, &ahead, width, trying.any_true());
            found |= self.polish(polishing, &probe, width, tolerance);
            found |= self.try_interval(trying, &probe, width, tolerance);
        }
        put(&mut self.t, found, self.root + tolerance);
        put(&mut self.high, found, 0.0);
        self.inside ^= found;
        found
    }

    /// `value`, with the sign that makes φ negative on the side where the ray is.
    #[inline(always)]
    fn signed(&self, value: Floats<S>) -> Floats<S> {
        self.inside.select(-value, value)
    }

    /// A step of Newton's iteration in some `lanes`. Returns those that have settled.
    #[inline(always)]
    fn polish(
        &mut self,
        lanes: Mask<S>,
        probe: &Probe<S>,
        width: Floats<S>,
        tolerance: Floats<S>,
    ) -> Mask<S> {
        let (to, short, mut slope) = (self.t + width, self.signed(probe.end).simd_lt(0.0), probe.end_slope);
        put(&mut self.t, lanes & short, to);
        put(&mut self.high, lanes & !short, to);
        put(&mut slope, probe.end_slope.simd_eq(0.0), 1e-20);
        let newton = to - probe.end / slope;
        let settled = (newton - to).abs().simd_lt(tolerance);
        let trusted = settled | (newton.simd_gt(self.t) & newton.simd_lt(self.high));
        put(&mut self.root, lanes, trusted.select(newton, (self.t + self.high) * 0.5));
        lanes & (settled | (self.high - self.t).simd_lt(tolerance))
    }

    /// Passes the interval, brackets its root, or halves it. Returns the `lanes` that start on the other side.
    #[inline(always)]
    fn try_interval(
        &mut self,
        lanes: Mask<S>,
        probe: &Probe<S>,
        width: Floats<S>,
        tolerance: Floats<S>,
    ) -> Mask<S> {
        let (t, start, end) = (self.t, self.signed(probe.start), self.signed(probe.end));
        let (one, other) = (self.signed(probe.least_slope), self.signed(probe.most_slope));
        let (least, most, jumped) = (one.min(other), one.max(other), lanes & start.simd_gt(0.01));
        let monotonic = least.simd_ge(0.0) | most.simd_le(0.0) | width.simd_le(tolerance);
        // φ lies under the steepest line from each end, so under the point where those meet.
        let under = (start + most * (end - start - least * width) / (most - least)).simd_lt(0.0);
        let (lanes, below) = (lanes & !jumped, !self.inside & probe.highest.simd_lt(0.0));
        let passed = lanes & end.simd_lt(0.0) & (below | monotonic | under);
        let bracketed = lanes & end.simd_ge(0.0) & monotonic;
        let next = passed.select(self.width.max(width * 1.6), width * 0.5);
        put(&mut self.width, lanes & !bracketed, next);
        put(&mut self.t, passed, t + width);
        put(&mut self.high, bracketed, t + width);
        put(&mut self.root, bracketed, t + width * start.min(0.0) / (start.min(0.0) - end - 1e-20));
        put(&mut self.root, jumped, t);
        jumped
    }
}
