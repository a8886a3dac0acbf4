//! Controlled continuity (Szeliski and Terzopoulos 1989, section 3): the nodes whose stencil is not the usual one.
//!
//! A tear drops the elements that cross it. A crease does too, and ties the two sides' heights where it runs. A slope
//! datum adds an element, and a map of tension weighs each. The dense kernels take these nodes for fixed, and sparse
//! matrices, whose rows are summed element by element, do their work.

use super::energy::{Energy, Functional};
use super::links::{IRREGULAR, Links, REACH, TIED, TORN, moved};
use crate::surface::kernels::{Entry, Stencil};
use crate::surface::lattice::pin::merge;
use crate::surface::lattice::{Breaks, HARD, Level, Pin};
use rayon::prelude::*;
use std::collections::HashMap;

/// A functional on one window.
pub(crate) struct IrregularStencils<'a> {
    pub functional: Functional<'a>,
    pub level: Level,
    pub links: Links,
    /// The stencil where no map gives the tension.
    usual: Stencil,
    /// The irregular nodes, in row order.
    pub nodes: Vec<[i32; 2]>,
    /// Ties and slopes, and which of them touch each node.
    elements: Vec<Element>,
    touching: HashMap<[i32; 2], Vec<u32>>,
}

/// weight (Σ factor x node - aim)².
struct Element {
    weight: f64,
    taps: Vec<([i32; 2], f64)>,
    aim: f64,
}

/// The links of an element that is long in x, and their weights.
type Pattern = &'static [([i32; 2], [i32; 2], f64)];

const BLOCK: Pattern = &[
    ([0, 0], [1, 0], 2.0),
    ([1, 0], [2, 0], 2.0),
    ([0, 1], [1, 1], 2.0),
    ([1, 1], [2, 1], 2.0),
    ([0, 0], [0, 1], 1.0),
    ([2, 0], [2, 1], 1.0),
    ([0, 0], [2, 1], -1.0),
    ([0, 1], [2, 0], -1.0),
];
const LINE: Pattern =
    &[([0, 0], [1, 0], 1.0), ([1, 0], [2, 0], 1.0), ([2, 0], [3, 0], 1.0), ([0, 0], [3, 0], -1.0 / 3.0)];
const MEMBRANE: Pattern = &[([0, 0], [1, 0], 1.0)];

const SIDE: i32 = 2 * REACH + 1;

impl<'a> IrregularStencils<'a> {
    /// `None` if every node of `level` is regular. Slopes are held with `firmness` times a node's own stiffness.
    pub fn new(functional: Functional<'a>, level: Level, firmness: f64) -> Option<Self> {
        let Functional { breaks, slopes, tension, .. } = functional;
        if breaks.is_empty() && slopes.is_empty() && tension.is_none() {
            return None;
        }
        let mut links =
            Links { level, flags: vec![if tension.is_some() { IRREGULAR } else { 0 }; level.shape.nodes()] };
        let crossings = links.cut(breaks);
        let mut all = Self {
            functional,
            level,
            links,
            usual: functional.energy.stencil(&level),
            nodes: Vec::new(),
            elements: Vec::new(),
            touching: HashMap::new(),
        };
        all.tie(&crossings);
        all.incline(firmness);
        let irregular = all.links.flags.iter().enumerate().filter(|(_, flags)| *flags & IRREGULAR != 0);
        all.nodes = irregular.map(|(index, _)| level.node(index)).collect();
        (!all.nodes.is_empty()).then_some(all)
    }

    /// Those that `breaks` alone make.
    pub fn at_breaks(energy: Energy, breaks: &'a Breaks, level: Level) -> Option<Self> {
        Self::new(Functional::plain(energy, breaks), level, 0.0)
    }

    fn stencil(&self, node: [i32; 2]) -> Stencil {
        let Energy { membrane, .. } = self.functional.energy;
        let tension = self.functional.tension.map(|map| f64::from(map.at(self.level.place(node))));
        // The functional's own tension is the map's least, and stands in for its voids.
        tension.map_or(self.usual, |tension| Energy::with_tension(tension.max(membrane)).stencil(&self.level))
    }

    fn add(&mut self, element: Element) {
        for (node, _) in &element.taps {
            self.links.flags[self.level.index(*node)] |= IRREGULAR;
            self.touching.entry(*node).or_default().push(self.elements.len() as u32);
        }
        self.elements.push(element);
    }

    /// Makes the straight lines that come from both sides meet where a crease crosses a link.
    fn tie(&mut self, crossings: &[([i32; 2], usize, f64)]) {
        for &(node, axis, t) in crossings {
            let at = |steps| moved(node, axis, steps);
            if !self.links.has(node, (TORN | TIED) << axis)
                && self.links.linked(at(-1), axis)
                && self.links.linked(at(1), axis)
            {
                self.links.flags[self.level.index(node)] |= TIED << axis;
                let taps = vec![(at(-1), -t), (node, 1.0 + t), (at(1), t - 2.0), (at(2), 1.0 - t)];
                self.add(Element { weight: self.stencil(node).inner_diagonal() / 8.0, taps, aim: 0.0 });
            }
        }
    }

