//! Refusing what cannot be held.

use crate::{Error, Result};

/// Refuses a grid that the system would not give half of `bytes` a node for. The reservation is never touched.
pub(crate) fn check_memory([width, height]: [usize; 2], bytes: usize) -> Result<()> {
    let (bytes, mut trial) = (width.saturating_mul(height).saturating_mul(bytes), Vec::<u8>::new());
    let granted = trial.try_reserve_exact(bytes / 2);
    std::hint::black_box(&trial);
    granted.map_err(|_| {
        let gibibytes = bytes.div_ceil(1 << 30);
        Error::limit(format!("holding {width} x {height} samples needs up to {gibibytes} GiB of memory"))
            .help("choose a smaller grid with --size, --cell or --bounds")
    })
}
