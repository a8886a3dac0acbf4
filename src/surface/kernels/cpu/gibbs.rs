//! One red-black Gibbs sweep (Szeliski and Terzopoulos 1989). Twin: `shaders/gibbs.wgsl`.
//!
//! Each node is redrawn from N(b / a, T / a), where `a` is its diagonal and `b` the pull of its neighbours.
//! At T = 0 that is Gauss-Seidel.

use super::super::stencil::{Stencil, reach};
use super::field::{Field, Plane};
use super::{Colour, Noise, Operator, Shape};
use crate::hash;
use std::ops::Range;

/// One row of one colour.
#[derive(Clone, Copy)]
struct Row<'a> {
    stencil: &'a Stencil,
    shape: Shape,
    colour: Colour,
    j: usize,
}

impl Row<'_> {
    /// The places whose links along x all stay on the grid, among `count`.
    #[inline(always)]
    fn inner(self, count: usize) -> Range<usize> {
        2.min(count)..count.saturating_sub(2).max(2.min(count))
    }

    #[inline(always)]
    fn reaches(self, k: usize) -> ([f32; 7], [f32; 7]) {
        (reach(2 * k + self.colour.first(self.j), self.shape.0[0]), reach(self.j, self.shape.0[1]))
    }

    #[inline(always)]
    fn diagonals(self, out: &mut [f32]) {
        let inner = self.inner(out.len());
        out.fill(self.stencil.diagonal(&[1.0; 7], &self.reaches(0).1));
        for k in (0..inner.start).chain(inner.end..out.len()) {
            let (a, b) = self.reaches(k);
            out[k] = self.stencil.diagonal(&a, &b);
        }
    }

    /// Each node's pull towards its neighbours, in differences from the centre: at 8,000 m, f32 sums of raw
    /// heights lose the centimetres.
    #[inline(always)]
    fn pulls(self, centres: &[f32], other: &Plane, out: &mut [f32]) {
        let (inner, first) = (self.inner(out.len()), self.colour.first(self.j) as isize);
        let from = |k: usize, di: isize, dj: isize| {
            other.from(k as isize + ((first + di) >> 1), self.j as isize + dj)
        };
        for k in (0..inner.start).chain(inner.end..out.len()) {
            let (a, b) = self.reaches(k);
            out[k] = self.stencil.pull(
                &a,
                &b,
                #[inline(always)]
                |di, dj| from(k, di, dj)[0] - centres[k],
            );
        }

        const LINKS: [(isize, isize); 16] = [
            (0, -3),
            (-1, -2),
            (1, -2),
            (-2, -1),
            (0, -1),
            (2, -1),
            (-3, 0),
            (-1, 0),
            (1, 0),
            (3, 0),
            (-2, 1),
            (0, 1),
            (2, 1),
            (-1, 2),
            (1, 2),
            (0, 3),
        ];
        let (count, stencil, b) = (inner.len(), *self.stencil, self.reaches(0).1);
        let mut rows = [[&centres[..0]; 7]; 7];
        macro_rules! slice {
            ($($n:literal)*) => {$(
                let (di, dj) = LINKS[$n];
                rows[(dj + 3) as usize][(di + 3) as usize] = &from(inner.start, di, dj)[..count];
            )*};
        }
        // Unrolled, so that the compiler sees every slice's length and drops the bounds checks.
        slice!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        let (centres, out) = (&centres[inner.start..][..count], &mut out[inner.start..][..count]);
        for k in 0..count {
            out[k] = stencil.pull(
                &[1.0; 7],
                &b,
                #[inline(always)]
                |di, dj| rows[(dj + 3) as usize][(di + 3) as usize][k] - centres[k],
            );
        }
    }

    /// The row of `field`, or `zeros` if there is none.
    #[inline(always)]
    fn of<'f>(self, field: Option<&'f Field>, zeros: &'f [f32]) -> &'f [f32] {
        field.map_or(zeros, |field| &field.row(self.colour, self.j)[..zeros.len()])
    }
}

/// Three rows of `count` numbers. The last is never written, so it holds zeros.
#[inline(always)]
fn thirds(scratch: &mut [f32], count: usize) -> (&mut [f32], &mut [f32], &[f32]) {
    let (first, rest) = scratch.split_at_mut(scratch.len() / 3);
    let (second, zeros) = rest.split_at_mut(first.len());
    (&mut first[..count], &mut second[..count], &zeros[..count])
}

