//! Valleys and ridges, level by level: route the flow, cut by stream power, diffuse, and pull back onto the data.
//!
//! Erosion gives the shape, and the measured roughness the size: each round's change is amplified or damped, place
//! by place, until the level bends as much as the ground should. Every pass is local, so windows agree.

use super::correction::{self, Correction};
use super::surface::Eroded;
use crate::surface::kernels::{
    Chain, Colour, Incision, Kernels, Noise, Operator, Pass, Routing, Stencil, Value,
};
use crate::surface::lattice::Level;
use crate::tuning::erosion::*;
use crate::{Result, hash};
use std::mem::swap;

/// The sweeps that spread a pull back onto the data.
const PULL: i32 = 2;
const FILLS: i32 = 2;

/// How far one round reaches: its routes, the uplift, and the average of the bends.
const ROUND: i32 = ROUTES * (STEPS + 2) + 4 + 8;

/// How far a window's edge reaches on one level.
pub(crate) const HALO: i32 =
    10 + ROUNDS * ROUND + (ROUNDS + 1) * (correction::reach(PULL) + 1) + correction::HALO + FILLS;

/// Erosion on one window.
pub(crate) struct Erosion<'a, K: Kernels> {
    pub kernels: &'a K,
    pub window: Level,
    pub strength: f32,
    pub key: u32,
    /// The size that the Laplacian should have at each node, and about what it is on the whole level.
    pub wanted: K::Field,
    pub typical: f32,
}

