//! Finding cliffs in the data.
//!
//! Each end of an edge has a plane that fits the neighbours on its own side. The edge is a jump if both planes
//! miss the other end the same way, by far more than points round there miss their neighbours. A ridge or a
//! valley makes them miss opposite ways. Jumps are followed from triangle to triangle, as a contour is.

use super::barriers::Barriers;
use super::frame::Frame;
use super::survey::Survey;
use crate::Result;
use crate::geo::shaping::Line;
use crate::geo::{Grid, Samples};
use crate::roughness::quantile;
use glam::{DMat3, DVec2, DVec3};
use rayon::prelude::*;
use std::collections::{HashMap, HashSet};

/// Jumps, in usual misses, at which a cliff starts and at which it may go on.
const STRONG: f64 = 14.0;
const WEAK: f64 = 6.0;
/// The edges in a row that may fall short.
const LAPSES: usize = 3;
/// The fewest strong jumps in a cliff: more than there are round one wrong point.
const SHORTEST: usize = 12;
/// The nearest that a line comes to either end of an edge, as a share of it.
const CLEARANCE: f64 = 0.1;
/// An edge this many times as long as the data's spacing is too long to tell anything.
const TOO_LONG: f64 = 2.5;
/// The passes that smooth a line.
const PASSES: usize = 40;

/// From the low side to the high.
type Edge = [usize; 2];

/// The slope and the height at 0, 0 of the least-squares plane.
fn plane(points: impl Iterator<Item = DVec3>) -> DVec3 {
    let (mut moments, mut sums) = (DMat3::ZERO, DVec3::ZERO);
    for (row, z) in points.map(|p| (p.with_z(1.0), p.z)) {
        moments += DMat3::from_cols(row * row.x, row * row.y, row);
        sums += row * z;
    }
    let ridge = 1e-9 * (moments.x_axis.x + moments.y_axis.y) + 1e-100;
    (moments + DMat3::from_diagonal(DVec3::new(ridge, ridge, 1e-9))).inverse() * sums
}

fn above(plane: DVec3, point: DVec3) -> f64 {
    point.z - plane.dot(point.with_z(1.0))
}

/// The direction in which `line` ends.
fn heading(line: &[DVec2]) -> DVec2 {
    (line[line.len() - 1] - line[line.len().saturating_sub(16)]).normalize_or(DVec2::X)
}

struct Finder<'a> {
    survey: &'a Survey<'a>,
    /// How far each point lies from its neighbours' plane; NaN in a void.
    misses: Vec<f32>,
    /// The least that the usual miss is taken to be anywhere.
    floor: f64,
    known: Barriers,
}

/// The ground on one point's own side.
#[derive(Clone, Copy)]
struct Side {
    /// From the point itself.
    plane: DVec3,
    usual_miss: f64,
    spacing: f64,
}

impl<'a> Finder<'a> {
    fn new(survey: &'a Survey<'a>, known: Barriers) -> Self {
        let miss = |k: usize| {
            let own = survey.point(k);
            let around = survey.around(k).into_iter().flatten().map(|k| survey.point(k) - own);
            if own.z.is_finite() { plane(around).z.abs() as f32 } else { f32::NAN }
        };
        let misses: Vec<f32> = (0..survey.count()).into_par_iter().map(miss).collect();
        let some =
            || (0..survey.count()).step_by(survey.count() / 100_000 * 2 + 1).filter(|k| !misses[*k].is_nan());
        let usual = quantile(some().map(|k| misses[k].into()), 0.5);
        // Rounded heights make steps of their own, and so do contours: the commonest gap between levels.
        let mut levels: Vec<f64> = some().map(|k| survey.point(k).z).collect();
        levels.sort_by(f64::total_cmp);
        let largest = levels.iter().fold(0.0, |most, z| z.abs().max(most));
        levels.dedup();
        let gaps = levels.windows(2).map(|pair| pair[1] - pair[0]);
        let rounding = if levels.len() > 4 { quantile(gaps, 0.25) / 4.0 } else { 0.0 };
        Self { floor: usual.max(rounding).max(1e-6 * largest + 1e-100), survey, misses, known }
    }

