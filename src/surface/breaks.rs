//! Tears and creases: lines across which the height, or the slope, may jump.

use crate::geo::Grid;
use serde::{Deserialize, Serialize};

/// Moves the lines off the nodes, so that every node is on one side or the other.
const NUDGE: [f64; 2] = [1.414_213_5e-6, 0.618_034e-6];
/// Buckets along the grid's longer side.
const BUCKETS: f64 = 192.0;

/// A straight piece of a line, in the grid's columns and rows.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Segment {
    pub ends: [[f64; 2]; 2],
    pub torn: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Breaks {
    pub segments: Vec<Segment>,
    /// The side of a bucket, and how many there are each way. The outer ones reach on for ever.
    side: f64,
    size: [usize; 2],
    buckets: Vec<Vec<u32>>,
}

/// The part of the way between `ends` that lies in the box from `low` to `high`. Empty if the first is the greater.
pub(super) fn clip([from, to]: [[f64; 2]; 2], low: [f64; 2], high: [f64; 2]) -> [f64; 2] {
    (0..2).fold([0.0, 1.0], |[enter, leave]: [f64; 2], k| {
        if from[k] == to[k] {
            return if (low[k]..=high[k]).contains(&from[k]) { [enter, leave] } else { [1.0, 0.0] };
        }
        let [a, b] = [low[k], high[k]].map(|edge| (edge - from[k]) / (to[k] - from[k]));
        [enter.max(a.min(b)), leave.min(a.max(b))]
    })
}

pub(super) fn along([from, to]: [[f64; 2]; 2], share: f64) -> [f64; 2] {
    [0, 1].map(|k| from[k] + share * (to[k] - from[k]))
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
        let (reach, [low, _, high, _]) = (extent[0].max(extent[1]), asked.corners().map(|p| grid.to_cell(p)));
        let mut segments = Vec::new();
        for (line, torn) in
            tears.iter().map(|line| (line, true)).chain(creases.iter().map(|line| (line, false)))
        {
            let mut line: Vec<[f64; 2]> =
                line.iter().map(|p| [0, 1].map(|k| grid.to_cell(*p)[k] + NUDGE[k])).collect();
            line.dedup();
            for _ in 0..if line.first() == line.last() { 0 } else { 2 } {
                carry_on(&mut line, low, high, reach + 64.0);
                line.reverse();
            }
            segments.extend(line.windows(2).map(|ends| Segment { ends: [ends[0], ends[1]], torn }));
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
                clip(segment.ends, [-reach - 64.0; 2], extent.map(|length| length + reach + 64.0));
            if enter > leave {
                continue;
            }
            let ([from, to], id) =
                ([enter, leave].map(|share| along(segment.ends, share)), breaks.segments.len() as u32);
            let steps = ((to[0] - from[0]).hypot(to[1] - from[1]) / side).ceil().max(1.0);
            for step in 0..steps as usize {
                let [a, b] = [step, step + 1].map(|step| along([from, to], step as f64 / steps));
                for bucket in breaks.under(a, b) {
                    if breaks.buckets[bucket].last() != Some(&id) {
                        breaks.buckets[bucket].push(id);
                    }
                }
            }
            breaks.segments.push(segment);
        }
        breaks
    }

    pub fn is_empty(&self) -> bool {
        self.segments.is_empty()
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
}
