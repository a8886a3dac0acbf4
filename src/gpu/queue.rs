//! Recording work, submitting it in short batches, and checking that all of it ran.

use super::buffer::raw_buffer;
use super::timer::{MOST_DISPATCHES, Timer};
use super::{Buffer, Gpu, Kernel, Shader, lock};
use crate::{Error, Result};
use bytemuck::Pod;
use std::ops::Range;
use std::sync::Arc;
use wgpu::BufferUsages as Usage;

/// Simple operations in one submission: about 100 ms on a weak integrated GPU. Windows resets one at 2 s.
pub(crate) const SUBMISSION_COST: f64 = 5e9;

/// The size of the buffer that holds one submission's parameters.
const UNIFORM_BYTES: u64 = 1 << 17;

pub(super) const TALLY: Shader = Shader {
    name: "tally",
    constants: String::new,
    structs: &[],
    files: &[include_str!("../../shaders/tally.wgsl")],
};

/// What has been asked of a device so far.
#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub(crate) struct Counts {
    pub dispatches: u64,
    pub submissions: u64,
    pub waits: u64,
    pub bytes_up: u64,
    pub bytes_down: u64,
    pub allocations: u64,
}

impl Counts {
    pub fn since(self, earlier: Self) -> Self {
        Self {
            dispatches: self.dispatches - earlier.dispatches,
            submissions: self.submissions - earlier.submissions,
            waits: self.waits - earlier.waits,
            bytes_up: self.bytes_up - earlier.bytes_up,
            bytes_down: self.bytes_down - earlier.bytes_down,
            allocations: self.allocations - earlier.allocations,
        }
    }
}

enum Command {
    /// With the offsets of its uniforms, and its workgroups.
    Dispatch(Kernel, wgpu::BindGroup, Vec<u32>, [u32; 3]),
    Copy {
        from: wgpu::Buffer,
        range: Range<u64>,
        to: wgpu::Buffer,
        at: u64,
    },
    Clear(wgpu::Buffer),
    Paint {
        from: wgpu::Buffer,
        pitch: u32,
        to: wgpu::Texture,
        corner: [u32; 2],
        size: [u32; 2],
    },
}

/// Work that is recorded and not yet submitted.
pub(super) struct Pending {
    commands: Vec<Command>,
    cost: f64,
    parameters: Vec<u8>,
    uniforms: wgpu::Buffer,
    /// Each submission ends by adding one to this, because Metal can report killed work as done.
    tally: wgpu::Buffer,
    pub counts: Counts,
    pub timer: Option<Timer>,
    /// What a test does to the device before each submission, whose number it is given.
    #[cfg(test)]
    pub sabotage: Option<Sabotage>,
}

#[cfg(test)]
type Sabotage = Box<dyn Fn(&Gpu, u64) + Send>;

impl Pending {
    pub fn new(device: &wgpu::Device) -> Self {
        let size = UNIFORM_BYTES.min(device.limits().max_buffer_size);
        Self {
            commands: Vec::new(),
            cost: 0.0,
            parameters: Vec::new(),
            uniforms: raw_buffer(device, size, Usage::UNIFORM | Usage::COPY_DST),
            tally: raw_buffer(device, 4, Usage::STORAGE | Usage::COPY_SRC),
            counts: Counts::default(),
            timer: None,
            #[cfg(test)]
            sabotage: None,
        }
    }
}

impl Gpu {
    /// How many items of `cost` simple operations each may share a dispatch. At least 1.
    pub fn items_per_dispatch(&self, cost: f64) -> usize {
        ((SUBMISSION_COST / cost.max(1.0)) as usize).max(1)
    }

