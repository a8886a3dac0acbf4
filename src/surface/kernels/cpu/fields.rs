//! A field in the CPU's memory, and the loop over its rows.

use crate::simd::{Floats, Ints, LANES, Lanes, Simd, SimdBase, counting, only, vectorised};
use crate::surface::kernels::fields::Fields;
use crate::surface::kernels::layout::{BORDER, Colour, join};
use crate::surface::lattice::Shape;
use crate::{Result, memory, parallel};
use rayon::prelude::*;

/// The CPU backend.
pub(crate) struct Cpu;

impl Fields for Cpu {
    type Field = Field;
    type List = Vec<f32>;

    fn shape(&self, field: &Field) -> Shape {
        field.shape
    }

    fn zeros(&self, shape: Shape) -> Result<Field> {
        Ok(Field::zeros(shape))
    }

    fn clear(&self, field: &mut Field) {
        for plane in &mut field.planes {
            parallel::bands(plane.values_mut(), 1, &|_, values| values.fill(0.0));
        }
    }

    fn upload(&self, shape: Shape, values: &[f32]) -> Result<Field> {
        Ok(Field::from_rows(shape, values))
    }

    fn download_part(&self, field: &Field, first: [usize; 2], shape: Shape) -> Result<Vec<f32>> {
        Ok(field.to_rows(first, shape))
    }

    fn list(&self, values: &[f32]) -> Result<Vec<f32>> {
        Ok(values.to_vec())
    }

    fn read_list(&self, list: &Vec<f32>) -> Result<Vec<f32>> {
        Ok(list.clone())
    }
}

pub(crate) struct Field {
    pub(super) shape: Shape,
    pub(super) planes: [Plane; 2],
}

/// The nodes of one colour.
pub(super) struct Plane {
    shape: Shape,
    colour: Colour,
    pitch: usize,
    /// Where node (0, 0) is: on a cache line.
    first: usize,
    values: Vec<f32>,
}

impl Field {
    pub(super) fn zeros(shape: Shape) -> Self {
        Self { shape, planes: Colour::BOTH.map(|colour| Plane::zeros(shape, colour)) }
    }

    pub(super) fn from_rows(shape: Shape, values: &[f32]) -> Self {
        let (mut field, width) = (Self::zeros(shape), shape.0[0]);
        for plane in &mut field.planes {
            let colour = plane.colour;
            plane.each_row(
                0,
                #[inline(always)]
                |j, nodes, _| shape.split(&values[j * width..][..width], colour, j, nodes),
            );
        }
        field
    }

    pub(super) fn to_rows(&self, [left, top]: [usize; 2], shape: Shape) -> Vec<f32> {
        let mut values = memory::zeros(shape.nodes());
        parallel::rows(
            &mut values,
            shape.0[0],
            #[inline(always)]
            |j, row| {
                join([self.row(Colour::Red, top + j), self.row(Colour::Black, top + j)], [left, top + j], row)
            },
        );
        values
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

    /// For any field of `shape`: a node's offset in its plane, times two, plus its colour.
    pub(super) fn address(shape: Shape) -> impl Fn([i32; 2]) -> i32 {
        let pitch = shape.pitch() as i32;
        move |[i, j]| 2 * (j * pitch + (i >> 1)) + ((i + j) & 1)
    }

    /// Gives the node at an [`address`](Self::address).
    #[inline(always)]
    pub(super) fn reader(&self) -> impl Fn(i32) -> f32 {
        let planes = self.planes.each_ref().map(|plane| (&plane.values[..], plane.first));
        move |address| {
            let (values, first) = planes[address as usize & 1];
            values[first.wrapping_add_signed(address as isize >> 1)]
        }
    }

    #[inline]
    pub(super) fn set(&mut self, i: usize, j: usize, value: f32) {
        let plane = &mut self.planes[(i + j) & 1];
        plane.values[plane.first + j * plane.pitch + i / 2] = value;
    }

    /// The row of one colour, with the zeros after it.
    #[inline(always)]
    pub(super) fn row_mut(&mut self, colour: Colour, j: usize) -> &mut [f32] {
        let plane = &mut self.planes[colour as usize];
        &mut plane.values[plane.first + j * plane.pitch..][..plane.pitch]
    }

    /// Runs `work(j, colour, nodes)` on each such row, on all threads. The colours take turns, so that what both read is
    /// still in the cache.
    pub(super) fn each_row(&mut self, work: &(dyn Fn(usize, Colour, &mut [f32]) + Sync)) {
        let (pitch, [red, black]) = (self.shape.pitch(), self.planes.each_mut().map(Plane::values_mut));
        let rows = red.par_chunks_mut(pitch).zip(black.par_chunks_mut(pitch)).enumerate();
        rows.with_min_len(parallel::TASK.div_ceil(pitch).max(32)).for_each(|(j, (red, black))| {
            work(j, Colour::Red, red);
            work(j, Colour::Black, black);
        });
    }

    /// The plane of `colour` to write, and the other to read.
    pub(super) fn split(&mut self, colour: Colour) -> (&mut Plane, &Plane) {
        let [red, black] = &mut self.planes;
        if colour == Colour::Red { (red, black) } else { (black, red) }
    }
}

impl Plane {
    fn zeros(shape: Shape, colour: Colour) -> Self {
        let pitch = shape.pitch();
        // Whole vectors are read, so there is room before the border and after it.
        let values = memory::zeros(pitch * (shape.0[1] + 2 * BORDER) + 6 * LANES);
        let aligned = values.as_ptr().addr().wrapping_neg() / size_of::<f32>() % LANES;
        Self { shape, colour, pitch, first: aligned + LANES + BORDER * pitch, values }
    }

