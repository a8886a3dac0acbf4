//! Windows on the levels of a pyramid, and pins merged onto them.

use super::breaks::Breaks;
use super::kernels::{HARD, Pin, Shape, Transfer};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// A rectangle of nodes on one level of a pyramid over a grid.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Level {
    pub shape: Shape,
    /// The grid's column and row at node (0, 0).
    pub origin: [i32; 2],
    /// The grid's cells in one of this level's, on each axis.
    pub stride: [usize; 2],
    /// The cell's size on the ground, in units in which the grid's own cell has area 1.
    pub cell: [f64; 2],
}

impl Level {
    pub fn finest(shape: Shape, spacing: [f64; 2]) -> Self {
        let mean = (spacing[0] * spacing[1]).sqrt();
        Self { shape, origin: [0; 2], stride: [1; 2], cell: spacing.map(|length| length / mean) }
    }

    /// The side of a square with the cell's area.
    pub fn side(&self) -> f64 {
        (self.cell[0] * self.cell[1]).sqrt()
    }

    /// The next level up. Long cells are halved in number only across their length, until they are nearly square:
    /// sweeps cannot smooth along the weakly coupled axis.
    pub fn halved(&self) -> Self {
        self.stepped([0, 1].map(|k| 1 + usize::from(self.cell[k] < 1.42 * self.cell[1 - k])))
    }

    /// As [`Self::halved`], but it leaves alone an axis that has no nodes to spare.
    pub fn coarser(&self) -> Self {
        match self.shape.0.map(|nodes| nodes > 2) {
            [true, true] => self.halved(),
            open => self.stepped(open.map(|open| 1 + usize::from(open))),
        }
    }

    fn stepped(&self, step: [usize; 2]) -> Self {
        Self {
            shape: Shape([0, 1].map(|k| self.shape.0[k] / step[k] + step[k] - 1)),
            origin: self.origin,
            stride: [0, 1].map(|k| self.stride[k] * step[k]),
            cell: [0, 1].map(|k| self.cell[k] * step[k] as f64),
        }
    }

    /// The number of node (0, 0) on the whole level.
    pub fn first(&self) -> [i32; 2] {
        [0, 1].map(|k| self.origin[k] / self.stride[k] as i32)
    }

    pub fn last(&self) -> [i32; 2] {
        [0, 1].map(|k| self.first()[k] + self.shape.0[k] as i32 - 1)
    }

    /// Other nodes of the same level, by their numbers on the whole of it.
    pub fn span(&self, first: [i32; 2], last: [i32; 2]) -> Self {
        Self {
            shape: Shape([0, 1].map(|k| (last[k] - first[k] + 1) as usize)),
            origin: [0, 1].map(|k| first[k] * self.stride[k] as i32),
            ..*self
        }
    }

    /// With at least `halo` more nodes all round. It starts on an even node, which keeps each node's colour.
    pub fn grown(&self, halo: i32) -> Self {
        self.span(self.first().map(|n| (n - halo) & !1), self.last().map(|n| n + halo))
    }

    /// The part that lies in `bounds`, on the same level.
    pub fn within(&self, bounds: &Self) -> Self {
        self.span(
            [0, 1].map(|k| self.first()[k].max(bounds.first()[k])),
            [0, 1].map(|k| self.last()[k].min(bounds.last()[k])),
        )
    }

    /// The nodes of the level of `other` that a cubic needs to interpolate it here, or that this one's cells hold.
    pub fn cover(&self, other: &Self) -> Self {
        let ends = |k: usize| match [self.stride[k], other.stride[k]].map(|n| n as i32) {
            [own, theirs] if own < theirs => {
                [self.first()[k].div_euclid(theirs / own) - 1, self.last()[k].div_euclid(theirs / own) + 2]
            }
            [own, theirs] => [
                self.first()[k] * (own / theirs) - own / theirs / 2,
                self.last()[k] * (own / theirs) + own / theirs / 2,
            ],
        };
        other.span([0, 1].map(|k| ends(k)[0]), [0, 1].map(|k| ends(k)[1]))
    }

    /// Cuts this into equal blocks whose sides are at most `side`, in row order.
    pub fn blocks(&self, side: usize) -> Vec<Self> {
        let counts = self.shape.0.map(|nodes| nodes.div_ceil(side));
        let edge = |k: usize, n: usize| self.first()[k] + (self.shape.0[k] * n / counts[k]) as i32;
        let block = |at: [usize; 2]| {
            self.span([0, 1].map(|k| edge(k, at[k])), [0, 1].map(|k| edge(k, at[k] + 1) - 1))
        };
        (0..counts[0] * counts[1]).map(|n| block([n % counts[0], n / counts[0]])).collect()
    }

    /// How this window lies on one of the same level or of the next one up.
    pub fn onto(&self, other: &Self) -> Transfer {
        Transfer {
            step: [0, 1].map(|k| other.stride[k] / self.stride[k]),
            shift: [0, 1].map(|k| (self.origin[k] - other.origin[k]) as usize / other.stride[k]),
        }
    }

