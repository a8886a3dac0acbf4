//! Valleys and ridges, level by level: route the flow, cut by stream power, diffuse, and pull back onto the data.
//!
//! Erosion gives the shape, and the measured roughness the size: each round's change is amplified or damped, place
//! by place, until the level bends as much as the ground should. Every pass is local, so windows agree.

use super::correction::{self, Correction};
use super::surface::Eroded;
use crate::surface::kernels::{Colour, Incision, Kernels, Noise, Operator, Pass, Routing, Stencil};
use crate::surface::lattice::Level;
use crate::tuning::erosion::*;
use crate::{Result, hash};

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

    fn pass(&self, out: &mut K::Field, pass: Pass, inputs: &[&K::Field]) {
        self.kernels.erode(out, pass, self.window.cell, inputs);
    }

    fn add(&self, out: &mut K::Field, x: &K::Field, gain: f32) {
        self.kernels.add(out, x, [0; 2], gain);
    }

    /// Blurs `x`, with `spare` to work in.
    fn blur(&self, x: &mut K::Field, spare: &mut K::Field, reaches: &[i32]) {
        for &reach in reaches {
            self.pass(spare, Pass::Spread { reach }, &[x]);
            std::mem::swap(x, spare);
        }
    }

    /// Noise that varies from node to node, about as large as `amplitude`, or as 1.
    fn noise(
        &self,
        stream: u32,
        amplitude: Option<&K::Field>,
        gain: f32,
        spare: &mut K::Field,
    ) -> Result<K::Field> {
        let (mut noise, a) =
            (self.zeros()?, Operator { stencil: Stencil::new(0.0, 1.0, [1.0; 2]), springs: None });
        let kicks = Noise {
            key: hash::chain(self.key, stream),
            origin: self.window.first(),
            deviation: 3.0 * gain,
            amplitude,
        };
        Colour::BOTH
            .into_iter()
            .for_each(|colour| self.kernels.relax(&mut noise, &a, None, colour, Some(&kicks)));
        self.blur(&mut noise, spare, &[1]);
        Ok(noise)
    }

    /// One round. `inputs` are the heights and the area before it, the heights before the first, the noise on the routes,
    /// and the bend that is wanted. The first two `fields` get the new heights and area.
    fn round(&self, inputs: &[&K::Field], fields: &mut [K::Field]) {
        let (&[heights, drained, start, jitter, wanted], [z, area, route, bend, spares @ ..]) =
            (inputs, fields)
        else {
            unreachable!("`run` gives these")
        };
        let (per_unit, cell) = (self.typical.max(1e-20).recip(), self.window.cell);
        // Long cells would make the diffusion unstable.
        let diffusion =
            DIFFUSION * self.strength.min(1.0) * (cell[0].min(cell[1]) / self.window.side()).powi(2) as f32;
        let incision =
            Incision { steps: STEPS, per_unit, rate: self.strength * RATE, cap: CAP, diffusion, kept: KEPT };
        self.pass(z, Pass::Copy, &[heights]);
        self.pass(area, Pass::Copy, &[drained]);
        self.pass(bend, Pass::Laplacian, &[start]);
        for _ in 0..ROUTES {
            self.pass(route, Pass::Route(Routing { wander: WANDER }), &[z, jitter]);
            self.kernels.incise([z, area], [route, bend], incision, cell, spares);
        }
        // Uplift gives back the broad part of the change, which the coarser levels have settled.
        let (broad, [change, work, spare, ..]) = (route, spares) else {
            unreachable!("`incise` needs as many")
        };
        self.pass(change, Pass::Difference, &[z, start]);
        self.pass(broad, Pass::Spread { reach: UPLIFT[0] }, &[change]);
        self.blur(broad, spare, &UPLIFT[1..]);
        self.add(change, broad, -1.0);
        self.add(z, broad, -1.0);

        for (bend, of) in [(&mut *work, &*z), (bend, change)] {
            self.pass(bend, Pass::Bend, &[of]);
            self.blur(bend, spare, &AVERAGE);
        }
        self.pass(z, Pass::Amplify, &[change, wanted, work, bend]);
        self.add(z, start, 1.0);
    }

    /// Erodes `z`, which `correction` brings back to the data.
    pub fn run(
        &self,
        z: &mut K::Field,
        state: &mut Eroded<K::Field>,
        mut correction: Option<&mut Correction<K>>,
    ) -> Result<()> {
        let [mut start, mut work, mut spare] = [self.zeros()?, self.zeros()?, self.zeros()?];
        self.add(&mut start, z, 1.0);
        // Bends that the coarser level was too coarse for: without them its ridges and rivers would stay straight.
        let sway = |stream, spare: &mut K::Field| -> Result<K::Field> {
            let mut noise = self.noise(stream, None, SWAY, spare)?;
            self.blur(&mut noise, spare, &[2]);
            Ok(noise)
        };
        self.pass(z, Pass::Warp, &[&start, &sway(2, &mut spare)?, &sway(3, &mut spare)?]);
        self.add(z, &self.noise(0, Some(&self.wanted), NOISE, &mut spare)?, 1.0);
        // Water that wanders finds every direction, not just the grid's eight.
        let jitter = self.noise(1, None, 1.0, &mut spare)?;
        // The pull back onto the data is blurred, or each datum would stand on a pimple.
        let mut pull = |z: &mut K::Field, spare: &mut K::Field| -> Result<()> {
            if let Some(correction) = &mut correction {
                let mut bumps = correction.bumps(self.kernels, z, PULL)?;
                self.blur(&mut bumps, spare, &[1]);
                self.add(z, &bumps, 1.0);
            }
            Ok(())
        };
        for _ in 0..ROUNDS {
            let inputs = [&*z, &state.area, &start, &jitter, &self.wanted];
            let round = |inputs: &[&K::Field], fields: &mut [K::Field]| self.round(inputs, fields);
            self.kernels.in_pieces(&mut [&mut work, &mut spare], &inputs, 4 + K::SPARES, ROUND, &round)?;
            std::mem::swap(z, &mut work);
            std::mem::swap(&mut state.area, &mut spare);
            pull(z, &mut spare)?;
        }
        pull(z, &mut spare)?;
        correction.iter_mut().try_for_each(|correction| correction.apply(self.kernels, z))?;
        let free = correction.is_none().then(|| self.zeros()).transpose()?;
        for springs in correction
            .and_then(|correction| correction.springs())
            .or(free.as_ref())
            .into_iter()
            .cycle()
            .take(FILLS as usize)
        {
            self.pass(&mut work, Pass::Fill, &[z, springs]);
            std::mem::swap(z, &mut work);
        }
        self.add(&mut start, z, -1.0);
        self.add(&mut state.wear, &start, 1.0);
        Ok(())
    }
}
