//! Tears and creases: lines across which the height, or the slope, may jump.

use super::level::Level;
use super::pin::{Pin, Unit, merge};
use crate::geo::segment::{along, clip};
use crate::geo::{Bounds, Grid};
use crate::roughness::Barrier;
use rayon::prelude::*;
use std::collections::HashMap;

/// Moves the lines off the nodes, so that every node is on one side or the other.
const NUDGE: [f64; 2] = [1.414_213_5e-6, 0.618_034e-6];
/// Buckets along the grid's longer side.
const BUCKETS: f64 = 192.0;
/// Lines matter out to the grid's longer side and this many cells beyond its edge.
const MARGIN: f64 = 64.0;

/// A straight piece of a line, in the grid's columns and rows.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Segment {
    pub ends: [[f64; 2]; 2],
    pub torn: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Breaks {
    pub segments: Vec<Segment>,
    /// The side of a bucket, and how many there are each way. The outer ones reach on for ever.
    pub side: f64,
    pub size: [usize; 2],
    pub buckets: Vec<Vec<u32>>,
}

/// Carries an end of `line` straight on if it leaves the box. The solver's nodes reach past the grid, and the
/// surface would join round the end there.
fn carry_on(line: &mut [[f64; 2]], low: [f64; 2], high: [f64; 2], reach: f64) {
    let [.., before, end] = line else { return };
    let step = [0, 1].map(|k| end[k] - before[k]);
    if (0..2).any(|k| (end[k] < low[k] + 1.0 && step[k] < 0.0) || (end[k] > high[k] - 1.0 && step[k] > 0.0)) {
        *end = along([*before, *end], 1.0 + reach / step[0].hypot(step[1]));
    }
}

impl Breaks {
    /// The lines, in the columns and rows of `grid`, of which `asked` is a part.
    pub fn new(tears: &[Vec<[f64; 2]>], creases: &[Vec<[f64; 2]>], grid: &Grid, asked: &Grid) -> Self {
        let extent = [grid.width, grid.height].map(|nodes| nodes as f64);
        let reach = extent[0].max(extent[1]);
        let [low, _, high, _] = asked.corners().map(|p| grid.to_cell(p));
        let mut segments = Vec::new();
        for (lines, torn) in [(tears, true), (creases, false)] {
            for line in lines {
                let mut line: Vec<[f64; 2]> =
                    line.iter().map(|p| [0, 1].map(|k| grid.to_cell(*p)[k] + NUDGE[k])).collect();
                line.dedup();
                let loose_ends = if line.first() == line.last() { 0 } else { 2 };
                for _ in 0..loose_ends {
                    carry_on(&mut line, low, high, reach + MARGIN);
                    line.reverse();
                }
                segments.extend(line.windows(2).map(|ends| Segment { ends: [ends[0], ends[1]], torn }));
            }
        }
        if segments.is_empty() {
            return Self::default();
        }
        let side = reach / BUCKETS;
        let size = extent.map(|length| (length / side) as usize + 1);
        let mut breaks =
            Self { segments: Vec::new(), side, size, buckets: vec![Vec::new(); size[0] * size[1]] };
        for segment in segments {
            let [enter, leave] =
                clip(segment.ends, [-reach - MARGIN; 2], extent.map(|length| length + reach + MARGIN));
            if enter <= leave {
                breaks.add(segment, [enter, leave].map(|share| along(segment.ends, share)));
            }
        }
        breaks
    }

    /// Lists `segment` in the buckets under its part between `from` and `to`.
    fn add(&mut self, segment: Segment, [from, to]: [[f64; 2]; 2]) {
        let id = self.segments.len() as u32;
        let steps = ((to[0] - from[0]).hypot(to[1] - from[1]) / self.side).ceil().max(1.0);
        for step in 0..steps as usize {
            let [a, b] = [step, step + 1].map(|step| along([from, to], step as f64 / steps));
            for bucket in self.under(a, b) {
                if self.buckets[bucket].last() != Some(&id) {
                    self.buckets[bucket].push(id);
                }
            }
        }
        self.segments.push(segment);
    }

    pub fn is_empty(&self) -> bool {
        self.segments.is_empty()
    }

    /// For each segment, the longer side of the box round all that are joined to it: those that end in one cell of `level`.
    pub fn extents(&self, level: &Level) -> Vec<f64> {
        let cells =
            |id: usize| self.segments[id].ends.map(|end| level.locate(end).map(|at| at.floor() as i64));
        let mut ending: HashMap<[i64; 2], Vec<usize>> = HashMap::new();
        (0..self.segments.len())
            .for_each(|id| cells(id).into_iter().for_each(|cell| ending.entry(cell).or_default().push(id)));
        let mut extents = vec![f64::NAN; self.segments.len()];
        for first in 0..extents.len() {
            let (mut joined, mut done) = (Vec::from_iter(extents[first].is_nan().then_some(first)), 0);
            while let Some(id) = joined.get(done) {
                joined.extend(cells(*id).iter().filter_map(|cell| ending.remove(cell)).flatten());
                done += 1;
            }
            let Bounds { min, max } = Bounds::of(joined.iter().flat_map(|id| self.segments[*id].ends));
            joined.iter().for_each(|id| extents[*id] = (max[0] - min[0]).max(max[1] - min[1]));
        }
        extents
    }