    /// The rows of `values`, which lie on this window, cut down to `part`.
    pub fn rows<'a, T>(&self, values: &'a [T], part: &Self) -> impl Iterator<Item = &'a [T]> + use<'a, T> {
        let ([left, top], [width, height]) = (part.onto(self).shift, part.shape.0);
        values.chunks(self.shape.0[0]).skip(top).take(height).map(move |row| &row[left..left + width])
    }

    pub fn crop<T: Copy>(&self, values: &[T], part: &Self) -> Vec<T> {
        self.rows(values, part).collect::<Vec<_>>().concat()
    }

    pub fn holds(&self, node: [i32; 2]) -> bool {
        (node[0] as usize) < self.shape.0[0] && (node[1] as usize) < self.shape.0[1]
    }

    pub fn index(&self, [i, j]: [i32; 2]) -> usize {
        j as usize * self.shape.0[0] + i as usize
    }

    pub fn node(&self, index: usize) -> [i32; 2] {
        [index % self.shape.0[0], index / self.shape.0[0]].map(|n| n as i32)
    }

    /// The grid's column and row at a node.
    pub fn place(&self, node: [i32; 2]) -> [f64; 2] {
        [0, 1].map(|k| f64::from(self.origin[k]) + f64::from(node[k]) * self.stride[k] as f64)
    }

    /// The node, with fractions, at the grid's column and row.
    pub fn locate(&self, place: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|k| (place[k] - f64::from(self.origin[k])) / self.stride[k] as f64)
    }

    /// A pin at the grid's column and row, on the nearest node that no break hides, if that is in the window.
    #[inline]
    pub fn pin(&self, place: [f64; 2], height: f32, stiffness: f32, breaks: &Breaks) -> Option<Pin> {
        let at = self.locate(place);
        let mut node = at.map(|at| (at + 0.5).floor() as i32);
        if breaks.part(place, self.place(node)) {
            let distance = |node: &[i32; 2]| (at[0] - f64::from(node[0])).hypot(at[1] - f64::from(node[1]));
            let corners =
                [[0, 0], [1, 0], [0, 1], [1, 1]].map(|step| [0, 1].map(|k| at[k].floor() as i32 + step[k]));
            let seen = corners.into_iter().filter(|node| !breaks.part(place, self.place(*node)));
            node = seen.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        }
        let offset = [0, 1].map(|k| (at[k] - f64::from(node[k])) as f32);
        self.holds(node).then_some(Pin { node, offset, height, stiffness })
    }

    /// Those of the grid's `pins` that lie in this window, one a node.
    pub fn gather(&self, pins: &[Pin], breaks: &Breaks) -> Vec<Pin> {
        if self.stride != [1; 2] {
            let pins = pins.par_iter().with_min_len(1 << 12);
            return merge(
                pins.filter_map(|pin| self.pin(pin.position(), pin.height, pin.stiffness, breaks)).collect(),
            );
        }
        let ([left, top], mut inside) = (self.origin, Vec::with_capacity(pins.len().min(self.shape.nodes())));
        let moved = pins.iter().map(|pin| Pin { node: [pin.node[0] - left, pin.node[1] - top], ..*pin });
        inside.extend(moved.filter(|pin| self.holds(pin.node)));
        inside
    }
}

impl Pin {
    pub(super) fn position(&self) -> [f64; 2] {
        [0, 1].map(|k| f64::from(self.node[k]) + f64::from(self.offset[k]))
    }

    pub(super) fn is_hard(&self) -> bool {
        self.stiffness < 0.0
    }

    /// Whether it fixes its node's height.
    pub(super) fn is_exact(&self) -> bool {
        self.is_hard() && self.offset == [0.0; 2]
    }

    /// Its place in row order.
    pub(super) fn rank(&self) -> i64 {
        (i64::from(self.node[1]) << 32) + i64::from(self.node[0])
    }
}

/// Sorts `pins` into row order, and averages those that share a node. Hard ones override springs.
pub(super) fn merge(mut pins: Vec<Pin>) -> Vec<Pin> {
    if pins.is_sorted_by(|a, b| a.rank() < b.rank()) {
        return pins;
    }
    pins.par_sort_by_key(Pin::rank);
    let mean = |group: &[Pin]| {
        let hard = group.iter().any(Pin::is_hard);
        let weight = |pin: &Pin| if hard { f64::from(pin.is_hard()) } else { f64::from(pin.stiffness) };
        let total: f64 = group.iter().map(weight).sum();
        let mean = |value: &dyn Fn(&Pin) -> f32| {
            (group.iter().map(|pin| weight(pin) * f64::from(value(pin))).sum::<f64>() / total) as f32
        };
        Pin {
            node: group[0].node,
            offset: [0, 1].map(|k| mean(&|pin| pin.offset[k])),
            height: mean(&|pin| pin.height),
            stiffness: if hard { HARD } else { total as f32 },
        }
    };
    pins.chunk_by(|a, b| a.node == b.node)
        .map(|group| if let [pin] = group { *pin } else { mean(group) })
        .collect()
}
