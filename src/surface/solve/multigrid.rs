//! Solving A x = b: conjugate gradients, preconditioned by one symmetric red-black V(1,1) cycle.
//!
//! V-cycles alone stall on sparse pins, because a coarse level can only stand in for them with springs.

use crate::context::Progress;
use crate::surface::kernels::{Blend, CURVATURE, Colour, Kernels, STEP, Stencil};
use crate::surface::lattice::{Breaks, Level, Pin, Transfer};
use crate::surface::operator::{Functional, IrregularStencils, PlacedPins, System};
use crate::{Error, Result};
use faer::linalg::solvers::DenseSolveCore;

/// A level with at most this many nodes is solved directly.
const DIRECT: usize = 128;
/// A coarse level sees only the lines that are longer than so many of its cells. It would miss the ground that holds
/// together round the ends of the others, and be far too soft.
const SHORTEST: f64 = 6.0;
/// The fewest and the most iterations between looks at the progress, each of which waits for a GPU.
const BURST: [usize; 2] = [3, 20];
/// The digits that an iteration is expected to win before any have been measured, and the fewest afterwards.
const PACE: [f32; 2] = [0.4, 0.12];
const MOST_ITERATIONS: usize = 600;
/// Past so many iterations only the tips of wedges between lines still move, and the tolerance grows.
const STALLED: f32 = 40.0;

/// A level's work space: the right-hand side and the answer of the next level up, and its own residual.
struct Work<K: Kernels> {
    residual: K::Field,
    rhs: K::Field,
    x: K::Field,
    /// The restriction from its irregular nodes, and the prolongation to them.
    irregular: Option<[K::Sparse; 2]>,
}

/// The bottom of the V.
struct Coarsest<K: Kernels> {
    /// That of the last level's matrix.
    inverse: K::List,
    /// The levels below those that have work space, if the backend runs them as one.
    fused: Option<K::Fused>,
}

pub(crate) struct Multigrid<'k, K: Kernels> {
    kernels: &'k K,
    /// Finest first.
    pub systems: Vec<System<K>>,
    coarsest: Coarsest<K>,
    work: Vec<Work<K>>,
    /// The residual, the search direction, and the preconditioned residual or -A p.
    vectors: [K::Field; 3],
    /// The digits that an iteration is expected to win.
    pace: f32,
    has_lines: bool,
}

/// Nodes by index, each with its spring's stiffness.
type Springs = Vec<(usize, f32)>;

impl<'k, K: Kernels> Multigrid<'k, K> {
    /// The solver for `pins` on `level`, where `functional` has the `irregular` stencils; and those pins with the backend.
    pub fn new(
        kernels: &'k K,
        mut level: Level,
        functional: Functional,
        irregular: Option<&IrregularStencils>,
        pins: Vec<Pin>,
    ) -> Result<(Self, PlacedPins<K>)> {
        let (shape, energy) = (level.shape, functional.energy);
        let mut stiff: Springs = pins.iter().map(|pin| (level.index(pin.node), pin.stiffness)).collect();
        let (finest, placed) = System::pinned(kernels, level, energy, irregular, pins)?;
        let (extents, levels) = (
            functional.breaks.extents(&level),
            std::iter::successors(Some(level), |level| {
                (level.shape.nodes() > DIRECT).then(|| level.coarser())
            }),
        );
        let seen = |level: Level| {
            functional.breaks.only(|id| extents[id] > SHORTEST * level.stride[0].min(level.stride[1]) as f64)
        };
        let lines: Vec<Breaks> = levels.skip(1).map(seen).collect();
        let (mut systems, mut work, mut above) = (vec![finest], Vec::new(), None);
        for breaks in &lines {
            let (coarser, irregular) =
                (level.coarser(), if work.is_empty() { irregular } else { above.as_ref() });
            let mut springs = coarsen_springs(&stiff, &energy.stencil(&level), &level, &coarser, irregular);
            let transfers = irregular.map(|irregular| -> Result<_> {
                let is_hard =
                    |index| stiff.binary_search_by_key(&index, |s| s.0).is_ok_and(|k| stiff[k].1 < 0.0);
                let down = irregular.prolongation(&coarser, |index| !is_hard(index));
                let up =
                    kernels.sparse([coarser.shape, level.shape], &irregular.restriction(&coarser, &down))?;
                Ok([up, kernels.sparse([level.shape, coarser.shape], &down)?])
            });
            let [residual, rhs, x] = [level, coarser, coarser].map(|level| kernels.zeros(level.shape));
            work.push(Work { residual: residual?, rhs: rhs?, x: x?, irregular: transfers.transpose()? });

            // A slope holds a coarse level only through the bending of the finer ones, so less firmly.
            (level, above) =
                (coarser, IrregularStencils::new(Functional { breaks, ..functional }, coarser, 1.0));
            systems.push(match &above {
                Some(irregular) => {
                    // A coarse level may miss the gap through which a piece is held.
                    for piece in
                        irregular.links.orphans((0..springs.len()).filter(|index| springs[*index] > 0.0))
                    {
                        springs[piece[0]] = energy.stencil(&level).inner_diagonal() as f32;
                    }
                    System::irregular(kernels, irregular, &springs)?
                }
                None => System::plain(level, energy, kernels.upload(level.shape, &springs)?),
            });
            stiff = springs.into_iter().enumerate().filter(|(_, spring)| *spring > 0.0).collect();
        }
        let irregular = if work.is_empty() { irregular } else { above.as_ref() };
        let inverse = kernels.list(&invert(&energy.stencil(&level), &level, &stiff, irregular)?)?;
        let regular = work.iter().rposition(|own| own.irregular.is_some()).map_or(0, |last| last + 1);
        let levels: Vec<_> = systems[regular..].iter().map(|system| (system.level, &system.a)).collect();
        let (left, fused) = kernels.fuse(&levels)?.unzip();
        left.into_iter().for_each(|left| work.truncate(regular + left));
        let coarsest = Coarsest { inverse, fused };
        let vectors = [kernels.zeros(shape)?, kernels.zeros(shape)?, kernels.zeros(shape)?];
        Ok((
            Self { kernels, systems, coarsest, work, vectors, pace: PACE[0], has_lines: !extents.is_empty() },
            placed,
        ))
    }

