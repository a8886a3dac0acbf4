//! Springs that keep the surface beside a step near the data's own triangles, which cannot overshoot.
//!
//! They make a plate on an elastic bed, which follows the triangles smoothed over some length. That length grows with
//! the distance from the step, so the step is sharp and the triangles' edges do not show.

use super::data::Constraints;
use crate::geo::screening::Steps;
use crate::geo::segment::along;
use crate::roughness::Nearest;
use crate::surface::lattice::pin::overlay;
use crate::surface::lattice::{Datum, Pin};
use crate::surface::observations::Observations;
use crate::surface::operator::Energy;
use crate::tuning::screening::{GUIDE_SMOOTHING, NARROWEST_STEP};
use glam::{DVec2, DVec3};
use rayon::prelude::*;

/// The least smoothing, in cells.
const SHARPEST: f64 = 0.15;

/// The lines halfway up the steps, in the units of `Level::cell`.
struct Traces {
    /// Places along them, each with the width of its step.
    places: Vec<[f64; 3]>,
    nearest: Nearest,
}

impl Traces {
    fn new(steps: &Steps, on_ground: impl Fn([f64; 2]) -> DVec2) -> Self {
        let mut places = Vec::new();
        for (ends, width) in &steps.traces {
            let [from, to] = ends.map(&on_ground);
            let pieces = (2.0 * from.distance(to) / width.max(1.0)).ceil().clamp(1.0, 4096.0);
            let along = (0..=pieces as usize).map(|n| along([from, to].map(Into::into), n as f64 / pieces));
            places.extend(along.map(|[x, y]| [x, y, *width]));
        }
        Self { nearest: Nearest::new(&places), places }
    }

    /// How far a place is from the crest or the toe of the nearest step, and that step's width.
    fn from(&self, at: DVec2, found: &mut Vec<(f64, u32)>) -> (f64, f64) {
        self.nearest.find(at.into(), 1, |_| true, found);
        let width = self.places[found[0].1 as usize][2];
        ((found[0].0.sqrt() - width / 2.0).max(0.0), width)
    }

    fn smoothing(&self, at: DVec2, found: &mut Vec<(f64, u32)>) -> f64 {
        let (distance, width) = self.from(at, found);
        let width = if width < NARROWEST_STEP { 0.0 } else { width };
        (GUIDE_SMOOTHING[0] * width + GUIDE_SMOOTHING[1] * distance).max(SHARPEST)
    }
}

/// The height of `triangle` at a place, or `None` if that is further outside it than `margin`.
fn height(triangle: &[DVec3; 3], at: DVec2, margin: f64) -> Option<f64> {
    let side = |k: usize| [1, 2].map(|n| triangle[(k + n) % 3].truncate());
    let areas = [0, 1, 2].map(|k| (side(k)[0] - at).perp_dot(side(k)[1] - at));
    let whole: f64 = areas.iter().sum();
    let inside = (0..3).all(|k| areas[k] * whole.signum() >= -margin * side(k)[0].distance(side(k)[1]));
    (inside && whole != 0.0).then(|| (0..3).map(|k| areas[k] * triangle[k].z).sum::<f64>() / whole)
}

/// Adds the springs for the steps of `observations` to `constraints` and to `pins`, which are on its grid. The spline
/// has this energy and temperature.
pub(crate) fn guide(
    observations: &Observations,
    (energy, temperature): (Energy, f64),
    constraints: &mut Constraints,
    pins: &mut Vec<Datum>,
) {
    let (steps, grid, level) = (&observations.screening.steps, &observations.domain.grid, constraints.level);
    if steps.traces.is_empty() {
        return;
    }
    let cell = DVec2::from(level.cell);
    let on_ground = |position: [f64; 2]| DVec2::from(grid.to_cell(position)) * cell;
    let traces = Traces::new(steps, on_ground);

    // A square of nodes gets one spring if it is smaller than the smoothing there, and is quartered if not.
    let under = |triangle: &[[f64; 3]; 3]| {
        let triangle = triangle.map(|[x, y, z]| on_ground([x, y]).extend(z));
        let (mut springs, mut found) = (Vec::new(), Vec::new());
        let corners = triangle.map(|corner| corner.truncate() / cell);
        let [low, high] = [DVec2::min, DVec2::max].map(|pick| pick(pick(corners[0], corners[1]), corners[2]));
        let mut squares = vec![([0; 2], level.shape.0[0].max(level.shape.0[1]).next_power_of_two() as i32)];
        while let Some((first, side)) = squares.pop() {
            let (node, start) = (first.map(|n| n + side / 2), DVec2::from(first.map(f64::from)));
            let (at, size) = (DVec2::from(node.map(f64::from)) * cell, f64::from(side) * cell.max_element());
            let apart = start.cmpgt(high).any() || (start + f64::from(side)).cmplt(low).any();
            if apart || !level.holds(first) || height(&triangle, at, size).is_none() {
                continue;
            }
            let length = traces.smoothing(at, &mut found);
            if side > 1 && size > length {
                let quarter = |step: [i32; 2]| ([0, 1].map(|k| first[k] + step[k] * side / 2), side / 2);
                squares.extend([[0, 0], [1, 0], [0, 1], [1, 1]].map(quarter));
            } else if let Some(height) = height(&triangle, at, 1e-9).filter(|_| level.holds(node)) {
                let bed = energy.plate / length.powi(4) + energy.membrane / length.powi(2);
                let stiffness = bed * f64::from(side).powi(2) / temperature;
                springs.push(Pin::new(node, [0.0; 2], height as f32, stiffness.clamp(1e-30, 1e30) as f32));
            }
        }
        springs
    };
    let mut springs: Vec<Datum> = steps.triangles.par_iter().flat_map_iter(under).collect();
    springs.sort_by_key(Pin::rank);
    springs.dedup_by_key(|pin| pin.node);

    // To pass through a point between two nodes of a narrow step, they would have to overshoot.
    let mut found = Vec::new();
    let mut is_held = |pin: &Datum| {
        let (distance, width) = traces.from(DVec2::from(pin.position()) * cell, &mut found);
        pin.offset == [0.0; 2] || width >= NARROWEST_STEP || distance > NARROWEST_STEP / 2.0
    };
    for data in [&mut constraints.scattered, pins] {
        data.retain(&mut is_held);
        *data = overlay(springs.clone(), std::mem::take(data));
    }
}
