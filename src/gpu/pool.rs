//! Buffers that have been dropped, kept for the next that asks for one of their size.

use super::lock;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, Weak};
use wgpu::BufferUsages as Usage;

/// The most bytes that lie idle: enough for all the fields of an eroded window.
const IDLE_BYTES: u64 = 512 << 20;

#[derive(Default)]
pub(super) struct Pool {
    /// The oldest first, each with the number of submissions when it was dropped.
    idle: VecDeque<(wgpu::Buffer, u64)>,
    idle_bytes: u64,
    pub submissions: u64,
    pub allocations: u64,
}

/// A buffer that goes back to its pool, if it has one, when it is dropped.
pub(super) struct Lease {
    pub raw: wgpu::Buffer,
    pool: Weak<Mutex<Pool>>,
}

impl Lease {
    pub fn unpooled(raw: wgpu::Buffer) -> Self {
        Self { raw, pool: Weak::new() }
    }

    /// An idle buffer of this `size` and `usage`. The queue writes before all recorded work, so for an `upload`, none
    /// of that may use it.
    pub fn reused(pool: &Arc<Mutex<Pool>>, size: u64, usage: Usage, upload: bool) -> Option<Self> {
        let mut own = lock(pool);
        let suits = |(raw, dropped): &(wgpu::Buffer, u64)| {
            (raw.size(), raw.usage()) == (size, usage) && !(upload && *dropped == own.submissions)
        };
        // An upload takes the oldest, and other work the newest, which an upload could not have.
        let at = if upload { own.idle.iter().position(suits) } else { own.idle.iter().rposition(suits) }?;
        own.idle_bytes -= size;
        Some(Self { raw: own.idle.remove(at)?.0, pool: Arc::downgrade(pool) })
    }

    pub fn is_from(&self, pool: &Arc<Mutex<Pool>>) -> bool {
        self.pool.as_ptr() == Arc::as_ptr(pool)
    }

    pub fn fresh(pool: &Arc<Mutex<Pool>>, raw: wgpu::Buffer) -> Self {
        lock(pool).allocations += 1;
        Self { raw, pool: Arc::downgrade(pool) }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(pool) = self.pool.upgrade() else { return };
        let pool = &mut *lock(&pool);
        pool.idle.push_back((self.raw.clone(), pool.submissions));
        pool.idle_bytes += self.raw.size();
        while pool.idle_bytes > IDLE_BYTES {
            pool.idle_bytes -= pool.idle.pop_front().map_or(pool.idle_bytes, |(raw, _)| raw.size());
        }
    }
}

/// `bytes`, rounded up to one of four sizes an octave, so that windows of nearly one size share their buffers.
pub(super) fn size_class(bytes: u64) -> u64 {
    bytes.max(256).next_multiple_of(bytes.max(256).next_power_of_two() / 8)
}
