//! Several windows at once, as many and as large as the memory allows.

use super::ground::Ground;
use crate::io::writers::geotiff::TILE;
use crate::{Error, Result};
use std::collections::VecDeque;
use std::sync::mpsc::sync_channel;

/// The side of the largest window, and of the largest that need not earn its memory by a better pace.
const WIDEST: usize = 8192;
const WIDE: usize = 2048;
const WORTHWHILE: f64 = 1.15;

/// The pace of one window at a time, over that of several.
const ALONE: f64 = 0.8;

/// The bytes that windows may take.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget(pub usize);

impl Budget {
    /// The side of a window, a power of two, and how many to have under way.
    pub(super) fn windows(self, ground: &dyn Ground, layers: usize) -> (usize, usize) {
        let sides = std::iter::successors(Some(WIDEST), |side| Some(side / 2).filter(|side| *side >= TILE));
        let fitting = sides.filter(|side| self.fit(ground, [*side; 2], layers) > 0);
        // The share of the work that is not on a halo, which coarser levels double. A window on its own leaves threads
        // idle while it is written, unless it is the only one.
        let (grid, halo) = (ground.grid(), 2 * ground.halo());
        let pace = |&(side, lanes): &(usize, usize)| {
            let share = |nodes: usize| nodes as f64 / (nodes + 2 * halo * (nodes.div_ceil(side) - 1)) as f64;
            let flow = if lanes > 1 || side >= grid.width.max(grid.height) { 1.0 } else { ALONE };
            share(grid.width) * share(grid.height) * flow / if side > WIDE { WORTHWHILE } else { 1.0 }
        };
        let choices = fitting.map(|side| (side, self.lanes(ground, [side; 2], layers)));
        choices
            .reduce(|best, next| {
                if pace(&next) > pace(&best) || (next.0 >= WIDE && pace(&next) == pace(&best)) {
                    next
                } else {
                    best
                }
            })
            .unwrap_or((TILE, 1))
    }

    /// How many windows of `size` to have under way: one for each thread and one being written, if they fit.
    pub(super) fn lanes(self, ground: &dyn Ground, size: [usize; 2], layers: usize) -> usize {
        self.fit(ground, size, layers).clamp(1, rayon::current_num_threads() + 1)
    }

    /// How many windows of `size` fit.
    fn fit(self, ground: &dyn Ground, size: [usize; 2], layers: usize) -> usize {
        let size = [size[0].min(ground.grid().width), size[1].min(ground.grid().height)];
        // Each layer is also held encoded.
        let bytes = ground.window_bytes(size) + 8 * layers * size[0] * size[1];
        // The allocator keeps about a third more than is in use, unless one thread makes all the windows.
        (self.0 / (bytes / 3 * 4).max(1)).max(usize::from(bytes <= self.0))
    }
}

/// Runs `work` on up to `lanes` of `jobs` at once, while this thread hands their results to `sink` in order.
pub(super) fn in_order<J: Sync, T: Send>(
    jobs: &[J],
    lanes: usize,
    work: impl Fn(&J) -> Result<T> + Sync,
    mut sink: impl FnMut(&J, T) -> Result<()>,
) -> Result<()> {
    // One of the pool's own threads must not wait for the others: there may be none.
    if rayon::current_thread_index().is_some() {
        return jobs.iter().try_for_each(|job| sink(job, work(job)?));
    }
    rayon::in_place_scope_fifo(|scope| {
        let (mut waiting, mut running, work) = (jobs.iter(), VecDeque::new(), &work);
        loop {
            for job in waiting.by_ref().take(lanes - running.len()) {
                let (sender, receiver) = sync_channel(1);
                let run = move || drop(sender.send(work(job)));
                if lanes > 1 {
                    scope.spawn_fifo(move |_| run());
                } else {
                    // Always on one thread, since each keeps the memory that it has freed.
                    scope.spawn_broadcast(move |_, thread| {
                        (thread.index() == 0).then(&run).unwrap_or_default()
                    });
                }
                running.push_back((job, receiver));
            }
            let Some((job, receiver)) = running.pop_front() else { return Ok(()) };
            sink(job, receiver.recv().map_err(|_| Error::new("a worker thread failed"))??)?;
        }
    })
}
