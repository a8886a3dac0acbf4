//! A field in the CPU's memory, and the loop over its rows.

use super::super::layout::BORDER;
use super::{Colour, Shape};
use crate::simd::vectorised;
use rayon::prelude::*;

/// Fewer nodes than this are not worth handing to another thread.
pub(super) const TASK: usize = 1 << 14;

pub(in crate::surface) struct Field {
    pub(super) shape: Shape,
    pub(super) planes: [Plane; 2],
}

/// The nodes of one colour.
pub(super) struct Plane {
    shape: Shape,
    colour: Colour,
    values: Vec<f32>,
}

impl Field {
    pub(super) fn zeros(shape: Shape) -> Self {
        let len = shape.pitch() * (shape.0[1] + 2 * BORDER);
        Self { shape, planes: Colour::BOTH.map(|colour| Plane { shape, colour, values: vec![0.0; len] }) }
    }

    pub(super) fn from_rows(shape: Shape, values: &[f32]) -> Self {
        let (mut field, width) = (Self::zeros(shape), shape.0[0]);
        for plane in &mut field.planes {
            let colour = plane.colour;
            plane.rows().for_each(|(j, row)| shape.split(&values[j * width..][..width], colour, j, row));
        }
        field
    }

    pub(super) fn to_rows(&self) -> Vec<f32> {
        let (mut values, width) = (vec![0.0; self.shape.nodes()], self.shape.0[0]);
        let rows = values.par_chunks_mut(width).enumerate().with_min_len(TASK / width + 1);
        rows.for_each(|(j, row)| self.join(j, row));
        values
    }

    /// Copies row `j` out in its natural order.
    #[inline(always)]
    pub(super) fn join(&self, j: usize, row: &mut [f32]) {
        self.shape.join([self.planes[0].from(0, j as isize), self.planes[1].from(0, j as isize)], j, row);
    }

    /// The row of one colour, from its first node on.
    #[inline(always)]
    pub(super) fn row(&self, colour: Colour, j: usize) -> &[f32] {
        self.planes[colour as usize].from(0, j as isize)
    }

    /// The node (i, j), which may lie in the border.
    #[inline(always)]
    pub(super) fn at(&self, i: isize, j: isize) -> f32 {
        self.planes[(i + j) as usize & 1].from(i >> 1, j)[0]
    }

    pub(super) fn set(&mut self, i: usize, j: usize, value: f32) {
        self.planes[(i + j) & 1].values[(j + BORDER) * self.shape.pitch() + BORDER + i / 2] = value;
    }

    /// The plane of `colour` to write, and the other to read.
    pub(super) fn split(&mut self, colour: Colour) -> (&mut Plane, &Plane) {
        let [red, black] = &mut self.planes;
        if colour == Colour::Red { (red, black) } else { (black, red) }
    }
}

impl Plane {
    /// All the numbers from place `k` of row `j` on. Both may lie in the border.
    #[inline(always)]
    pub fn from(&self, k: isize, j: isize) -> &[f32] {
        let border = BORDER as isize;
        &self.values[((j + border) * self.shape.pitch() as isize + k + border) as usize..]
    }

    fn rows(&mut self) -> impl IndexedParallelIterator<Item = (usize, &mut [f32])> {
        let pitch = self.shape.pitch();
        let rows = &mut self.values[BORDER * pitch..][..self.shape.0[1] * pitch];
        rows.par_chunks_mut(pitch).enumerate().with_min_len(TASK / pitch + 1)
    }

    /// Runs `kernel(j, nodes, scratch)` on each row, with `scratch` numbers that start as zeros and are reused.
    pub fn each_row(&mut self, scratch: usize, kernel: impl Fn(usize, &mut [f32], &mut [f32]) + Sync) {
        let (shape, colour) = (self.shape, self.colour);
        self.rows().for_each_init(
            || vec![0.0; scratch],
            |scratch, (j, row)| {
                let nodes = &mut row[BORDER..][..shape.count(colour, j)];
                vectorised(
                    #[inline(always)]
                    || kernel(j, nodes, scratch),
                );
            },
        );
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }
}
