//! Eroding one level of a terrain to its measured roughness.

use super::super::blueprint::{Blueprint, Surface};
use super::super::kernels::{Kernels, Pin};
use super::super::levels::Level;
use super::super::spline::Mender;
use super::drainage::Drainage;
use super::{Eroded, Erosion};
use crate::{Result, hash};

impl Blueprint {
    /// The size that the Laplacian should have on `window` of level `index`, and about what it is on the whole level.
    fn bends(&self, index: usize, window: &Level) -> Option<(Vec<f32>, f32)> {
        // The Laplacian over a second difference. The finer levels add to each level's bends, but for the finest.
        let gain = if index == 0 { 1.62 } else { 1.6 };
        let bends: Vec<f32> = self.detail.as_ref()?.bends(index).map(|bend| gain * bend).collect();
        Some((self.detail.as_ref()?.by_place(window, bends.clone()), bends[0]))
    }

    /// Erodes `surface`, which is on level `index`.
    pub fn erode<K: Kernels>(
        &self,
        kernels: &K,
        index: usize,
        surface: &mut Surface<K::Field>,
        mender: Option<&mut Mender<K>>,
        key: u32,
    ) -> Result<()> {
        let (Some(eroded), Some((wanted, typical))) =
            (&mut surface.eroded, self.bends(index, &surface.window))
        else {
            return Ok(());
        };
        let (window, key) = (surface.window, hash::chain(!key, index as u32));
        let erosion = Erosion {
            kernels,
            window,
            strength: self.erosion,
            key,
            wanted: kernels.upload(window.shape, &wanted)?,
            typical,
        };
        erosion.run(&mut surface.total, eroded, mender)
    }

    /// Breaches the hollows of a whole level that its own detail could have made, and finds its rivers.
    /// `voids` says that the gaps are holes in dense data.
    pub fn drain<K: Kernels>(
        &self,
        kernels: &K,
        index: usize,
        surface: &mut Surface<K::Field>,
        pins: &[Pin],
        voids: bool,
    ) -> Result<()> {
        let window = surface.window;
        let Some((mut allowance, _)) = self.bends(index, &window) else { return Ok(()) };
        let mut heights = kernels.download(&surface.total)?;
        let drainage = Drainage::new(window.shape, &heights);
        let areas = drainage.areas(&heights, window.cell);
        for (allowance, area) in allowance.iter_mut().zip(&areas) {
            // A river that the data bring to a void must leave it again.
            *allowance *=
                self.erosion.min(1.0) * if voids { (area.sqrt() / 3.0).clamp(1.0, 6.0) } else { 1.0 };
        }
        pins.iter().filter(|pin| pin.is_exact()).for_each(|pin| allowance[window.index(pin.node)] = 0.0);
        drainage.breach(&mut heights, &allowance);
        let area = kernels.upload(window.shape, &areas)?;
        surface.total = kernels.upload(window.shape, &heights)?;
        let wear =
            surface.eroded.take().map_or_else(|| kernels.zeros(window.shape), |eroded| Ok(eroded.wear))?;
        surface.eroded = Some(Eroded { area, wear });
        Ok(())
    }
}
