//! From the base level down to any window of the grid.

use super::level::{LevelInputs, Texture};
use super::step::Step;
use super::surface::Surface;
use crate::surface::constraints::Constraints;
use crate::surface::heights::Normalisation;
use crate::surface::kernels::Kernels;
use crate::surface::lattice::pin::within;
use crate::surface::lattice::{Datum, Level, Pin};
use crate::{Context, Result};

/// What sets one terrain apart from the others through the same data, besides its base.
pub(crate) struct Realisation {
    /// Picks the random numbers.
    pub key: u32,
    /// The data less the fractal at them, on the level that [`Refiner::probed`] names.
    pub misfits: Vec<Pin>,
}

pub(crate) struct Refiner {
    pub constraints: Constraints,
    pub normalisation: Normalisation,
    /// From the grid's own to the base.
    pub levels: Vec<Level>,
    pub texture: Texture,
    /// The level finer than the base on which the fractal is read at the data, if any.
    ///
    /// Above it the spline alone is corrected, to those misfits, and so absorbs the fractal. Correcting their sum
    /// would meet the data too, but leaves pimples on smooth ground.
    pub probed: Option<usize>,
    /// For each level but the base, what makes it from the next one up.
    steps: Vec<Vec<Step>>,
}

impl Refiner {
    /// Stored plans of format 1 hold no steps, and must keep getting these.
    pub fn new(
        constraints: Constraints,
        normalisation: Normalisation,
        levels: Vec<Level>,
        texture: Texture,
        probed: Option<usize>,
    ) -> Self {
        let (top, eroded) = (levels.len() - 1, texture.erosion > 0.0);
        let steps = |index: usize| {
            if let Some(steps) = Step::learned(&texture, &constraints, index, &levels[index]) {
                return steps;
            }
            let prolong =
                Step::Prolong { smooth: constraints.breaks.is_empty() && (index + 2 >= top || eroded) };
            let gibbs = texture.detail.is_some().then_some(Step::Gibbs);
            let correct = (!constraints.is_empty()).then_some(Step::Correct);
            let rest = match index {
                _ if eroded => [Some(Step::Erode), None],
                index if absorbs(probed, index) => [correct, gibbs],
                _ => [gibbs, correct],
            };
            std::iter::once(prolong).chain(rest.into_iter().flatten()).collect()
        };
        Self { steps: (0..top).map(steps).collect(), constraints, normalisation, levels, texture, probed }
    }

    pub fn base(&self) -> &Level {
        &self.levels[self.levels.len() - 1]
    }

    /// Whether the base is coarser than the grid, so that a window can be made without the rest.
    pub fn is_local(&self) -> bool {
        self.levels.len() > 1
    }

    /// Whether the grid's own level is eroded.
    pub fn erodes_finely(&self) -> bool {
        self.texture.erosion > 0.0 && self.texture.learned.as_ref().is_none_or(|learned| learned.first == 0)
    }

    /// How far a window's edge reaches on level `index`. The base has no halo.
    pub fn halo(&self, index: usize) -> i32 {
        self.steps.get(index).map_or(0, |steps| steps.iter().map(|step| step.halo()).sum())
    }

    /// The window that `part` of the grid depends on, on each level from the grid's own to the base.
    pub fn footprint(&self, part: Level) -> Vec<Level> {
        if !self.is_local() {
            return self.levels.clone();
        }
        let (mut windows, mut needed) = (Vec::new(), part);
        for (index, pair) in self.levels.windows(2).enumerate() {
            let window = needed.grown(self.halo(index)).within(&pair[0]);
            needed = window.cover(&pair[1]);
            windows.push(window);
        }
        windows.push(needed);
        windows
    }

    /// The surface on the first window of `footprint`, from a `base` that covers its last. `data` are the grid's pins under them.
    pub fn refine<K: Kernels>(
        &self,
        context: &Context,
        kernels: &K,
        footprint: &[Level],
        data: &[Datum],
        base: Surface<K::Field>,
        Realisation { key, misfits }: &Realisation,
    ) -> Result<Surface<K::Field>> {
        let (mut surface, constraints, mut pins) = (base, &self.constraints, self.normalisation.pins(data));
        let holds = |pin: &Pin| pin.is_hard() || self.normalisation.temperature.is_some();
        pins.retain(holds);
        if self.texture.detail.is_some() && self.texture.erosion == 0.0 {
            self.normalisation.perturb(&mut pins, *key);
        }
        for (index, (steps, &window)) in self.steps.iter().zip(footprint).enumerate().rev() {
            let mut pins = match absorbs(self.probed, index) {
                true => constraints.gather(&window, &within(misfits, &window.cover(&constraints.level))),
                false => constraints.gather(&window, &pins),
            };
            pins.retain(holds);
            let mut level =
                LevelInputs::new(kernels, &self.texture, &constraints.breaks, (index, window), pins, *key);
            for step in steps {
                context.check()?;
                surface = step.apply(&mut level, surface)?;
            }
        }
        Ok(surface)
    }
}

/// Whether the spline of level `index` absorbs the fractal of the `probed` one.
fn absorbs(probed: Option<usize>, index: usize) -> bool {
    probed.is_some_and(|probed| index > probed)
}