    /// The segments whose numbers are `wanted`.
    pub fn only(&self, wanted: impl Fn(usize) -> bool) -> Self {
        let mut segments = Vec::new();
        let keep = |(id, segment): (usize, &Segment)| {
            segments.extend(wanted(id).then_some(*segment));
            wanted(id).then(|| segments.len() as u32 - 1)
        };
        let ids: Vec<Option<u32>> = self.segments.iter().enumerate().map(keep).collect();
        let buckets =
            self.buckets.iter().map(|bucket| bucket.iter().filter_map(|id| ids[*id as usize]).collect());
        Self { segments, buckets: buckets.collect(), ..*self }
    }

    /// The buckets under the box with the corners `a` and `b`.
    fn under(&self, a: [f64; 2], b: [f64; 2]) -> impl Iterator<Item = usize> + use<> {
        let bucket = |k: usize, at: f64| ((at / self.side) as usize).min(self.size[k] - 1);
        let ([columns, rows], width) =
            ([0, 1].map(|k| bucket(k, a[k].min(b[k]))..=bucket(k, a[k].max(b[k]))), self.size[0]);
        rows.flat_map(move |j| columns.clone().map(move |i| j * width + i))
    }

    /// Whether a line runs between two places.
    #[inline]
    pub fn part(&self, p: [f64; 2], q: [f64; 2]) -> bool {
        let straddles = |[a, b]: [[f64; 2]; 2], ends: [[f64; 2]; 2]| {
            let [first, second] = ends.map(|p| (b[0] - a[0]) * (p[1] - a[1]) > (b[1] - a[1]) * (p[0] - a[0]));
            first != second
        };
        let crosses = |id: &u32| {
            let ends = self.segments[*id as usize].ends;
            straddles(ends, [p, q]) && straddles([p, q], ends)
        };
        !self.is_empty() && self.under(p, q).any(|bucket| self.buckets[bucket].iter().any(crosses))
    }

    /// These lines, for a cloud in the units of a grid's `cell`. `None` if there are none.
    pub fn barrier(&self, cell: [f64; 2]) -> Option<Barrier> {
        let (breaks, place) = (self.clone(), move |p: [f64; 2]| [p[0] / cell[0], p[1] / cell[1]]);
        (!self.is_empty())
            .then(|| std::sync::Arc::new(move |p, q| breaks.part(place(p), place(q))) as Barrier)
    }

    /// A pin at the grid's column and row, on the nearest node of `window` that no line hides, if it has one.
    #[inline]
    pub fn pin<U: Unit>(
        &self,
        window: &Level,
        place: [f64; 2],
        height: f32,
        stiffness: f32,
    ) -> Option<Pin<U>> {
        let at = window.locate(place);
        let mut node = at.map(|at| (at + 0.5).floor() as i32);
        if self.part(place, window.place(node)) {
            let distance = |node: &[i32; 2]| (at[0] - f64::from(node[0])).hypot(at[1] - f64::from(node[1]));
            let corners = [[0, 0], [1, 0], [0, 1], [1, 1]]
                .map(|step| [0, 1].map(|k| (at[k].floor() as i32).saturating_add(step[k])));
            let seen = corners.into_iter().filter(|node| !self.part(place, window.place(*node)));
            node = seen.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        }
        let offset = [0, 1].map(|k| (at[k] - f64::from(node[k])) as f32);
        window.holds(node).then_some(Pin::new(node, offset, height, stiffness))
    }

    /// Those of the grid's `pins` that lie in `window`, one a node, each on its own side of the lines.
    pub fn gather<U: Unit>(&self, window: &Level, pins: &[Pin<U>]) -> Vec<Pin<U>> {
        if window.stride != [1; 2] {
            let pins = pins.par_iter().with_min_len(1 << 12);
            return merge(
                pins.filter_map(|pin| self.pin(window, pin.position(), pin.height, pin.stiffness)).collect(),
            );
        }
        let ([left, top], mut inside) =
            (window.origin, Vec::with_capacity(pins.len().min(window.shape.nodes())));
        let moved = pins.iter().map(|pin| Pin { node: [pin.node[0] - left, pin.node[1] - top], ..*pin });
        inside.extend(moved.filter(|pin| window.holds(pin.node)));
        inside
    }
}
