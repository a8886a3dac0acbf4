//! The steps that refine a level. A new kind of detail is one more of them.

use super::level::{LevelInputs, Texture};
use super::pyramid::{self, Pyramid};
use super::surface::Surface;
use super::{correction, drawing, erosion, prolongation};
use crate::Result;
use crate::surface::constraints::Constraints;
use crate::surface::kernels::Kernels;
use crate::surface::lattice::Level;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Step {
    /// Interpolates the level above, and if `smooth`, takes out the ripple that would show its nodes.
    Prolong { smooth: bool },
    /// Draws the fractal on this level, and adds it to the heights.
    Gibbs,
    /// Interpolates the level above, and adds what the network draws on it.
    Learn,
    /// Carves valleys, and keeps to the pins as it does.
    Erode,
    /// Adds a broad bump for most of what the heights miss at each pin, which leaves their curvature there alone.
    Pull,
    /// Adds a small bump for what the heights miss at each pin.
    Correct,
}

impl Step {
    /// Those that make `level`, whose number is `index`, if the network draws it.
    pub fn learned(
        texture: &Texture,
        constraints: &Constraints,
        index: usize,
        level: &Level,
    ) -> Option<Vec<Self>> {
        texture.learned.as_ref().filter(|learned| index < learned.first)?;
        let corrections = if constraints.leave_free(level) { &[][..] } else { &[Self::Pull, Self::Correct] };
        Some([&[Self::Learn], corrections].concat())
    }

    /// How many nodes inwards it carries the influence of a window's edge.
    pub fn halo(self) -> i32 {
        match self {
            Self::Prolong { .. } => prolongation::HALO,
            Self::Gibbs => pyramid::HALO,
            Self::Learn => drawing::HALO,
            Self::Erode => erosion::HALO,
            Self::Pull => correction::PULL_HALO,
            Self::Correct => correction::HALO,
        }
    }

    pub fn apply<K: Kernels>(
        self,
        level: &mut LevelInputs<K>,
        mut surface: Surface<K::Field>,
    ) -> Result<Surface<K::Field>> {
        let LevelInputs { kernels, texture, index, window, key, .. } = *level;
        match self {
            Self::Prolong { smooth } => {
                surface = prolongation::prolong(kernels, surface, window, level.irregular.as_ref(), smooth)?;
            }
            Self::Gibbs => {
                if let (Some(detail), Some(above)) = (&texture.detail, surface.fractal.take()) {
                    let fractal = Pyramid { kernels, detail, key }.refine(above, window)?;
                    kernels.add(&mut surface.heights, &fractal.field, [0; 2], 1.0);
                    surface.fractal = (index > 0).then_some(fractal);
                }
            }
            Self::Learn => {
                if let (Some(learned), Some(detail)) = (&texture.learned, &texture.detail) {
                    surface = learned.refine(detail, level, surface)?;
                }
            }
            Self::Erode => level.erode(&mut surface)?,
            Self::Pull => level.pull(&mut surface)?,
            Self::Correct => {
                if let Some(mut correction) = level.correction()? {
                    let mut fields = std::iter::once(&mut surface.heights).chain(&mut surface.guide);
                    fields.try_for_each(|field| correction.apply(kernels, field))?;
                }
            }
        }
        Ok(surface)
    }
}
