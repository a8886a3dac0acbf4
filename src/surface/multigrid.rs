//! Solving A x = b: conjugate gradients, preconditioned by one symmetric red-black V(1,1) cycle.
//!
//! V-cycles alone stall on sparse pins, because a coarse level can only stand in for them with springs.

use super::kernels::{CURVATURE, Colour, Kernels, Operator, Pin, Place, STEP, Stencil, Transfer};
use super::levels::Level;
use crate::{Error, Result};
use faer::linalg::solvers::DenseSolveCore;

/// A level with at most this many nodes is solved directly.
const DIRECT: usize = 128;
/// Iterations between looks at the progress, each of which waits for a GPU.
const BURST: usize = 3;
const MOST_ITERATIONS: usize = 600;

/// The weights of bending and of stretching, in the units of [`Level::cell`].
#[derive(Debug, Clone, Copy)]
pub(super) struct Energy {
    pub plate: f64,
    pub membrane: f64,
}

impl Energy {
    /// A plate over distances shorter than `reach`, and a membrane beyond.
    pub fn with_reach(reach: f64) -> Self {
        Self::with_tension(1.0 / (1.0 + reach * reach))
    }

    pub fn with_tension(tension: f64) -> Self {
        Self { plate: 1.0 - tension, membrane: tension }
    }

    pub fn stencil(self, level: &Level) -> Stencil {
        Stencil::new(self.plate, self.membrane, level.cell)
    }
}

/// One level's matrix.
pub(super) struct Rung<K: Kernels> {
    pub level: Level,
    pub a: Operator<K::Field>,
}

/// A level's work space: the right-hand side and the answer of the next level up, and its own residual.
struct Work<F> {
    residual: F,
    rhs: F,
    x: F,
}

pub(super) struct Multigrid<'k, K: Kernels> {
    kernels: &'k K,
    /// Finest first.
    pub rungs: Vec<Rung<K>>,
    inverse: K::List,
    work: Vec<Work<K::Field>>,
    /// The residual, the search direction, and the preconditioned residual or -A p.
    vectors: [K::Field; 3],
}

impl<'k, K: Kernels> Multigrid<'k, K> {
    /// The solver for `pins` on `level`, and those pins with the backend.
    pub fn new(kernels: &'k K, mut level: Level, energy: Energy, pins: Vec<Pin>) -> Result<(Self, K::Pins)> {
        let shape = level.shape;
        let mut stiff: Vec<(usize, f32)> = pins.iter().map(|pin| (pin.index(shape), pin.stiffness)).collect();
        let (mut springs, pins) = (kernels.zeros(shape)?, kernels.pins(shape, pins)?);
        kernels.place(&mut springs, &pins, Place::Stiffness);
        let (mut rungs, mut work) = (Vec::new(), Vec::new());
        loop {
            let stencil = energy.stencil(&level);
            rungs.push(Rung { level, a: Operator { stencil, springs: Some(springs) } });
            if level.shape.nodes() <= DIRECT {
                break;
            }
            let coarser = level.coarser();
            let coarse = coarsen_springs(&stiff, &stencil, &level, &coarser);
            springs = kernels.upload(coarser.shape, &coarse)?;
            stiff = coarse.into_iter().enumerate().filter(|(_, spring)| *spring > 0.0).collect();
            let [residual, rhs, x] = [level, coarser, coarser].map(|level| kernels.zeros(level.shape));
            work.push(Work { residual: residual?, rhs: rhs?, x: x? });
            level = coarser;
        }
        let inverse = kernels.list(&invert(&energy.stencil(&level), level.shape.0, &stiff)?)?;
        let vectors = [kernels.zeros(shape)?, kernels.zeros(shape)?, kernels.zeros(shape)?];
        Ok((Self { kernels, rungs, inverse, work, vectors }, pins))
    }

    /// Improves `x`, whose hard nodes hold their heights, until `done(iterations, step)` says so.
    /// `step` reads the largest change of any node in the last iteration.
    fn iterate(
        &mut self,
        x: &mut K::Field,
        rhs: Option<&K::Field>,
        mut done: impl FnMut(usize, &dyn Fn() -> Result<f32>) -> Result<bool>,
    ) -> Result<()> {
        let (kernels, a, [r, p, z]) = (self.kernels, &self.rungs[0].a, &mut self.vectors);
        let mut scalars = kernels.list(&[0.0; 4])?;
        Colour::BOTH.into_iter().for_each(|colour| kernels.residual(r, a, x, rhs, colour));
        for iteration in 1.. {
            let rz = iteration & 1;
            cycle(
                kernels,
                self.rungs[0].level.shape.nodes(),
                &self.rungs,
                &mut self.work,
                &self.inverse,
                z,
                r,
            );
            kernels.dot(&mut scalars, rz, rz, r, z);
            kernels.turn(&scalars, rz, p, z);
            Colour::BOTH.into_iter().for_each(|colour| kernels.residual(z, a, p, None, colour));
            kernels.dot(&mut scalars, CURVATURE, rz, p, z);
            kernels.advance(&scalars, rz, [x, r], [p, z]);
            if done(iteration, &|| Ok(kernels.read_list(&scalars)?[STEP]))? {
                break;
            }
        }
        Ok(())
    }

