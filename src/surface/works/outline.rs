//! A polygon's rings or a road's line, in metres along a grid's columns and rows, with a tree to find what is near.

use crate::geo::Grid;
use glam::{DVec2, DVec3, Vec3Swizzles};
use std::ops::Range;

/// The most segments in a leaf of the tree.
const LEAF: usize = 4;

pub(super) struct Outline {
    /// Their ends' places and heights.
    pub segments: Vec<[DVec3; 2]>,
    /// Half of a road's width. A polygon has none.
    pub half_width: Option<f64>,
    /// The least and greatest corner of each run of segments. The halves of run n are runs 2n + 1 and 2n + 2.
    boxes: Vec<[DVec3; 2]>,
}

/// The places of a line's vertices on `grid`, with their heights.
pub(super) fn on_ground(line: &[[f64; 3]], grid: &Grid) -> Vec<DVec3> {
    let spacing = DVec2::from(grid.spacing());
    line.iter().map(|&[x, y, z]| (DVec2::from(grid.to_cell([x, y])) * spacing).extend(z)).collect()
}

fn halves(run: &Range<usize>) -> [Range<usize>; 2] {
    let middle = run.start.midpoint(run.end);
    [run.start..middle, middle..run.end]
}

impl Outline {
    pub fn new(parts: &[Vec<DVec3>], half_width: Option<f64>) -> Self {
        let segments: Vec<[DVec3; 2]> = parts.iter().flat_map(|part| part.array_windows().copied()).collect();
        let mut boxes = vec![[DVec3::MAX, DVec3::MIN]; 2 * segments.len().div_ceil(LEAF).next_power_of_two()];
        let mut runs = vec![(0, 0..segments.len())];
        while let Some((n, run)) = runs.pop() {
            boxes[n] = segments[run.clone()]
                .as_flattened()
                .iter()
                .fold(boxes[n], |[low, high], end| [low.min(*end), high.max(*end)]);
            runs.extend((2 * n + 1..).zip(halves(&run)).filter(|_| run.len() > LEAF));
        }
        Self { segments, half_width, boxes }
    }

    /// The same as a road, if it has a `width`.
    pub fn widened(self, width: Option<f64>) -> Self {
        Self { half_width: width.map(|width| width / 2.0), ..self }
    }

    pub fn bounds(&self) -> [DVec3; 2] {
        self.boxes[0]
    }

    /// The least `cost` of any point of it, from the distance to `place` and its height, if that is under `best`'s; and
    /// that distance and height. The cost must be linear, and a unit of height must cost as much as `rise` of distance.
    pub fn least(&self, place: DVec2, cost: &(f64, impl Fn(f64, f64) -> f64), best: &mut [f64; 3]) {
        self.search(0, 0..self.segments.len(), place, cost, best);
    }

    fn search(
        &self,
        n: usize,
        run: Range<usize>,
        place: DVec2,
        both @ (rise, cost): &(f64, impl Fn(f64, f64) -> f64),
        best: &mut [f64; 3],
    ) {
        let bound = |n: usize| {
            let [low, high] = self.boxes[n];
            let distance = place.distance(place.max(low.xy()).min(high.xy()));
            cost(distance, low.z).min(cost(distance, high.z))
        };
        if bound(n) >= best[0] {
            return;
        }
        if run.len() > LEAF {
            let first = usize::from(bound(2 * n + 2) < bound(2 * n + 1));
            return [first, 1 - first]
                .into_iter()
                .for_each(|k| self.search(2 * n + 1 + k, halves(&run)[k].clone(), place, both, best));
        }
        for [a, b] in &self.segments[run] {
            // On a grade, the cheapest point lies to one side of the nearest.
            let (length, way) = (a.xy().distance(b.xy()).max(1e-15), (*b - *a).xy().normalize_or_zero());
            let (off, grade) = (place - a.xy(), rise * (b.z - a.z) / length);
            let along =
                off.dot(way) - grade * off.perp_dot(way).abs() / (1.0 - grade * grade).max(1e-12).sqrt();
            let point = a.lerp(*b, (along / length).clamp(0.0, 1.0));
            let distance = place.distance(point.xy());
            if cost(distance, point.z) < best[0] {
                *best = [cost(distance, point.z), distance, point.z];
            }
        }
    }

    /// Calls `visit` with each x at which it crosses the line at `y`.
    pub fn crossings(&self, y: f64, visit: &mut impl FnMut(f64)) {
        self.cross(0, 0..self.segments.len(), y, visit);
    }

    fn cross(&self, n: usize, run: Range<usize>, y: f64, visit: &mut impl FnMut(f64)) {
        if !(self.boxes[n][0].y..=self.boxes[n][1].y).contains(&y) {
            return;
        }
        if run.len() > LEAF {
            return (2 * n + 1..).zip(halves(&run)).for_each(|(n, half)| self.cross(n, half, y, visit));
        }
        for [a, b] in self.segments[run].iter().filter(|[a, b]| (a.y > y) != (b.y > y)) {
            visit(a.x + (y - a.y) / (b.y - a.y) * (b.x - a.x));
        }
    }

    /// Its height at `place`, if that is on it.
    pub fn height_at(&self, place: DVec2) -> Option<f64> {
        let mut nearest = [self.half_width.unwrap_or(0.0) + 1e-6, 0.0, f64::NAN];
        self.least(place, &(0.0, |distance, _| distance), &mut nearest);
        let ([low, high], mut inside) = (self.bounds(), false);
        if self.half_width.is_none() && (low.x..=high.x).contains(&place.x) {
            self.crossings(place.y, &mut |x| inside ^= x < place.x);
        }
        Some(if inside { low.z } else { nearest[2] }).filter(|z| !z.is_nan())
    }

    /// The columns, of cells `step` wide, that a polygon holds on the line at `y`.
    pub fn spans(&self, y: f64, step: f64) -> impl Iterator<Item = Range<usize>> + use<> {
        let mut edges = Vec::new();
        self.crossings(y, &mut |x| edges.push(x / step));
        edges.sort_by(f64::total_cmp);
        (0..edges.len() / 2)
            .map(move |k| edges[2 * k].ceil() as usize..(edges[2 * k + 1].floor() + 1.0) as usize)
    }

    /// Places at most `step` apart along all of it that lies between 0 and `last`.
    pub fn stations(&self, step: f64, last: DVec2) -> impl Iterator<Item = DVec2> {
        let margin = self.half_width.unwrap_or(0.0) + step;
        self.segments.iter().flat_map(move |[a, b]| {
            let [enter, leave] = crate::geo::segment::clip(
                [a.xy().into(), b.xy().into()],
                [-margin; 2],
                (last + margin).into(),
            );
            let count = if enter > leave {
                0
            } else {
                ((leave - enter) * a.xy().distance(b.xy()) / step) as usize + 1
            };
            (0..count).map(move |k| a.xy().lerp(b.xy(), enter + (leave - enter) * k as f64 / count as f64))
        })
    }
}
