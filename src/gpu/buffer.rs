//! Storage buffers: making, filling and reading them.

use super::{Gpu, lock};
use crate::{Error, Result};
use bytemuck::Pod;
use wgpu::BufferUsages as Usage;

/// A storage buffer. Clones share the memory.
#[derive(Clone)]
pub(crate) struct Buffer {
    pub(super) raw: wgpu::Buffer,
    bytes: usize,
}

impl Buffer {
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Gpu {
    /// A buffer of `len` zeroed `T`s, whose size is a multiple of 4 bytes.
    pub fn buffer<T: Pod>(&self, len: usize) -> Result<Buffer> {
        let (bytes, most) = (len.saturating_mul(size_of::<T>()), self.max_binding_bytes());
        if bytes > most {
            return Err(Error::gpu(format!("a buffer of {bytes} bytes is past this GPU's limit of {most}"))
                .help("run again with --backend cpu"));
        }
        // An empty binding is invalid, so there is always room for one element.
        let size = bytes.max(size_of::<T>()).next_multiple_of(16) as u64;
        let usage = Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        let raw = raw_buffer(&self.device, size, usage);
        self.check()?;
        Ok(Buffer { raw, bytes })
    }

    /// A buffer that holds `data`.
    pub fn upload<T: Pod>(&self, data: &[T]) -> Result<Buffer> {
        let buffer = self.buffer::<T>(data.len())?;
        lock(&self.pending).counts.bytes_up += buffer.bytes as u64;
        self.guarded(|| self.queue.write_buffer(&buffer.raw, 0, bytemuck::cast_slice(data)));
        Ok(buffer)
    }

    /// Waits for all recorded work, and returns the contents of `buffer`.
    pub fn read<T: Pod>(&self, buffer: &Buffer) -> Result<Vec<T>> {
        let mut out = Vec::with_capacity(buffer.bytes / size_of::<T>());
        self.read_parts(&[(buffer, 0..buffer.bytes)], |bytes| {
            out.extend_from_slice(bytemuck::cast_slice(bytes))
        })?;
        Ok(out)
    }

    /// Waits once for all recorded work, and hands each byte range to `take`, in order.
    pub fn read_parts(
        &self,
        parts: &[(&Buffer, std::ops::Range<usize>)],
        mut take: impl FnMut(&[u8]),
    ) -> Result<()> {
        let parts: Vec<_> =
            parts.iter().map(|(b, range)| (&b.raw, range.start as u64..range.end as u64)).collect();
        for (staging, (_, range)) in self.fetch(&parts)?.iter().zip(parts) {
            take(&staging.get_mapped_range(..).map_err(Error::gpu)?[..(range.end - range.start) as usize]);
        }
        Ok(())
    }
}

pub(super) fn raw_buffer(device: &wgpu::Device, size: u64, usage: Usage) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}
