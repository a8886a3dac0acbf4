//! Correcting a level where it misses the data.

use crate::Result;
use crate::surface::kernels::{Blend, Colour, Kernels, Place};
use crate::surface::lattice::{Level, Pin};
use crate::surface::operator::{Energy, IrregularStencils, PlacedPins, System};

const SWEEPS: i32 = 2;
pub(super) const HALO: i32 = reach(SWEEPS);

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
        let bumps = self.bumps(kernels, surface, SWEEPS)?;
        kernels.add(surface, &bumps, [0; 2], 1.0);
        Ok(())
    }

    /// What `surface` lacks, spread by `sweeps` sweeps.
    pub fn bumps(&mut self, kernels: &K, surface: &K::Field, sweeps: i32) -> Result<K::Field> {
        let (PlacedPins { pins, beside_lines }, mut bumps) =
            (&mut self.placed, kernels.zeros(self.system.level.shape)?);
        kernels.aim(pins, surface, None);
        kernels.place(&mut bumps, pins, Place::Aims);
        beside_lines
            .iter()
            .for_each(|misses| kernels.apply(&mut bumps, misses, Some(surface), None, Blend::Set));
        let mut forces = self.has_springs.then(|| kernels.zeros(self.system.level.shape)).transpose()?;
        forces.iter_mut().for_each(|forces| kernels.place(forces, pins, Place::Forces));
        for colour in (0..sweeps).flat_map(|_| Colour::BOTH) {
            self.system.relax(kernels, &mut bumps, forces.as_ref(), colour);
        }
        Ok(bumps)
    }
}
