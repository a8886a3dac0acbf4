//! What contours say besides their own heights: the ground between two of them stays between their levels.
//!
//! A spline knows nothing of that. It meets a winding contour most cheaply by lying flat there, which makes terraces,
//! and it overshoots on a plateau. So the two levels become soft walls, which push harder with distance from the
//! contour, and just hard enough that heights spread evenly over the interval. Ground that already does is left alone.

use super::bands::Bands;
use crate::Result;
use crate::geo::Grid;
use crate::geo::blur::blurred;
use crate::geo::distance::nearest_marked;
use crate::surface::heights::Trend;
use crate::surface::kernels::Kernels;
use crate::surface::lattice::{Level, Pin};
use crate::tuning::contours::*;
use rayon::prelude::*;

/// Where heights spread evenly, their mean distance from the nearest level is this many intervals.
const EVEN: f32 = 0.25;

pub(crate) struct Contours {
    level: Level,
    interval: f64,
    /// The typical distance to a contour.
    typical: f64,
    nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
struct Node {
    /// The level below.
    floor: f32,
    /// From 0 on a contour towards 1 far from it, by the standard of the contours nearby.
    remoteness: f32,
    /// From 0, where the levels are in doubt or other data speak, to 1.
    trust: f32,
}

impl Contours {
    /// `None` unless some of `lines` are contours at even intervals. `pins` are all the data on `level`.
    pub fn find(lines: &[Vec<[f64; 3]>], grid: &Grid, level: Level, pins: &[Pin]) -> Option<Self> {
        let Bands { interval, floors, distances, mut doubtful } = Bands::find(lines, grid, &level)?;
        let beside = level.cell[0].hypot(level.cell[1]) as f32;
        pins.iter().map(|pin| level.index(pin.node)).for_each(|k| doubtful[k] |= distances[k] > beside);
        let mut trust = vec![f32::MAX; floors.len()];
        nearest_marked(
            level.shape.0,
            level.cell,
            |k| doubtful[k],
            &mut trust,
            |to_doubt, distance, _| *to_doubt = distance as f32,
        );
        let mut sure: Vec<f32> = distances
            .iter()
            .zip(&trust)
            .step_by(7)
            .filter(|(own, doubt)| own < doubt)
            .map(|(own, _)| *own)
            .collect();
        let middle = sure.len().checked_sub(1)? / 2;
        let typical = f64::from(*sure.select_nth_unstable_by(middle, f32::total_cmp).1);

        // Distance has a crease halfway between two contours, which must not show.
        let [rounded, nearby] = [ROUNDING, NEARBY]
            .map(|width| blurred(level.shape.0, level.cell, distances.clone(), width * typical));
        let node = |k: usize| {
            let (distance, t) =
                (distances[k].min(rounded[k]), (trust[k] / (3.0 * nearby[k] + beside)).min(1.0));
            let remoteness = distance / distance.hypot(3.0 * nearby[k]).max(1e-9);
            Node { floor: floors[k], remoteness, trust: t * t * (3.0 - 2.0 * t) }
        };
        Some(Self { level, interval, typical, nodes: (0..floors.len()).into_par_iter().map(node).collect() })
    }

    /// Moves `surface`, which is in the solver's heights, between the walls.
    pub fn confine<K: Kernels>(&self, kernels: &K, trend: &Trend, surface: &mut K::Field) -> Result<()> {
        let (level, mut shares) = (&self.level, kernels.download(surface)?);
        trend.restore(&mut shares, level);
        shares
            .par_iter_mut()
            .zip(&self.nodes)
            .for_each(|(z, node)| *z = (*z - node.floor) / self.interval as f32);
        let each = |value: &(dyn Fn(usize, f32, Node) -> f32 + Sync)| -> Vec<f32> {
            shares
                .par_iter()
                .zip(&self.nodes)
                .enumerate()
                .map(|(k, (share, node))| value(k, *share, *node))
                .collect()
        };
        // How far from even the heights nearby would be, under either push.
        let [gentle, hard] = PUSH.map(|push| {
            let lack = each(&|k, share, node| {
                let share = walled(share, push * node.remoteness);
                // The blur carries the edge's values on, which would give them far too much weight.
                let inner = level
                    .node(k)
                    .into_iter()
                    .zip(level.shape.0)
                    .all(|(at, nodes)| 0 < at && at + 1 < nodes as i32);
                f32::from(inner) * node.trust * (EVEN - share.min(1.0 - share))
            });
            blurred(level.shape.0, level.cell, lack, (EVENNESS * self.typical).max(3.0 * level.side()))
        });
        let scale = (self.interval / trend.unit) as f32;
        let changes = each(&|k, share, node| {
            let push =
                PUSH[0] + (PUSH[1] - PUSH[0]) * (gentle[k] / (gentle[k] - hard[k]).max(1e-6)).clamp(0.0, 1.0);
            scale * node.trust * (walled(share, push * node.remoteness) - share)
        });
        let changes = kernels.upload(
            level.shape,
            &blurred(level.shape.0, level.cell, changes, (SMOOTHING * self.typical).max(0.7 * level.side())),
        )?;
        kernels.add(surface, &changes, [0; 2], 1.0);
        Ok(())
    }
}

/// `share` brought between 0 and 1 by two walls of this `softness`. With none it is only clamped.
fn walled(share: f32, softness: f32) -> f32 {
    let above = |x: f32| x + (x * x + 4.0 * softness * softness).sqrt();
    above(share) / (above(share) + above(1.0 - share))
}