    /// The most nodes in a row.
    #[inline(always)]
    pub fn half(&self) -> usize {
        self.shape.half()
    }

    /// All the numbers from place `k` of row `j` on. Both may lie in the border.
    #[inline(always)]
    pub fn from(&self, k: isize, j: isize) -> &[f32] {
        &self.values[(self.first as isize + j * self.pitch as isize + k) as usize..]
    }

    /// Runs `kernel(j, nodes, scratch)` on each row, with `scratch` numbers that start as zeros and are reused.
    pub fn each_row(&mut self, scratch: usize, kernel: impl Fn(usize, &mut [f32], &mut [f32]) + Sync) {
        let (shape, colour, pitch) = (self.shape, self.colour, self.pitch);
        parallel::bands(self.values_mut(), pitch, &|top, rows| {
            let mut scratch = vec![0.0; scratch];
            vectorised(
                #[inline(always)]
                || {
                    for (j, row) in (top..).zip(rows.chunks_exact_mut(pitch)) {
                        kernel(j, &mut row[..shape.count(colour, j)], &mut scratch);
                    }
                },
            );
        });
    }

    /// Runs `work` on bands of its rows, on all threads.
    pub fn each_band(&mut self, work: &(dyn Fn(Band) + Sync)) {
        let (shape, colour, pitch) = (self.shape, self.colour, self.pitch);
        parallel::bands(self.values_mut(), pitch, &|top, rows| {
            work(Band { shape, colour, j: top, rows: rows.as_chunks_mut().0 });
        });
    }

    /// The rows, with the zeros between them.
    pub fn values(&self) -> &[f32] {
        &self.values[self.first..][..self.shape.0[1] * self.pitch]
    }

    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values[self.first..][..self.shape.0[1] * self.pitch]
    }
}

/// Rows of a plane, from row `j` on.
pub(super) struct Band<'a> {
    shape: Shape,
    colour: Colour,
    j: usize,
    rows: &'a mut [Lanes],
}

/// The nodes of one colour in one row, in whole vectors.
pub(super) struct Row<'a> {
    pub shape: Shape,
    pub colour: Colour,
    pub j: usize,
    pub nodes: &'a mut [Lanes],
}

impl<'a> Iterator for Band<'a> {
    type Item = Row<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Row<'a>> {
        let (shape, colour, j) = (self.shape, self.colour, self.j);
        let row = self.rows.split_off_mut(..shape.pitch() / LANES)?;
        self.j += 1;
        Some(Row { shape, colour, j, nodes: &mut row[..shape.half().div_ceil(LANES)] })
    }
}

impl Row<'_> {
    /// The column of the first node.
    #[inline(always)]
    pub fn first(&self) -> usize {
        self.colour.first(self.j)
    }

    /// The columns of the nodes in vector `n`.
    #[inline(always)]
    pub fn columns<S: Simd>(&self, simd: S, n: usize) -> Ints<S> {
        (counting(simd) << 1) + (2 * LANES * n + self.first()) as i32
    }

    /// Puts back the zeros past the last node.
    #[inline(always)]
    pub fn trim<S: Simd>(self, simd: S) {
        let last = self.nodes.len() - 1;
        let inside = self.columns(simd, last).simd_lt(self.shape.0[0] as i32);
        self.nodes[last] = only(inside, Floats::load_array(simd, self.nodes[last])).to_array();
    }
}

/// Runs `$body` on each [`Row`] of a plane, with so many numbers of scratch, which start as zeros and are reused.
macro_rules! each_row {
    ($plane:expr, |$simd:ident, $row:ident $(, $scratch:ident: [$length:expr])?| $body:expr) => {
        $plane.each_band(&|band| {
            $(let $scratch = &mut vec![0.0f32; $length][..];)?
            $crate::simd::with_simd!(|$simd| for mut row in band {
                let $row = &mut row;
                $body;
                row.trim($simd);
            })
        })
    };
}
pub(super) use each_row;