/// A deviate of mean 0 and variance 1, from the sum of a hash's four bytes. The sweeps add many, so it need only
/// be roughly normal, and integers repeat on every adapter.
#[inline(always)]
fn deviate(hash: u32) -> f32 {
    let pairs = (hash & 0x00ff_00ff) + ((hash >> 8) & 0x00ff_00ff);
    (((pairs & 0xffff) + (pairs >> 16)) as i32 - 510) as f32 * super::super::PER_BYTE_SUM
}

pub(super) fn relax(
    x: &mut Field,
    a: &Operator<Field>,
    rhs: Option<&Field>,
    colour: Colour,
    noise: Option<&Noise<Field>>,
) {
    let shape = x.shape;
    let (own, other) = x.split(colour);
    own.each_row(
        3 * shape.pitch(),
        #[inline(always)]
        |j, nodes, scratch| {
            let (row, count) = (Row { stencil: &a.stencil, shape, colour, j }, nodes.len());
            let (pulls, diagonals, zeros) = thirds(scratch, count);
            let (springs, rhs) = (row.of(a.springs.as_ref(), zeros), row.of(rhs, zeros));
            row.pulls(nodes, other, pulls);
            row.diagonals(diagonals);
            if let Some(noise) = noise {
                let key = hash::chain(noise.key, (j as i32 + noise.origin[1]) as u32);
                let first = (colour.first(j) as i32 + noise.origin[0]) as u32;
                let (amplitudes, plain) =
                    (row.of(noise.amplitude, zeros), f32::from(noise.amplitude.is_none()));
                for k in 0..count {
                    let kick = deviate(hash::chain(key, first.wrapping_add((k as u32) << 1)));
                    let deviation = noise.deviation * (amplitudes[k] + plain);
                    pulls[k] += kick * deviation * (diagonals[k] + springs[k].max(0.0)).sqrt();
                }
            }
            for k in 0..count {
                let change = (rhs[k] + pulls[k] - springs[k] * nodes[k]) / (diagonals[k] + springs[k]);
                nodes[k] += if springs[k] < 0.0 { 0.0 } else { change };
            }
        },
    );
}

pub(super) fn start(x: &mut Field, a: &Operator<Field>, rhs: &Field) {
    let (shape, [red, black]) = (x.shape, &mut x.planes);
    black.each_row(
        0,
        #[inline(always)]
        |_, nodes, _| nodes.fill(0.0),
    );
    red.each_row(
        3 * shape.pitch(),
        #[inline(always)]
        |j, nodes, scratch| {
            let row = Row { stencil: &a.stencil, shape, colour: Colour::Red, j };
            let (_, diagonals, zeros) = thirds(scratch, nodes.len());
            let (springs, rhs) = (row.of(a.springs.as_ref(), zeros), row.of(Some(rhs), zeros));
            row.diagonals(diagonals);
            for k in 0..nodes.len() {
                let value = rhs[k] / (diagonals[k] + springs[k]);
                nodes[k] = if springs[k] < 0.0 { 0.0 } else { value };
            }
        },
    );
}

pub(super) fn residual(out: &mut Field, a: &Operator<Field>, x: &Field, rhs: Option<&Field>, colour: Colour) {
    let (shape, other) = (x.shape, &x.planes[1 - colour as usize]);
    out.split(colour).0.each_row(
        3 * shape.pitch(),
        #[inline(always)]
        |j, nodes, scratch| {
            let row = Row { stencil: &a.stencil, shape, colour, j };
            let (pulls, _, zeros) = thirds(scratch, nodes.len());
            let [springs, rhs, x] = [a.springs.as_ref(), rhs, Some(x)].map(|field| row.of(field, zeros));
            row.pulls(x, other, pulls);
            for (node, ((spring, rhs), (pull, x))) in
                nodes.iter_mut().zip(springs.iter().zip(rhs).zip(pulls.iter().zip(x)))
            {
                *node = if *spring < 0.0 { 0.0 } else { rhs + pull - spring * x };
            }
        },
    );
}
