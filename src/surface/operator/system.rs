//! One level's matrix and pins, with the dense kernels and the sparse ones working together.

use super::energy::Energy;
use super::irregular::IrregularStencils;
use crate::Result;
use crate::surface::kernels::{Blend, Colour, Entry, Kernels, Operator, Place};
use crate::surface::lattice::{HARD, Level, Pin};

pub(crate) struct System<K: Kernels> {
    pub level: Level,
    /// Irregular nodes are hard in it.
    pub a: Operator<K::Field>,
    /// Their rows of -A, by colour.
    pulls: Vec<K::Sparse>,
}

impl<K: Kernels> System<K> {
    pub fn plain(level: Level, energy: Energy, springs: K::Field) -> Self {
        Self {
            level,
            a: Operator { stencil: energy.stencil(&level), springs: Some(springs) },
            pulls: Vec::new(),
        }
    }

    pub fn irregular(kernels: &K, irregular: &IrregularStencils, springs: &[f32]) -> Result<Self> {
        let (level, mut marked) = (irregular.level, springs.to_vec());
        irregular.nodes.iter().for_each(|node| marked[level.index(*node)] = HARD);
        let pulls = (0..2).map(|colour| kernels.sparse([level.shape; 2], &irregular.pulls(colour, springs)));
        let plain = Self::plain(level, irregular.functional.energy, kernels.upload(level.shape, &marked)?);
        Ok(Self { pulls: pulls.collect::<Result<_>>()?, ..plain })
    }

    /// The system for `pins`, and those pins with the backend.
    pub fn pinned(
        kernels: &K,
        level: Level,
        energy: Energy,
        irregular: Option<&IrregularStencils>,
        pins: Vec<Pin>,
    ) -> Result<(Self, PlacedPins<K>)> {
        let Some(irregular) = irregular else {
            let (mut springs, pins) = (kernels.zeros(level.shape)?, kernels.pins(level.shape, pins)?);
            kernels.place(&mut springs, &pins, Place::Stiffness);
            return Ok((Self::plain(level, energy, springs), PlacedPins { pins, beside_lines: None }));
        };
        let mut springs = vec![0.0; level.shape.nodes()];
        pins.iter().for_each(|pin| springs[level.index(pin.node)] = pin.stiffness);
        Ok((Self::irregular(kernels, irregular, &springs)?, PlacedPins::new(kernels, irregular, pins)?))
    }

    fn relax_irregular(&self, kernels: &K, x: &mut K::Field, rhs: Option<&K::Field>, colour: Colour) {
        if let Some(pulls) = self.pulls.get(colour as usize) {
            kernels.apply(x, pulls, None, rhs, Blend::Relax);
        }
    }

    pub fn relax(&self, kernels: &K, x: &mut K::Field, rhs: Option<&K::Field>, colour: Colour) {
        kernels.relax(x, &self.a, rhs, colour, None);
        self.relax_irregular(kernels, x, rhs, colour);
    }

    /// Sets x to zero and relaxes its red nodes.
    pub fn start(&self, kernels: &K, x: &mut K::Field, rhs: &K::Field) {
        kernels.start(x, &self.a, rhs);
        self.relax_irregular(kernels, x, Some(rhs), Colour::Red);
    }

    /// out = rhs - A x at the irregular nodes.
    pub fn irregular_residual(&self, kernels: &K, out: &mut K::Field, x: &K::Field, rhs: Option<&K::Field>) {
        self.pulls.iter().for_each(|pulls| kernels.apply(out, pulls, Some(x), rhs, Blend::Set));
    }

    pub fn residual(&self, kernels: &K, out: &mut K::Field, x: &K::Field, rhs: Option<&K::Field>) {
        Colour::BOTH.into_iter().for_each(|colour| kernels.residual(out, &self.a, x, rhs, colour));
        self.irregular_residual(kernels, out, x, rhs);
    }
}

/// Pins with the backend.
pub(crate) struct PlacedPins<K: Kernels> {
    pub pins: K::Pins,
    /// What the surface misses at the hard pins whose cubic would reach across a line. `pins` lacks them.
    pub beside_lines: Option<K::Sparse>,
}

impl<K: Kernels> PlacedPins<K> {
    fn new(kernels: &K, irregular: &IrregularStencils, mut pins: Vec<Pin>) -> Result<Self> {
        let mut misses = Vec::new();
        pins.retain_mut(|pin| {
            if pin.offset == [0.0; 2]
                || irregular.functional.breaks.is_empty()
                || !irregular.links.is_irregular(pin.node)
            {
                return true;
            }
            let offset = std::mem::take(&mut pin.offset);
            if pin.is_hard() {
                let rise = |k: usize| {
                    irregular
                        .links
                        .rise(pin.node, k)
                        .into_iter()
                        .flatten()
                        .map(move |(at, w)| (at, -w * f64::from(offset[k])))
                };
                let taps = rise(0).chain(rise(1)).chain([(pin.node, -1.0)]).collect();
                misses.push(Entry {
                    node: pin.node,
                    anchor: pin.node,
                    taps,
                    bias: pin.height.into(),
                    scale: 0.0,
                });
            }
            !pin.is_hard()
        });
        let shape = irregular.level.shape;
        Ok(Self {
            pins: kernels.pins(shape, pins)?,
            beside_lines: Some(kernels.sparse([shape; 2], &misses)?),
        })
    }
}
