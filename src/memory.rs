//! What the system will give, and refusing what does not fit.

use crate::{Error, Result};

/// What the program takes before it holds any terrain.
pub(crate) const OWN_BYTES: usize = 16 << 20;

/// The smallest budget that can be kept. A smaller one gets the smallest windows, and refuses only what this would.
pub(crate) const LEAST_BUDGET: usize = 2 * OWN_BYTES;

/// The limit of the process's control group, as a container has.
fn group_limit() -> Option<usize> {
    let files = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    files.iter().find_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok())
}

/// Whether the system would give `bytes` more. The reservation is never touched.
pub(crate) fn is_available(bytes: usize) -> bool {
    if bytes < 4 * OWN_BYTES {
        return true;
    }
    let mut trial = Vec::<u8>::new();
    let granted = trial.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(&trial);
    granted && group_limit().is_none_or(|limit| bytes <= limit)
}

/// The bytes that the user has allowed, if they have said.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Allowance(pub Option<usize>);

impl Allowance {
    /// Fails unless about `bytes` can be had for `what`. `advice` says how to need fewer.
    pub fn require(self, bytes: usize, what: &str, advice: &str) -> Result<()> {
        let mebibytes = bytes.saturating_add(OWN_BYTES).div_ceil(1 << 20);
        log::debug!("{what}: about {mebibytes} MiB");
        if self.0.is_some_and(|allowed| bytes.saturating_add(OWN_BYTES) > allowed.max(LEAST_BUDGET)) {
            return Err(Error::limit(format!("{what} needs about {mebibytes} MiB, which is over --memory"))
                .help(format!("{advice}, or give --memory {mebibytes}M")));
        }
        if !is_available(bytes) {
            return Err(Error::limit(format!(
                "{what} needs about {mebibytes} MiB of memory, which the system will not give"
            ))
            .help(advice));
        }
        Ok(())
    }
}

/// `count` zeros that will all be written.
pub(crate) fn zeros(count: usize) -> Vec<f32> {
    on_huge_pages(vec![0.0; count])
}

/// `values`, all of whose room will be written. Linux is asked for huge pages, since a fault for each small one costs
/// as much as a kernel's pass over it.
pub(crate) fn on_huge_pages<T>(values: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    {
        const HUGE: usize = 2 << 20;
        let (first, bytes) = (values.as_ptr().cast::<u8>().cast_mut(), values.capacity() * size_of::<T>());
        let start = first.align_offset(HUGE).min(bytes);
        if bytes - start >= HUGE {
            let (pages, length) = (first.wrapping_add(start).cast(), (bytes - start) / HUGE * HUGE);
            // SAFETY: the pages lie within `values`, and this advice changes none of their bytes.
            let _ = unsafe { rustix::mm::madvise(pages, length, rustix::mm::Advice::LinuxHugepage) };
        }
    }
    values
}
