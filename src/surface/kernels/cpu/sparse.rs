//! A sparse matrix times a field. Twin: `shaders/sparse.wgsl`.

use super::fields::{Cpu, Field};
use crate::Result;
use crate::surface::kernels::sparse::{Blend, Entry, Row, SparseProducts, Tap, pack};
use crate::surface::lattice::Shape;
use rayon::prelude::*;

/// A matrix whose taps and anchors are addresses in its source, as [`Field::address`] gives them.
pub(crate) struct Sparse {
    rows: Vec<(Row, i32)>,
    taps: Vec<Tap>,
}

impl SparseProducts for Cpu {
    type Sparse = Sparse;

    fn sparse(&self, [_, source]: [Shape; 2], entries: &[Entry]) -> Result<Sparse> {
        let ((rows, mut taps), address) = (pack(entries), Field::address(source));
        for Row { anchor: [i, j], first, end, .. } in &rows {
            for Tap { step, .. } in &mut taps[*first as usize..*end as usize] {
                *step = address([i + (*step & 15) - 8, j + (*step >> 4) - 8]);
            }
        }
        Ok(Sparse { rows: rows.into_iter().map(|row| (row, address(row.anchor))).collect(), taps })
    }

    fn apply(
        &self,
        out: &mut Field,
        Sparse { rows, taps }: &Sparse,
        source: Option<&Field>,
        rhs: Option<&Field>,
        blend: Blend,
    ) {
        let read = source.unwrap_or(out).reader();
        let gather = |(row, anchor): &(Row, i32)| {
            let (centre, taps) = (read(*anchor), &taps[row.first as usize..row.end as usize]);
            let rises: f32 = taps.iter().map(|tap| tap.weight * (read(tap.step) - centre)).sum();
            rises
                + row.total * centre
                + row.bias
                + rhs.map_or(0.0, |rhs| rhs.at(row.node[0] as isize, row.node[1] as isize))
        };
        let sums: Vec<f32> = rows.par_iter().with_min_len(1024).map(gather).collect();
        drop(read);
        for ((row, _), sum) in rows.iter().zip(sums) {
            let [i, j] = row.node.map(|n| n as isize);
            let value = match blend {
                Blend::Set => sum,
                Blend::Add => out.at(i, j) + sum,
                Blend::Relax => out.at(i, j) + sum * row.scale,
            };
            out.set(i as usize, j as usize, value);
        }
    }
}
