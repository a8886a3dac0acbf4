//! Drawing each new vertex's height, in the order of insertion.

use super::law::Law;
use super::net::Stage;
use super::sites::Sites;
use super::stencil::{Search, Stencil};
use super::{Options, Rule};
use crate::Result;
use crate::geo::shaping::Region;
use glam::DVec2;
use rand::RngExt;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rayon::prelude::*;
use std::ops::Range;

/// The vertices whose stencils are found at once.
const BATCH: usize = 1 << 13;
/// A site is in a lake if this many of its neighbours are level, the first three among them.
const LEVEL_NEIGHBOURS: usize = 9;

/// Draws heights under one law.
pub(super) struct Painter<'a> {
    pub law: Law,
    pub options: &'a Options,
    pub region: &'a (dyn Fn(DVec2) -> Region + Sync),
    /// Whether equal heights mean water. Along contours they do not.
    pub lakes: bool,
}

/// What is known of one height before its neighbours' are.
struct Pending {
    /// The sites that share it.
    group: Range<usize>,
    /// One for each of them that sees any neighbour.
    stencils: Vec<Stencil>,
    law: Law,
    roughness: f64,
}

fn normal(random: &mut StdRng) -> f64 {
    (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt()
        * (std::f64::consts::TAU * random.random::<f64>()).cos()
}

fn set(sites: &mut Sites, group: Range<usize>, z: f64) {
    sites.all[group].iter_mut().for_each(|site| site.z = z);
}

/// Neves's var(z_abc - z_a), over those of `triangles` that touch no tear or crease.
fn spread(sites: &Sites, triangles: &[[u32; 3]]) -> f64 {
    let whole = triangles.iter().filter(|corners| corners.iter().all(|k| sites.of(*k as usize).len() == 1));
    let spreads = whole.map(|corners| {
        let z = corners.map(|k| sites.all[sites.of(k as usize).start].z);
        z.iter().map(|own| (z.iter().sum::<f64>() / 3.0 - own).powi(2)).sum::<f64>() / 3.0
    });
    let (sum, count) = spreads.fold((0.0, 0.0), |(sum, count), spread| (sum + spread, count + 1.0));
    sum / f64::max(count, 1.0)
}

impl Painter<'_> {
    /// The law and the roughness at a site.
    fn local(&self, sites: &Sites, site: usize) -> (Law, f64) {
        let region = (self.region)(sites.all[site].probe);
        (self.law.within(region), self.options.roughness * region.roughness.unwrap_or(1.0))
    }

    fn prepare(&self, sites: &Sites, group: Range<usize>, near: &dyn Fn(usize) -> Vec<u32>) -> Pending {
        let (law, roughness) = self.local(sites, group.start);
        let seeing = group.clone().map(|site| (site, near(site))).filter(|(_, near)| !near.is_empty());
        let stencils = seeing.map(|(site, near)| Stencil::new(sites, site, near, law.hurst)).collect();
        Pending { group, stencils, law, roughness }
    }

    /// The mean and standard deviation of a height. The sides of a crease each have a say.
    fn expect(&self, sites: &Sites, Pending { stencils, law, roughness, .. }: &Pending) -> [f64; 2] {
        if let ([Stencil { near, .. }], true) = (&stencils[..], self.lakes) {
            let z = |k: &u32| sites.all[*k as usize].z;
            let level = |some: &[u32]| some.iter().filter(|k| z(k) == z(&near[0])).count();
            if level(near) >= LEVEL_NEIGHBOURS && level(&near[..3]) == 3 {
                return [z(&near[0]), 0.0];
            }
        }
        let weight = |stencil: &Stencil| stencil.variance.max(1e-100).recip();
        let total: f64 = stencils.iter().map(weight).sum();
        let mean =
            stencils.iter().map(|stencil| weight(stencil) / total * stencil.mean(sites, law.sigma)).sum();
        [mean, if total > 0.0 { roughness * law.sigma / total.sqrt() } else { 0.0 }]
    }

    /// Draws the height of `pending`.
    fn paint(&self, sites: &mut Sites, pending: Pending, random: &mut StdRng) {
        let [mean, deviation] = self.expect(sites, &pending);
        set(sites, pending.group, mean + deviation * normal(random));
    }

    /// Draws the first `count` vertices that have no height yet: those of the rim, the tears and the creases.
    /// One that is a `datum` keeps that on the side that it suits. Gives how many pieces were cut off from all data.
    pub fn settle(
        &self,
        sites: &mut Sites,
        count: usize,
        datum: impl Fn(usize) -> Option<f64>,
        random: &mut StdRng,
    ) -> usize {
        let search = Search::new(sites, sites.starts[count] as usize);
        let prepare = |sites: &Sites, group: Range<usize>, blind: bool| {
            let known = |k: u32| !sites.all[k as usize].z.is_nan();
            self.prepare(sites, group, &|site| search.near(sites, site, &[], blind, known))
        };
        let mut open = Vec::new();
        for vertex in 0..count {
            if !sites.all[sites.of(vertex).start].z.is_nan() {
                continue;
            }
            let mut groups = sites.groups(vertex);
            if let Some(z) = datum(vertex) {
                let miss = |group: &Range<usize>| {
                    let pending = prepare(sites, group.clone(), false);
                    if pending.stencils.is_empty() {
                        f64::MAX
                    } else {
                        (self.expect(sites, &pending)[0] - z).abs()
                    }
                };
                let best = groups.iter().map(miss).enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
                set(sites, groups.swap_remove(best.map_or(0, |(k, _)| k)), z);
            }
            open.extend(groups);
        }
        // In their own order, the vertices of a line would hear only of each other.
        open.shuffle(random);
        // A site waits until it sees a height. If all wait, one looks through the tears.
        let (mut stuck, mut cut_off) = (false, 0);
        while !open.is_empty() {
            let before = open.len();
            open.retain(|group| {
                let blind = std::mem::take(&mut stuck);
                let pending = prepare(sites, group.clone(), blind);
                let waits = pending.stencils.is_empty() && !blind;
                if !waits {
                    cut_off += usize::from(blind && !pending.stencils.is_empty());
                    self.paint(sites, pending, random);
                }
                waits
            });
            stuck = open.len() == before;
        }
        cut_off
    }

    /// Draws the vertices of `stage`, each from those before it.
    pub fn draw(
        &self,
        sites: &mut Sites,
        stage: &Stage,
        random: &mut StdRng,
        progress: &dyn Fn(usize) -> Result<()>,
    ) -> Result<()> {
        if self.options.rule == Rule::Neves {
            self.displace(sites, stage, random);
            return Ok(());
        }
        let search = Search::new(sites, sites.starts[stage.first + stage.parents.len()] as usize);
        for (first, parents) in (stage.first..).step_by(BATCH).zip(stage.parents.chunks(BATCH)) {
            let (placed, search) = (&*sites, &search);
            let batch = parents.par_iter().enumerate().flat_map_iter(|(k, parents)| {
                let earlier = move |site: u32| site < placed.starts[first + k];
                let near = move |site: usize, blind: bool| search.near(placed, site, parents, blind, earlier);
                placed.groups(first + k).into_iter().map(move |group| {
                    let pending = self.prepare(placed, group.clone(), &|site| near(site, false));
                    if pending.stencils.is_empty() {
                        self.prepare(placed, group, &|site| near(site, true))
                    } else {
                        pending
                    }
                })
            });
            for pending in batch.collect::<Vec<_>>() {
                self.paint(sites, pending, random);
            }
            progress(first)?;
        }
        Ok(())
    }

    /// Neves's rule: the mean of the parents, and a displacement whose variance is (V) and (VI) of the paper.
    fn displace(&self, sites: &mut Sites, stage: &Stage, random: &mut StdRng) {
        let spread = spread(sites, &stage.census);
        for (vertex, parents) in (stage.first..).zip(&stage.parents) {
            for group in sites.groups(vertex) {
                let (own, (law, roughness)) = (sites.all[group.start], self.local(sites, group.start));
                let [a, b, c] = parents.map(|parent| {
                    let sides = &sites.all[sites.of(parent as usize)];
                    *sides
                        .iter()
                        .find(|side| !sites.barriers.separate(own.probe, side.probe))
                        .unwrap_or(&sides[0])
                });
                let (mean, variance) = if parents[1] == parents[2] {
                    let length = a.at.distance(b.at);
                    (a.z.midpoint(b.z), law.variance(length / 2.0) - law.variance(length) / 4.0)
                } else {
                    let each =
                        [a, b, c].map(|corner| (law.variance(corner.at.distance(own.at)) - spread).max(0.0));
                    ((a.z + b.z + c.z) / 3.0, each.iter().sum::<f64>() / 9.0)
                };
                set(sites, group, mean + roughness * variance.max(0.0).sqrt() * normal(random));
            }
        }
    }
}
