//! Kriging onto a lattice: solve each patch, evaluate it, and blend it in.

use super::data::{Datum, distinct};
use super::dual_sum::{DualSum, Request, dual_sum, f32_loss};
use super::lattice::{Block, Lattice};
use super::system::{Prior, System};
use super::tree::Tree;
use super::{Estimate, Kriging};
use crate::{Context, Result};
use faer::Mat;
use glam::DVec3;
use rayon::prelude::*;

/// Up to this many data share one system, unless the number of neighbours is given.
const GLOBAL_POINTS: usize = 1000;
/// The data in a patch's system, in 2-D and in 3-D.
const NEIGHBOURS: [usize; 2] = [80, 256];
/// Nodes that are evaluated together.
const PIECE: usize = 256;
/// A batch of patches ends at this many nodes and data.
const BATCH: usize = 1 << 19;
/// The most that the GPU's f32 may lose, as a share of the relief.
const F32_TOLERANCE: f64 = 1e-4;
/// A datum this near to a node, in steps, is on it.
const ON_NODE: f64 = 1e-6;
/// In a nearly full lattice, a known node this far from every unknown one is hidden behind the nearer ones.
const SCREEN: usize = 6;

/// A patch's estimates over its support.
struct Patch {
    core: Block,
    support: Block,
    values: Vec<f32>,
    variances: Vec<f32>,
    /// If not empty, `values` holds only the trend, and the GPU is to add these centres' sum.
    centres: Vec<[f32; 4]>,
    added_nugget: f64,
}

struct Job<'a> {
    prior: Prior,
    lattice: &'a Lattice,
    /// In lattice indices.
    data: Vec<Datum>,
    /// `None`: every patch takes all the data.
    tree: Option<Tree>,
    neighbours: usize,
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
    let stage = context.stage("kriging");
    let prior = kriging.prior()?;
    for datum in &mut data {
        datum.at = DVec3::select(
            (datum.at - datum.at.round()).abs().cmplt(DVec3::splat(ON_NODE)),
            datum.at.round(),
            datum.at,
        );
    }
    let mut data = distinct(data)?;
    let pin = |d: &Datum| lattice.node(d.at).filter(|_| d.variance == 0.0).map(|node| (node, d.value as f32));
    let pins: Vec<(usize, f32)> = data.par_iter().filter_map(pin).collect();
    let nodes = lattice.whole().nodes();
    let mut known = vec![false; nodes];
    pins.iter().for_each(|&(node, _)| known[node] = true);

    let usual = NEIGHBOURS[usize::from(data.iter().any(|d| d.at.z != 0.0))];
    let neighbours =
        kriging.neighbours.unwrap_or(if data.len() <= GLOBAL_POINTS { GLOBAL_POINTS } else { usual });
    let local = data.len() > neighbours;
    let (low, high) =
        data.iter().fold((f64::MAX, f64::MIN), |(low, high), d| (low.min(d.value), high.max(d.value)));
    if local && (nodes / 2..nodes).contains(&pins.len()) {
        let needed = near_unknown(lattice, &known);
        data.retain(|d| lattice.node(d.at).is_none_or(|node| needed[node]));
    }
    let aspect = lattice.aspect();
    let tree = local.then(|| Tree::new(data.iter().map(|d| d.at.as_vec3() * aspect)));
    let mut cores = tree
        .as_ref()
        .map_or(vec![lattice.whole()], |tree| lattice.cores(lattice.whole(), tree, neighbours * 5 / 8));
    cores.retain(|core| rows(lattice, &lattice.support(core)).any(|(row, _)| known[row].contains(&false)));

    let gpu = context.gpu().map(|gpu| DualSum::new(gpu, &prior.curve, lattice)).transpose()?;
    let gpu_tolerance = gpu.as_ref().map(|_| F32_TOLERANCE * (high - low));
    let job = Job { prior, lattice, data, tree, neighbours, want_error: kriging.error, gpu_tolerance };
    let mut blend = Blend::new(nodes, kriging.error);
    let (mut done, mut added_nugget, mut on_cpu) = (0, 0.0f64, 0);
    while done < cores.len() {
        let mut load = 0;
        let fits = |core: &&Block| {
            let before = load;
            load += lattice.support(core).nodes() + neighbours;
            before < BATCH
        };
        let batch: Vec<&Block> = cores[done..].iter().take_while(fits).collect();
        let mut patches: Vec<Patch> =
            batch.par_iter().map(|&&core| job.patch(core)).collect::<Result<_>>()?;
        if let Some(gpu) = &gpu {
            let waiting = patches.iter_mut().filter(|patch| !patch.centres.is_empty());
            let requests: Vec<_> = waiting
                .map(|p| Request { size: p.support.size, centres: &p.centres, values: &mut p.values })
                .collect();
            on_cpu += batch.len() - requests.len();
            gpu.add(requests)?;
        }
        for patch in &patches {
            blend.add(lattice, patch);
            added_nugget = added_nugget.max(patch.added_nugget);
        }
        done += batch.len();
        stage.progress(done as f32 / cores.len() as f32);
    }
    job.prior.warn_of(added_nugget);
    if on_cpu > 0 {
        log::warn!(
            "{on_cpu} of {done} Kriging systems need more digits than a GPU has, and were evaluated on the CPU"
        );
    }

    let Blend { mut values, mut variances, .. } = blend;
    for (node, value) in pins {
        values[node] = value;
        variances.get_mut(node).into_iter().for_each(|variance| *variance = 0.0);
    }
    variances.iter_mut().for_each(|variance| *variance = variance.max(0.0).sqrt());
    let errors = kriging.error.then_some(variances);
    Ok(Estimate { values, errors, systems: done, added_nugget: added_nugget * job.prior.sill })
}