    fn side(&self, k: usize) -> Side {
        let (survey, own) = (self.survey, self.survey.point(k));
        let near: Vec<DVec3> = survey.within(k, 2).into_iter().map(|k| survey.point(k) - own).collect();
        let wide = survey.within(k, 4).into_iter().map(|k| self.misses[k].into());
        let usual_miss = quantile(wide, 0.4).max(self.floor);
        // Of the planes through the point and two others, the one that the most lie close to.
        let pairs = near
            .iter()
            .take(24)
            .enumerate()
            .skip(1)
            .flat_map(|(n, a)| near[1..n].iter().map(|b| a.cross(*b)));
        let planes = pairs.map(|normal| (-normal / normal.z).with_z(0.0)).filter(|plane| plane.is_finite());
        let cost =
            |plane: DVec3| near.iter().map(|p| above(plane, *p).abs().min(WEAK * usual_miss)).sum::<f64>();
        let best = planes.map(|plane| (cost(plane), plane)).min_by(|a, b| a.0.total_cmp(&b.0));
        let best = best.map_or(DVec3::ZERO, |(_, plane)| plane);
        let fitting = near.iter().copied().filter(|p| above(best, *p).abs() <= WEAK * usual_miss);
        let spacing = quantile(near.iter().map(|p| p.truncate().length()), 0.4);
        Side { plane: plane(fitting), usual_miss, spacing }
    }

    /// The jump up an edge, in usual misses, and whether the edge is too long to tell.
    fn jump(&self, edge: Edge, sides: &mut HashMap<usize, Side>) -> (f64, bool) {
        let [a, b] = edge.map(|k| self.survey.point(k));
        if self.known.separate(a.truncate(), b.truncate()) {
            return (0.0, false);
        }
        let [low, high] = edge.map(|k| *sides.entry(k).or_insert_with(|| self.side(k)));
        let stretch = (b - a).truncate().length() / low.spacing.min(high.spacing);
        let rise = above(low.plane, b - a).min(-above(high.plane, a - b));
        (rise / (low.usual_miss.max(high.usual_miss) * stretch.max(1.0)), stretch > TOO_LONG)
    }

    /// The edges at which a cliff may start, steepest first, and the sides that were fitted to find them.
    fn starts(&self) -> (Vec<Edge>, HashMap<usize, Side>) {
        // Beside a jump, a point misses its neighbours' plane by a sixth of it or more.
        let suspect = |k: &usize| f64::from(self.misses[*k]) > STRONG / 4.0 * self.floor;
        let suspects: Vec<usize> = (0..self.survey.count()).filter(suspect).collect();
        let fitted: Vec<Side> = suspects.par_iter().map(|k| self.side(*k)).collect();
        let mut sides: HashMap<usize, Side> = suspects.iter().copied().zip(fitted).collect();
        let mut starts = Vec::new();
        for &k in &suspects {
            for next in self.survey.around(k).into_iter().flatten().filter(suspect) {
                let (jump, _) = self.jump([k, next], &mut sides);
                starts.extend((jump > STRONG).then_some((jump, [k, next])));
            }
        }
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        (starts.into_iter().map(|(_, edge)| edge).collect(), sides)
    }

    /// Follows a cliff from `start`, to its left or its right. Gives the edges, and how it ended.
    fn follow(
        &self,
        start: Edge,
        left: bool,
        taken: &HashSet<Edge>,
        sides: &mut HashMap<usize, Side>,
    ) -> (Vec<Edge>, End) {
        let (mut edges, mut sure, mut lapses, mut seen) = (Vec::new(), 0, 0, HashSet::from([start]));
        let end = loop {
            let [low, high] = *edges.last().unwrap_or(&start);
            let Some(apex) = self.survey.apex(if left { [low, high] } else { [high, low] }) else {
                break End::Rim;
            };
            let ways = [[low, apex], [apex, high]];
            let jumps = ways.map(|edge| self.jump(edge, sides));
            let steeper = if jumps[0].0 > jumps[1].0 { 0 } else { 1 };
            let (edge, (jump, long)) = (ways[steeper], jumps[steeper]);
            if edge == start {
                return (edges, End::Loop);
            }
            edges.push(edge);
            if taken.contains(&edge) || taken.contains(&[edge[1], edge[0]]) {
                return (edges, End::Joined);
            }
            (sure, lapses) = if jump > WEAK { (edges.len(), 0) } else { (sure, lapses + usize::from(!long)) };
            if lapses > LAPSES || !seen.insert(edge) {
                break End::Faded;
            }
        };
        edges.truncate(sure);
        (edges, end)
    }

