//! The ground as it was, read block by block as the works reach it.

use crate::geo::Grid;
use crate::{Context, Result};
use glam::DVec2;
use std::collections::HashMap;

/// The side of a block.
pub(crate) const BLOCK: usize = 256;

/// Gives the heights of `size` columns and rows, from the column and row `first`.
pub(crate) type Read<'a> = &'a dyn Fn([usize; 2], [usize; 2]) -> Result<Vec<f32>>;

pub(super) struct Site<'a> {
    context: &'a Context,
    read: Read<'a>,
    pub size: [usize; 2],
    /// The metres between columns and between rows.
    pub spacing: DVec2,
    /// The heights, and the number of the last walk that came to each.
    blocks: HashMap<[usize; 2], Vec<(f32, u32)>>,
    walks: u32,
}

impl<'a> Site<'a> {
    pub fn new(context: &'a Context, grid: &Grid, read: Read<'a>) -> Self {
        Self {
            context,
            read,
            size: [grid.width, grid.height],
            spacing: grid.spacing().into(),
            blocks: HashMap::new(),
            walks: 0,
        }
    }

    pub fn place(&self, [i, j]: [usize; 2]) -> DVec2 {
        DVec2::new(i as f64, j as f64) * self.spacing
    }

    /// The place of the last node.
    pub fn last(&self) -> DVec2 {
        self.place(self.size.map(|n| n - 1))
    }

    pub fn nearest(&self, place: DVec2) -> [usize; 2] {
        [0, 1].map(|k| ((place[k] / self.spacing[k] + 0.5) as usize).min(self.size[k] - 1))
    }

    fn node(&mut self, node: [usize; 2]) -> Result<&mut (f32, u32)> {
        let (block, count) = (node.map(|n| n / BLOCK), self.blocks.len());
        let size = [0, 1].map(|k| BLOCK.min(self.size[k] - block[k] * BLOCK));
        let nodes = match self.blocks.entry(block) {
            std::collections::hash_map::Entry::Occupied(known) => known.into_mut(),
            std::collections::hash_map::Entry::Vacant(slot) => {
                self.context.check()?;
                self.context.require(
                    32 * BLOCK * BLOCK * count,
                    "the ground under the pads, roads and lakes",
                    "choose a coarser grid",
                )?;
                slot.insert(
                    (self.read)(block.map(|n| n * BLOCK), size)?.into_iter().map(|z| (z, 0)).collect(),
                )
            }
        };
        Ok(&mut nodes[node[1] % BLOCK * size[0] + node[0] % BLOCK])
    }

    /// The height of the node nearest to `place`.
    pub fn height(&mut self, place: DVec2) -> Result<f64> {
        Ok(self.node(self.nearest(place))?.0.into())
    }

    /// Calls `visit` once with each node, and its height, that is round the `seeds` or beside one for which it is true.
    pub fn walk(
        &mut self,
        seeds: impl Iterator<Item = DVec2>,
        visit: &mut dyn FnMut([usize; 2], DVec2, f32) -> bool,
    ) -> Result<()> {
        let (mut open, size) = (Vec::from_iter(seeds.map(|seed| self.nearest(seed))), self.size);
        self.walks += 1;
        while let Some([i, j]) = open.pop() {
            for next in (0..9)
                .map(|n| [(i + n % 3).wrapping_sub(1), (j + n / 3).wrapping_sub(1)])
                .filter(|[i, j]| *i < size[0] && *j < size[1])
            {
                let (walk, place) = (self.walks, self.place(next));
                let (height, last) = self.node(next)?;
                if std::mem::replace(last, walk) != walk && visit(next, place, *height) {
                    open.push(next);
                }
            }
        }
        Ok(())
    }
}
