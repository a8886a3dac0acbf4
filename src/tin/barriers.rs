//! Segments in a tree of boxes: which lie near a place, and whether any stands between two.

use crate::geo::Bounds;
use glam::DVec2;
use std::ops::Range;

/// The most segments in a leaf.
const LEAF: usize = 4;

#[derive(Default)]
pub(super) struct Barriers {
    pub segments: Vec<[DVec2; 2]>,
    /// The halves of box `k` are boxes `2 k + 1` and `2 k + 2`.
    boxes: Vec<Bounds>,
}

fn bounds(points: &[DVec2]) -> Bounds {
    Bounds::of(points.iter().map(DVec2::to_array))
}

impl Barriers {
    pub fn new(segments: Vec<[DVec2; 2]>) -> Self {
        let mut tree = Self { boxes: vec![Bounds::default(); segments.len().next_power_of_two()], segments };
        tree.build(0, 0..tree.segments.len());
        tree
    }

    fn build(&mut self, node: usize, run: Range<usize>) {
        self.boxes[node] = bounds(self.segments[run.clone()].as_flattened());
        if run.len() > LEAF {
            let ([width, height], middle) = (self.boxes[node].size(), run.start.midpoint(run.end));
            let along = |[a, b]: &[DVec2; 2]| (*a + *b)[usize::from(height > width)];
            self.segments[run.clone()]
                .select_nth_unstable_by(run.len() / 2, |a, b| along(a).total_cmp(&along(b)));
            self.build(2 * node + 1, run.start..middle);
            self.build(2 * node + 2, middle..run.end);
        }
    }

    /// Whether `test` holds for any segment in a leaf that meets `area`.
    fn any(
        &self,
        node: usize,
        run: Range<usize>,
        area: &Bounds,
        test: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        let middle = run.start.midpoint(run.end);
        match run.len() {
            0 => false,
            _ if !self.boxes[node].meets(area) => false,
            1..=LEAF => run.into_iter().any(test),
            _ => {
                self.any(2 * node + 1, run.start..middle, area, test)
                    || self.any(2 * node + 2, middle..run.end, area, test)
            }
        }
    }

    pub fn separate(&self, p: DVec2, q: DVec2) -> bool {
        let crosses = &mut |k: usize| {
            // Touching an end counts, so nothing slips between two segments, or along the rim.
            let ([a, b], aside) = (self.segments[k], |end: DVec2| (q - p).perp_dot(end - p));
            aside(a) * aside(b) <= 0.0 && (b - a).perp_dot(p - a) * (b - a).perp_dot(q - a) < 0.0
        };
        !self.segments.is_empty() && self.any(0, 0..self.segments.len(), &bounds(&[p, q]), crosses)
    }

    /// Where segments cross, with their ends more than `slack` to either side of each other.
    pub fn crossings(&self, slack: f64) -> Vec<DVec2> {
        let share = |[a, b]: [DVec2; 2], ends: [DVec2; 2]| {
            let [from, to] = ends.map(|end| (b - a).normalize().perp_dot(end - a));
            (from.min(to) < -slack && from.max(to) > slack).then(|| from / (from - to))
        };
        let mut found = Vec::new();
        for (index, own) in self.segments.iter().enumerate() {
            self.any(0, 0..self.segments.len(), &bounds(own), &mut |k| {
                let along = share(self.segments[k], *own)
                    .filter(|_| k < index && share(*own, self.segments[k]).is_some());
                found.extend(along.map(|t| own[0] + t * (own[1] - own[0])));
                false
            });
        }
        found
    }

    /// Each segment within `reach` of `p`, and the share of the way along it.
    pub fn near(&self, p: DVec2, reach: f64) -> Vec<(usize, f64)> {
        let mut found = Vec::new();
        self.any(0, 0..self.segments.len(), &bounds(&[p - reach, p + reach]), &mut |k| {
            let [a, b] = self.segments[k];
            let share = ((p - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0);
            found.extend((a.lerp(b, share).distance(p) <= reach).then_some((k, share)));
            false
        });
        found
    }
}
