//! The tests of screening, in their order.

use super::adjustment::Adjustment;
use super::steps::{self, Vertex};
use super::vicinity::Vicinity;
use super::{blunders, noise, pairs, tracks, triage};
use crate::geo::lattice::Axes;
use crate::geo::screening::{Fault, Screening, Steps, Verdict};
use crate::geo::{Grid, Samples};
use crate::roughness::{Barrier, Cloud, quantile};
use crate::surface::lattice::{Breaks, Level, Shape};
use crate::surface::observations::raster::ON_NODE;
use crate::surface::options::Options;
use crate::tuning::screening::{BAD_TRACK_RELIEF, SHARED_DRIFT};
use glam::DVec3;
use std::ops::Range;

/// The most points that are screened, and the most points and vertices among which steps are sought.
const MOST_POINTS: usize = 4_000_000;
const MOST_VERTICES: usize = 100_000;
/// Of a survey with over twice this many points and no tracks, only so many and the doubtful ones get a close look.
const CLOSELY: usize = 20_000;
/// With more points on tracks than this, a machine has logged them.
const LOGGED_POINTS: usize = 1000;

/// What the points and lines of `samples` say of each other, for a terrain on `grid`.
pub(crate) fn screen(samples: &Samples, grid: &Grid, options: &Options) -> Screening {
    let cell = Level::finest(Shape([grid.width, grid.height]), grid.spacing()).cell;
    let survey = Survey { samples, grid, cell, options };
    let mut screening = Screening::default();
    let mut axes = Axes::default();
    axes.add(&samples.points[..samples.points.len().min(MOST_POINTS)]);
    // The nodes for each point, of a lattice that they all lie on.
    let sparsity =
        axes.lattice().map_or(f64::MAX, |lattice| lattice.cells() as f64 / samples.points.len() as f64);
    let is_raster = (1.0..=2.0).contains(&sparsity);
    if samples.points.is_empty() || samples.points.len() > MOST_POINTS || is_raster {
        screening.steps = survey.steps(&[], &mut screening);
        return screening;
    }
    let mut cloud = Cloud::in_order(samples.points.iter().map(|point| survey.on_ground(*point)).collect());
    cloud.barrier = survey.barrier(&options.shaping.creases);
    let is_large = cloud.points.len() > 2 * CLOSELY && !Vicinity::are_in_lines(&cloud, cell);
    let (doubtful, step) = (is_large.then(|| triage::doubtful(&cloud)), cloud.points.len() / CLOSELY);
    let is_wanted = |k: usize| doubtful.as_ref().is_none_or(|doubtful| doubtful[k] || k.is_multiple_of(step));
    let vicinities = Vicinity::of_all(&cloud, cell, is_wanted);
    screening.verdicts = vec![Verdict::default(); cloud.points.len()];
    blunders::judge(&cloud, &vicinities, !options.keep_outliers, &mut screening.verdicts);
    screening.tracks = tracks::find(&cloud.points, &vicinities);
    let adjusted = survey.adjust(&mut cloud.points, &screening.tracks, &mut screening.verdicts);
    let is_doubted = adjusted || may_be_noisy(&cloud, sparsity);
    let seeks_noise = is_doubted && options.sigma.is_none() && samples.sigmas.is_empty();
    let with_noise = |cloud: &Cloud, mut verdicts: Vec<Verdict>| {
        noise::add(cloud, &vicinities, &mut verdicts);
        verdicts
    };
    // Steps are sought on one thread and are rare, so the noise is found meanwhile as if there were none.
    let unstepped = seeks_noise.then(|| screening.verdicts.clone());
    let (steps, noisy) = rayon::join(
        || survey.steps(&cloud.points, &mut screening),
        || unstepped.map(|verdicts| with_noise(&cloud, verdicts)),
    );
    screening.steps = steps;
    if let Some(noisy) = noisy {
        let lines = screening.steps.lines();
        screening.verdicts = if lines.is_empty() {
            noisy
        } else {
            cloud.barrier = survey.barrier(&[&options.shaping.creases[..], &lines].concat());
            with_noise(&cloud, std::mem::take(&mut screening.verdicts))
        };
    }
    if is_doubted {
        survey.loosen(&cloud, &vicinities, &mut screening.verdicts);
    }
    if screening.verdicts.iter().all(|verdict| *verdict == Verdict::default()) {
        screening.verdicts = Vec::new();
    }
    screening
}

/// Cells that were picked from a DEM are exact however rough they are, unless two at one place differ.
fn may_be_noisy(cloud: &Cloud, sparsity: f64) -> bool {
    let mut found = Vec::new();
    // Coordinates that are rounded to a millimetre lie on a lattice too.
    sparsity > 2000.0
        || cloud.points.iter().any(|&[x, y, z]| {
            cloud.nearest.find([x, y], 2, |_| true, &mut found);
            found.iter().any(|(squared, k)| *squared < 1e-6 && cloud.points[*k as usize][2] != z)
        })
}

/// The samples, seen on the ground: from the grid's first node, in the units of [`Level::cell`].
struct Survey<'a> {
    samples: &'a Samples,
    grid: &'a Grid,
    cell: [f64; 2],
    options: &'a Options,
}

