//! What the steps on one window of one level work with.

use super::correction::{self, Correction};
use super::erosion::Erosion;
use super::learned::Learned;
use super::surface::{Eroded, Surface};
use crate::Result;
use crate::surface::kernels::Kernels;
use crate::surface::lattice::drainage::Drainage;
use crate::surface::lattice::{Breaks, Level, Pin};
use crate::surface::model::Detail;
use crate::surface::operator::{Energy, IrregularStencils};
use crate::tuning::erosion::{LAPLACIAN, breach_in_holes};

/// The part of the ground's model that refining needs.
pub(crate) struct Texture {
    pub energy: Energy,
    pub detail: Option<Detail>,
    /// The strength of erosion, which is over 0 only with detail.
    pub erosion: f32,
    /// What draws the finer levels in place of those two. It comes only with detail.
    pub learned: Option<Learned>,
}

pub(crate) struct LevelInputs<'a, K> {
    pub(super) kernels: &'a K,
    pub(super) texture: &'a Texture,
    pub(super) breaks: &'a Breaks,
    /// The level's number, from 0 for the grid's own.
    pub(super) index: usize,
    pub(super) window: Level,
    /// Picks the random numbers.
    pub(super) key: u32,
    pub(super) irregular: Option<IrregularStencils<'a>>,
    /// What the surface must pass through, on `window`.
    pins: Vec<Pin>,
}

impl<'a, K: Kernels> LevelInputs<'a, K> {
    pub fn new(
        kernels: &'a K,
        texture: &'a Texture,
        breaks: &'a Breaks,
        (index, window): (usize, Level),
        pins: Vec<Pin>,
        key: u32,
    ) -> Self {
        let irregular = IrregularStencils::at_breaks(texture.energy, breaks, window);
        Self { kernels, texture, breaks, index, window, key, irregular, pins }
    }

    /// The correction to the pins, which it takes: a level is corrected once. `None` if there are none.
    pub(super) fn correction(&mut self) -> Result<Option<Correction<K>>> {
        let pins = std::mem::take(&mut self.pins);
        Correction::new(self.kernels, self.window, self.texture.energy, self.irregular.as_ref(), pins)
    }

    /// Brings `surface` most of the way to the hard pins that no line is near.
    pub(super) fn pull(&self, surface: &mut Surface<K::Field>) -> Result<()> {
        let is_clear =
            |pin: &&Pin| self.irregular.as_ref().is_none_or(|all| !all.links.is_irregular(pin.node));
        let pins: Vec<Pin> = self.pins.iter().filter(|pin| pin.is_hard()).filter(is_clear).copied().collect();
        if pins.is_empty() {
            return Ok(());
        }
        correction::pull(
            self.kernels,
            &self.window,
            pins,
            [&mut surface.heights].into_iter().chain(&mut surface.guide),
        )
    }

    /// The detail, and the size that the Laplacian should have on this level for each of its targets.
    fn curvatures(&self) -> Option<(&'a Detail, Vec<f32>)> {
        let (detail, gain) = (self.texture.detail.as_ref()?, LAPLACIAN[self.index.min(1)]);
        Some((detail, detail.second_differences(self.index).map(|size| gain * size).collect()))
    }

    /// Erodes `surface` to the level's measured roughness, through the pins.
    pub(super) fn erode(&mut self, surface: &mut Surface<K::Field>) -> Result<()> {
        let mut correction = self.correction()?;
        let (Some(eroded), Some((detail, sizes))) = (&mut surface.eroded, self.curvatures()) else {
            return Ok(());
        };
        let Self { kernels, window, .. } = *self;
        let (wanted, typical) = (detail.field(kernels, &window, &sizes)?, sizes[0]);
        let key = detail.key(!self.key, self.index);
        let erosion = Erosion { kernels, window, strength: self.texture.erosion, key, wanted, typical };
        erosion.run(&mut surface.heights, eroded, correction.as_mut())
    }

    /// Breaches the hollows that the level's own detail could have made, and finds its rivers. `holes` says that the
    /// gaps are holes in dense data. This is no step, since it needs the whole level.
    pub fn drain(&self, surface: &mut Surface<K::Field>, holes: bool) -> Result<()> {
        let Self { kernels, window, .. } = *self;
        let Some((detail, sizes)) = self.curvatures() else { return Ok(()) };
        let (mut allowance, mut heights) =
            (detail.by_place(&window, &sizes), kernels.download(&surface.heights)?);
        let drainage = Drainage::new(window.shape, &heights);
        let areas = drainage.areas(&heights, window.cell);
        for (allowance, area) in allowance.iter_mut().zip(&areas) {
            // A river that the data bring to a void must leave it again.
            *allowance *= self.texture.erosion.min(1.0) * if holes { breach_in_holes(*area) } else { 1.0 };
        }
        self.pins.iter().filter(|pin| pin.is_exact()).for_each(|pin| allowance[window.index(pin.node)] = 0.0);
        drainage.breach(&mut heights, &allowance);
        let area = kernels.upload(window.shape, &areas)?;
        surface.heights = kernels.upload(window.shape, &heights)?;
        let wear =
            surface.eroded.take().map_or_else(|| kernels.zeros(window.shape), |eroded| Ok(eroded.wear))?;
        surface.eroded = Some(Eroded { area, wear });
        Ok(())
    }
}
