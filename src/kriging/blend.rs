//! Kriging onto a lattice: solve each patch, evaluate it, and blend it in.

use super::data::{Datum, distinct};
use super::dual_sum::{DualSum, Request, dual_sum, f32_loss};
use super::lattice::Lattice;
use super::partition::{Partition, Patch};
use super::system::{Prior, System};
use super::{Estimate, Kriging};
use crate::context::Stage;
use crate::{Context, Result};
use faer::Mat;
use glam::DVec3;
use rayon::prelude::*;

/// Nodes that are evaluated together.
const PIECE: usize = 256;
/// A batch of patches ends at this many nodes and data.
const BATCH: usize = 1 << 19;
/// The most that the GPU's f32 may lose, as a share of the relief.
const F32_TOLERANCE: f64 = 1e-4;
/// A datum this near to a node, in steps, is on it.
const ON_NODE: f64 = 1e-6;
/// In a nearly full lattice, a known node this far from every unknown one is hidden behind the nearer ones.
const SCREEN: usize = 4;

/// A patch's estimates over its support.
struct Part {
    patch: Patch,
    values: Vec<f32>,
    variances: Vec<f32>,
    /// If not empty, `values` holds only the trend, and the GPU is to add these centres' sum.
    centres: Vec<[f32; 4]>,
    added_nugget: f64,
}

struct Patchwork<'a> {
    prior: Prior,
    lattice: &'a Lattice,
    /// In lattice indices.
    data: Vec<Datum>,
    partition: Partition,
    want_error: bool,
    /// What the GPU may lose, if there is one.
    gpu_tolerance: Option<f64>,
}

/// Kriges `data`, whose positions are lattice indices.
pub(super) fn krige(
    context: &Context,
    kriging: &Kriging,
    lattice: &Lattice,
    mut data: Vec<Datum>,
) -> Result<Estimate> {
    let stage = context.stage("kriging")?;
    let prior = kriging.prior()?;
    for datum in &mut data {
        let node = datum.at.round();
        datum.at = DVec3::select((datum.at - node).abs().cmplt(DVec3::splat(ON_NODE)), node, datum.at);
    }
    let mut data = distinct(data)?;
    let pin = |d: &Datum| lattice.node(d.at).filter(|_| d.variance == 0.0).map(|node| (node, d.value as f32));
    let pins: Vec<(usize, f32)> = data.iter().filter_map(pin).collect();
    let nodes = lattice.whole().nodes();
    let mut known = vec![false; nodes];
    pins.iter().for_each(|&(node, _)| known[node] = true);

    let mut estimate = match lattice.unknown(&known) {
        Some(whole) => {
            let heights = || data.iter().map(|d| d.value);
            let relief = heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min);
            if Partition::is_needed(data.len(), kriging.neighbours) && pins.len() > nodes / 2 {
                let needed = lattice.near_unknown(&known, SCREEN);
                data.retain(|d| lattice.node(d.at).is_none_or(|node| needed[node]));
            }
            let partition = Partition::new(lattice, whole, &data, kriging.neighbours);
            let gpu_tolerance = context.gpu().map(|_| F32_TOLERANCE * relief);
            Patchwork { prior, lattice, data, partition, want_error: kriging.error, gpu_tolerance }
                .run(context, &stage, &known)?
        }
        None => Blend::new(nodes, kriging.error).finish(),
    };
    for (node, value) in pins {
        estimate.values[node] = value;
        estimate.errors.iter_mut().for_each(|errors| errors[node] = 0.0);
    }
    Ok(estimate)
}

/// The first of `patches`, up to the one that fills a batch.
fn first_batch(patches: &[Patch]) -> &[Patch] {
    let mut load = 0;
    let full = patches.iter().position(|patch| {
        load += patch.support.nodes() + patch.neighbours();
        load >= BATCH
    });
    full.map_or(patches, |last| &patches[..=last])
}

