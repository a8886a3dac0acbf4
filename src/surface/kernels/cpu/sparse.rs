//! A sparse matrix times a field. Twin: `shaders/sparse.wgsl`.

use super::fields::{Cpu, Field};
use crate::Result;
use crate::surface::kernels::sparse::{Blend, Entry, Row, SparseProducts, Tap, pack};
use crate::surface::lattice::Shape;
use rayon::prelude::*;

impl SparseProducts for Cpu {
    type Sparse = (Vec<Row>, Vec<Tap>);

    fn sparse(&self, _: [Shape; 2], entries: &[Entry]) -> Result<Self::Sparse> {
        Ok(pack(entries))
    }

    fn apply(
        &self,
        out: &mut Field,
        (rows, taps): &Self::Sparse,
        source: Option<&Field>,
        rhs: Option<&Field>,
        blend: Blend,
    ) {
        let source = source.unwrap_or(out);
        let gather = |row: &Row| {
            let [i, j] = row.anchor.map(|n| n as isize);
            let centre = source.at(i, j);
            let rise = |tap: &Tap| {
                source.at(i + (tap.step & 15) as isize - 8, j + (tap.step >> 4) as isize - 8) - centre
            };
            let rises: f32 =
                taps[row.first as usize..row.end as usize].iter().map(|tap| tap.weight * rise(tap)).sum();
            rises + row.total * centre + row.bias
        };
        let sums: Vec<f32> = rows.par_iter().with_min_len(1024).map(gather).collect();
        for (row, sum) in rows.iter().zip(sums) {
            let [i, j] = row.node.map(|n| n as isize);
            let sum = sum + rhs.map_or(0.0, |rhs| rhs.at(i, j));
            let value = match blend {
                Blend::Set => sum,
                Blend::Add => out.at(i, j) + sum,
                Blend::Relax => out.at(i, j) + sum * row.scale,
            };
            out.set(i as usize, j as usize, value);
        }
    }
}
