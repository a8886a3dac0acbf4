//! A raster's voids, solved one by one. Known ground that is wider than the stencil parts them exactly.

use super::kernels::{Cpu, Kernels, Pin, Stencil};
use super::levels::Level;
use super::seams::Fabric;
use super::spline;
use crate::Result;
use faer::linalg::solvers::Solve;
use rayon::prelude::*;

/// How far the stencil reaches.
const REACH: i32 = 3;
/// A void of at most this many nodes is solved directly.
const DIRECT: usize = 200;
/// Rounding takes several solves, and a void whose window has fewer nodes than this shows none of it.
const ROUNDED: usize = 1500;

/// Open nodes that are linked to no others.
struct Island {
    /// In row order.
    nodes: Vec<[i32; 2]>,
    /// Those, with all that they are linked to.
    window: Level,
}

/// All the voids on the grid's own level.
pub(super) struct Islands {
    level: Level,
    all: Vec<Island>,
}

/// The steps to the nodes that one is linked to: those of the other colour that are near enough.
fn links() -> Vec<[i32; 2]> {
    let square = (-REACH..=REACH).flat_map(|j| (-REACH..=REACH).map(move |i| [i, j]));
    square.filter(|[i, j]| (i + j) & 1 == 1 && i.abs() + j.abs() <= REACH).collect()
}

impl Islands {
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
            all.push(Island { nodes, window });
        }
        Some(Self { level, all })
    }

    /// Each void's nodes, and a window that reaches `times` as far from them as the nearest datum can be.
    pub fn surroundings(&self, times: f64) -> impl ParallelIterator<Item = (&[[i32; 2]], Level)> {
        self.all.par_iter().map(move |Island { nodes, .. }| {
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

    /// The spline through `pins` in the voids and at the exact pins; elsewhere 0. Voids are too small to repay a GPU.
    pub fn solve(&self, fabric: Fabric, rounding: f64, pins: &[Pin]) -> Result<Vec<f32>> {
        let (level, links) = (&self.level, links());
        let (mut values, mut exact) = (vec![0.0; level.shape.nodes()], vec![None; level.shape.nodes()]);
        for pin in pins {
            let index = level.index(pin.node);
            (values[index], exact[index]) = (pin.height, Some(pin.is_exact()));
        }
        let known = Known {
            level,
            stencil: fabric.energy.stencil(level),
            links: &links,
            values: &values,
            exact: &exact,
        };
        let alone = |island @ Island { nodes, window }: &Island| {
            let rounding = if window.shape.nodes() > ROUNDED { rounding } else { 0.0 };
            if let Some(heights) = (rounding == 0.0).then(|| known.solve(island)).flatten() {
                return Ok(heights);
            }
            let own = window.gather(&super::source::within(pins, window), fabric.breaks);
            let field = Cpu.download(&spline::solve(&Cpu, *window, fabric, rounding, own, &|_| {})?)?;
            let local = |node: &[i32; 2]| [0, 1].map(|k| node[k] - window.origin[k]);
            Ok(nodes.iter().map(|node| field[window.index(local(node))]).collect())
        };
        let solved: Vec<Vec<f32>> = self.all.par_iter().map(alone).collect::<Result<_>>()?;
        for (island, heights) in self.all.iter().zip(solved) {
            island.nodes.iter().zip(heights).for_each(|(node, height)| values[level.index(*node)] = height);
        }
        Ok(values)
    }
}

/// What a direct solve reads.
struct Known<'a> {
    level: &'a Level,
    stencil: Stencil,
    links: &'a [[i32; 2]],
    values: &'a [f32],
    /// Whether each node's pin is exact, if it has one.
    exact: &'a [Option<bool>],
}

impl Known<'_> {
    /// The heights of `island`, if it is small, holds no data, and has exact ones all round it.
    fn solve(&self, Island { nodes, .. }: &Island) -> Option<Vec<f32>> {
        let (level, count) = (self.level, nodes.len());
        if count > DIRECT || nodes.iter().any(|node| self.exact[level.index(*node)].is_some()) {
            return None;
        }
        let (mut a, mut b) = (faer::Mat::<f64>::zeros(count, count), faer::Mat::<f64>::zeros(count, 1));
        for (row, &p) in nodes.iter().enumerate() {
            for q in self.links.iter().map(|[i, j]| [p[0] + i, p[1] + j]).filter(|q| level.holds(*q)) {
                let entry = self.stencil.entry(level.shape.0, p.map(|n| n as usize), q.map(|n| n as usize));
                a[(row, row)] -= entry;
                if self.exact[level.index(q)] == Some(true) {
                    b[(row, 0)] -= entry * f64::from(self.values[level.index(q)]);
                } else {
                    a[(row, nodes.binary_search_by_key(&[q[1], q[0]], |[i, j]| [*j, *i]).ok()?)] = entry;
                }
            }
        }
        let heights = a.llt(faer::Side::Lower).ok()?.solve(b);
        Some((0..count).map(|row| heights[(row, 0)] as f32).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::super::breaks::Breaks;
    use super::super::kernels::{HARD, Shape};
    use super::super::multigrid::Energy;
    use super::*;
    use crate::hash;

    #[test]
    fn voids_solved_one_by_one_match_one_solve_of_them_all() {
        let (level, breaks) = (Level::finest(Shape([140, 101]), [1.0, 1.3]), Breaks::default());
        // Specks everywhere, a hole too large for a direct solve, and one in a corner.
        let is_open = |k: usize| {
            let [i, j] = level.node(k);
            hash::chain(3, k as u32).is_multiple_of(40)
                || (i - 60).pow(2) + (j - 40).pow(2) < 100
                || i + j < 6
        };
        let pin = |k: usize| {
            let node @ [i, j] = level.node(k);
            let height =
                (i as f32 / 7.0).sin() * (j as f32 / 5.0).cos() + hash::chain(4, k as u32) as f32 / 4e10;
            Pin { node, offset: [0.0; 2], height, stiffness: HARD }
        };
        let mut pins: Vec<Pin> = (0..level.shape.nodes()).filter(|k| !is_open(*k)).map(pin).collect();
        pins.iter_mut().step_by(501).for_each(|pin| pin.stiffness = 2.0);
        let mut open = vec![true; level.shape.nodes()];
        pins.iter().for_each(|pin| open[level.index(pin.node)] = !pin.is_exact());

        let (islands, fabric) =
            (Islands::find(level, open).unwrap(), Fabric::plain(Energy::with_tension(0.1), &breaks));
        assert!(islands.all.len() > 100 && islands.all.iter().any(|island| island.nodes.len() > DIRECT));
        let apart = islands.solve(fabric, 0.0, &pins).unwrap();
        let together =
            Cpu.download(&spline::solve(&Cpu, level, fabric, 0.0, pins, &|_| {}).unwrap()).unwrap();
        for (k, (apart, together)) in apart.into_iter().zip(together).enumerate() {
            assert!((apart - together).abs() < 3e-4, "{:?}: {apart} and {together}", level.node(k));
        }
        assert!(Islands::find(level, vec![true; level.shape.nodes()]).is_none());
    }
}