    /// Dispatches that cover `size` items, at `cost` each, in workgroups of `group`. Each has its first item, its
    /// workgroups and its cost.
    pub fn cover(&self, size: [u32; 2], group: [u32; 2], cost: f64) -> Vec<([u32; 2], [u32; 3], f64)> {
        let (groups, cost) =
            ([0, 1].map(|k| size[k].div_ceil(group[k])), cost * f64::from(group[0] * group[1]));
        let room = self.items_per_dispatch(cost).min(u32::MAX as usize) as u32;
        let across = groups[0].min(self.max_groups()).min(room).max(1);
        let down = (room / across).min(self.max_groups());
        let corners = (0..groups[1])
            .step_by(down as usize)
            .flat_map(|y| (0..groups[0]).step_by(across as usize).map(move |x| [x, y]));
        let dispatch = |[x, y]: [u32; 2]| {
            let own = [across.min(groups[0] - x), down.min(groups[1] - y), 1];
            ([x * group[0], y * group[1]], own, cost * f64::from(own[0] * own[1]))
        };
        corners.map(dispatch).collect()
    }

    /// Records a run of `kernel`, which takes about `cost` simple operations in all.
    ///
    /// `parameters` fill the entry point's one uniform. `buffers` are found by their WGSL names; spare ones are ignored.
    /// Keep an invocation under 65,535 loop iterations in all: lavapipe silently ends its loops there.
    pub fn dispatch<P: Pod>(
        &self,
        kernel: &Kernel,
        parameters: &P,
        buffers: &[(&str, &Buffer)],
        groups: [u32; 3],
        cost: f64,
    ) {
        let uniform =
            kernel.0.uniforms.first().map(|(name, _)| (name.as_str(), bytemuck::bytes_of(parameters)));
        self.dispatch_named(kernel, uniform.as_slice(), buffers, groups, cost);
    }

    /// As [`Self::dispatch`], for an entry point with several uniforms. They are found by their WGSL names too.
    pub fn dispatch_named(
        &self,
        kernel: &Kernel,
        parameters: &[(&str, &[u8])],
        buffers: &[(&str, &Buffer)],
        groups: [u32; 3],
        cost: f64,
    ) {
        if cost > SUBMISSION_COST {
            return self.fail(format!("one run of the kernel {} would take too long", kernel.0.entry));
        }
        let mut guard = lock(&self.pending);
        let (pending, alignment) = (&mut *guard, self.limits.min_uniform_buffer_offset_alignment as usize);
        let stride = |bytes: &[u8]| bytes.len().next_multiple_of(alignment.max(16));
        let needed: usize = parameters.iter().map(|(_, bytes)| stride(bytes)).sum();
        let full = (pending.parameters.len() + needed) as u64 > pending.uniforms.size();
        // The tally is one more dispatch.
        if full || pending.commands.len() + 1 >= MOST_DISPATCHES || pending.cost + cost > SUBMISSION_COST {
            self.submit(pending);
        }

        let (mut entries, mut offsets, mut key) =
            (Vec::with_capacity(12), Vec::new(), Vec::with_capacity(24));
        key.push(Arc::as_ptr(&kernel.0) as u64);
        for (name, binding) in &kernel.0.uniforms {
            let Some((_, bytes)) = parameters.iter().find(|(given, _)| given == name) else {
                return self.fail(format!("the kernel {} was given no parameters {name}", kernel.0.entry));
            };
            let (offset, size) = (pending.parameters.len(), bytes.len().next_multiple_of(16) as u64);
            pending.parameters.extend_from_slice(bytes);
            pending.parameters.resize(offset + stride(bytes), 0);
            offsets.push(offset as u32);
            key.push(size);
            let slice = wgpu::BufferBinding {
                buffer: &pending.uniforms,
                offset: 0,
                size: wgpu::BufferSize::new(size),
            };
            entries.push(wgpu::BindGroupEntry {
                binding: *binding,
                resource: wgpu::BindingResource::Buffer(slice),
            });
        }
        let mut are_pooled = true;
        for (name, binding) in &kernel.0.storage {
            let Some((_, buffer)) = buffers.iter().find(|(given, _)| given == name) else {
                return self.fail(format!("the kernel {} was given no buffer {name}", kernel.0.entry));
            };
            are_pooled &= buffer.key().map(|own| key.extend(own)).is_some();
            entries.push(wgpu::BindGroupEntry { binding: *binding, resource: buffer.binding() });
        }
        // A group that was kept would keep the caller's own buffer too.
        let bind = || self.bind(kernel, &entries);
        let group = if are_pooled { lock(&self.pool).group(key, bind) } else { bind() };
        pending.commands.push(Command::Dispatch(kernel.clone(), group, offsets, groups));
        pending.cost += cost;
        pending.counts.dispatches += 1;
    }

