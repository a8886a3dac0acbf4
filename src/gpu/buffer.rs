//! Storage buffers: making, filling and reading them.

use super::pool::{Lease, size_class};
use super::{Gpu, lock};
use crate::{Error, Result};
use bytemuck::Pod;
use std::sync::Arc;
use wgpu::BufferUsages as Usage;

pub(super) const STORAGE: Usage = Usage::STORAGE.union(Usage::COPY_SRC).union(Usage::COPY_DST);

/// A storage buffer. Clones share the memory.
#[derive(Clone)]
pub(crate) struct Buffer {
    lease: Arc<Lease>,
    bytes: usize,
    /// The bytes that a kernel sees. An empty binding is invalid, so there is always room for one element.
    bound: u64,
}

impl Buffer {
    /// The first `bytes` of a buffer that the caller owns.
    pub fn borrowed(raw: &wgpu::Buffer, bytes: usize) -> Self {
        Self { lease: Arc::new(Lease::unpooled(raw.clone())), bytes, bound: bytes as u64 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn raw(&self) -> &wgpu::Buffer {
        &self.lease.raw
    }

    pub(super) fn is_on(&self, gpu: &Gpu) -> bool {
        self.lease.is_from(&gpu.pool)
    }

    /// What tells its binding from all others, if it is the pool's.
    pub(super) fn key(&self) -> Option<[u64; 2]> {
        Some([self.lease.number?, self.bound])
    }

    pub(super) fn binding(&self) -> wgpu::BindingResource<'_> {
        let size = wgpu::BufferSize::new(self.bound);
        wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: self.raw(), offset: 0, size })
    }
}

impl Gpu {
    /// Fails if no kernel could bind so many `bytes`.
    pub fn check_binding(&self, bytes: usize) -> Result<()> {
        let most = self.max_binding_bytes();
        if bytes > most {
            return Err(Error::gpu(format!("a buffer of {bytes} bytes is past this GPU's limit of {most}"))
                .help("run again with --backend cpu"));
        }
        Ok(())
    }

    /// Memory for at least `size` bytes, and whether it is fresh, and so holds zeros.
    pub(super) fn lease(&self, size: u64, usage: Usage, upload: bool) -> (Lease, bool) {
        let size = size_class(size).min(self.limits.max_buffer_size & !15).max(size);
        match Lease::reused(&self.pool, size, usage, upload) {
            Some(lease) => (lease, false),
            None => (Lease::fresh(&self.pool, raw_buffer(&self.device, size, usage)), true),
        }
    }

    fn room<T>(&self, len: usize, upload: bool) -> Result<(Buffer, bool)> {
        let bytes = len.saturating_mul(size_of::<T>());
        self.check_binding(bytes)?;
        let bound = bytes.max(size_of::<T>()).next_multiple_of(16) as u64;
        let (lease, is_fresh) = self.lease(bound, STORAGE, upload);
        self.check()?;
        Ok((Buffer { lease: Arc::new(lease), bytes, bound }, is_fresh))
    }

    /// A buffer of `len` zeroed `T`s, whose size is a multiple of 4 bytes.
    pub fn buffer<T: Pod>(&self, len: usize) -> Result<Buffer> {
        let (buffer, is_fresh) = self.room::<T>(len, false)?;
        if !is_fresh {
            self.clear(&buffer);
        }
        Ok(buffer)
    }

    /// Room for `len` `T`s, each of which will be written before it is read.
    pub fn scratch<T: Pod>(&self, len: usize) -> Result<Buffer> {
        Ok(self.room::<T>(len, false)?.0)
    }

    /// A buffer that holds `data`.
    pub fn upload<T: Pod>(&self, data: &[T]) -> Result<Buffer> {
        let (buffer, _) = self.room::<T>(data.len(), true)?;
        lock(&self.pending).counts.bytes_up += buffer.bytes as u64;
        self.guarded(|| self.queue.write_buffer(buffer.raw(), 0, bytemuck::cast_slice(data)));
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
            parts.iter().map(|(b, range)| (b.raw(), range.start as u64..range.end as u64)).collect();
        self.fetch(&parts, &mut take)
    }
}

pub(super) fn raw_buffer(device: &wgpu::Device, size: u64, usage: Usage) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}
