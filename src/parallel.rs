//! Loops over the rows of a raster, on all threads.

use crate::simd::vectorised;
use rayon::prelude::*;

/// Fewer numbers than this are not worth handing to another thread.
pub(crate) const TASK: usize = 1 << 14;

/// Runs `work(first row, rows)` on bands of `values`, whose rows are `width` long.
// Not generic in `work`: each instance of rayon's plumbing is slow to compile.
pub(crate) fn bands<T: Send>(values: &mut [T], width: usize, work: &(dyn Fn(usize, &mut [T]) + Sync)) {
    if values.len() < 2 * TASK {
        return work(0, values);
    }
    let rows = TASK.div_ceil(width);
    values.par_chunks_mut(rows * width).enumerate().for_each(|(band, values)| work(band * rows, values));
}

/// Runs `kernel(j, row)` on each row, [`vectorised`].
pub(crate) fn rows<T: Send>(values: &mut [T], width: usize, kernel: impl Fn(usize, &mut [T]) + Sync) {
    bands(values, width, &|top, rows| {
        vectorised(
            #[inline(always)]
            || {
                for (j, row) in (top..).zip(rows.chunks_mut(width)) {
                    kernel(j, row);
                }
            },
        );
    });
}
