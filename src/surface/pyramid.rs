//! The unconstrained fractal: a coarse-to-fine Gibbs pyramid (Szeliski and Terzopoulos 1989, section 5.1).
//!
//! Each level is a window on an endless lattice, wide enough that its edges never reach the part that is used.
//! So the field is as rough at the grid's border as inside it.

use super::kernels::{Colour, Kernels, Noise, Operator, Shape, Transfer};
use super::levels::Level;
use super::response::{Recipe, SWEEPS};
use crate::{Result, hash};

/// How far an edge's influence travels on one level: 3 nodes a half-sweep and 1 for the blur, made even.
const HALO: i32 = 6 * SWEEPS as i32 + 2;

/// The multiplier of one level's noise, by position on the ground.
pub(super) trait Modulation: Sync {
    /// The finest cell on which it has anything new to say.
    fn resolution(&self) -> f64;
    /// Its values on `level`, for `shape` nodes from the node `origin` on.
    fn values(&self, level: &Level, origin: [i32; 2], shape: Shape) -> Vec<f32>;
}

/// A sample of the fractal, which covers the grid from its node `margin` on.
pub(super) struct Detail<F> {
    pub field: F,
    pub shape: Shape,
    pub margin: [i32; 2],
}

/// The first node and the shape of each level's window, finest first.
fn windows(recipe: &Recipe) -> Vec<([i32; 2], Shape)> {
    let (mut first, mut last) = ([0; 2], recipe.levels[0].shape.0.map(|nodes| nodes as i32 - 1));
    let mut stride = [1; 2];
    let window = |level: &Level| {
        for k in 0..2 {
            if level.stride[k] > stride[k] {
                (first[k], last[k]) = ((first[k] >> 1) - 1, (last[k] >> 1) + 2);
            }
            // An even first node keeps each node's colour the same in every window.
            (first[k], last[k]) = ((first[k] - HALO) & !1, last[k] + HALO);
        }
        stride = level.stride;
        (first, Shape([0, 1].map(|k| (last[k] - first[k] + 1) as usize)))
    };
    recipe.levels.iter().map(window).collect()
}

pub(super) fn sample<K: Kernels>(
    kernels: &K,
    recipe: &Recipe,
    modulation: Option<&dyn Modulation>,
    key: u32,
) -> Result<Detail<K::Field>> {
    let windows = windows(recipe);
    let top = windows.len() - 1;
    let (mut field, mut amplitude) = (kernels.zeros(windows[top].1)?, None);
    for (index, (level, &(origin, shape))) in recipe.levels.iter().zip(&windows).enumerate().rev() {
        let refine = |coarse: &K::Field| -> Result<K::Field> {
            let (Transfer { step, .. }, above) =
                (level.onto(&recipe.levels[index + 1]), windows[index + 1].0);
            let shift = [0, 1].map(|k| (origin[k] / step[k] as i32 - above[k]) as usize);
            let mut fine = kernels.zeros(shape)?;
            kernels.prolong(&mut fine, coarse, Transfer { step, shift });
            Ok(fine)
        };
        if index < top {
            field = refine(&field)?;
        }
        amplitude = match (modulation, amplitude) {
            (None, _) => None,
            (Some(map), Some(coarse)) if 2.0 * level.side() < map.resolution() => Some(refine(&coarse)?),
            (Some(map), _) => Some(kernels.upload(shape, &map.values(level, origin, shape))?),
        };

        let a = Operator { stencil: recipe.stencil(level), springs: None };
        let (level_key, deviation) =
            (hash::chain(key, index as u32), recipe.temperatures[index].sqrt() as f32);
        for sweep in 0..SWEEPS {
            let noise = Noise {
                key: hash::chain(level_key, sweep),
                origin,
                deviation,
                amplitude: amplitude.as_ref(),
            };
            kernels.relax(&mut field, &a, None, Colour::Black, Some(&noise));
            kernels.relax(&mut field, &a, None, Colour::Red, Some(&noise));
        }
        if index == 0 {
            amplitude = None;
        }
        if let Some(spread) = recipe.spread(level) {
            let mut combed = kernels.zeros(shape)?;
            kernels.blur(&mut combed, &field, spread.map(|v| v as f32));
            field = combed;
        }
    }
    Ok(Detail { field, shape: windows[0].1, margin: windows[0].0.map(|first| -first) })
}
