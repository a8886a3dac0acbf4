//! Working on a device that the caller owns.

use super::buffer::{STORAGE, raw_buffer};
use super::{Buffer, Gpu, lock};
use crate::{Error, Result};
use wgpu::BufferUsages as Usage;

impl Gpu {
    /// The caller's error handlers stay as they are.
    pub fn borrowed(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self::new(device, queue, Default::default())
    }

    /// A buffer of just `bytes`, which the caller will keep.
    pub fn gift(&self, bytes: usize) -> Result<Buffer> {
        self.check_binding(bytes)?;
        lock(&self.pool).allocations += 1;
        Ok(Buffer::borrowed(&raw_buffer(&self.device, bytes.next_multiple_of(16) as u64, STORAGE), bytes))
    }

    /// The first `bytes` of the caller's buffer, to write.
    pub fn lend(&self, raw: &wgpu::Buffer, bytes: usize) -> Result<Buffer> {
        if raw.size() < bytes as u64 || !raw.usage().contains(Usage::STORAGE | Usage::COPY_DST) {
            return Err(Error::usage(format!(
                "a buffer of {} bytes for {:?} cannot take the result",
                raw.size(),
                raw.usage()
            ))
            .help(format!("give one of at least {bytes} bytes, for STORAGE and COPY_DST use")));
        }
        self.check_binding(bytes).map(|()| Buffer::borrowed(raw, bytes))
    }

    /// Submits the recorded work, without waiting for it. Fails if any has so far.
    pub fn hand_over(&self) -> Result<()> {
        self.flush();
        self.check()
    }
}
