//! The unconstrained fractal: a coarse-to-fine Gibbs pyramid (Szeliski and Terzopoulos 1989, section 5.1).
//!
//! Each level is a window on an endless lattice, wide enough that its edges never reach the part that is used.
//! So the field is as rough at the grid's border as inside it.

use crate::surface::kernels::{Colour, Kernels, Noise, Operator};
use crate::surface::lattice::{Level, Pin};
use crate::surface::model::{Detail, SWEEPS};
use crate::{Result, hash};

/// How far an edge's influence travels on one level: 3 nodes a half-sweep, and 1 for the blur.
pub(crate) const HALO: i32 = 6 * SWEEPS as i32 + 1;

/// About the nodes that are read at the data at once.
const BAND: usize = 4_500_000;

/// A sample of the fractal on a window of level `index`.
pub(crate) struct Fractal<F> {
    pub field: F,
    index: usize,
    window: Level,
    /// Those that it was drawn with, if they are still at hand.
    amplitudes: Option<F>,
}

impl<F> Fractal<F> {
    /// Takes up a sample that stopped at level `index`.
    pub fn new(index: usize, window: Level, field: F) -> Self {
        Self { field, index, window, amplitudes: None }
    }
}

/// The fractal that `key` picks.
pub(crate) struct Pyramid<'a, K> {
    pub kernels: &'a K,
    pub detail: &'a Detail,
    pub key: u32,
}

impl<K: Kernels> Pyramid<'_, K> {
    /// Its levels from the top down to `index`, on `window`, which starts on an even node.
    pub fn sample(&self, index: usize, window: &Level) -> Result<K::Field> {
        let mut windows = vec![window.grown(HALO)];
        for level in &self.detail.schedule.levels[index + 1..] {
            windows.push(windows[windows.len() - 1].cover(level).grown(HALO));
        }
        let mut fractal = None;
        for (above, window) in windows.iter().enumerate().rev() {
            fractal = Some(self.level(index + above, *window, fractal)?);
        }
        let (mut part, shift) = (self.kernels.zeros(window.shape)?, window.onto(&windows[0]).shift);
        fractal.iter().for_each(|all| self.kernels.add(&mut part, &all.field, shift.map(|n| n as i32), 1.0));
        Ok(part)
    }

    /// `pins` of the grid, less the fractal at them on the last of `levels`. Those run down from level `index`,
    /// on which the fractal is `field`.
    pub fn misfits(
        &self,
        index: usize,
        levels: &[Level],
        field: &K::Field,
        pins: &[Pin],
    ) -> Result<Vec<Pin>> {
        let (kernels, finest) = (self.kernels, &levels[levels.len() - 1]);
        let band = |pin: &Pin| pin.node[1] as usize / finest.stride[1] / (BAND / finest.shape.0[0]).max(256);
        let mut bands = Vec::new();
        for rows in pins.chunk_by(|a, b| band(a) == band(b)) {
            let [first, last] =
                [&rows[0], &rows[rows.len() - 1]].map(|pin| pin.node[1] / finest.stride[1] as i32);
            let mut windows = vec![
                finest
                    .span([finest.first()[0], first], [finest.last()[0], last])
                    .grown(HALO + 3)
                    .within(finest),
            ];
            for level in levels.iter().rev().skip(1) {
                windows.push(windows[windows.len() - 1].cover(level).grown(HALO).within(level));
            }
            let (coarsest, mut part) =
                (windows[windows.len() - 1], kernels.zeros(windows[windows.len() - 1].shape)?);
            kernels.add(&mut part, field, coarsest.onto(&levels[0]).shift.map(|n| n as i32), 1.0);
            let mut fractal = Fractal::new(index, coarsest, part);
            for window in windows.iter().rev().skip(1) {
                fractal = self.refine(fractal, *window)?;
            }
            // A probe's row must not fall before the last one's, so its node is the one above it.
            let probe = |pin: &Pin| {
                let at = windows[0].locate(pin.position());
                let node = [
                    at[0].round() as i32,
                    pin.node[1].div_euclid(finest.stride[1] as i32) - windows[0].first()[1],
                ];
                Pin { node, offset: [0, 1].map(|k| (at[k] - f64::from(node[k])) as f32), ..*pin }
            };
            let mut probes = kernels.pins(windows[0].shape, rows.iter().map(probe).collect())?;
            kernels.aim(&mut probes, &fractal.field, None);
            bands.push(probes);
        }
        Ok(pins.iter().zip(kernels.read_aims(&bands)?).map(|(pin, height)| Pin { height, ..*pin }).collect())
    }

    /// The next level down.
    pub fn refine(&self, above: Fractal<K::Field>, window: Level) -> Result<Fractal<K::Field>> {
        self.level(above.index - 1, window, Some(above))
    }

    /// Whether `level` is fine enough to interpolate the amplitudes of the one above.
    fn is_inherited(&self, level: &Level) -> bool {
        self.detail.resolution().is_some_and(|resolution| 2.0 * level.side() < resolution)
    }

    fn level(
        &self,
        index: usize,
        window: Level,
        above: Option<Fractal<K::Field>>,
    ) -> Result<Fractal<K::Field>> {
        let (Self { kernels, detail, key }, shape) = (self, window.shape);
        let (mut field, mut amplitudes) = (kernels.zeros(shape)?, None);
        if let Some(above) = above {
            kernels.prolong(&mut field, &above.field, window.onto(&above.window));
            if self.is_inherited(&window) {
                let again = || detail.amplitudes(*kernels, above.index, &above.window);
                let coarse = above.amplitudes.map_or_else(again, Ok)?;
                kernels.prolong(
                    amplitudes.insert(kernels.zeros(shape)?),
                    &coarse,
                    window.onto(&above.window),
                );
            }
        }
        if amplitudes.is_none() && detail.resolution().is_some() {
            amplitudes = Some(detail.amplitudes(*kernels, index, &window)?);
        }

        let a = Operator { stencil: detail.schedule.stencil(&window), springs: None };
        for sweep in 0..SWEEPS {
            let key = hash::chain(detail.key(*key, index), sweep);
            let noise = Noise {
                key,
                origin: window.first(),
                deviation: detail.deviation(index),
                amplitude: amplitudes.as_ref(),
            };
            kernels.relax(&mut field, &a, None, Colour::Black, Some(&noise));
            kernels.relax(&mut field, &a, None, Colour::Red, Some(&noise));
        }
        amplitudes = amplitudes.filter(|_| index > 0);
        if let Some(spread) = detail.schedule.spread(&window) {
            let mut elongated = kernels.zeros(shape)?;
            kernels.blur(&mut elongated, &field, spread.map(|v| v as f32));
            field = elongated;
        }
        Ok(Fractal { field, index, window, amplitudes })
    }
}
