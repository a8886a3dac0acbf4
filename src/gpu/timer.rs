//! Each kernel's time on the device, from timestamp queries.

use super::buffer::raw_buffer;
use super::{Gpu, lock};
use crate::Result;
use std::collections::BTreeMap;
use wgpu::BufferUsages as Usage;

/// The most dispatches in a timed submission. Each takes two queries.
pub(super) const MOST_DISPATCHES: usize = wgpu::QUERY_SET_MAX_QUERIES as usize / 2;

/// What the device spent on one kernel.
#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub(crate) struct KernelTime {
    pub dispatches: u64,
    pub seconds: f64,
}

/// The times, by the kernels' names.
pub(crate) type Profile = BTreeMap<String, KernelTime>;

pub(super) struct Timer {
    queries: wgpu::QuerySet,
    /// For each submission: its timestamps, and the kernel between each pair of them.
    submitted: Vec<(wgpu::Buffer, Vec<String>)>,
    open: Vec<String>,
}

impl Timer {
    /// The timestamps round a pass that runs the kernel `name`.
    pub fn round(&mut self, name: &str) -> wgpu::ComputePassTimestampWrites<'_> {
        let first = 2 * self.open.len() as u32;
        self.open.push(name.into());
        wgpu::ComputePassTimestampWrites {
            query_set: &self.queries,
            beginning_of_pass_write_index: Some(first),
            end_of_pass_write_index: Some(first + 1),
        }
    }

    /// Ends a submission, so that the next can reuse the queries.
    pub fn resolve(&mut self, device: &wgpu::Device, encoder: &mut wgpu::CommandEncoder) {
        let count = 2 * self.open.len() as u32;
        let stamps = raw_buffer(device, 8 * u64::from(count), Usage::QUERY_RESOLVE | Usage::COPY_SRC);
        encoder.resolve_query_set(&self.queries, 0..count, &stamps, 0);
        self.submitted.push((stamps, std::mem::take(&mut self.open)));
    }
}

impl Gpu {
    /// Runs `job` and times its kernels, unless the adapter has no timestamp queries.
    ///
    /// Each dispatch gets a pass of its own, so the job as a whole is slower than usual.
    pub fn profile<T>(&self, job: impl FnOnce() -> Result<T>) -> Result<Option<Profile>> {
        if !self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            return Ok(None);
        }
        let queries = self.device.create_query_set(&wgpu::QuerySetDescriptor {
            label: None,
            ty: wgpu::QueryType::Timestamp,
            count: wgpu::QUERY_SET_MAX_QUERIES,
        });
        self.flush();
        lock(&self.pending).timer = Some(Timer { queries, submitted: Vec::new(), open: Vec::new() });
        let done = job();
        self.flush();
        let submitted = lock(&self.pending).timer.take().map(|timer| timer.submitted).unwrap_or_default();
        done?;

        let parts: Vec<_> = submitted.iter().map(|(stamps, _)| (stamps, 0..stamps.size())).collect();
        let (mut profile, tick) = (Profile::new(), f64::from(self.queue.get_timestamp_period()) * 1e-9);
        let mut names = submitted.iter().flat_map(|(_, names)| names);
        self.fetch(&parts, &mut |stamps| {
            for (pair, name) in stamps.chunks(16).zip(&mut names) {
                let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(pair);
                let time = profile.entry(name.clone()).or_default();
                time.dispatches += 1;
                time.seconds += end.saturating_sub(start) as f64 * tick;
            }
        })?;
        profile.remove(super::queue::TALLY.name);
        Ok(Some(profile))
    }
}
