//! The nodes that are estimated.

use glam::{DMat3, DVec3, Vec3};
use std::ops::Range;

/// A 2-D or 3-D lattice whose first node is at the origin. The first index runs fastest.
pub(super) struct Lattice {
    pub size: [usize; 3],
    /// The step along each axis, under the covariance's metric.
    pub steps: DMat3,
}

/// A box of nodes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Block {
    pub low: [usize; 3],
    pub size: [usize; 3],
}

impl Block {
    pub fn nodes(&self) -> usize {
        self.size.iter().product()
    }

    /// The position of the block's `n`th node, counted from its first.
    pub fn offset(&self, n: usize) -> DVec3 {
        let [width, height, _] = self.size;
        DVec3::new((n % width) as f64, (n / width % height) as f64, (n / width / height) as f64)
    }

    pub fn corner(&self) -> DVec3 {
        self.low.map(|i| i as f64).into()
    }
}

impl Lattice {
    pub fn whole(&self) -> Block {
        Block { low: [0; 3], size: self.size }
    }

    /// The index of the node at `at`, if there is one.
    pub fn node(&self, at: DVec3) -> Option<usize> {
        let inside = (0..3).all(|k| at[k].fract() == 0.0 && (0.0..self.size[k] as f64).contains(&at[k]));
        inside.then(|| self.index(at.to_array().map(|i| i as usize)))
    }

    fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.size[0] * (j + self.size[1] * k)
    }

    /// Each row of `block`: its nodes' indices, and its j and k.
    pub fn rows(&self, Block { low, size }: Block) -> impl Iterator<Item = (Range<usize>, [usize; 2])> {
        (0..size[1] * size[2]).map(move |n| {
            let (j, k) = (low[1] + n % size[1], low[2] + n / size[1]);
            let start = self.index([low[0], j, k]);
            (start..start + size[0], [j, k])
        })
    }

    /// The least block that holds all the nodes that are not `known`, if there are any.
    pub fn unknown(&self, known: &[bool]) -> Option<Block> {
        let ends = self.rows(self.whole()).filter_map(|(row, [j, k])| {
            let (first, last) =
                (known[row.clone()].iter().position(|k| !k)?, known[row].iter().rposition(|k| !k)?);
            Some([[first, j, k], [last, j, k]])
        });
        let [low, high] = ends.reduce(|[a, b], [c, d]| {
            [[0, 1, 2].map(|k| a[k].min(c[k])), [0, 1, 2].map(|k| b[k].max(d[k]))]
        })?;
        Some(Block { low, size: [0, 1, 2].map(|k| high[k] - low[k] + 1) })
    }

    /// Marks the nodes within `reach` steps, along each axis, of one that is not `known`.
    pub fn near_unknown(&self, known: &[bool], reach: usize) -> Vec<bool> {
        let mut near: Vec<bool> = known.iter().map(|known| !known).collect();
        let mut stride = 1;
        for side in self.size {
            let before = near.clone();
            for node in (0..before.len()).filter(|&node| before[node]) {
                let at = node / stride % side;
                for i in at.saturating_sub(reach)..side.min(at + reach + 1) {
                    near[node - at * stride + i * stride] = true;
                }
            }
            stride *= side;
        }
        near
    }

    /// The steps' relative lengths. Neighbours are searched for in indices times these.
    pub fn aspect(&self) -> Vec3 {
        let lengths = [0, 1, 2].map(|axis| self.steps.col(axis).length());
        lengths.map(|length| (length / lengths[0]) as f32).into()
    }
}
