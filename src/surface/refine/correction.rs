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

/// Adds to a surface a small bump for what it misses at each hard pin.
pub(crate) struct Correction<K: Kernels> {
    system: System<K>,
    placed: PlacedPins<K>,
}

impl<K: Kernels> Correction<K> {
    /// `None` if no pin is hard.
    pub fn new(
        kernels: &K,
        level: Level,
        energy: Energy,
        irregular: Option<&IrregularStencils>,
        mut pins: Vec<Pin>,
    ) -> Result<Option<Self>> {
        pins.retain(Pin::is_hard);
        if pins.is_empty() {
            return Ok(None);
        }
        let (system, placed) = System::pinned(kernels, level, energy, irregular, pins)?;
        Ok(Some(Self { system, placed }))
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
        for _ in 0..sweeps {
            Colour::BOTH.into_iter().for_each(|colour| self.system.relax(kernels, &mut bumps, None, colour));
        }
        Ok(bumps)
    }
}
