//! The order of a GeoTIFF's tiles: a quadtree, in which each overview's tile follows the four under it.
//!
//! Any aligned square of 2^n tiles is then one run of the file, so its bytes do not depend on the size of the
//! windows that it was made in. Overview n holds every 2^n-th sample, so it still passes through the terrain.

use crate::geo::Grid;
use crate::geo::sheet::LARGE;

/// The side of a tile.
pub(crate) const TILE: usize = 256;

/// A square of 2^`level` tiles a side, and its one tile in the overview of that level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Node {
    pub level: u32,
    pub place: [usize; 2],
}

impl Node {
    /// The column and row of its first sample.
    pub fn first(self) -> [usize; 2] {
        self.place.map(|n| n * (TILE << self.level))
    }
}

/// What it takes to write the next run of a file.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    /// All the tiles within this node, from a window of the raster.
    Window(Node),
    /// This node's own tile, from those under it.
    Overview(Node),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Tree {
    size: [usize; 2],
    root: Node,
    /// The number of images in the file: the raster, and its overviews.
    pub images: u32,
}

impl Tree {
    pub fn new(grid: &Grid) -> Self {
        let level = grid.width.max(grid.height).div_ceil(TILE).next_power_of_two().ilog2();
        let images = if grid.cells() > LARGE { level + 1 } else { 1 };
        Self { size: [grid.width, grid.height], root: Node { level, place: [0; 2] }, images }
    }

    /// The columns and rows of the image at `level`.
    pub fn samples(&self, level: u32) -> [usize; 2] {
        self.size.map(|n| n.div_ceil(1 << level))
    }

    /// Its tiles across and down.
    pub fn tiles(&self, level: u32) -> [usize; 2] {
        self.samples(level).map(|n| n.div_ceil(TILE))
    }

    /// The columns and rows of the raster under `node`.
    pub fn size_of(&self, node: Node) -> [usize; 2] {
        [0, 1].map(|k| (self.size[k] - node.first()[k]).min(TILE << node.level))
    }

    pub fn children(self, node: Node) -> impl Iterator<Item = Node> {
        let [x, y] = node.place.map(|n| 2 * n);
        let all = (0..4).filter(move |_| node.level > 0);
        all.map(move |k| Node { level: node.level - 1, place: [x + k % 2, y + k / 2] })
            .filter(move |child| (0..2).all(|k| child.first()[k] < self.size[k]))
    }

    /// The tiles within `node`, in the file's order.
    pub fn within(self, node: Node) -> Box<dyn Iterator<Item = Node>> {
        let own = Some(node).filter(|node| node.level < self.images);
        Box::new(self.children(node).flat_map(move |child| self.within(child)).chain(own))
    }

    pub fn all(self) -> impl Iterator<Item = Node> {
        self.within(self.root)
    }

    /// The steps that finish a file which `has` some first tiles, in windows of at most `side` samples a side.
    pub fn steps(self, side: usize, has: &dyn Fn(Node) -> bool) -> Vec<Step> {
        let (mut steps, mut open) = (Vec::new(), vec![Step::Window(self.root)]);
        while let Some(step) = open.pop() {
            match step {
                Step::Window(node)
                    if TILE << node.level > side.max(TILE)
                        || has(Node { level: 0, place: node.place.map(|n| n << node.level) }) =>
                {
                    open.extend((node.level < self.images && !has(node)).then_some(Step::Overview(node)));
                    let children: Vec<Node> = self.children(node).collect();
                    open.extend(children.into_iter().rev().map(Step::Window));
                }
                _ => steps.push(step),
            }
        }
        steps
    }
}
