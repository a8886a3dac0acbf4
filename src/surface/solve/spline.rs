//! The smooth surface through the pins: a thin plate under tension (Szeliski and Terzopoulos 1989).

use super::multigrid::Multigrid;
use crate::Result;
use crate::context::Progress;
use crate::surface::kernels::{Blend, Entry, Kernels, Place};
use crate::surface::lattice::pin::merge;
use crate::surface::lattice::{Level, Pin};
use crate::surface::operator::{Functional, IrregularStencils};
use crate::tuning::spline::SLOPE_FIRMNESS;

/// How hard a solve works. A tolerance is the share of the relief that no node may still move by.
struct Effort {
    /// Times that the pins' nodes are aimed anew, and the iterations after each but the last.
    rounds: usize,
    iterations: Option<usize>,
    /// Before the first of them, and after the last.
    tolerances: [f32; 2],
}

const CAREFUL: Effort = Effort { rounds: 4, iterations: Some(2), tolerances: [1e-3, 2e-5] };
/// Pins beside a line settle slowly.
const IRREGULAR: Effort = Effort { rounds: 6, iterations: None, ..CAREFUL };
/// For levels of more than `LARGE` nodes. It costs half as much, and adds under 1% to the error.
const QUICK: Effort = Effort { rounds: 3, iterations: Some(1), tolerances: [3e-2, 8e-5] };
/// The most iterations before the first round, and after each but the last. Only a maze of lines takes so many.
const PATIENCE: [usize; 2] = [40, 7];
const LARGE: usize = 150_000;
/// The iterations for a first guess that starts from nothing, and from another.
const GUESS_ITERATIONS: [usize; 2] = [12, 2];

/// The spline through `pins`, which are on `level`. A plate's curvature is infinite at a pin, which shows as a
/// pimple, so it is blurred by a Gaussian whose deviation is `rounding`.
pub(crate) fn solve<K: Kernels>(
    kernels: &K,
    level: Level,
    functional: Functional,
    rounding: f64,
    pins: Vec<Pin>,
    progress: Progress,
) -> Result<K::Field> {
    let (soft, between) = (!pins.iter().all(Pin::is_hard), pins.iter().any(|pin| pin.offset != [0.0; 2]));
    let (irregular, zeros) =
        (IrregularStencils::new(functional, level, SLOPE_FIRMNESS), || kernels.zeros(level.shape));
    let mut x = if irregular.is_none() { first_guess(kernels, level, functional, &pins)? } else { zeros()? };
    let (mut solver, mut placed) = Multigrid::new(kernels, level, functional, irregular.as_ref(), pins)?;
    let slopes = irregular
        .as_ref()
        .and_then(IrregularStencils::forces)
        .map(|forces| kernels.upload(level.shape, &forces))
        .transpose()?;
    let mut blur = Blur::new(kernels, &level, rounding, irregular.as_ref())?;

    // A pin holds its nearest node, before the blur. So each round moves the node by what the surface then misses.
    let small = if level.shape.nodes() > LARGE { QUICK } else { CAREFUL };
    let Effort { rounds, iterations, tolerances: [first, last] } =
        if irregular.is_some() { IRREGULAR } else { small };
    let rounds = if between || blur.is_some() { rounds } else { 0 };
    for done in 0..=rounds {
        let rounded = blur.as_ref().map(|blur| &blur.pair[0]);
        if done > 0 {
            kernels.aim(&mut placed.pins, rounded.unwrap_or(&x), Some(&x));
        }
        placed
            .beside_lines
            .iter()
            .for_each(|misses| kernels.apply(&mut x, misses, rounded, None, Blend::Add));
        kernels.place(&mut x, &placed.pins, Place::Aims);
        let mut rhs = (soft || slopes.is_some()).then(zeros).transpose()?;
        if let Some(rhs) = &mut rhs {
            kernels.place(rhs, &placed.pins, Place::Forces);
            slopes.iter().for_each(|slopes| kernels.add(rhs, slopes, [0; 2], 1.0));
        }
        match iterations {
            _ if done == rounds => {
                solver.solve(&mut x, rhs.as_ref(), last, None, &|share| progress(share.max(0.5)))?
            }
            _ if done == 0 => solver
                .solve(&mut x, rhs.as_ref(), first, Some(PATIENCE[0]), &|share| progress(share / 2.0))?,
            Some(iterations) => solver.improve(&mut x, rhs.as_ref(), iterations)?,
            None => solver.solve(&mut x, rhs.as_ref(), 5.0 * last, Some(PATIENCE[1]), &|_| progress(0.5))?,
        }
        blur.iter_mut().for_each(|blur| blur.run(kernels, &x));
    }
    Ok(blur.map_or(x, |Blur { pair: [rounded, _], .. }| rounded))
}