    /// Improves `x`, whose hard nodes hold their heights, until `done(iterations, step)` says so.
    /// `step` reads the largest change of any node in the last iteration.
    fn iterate(
        &mut self,
        x: &mut K::Field,
        rhs: Option<&K::Field>,
        mut done: impl FnMut(usize, &dyn Fn() -> Result<f32>) -> Result<bool>,
    ) -> Result<()> {
        let (kernels, a, [r, p, z]) = (self.kernels, &self.systems[0], &mut self.vectors);
        let mut scalars = kernels.list(&[0.0; 4])?;
        a.residual(kernels, r, x, rhs);
        for iteration in 1.. {
            let rz = iteration & 1;
            cycle(kernels, &self.systems, &mut self.work, &self.coarsest, z, r);
            kernels.dot(&mut scalars, rz, rz, r, z);
            kernels.xpay(&scalars, rz, p, z);
            a.residual(kernels, z, p, None);
            kernels.dot(&mut scalars, CURVATURE, rz, p, z);
            kernels.axpy(&scalars, rz, [x, r], [p, z]);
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

    /// Iterates until no node moves by `tolerance`. It gives up after `most` iterations, if the result is only
    /// a start for another solve. `progress` hears the share of the digits that are won.
    pub fn solve(
        &mut self,
        x: &mut K::Field,
        rhs: Option<&K::Field>,
        tolerance: f32,
        most: Option<usize>,
        progress: Progress,
    ) -> Result<()> {
        let (mut next_look, mut first, mut pace) = (BURST[0], None, self.pace);
        let has_lines = self.has_lines;
        self.iterate(x, rhs, |iterations, step| {
            if iterations < next_look || Some(iterations) == most {
                return Ok(Some(iterations) == most);
            }
            let step = step()?;
            let tolerance =
                tolerance * if has_lines { (iterations as f32 / STALLED).max(1.0).powi(4) } else { 1.0 };
            log::debug!("iteration {iterations}: step {step:.1e}");
            progress((step.ln() / tolerance.ln()).min(0.99))?;
            let (since, start): (usize, f32) = *first.get_or_insert((iterations, step));
            if iterations > since {
                // A little low, so that the next look is likely to be the last.
                pace = (0.85 * (start / step).log10() / (iterations - since) as f32).max(PACE[1]);
            }
            next_look =
                iterations + (((step / tolerance).log10() / pace).ceil() as usize).clamp(BURST[0], BURST[1]);
            if !step.is_finite() {
                return Err(Error::new("the spline's solve diverged").help("try a larger --tension"));
            }
            if iterations >= MOST_ITERATIONS {
                log::warn!("the spline still moved by {step:.0e} of the relief when its solve stopped");
            }
            Ok(step < tolerance || iterations >= MOST_ITERATIONS)
        })?;
        self.pace = pace;
        Ok(())
    }
}

/// x = an approximation of A⁻¹ rhs that is linear, symmetric and positive.
fn cycle<K: Kernels>(
    kernels: &K,
    systems: &[System<K>],
    work: &mut [Work<K>],
    coarsest: &Coarsest<K>,
    x: &mut K::Field,
    rhs: &K::Field,
) {
    let ([system, coarser, ..], [own, rest @ ..], Some(springs)) = (systems, work, &systems[0].a.springs)
    else {
        return match &coarsest.fused {
            Some(fused) => kernels.cycle(fused, &coarsest.inverse, x, rhs),
            None => kernels.multiply(x, &coarsest.inverse, rhs),
        };
    };
    let transfer = system.level.onto(&coarser.level);
    system.start(kernels, x, rhs);
    system.relax(kernels, x, Some(rhs), Colour::Black);
    // The regular black nodes have just been solved for, so they have no residual.
    kernels.residual(&mut own.residual, &system.a, x, Some(rhs), Colour::Red);
    kernels.restrict(&mut own.rhs, &own.residual, transfer);
    if let Some([up, _]) = &own.irregular {
        system.irregular_residual(kernels, &mut own.residual, x, Some(rhs));
        kernels.apply(&mut own.rhs, up, Some(&own.residual), None, Blend::Add);
    }
    cycle(kernels, &systems[1..], rest, coarsest, &mut own.x, &own.rhs);
    kernels.correct(x, springs, &own.x, transfer);
    if let Some([_, down]) = &own.irregular {
        kernels.apply(x, down, Some(&own.x), None, Blend::Add);
    }
    system.relax(kernels, x, Some(rhs), Colour::Black);
    system.relax(kernels, x, Some(rhs), Colour::Red);
}

/// The springs that stand in for `stiff` on the next level up.
fn coarsen_springs(
    stiff: &Springs,
    stencil: &Stencil,
    fine: &Level,
    coarse: &Level,
    irregular: Option<&IrregularStencils>,
) -> Vec<f32> {
    // A pin holds the coarse surface only through the fine one's bending, which acts as a spring in series.
    let give = stencil.inner_diagonal() as f32;
    let Transfer { step, .. } = fine.onto(coarse);
    let mut springs = vec![0.0; coarse.shape.nodes()];
    for &(index, spring) in stiff {
        let (spring, node) =
            (if spring < 0.0 { give } else { spring * give / (spring + give) }, fine.node(index));
        if let Some(irregular) = irregular.filter(|irregular| irregular.links.is_irregular(node)) {
            let taps = irregular.interpolate(node, coarse).taps;
            let total: f64 = taps.iter().map(|(_, weight)| weight * weight).sum();
            taps.iter().for_each(|(at, weight)| {
                springs[coarse.index(*at)] += spring * (weight * weight / total) as f32
            });
            continue;
        }
        let [columns, rows] =
            [0, 1].map(|k| [node[k] >> (step[k] - 1), (node[k] + step[k] as i32 - 1) >> (step[k] - 1)]);
        rows.iter()
            .for_each(|j| columns.iter().for_each(|i| springs[coarse.index([*i, *j])] += spring / 4.0));
    }
    springs
}

/// A's inverse, with zeros in the rows and columns of hard nodes.
fn invert(
    stencil: &Stencil,
    level: &Level,
    stiff: &Springs,
    irregular: Option<&IrregularStencils>,
) -> Result<Vec<f32>> {
    let (nodes, node) = (level.shape.nodes(), |k| level.node(k).map(|n| n as usize));
    // The factorisation reads only the lower triangle.
    let mut a = faer::Mat::from_fn(nodes, nodes, |p, q| match irregular {
        None if node(p)[1].abs_diff(node(q)[1]) <= 3 && p >= q => {
            stencil.entry(level.shape.0, node(p), node(q))
        }
        _ => 0.0,
    });
    let mut free = vec![true; nodes];
    for p in 0..nodes {
        irregular
            .iter()
            .flat_map(|irregular| irregular.row(level.node(p)))
            .for_each(|(q, entry)| a[(p, level.index(q))] = entry);
        // The extra millionth covers the rounding of the stencil's f32 weights.
        a[(p, p)] *= 1.0 + 1e-6;
    }
    for &(p, spring) in stiff {
        a[(p, p)] += f64::from(spring);
        if spring < 0.0 {
            free[p] = false;
            (0..nodes).for_each(|q| (a[(p, q)], a[(q, p)]) = (f64::from(p == q), f64::from(p == q)));
        }
    }
    let inverse =
        a.llt(faer::Side::Lower).map_err(|_| Error::new("the data do not determine a surface"))?.inverse();
    let entry =
        |p: usize, q: usize| if free[p] && free[q] { inverse[(p.max(q), p.min(q))] as f32 } else { 0.0 };
    Ok((0..nodes * nodes).map(|k| entry(k / nodes, k % nodes)).collect())
}
