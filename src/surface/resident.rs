//! Windows that stay on the GPU, for programs that stream terrain.

use super::kernels::OnGpu;
use super::terrain::Terrain;
use crate::{Context, Error, Result};

impl Terrain {
    /// As [`Self::window`], but the heights stay on the GPU of `context`, which [`Context::with_device`] can make
    /// from your own device. The work is submitted and not waited for.
    ///
    /// The buffer holds `f32`s row by row from the north, with NaN in voids, for `STORAGE` and `COPY_SRC` use. Windows
    /// agree with each other bit for bit, and with [`Self::window`] to rounding, except beside points that lie
    /// between samples: the cubic through the samples honours those, and not the bilinear surface.
    /// Limits on height cost one wait.
    pub fn window_on_gpu(
        &self,
        context: &Context,
        first: [usize; 2],
        size: [usize; 2],
    ) -> Result<wgpu::Buffer> {
        let gpu = context.gpu().ok_or_else(|| {
            Error::usage("this context has no GPU").help("make it with Context::with_device")
        })?;
        let (blueprint, (_, part)) = (&self.0.blueprint, self.part(first, size)?);
        let heights = if !blueprint.is_local() || blueprint.limits.any() {
            gpu.upload(&self.window(context, first, size)?.values)?
        } else {
            let (kernels, patch) = (OnGpu::new(gpu)?, blueprint.patch(&part)?);
            let base = self.0.base(&kernels, patch.windows[patch.windows.len() - 1])?;
            let surface = blueprint.refine(&kernels, &patch, base, &self.0.misfits, self.0.key)?;
            // At each node, finishing is a straight line, which two values fix.
            let mut pins = part.gather(&patch.pins, &blueprint.source.breaks);
            pins.iter_mut().filter(|pin| !pin.is_exact()).for_each(|pin| pin.stiffness = 0.0);
            let mut ends = [0.0, 1.0].map(|value| vec![value; part.shape.nodes()]);
            ends.iter_mut().try_for_each(|heights| blueprint.finish(&part, &pins, heights))?;
            let lines: Vec<[f32; 2]> =
                ends[0].iter().zip(&ends[1]).map(|(zero, one)| [*zero, (one - zero).max(0.0)]).collect();
            kernels.export(&surface.total, part.onto(&surface.window).shift, part.shape, &lines)?
        };
        gpu.hand_over(heights)
    }
}