    /// Adds the slope data, averaged at their nearest nodes.
    fn incline(&mut self, firmness: f64) {
        let (level, functional) = (self.level, self.functional);
        for axis in 0..2 {
            let pins = functional.slopes.iter().filter_map(|slope| {
                functional.breaks.pin(
                    &level,
                    slope.place,
                    (slope.rise[axis] * level.stride[axis] as f64) as f32,
                    HARD,
                )
            });
            for pin in merge(pins.collect::<Vec<Pin>>()) {
                if let Some(taps) = self.links.rise(pin.node, axis) {
                    let weight = firmness * self.stencil(pin.node).inner_diagonal();
                    self.add(Element { weight, taps: taps.into(), aim: pin.height.into() });
                }
            }
        }
    }

    /// The right-hand side that the slope data give, if there are any.
    pub fn forces(&self) -> Option<Vec<f32>> {
        let mut forces =
            vec![0.0; if self.functional.slopes.is_empty() { return None } else { self.links.flags.len() }];
        for Element { weight, taps, aim } in &self.elements {
            taps.iter()
                .for_each(|(node, factor)| forces[self.level.index(*node)] += (weight * factor * aim) as f32);
        }
        Some(forces)
    }

    /// The row of A at `node`, without its spring.
    pub fn row(&self, node: [i32; 2]) -> Vec<([i32; 2], f64)> {
        let mut row = [0.0; (SIDE * SIDE) as usize];
        let slot = |at: [i32; 2]| ((at[1] - node[1] + REACH) * SIDE + at[0] - node[0] + REACH) as usize;
        for axis in 0..2 {
            let turned =
                |[along, across]: [i32; 2]| if axis == 0 { [along, across] } else { [across, along] };
            for (kind, (links, size)) in
                [(BLOCK, [3, 2]), (LINE, [4, 1]), (MEMBRANE, [2, 1])].into_iter().enumerate()
            {
                let members = || (0..size[0] * size[1]).map(move |n| [n % size[0], n / size[0]]);
                for own in members() {
                    let at = |member: [i32; 2]| [0, 1].map(|k| node[k] + turned(member)[k] - turned(own)[k]);
                    let whole = |member: [i32; 2]| {
                        (0..2).all(|k| member[k] + 1 == size[k] || self.links.linked(at(member), k ^ axis))
                    };
                    if !members().all(whole) {
                        continue;
                    }
                    let Stencil { block, line, membrane } = self.stencil(at([0, 0]));
                    let stiffness = f64::from([block, line, membrane][kind][axis]);
                    for &(a, b, weight) in links.iter().filter(|(a, b, _)| *a == own || *b == own) {
                        row[slot(node)] += stiffness * weight;
                        row[slot(at(if a == own { b } else { a }))] -= stiffness * weight;
                    }
                }
            }
        }
        for element in self.touching.get(&node).into_iter().flatten().map(|k| &self.elements[*k as usize]) {
            let own: f64 = element.taps.iter().filter(|(at, _)| *at == node).map(|(_, factor)| factor).sum();
            element.taps.iter().for_each(|(at, factor)| row[slot(*at)] += element.weight * own * factor);
        }
        let entries = (0..).zip(row).filter(|(_, weight)| *weight != 0.0);
        entries
            .map(|(n, weight)| ([node[0] + n % SIDE - REACH, node[1] + n / SIDE - REACH], weight))
            .collect()
    }

    /// The rows of -A at the irregular nodes of one colour that are free under `springs`.
    pub fn pulls(&self, colour: i32, springs: &[f32]) -> Vec<Entry> {
        let entry = |&node: &[i32; 2]| {
            let spring = f64::from(springs[self.level.index(node)]);
            ((node[0] + node[1]) & 1 == colour && spring >= 0.0).then(|| {
                let mut taps = self.row(node);
                taps.push((node, spring));
                // Ties and slopes link nodes of one colour, which move at once. A heavier diagonal keeps that stable.
                let same = taps.iter().filter(|(at, _)| (at[0] + at[1]) & 1 == colour);
                let diagonal: f64 = same.map(|(_, weight)| weight.abs()).sum();
                taps.iter_mut().for_each(|(_, weight)| *weight = -*weight);
                Entry {
                    node,
                    anchor: node,
                    taps,
                    bias: 0.0,
                    scale: if diagonal > 0.0 { diagonal.recip() } else { 0.0 },
                }
            })
        };
        self.nodes.par_iter().filter_map(entry).collect()
    }
}
