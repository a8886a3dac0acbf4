//! One red-black Gibbs sweep (Szeliski and Terzopoulos 1989). Twin: `shaders/gibbs.wgsl`.
//!
//! Each node is redrawn from N(b / a, T / a), where `a` is its diagonal and `b` the pull of its neighbours.
//! At T = 0 that is Gauss-Seidel.

use super::super::stencil::{Reach, STEPS, Stencil};
use super::field::{Field, Plane, Row, each_row};
use super::{Colour, Noise, Operator};
use crate::simd::*;
use crate::{hash, parallel};

/// What the stencil reads round one row.
struct Window<'a, S: Simd> {
    simd: S,
    stencil: Stencil,
    /// The other colour's nodes in the rows j - 3 to j + 3, from the furthest that the first node reaches back.
    rows: [&'a [f32]; 7],
    /// The vectors before this, except the first, have all their links on the grid.
    inner: usize,
}

#[inline(always)]
fn reach<S: Simd>(at: Ints<S>, count: usize) -> Reach<Floats<S>> {
    let mut reach = [Floats::splat(at.simd, 1.0); 7];
    for (step, reach) in (-3..).zip(&mut reach) {
        *reach = only((at + step).cast_unsigned().simd_lt(count as u32), *reach);
    }
    reach
}

impl<'a, S: Simd> Window<'a, S> {
    #[inline(always)]
    fn new(simd: S, stencil: Stencil, row: &Row, other: &'a Plane) -> Self {
        let (mut rows, [width, height]) = ([&[][..]; 7], row.shape.0);
        for (dj, slice) in (-3..).zip(&mut rows) {
            let back = if dj & 1 == 0 { 2 - row.first() as isize } else { 1 };
            *slice = &other.from(-back, row.j as isize + dj)[..LANES * row.nodes.len() + 3];
        }
        let inner = if row.j >= 3 && row.j + 3 < height { width.saturating_sub(3) / (2 * LANES) } else { 0 };
        Self { simd, stencil, rows, inner }
    }

    /// The pull on the nodes of vector `n` towards their neighbours, and their diagonal.
    #[inline(always)]
    fn pull(&self, row: &Row, n: usize, centre: Floats<S>) -> (Floats<S>, Floats<S>) {
        let (simd, stencil, one) = (self.simd, self.stencil, Floats::splat(self.simd, 1.0));
        // Differences from the centre: at 8,000 m, f32 sums of raw heights lose the centimetres.
        let mut rises = [[one; 8]; 2];
        macro_rules! unrolled {
            ($($link:literal)*) => {$(
                let [along, across] = STEPS[$link];
                let [along, across] = [(along + 3) as usize, (across + 3) as usize];
                rises[0][$link] = load(simd, &self.rows[across][LANES * n..][..LANES + 3], along / 2) - centre;
                rises[1][$link] = load(simd, &self.rows[along][LANES * n..][..LANES + 3], across / 2) - centre;
            )*};
        }
        unrolled!(0 1 2 3 4 5 6 7);
        if n > 0 && n < self.inner {
            return (stencil.pull(&[one; 7], &[one; 7], &rises), stencil.diagonal(&[one; 7], &[one; 7], one));
        }
        let a = reach(row.columns(simd, n), row.shape.0[0]);
        let b = reach(Ints::splat(simd, row.j as i32), row.shape.0[1]);
        (stencil.pull(&a, &b, &rises), stencil.diagonal(&a, &b, one))
    }
}

/// One row of a field that may be missing.
#[derive(Clone, Copy)]
struct Operand<'a>(Option<&'a [f32]>);

impl<'a> Operand<'a> {
    #[inline(always)]
    fn new(field: Option<&'a Field>, row: &Row) -> Self {
        let Some(field) = field else { return Self(None) };
        Self(Some(&field.row(row.colour, row.j)[..LANES * row.nodes.len()]))
    }

