//! Buffers that have been dropped, kept for the next that asks for one of their size, and the bind groups over them.

use super::lock;
use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, Weak};
use wgpu::BufferUsages as Usage;

/// The most bytes that lie idle: enough for all the fields of an eroded window.
const IDLE_BYTES: u64 = 512 << 20;
const MOST_GROUPS: usize = 8192;

#[derive(Default)]
pub(super) struct Pool {
    /// The oldest first, each with the number of submissions when it was dropped, and its own number.
    idle: VecDeque<(wgpu::Buffer, u64, u64)>,
    idle_bytes: u64,
    /// By their kernel and what they bind. Making one costs the host as much as all the rest of a dispatch.
    groups: HashMap<Vec<u64>, wgpu::BindGroup>,
    pub submissions: u64,
    pub allocations: u64,
}

impl Pool {
    /// The bind group that `key` names, from `make` if it is new.
    pub fn group(&mut self, key: Vec<u64>, make: impl FnOnce() -> wgpu::BindGroup) -> wgpu::BindGroup {
        if self.groups.len() >= MOST_GROUPS {
            self.groups.clear();
        }
        self.groups.entry(key).or_insert_with(make).clone()
    }
}

/// A buffer that goes back to its pool, if it has one, when it is dropped.
pub(super) struct Lease {
    pub raw: wgpu::Buffer,
    pool: Weak<Mutex<Pool>>,
    /// Tells the pool's buffers apart.
    pub number: Option<u64>,
}

impl Lease {
    pub fn unpooled(raw: wgpu::Buffer) -> Self {
        Self { raw, pool: Weak::new(), number: None }
    }

    /// An idle buffer of this `size` and `usage`. The queue writes before all recorded work, so for an `upload`, none
    /// of that may use it.
    pub fn reused(pool: &Arc<Mutex<Pool>>, size: u64, usage: Usage, upload: bool) -> Option<Self> {
        let mut own = lock(pool);
        let suits = |(raw, dropped, _): &(wgpu::Buffer, u64, u64)| {
            (raw.size(), raw.usage()) == (size, usage) && !(upload && *dropped == own.submissions)
        };
        // An upload takes the oldest, and other work the newest, which an upload could not have.
        let at = if upload { own.idle.iter().position(suits) } else { own.idle.iter().rposition(suits) }?;
        own.idle_bytes -= size;
        let (raw, _, number) = own.idle.remove(at)?;
        Some(Self { raw, pool: Arc::downgrade(pool), number: Some(number) })
    }

    pub fn is_from(&self, pool: &Arc<Mutex<Pool>>) -> bool {
        self.pool.as_ptr() == Arc::as_ptr(pool)
    }

    pub fn fresh(pool: &Arc<Mutex<Pool>>, raw: wgpu::Buffer) -> Self {
        let mut own = lock(pool);
        own.allocations += 1;
        Self { raw, pool: Arc::downgrade(pool), number: Some(own.allocations) }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let (Some(pool), Some(number)) = (self.pool.upgrade(), self.number) else { return };
        let pool = &mut *lock(&pool);
        pool.idle.push_back((self.raw.clone(), pool.submissions, number));
        pool.idle_bytes += self.raw.size();
        while pool.idle_bytes > IDLE_BYTES {
            pool.idle_bytes -= pool.idle.pop_front().map_or(pool.idle_bytes, |(raw, ..)| raw.size());
            // One of them would keep that buffer's memory.
            pool.groups.clear();
        }
    }
}

/// `bytes`, rounded up to one of four sizes an octave, so that windows of nearly one size share their buffers.
pub(super) fn size_class(bytes: u64) -> u64 {
    bytes.max(256).next_multiple_of(bytes.max(256).next_power_of_two() / 8)
}