    /// A line through `edges`, drawn smooth while each vertex stays on its edge, and so between the data.
    fn smooth(&self, edges: &[Edge]) -> Vec<DVec2> {
        let ends: Vec<[DVec2; 2]> =
            edges.iter().map(|edge| edge.map(|k| self.survey.point(k).truncate())).collect();
        let mut line: Vec<DVec2> = ends.iter().map(|[a, b]| a.midpoint(*b)).collect();
        let last = line.len() - 1;
        for k in (0..PASSES).flat_map(|_| 0..=last) {
            let guides = if k == 0 {
                [2, 7]
            } else if k == last {
                [last - 2, last - 7]
            } else {
                [k - 1, k + 1]
            };
            let ([p, q], [a, b]) = (guides.map(|k| line[k]), ends[k]);
            let share = (q - p).perp_dot(p - a) / (q - p).perp_dot(b - a);
            if share.is_finite() {
                line[k] = a.lerp(b, share.clamp(CLEARANCE, 1.0 - CLEARANCE));
            }
        }
        line
    }

    /// Carries the end of `line`, which is beside the point `low`, on to the rim or to one of the `earlier` lines.
    fn finish(&self, line: &mut Vec<DVec2>, end: End, low: usize, earlier: &[Vec<DVec2>]) {
        let tip = line[line.len() - 1];
        // Near the rim, points have too few neighbours for a sure plane.
        let ahead = tip + heading(line) * 3.0 * self.side(low).spacing;
        match end {
            End::Faded if !self.survey.surrounds(ahead) => self.extend(line),
            End::Rim => self.extend(line),
            End::Joined => {
                let vertices = earlier.iter().flatten().copied();
                line.extend(
                    vertices.min_by(|a, b| a.distance_squared(tip).total_cmp(&b.distance_squared(tip))),
                );
            }
            End::Loop | End::Faded => {}
        }
    }

    /// Carries `line` on, straight, until it leaves the grid or meets data again.
    fn extend(&self, line: &mut Vec<DVec2>) {
        let (frame, end) = (self.survey.frame, line[line.len() - 1]);
        let step = heading(line) * frame.cell.min_element();
        let on_grid =
            |at: DVec2| at.cmpge(-frame.cell).all() && at.cmple(frame.far_corner() + frame.cell).all();
        let mut ahead =
            (1..).map(|n| end + step * f64::from(n)).skip_while(|at| on_grid(*at) && self.survey.covers(*at));
        line.extend(ahead.find(|at| !on_grid(*at) || self.survey.covers(*at)));
    }
}

/// How a cliff ends.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Faded,
    /// It ran into the edge of the data.
    Rim,
    /// It ran into a cliff found before.
    Joined,
    Loop,
}

/// The cliffs in `samples` that are not among the `known` tears.
pub(crate) fn find_tears(samples: &Samples, grid: &Grid, known: &[Line]) -> Result<Vec<Line>> {
    let frame = Frame::new(grid);
    let survey = Survey::new(samples, &frame)?;
    let finder = Finder::new(&survey, Barriers::new(frame.segments(known)));
    let (starts, mut sides) = finder.starts();
    let (mut taken, mut tried, mut lines) = (HashSet::new(), HashSet::new(), Vec::<Vec<DVec2>>::new());
    for start in starts {
        if tried.contains(&start) {
            continue;
        }
        let (ahead, last) = finder.follow(start, true, &taken, &mut sides);
        let (behind, first) = if last == End::Loop {
            (Vec::new(), last)
        } else {
            finder.follow(start, false, &taken, &mut sides)
        };
        let edges: Vec<Edge> = behind.into_iter().rev().chain([start]).chain(ahead).collect();
        tried.extend(edges.iter().copied());
        let strong = edges.iter().filter(|edge| finder.jump(**edge, &mut sides).0 > STRONG).count();
        if strong < SHORTEST || 3 * strong < edges.len() {
            continue;
        }
        let mut line = finder.smooth(&edges);
        for (end, [low, _]) in [(last, edges[edges.len() - 1]), (first, edges[0])] {
            finder.finish(&mut line, end, low, &lines);
            line.reverse();
        }
        line.extend((last == End::Loop).then_some(line[0]));
        line.dedup();
        taken.extend(edges);
        lines.push(line);
    }
    Ok(lines.iter().map(|line| line.iter().map(|at| frame.to_world(*at)).collect()).collect())
}