impl Job<'_> {
    fn patch(&self, core: Block) -> Result<Patch> {
        let (lattice, curve) = (self.lattice, &self.prior.curve);
        let support = lattice.support(&core);
        let chosen = match &self.tree {
            Some(tree) => tree.select(self.neighbours, &lattice.catchment(&core)),
            None => (0..self.data.len()).collect(),
        };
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
        Ok(Patch { core, support, values, variances, centres, added_nugget: system.added_nugget })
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

    fn add(&mut self, lattice: &Lattice, patch: &Patch) {
        let Patch { core, support, .. } = patch;
        let width = support.size[0];
        let along: Vec<f32> = (0..width).map(|i| core.weight(0, support.low[0] + i)).collect();
        let mut shares = vec![0.0; width];
        for (n, (row, [j, k])) in rows(lattice, support).enumerate() {
            let across = core.weight(1, j) * core.weight(2, k);
            for ((share, total), along) in shares.iter_mut().zip(&mut self.weights[row.clone()]).zip(&along) {
                let weight = (along * across).max(1e-30);
                *total += weight;
                *share = weight / *total;
            }
            for (means, new) in [(&mut self.values, &patch.values), (&mut self.variances, &patch.variances)] {
                if !new.is_empty() {
                    let pairs = means[row.clone()].iter_mut().zip(&new[n * width..]);
                    pairs.zip(&shares).for_each(|((mean, new), share)| *mean += share * (new - *mean));
                }
            }
        }
    }
}

/// Each row of `block`: its nodes' indices in the lattice, and its j and k.
fn rows(lattice: &Lattice, block: &Block) -> impl Iterator<Item = (std::ops::Range<usize>, [usize; 2])> {
    let Block { low, size } = *block;
    (0..size[1] * size[2]).map(move |n| {
        let (j, k) = (low[1] + n % size[1], low[2] + n / size[1]);
        let start = lattice.index([low[0], j, k]);
        (start..start + size[0], [j, k])
    })
}

/// Marks the nodes within `SCREEN` steps, along each axis, of one that is not known.
fn near_unknown(lattice: &Lattice, known: &[bool]) -> Vec<bool> {
    let mut near: Vec<bool> = known.iter().map(|known| !known).collect();
    let mut stride = 1;
    for side in lattice.size {
        let before = near.clone();
        for node in (0..before.len()).filter(|&node| before[node]) {
            let at = node / stride % side;
            for i in at.saturating_sub(SCREEN)..side.min(at + SCREEN + 1) {
                near[node - at * stride + i * stride] = true;
            }
        }
        stride *= side;
    }
    near
}