    /// Runs a fixed number of iterations, with no wait.
    pub fn improve(&mut self, x: &mut K::Field, rhs: Option<&K::Field>, iterations: usize) -> Result<()> {
        self.iterate(x, rhs, |done, _| Ok(done == iterations))
    }

    /// Iterates until no node moves by `tolerance`. `progress` hears the share of the digits that are won.
    pub fn solve(
        &mut self,
        x: &mut K::Field,
        rhs: Option<&K::Field>,
        tolerance: f32,
        progress: &dyn Fn(f32),
    ) -> Result<()> {
        let mut next_look = BURST;
        self.iterate(x, rhs, |iterations, step| {
            if iterations < next_look {
                return Ok(false);
            }
            let step = step()?;
            log::debug!("iteration {iterations}: step {step:.1e}");
            progress((step.ln() / tolerance.ln()).min(0.99));
            // A tenfold gain takes two iterations at the very least.
            next_look =
                iterations + ((2.0 * (step / tolerance).log10()) as usize).clamp(BURST - 1, 4 * BURST);
            if !step.is_finite() {
                return Err(Error::new("the spline's solve diverged").help("try a larger --tension"));
            }
            if iterations >= MOST_ITERATIONS {
                log::warn!("the spline still moved by {step:.0e} of the relief when its solve stopped");
            }
            Ok(step < tolerance || iterations >= MOST_ITERATIONS)
        })
    }
}

/// x = an approximation of A⁻¹ rhs that is linear, symmetric and positive.
fn cycle<K: Kernels>(
    kernels: &K,
    finest: usize,
    rungs: &[Rung<K>],
    work: &mut [Work<K::Field>],
    inverse: &K::List,
    x: &mut K::Field,
    rhs: &K::Field,
) {
    let ([Rung { level, a: a @ Operator { springs: Some(springs), .. } }, coarser, ..], [own, rest @ ..]) =
        (rungs, work)
    else {
        return kernels.multiply(x, inverse, rhs);
    };
    let transfer = level.onto(&coarser.level);
    kernels.start(x, a, rhs);
    kernels.relax(x, a, Some(rhs), Colour::Black, None);
    let more = if level.shape.nodes() < finest { crate::knob("MORE", 0.0) } else { crate::knob("MOREF", 0.0) }
        as usize;
    for _ in 0..more {
        Colour::BOTH.into_iter().for_each(|colour| kernels.relax(x, a, Some(rhs), colour, None));
    }
    // The black nodes have just been solved for, so only the red ones have a residual.
    kernels.residual(&mut own.residual, a, x, Some(rhs), Colour::Red);
    kernels.restrict(&mut own.rhs, &own.residual, transfer);
    cycle(kernels, finest, &rungs[1..], rest, inverse, &mut own.x, &own.rhs);
    kernels.correct(x, springs, &own.x, transfer);
    for _ in 0..=more {
        kernels.relax(x, a, Some(rhs), Colour::Black, None);
        kernels.relax(x, a, Some(rhs), Colour::Red, None);
    }
}

/// The springs that stand in for `stiff` (node and stiffness) on the next level up.
fn coarsen_springs(stiff: &[(usize, f32)], stencil: &Stencil, fine: &Level, coarse: &Level) -> Vec<f32> {
    // A pin holds the coarse surface only through the fine one's bending, which acts as a spring in series.
    let give = (crate::knob("GIVE", 1.0) * stencil.inner_diagonal()) as f32;
    let (Transfer { step, .. }, width) = (fine.onto(coarse), coarse.shape.0[0]);
    let mut springs = vec![0.0; coarse.shape.nodes()];
    for &(index, spring) in stiff {
        let quarter = if spring < 0.0 { give } else { spring * give / (spring + give) } / 4.0;
        let node = [index % fine.shape.0[0], index / fine.shape.0[0]];
        let [columns, rows] =
            [0, 1].map(|k| [node[k] >> (step[k] - 1), (node[k] + step[k] - 1) >> (step[k] - 1)]);
        rows.iter().for_each(|j| columns.iter().for_each(|i| springs[j * width + i] += quarter));
    }
    springs
}

/// A's inverse, with zeros in the rows and columns of hard nodes.
fn invert(stencil: &Stencil, size: [usize; 2], stiff: &[(usize, f32)]) -> Result<Vec<f32>> {
    let nodes = size[0] * size[1];
    let mut springs = vec![0.0; nodes];
    stiff.iter().for_each(|&(index, spring)| springs[index] = f64::from(spring));
    let (free, node) =
        (|p: usize, q: usize| springs[p] >= 0.0 && springs[q] >= 0.0, |k| [k % size[0], k / size[0]]);
    // The extra millionth covers the rounding of the stencil's f32 weights.
    let a = faer::Mat::from_fn(nodes, nodes, |p, q| match (free(p, q), p == q) {
        (true, true) => stencil.entry(size, node(p), node(q)) * (1.0 + 1e-6) + springs[p],
        (true, false) => stencil.entry(size, node(p), node(q)),
        (false, same) => f64::from(same),
    });
    let inverse =
        a.llt(faer::Side::Lower).map_err(|_| Error::new("the data do not determine a surface"))?.inverse();
    let entry = |p: usize, q: usize| if free(p, q) { inverse[(p.max(q), p.min(q))] as f32 } else { 0.0 };
    Ok((0..nodes * nodes).map(|k| entry(k / nodes, k % nodes)).collect())
}
