//! The nodes that are estimated, and their division into overlapping patches.
//!
//! Each patch has its own Kriging system. Their estimates are blended with weights that fall smoothly to zero (a
//! partition of unity), so no seam shows where the neighbourhood changes.

use super::tree::{Bounds, Tree};
use glam::{DMat3, DVec3, Vec3};

/// How far a patch reaches past its core on each side, as a share of the core's size.
const OVERLAP: f32 = 0.25;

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

    /// The weight along `axis`, at node `i`, of the patch that has this block as its core.
    pub fn weight(&self, axis: usize, i: usize) -> f32 {
        let (size, from_edge) = (self.size[axis] as f32, i as f32 - self.low[axis] as f32 + 0.5);
        let t = (0.5 + from_edge.min(size - from_edge) / (2.0 * OVERLAP * size)).clamp(0.0, 1.0);
        t * t * (3.0 - 2.0 * t)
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

    pub fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.size[0] * (j + self.size[1] * k)
    }

    /// The steps' relative lengths. Neighbours are searched for in indices times these.
    pub fn aspect(&self) -> Vec3 {
        let lengths = [0, 1, 2].map(|axis| self.steps.col(axis).length());
        lengths.map(|length| (length / lengths[0]) as f32).into()
    }

    /// The nodes where the patch round `core` has any weight.
    pub fn support(&self, core: &Block) -> Block {
        let reach = core.size.map(|size| (OVERLAP * size as f32 - 0.5).ceil() as usize);
        let low = [0, 1, 2].map(|k| core.low[k].saturating_sub(reach[k]));
        Block {
            low,
            size: [0, 1, 2].map(|k| (core.low[k] + core.size[k] + reach[k]).min(self.size[k]) - low[k]),
        }
    }

    /// The box whose data must all enter the system of the patch round `core`.
    pub fn catchment(&self, core: &Block) -> Bounds {
        let (size, aspect) = (Vec3::from(core.size.map(|n| n as f32)), self.aspect());
        let centre = (core.corner().as_vec3() + 0.5 * (size - 1.0)) * aspect;
        let half = (0.5 + OVERLAP) * size * aspect;
        // A thin strip of nodes depends on the data beside it, as well as on the data in it.
        let least = self.longest_axis(core).map(|axis| 0.5 * half[axis]);
        let half = least.map_or(Vec3::ZERO, |least| half.max(Vec3::splat(least)));
        Bounds { low: centre - half, high: centre + half }
    }

    /// The axis along which `block` is best halved, unless it is one node.
    fn longest_axis(&self, block: &Block) -> Option<usize> {
        let (aspect, axes) = (self.aspect(), (0..3).filter(|&axis| block.size[axis] > 1));
        let length = |axis: usize| block.size[axis] as f32 * aspect[axis];
        axes.max_by(|&a, &b| length(a).total_cmp(&length(b)))
    }

    /// Divides `block` into cores that have at most `most` data in their catchments.
    pub fn cores(&self, block: Block, tree: &Tree, most: usize) -> Vec<Block> {
        let crowded = |_: &usize| tree.has_more_than(most, &self.catchment(&block));
        let Some(axis) = self.longest_axis(&block).filter(crowded) else { return vec![block] };
        let (mut first, mut second) = (block, block);
        first.size[axis] /= 2;
        second.low[axis] += first.size[axis];
        second.size[axis] -= first.size[axis];
        let (mut cores, rest) =
            rayon::join(|| self.cores(first, tree, most), || self.cores(second, tree, most));
        cores.extend(rest);
        cores
    }
}