impl Survey<'_> {
    fn on_ground(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let [i, j] = self.grid.to_cell([x, y]);
        [i * self.cell[0], j * self.cell[1], z]
    }

    fn in_world(&self, at: [f64; 2]) -> [f64; 2] {
        self.grid.to_world([0, 1].map(|k| at[k] / self.cell[k]))
    }

    /// The user's tears, and `more`.
    fn barrier(&self, more: &[Vec<[f64; 2]>]) -> Option<Barrier> {
        Breaks::new(&[&self.options.shaping.tears[..], more].concat(), &[], self.grid, self.grid)
            .barrier(self.cell)
    }

    /// Takes each track's bias off its `points`, if the tracks disagree where they cross. Returns whether they do.
    fn adjust(&self, points: &mut [[f64; 3]], tracks: &[Range<usize>], verdicts: &mut [Verdict]) -> bool {
        let crossovers = tracks::crossovers(points, tracks, verdicts);
        if crossovers.is_empty() {
            return false;
        }
        let heights = || points.iter().step_by((points.len() / 10_000) | 1).map(|point| point[2]);
        let relief = quantile(heights(), 0.9) - quantile(heights(), 0.1);
        let Some(adjustment) = Adjustment::solve(tracks.len(), &crossovers, BAD_TRACK_RELIEF * relief) else {
            return false;
        };
        let mut crossed = vec![1; tracks.len()];
        crossovers.iter().flat_map(|crossover| crossover.tracks).for_each(|track| crossed[track] += 1);
        for (n, track) in tracks.iter().enumerate() {
            // The points between two crossovers share their drift, so together they count as one.
            let variance =
                adjustment.drifts[n] * (track.len() as f64 / f64::from(crossed[n])).clamp(1.0, SHARED_DRIFT);
            for (point, verdict) in points[track.clone()].iter_mut().zip(&mut verdicts[track.clone()]) {
                if adjustment.bad[n] && !self.options.keep_outliers {
                    verdict.fault = Some(Fault::Track);
                } else if self.options.sigma != Some(0.0) {
                    (verdict.bias, verdict.variance) = (adjustment.biases[n] as f32, variance as f32);
                    point[2] -= adjustment.biases[n];
                }
            }
        }
        true
    }

    /// The steps among the lines and those of the `points` that are sound and on no track. Marks the points on them.
    /// A raster leaves no gaps, and contours have their own bounds.
    fn steps(&self, points: &[[f64; 3]], screening: &mut Screening) -> Steps {
        let Samples { lines, .. } = self.samples;
        let mut free: Vec<bool> = screening.verdicts.iter().map(|verdict| verdict.fault.is_none()).collect();
        // A surveyor who walks along a crest leaves a track too, but only a machine leaves this many points on them.
        if screening.tracks.iter().map(Range::len).sum::<usize>() > LOGGED_POINTS {
            screening.tracks.iter().for_each(|track| free[track.clone()].fill(false));
        }
        let length = self.samples.line_length() / self.grid.cell()[0].min(self.grid.cell()[1]);
        let count = self.samples.points.len() + lines.iter().map(Vec::len).sum::<usize>();
        if count > MOST_VERTICES || self.samples.grids().next().is_some() || self.samples.are_contours() {
            return Steps::default();
        }
        let shots = (0..).zip(points).filter(|(k, _)| free[*k as usize]);
        let mut vertices: Vec<Vertex> =
            shots.map(|(k, at)| Vertex { at: (*at).into(), point: Some(k) }).collect();
        let apart = (length / MOST_VERTICES as f64).max(1.0) * self.cell[0].max(self.cell[1]);
        for line in lines {
            for (from, to) in line.iter().zip(line.iter().skip(1).chain(line.last())) {
                let [from, to] = [from, to].map(|end| DVec3::from(self.on_ground(*end)));
                let pieces = ((to - from).truncate().length() / apart).ceil().max(1.0);
                let along = (0..pieces as usize).map(|n| from.lerp(to, n as f64 / pieces));
                vertices.extend(along.map(|at| Vertex { at, point: None }));
            }
        }
        let tears = self.barrier(&[]);
        let (mut steps, on_steps) =
            steps::find(vertices, &|p, q| tears.as_ref().is_some_and(|part| part(p, q)));
        // A user who draws creases has said where they are.
        steps.creases.retain(|_| self.options.shaping.creases.is_empty());
        on_steps.into_iter().for_each(|k| screening.verdicts[k as usize].on_step = true);
        steps.traces.iter_mut().for_each(|(ends, _)| *ends = ends.map(|end| self.in_world(end)));
        steps.creases.iter_mut().flatten().for_each(|end| *end = self.in_world(*end));
        for corner in steps.triangles.iter_mut().flatten() {
            [corner[0], corner[1]] = self.in_world([corner[0], corner[1]]);
        }
        steps
    }

    fn loosen(&self, cloud: &Cloud, vicinities: &[Vicinity], verdicts: &mut [Verdict]) {
        let errors: Vec<f32> = (verdicts.iter().enumerate())
            .map(|(k, verdict)| {
                verdict.variance + self.samples.stated_error(k, self.options.sigma).powi(2) as f32
            })
            .collect();
        let is_on_node = |k: usize| {
            (0..2).map(|n| cloud.points[k][n] / self.cell[n]).all(|at| (at - at.round()).abs() < ON_NODE)
        };
        let side = self.cell[0].max(self.cell[1]) as f32;
        let unresolved = |pair: [usize; 2], distance: f32| {
            self.options.sigma != Some(0.0)
                && distance < side
                && (distance < 0.01 || !pair.into_iter().all(is_on_node))
        };
        pairs::loosen(vicinities, |k| errors[k], unresolved, verdicts);
    }
}
