//! Filling a raster's holes one by one.

use super::grain::Grain;
use super::spline;
use crate::Result;
use crate::surface::constraints::holes::{DIRECT, Hole, Holes, links};
use crate::surface::kernels::{Cpu, Fields, Stencil};
use crate::surface::lattice::pin::within;
use crate::surface::lattice::{Level, Pin};
use crate::surface::operator::Functional;
use faer::linalg::solvers::Solve;
use rayon::prelude::*;

/// Rounding takes several solves, and a void whose window has fewer nodes than this shows none of it.
const ROUNDED: usize = 1500;

/// The spline through `pins` in the voids and at the exact pins; elsewhere 0. Voids are too small to repay a GPU.
/// `grains` has one entry for each void, or none.
pub(super) fn solve(
    holes: &Holes,
    grains: &[Option<Grain>],
    functional: Functional,
    rounding: f64,
    pins: &[Pin],
) -> Result<Vec<f32>> {
    let (level, links) = (&holes.level, links());
    let (mut values, mut exact) = (vec![0.0; level.shape.nodes()], vec![None; level.shape.nodes()]);
    for pin in pins {
        let index = level.index(pin.node);
        (values[index], exact[index]) = (pin.height, Some(pin.is_exact()));
    }
    let stencil = functional.energy.stencil(level);
    let inner = |step: [i32; 2]| (step, stencil.entry([7; 2], [3; 2], step.map(|n| (3 + n) as usize)));
    let known = Known {
        level,
        stencil,
        links: &Vec::from_iter(links.into_iter().map(inner)),
        values: &values,
        exact: &exact,
    };
    let alone = |(k, hole @ Hole { nodes, window }): (usize, &Hole)| {
        let rounding = if window.shape.nodes() > ROUNDED { rounding } else { 0.0 };
        if let Some(heights) = (rounding == 0.0).then(|| known.solve(hole)).flatten() {
            return Ok(heights);
        }
        let grain =
            |place: [f64; 2]| grains.get(k).and_then(Option::as_ref).map_or(0.0, |grain| grain.at(place));
        let mut own = within(pins, window);
        own.iter_mut().for_each(|pin| pin.height -= grain(pin.position()));
        let own = functional.breaks.gather(window, &own);
        let field = Cpu.download(&spline::solve(&Cpu, *window, functional, rounding, own, &|_| Ok(()))?)?;
        let local = |node: &[i32; 2]| [0, 1].map(|k| node[k] - window.origin[k]);
        Ok(nodes.iter().map(|node| field[window.index(local(node))] + grain(node.map(f64::from))).collect())
    };
    let solved: Vec<Vec<f32>> = holes.all.par_iter().enumerate().map(alone).collect::<Result<_>>()?;
    for (hole, heights) in holes.all.iter().zip(solved) {
        hole.nodes.iter().zip(heights).for_each(|(node, height)| values[level.index(*node)] = height);
    }
    Ok(values)
}

/// What a direct solve reads.
struct Known<'a> {
    level: &'a Level,
    stencil: Stencil,
    /// Each step, and its entry away from the edge.
    links: &'a [([i32; 2], f64)],
    values: &'a [f32],
    /// Whether each node's pin is exact, if it has one.
    exact: &'a [Option<bool>],
}

impl Known<'_> {
    /// The heights of `hole`, if it is small, holds no data, and has exact ones all round it.
    fn solve(&self, Hole { nodes, .. }: &Hole) -> Option<Vec<f32>> {
        let (level, count) = (self.level, nodes.len());
        if count > DIRECT || nodes.iter().any(|node| self.exact[level.index(*node)].is_some()) {
            return None;
        }
        let (mut a, mut b) = (faer::Mat::<f64>::zeros(count, count), faer::Mat::<f64>::zeros(count, 1));
        for (row, &p) in nodes.iter().enumerate() {
            let is_inner = level.holds([p[0] - 3, p[1] - 3]) && level.holds([p[0] + 3, p[1] + 3]);
            let linked = self.links.iter().map(|([i, j], entry)| ([p[0] + i, p[1] + j], *entry));
            for (q, mut entry) in linked.filter(|(q, _)| level.holds(*q)) {
                if !is_inner {
                    entry = self.stencil.entry(level.shape.0, p.map(|n| n as usize), q.map(|n| n as usize));
                }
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
    use super::*;
    use crate::hash;
    use crate::surface::lattice::{Breaks, Shape};
    use crate::surface::operator::Energy;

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
            Pin::exact(node, height)
        };
        let mut pins: Vec<Pin> = (0..level.shape.nodes()).filter(|k| !is_open(*k)).map(pin).collect();
        pins.iter_mut().step_by(501).for_each(|pin| pin.stiffness = 2.0);
        let mut open = vec![true; level.shape.nodes()];
        pins.iter().for_each(|pin| open[level.index(pin.node)] = !pin.is_exact());

        let (holes, functional) =
            (Holes::find(level, open).unwrap(), Functional::plain(Energy::with_tension(0.1), &breaks));
        assert!(holes.all.len() > 100 && holes.all.iter().any(|hole| hole.nodes.len() > DIRECT));
        let apart = solve(&holes, &[], functional, 0.0, &pins).unwrap();
        let together =
            Cpu.download(&spline::solve(&Cpu, level, functional, 0.0, pins, &|_| Ok(())).unwrap()).unwrap();
        for (k, (apart, together)) in apart.into_iter().zip(together).enumerate() {
            assert!((apart - together).abs() < 3e-4, "{:?}: {apart} and {together}", level.node(k));
        }
        assert!(Holes::find(level, vec![true; level.shape.nodes()]).is_none());
    }
}
