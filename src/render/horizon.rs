//! The horizon of every node of a height field in one direction, in time linear in the nodes.
//! Twin: `shaders/prepare.wgsl`.
//!
//! Parallel lines sweep the field away from that direction. Each keeps the upper convex hull of the ground
//! behind it, and a point's horizon is its tangent to that hull.

use crate::gpu::wgsl_struct;
use glam::Vec2;
use rayon::prelude::*;

/// Heights on a lattice whose rows run southwards. NaN marks a void.
pub(super) struct Sheet {
    pub size: [usize; 2],
    pub step: Vec2,
    pub heights: Vec<f32>,
}

wgsl_struct! {
    /// The lines that sweep a lattice.
    pub(super) struct Sweep {
        /// The axis that they step along, and 1 if they start at its far end.
        along: u32,
        reversed: u32,
        /// For each step: how many nodes they move sideways, and how far they go.
        shift: f32,
        stride: f32,
    }
}

impl Sweep {
    /// Away from `direction`, over nodes that are `step` apart.
    pub fn new(direction: Vec2, step: Vec2) -> Self {
        let heading = direction.normalize_or(Vec2::X) * Vec2::new(1.0, -1.0) / step;
        let along = usize::from(heading.y.abs() > heading.x.abs());
        let (shift, stride) = (-heading[1 - along] / heading[along].abs(), heading[along].abs().recip());
        Self { along: along as u32, reversed: (heading[along] > 0.0).into(), shift, stride }
    }
}

impl Sheet {
    pub fn new(size: [usize; 2], step: Vec2, height: impl Fn([usize; 2]) -> f32 + Sync) -> Self {
        let mut heights = crate::memory::zeros(size[0] * size[1]);
        heights.par_chunks_mut(size[0]).enumerate().for_each(|(j, row)| {
            row.iter_mut().enumerate().for_each(|(i, z)| *z = height([i, j]));
        });
        Self { size, step, heights }
    }

    /// For each node, the sine of the horizon's elevation towards `direction`; NaN where nothing lies that way.
    pub fn horizon(&self, direction: Vec2) -> Vec<f32> {
        let Sweep { along, reversed, shift, stride } = Sweep::new(direction, self.step);
        let (steps, lines) = (self.size[along as usize], self.size[1 - along as usize]);
        let order = |k: usize| if reversed == 1 { steps - 1 - k } else { k };
        let strides = if along == 0 { [1, self.size[0]] } else { [self.size[0], 1] };

        // By step k a line has moved a whole number of nodes sideways, and a share of one. A line that leaves
        // by one side comes back, as a new line, by the other.
        let drift: Vec<(usize, f32)> = (0..steps)
            .map(|k| k as f32 * shift)
            .map(|moved| {
                ((moved.floor() as isize).rem_euclid(lines as isize) as usize, moved - moved.floor())
            })
            .collect();
        let wrap = |i: usize| if i >= lines { i - lines } else { i };

        let mut swept = crate::memory::zeros(steps * lines);
        swept.par_chunks_mut(steps).enumerate().for_each_init(Vec::<Vec2>::new, |hull, (line, sines)| {
            // Gathered first, so that the cache misses overlap.
            for (k, (z, &(whole, share))) in sines.iter_mut().zip(&drift).enumerate() {
                let at = |i: usize| self.heights[order(k) * strides[0] + i * strides[1]];
                let i = wrap(line + whole);
                *z = if i + 1 < lines { at(i) + (at(i + 1) - at(i)) * share } else { f32::NAN };
            }
            hull.clear();
            for (k, (sine, (whole, _))) in sines.iter_mut().zip(&drift).enumerate() {
                let here = Vec2::new(k as f32 * stride, *sine);
                if wrap(line + whole) + 1 == lines {
                    hull.clear();
                } else if !here.y.is_nan() {
                    while let [.., far, near] = hull[..]
                        && (far - here).perp_dot(near - here) >= 0.0
                    {
                        hull.pop();
                    }
                    *sine = hull.last().map_or(f32::NAN, |peak| (peak.y - here.y) / peak.distance(here));
                    hull.push(here);
                }
            }
        });

        let mut sines = crate::memory::zeros(swept.len());
        sines.par_chunks_mut(self.size[0]).enumerate().for_each(|(j, row)| {
            for (i, sine) in row.iter_mut().enumerate() {
                let (k, across) = if along == 0 { (order(i), j) } else { (order(j), i) };
                let (whole, share) = drift[k];
                let line = wrap(across + lines - whole);
                let (after, before) = (swept[line * steps + k], swept[wrap(line + lines - 1) * steps + k]);
                let blend = after + (before - after) * share;
                *sine = if blend.is_nan() { after.max(before) } else { blend };
            }
        });
        sines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_planes_horizon_is_its_slope_in_every_direction() {
        let (step, gradient) = (Vec2::new(0.5, 0.8), Vec2::new(0.3, -0.2));
        let sheet =
            Sheet::new([23, 17], step, |[i, j]| (Vec2::new(i as f32, -(j as f32)) * step).dot(gradient));
        for turn in 0..24 {
            let direction = Vec2::from_angle((turn as f32 * 15.0).to_radians());
            let (sines, expected) = (sheet.horizon(direction), direction.dot(gradient).atan().sin());
            for (i, j) in (3..20).flat_map(|i| (3..14).map(move |j| (i, j))) {
                assert!((sines[j * 23 + i] - expected).abs() < 1e-4, "turn {turn}, node {i}, {j}");
            }
        }
    }

    #[test]
    fn a_ridge_stands_at_its_true_angle_even_across_a_void() {
        let height =
            |[i, _]: [usize; 2]| [0.0, f32::NAN, 5.0, 0.0][usize::from(i > 19) + i.saturating_sub(29).min(2)];
        let sines = Sheet::new([40, 60], Vec2::ONE, height).horizon(Vec2::new(2.0, 1.0));
        for i in 0..20 {
            let distance = (30 - i) as f32 * 1.25f32.sqrt();
            assert!((sines[40 * 40 + i] - (5.0 / distance).atan().sin()).abs() < 1e-5, "column {i}");
        }
    }
}