    fn bind(&self, kernel: &Kernel, entries: &[wgpu::BindGroupEntry]) -> wgpu::BindGroup {
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &kernel.0.layout,
            entries,
        })
    }

    /// Records a copy of the bytes `range` of `from` to byte `at` of another buffer.
    pub fn copy(&self, from: &Buffer, range: Range<usize>, to: &Buffer, at: usize) {
        let (from, to, range) = (from.raw().clone(), to.raw().clone(), range.start as u64..range.end as u64);
        lock(&self.pending).commands.push(Command::Copy { from, range, to, at: at as u64 });
    }

    /// Records a copy of `size` pixels, in rows of `pitch` bytes, to `corner` of a texture.
    pub fn paint(&self, from: &Buffer, pitch: u32, to: &wgpu::Texture, corner: [u32; 2], size: [u32; 2]) {
        let (from, to) = (from.raw().clone(), to.clone());
        lock(&self.pending).commands.push(Command::Paint { from, pitch, to, corner, size });
    }

    /// Records the zeroing of `buffer`.
    pub fn clear(&self, buffer: &Buffer) {
        lock(&self.pending).commands.push(Command::Clear(buffer.raw().clone()));
    }

    /// Submits the recorded work without waiting for it.
    pub fn flush(&self) {
        self.submit(&mut lock(&self.pending));
    }

    pub fn counts(&self) -> Counts {
        let counts = lock(&self.pending).counts;
        Counts { allocations: lock(&self.pool).allocations, ..counts }
    }

    pub(super) fn submit(&self, pending: &mut Pending) {
        if pending.commands.is_empty() {
            return;
        }
        let (mut commands, parameters) =
            (std::mem::take(&mut pending.commands), std::mem::take(&mut pending.parameters));
        pending.cost = 0.0;
        pending.counts.submissions += 1;
        #[cfg(test)]
        pending.sabotage.iter().for_each(|sabotage| sabotage(self, pending.counts.submissions));
        if let Ok(tally) = self.kernel(&TALLY, "tally") {
            let entry = wgpu::BindGroupEntry { binding: 0, resource: pending.tally.as_entire_binding() };
            commands.push(Command::Dispatch(tally.clone(), self.bind(&tally, &[entry]), Vec::new(), [1; 3]));
        }
        self.guarded(|| {
            self.queue.write_buffer(&pending.uniforms, 0, &parameters);
            self.queue.submit([self.encode(&commands, pending.timer.as_mut())]);
            // Frees what earlier submissions have finished with.
            self.device.poll(wgpu::PollType::Poll).ok();
        });
        lock(&self.pool).submissions += 1;
    }

    fn encode(&self, commands: &[Command], mut timer: Option<&mut Timer>) -> wgpu::CommandBuffer {
        let (mut encoder, timed) = (self.device.create_command_encoder(&Default::default()), timer.is_some());
        let share_a_pass = |a: &Command, b: &Command| {
            !timed && matches!((a, b), (Command::Dispatch(..), Command::Dispatch(..)))
        };
        for run in commands.chunk_by(share_a_pass) {
            match &run[0] {
                Command::Copy { from, range, to, at } => {
                    encoder.copy_buffer_to_buffer(from, range.start, to, *at, range.end - range.start);
                }
                Command::Paint { from, pitch, to, corner: [x, y], size: [width, height] } => {
                    let layout =
                        wgpu::TexelCopyBufferLayout { bytes_per_row: Some(*pitch), ..Default::default() };
                    encoder.copy_buffer_to_texture(
                        wgpu::TexelCopyBufferInfo { buffer: from, layout },
                        wgpu::TexelCopyTextureInfo {
                            origin: wgpu::Origin3d { x: *x, y: *y, z: 0 },
                            ..to.as_image_copy()
                        },
                        wgpu::Extent3d { width: *width, height: *height, depth_or_array_layers: 1 },
                    );
                }
                Command::Clear(buffer) => encoder.clear_buffer(buffer, 0, None),
                Command::Dispatch(first, ..) => {
                    let timestamp_writes = timer.as_deref_mut().map(|timer| timer.round(&first.0.entry));
                    let mut pass = encoder
                        .begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
                    for command in run {
                        if let Command::Dispatch(kernel, group, offsets, [x, y, z]) = command {
                            pass.set_pipeline(&kernel.0.pipeline);
                            pass.set_bind_group(0, group, offsets);
                            pass.dispatch_workgroups(*x, *y, *z);
                        }
                    }
                }
            }
        }
        if let Some(timer) = timer {
            timer.resolve(&self.device, &mut encoder);
        }
        encoder.finish()
    }

    /// Waits for all recorded work, and hands `take` the bytes of each part. Other threads go on recording meanwhile.
    pub(super) fn fetch(
        &self,
        parts: &[(&wgpu::Buffer, Range<u64>)],
        take: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        let mut pending = lock(&self.pending);
        self.submit(&mut pending);
        let (mut copies, mut staged) = (Vec::new(), Vec::new());
        for (from, range) in parts.iter().cloned().chain([(&pending.tally, 0..4)]) {
            let bytes = range.end - range.start;
            let (to, _) = self.lease(bytes, Usage::MAP_READ | Usage::COPY_DST, false);
            copies.push(Command::Copy { from: from.clone(), range, to: to.raw.clone(), at: 0 });
            staged.push((to, bytes as usize));
        }
        pending.counts.waits += 1;
        pending.counts.bytes_down += parts.iter().map(|(_, range)| range.end - range.start).sum::<u64>();
        let (submission_index, expected) =
            (self.guarded(|| self.queue.submit([self.encode(&copies, None)])), pending.counts.submissions);
        drop(pending);

        let finished = self.guarded(|| {
            // Another thread's poll may be the one that maps them.
            let (sender, mapped) = std::sync::mpsc::channel();
            for ((buffer, _), sender) in staged.iter().zip(std::iter::repeat(sender)) {
                buffer.raw.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
            }
            loop {
                let wait = wgpu::PollType::Wait {
                    submission_index: submission_index.clone().flatten(),
                    timeout: None,
                };
                self.device.poll(wait).ok()?;
                match mapped.recv_timeout(std::time::Duration::from_millis(1)) {
                    Ok(result) => result.ok()?,
                    Err(std::sync::mpsc::RecvTimeoutError::Timeout) => {}
                    Err(std::sync::mpsc::RecvTimeoutError::Disconnected) => break,
                }
            }
            let tally = staged.last()?.0.raw.get_mapped_range(..).ok()?;
            Some(bytemuck::pod_read_unaligned::<u32>(&tally[..4]))
        });
        if finished.flatten() != Some(expected as u32) {
            self.fail("some of its work was stopped before it finished");
        }
        self.check()?;
        for (buffer, bytes) in &staged[..parts.len()] {
            take(&buffer.raw.get_mapped_range(..).map_err(Error::gpu)?[..*bytes]);
        }
        staged.iter().for_each(|(buffer, _)| buffer.raw.unmap());
        Ok(())
    }
}
