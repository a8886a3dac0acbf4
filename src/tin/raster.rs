//! Sampling triangles on a grid.

use crate::geo::Grid;
use glam::{DVec2, DVec3};

/// How far outside a triangle a sample may lie through rounding, in cells.
const SLACK: f64 = 1e-7;

/// Writes the plane of a triangle, whose corners are column, row and height, to the samples under it.
pub(super) fn paint(grid: &Grid, corners: [DVec3; 3], values: &mut [f32]) {
    let [a, b, c] = corners.map(DVec3::truncate);
    let first = (a.min(b).min(c) - SLACK).ceil().max(DVec2::ZERO).as_uvec2();
    let end =
        (a.max(b).max(c) + SLACK + 1.0).min(DVec2::new(grid.width as f64, grid.height as f64)).as_uvec2();
    let (sides, twice) = ([(b, c), (c, a), (a, b)], (b - a).perp_dot(c - a));
    let slack = sides.map(|(p, q)| SLACK * (q - p).abs().max_element());
    for j in first.y..end.y {
        for i in first.x..end.x {
            let at = DVec2::new(i.into(), j.into());
            let weights = sides.map(|(p, q)| (q - p).perp_dot(at - p) * twice.signum());
            if (0..3).all(|k| weights[k] >= -slack[k]) {
                let weights = DVec3::from(weights).max(DVec3::ZERO);
                let z = weights.dot(corners.map(|corner| corner.z).into()) / weights.element_sum();
                if z.is_finite() {
                    values[j as usize * grid.width + i as usize] = z as f32;
                }
            }
        }
    }
}
