//! A sparse matrix on the GPU, in batches that each read one band and write one.

use super::super::sparse::{Blend, Entry, Tap, pack};
use super::Shape;
use super::field::Field;
use super::launch::{GROUP, Job, SPARSE};
use crate::Result;
use crate::gpu::{Buffer, Gpu};
use bytemuck::Zeroable;

/// The most taps in one row.
const TAPS: usize = 81;

pub(in crate::surface) struct Batch {
    /// A row of the field that is written, and of the one that is read.
    within: [usize; 2],
    count: usize,
    rows: Buffer,
    taps: Buffer,
    sums: Buffer,
}

pub(super) fn upload(gpu: &Gpu, shapes: [Shape; 2], entries: &[Entry]) -> Result<Vec<Batch>> {
    let band_rows = [Field::band_rows(gpu, shapes[0])?, Field::band_rows(gpu, shapes[1])?];
    let within = |entry: &Entry| [entry.node[1] as usize, entry.anchor[1] as usize];
    let bands = |entry: &Entry| [0, 1].map(|k| within(entry)[k] / band_rows[k]);
    let most = (gpu.max_binding_bytes() / (TAPS * size_of::<Tap>()))
        .min(GROUP * gpu.max_groups().min(4096) as usize);
    let batch = |entries: &[Entry]| {
        let ((rows, taps), count) = (pack(entries), entries.len());
        let (rows, taps, sums) = (gpu.upload(&rows)?, gpu.upload(&taps)?, gpu.buffer::<f32>(count)?);
        Ok(Batch { within: within(&entries[0]), count, rows, taps, sums })
    };
    entries.chunk_by(|a, b| bands(a) == bands(b)).flat_map(|band| band.chunks(most)).map(batch).collect()
}

/// `fields` are the output and the source. `nothing` stands in for a missing `rhs`.
pub(super) fn apply(
    gpu: &Gpu,
    batches: &[Batch],
    fields: [&Field; 2],
    rhs: Option<&Field>,
    blend: Blend,
    nothing: &Buffer,
) {
    for (entry, name, side) in [("gather", "source", 1), ("scatter", "out", 0)] {
        let Some(kernel) = gpu.kernel_or_fault(&SPARSE, entry) else { return };
        for Batch { within, count, rows, taps, sums } in batches {
            let (field, row) = (fields[side], within[side]);
            let (slot, rz) = (blend as u32, u32::from(rhs.is_some()));
            let job = Job { frame: field.frame(row..0), count: *count as u32, slot, rz, ..Job::zeroed() };
            let rhs = rhs.map_or(nothing, |rhs| rhs.buffer(within[0]));
            let buffers =
                [("rows", rows), ("taps", taps), ("sums", sums), ("rhs", rhs), (name, field.buffer(row))];
            gpu.dispatch(
                &kernel,
                &job,
                &buffers,
                [count.div_ceil(GROUP) as u32, 1, 1],
                400.0 * *count as f64,
            );
        }
    }
    fields[0].exchange(gpu);
}
