//! Working on a device that the caller owns.

use super::queue::Pending;
use super::{Buffer, Gpu, lock};
use crate::Result;
use std::sync::Mutex;

impl Gpu {
    /// The caller's error handlers stay as they are.
    pub fn borrowed(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let (limits, name, pending) =
            (device.limits(), device.adapter_info().name, Mutex::new(Pending::new(&device)));
        Self { device, queue, limits, kernels: Mutex::default(), pending, name, fault: Default::default() }
    }

    /// Submits the work that fills `buffer`, without waiting for it.
    pub fn hand_over(&self, buffer: Buffer) -> Result<wgpu::Buffer> {
        self.submit(&mut lock(&self.pending));
        self.check().map(|()| buffer.raw)
    }
}
