//! Carrying a surface down to the next level, by cubics that stop at the breaks.

use super::surface::{Eroded, Surface};
use crate::Result;
use crate::surface::kernels::{Blend, Chain, Kernels, Pass};
use crate::surface::lattice::Level;
use crate::surface::operator::IrregularStencils;

/// The two blurs of the smoothing reach a node each.
pub(super) const HALO: i32 = 2;

/// The same ground on `window`. If it is to be `smooth`, the coarse nodes move a little.
///
/// The fractal's sweeps would smooth a cliff, and the spline needs none, so the two go down apart: the fractal is
/// taken out of the heights, and stays on the coarse level until it is refined itself.
pub(super) fn prolong<K: Kernels>(
    kernels: &K,
    mut coarse: Surface<K::Field>,
    window: Level,
    irregular: Option<&IrregularStencils>,
    smooth: bool,
) -> Result<Surface<K::Field>> {
    if let Some(fractal) = &coarse.fractal {
        kernels.add(&mut coarse.heights, &fractal.field, [0; 2], -1.0);
    }
    let prolong = |field: &K::Field| -> Result<K::Field> {
        let mut fine = kernels.zeros(window.shape)?;
        kernels.prolong(&mut fine, field, window.onto(&coarse.window));
        Ok(fine)
    };
    let (mut heights, mut spare) = (prolong(&coarse.heights)?, None);
    if smooth {
        // 2B - B², for a blur B, keeps cubics and takes out the ripple that would show the coarse nodes.
        let (mut chain, [cubic]) = Chain::new(window.cell);
        let blurred = chain.blur(cubic, &[1]);
        let ripple = chain.pass(Pass::Difference, &[cubic, blurred]);
        let kept = chain.blur(ripple, &[1]);
        let smoothed = chain.pass(Pass::Sum, &[kept, blurred]);
        let cubic = std::mem::replace(&mut heights, kernels.zeros(window.shape)?);
        kernels.run(&chain, &[&cubic], &mut [(smoothed, &mut heights)])?;
        spare = Some(cubic).filter(|_| coarse.eroded.is_some());
    }
    let mut guide = coarse.guide.as_ref().map(prolong).transpose()?;
    if let Some(irregular) = irregular {
        let mut entries = irregular.prolongation(&coarse.window, |_| true);
        entries.retain(|entry| !entry.taps.is_empty());
        let matrix = kernels.sparse([window.shape, coarse.window.shape], &entries)?;
        for (fine, coarse) in
            [(&mut heights, &coarse.heights)].into_iter().chain(guide.iter_mut().zip(&coarse.guide))
        {
            kernels.apply(fine, &matrix, Some(coarse), None, Blend::Set);
        }
    }
    let eroded = coarse.eroded.as_ref().map(|Eroded { area, wear }| -> Result<_> {
        // A river is as many cells wide as each cell is smaller, until the level's own routing gathers it.
        let (mut more, gain) = (kernels.zeros(window.shape)?, coarse.window.side() / window.side());
        let (mut fine, transfer) =
            (spare.map_or_else(|| kernels.zeros(window.shape), Ok)?, window.onto(&coarse.window));
        kernels.prolong(&mut fine, area, transfer);
        kernels.add(&mut more, &fine, [0; 2], gain as f32);
        kernels.prolong(&mut fine, wear, transfer);
        Ok(Eroded { area: more, wear: fine })
    });
    Ok(Surface { window, heights, eroded: eroded.transpose()?, fractal: coarse.fractal, guide })
}
