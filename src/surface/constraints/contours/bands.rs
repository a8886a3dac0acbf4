//! Which two levels each node lies between: from the nearest contour, and which of its sides is uphill.
//!
//! Contours stop at cliffs and at the map's edge, so bands are not found by filling. Where two bands meet with no
//! contour between them, one is missing, and both are in doubt.

use crate::geo::Grid;
use crate::geo::distance::nearest_marked;
use crate::geo::segment::{along, clip};
use crate::surface::lattice::Level;
use crate::surface::lattice::map::corners;
use glam::DVec2;
use std::collections::BTreeMap;

/// The fewest levels that show an interval.
const FEWEST_LEVELS: usize = 3;
/// Times that contours of one level pass on which side is uphill.
const ROUNDS: usize = 8;

pub(crate) struct Bands {
    pub interval: f64,
    /// At each node: the level below, the distance to a contour, and whether that level is in doubt.
    pub floors: Vec<f32>,
    pub distances: Vec<f32>,
    pub doubtful: Vec<bool>,
}

/// A node's nearest contour.
#[derive(Clone, Copy)]
struct Nearest {
    line: u32,
    distance: f32,
    /// 1 on the line's left and -1 on its right; 0 on the line itself, or before it is known.
    side: i8,
    /// Whether a contour passes through one of the node's cells.
    touches: bool,
}

/// A contour, and its level as a count of intervals.
type Line<'a> = (&'a [[f64; 3]], i64);

impl Bands {
    pub fn find(lines: &[Vec<[f64; 3]>], grid: &Grid, level: &Level) -> Option<Self> {
        let (lines, zero, interval) = evenly_spaced(lines)?;
        let touching = touching(&lines, grid, level);
        let mut nearest = touching.clone();
        nearest_marked(
            level.shape.0,
            level.cell,
            |k| touching[k].side != 0,
            &mut nearest,
            |own, distance, site| {
                if own.side == 0 {
                    let distance = own.distance.min(touching[site].distance + distance as f32);
                    *own = Nearest { distance, touches: own.touches, ..touching[site] };
                }
            },
        );
        drop(touching);
        nearest.first().filter(|node| node.side != 0)?;

        // Neighbours that no contour parts.
        let width = level.shape.0[0];
        let pairs = || {
            let across = (1..nearest.len()).filter(|k| k % width > 0).map(|k| [k - 1, k]);
            let all = across.chain((width..nearest.len()).map(|k| [k - width, k]));
            all.filter(|pair| !pair.iter().all(|k| nearest[*k].touches))
        };
        let uphill = uphill(&lines, pairs().map(|pair| pair.map(|k| nearest[k])));
        let band = |node: &Nearest| {
            lines[node.line as usize].1 - i64::from(uphill[node.line as usize] * i64::from(node.side) < 0)
        };
        let mut doubtful: Vec<bool> = nearest.iter().map(|node| uphill[node.line as usize] == 0).collect();
        for pair in pairs().filter(|pair| pair.iter().all(|k| !nearest[*k].touches)) {
            if band(&nearest[pair[0]]) != band(&nearest[pair[1]]) {
                pair.into_iter().for_each(|k| doubtful[k] = true);
            }
        }
        Some(Self {
            interval,
            floors: nearest.iter().map(|node| (zero + band(node) as f64 * interval) as f32).collect(),
            distances: nearest.iter().map(|node| node.distance).collect(),
            doubtful,
        })
    }
}

/// The level lines that lie a whole number of the usual interval apart, the height of level 0, and that interval.
fn evenly_spaced(lines: &[Vec<[f64; 3]>]) -> Option<(Vec<Line<'_>>, f64, f64)> {
    let level = || lines.iter().filter(|line| line.len() > 1 && line.iter().all(|p| p[2] == line[0][2]));
    let mut heights: Vec<f64> = level().map(|line| line[0][2]).collect();
    heights.sort_by(f64::total_cmp);
    heights.dedup();
    if heights.len() < FEWEST_LEVELS {
        return None;
    }
    let mut steps: Vec<(f64, f64)> = heights.windows(2).map(|pair| (pair[1] - pair[0], pair[0])).collect();
    steps.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (interval, zero) = steps[steps.len() / 2];
    let numbered = level().filter_map(|line| {
        let count = (line[0][2] - zero) / interval;
        ((count - count.round()).abs() < 0.02 && count.abs() < 1e9).then(|| (&line[..], count.round() as i64))
    });
    Some((numbered.collect(), zero, interval))
}

/// The nearest of `lines` to the corners of each cell that one passes through.
fn touching(lines: &[Line], grid: &Grid, level: &Level) -> Vec<Nearest> {
    let mut nodes =
        vec![Nearest { line: 0, distance: f32::MAX, side: 0, touches: false }; level.shape.nodes()];
    let (cell, last) = (DVec2::from(level.cell), level.shape.0.map(|nodes| nodes as f64 - 1.0));
    for (line, (points, _)) in (0..).zip(lines) {
        for pair in points.windows(2) {
            let ends = [pair[0], pair[1]].map(|p| level.locate(grid.to_cell([p[0], p[1]])));
            let ([enter, leave], [from, to]) =
                (clip(ends, [0.0; 2], last), ends.map(|end| DVec2::from(end) * cell));
            let Some(direction) = (to - from).try_normalize().filter(|_| enter <= leave) else { continue };
            let steps =
                (2.0 * DVec2::from(ends[0]).distance(ends[1].into()) * (leave - enter)).ceil().max(1.0);
            let places =
                (0..=steps as usize).map(|step| along(ends, enter + (leave - enter) * step as f64 / steps));
            for (k, _) in places.flat_map(|place| corners(level.shape, place)) {
                let offset = DVec2::from(level.node(k).map(f64::from)) * cell - from;
                let left = direction.perp_dot(offset);
                let foot = direction * direction.dot(offset).clamp(0.0, from.distance(to));
                // Two segments are equally near at their vertex. The one that the node faces more squarely is right.
                let distance = (offset.distance(foot) - 1e-3 * left.abs()) as f32;
                if distance < nodes[k].distance {
                    let side = if left.abs() < 0.02 * level.side() { 0 } else { left.signum() as i8 };
                    nodes[k] = Nearest { line, distance, side, touches: true };
                }
            }
        }
    }
    nodes
}

/// For each line, a number that is positive if its left is uphill, and 0 if nothing tells. The side that faces the
/// next level up is; and two lines of one level face each other with like sides.
fn uphill(lines: &[Line], neighbours: impl Iterator<Item = [Nearest; 2]>) -> Vec<i64> {
    let (mut direct, mut alike) = (vec![0; lines.len()], BTreeMap::<[usize; 2], i64>::new());
    for (own, other) in neighbours.filter(|[a, b]| a.line != b.line).flat_map(|[a, b]| [(a, b), (b, a)]) {
        let pair @ [a, b] = [own.line as usize, other.line as usize];
        match lines[b].1 - lines[a].1 {
            0 => *alike.entry(pair).or_default() += i64::from(own.side * other.side),
            rise @ (-1 | 1) => direct[a] += rise * i64::from(own.side),
            _ => {}
        }
    }
    (0..ROUNDS).fold(direct.clone(), |last, _| {
        let mut votes = direct.clone();
        alike.iter().for_each(|([a, b], count)| votes[*a] += count * last[*b].signum());
        votes
    })
}
