//! Correcting a level where it misses the data.

use crate::Result;
use crate::surface::kernels::{Blend, Chain, Colour, Kernels, Pass, Place, Weighing};
use crate::surface::lattice::{Level, Pin};
use crate::surface::operator::{Energy, IrregularStencils, PlacedPins, System};

pub(super) const SWEEPS: i32 = 2;
pub(super) const HALO: i32 = reach(SWEEPS);

/// The blurs that make a broad bump of a single node, and its height then.
const BROAD: [i32; 4] = [1, 1, 2, 2];
const PEAK: f32 = (44.0 / 256.0) * (44.0 / 256.0);
pub(super) const PULL_HALO: i32 = 3 + BROAD[0] + BROAD[1] + BROAD[2] + BROAD[3];

/// How far bumps reach: 3 nodes a half-sweep, and 3 to read the surface at a pin.
pub(super) const fn reach(sweeps: i32) -> i32 {
    6 * sweeps + 3
}

/// Adds to a surface a small bump for what it misses at each pin: all of it at a hard one, and at a spring the share
/// that this level's own bending should make up.
pub(crate) struct Correction<K: Kernels> {
    system: System<K>,
    placed: PlacedPins<K>,
    has_springs: bool,
}

impl<K: Kernels> Correction<K> {
    /// `None` if there are no pins.
    pub fn new(
        kernels: &K,
        level: Level,
        energy: Energy,
        irregular: Option<&IrregularStencils>,
        pins: Vec<Pin>,
    ) -> Result<Option<Self>> {
        if pins.is_empty() {
            return Ok(None);
        }
        let has_springs = !pins.iter().all(Pin::is_hard);
        let (system, placed) = System::pinned(kernels, level, energy, irregular, pins)?;
        Ok(Some(Self { system, placed, has_springs }))
    }

    /// Negative at the nodes that must not move.
    pub fn springs(&self) -> Option<&K::Field> {
        self.system.a.springs.as_ref()
    }

    /// Makes `surface` pass through the pins.
    pub fn apply(&mut self, kernels: &K, surface: &mut K::Field) -> Result<()> {
        let mut bumps = kernels.zeros(self.system.level.shape)?;
        self.spread(kernels, &mut bumps, surface, SWEEPS)?;
        kernels.add(surface, &bumps, [0; 2], 1.0);
        Ok(())
    }

    /// Makes `bumps` what `surface` lacks, spread by `sweeps` sweeps.
    pub fn renew(
        &mut self,
        kernels: &K,
        bumps: &mut K::Field,
        surface: &K::Field,
        sweeps: i32,
    ) -> Result<()> {
        kernels.clear(bumps);
        self.spread(kernels, bumps, surface, sweeps)
    }

    /// The same, if they are zeros.
    fn spread(&mut self, kernels: &K, bumps: &mut K::Field, surface: &K::Field, sweeps: i32) -> Result<()> {
        let PlacedPins { pins, beside_lines } = &mut self.placed;
        kernels.aim(pins, surface, None);
        kernels.place(bumps, pins, Place::Aims);
        beside_lines.iter().for_each(|misses| kernels.apply(bumps, misses, Some(surface), None, Blend::Set));
        let mut forces = self.has_springs.then(|| kernels.zeros(self.system.level.shape)).transpose()?;
        forces.iter_mut().for_each(|forces| kernels.place(forces, pins, Place::Forces));
        for colour in (0..sweeps).flat_map(|_| Colour::BOTH) {
            self.system.relax(kernels, bumps, forces.as_ref(), colour);
        }
        Ok(())
    }
}

/// Moves each of `surfaces`, which are on `level`, by a weighted mean of what it misses at the hard `pins` nearby.
pub(super) fn pull<'a, K: Kernels<Field: 'a>>(
    kernels: &K,
    level: &Level,
    pins: Vec<Pin>,
    surfaces: impl Iterator<Item = &'a mut K::Field>,
) -> Result<()> {
    let (mut pins, mut fields) =
        (kernels.pins(level.shape, pins)?, [kernels.zeros(level.shape)?, kernels.zeros(level.shape)?]);
    let ([weights, misses], mut moved) = (&mut fields, kernels.zeros(level.shape)?);
    // A hard pin's stiffness is -1.
    kernels.place(weights, &pins, Place::Stiffness);
    let (mut chain, [heights, missed, weighed]) = Chain::new(level.cell);
    let sums = [missed, weighed].map(|field| chain.blur(field, &BROAD));
    let bumps = chain.pass(Pass::Mean(Weighing { least: PEAK }), &sums);
    let pulled = chain.pass(Pass::Sum, &[heights, bumps]);
    for surface in surfaces {
        kernels.aim(&mut pins, surface, None);
        kernels.place(misses, &pins, Place::Aims);
        kernels.run(&chain, &[surface, misses, weights], &mut [(pulled, &mut moved)])?;
        std::mem::swap(surface, &mut moved);
    }
    Ok(())
}
