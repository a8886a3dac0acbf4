//! The paper's literal sampler: one temperature, with the springs inside the Gibbs sweeps.
//!
//! The Boltzmann distribution is Gaussian round the spline, so the sweeps run on the departure from it.

use super::breaks::Breaks;
use super::kernels::{Colour, Kernels, Noise, Pin};
use super::levels::Level;
use super::multigrid::{Energy, Multigrid};
use super::seams::Fabric;
use crate::{Result, hash};

/// Each level gets about this many updates in all, within these bounds on its sweeps.
const UPDATES: usize = 1 << 20;
const SWEEPS: [usize; 2] = [24, 400];

/// A draw from N(0, `temperature` A⁻¹).
pub(super) fn departure<K: Kernels>(
    kernels: &K,
    level: Level,
    energy: Energy,
    pins: &[Pin],
    temperature: f64,
    key: u32,
) -> Result<K::Field> {
    let rungs =
        Multigrid::new(kernels, level, Fabric::plain(energy, &Breaks::default()), None, pins.to_vec())?
            .0
            .rungs;
    let mut x = kernels.zeros(rungs[rungs.len() - 1].level.shape)?;
    for (index, rung) in rungs.iter().enumerate().rev() {
        let coarser = rungs.get(index + 1);
        if let (Some(coarser), Some(springs)) = (coarser, &rung.a.springs) {
            let coarse = std::mem::replace(&mut x, kernels.zeros(rung.level.shape)?);
            kernels.correct(&mut x, springs, &coarse, rung.level.onto(&coarser.level));
        }
        for sweep in 0..(UPDATES / rung.level.shape.nodes()).clamp(SWEEPS[0], SWEEPS[1]) as u32 {
            let key = hash::chain(hash::chain(key, index as u32), sweep);
            let noise = Noise { key, origin: [0; 2], deviation: temperature.sqrt() as f32, amplitude: None };
            kernels.relax(&mut x, &rung.a, None, Colour::Black, Some(&noise));
            kernels.relax(&mut x, &rung.a, None, Colour::Red, Some(&noise));
        }
    }
    Ok(x)
}
