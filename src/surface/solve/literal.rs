//! The paper's literal sampler: one temperature, with the springs inside the Gibbs sweeps.
//!
//! The Boltzmann distribution is Gaussian round the spline, so the sweeps run on the departure from it.

use super::multigrid::Multigrid;
use crate::surface::kernels::{Colour, Kernels, Noise};
use crate::surface::lattice::{Breaks, Level, Pin};
use crate::surface::operator::{Energy, Functional};
use crate::{Result, hash};

/// Each level gets about this many updates in all, within these bounds on its sweeps.
const UPDATES: usize = 1 << 20;
const SWEEPS: [usize; 2] = [24, 400];

/// A draw from N(0, `temperature` A⁻¹).
pub(crate) fn departure<K: Kernels>(
    kernels: &K,
    level: Level,
    energy: Energy,
    pins: &[Pin],
    temperature: f64,
    key: u32,
) -> Result<K::Field> {
    let systems =
        Multigrid::new(kernels, level, Functional::plain(energy, &Breaks::default()), None, pins.to_vec())?
            .0
            .systems;
    let mut x = kernels.zeros(systems[systems.len() - 1].level.shape)?;
    for (index, system) in systems.iter().enumerate().rev() {
        let coarser = systems.get(index + 1);
        if let (Some(coarser), Some(springs)) = (coarser, &system.a.springs) {
            let coarse = std::mem::replace(&mut x, kernels.zeros(system.level.shape)?);
            kernels.correct(&mut x, springs, &coarse, system.level.onto(&coarser.level));
        }
        for sweep in 0..(UPDATES / system.level.shape.nodes()).clamp(SWEEPS[0], SWEEPS[1]) as u32 {
            let key = hash::chain(hash::chain(key, index as u32), sweep);
            let noise = Noise { key, origin: [0; 2], deviation: temperature.sqrt() as f32, amplitude: None };
            kernels.relax(&mut x, &system.a, None, Colour::Black, Some(&noise));
            kernels.relax(&mut x, &system.a, None, Colour::Red, Some(&noise));
        }
    }
    Ok(x)
}
