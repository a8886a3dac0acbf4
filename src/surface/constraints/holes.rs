//! A raster's voids, as holes that can be filled one by one. Known ground that is wider than the stencil parts them exactly.

use crate::surface::lattice::Level;
use rayon::prelude::*;

/// How far the stencil reaches.
const REACH: i32 = 3;
/// A void of at most this many nodes is solved directly.
pub(crate) const DIRECT: usize = 200;

/// Open nodes that are linked to no others.
pub(crate) struct Hole {
    /// In row order.
    pub nodes: Vec<[i32; 2]>,
    /// Those, with all that they are linked to.
    pub window: Level,
}

/// All the voids on the grid's own level.
pub(crate) struct Holes {
    pub level: Level,
    pub all: Vec<Hole>,
}

/// The steps to the nodes that one is linked to: those of the other colour that are near enough.
pub(crate) fn links() -> Vec<[i32; 2]> {
    let square = (-REACH..=REACH).flat_map(|j| (-REACH..=REACH).map(move |i| [i, j]));
    square.filter(|[i, j]| (i + j) & 1 == 1 && i.abs() + j.abs() <= REACH).collect()
}

impl Holes {
    /// Groups the nodes of `level` that are `open`. `None` if their windows would take up much of it.
    pub fn find(level: Level, mut open: Vec<bool>) -> Option<Self> {
        let (mut all, links, mut room) = (Vec::new(), links(), level.shape.nodes() / 2);
        let mut start = 0;
        while let Some(skipped) = open[start..].iter().position(|open| *open) {
            start += skipped;
            open[start] = false;
            let mut nodes = vec![level.node(start)];
            let (mut done, mut first, mut last) = (0, nodes[0], nodes[0]);
            while let Some(&[i, j]) = nodes.get(done) {
                let near = links.iter().map(|[di, dj]| [i + di, j + dj]).filter(|next| level.holds(*next));
                nodes.extend(near.filter(|next| std::mem::take(&mut open[level.index(*next)])));
                (first, last) = ([first[0].min(i), first[1].min(j)], [last[0].max(i), last[1].max(j)]);
                done += 1;
                if done > room {
                    return None;
                }
            }
            nodes.sort_unstable_by_key(|[i, j]| [*j, *i]);
            let window = level.span(first, last).grown(REACH + 1).within(&level);
            room =
                room.checked_sub(if nodes.len() > DIRECT { window.shape.nodes() } else { 8 * nodes.len() })?;
            all.push(Hole { nodes, window });
        }
        Some(Self { level, all })
    }

    /// Each void's nodes, and a window that reaches `times` as far from them as the nearest datum can be.
    pub fn surroundings(&self, times: f64) -> impl ParallelIterator<Item = (&[[i32; 2]], Level)> {
        self.all.par_iter().map(move |Hole { nodes, .. }| {
            let (level, cell) = (&self.level, self.level.cell);
            let first = [0, 1].map(|k| nodes.iter().map(|node| node[k]).min().unwrap_or(0));
            let last = [0, 1].map(|k| nodes.iter().map(|node| node[k]).max().unwrap_or(0));
            // Along an axis, data lie just past each end of the void that is not at the grid's edge.
            let [across, down] = [0, 1].map(|k| {
                let ends = u8::from(first[k] > 0) + u8::from(last[k] < level.last()[k]);
                f64::from(last[k] - first[k] + 2) * cell[k] / f64::from(ends)
            });
            let margin = (times * across.min(down) / cell[0].min(cell[1])).ceil().min(1e7) as i32;
            (&nodes[..], level.span(first, last).grown(margin).within(level))
        })
    }
}
