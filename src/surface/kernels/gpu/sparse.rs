//! Launches `shaders/sparse.wgsl`, in batches that each read one band and write one.

use super::field::Field;
use super::launch::{GROUP, OnGpu, shader};
use crate::Result;
use crate::gpu::{Buffer, Shader, wgsl_struct};
use crate::surface::kernels::sparse::{Blend, Entry, Row, SparseProducts, Tap, pack};
use crate::surface::lattice::Shape;
use bytemuck::bytes_of;

wgsl_struct! {
    struct Scattering {
        /// A [`Blend`].
        blend: u32,
        /// 1 if there is a right-hand side.
        has_rhs: u32,
    }
}

pub(super) const SPARSE: Shader = shader!(
    "sparse",
    [Row, Tap, Scattering],
    format_args!("const BLEND_SET = {}u; const BLEND_RELAX = {}u;", Blend::Set as u32, Blend::Relax as u32)
);

/// The most taps in one row.
const TAPS: usize = 81;

pub(crate) struct Batch {
    /// A row of the field that is written, and of the one that is read.
    within: [usize; 2],
    count: usize,
    rows: Buffer,
    taps: Buffer,
    sums: Buffer,
}

impl SparseProducts for OnGpu<'_> {
    type Sparse = Vec<Batch>;

    fn sparse(&self, shapes: [Shape; 2], entries: &[Entry]) -> Result<Vec<Batch>> {
        let gpu = self.gpu;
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

    fn apply(
        &self,
        out: &mut Field,
        matrix: &Vec<Batch>,
        source: Option<&Field>,
        rhs: Option<&Field>,
        blend: Blend,
    ) {
        let scattering = Scattering { blend: blend as u32, has_rhs: rhs.is_some().into() };
        let parameters = [("scattering", bytes_of(&scattering))];
        for (entry, name, field, side) in
            [("gather", "source", source.unwrap_or(out), 1), ("scatter", "out", &*out, 0)]
        {
            for Batch { within, count, rows, taps, sums } in matrix {
                let (row, rhs) = (within[side], rhs.map_or(&self.nothing, |rhs| rhs.buffer(within[0])));
                let buffers =
                    [("rows", rows), ("taps", taps), ("sums", sums), ("rhs", rhs), (name, field.buffer(row))];
                self.each_item((&SPARSE, entry), &parameters, (field.frame(row..0), *count), &buffers);
            }
        }
        out.exchange(self.gpu);
    }
}
