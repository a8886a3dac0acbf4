//! How a field lies in memory. Twin: `shaders/field.wgsl`.
//!
//! Red nodes (i + j even) and black nodes have a plane each, so a half-sweep reads one and writes the other, in
//! unit strides. A border of zeros lets stencils read past the edge. Each row shares it with the next.

use crate::simd::LANES;
use crate::surface::lattice::Shape;

/// Rows and columns of zeros round each plane.
pub(super) const BORDER: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Colour {
    Red,
    Black,
}

impl Colour {
    pub const BOTH: [Self; 2] = [Self::Red, Self::Black];

    /// The first column of this colour in row `j`.
    pub(super) fn first(self, j: usize) -> usize {
        (j + self as usize) & 1
    }
}

impl Shape {
    /// The most nodes of one colour in a row.
    pub(super) fn half(self) -> usize {
        self.0[0].div_ceil(2)
    }

    /// Numbers in a row of one plane.
    pub(super) fn pitch(self) -> usize {
        (self.half() + BORDER).next_multiple_of(LANES)
    }

    /// Nodes of `colour` in row `j`.
    pub(super) fn count(self, colour: Colour, j: usize) -> usize {
        (self.0[0] + 1 - colour.first(j)) / 2
    }

    /// Deals row `j` out to the row of one plane, which starts at its first node.
    #[inline(always)]
    pub(super) fn split(self, row: &[f32], colour: Colour, j: usize, plane_row: &mut [f32]) {
        let (pairs, last) = row[colour.first(j)..].as_chunks::<2>();
        plane_row.iter_mut().zip(pairs).for_each(|(out, pair)| *out = pair[0]);
        plane_row[pairs.len()..][..last.len()].copy_from_slice(last);
    }
}

/// Gathers `row`, which starts on the node (i, j), from the rows of both planes, which start at their first node.
#[inline(always)]
pub(super) fn join(plane_rows: [&[f32]; 2], [i, j]: [usize; 2], row: &mut [f32]) {
    let (even, odd) = (&plane_rows[(i + j) & 1][i / 2..], &plane_rows[!(i + j) & 1][i.div_ceil(2)..]);
    let (pairs, last) = row.as_chunks_mut::<2>();
    last.fill(even[pairs.len()]);
    pairs.iter_mut().zip(even.iter().zip(odd)).for_each(|(pair, (even, odd))| *pair = [*even, *odd]);
}
