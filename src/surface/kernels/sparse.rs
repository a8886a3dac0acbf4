//! Sparse matrices, for the few nodes at which the stencil is not the usual one. Twin: `shaders/sparse.wgsl`.

use super::fields::Fields;
use crate::Result;
use crate::gpu::wgsl_struct;
use crate::surface::lattice::Shape;

pub(crate) trait SparseProducts: Fields {
    /// Rows of a sparse matrix.
    type Sparse;

    /// `entries` are in row order, and lead from a field of `shapes[1]` to one of `shapes[0]`.
    fn sparse(&self, shapes: [Shape; 2], entries: &[Entry]) -> Result<Self::Sparse>;
    /// Takes each entry's sum over `source`, or over `out` as it was, and `rhs` at its node, into that node.
    fn apply(
        &self,
        out: &mut Self::Field,
        matrix: &Self::Sparse,
        source: Option<&Self::Field>,
        rhs: Option<&Self::Field>,
        blend: Blend,
    );
}

/// One row: `bias` + Σ weight x the source at a tap.
#[derive(Debug, Clone, Default)]
pub(crate) struct Entry {
    pub node: [i32; 2],
    /// A node of the source within four of every tap.
    pub anchor: [i32; 2],
    pub taps: Vec<([i32; 2], f64)>,
    pub bias: f64,
    /// The factor of [`Blend::Relax`].
    pub scale: f64,
}

/// How a row's sum enters its node.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Blend {
    Set,
    Add,
    /// Adds it times the row's scale.
    Relax,
}

wgsl_struct! {
    /// An entry, summed in differences from its anchor.
    pub(crate) struct Row {
        node: [i32; 2],
        anchor: [i32; 2],
        first: u32,
        end: u32,
        // The sum of the weights.
        total: f32,
        bias: f32,
        scale: f32,
        spare: f32,
    }
}

wgsl_struct! {
    pub(crate) struct Tap {
        // 16 (dj + 8) + di + 8, from the anchor.
        step: i32,
        weight: f32,
    }
}

pub(super) fn pack(entries: &[Entry]) -> (Vec<Row>, Vec<Tap>) {
    let mut taps = Vec::new();
    let row = |entry: &Entry| {
        let Entry { node, anchor, .. } = *entry;
        let first = taps.len() as u32;
        taps.extend(entry.taps.iter().filter(|(at, _)| *at != anchor).map(|([i, j], weight)| Tap {
            step: 16 * (j - anchor[1] + 8) + i - anchor[0] + 8,
            weight: *weight as f32,
        }));
        let total = entry.taps.iter().map(|(_, weight)| weight).sum::<f64>() as f32;
        let (bias, scale) = (entry.bias as f32, entry.scale as f32);
        Row { node, anchor, first, end: taps.len() as u32, total, bias, scale, spare: 0.0 }
    };
    (entries.iter().map(row).collect(), taps)
}
