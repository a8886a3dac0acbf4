//! Which links between the nodes of a window the breaks cut, and which nodes that makes irregular.

use crate::surface::lattice::{Breaks, Level};

/// How far a node's links and its interpolation reach.
pub(super) const REACH: i32 = 3;

/// A node's flags. Those of its links to the next column and the next row are shifted left by the axis.
const CUT: u8 = 1;
pub(super) const TORN: u8 = 4;
pub(super) const TIED: u8 = 16;
pub(super) const IRREGULAR: u8 = 64;

pub(crate) struct Links {
    pub(super) level: Level,
    pub(super) flags: Vec<u8>,
}

pub(super) fn moved(mut node: [i32; 2], axis: usize, steps: i32) -> [i32; 2] {
    node[axis] += steps;
    node
}

impl Links {
    /// Flags the links that lines cross. Returns each crease's link, as a node and an axis, and how far along it is.
    pub(super) fn cut(&mut self, breaks: &Breaks) -> Vec<([i32; 2], usize, f64)> {
        let (level, mut creased) = (self.level, Vec::new());
        for segment in &breaks.segments {
            for (axis, across) in [(0, 1), (1, 0)] {
                let ([a, b], [from, to]) = (segment.ends, segment.ends.map(|end| level.locate(end)[across]));
                let last = level.shape.0[across] as i32 - 1;
                for line in (from.min(to).ceil() as i32).max(0)..=(from.max(to).floor() as i32).min(last) {
                    // In the grid's own columns and rows, so that every window finds the same bits.
                    let mut node = moved([0; 2], across, line);
                    let share = (level.place(node)[across] - a[across]) / (b[across] - a[across]);
                    let at = a[axis] + share * (b[axis] - a[axis]);
                    node[axis] = level.locate([at; 2])[axis].floor().clamp(-2.0, 2e9) as i32;
                    if share.is_nan() || !level.holds(node) || !level.holds(moved(node, axis, 1)) {
                        continue;
                    }
                    self.flags[level.index(node)] |= (if segment.torn { CUT | TORN } else { CUT }) << axis;
                    let mut end = node.map(|n| n + REACH);
                    end[axis] += 1;
                    for j in (node[1] - REACH).max(0)..=end[1].min(level.shape.0[1] as i32 - 1) {
                        for i in (node[0] - REACH).max(0)..=end[0].min(level.shape.0[0] as i32 - 1) {
                            self.flags[level.index([i, j])] |= IRREGULAR;
                        }
                    }
                    if !segment.torn {
                        creased.push((
                            node,
                            axis,
                            (at - level.place(node)[axis]) / level.stride[axis] as f64,
                        ));
                    }
                }
            }
        }
        creased
    }

    pub(super) fn has(&self, node: [i32; 2], flag: u8) -> bool {
        self.level.holds(node) && self.flags[self.level.index(node)] & flag != 0
    }

    pub fn is_irregular(&self, node: [i32; 2]) -> bool {
        self.has(node, IRREGULAR)
    }

    /// Whether the link from `node` to the next along `axis` is in the window and whole.
    pub(super) fn linked(&self, node: [i32; 2], axis: usize) -> bool {
        self.level.holds(node) && self.level.holds(moved(node, axis, 1)) && !self.has(node, CUT << axis)
    }

    /// For each node, 1 if no line runs between it and its eight neighbours, and else 0.
    pub fn unbroken(&self) -> Vec<f32> {
        let mut mask = vec![1.0; self.flags.len()];
        for (index, axis) in (0..self.flags.len()).flat_map(|index| [(index, 0), (index, 1)]) {
            if self.flags[index] & CUT << axis != 0 {
                let ends = [0, 1].map(|steps| moved(self.level.node(index), axis, steps));
                let near =
                    ends.into_iter().flat_map(|end| [-1, 0, 1].map(|steps| moved(end, 1 - axis, steps)));
                near.filter(|node| self.level.holds(*node))
                    .for_each(|node| mask[self.level.index(node)] = 0.0);
            }
        }
        mask
    }

    /// The nodes and weights that give the rise over one cell along `axis`, from the node's own side of any line.
    pub fn rise(&self, node: [i32; 2], axis: usize) -> Option<[([i32; 2], f64); 2]> {
        let [back, on] = [moved(node, axis, -1), node].map(|from| i32::from(self.linked(from, axis)));
        let weight = f64::from(back + on).recip();
        (back + on > 0).then(|| [(moved(node, axis, -back), -weight), (moved(node, axis, on), weight)])
    }

    /// The pieces that the lines cut off from every node that is `held`, each as the indices of its nodes.
    pub fn orphans(&self, held: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
        let (level, mut seen) = (self.level, vec![false; self.flags.len()]);
        let flood = |seen: &mut [bool], mut piece: Vec<usize>| {
            piece.retain(|index| !std::mem::replace(&mut seen[*index], true));
            let mut done = 0;
            while let Some(node) = piece.get(done).map(|index| level.node(*index)) {
                for (axis, step) in [(0, -1), (0, 1), (1, -1), (1, 1)] {
                    let (link, next) = (moved(node, axis, step.min(0)), moved(node, axis, step));
                    if (self.linked(link, axis) || self.has(link, TIED << axis))
                        && !std::mem::replace(&mut seen[level.index(next)], true)
                    {
                        piece.push(level.index(next));
                    }
                }
                done += 1;
            }
            piece
        };
        flood(&mut seen, held.collect());
        let mut pieces = Vec::new();
        for index in 0..seen.len() {
            if !seen[index] {
                pieces.push(flood(&mut seen, vec![index]));
            }
        }
        pieces
    }
}
