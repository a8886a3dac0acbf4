//! Interpolating the next level up from one side of a line only.

use super::irregular::IrregularStencils;
use crate::surface::kernels::{Entry, cubic};
use crate::surface::lattice::{Level, Transfer};
use glam::{DMat3, DVec3};
use rayon::prelude::*;
use std::collections::BTreeMap;

impl IrregularStencils<'_> {
    /// The weights of `coarse` at `node`: the usual cubic if no line hides any of it, else a plane through the rest.
    pub fn interpolate(&self, node: [i32; 2], coarse: &Level) -> Entry {
        let (Transfer { step, shift }, place) = (self.level.onto(coarse), self.level.place(node));
        let anchor = [0, 1].map(|k| node[k] / step[k] as i32 + shift[k] as i32);
        let past = [0, 1].map(|k| (node[k] % step[k] as i32) as f32 / 2.0);
        let [across, down] = [0, 1].map(|k| cubic(anchor[k] as usize, past[k], coarse.shape.0[k]));
        let around = (0..16).map(|n| {
            (
                [anchor[0] + n % 4 - 1, anchor[1] + n / 4 - 1],
                f64::from(across[n as usize % 4] * down[n as usize / 4]),
            )
        });
        let hidden = |(at, _): &([i32; 2], f64)| self.functional.breaks.part(place, coarse.place(*at));
        let mut taps: Vec<_> = around.clone().filter(|(_, weight)| *weight != 0.0).collect();
        if taps.iter().any(hidden) {
            taps = around.filter(|tap| coarse.holds(tap.0) && !hidden(tap)).collect();
            let basis = |at: [i32; 2]| {
                let [x, y] = [0, 1].map(|k| f64::from(at[k] - anchor[k]) - f64::from(past[k]));
                (DVec3::new(1.0, x, y), (x * x + y * y + 0.1).powi(-2))
            };
            // The trace of stiffness levels the plane across taps that lie on one line.
            let mut normal = DMat3::from_diagonal(DVec3::new(1e-12, 1e-8, 1e-8));
            for (terms, weight) in taps.iter().map(|(at, _)| basis(*at)) {
                normal += DMat3::from_cols(terms, terms * terms.y, terms * terms.z) * weight;
            }
            let height = normal.inverse().x_axis;
            taps.iter_mut().for_each(|(at, weight)| *weight = height.dot(basis(*at).0) * basis(*at).1);
        }
        Entry { node, anchor, taps, ..Entry::default() }
    }

    /// The prolongation from `coarse` to the irregular nodes that are `wanted`.
    pub fn prolongation(&self, coarse: &Level, wanted: impl Fn(usize) -> bool + Sync) -> Vec<Entry> {
        let nodes = self.nodes.par_iter().filter(|node| wanted(self.level.index(**node)));
        nodes.map(|node| self.interpolate(*node, coarse)).collect()
    }

    /// The transpose of a `prolongation` from `coarse`, which starts at the same node as this level.
    pub fn restriction(&self, coarse: &Level, prolongation: &[Entry]) -> Vec<Entry> {
        let mut rows: BTreeMap<[i32; 2], Vec<([i32; 2], f64)>> = BTreeMap::new();
        for entry in prolongation {
            entry
                .taps
                .iter()
                .for_each(|([i, j], weight)| rows.entry([*j, *i]).or_default().push((entry.node, *weight)));
        }
        let step = self.level.onto(coarse).step;
        let entry = |([j, i], taps): ([i32; 2], _)| {
            let node = [i, j];
            let anchor = [0, 1].map(|k| (node[k] * step[k] as i32).min(self.level.shape.0[k] as i32 - 1));
            Entry { node, anchor, taps, ..Entry::default() }
        };
        rows.into_iter().map(entry).collect()
    }
}