/// Where the solve on a large `level` starts: a rough one on the next level up, with each pin on its nearest node.
fn first_guess<K: Kernels>(
    kernels: &K,
    level: Level,
    functional: Functional,
    pins: &[Pin],
) -> Result<K::Field> {
    let (mut guess, coarser) = (kernels.zeros(level.shape)?, level.coarser());
    if level.shape.nodes() <= LARGE {
        return Ok(guess);
    }
    let transfer = level.onto(&coarser);
    let above = |pin: &Pin| {
        let nearest = |k: usize| {
            ((pin.position()[k] / transfer.step[k] as f64 + 0.5) as i32).min(coarser.shape.0[k] as i32 - 1)
        };
        Pin::new([0, 1].map(nearest), [0.0; 2], pin.height, pin.stiffness)
    };
    let pins = merge(pins.iter().map(above).collect());
    let (mut x, mut forces) =
        (first_guess(kernels, coarser, functional, &pins)?, kernels.zeros(coarser.shape)?);
    let (mut solver, placed) = Multigrid::new(kernels, coarser, functional, None, pins)?;
    kernels.place(&mut x, &placed.pins, Place::Aims);
    kernels.place(&mut forces, &placed.pins, Place::Forces);
    solver.improve(&mut x, Some(&forces), GUESS_ITERATIONS[usize::from(coarser.shape.nodes() > LARGE)])?;
    kernels.prolong(&mut guess, &x, transfer);
    Ok(guess)
}

/// A Gaussian blur that stops short of tears and creases.
struct Blur<K: Kernels> {
    passes: usize,
    spread: [f32; 3],
    /// The result, and room to work.
    pair: [K::Field; 2],
    /// The identity, at the nodes beside lines.
    spared: Option<K::Sparse>,
}

impl<K: Kernels> Blur<K> {
    fn new(
        kernels: &K,
        level: &Level,
        deviation: f64,
        irregular: Option<&IrregularStencils>,
    ) -> Result<Option<Self>> {
        // One pass has a variance of at most a quarter of a cell squared.
        let variance = level.cell.map(|cell| (deviation / cell).powi(2).min(4.0));
        let passes = (4.0 * variance[0].max(variance[1]) - 0.05).ceil().max(0.0) as usize;
        if passes == 0 {
            return Ok(None);
        }
        let same =
            |&node: &[i32; 2]| Entry { node, anchor: node, taps: vec![(node, 1.0)], ..Entry::default() };
        let spared = irregular.filter(|irregular| !irregular.functional.breaks.is_empty());
        let spared = spared.map(|irregular| {
            kernels.sparse([level.shape; 2], &irregular.nodes.iter().map(same).collect::<Vec<_>>())
        });
        Ok(Some(Self {
            passes,
            spread: [variance[0], variance[1], 0.0].map(|v| (v / passes as f64) as f32),
            pair: [kernels.zeros(level.shape)?, kernels.zeros(level.shape)?],
            spared: spared.transpose()?,
        }))
    }

    fn run(&mut self, kernels: &K, x: &K::Field) {
        for pass in 0..self.passes {
            self.pair.swap(0, 1);
            let [out, last] = &mut self.pair;
            kernels.blur(out, if pass == 0 { x } else { last }, self.spread);
            self.spared.iter().for_each(|same| kernels.apply(out, same, Some(x), None, Blend::Set));
        }
    }
}
