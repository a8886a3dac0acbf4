//! A device that also draws into a window.

use super::{Gpu, adapter, lock};
use crate::{Error, Result};

impl Gpu {
    /// Opens the best adapter whose name contains `name`, of those that can draw on `surface`. Returns too how to set that up,
    /// but for its size.
    pub fn for_surface(
        instance: &wgpu::Instance,
        surface: &wgpu::Surface,
        name: Option<&str>,
    ) -> Result<(Self, wgpu::SurfaceConfiguration)> {
        let mut found = adapter::of(instance);
        found.retain(|adapter| adapter.is_surface_supported(surface));
        let adapter = adapter::among(found, name)?;
        let is_plain = |format: &wgpu::TextureFormat| {
            matches!(format, wgpu::TextureFormat::Bgra8Unorm | wgpu::TextureFormat::Rgba8Unorm)
        };
        let format = surface.get_capabilities(&adapter).formats.into_iter().find(is_plain);
        let config = surface
            .get_default_config(&adapter, 0, 0)
            .zip(format)
            .ok_or_else(|| Error::gpu("the display takes no 8-bit colours"))?;
        Ok((
            Self::on(&adapter, adapter.limits())?,
            wgpu::SurfaceConfiguration { format: config.1, ..config.0 },
        ))
    }

    pub fn parts(&self) -> (&wgpu::Device, &wgpu::Queue) {
        (&self.device, &self.queue)
    }

    /// Does `work` while no other thread can submit any.
    pub fn alone(&self, work: impl FnOnce()) {
        let _pending = lock(&self.pending);
        work();
    }

    /// Waits for all that was submitted.
    pub fn finish(&self) -> Result<()> {
        self.guarded(|| self.device.poll(wgpu::PollType::wait_indefinitely()));
        self.check()
    }
}
