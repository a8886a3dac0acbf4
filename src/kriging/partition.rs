//! Dividing a lattice into overlapping patches, each with its own Kriging system.
//!
//! Their estimates are blended with weights that fall smoothly to zero: a partition of unity. Among even data the
//! nearest points hide the rest, so small patches agree. In a gap far points matter, and small patches would disagree
//! enough to show, so patches there are wide.

use super::data::Datum;
use super::lattice::{Block, Lattice};
use super::tree::{Bounds, Tree};
use glam::Vec3;

/// Up to this many data share one system, unless the number of neighbours is given.
const GLOBAL_POINTS: usize = 1000;
/// The data in a small patch's system, in 2-D and in 3-D.
const NEIGHBOURS: [usize; 2] = [80, 256];
/// The fewest and most data in a wide patch's system.
const WIDE_NEIGHBOURS: [f64; 2] = [400.0, 1000.0];

/// A kind of patch.
#[derive(Debug, Clone, Copy)]
struct Reach {
    neighbours: usize,
    /// How far the weight goes past the core on each side, as a share of the core's size.
    overlap: f32,
    /// How fast the data outside are thinned with distance.
    falloff: i32,
}

impl Reach {
    /// The most data under a patch. The rest of its system lies round it.
    fn inside(self) -> usize {
        self.neighbours * 5 / 8
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Patch {
    core: Block,
    reach: Reach,
    /// The nodes where the patch has any weight.
    pub support: Block,
}

impl Patch {
    pub fn neighbours(&self) -> usize {
        self.reach.neighbours
    }

    /// The weight along `axis` at node `i`. Its curvature is continuous too, so shading shows no edge.
    pub fn weight(&self, axis: usize, i: usize) -> f32 {
        let (size, from_edge) = (self.core.size[axis] as f32, i as f32 - self.core.low[axis] as f32 + 0.5);
        let t = (0.5 + from_edge.min(size - from_edge) / (2.0 * self.reach.overlap * size)).clamp(0.0, 1.0);
        t * t * t * (10.0 + t * (6.0 * t - 15.0))
    }
}

pub(super) struct Partition {
    /// The nodes to cover.
    whole: Block,
    aspect: Vec3,
    tree: Tree,
    count: usize,
    small: Reach,
    wide: Reach,
}

impl Partition {
    /// Whether `count` data need more than one system.
    pub fn is_needed(count: usize, neighbours: Option<usize>) -> bool {
        count > neighbours.unwrap_or(GLOBAL_POINTS)
    }

    pub fn new(lattice: &Lattice, whole: Block, data: &[Datum], neighbours: Option<usize>) -> Self {
        let (aspect, count) = (lattice.aspect(), data.len());
        let usual = NEIGHBOURS[usize::from(data.iter().any(|d| d.at.z != 0.0))];
        // Each datum's share of a solve, and each node's error, cost the square of this: a second or a few in all.
        let affordable = (8e9 / count as f64).min(3e11 / whole.nodes() as f64).sqrt();
        let wide = affordable.clamp(WIDE_NEIGHBOURS[0], WIDE_NEIGHBOURS[1]) as usize;
        let [small, wide] = match neighbours {
            _ if !Self::is_needed(count, neighbours) => [count; 2],
            Some(given) => [given; 2],
            None => [usual, wide],
        };
        let small = Reach { neighbours: small, overlap: 0.25, falloff: 4 };
        let wide = Reach { neighbours: wide, overlap: 0.5, falloff: 3 };
        let tree = Tree::new(data.iter().map(|d| d.at.as_vec3() * aspect));
        Self { whole, aspect, tree, count, small, wide }
    }

    pub fn patches(&self) -> Vec<Patch> {
        self.divide(self.whole, self.wide)
    }

    /// The indices of the data in the system of `patch`.
    pub fn members(&self, patch: &Patch) -> Vec<usize> {
        self.tree.select(patch.neighbours(), &self.catchment(patch.core, patch.reach), patch.reach.falloff)
    }

    /// Halves `core` until the data under each part fit one system. Wide patches become small where there is no gap.
    fn divide(&self, core: Block, reach: Reach) -> Vec<Patch> {
        // A patch of a few nodes is too small to show a seam.
        let reach = if core.nodes() <= 16 { self.small } else { reach };
        let most = if self.count <= reach.neighbours { self.count } else { reach.inside() };
        let is_wide = reach.overlap > self.small.overlap;
        let catchment = self.catchment(core, reach);
        let inside = self.tree.within(&catchment, most);
        if is_wide
            && self.count > self.small.neighbours
            && inside.as_ref().is_some_and(|points| !self.has_gap(points, &catchment))
        {
            return self.divide(core, self.small);
        }
        let Some(axis) = self.longest_axis(core).filter(|_| inside.is_none()) else {
            return vec![Patch { core, reach, support: self.support(core, reach) }];
        };
        let (mut first, mut second) = (core, core);
        first.size[axis] /= 2;
        second.low[axis] += first.size[axis];
        second.size[axis] -= first.size[axis];
        let (mut patches, rest) = rayon::join(|| self.divide(first, reach), || self.divide(second, reach));
        patches.extend(rest);
        patches
    }

    /// Whether `points` leave more of the lattice within `region` empty than random points would.
    fn has_gap(&self, points: &[Vec3], region: &Bounds) -> bool {
        /// One in 400 cells with this many random points on average is empty.
        const POINTS_A_CELL: f32 = 6.0;
        let first = self.whole.corner().as_vec3();
        let last = first + self.whole.offset(self.whole.nodes() - 1).as_vec3();
        let low = region.low.max(first * self.aspect);
        let size = region.high.min(last * self.aspect) - low;
        let spread = || size.to_array().into_iter().filter(|side| *side > 0.0);
        let side = (spread().product::<f32>() * POINTS_A_CELL / points.len() as f32)
            .powf(1.0 / spread().count() as f32);
        let cells = (size / side).floor().clamp(Vec3::ONE, Vec3::splat(64.0));
        let mut filled = vec![false; cells.element_product() as usize];
        for point in points {
            let cell =
                ((point - low) / size.max(Vec3::splat(1e-30)) * cells).floor().clamp(Vec3::ZERO, cells - 1.0);
            filled[(cell.x + cells.x * (cell.y + cells.y * cell.z)) as usize] = true;
        }
        points.len() <= self.small.inside()
            || filled.iter().filter(|filled| !**filled).count() > 2 + filled.len() / 200
    }

    fn support(&self, core: Block, reach: Reach) -> Block {
        let Block { low: first, size } = self.whole;
        let past = core.size.map(|size| (reach.overlap * size as f32 - 0.5).ceil() as usize);
        let low = [0, 1, 2].map(|k| core.low[k].saturating_sub(past[k]).max(first[k]));
        Block {
            low,
            size: [0, 1, 2].map(|k| (core.low[k] + core.size[k] + past[k]).min(first[k] + size[k]) - low[k]),
        }
    }

    /// The box whose data must all enter the system of the patch round `core`.
    fn catchment(&self, core: Block, reach: Reach) -> Bounds {
        let size = Vec3::from(core.size.map(|n| n as f32));
        let centre = (core.corner().as_vec3() + 0.5 * (size - 1.0)) * self.aspect;
        let half = (0.5 + reach.overlap) * size * self.aspect;
        // A thin strip of nodes depends on the data beside it, as well as on the data in it.
        let half = self.longest_axis(core).map_or(Vec3::ZERO, |axis| half.max(Vec3::splat(0.5 * half[axis])));
        Bounds { low: centre - half, high: centre + half }
    }

    /// The axis along which `block` is best halved, unless it is one node.
    fn longest_axis(&self, block: Block) -> Option<usize> {
        let length = |axis: usize| block.size[axis] as f32 * self.aspect[axis];
        (0..3).filter(|&axis| block.size[axis] > 1).max_by(|&a, &b| length(a).total_cmp(&length(b)))
    }
}
