//! The smooth surface through the pins: a thin plate under tension (Szeliski and Terzopoulos 1989).
//!
//! It is solved globally on a base level, as coarse as the pins' spacing allows. Each finer level interpolates the
//! last and mends, with a few local sweeps, what that misses at the pins.

use super::kernels::{Colour, Kernels, Operator, Pin, Place};
use super::levels::Level;
use super::multigrid::{Energy, Multigrid};
use crate::Result;

/// The solve stops when no node moves by this share of the relief.
const TOLERANCE: f32 = 2e-5;
/// A base level keeps this many nodes: under that a solve costs nothing.
const SMALL: usize = 200 * 200;

/// What the spline minimises, and how far its peaks at the pins are rounded off.
#[derive(Debug, Clone, Copy)]
pub(super) struct Style {
    pub energy: Energy,
    /// The deviation of a Gaussian blur, in cells. A plate's curvature is infinite at a pin, which shows as a pimple.
    pub rounding: f64,
    /// The largest cell that the base level may have.
    pub coarsest: f64,
}

/// The levels from the grid's own to the base: the coarsest on which pins are still two nodes or more apart.
pub(super) fn ladder(finest: Level, pins: &[Pin], coarsest: f64) -> Vec<Level> {
    let mut levels = vec![finest];
    loop {
        let next = levels[levels.len() - 1].coarser();
        let above = next.coarser();
        if next.shape.nodes() < crate::knob("SMALL", SMALL as f64) as usize || next.side() > coarsest {
            return levels;
        }
        let mut taken = vec![false; above.shape.nodes()];
        let index = |pin: &Pin| {
            Pin::at([0, 1].map(|k| pin.position()[k] / above.stride[k] as f64), above.shape, 0.0, 0.0)
                .index(above.shape)
        };
        let shared = pins.iter().filter(|pin| std::mem::replace(&mut taken[index(pin)], true)).count();
        if shared as f64 > crate::knob("SHARED", 0.2) * pins.len() as f64 {
            return levels;
        }
        levels.push(next);
    }
}

/// The spline through `pins`, on the first of `levels`.
pub(super) fn spline<K: Kernels>(
    kernels: &K,
    levels: &[Level],
    style: Style,
    pins: &[Pin],
    progress: &dyn Fn(f32),
) -> Result<K::Field> {
    let mut surface = solve_base(kernels, levels[levels.len() - 1], style, pins, progress)?;
    for (index, level) in levels.iter().enumerate().rev() {
        if let Some(coarser) = levels.get(index + 1) {
            let mut finer = kernels.zeros(level.shape)?;
            kernels.prolong(&mut finer, &surface, level.onto(coarser));
            surface = finer;
        }
        mend(kernels, level, style.energy, pins, &mut surface)?;
    }
    Ok(surface)
}

fn solve_base<K: Kernels>(
    kernels: &K,
    level: Level,
    style: Style,
    pins: &[Pin],
    progress: &dyn Fn(f32),
) -> Result<K::Field> {
    let pins = level.gather(pins);
    let (soft, between) = (!pins.iter().all(Pin::is_hard), pins.iter().any(|pin| pin.offset != [0.0; 2]));
    let (mut solver, mut pins) = Multigrid::new(kernels, level, style.energy, pins)?;
    let mut x = kernels.zeros(level.shape)?;
    let mut rhs = soft.then(|| kernels.zeros(level.shape)).transpose()?;

    // One pass of the blur has a variance of at most a quarter of a cell squared.
    let variance = level.cell.map(|cell| (style.rounding / cell).powi(2).min(4.0));
    let passes = (4.0 * variance[0].max(variance[1]) - 0.05).ceil().max(0.0) as usize;
    let spread = [variance[0], variance[1], 0.0].map(|v| (v / passes.max(1) as f64) as f32);
    let mut blurred =
        if passes > 0 { Some([kernels.zeros(level.shape)?, kernels.zeros(level.shape)?]) } else { None };
    let round = |x: &K::Field, pair: &mut [K::Field; 2]| {
        kernels.blur(&mut pair[0], x, spread);
        for _ in 1..passes {
            pair.swap(0, 1);
            let [out, last] = pair;
            kernels.blur(out, last, spread);
        }
    };

    // A pin holds its nearest node, before the blur. So each round moves the node by what the surface then misses.
    let rounds = if between || passes > 0 { crate::knob("ROUNDS", 4.0) as usize } else { 0 };
    for done in 0..=rounds {
        kernels.place(&mut x, &pins, Place::Aims);
        rhs.iter_mut().for_each(|rhs| kernels.place(rhs, &pins, Place::Forces));
        if done == rounds {
            solver.solve(&mut x, rhs.as_ref(), TOLERANCE, &|share| progress(share.max(0.5)))?;
        } else if done == 0 {
            solver.solve(&mut x, rhs.as_ref(), crate::knob("FIRST", 1e-3) as f32, &|share| {
                progress(share / 2.0)
            })?;
        } else {
            solver.improve(&mut x, rhs.as_ref(), crate::knob("NEXT", 2.0) as usize)?;
        }
        blurred.iter_mut().for_each(|pair| round(&x, pair));
        kernels.aim(&mut pins, blurred.as_ref().map_or(&x, |pair| &pair[0]), Some(&x));
    }
    Ok(blurred.map_or(x, |[rounded, _]| rounded))
}

/// Adds to `surface` a small bump for what it misses at each hard pin.
fn mend<K: Kernels>(
    kernels: &K,
    level: &Level,
    energy: Energy,
    pins: &[Pin],
    surface: &mut K::Field,
) -> Result<()> {
    let mut hard = level.gather(pins);
    hard.retain(Pin::is_hard);
    let mut pins = kernels.pins(level.shape, hard)?;
    let (mut springs, mut bumps) = (kernels.zeros(level.shape)?, kernels.zeros(level.shape)?);
    kernels.aim(&mut pins, surface, None);
    kernels.place(&mut springs, &pins, Place::Stiffness);
    kernels.place(&mut bumps, &pins, Place::Aims);
    let a = Operator { stencil: energy.stencil(level), springs: Some(springs) };
    for _ in 0..crate::knob("MEND", 3.0) as usize {
        Colour::BOTH.into_iter().for_each(|colour| kernels.relax(&mut bumps, &a, None, colour, None));
    }
    kernels.add(surface, &bumps, [0; 2]);
    Ok(())
}
