//! Drawing a level with the network.

use super::learned::Learned;
use super::level::LevelInputs;
use super::prolongation;
use super::surface::Surface;
use crate::surface::kernels::network::{Canvas, REACH, View};
use crate::surface::kernels::{Kernels, Pass};
use crate::surface::model::Detail;
use crate::surface::operator::IrregularStencils;
use crate::tuning::learned::GAIN;
use crate::{Result, hash};

/// The network's reach, and a coarse node for the mask at a break, in fine nodes.
pub(super) const HALO: i32 = 2 * (REACH + 1);

impl Learned {
    /// The next level down from `coarse`.
    pub(super) fn refine<K: Kernels>(
        &self,
        detail: &Detail,
        level: &LevelInputs<K>,
        mut coarse: Surface<K::Field>,
    ) -> Result<Surface<K::Field>> {
        let (&LevelInputs { kernels, texture, breaks, index, window, key, .. }, above) =
            (level, coarse.window);
        if self.has_gain(detail) && coarse.guide.is_none() {
            kernels.add(coarse.guide.insert(kernels.zeros(above.shape)?), &coarse.heights, [0; 2], 1.0);
        }
        let mask = IrregularStencils::at_breaks(texture.energy, breaks, above);
        let mask =
            mask.map(|irregular| kernels.upload(above.shape, &irregular.links.unbroken())).transpose()?;
        let view = View::new(
            above.cell.map(|side| side * self.metres[0]),
            self.metres[1],
            [0, 1].map(|k| self.tilt[k] * above.stride[k] as f64),
            detail.key(hash::mix(key), index),
        );
        let (seen, heights) =
            (window.cover(&above).within(&above), coarse.guide.as_ref().unwrap_or(&coarse.heights));
        let drawn = kernels.draw(
            &Canvas { model: self.model, view, window: above, seen, heights, mask: mask.as_ref() },
            &window,
        )?;

        let mut fine = prolongation::prolong(kernels, coarse, window, level.irregular.as_ref(), false)?;
        let Some(guide) = &mut fine.guide else {
            kernels.add(&mut fine.heights, &drawn, [0; 2], GAIN);
            return Ok(fine);
        };
        kernels.add(guide, &drawn, [0; 2], GAIN);
        let gains =
            kernels.upload(window.shape, &self.gains(detail, index, &window, texture.erosion > 0.0))?;
        let mut scaled = kernels.zeros(window.shape)?;
        kernels.erode(&mut scaled, Pass::Product, window.cell, &[&drawn, &gains]);
        kernels.add(&mut fine.heights, &scaled, [0; 2], GAIN);
        fine.guide = fine.guide.filter(|_| index > 0);
        Ok(fine)
    }
}
