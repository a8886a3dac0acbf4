//! Detail that a network has learnt from real ground.
//!
//! The network sizes its detail by the level above, so a gain on one level would grow on each of the next. Where the
//! user asks for any, it therefore sees a guide: the same terrain with no gain.

use super::level::LevelInputs;
use super::prolongation;
use super::surface::Surface;
use crate::surface::kernels::network::{Canvas, Model, REACH, View};
use crate::surface::kernels::{Kernels, Pass};
use crate::surface::lattice::Level;
use crate::surface::model::Detail;
use crate::surface::operator::IrregularStencils;
use crate::tuning::learned::HURST;
use crate::{Result, hash};

/// The network's reach, and a coarse node for the mask at a break, in fine nodes.
pub(super) const HALO: i32 = 2 * (REACH + 1);

/// How the network draws one terrain.
pub(crate) struct Learned {
    pub model: &'static Model,
    /// It draws the levels below this one.
    pub first: usize,
    /// From this level up, the guide has any dimension of the user's already.
    pub anchor: usize,
    /// The metres in the length that `Level::cell` calls 1, and in the height that the solver does.
    pub metres: [f64; 2],
    /// The trend's rise for each of the grid's columns and rows, in the solver's heights.
    pub tilt: [f64; 2],
    /// The user's multiplier, and how many of the detail's targets have a dimension of the user's.
    pub roughness: f32,
    pub dimensions: usize,
}

impl Learned {
    /// Whether the user asks for more or less than the network draws.
    fn has_gain(&self, detail: &Detail) -> bool {
        self.roughness != 1.0 || self.dimensions > 0 || !detail.gains.is_empty()
    }

    /// The user's multiplier at each node of `window`, which is on level `index`.
    fn gains(&self, detail: &Detail, index: usize, window: &Level, eroded: bool) -> Vec<f32> {
        let levels = &detail.schedule.levels;
        let anchor = self.anchor.max(index).min(levels.len() - 1);
        let natural = libm::pow(window.side() / levels[anchor].side(), HURST) as f32;
        let falls = detail.second_differences(index).zip(detail.second_differences(anchor)).enumerate();
        let factors = falls
            .map(|(target, (own, above))| if target < self.dimensions { own / above / natural } else { 1.0 });
        let mut gains =
            detail.as_asked(window, &Vec::from_iter(factors.map(|factor| factor * self.roughness)));
        // Erosion has had the same gain, and the network inherits about half of that.
        gains.iter_mut().filter(|_| eroded).for_each(|gain| *gain = gain.sqrt());
        gains
    }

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
            hash::chain(hash::mix(key), index as u32),
        );
        let (seen, heights) =
            (window.cover(&above).within(&above), coarse.guide.as_ref().unwrap_or(&coarse.heights));
        let drawn = kernels.draw(
            &Canvas { model: self.model, view, window: above, seen, heights, mask: mask.as_ref() },
            &window,
        )?;

        let mut fine = prolongation::prolong(kernels, coarse, window, level.irregular.as_ref(), false)?;
        let Some(guide) = &mut fine.guide else {
            kernels.add(&mut fine.heights, &drawn, [0; 2], 1.0);
            return Ok(fine);
        };
        kernels.add(guide, &drawn, [0; 2], 1.0);
        let gains =
            kernels.upload(window.shape, &self.gains(detail, index, &window, texture.erosion > 0.0))?;
        let mut scaled = kernels.zeros(window.shape)?;
        kernels.erode(&mut scaled, Pass::Product, window.cell, &[&drawn, &gains]);
        kernels.add(&mut fine.heights, &scaled, [0; 2], 1.0);
        fine.guide = fine.guide.filter(|_| index > 0);
        Ok(fine)
    }
}