impl<K: Kernels> Erosion<'_, K> {
    fn zeros(&self) -> Result<K::Field> {
        self.kernels.zeros(self.window.shape)
    }

    /// Turns `zeros` into noise that varies from node to node. Once blurred, it is about `gain` times `amplitude`, or 1.
    fn kick(&self, zeros: &mut K::Field, stream: u32, amplitude: Option<&K::Field>, gain: f32) {
        let a = Operator { stencil: Stencil::new(0.0, 1.0, [1.0; 2]), springs: None };
        let kicks = Noise {
            key: hash::chain(self.key, stream),
            origin: self.window.first(),
            deviation: 3.0 * gain,
            amplitude,
        };
        Colour::BOTH.into_iter().for_each(|colour| self.kernels.relax(zeros, &a, None, colour, Some(&kicks)));
    }

    /// Makes `z` the heights `start`, with the noise that seeds the valleys. It spoils some fields of `zeros`.
    fn seed(&self, z: &mut K::Field, start: &K::Field, zeros: [&mut K::Field; 3]) -> Result<()> {
        let [east, south, noise] = zeros;
        self.kick(east, 2, None, SWAY);
        self.kick(south, 3, None, SWAY);
        self.kick(noise, 0, Some(&self.wanted), NOISE);
        let (mut chain, [heights, x, y, seeds]) = Chain::new(self.window.cell);
        // Bends that the coarser level was too coarse for: without them its ridges and rivers would stay straight.
        let [x, y] = [x, y].map(|sway| chain.blur(sway, &[1, 2]));
        let parts = [chain.pass(Pass::Warp, &[heights, x, y]), chain.blur(seeds, &[1])];
        let seeded = chain.pass(Pass::Sum, &parts);
        self.kernels.run(&chain, &[start, east, south, noise], &mut [(seeded, z)])
    }

    /// One round, and its new heights and area. Its inputs are the heights, the bumps that they lack, the area, the
    /// heights before the first round, the noise on the routes, and the bend that is wanted.
    fn round(&self) -> (Chain, [Value; 2]) {
        let (per_unit, cell) = (self.typical.max(1e-20).recip(), self.window.cell);
        let (mut chain, [heights, bumps, mut area, start, jitter, wanted]) = Chain::new(cell);
        // Long cells would make the diffusion unstable.
        let diffusion =
            DIFFUSION * self.strength.min(1.0) * (cell[0].min(cell[1]) / self.window.side()).powi(2) as f32;
        let incision =
            Incision { steps: STEPS, per_unit, rate: self.strength * RATE, cap: CAP, diffusion, kept: KEPT };
        let (mut z, bend) = (pulled(&mut chain, heights, bumps), chain.pass(Pass::Laplacian, &[start]));
        for _ in 0..ROUTES {
            let route = chain.pass(Pass::Route(Routing { wander: WANDER }), &[z, jitter]);
            [z, area] = chain.incise(incision, [z, area, route, bend]);
        }
        // Uplift gives back the broad part of the change, which the coarser levels have settled.
        let change = chain.pass(Pass::Difference, &[z, start]);
        let broad = chain.blur(change, &UPLIFT);
        let [change, z] = [change, z].map(|field| chain.pass(Pass::Difference, &[field, broad]));

        let [bend, own] = [z, change].map(|field| {
            let size = chain.pass(Pass::Bend, &[field]);
            chain.blur(size, &AVERAGE)
        });
        let change = chain.pass(Pass::Amplify, &[change, wanted, bend, own]);
        let z = chain.pass(Pass::Sum, &[change, start]);
        (chain, [z, area])
    }

    /// Erodes `z`, which `correction` brings back to the data.
    pub fn run(
        &self,
        z: &mut K::Field,
        state: &mut Eroded<K::Field>,
        mut correction: Option<&mut Correction<K>>,
    ) -> Result<()> {
        let (kernels, cell, start) = (self.kernels, self.window.cell, std::mem::replace(z, self.zeros()?));
        let [mut work, mut spare, mut jitter] = [self.zeros()?, self.zeros()?, self.zeros()?];
        self.seed(z, &start, [&mut work, &mut spare, &mut jitter])?;
        // Water that wanders finds every direction, not just the grid's eight.
        kernels.clear(&mut work);
        self.kick(&mut work, 1, None, 1.0);
        kernels.erode(&mut jitter, Pass::Spread { reach: 1 }, cell, &[&work]);

        let ((round, [heights, area]), mut bumps) = (self.round(), self.zeros()?);
        for _ in 0..ROUNDS {
            let inputs = [&*z, &bumps, &state.area, &start, &jitter, &self.wanted];
            kernels.run(&round, &inputs, &mut [(heights, &mut work), (area, &mut spare)])?;
            swap(z, &mut work);
            swap(&mut state.area, &mut spare);
            correction
                .iter_mut()
                .try_for_each(|correction| correction.renew(kernels, &mut bumps, z, PULL))?;
        }
        if let Some(correction) = &mut correction {
            let (mut chain, [heights, lacking]) = Chain::new(cell);
            let heights = pulled(&mut chain, heights, lacking);
            for sweeps in [PULL, correction::SWEEPS] {
                kernels.run(&chain, &[z, &bumps], &mut [(heights, &mut work)])?;
                swap(z, &mut work);
                correction.renew(kernels, &mut bumps, z, sweeps)?;
            }
        }

        // With no data the bumps are still zeros, and so are the springs.
        let springs = correction.and_then(|correction| correction.springs()).unwrap_or(&bumps);
        let (mut chain, [heights, lacking, held, before, worn]) = Chain::new(cell);
        let met = chain.pass(Pass::Sum, &[heights, lacking]);
        let filled = (0..FILLS).fold(met, |z, _| chain.pass(Pass::Fill, &[z, held]));
        let lost = chain.pass(Pass::Difference, &[before, filled]);
        let wear = chain.pass(Pass::Sum, &[worn, lost]);
        kernels.run(
            &chain,
            &[z, &bumps, springs, &start, &state.wear],
            &mut [(filled, &mut work), (wear, &mut spare)],
        )?;
        (*z, state.wear) = (work, spare);
        Ok(())
    }
}

/// `heights`, pulled back onto the data. The `bumps` are blurred, or each datum would stand on a pimple.
fn pulled(chain: &mut Chain, heights: Value, bumps: Value) -> Value {
    let blurred = chain.blur(bumps, &[1]);
    chain.pass(Pass::Sum, &[heights, blurred])
}
