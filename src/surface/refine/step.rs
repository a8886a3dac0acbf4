//! The steps that refine a level. A new kind of detail is one more of them.

use super::level::LevelInputs;
use super::pyramid::{self, Pyramid};
use super::surface::Surface;
use super::{correction, erosion, prolongation};
use crate::Result;
use crate::surface::kernels::Kernels;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Step {
    /// Interpolates the level above, and if `smooth`, takes out the ripple that would show its nodes.
    Prolong { smooth: bool },
    /// Draws the fractal on this level, and adds it to the heights.
    Gibbs,
    /// Carves valleys, and keeps to the pins as it does.
    Erode,
    /// Adds a small bump for what the heights miss at each pin.
    Correct,
}

impl Step {
    /// How many nodes inwards it carries the influence of a window's edge.
    pub fn halo(self) -> i32 {
        match self {
            Self::Prolong { .. } => prolongation::HALO,
            Self::Gibbs => pyramid::HALO,
            Self::Erode => erosion::HALO,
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
            Self::Erode => level.erode(&mut surface)?,
            Self::Correct => {
                if let Some(mut correction) = level.correction()? {
                    correction.apply(kernels, &mut surface.heights)?;
                }
            }
        }
        Ok(surface)
    }
}