impl Patchwork<'_> {
    fn run(&self, context: &Context, stage: &Stage, known: &[bool]) -> Result<Estimate> {
        let mut patches = self.partition.patches();
        patches.retain(|patch| self.lattice.rows(patch.support).any(|(row, _)| known[row].contains(&false)));
        let gpu = context.gpu().map(|gpu| DualSum::new(gpu, &self.prior.curve, self.lattice)).transpose()?;
        let mut blend = Blend::new(known.len(), self.want_error);
        let (mut done, mut added_nugget, mut on_cpu) = (0, 0.0f64, 0);
        while done < patches.len() {
            let batch = first_batch(&patches[done..]);
            let mut parts: Vec<Part> =
                batch.par_iter().map(|&patch| self.solve(patch)).collect::<Result<_>>()?;
            if let Some(gpu) = &gpu {
                let requests: Vec<_> = (parts.iter_mut().filter(|part| !part.centres.is_empty()))
                    .map(|part| Request {
                        size: part.patch.support.size,
                        centres: &part.centres,
                        values: &mut part.values,
                    })
                    .collect();
                on_cpu += batch.len() - requests.len();
                gpu.add(requests)?;
            }
            for part in &parts {
                blend.add(self.lattice, part);
                added_nugget = added_nugget.max(part.added_nugget);
            }
            done += batch.len();
            stage.progress(done as f32 / patches.len() as f32)?;
        }
        self.prior.warn_of(added_nugget);
        if on_cpu > 0 {
            log::warn!(
                "{on_cpu} of {done} Kriging systems need more digits than a GPU has: the CPU evaluated them"
            );
        }
        Ok(Estimate { systems: done, added_nugget: added_nugget * self.prior.sill, ..blend.finish() })
    }

    fn solve(&self, patch: Patch) -> Result<Part> {
        let (lattice, curve, support) = (self.lattice, &self.prior.curve, patch.support);
        let chosen = self.partition.members(&patch);
        let offset = |index: usize| self.data[index].at - support.corner();
        let data: Vec<Datum> =
            chosen.iter().map(|&i| Datum { at: lattice.steps * offset(i), ..self.data[i] }).collect();
        let system = System::solve(&self.prior, &data)?;
        let on_gpu =
            self.gpu_tolerance.is_some_and(|most| f32_loss(curve, &system, lattice, &support) <= most);

        let mut values = vec![0.0; support.nodes()];
        let mut variances = vec![0.0; if self.want_error { support.nodes() } else { 0 }];
        let evaluate = |piece: usize, values: &mut [f32], variances: Option<&mut [f32]>| {
            let place = |n: usize| lattice.steps * support.offset(piece * PIECE + n);
            let targets: Vec<DVec3> = (0..values.len()).map(place).collect();
            let mut gammas = variances.is_some().then(|| Mat::zeros(targets.len(), data.len()));
            // The variance needs each γ, even if the GPU is to make the sums.
            let sums =
                (!on_gpu || gammas.is_some()).then(|| dual_sum(curve, &system, &targets, gammas.as_mut()));
            let sums = sums.filter(|_| !on_gpu).unwrap_or_else(|| vec![0.0; targets.len()]);
            for ((value, &at), sum) in values.iter_mut().zip(&targets).zip(sums) {
                *value = (system.trend(at) + sum) as f32;
            }
            if let Some((variances, gammas)) = variances.zip(gammas) {
                let exact = system.variances(&self.prior, &targets, gammas);
                variances.iter_mut().zip(exact).for_each(|(variance, exact)| *variance = exact as f32);
            }
        };
        let pieces = values.par_chunks_mut(PIECE).enumerate();
        if self.want_error {
            pieces
                .zip(variances.par_chunks_mut(PIECE))
                .for_each(|((n, values), rest)| evaluate(n, values, Some(rest)));
        } else {
            pieces.for_each(|(n, values)| evaluate(n, values, None));
        }
        let centre = |(&index, &weight): (&usize, &f64)| offset(index).extend(weight).as_vec4().to_array();
        let centres =
            if on_gpu { chosen.iter().zip(&system.weights).map(centre).collect() } else { Vec::new() };
        Ok(Part { patch, values, variances, centres, added_nugget: system.added_nugget })
    }
}

/// Running weighted means. Unlike sums divided at the end, they return a lone or constant value exactly.
struct Blend {
    values: Vec<f32>,
    variances: Vec<f32>,
    weights: Vec<f32>,
}

impl Blend {
    fn new(nodes: usize, want_error: bool) -> Self {
        let variances = vec![0.0; if want_error { nodes } else { 0 }];
        Self { values: vec![0.0; nodes], variances, weights: vec![0.0; nodes] }
    }

    fn finish(mut self) -> Estimate {
        self.variances.iter_mut().for_each(|variance| *variance = variance.max(0.0).sqrt());
        let errors = Some(self.variances).filter(|errors| !errors.is_empty());
        Estimate { values: self.values, errors, systems: 0, added_nugget: 0.0 }
    }

    fn add(&mut self, lattice: &Lattice, part: &Part) {
        let (patch, support) = (part.patch, part.patch.support);
        let width = support.size[0];
        let along: Vec<f32> = (0..width).map(|i| patch.weight(0, support.low[0] + i)).collect();
        let mut shares = vec![0.0; width];
        for (n, (row, [j, k])) in lattice.rows(support).enumerate() {
            let across = patch.weight(1, j) * patch.weight(2, k);
            for ((share, total), along) in shares.iter_mut().zip(&mut self.weights[row.clone()]).zip(&along) {
                let weight = (along * across).max(1e-30);
                *total += weight;
                *share = weight / *total;
            }
            for (means, new) in [(&mut self.values, &part.values), (&mut self.variances, &part.variances)] {
                if !new.is_empty() {
                    let pairs = means[row.clone()].iter_mut().zip(&new[n * width..]);
                    pairs.zip(&shares).for_each(|((mean, new), share)| *mean += share * (new - *mean));
                }
            }
        }
    }
}