    #[inline(always)]
    fn or<S: Simd>(self, simd: S, n: usize, otherwise: f32) -> Floats<S> {
        match self.0 {
            Some(values) => load(simd, values, LANES * n),
            None => Floats::splat(simd, otherwise),
        }
    }
}

/// A deviate of mean 0 and variance 1, from the sum of a hash's four bytes. The sweeps add many, so it need only
/// be roughly normal, and integers repeat on every adapter.
#[inline(always)]
fn deviate<S: Simd>(hash: Words<S>) -> Floats<S> {
    let pairs = (hash & 0x00ff_00ff) + ((hash >> 8) & 0x00ff_00ff);
    (((pairs & 0xffff) + (pairs >> 16)).cast_signed() - 510).to_float::<Floats<S>>()
        * super::super::PER_BYTE_SUM
}

#[inline(always)]
fn relax_row<S: Simd>(
    window: Window<S>,
    row: &mut Row,
    fields: [Option<&Field>; 2],
    noise: Option<&Noise<Field>>,
) {
    let (simd, springs, rhs) = (window.simd, Operand::new(fields[0], row), Operand::new(fields[1], row));
    let amplitudes = Operand::new(noise.and_then(|noise| noise.amplitude), row);
    let key = noise.map_or(0, |noise| hash::chain(noise.key, (row.j as i32 + noise.origin[1]) as u32));
    for n in 0..row.nodes.len() {
        let (centre, spring) = (Floats::load_array(simd, row.nodes[n]), springs.or(simd, n, 0.0));
        let (mut pull, diagonal) = window.pull(row, n, centre);
        let a = diagonal + spring;
        if let Some(noise) = noise {
            let kick =
                deviate(hash::chain_each(key, (row.columns(simd, n) + noise.origin[0]).cast_unsigned()));
            pull += kick * (amplitudes.or(simd, n, 1.0) * noise.deviation) * a.sqrt();
        }
        let change = (rhs.or(simd, n, 0.0) + pull - spring * centre) / a;
        row.nodes[n] = (centre + only(spring.simd_ge(0.0), change)).to_array();
    }
}

pub(super) fn relax(
    x: &mut Field,
    a: &Operator<Field>,
    rhs: Option<&Field>,
    colour: Colour,
    noise: Option<&Noise<Field>>,
) {
    let (own, other) = x.split(colour);
    each_row!(own, |simd, row| {
        relax_row(Window::new(simd, a.stencil, row, other), row, [a.springs.as_ref(), rhs], noise)
    });
}

pub(super) fn start(x: &mut Field, a: &Operator<Field>, rhs: &Field) {
    let [red, black] = &mut x.planes;
    parallel::bands(black.values_mut(), 1, &|_, nodes| nodes.fill(0.0));
    each_row!(red, |simd, row| {
        let window = Window::new(simd, a.stencil, row, black);
        let (springs, rhs) = (Operand::new(a.springs.as_ref(), row), Operand::new(Some(rhs), row));
        for n in 0..row.nodes.len() {
            let spring = springs.or(simd, n, 0.0);
            let (_, diagonal) = window.pull(row, n, spring);
            row.nodes[n] = only(spring.simd_ge(0.0), rhs.or(simd, n, 0.0) / (diagonal + spring)).to_array();
        }
    });
}

pub(super) fn residual(out: &mut Field, a: &Operator<Field>, x: &Field, rhs: Option<&Field>, colour: Colour) {
    each_row!(out.split(colour).0, |simd, row| {
        let window = Window::new(simd, a.stencil, row, &x.planes[1 - colour as usize]);
        let (springs, rhs) = (Operand::new(a.springs.as_ref(), row), Operand::new(rhs, row));
        let centres = Operand::new(Some(x), row);
        for n in 0..row.nodes.len() {
            let (centre, spring) = (centres.or(simd, n, 0.0), springs.or(simd, n, 0.0));
            let force = rhs.or(simd, n, 0.0) + window.pull(row, n, centre).0 - spring * centre;
            row.nodes[n] = only(spring.simd_ge(0.0), force).to_array();
        }
    });
}
