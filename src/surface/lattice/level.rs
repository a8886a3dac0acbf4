//! Windows on the levels of a pyramid.

/// Width and height in nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape(pub [usize; 2]);

impl Shape {
    pub fn nodes(self) -> usize {
        self.0[0] * self.0[1]
    }
}

/// Fine node i lies at coarse node i / step + shift, on each axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transfer {
    /// 2, or 1 on an axis that is not coarsened.
    pub step: [usize; 2],
    pub shift: [usize; 2],
}

/// A rectangle of nodes on one level of a pyramid over a grid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Level {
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

    /// The length of the longer side, and at least 1.
    pub fn extent(&self) -> f64 {
        (0..2).map(|k| self.cell[k] * self.shape.0[k] as f64).fold(1.0, f64::max)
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

    /// Cuts it into bands of whole rows, each with about as many nodes as the cache has room for pins.
    pub fn bands(&self) -> Vec<Self> {
        let ([first, last], rows) = ([self.first(), self.last()], (1usize << 14).div_ceil(self.shape.0[0]));
        let band = |top: i32| self.span([first[0], top], [last[0], last[1].min(top + rows as i32 - 1)]);
        (first[1]..=last[1]).step_by(rows).map(band).collect()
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
}
