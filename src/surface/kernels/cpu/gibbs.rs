//! One red-black Gibbs sweep (Szeliski and Terzopoulos 1989). Twin: `shaders/gibbs.wgsl`.
//!
//! Each node is redrawn from N(b / a, T / a), where `a` is its diagonal and `b` the pull of its neighbours.
//! At T = 0 that is Gauss-Seidel.

use super::fields::{Band, Cpu, Field, Plane, Row};
use crate::simd::*;
use crate::surface::kernels::gibbs::{Noise, Operator, PER_BYTE_SUM, Relaxation};
use crate::surface::kernels::layout::Colour;
use crate::surface::kernels::stencil::{Links, Reach, STEPS, Stencil};
use crate::{hash, parallel};

#[inline(always)]
fn reach<S: Simd>(at: Ints<S>, count: usize) -> Reach<Floats<S>> {
    let mut reach = [Floats::splat(at.simd, 1.0); 7];
    for (step, reach) in (-3..).zip(&mut reach) {
        *reach = only((at + step).cast_unsigned().simd_lt(count as u32), *reach);
    }
    reach
}

/// The other colour's nodes in the rows j - 3 to j + 3, from the furthest that the row's first node reaches back.
struct Window<'a>([&'a [f32]; 7]);

impl<'a> Window<'a> {
    #[inline(always)]
    fn new(row: &Row, other: &'a Plane) -> Self {
        let mut rows = [&[][..]; 7];
        for (dj, slice) in (-3..).zip(&mut rows) {
            let back = if dj & 1 == 0 { 2 - row.first() as isize } else { 1 };
            *slice = &other.from(-back, row.j as isize + dj)[..LANES * row.nodes.len() + 3];
        }
        Self(rows)
    }

    /// The pull on the nodes of vector `n` towards their neighbours.
    #[inline(always)]
    fn pull<S: Simd, const EVEN: bool>(
        &self,
        links: &Links<Floats<S>>,
        n: usize,
        centre: Floats<S>,
    ) -> Floats<S> {
        let mut rows = self.0;
        for row in &mut rows {
            *row = &row[LANES * n..][..LANES + 3];
        }
        links.pull::<EVEN>(
            #[inline(always)]
            |axis, link| {
                let [i, j] = [STEPS[link][axis] + 3, STEPS[link][1 - axis] + 3];
                // Differences from the centre: at 8,000 m, f32 sums of raw heights lose the centimetres.
                load(centre.simd, rows[j as usize], i as usize / 2) - centre
            },
        )
    }
}

/// What a kernel does in one row.
trait Update {
    /// The nodes of vector `n`, which now hold `own`, that the stencil pulls on.
    #[inline(always)]
    fn centre<S: Simd>(&self, _n: usize, own: Floats<S>) -> Floats<S> {
        own
    }

    /// Their new values.
    fn value<S: Simd>(
        &self,
        row: &Row,
        n: usize,
        centre: Floats<S>,
        pull: Floats<S>,
        diagonal: Floats<S>,
    ) -> Floats<S>;
}

/// Runs `update(row)` on each row of `band`.
///
/// Links cost more to find than to use. The inner vectors all have the same, and get a loop of their own so that
/// those stay in registers. The links of a row's ends are kept for the rows below.
#[inline(always)]
fn sweep<S: Simd, U: Update>(
    simd: S,
    band: Band,
    stencil: Stencil,
    other: &Plane,
    update: impl Fn(&Row) -> U,
) {
    let one = Floats::splat(simd, 1.0);
    let (even, mut kept) = (stencil.links(&[one; 7], &[one; 7], one), [[None; 3]; 2]);
    for row in band {
        let (window, update, [width, height]) = (Window::new(&row, other), update(&row), row.shape.0);
        macro_rules! step {
            ($even:literal, $links:expr, $n:ident) => {
                let centre = update.centre($n, Floats::load_array(simd, row.nodes[$n]));
                let pull = window.pull::<S, $even>($links, $n, centre);
                row.nodes[$n] = update.value(&row, $n, centre, pull, $links.diagonal).to_array();
            };
        }
        let is_inner = row.j >= 3 && row.j + 3 < height;
        let end = if is_inner { width.saturating_sub(3) / (2 * LANES) } else { 0 }.max(1);
        for n in 1..end {
            step!(true, &even, n);
        }
        for (place, n) in (0..1).chain(end..row.nodes.len()).enumerate() {
            let spare = &mut None;
            let slot = kept[row.first()].get_mut(place).filter(|_| is_inner).unwrap_or(spare);
            if slot.is_none() {
                let (a, b) =
                    (reach(row.columns(simd, n), width), reach(Ints::splat(simd, row.j as i32), height));
                *slot = Some(stencil.links(&a, &b, one));
            }
            if let Some(links) = slot {
                step!(false, links, n);
            }
        }
        row.trim(simd);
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
    (((pairs & 0xffff) + (pairs >> 16)).cast_signed() - 510).to_float::<Floats<S>>() * PER_BYTE_SUM
}

struct Relax<'a> {
    springs: Operand<'a>,
    rhs: Operand<'a>,
    amplitudes: Operand<'a>,
    /// The noise, with the row's key.
    noise: Option<(&'a Noise<'a, Field>, u32)>,
}

impl Update for Relax<'_> {
    #[inline(always)]
    fn value<S: Simd>(
        &self,
        row: &Row,
        n: usize,
        centre: Floats<S>,
        mut pull: Floats<S>,
        diagonal: Floats<S>,
    ) -> Floats<S> {
        let (simd, spring) = (centre.simd, self.springs.or(centre.simd, n, 0.0));
        let a = diagonal + spring;
        if let Some((noise, key)) = self.noise {
            let kick =
                deviate(hash::chain_each(key, (row.columns(simd, n) + noise.origin[0]).cast_unsigned()));
            pull += kick * (self.amplitudes.or(simd, n, 1.0) * noise.deviation) * a.sqrt();
        }
        centre + only(spring.simd_ge(0.0), (self.rhs.or(simd, n, 0.0) + pull - spring * centre) / a)
    }
}

/// [`Relax`] from a field of zeros, which pulls on nothing.
struct Start<'a> {
    springs: Operand<'a>,
    rhs: Operand<'a>,
}

impl Update for Start<'_> {
    #[inline(always)]
    fn value<S: Simd>(
        &self,
        _: &Row,
        n: usize,
        _: Floats<S>,
        _: Floats<S>,
        diagonal: Floats<S>,
    ) -> Floats<S> {
        let (simd, spring) = (diagonal.simd, self.springs.or(diagonal.simd, n, 0.0));
        only(spring.simd_ge(0.0), self.rhs.or(simd, n, 0.0) / (diagonal + spring))
    }
}

struct Residual<'a> {
    x: Operand<'a>,
    springs: Operand<'a>,
    rhs: Operand<'a>,
}

impl Update for Residual<'_> {
    #[inline(always)]
    fn centre<S: Simd>(&self, n: usize, own: Floats<S>) -> Floats<S> {
        self.x.or(own.simd, n, 0.0)
    }

    #[inline(always)]
    fn value<S: Simd>(
        &self,
        _: &Row,
        n: usize,
        centre: Floats<S>,
        pull: Floats<S>,
        _: Floats<S>,
    ) -> Floats<S> {
        let (simd, spring) = (centre.simd, self.springs.or(centre.simd, n, 0.0));
        only(spring.simd_ge(0.0), self.rhs.or(simd, n, 0.0) + pull - spring * centre)
    }
}

impl Relaxation for Cpu {
    fn relax(
        &self,
        x: &mut Field,
        a: &Operator<Field>,
        rhs: Option<&Field>,
        colour: Colour,
        noise: Option<&Noise<Field>>,
    ) {
        let (own, other) = x.split(colour);
        own.each_band(&|band| {
            with_simd!(|simd| sweep(
                simd,
                band,
                a.stencil,
                other,
                #[inline(always)]
                |row| Relax {
                    springs: Operand::new(a.springs.as_ref(), row),
                    rhs: Operand::new(rhs, row),
                    amplitudes: Operand::new(noise.and_then(|noise| noise.amplitude), row),
                    noise: noise.map(|noise| (
                        noise,
                        hash::chain(noise.key, (row.j as i32 + noise.origin[1]) as u32)
                    )),
                }
            ))
        });
    }

    fn start(&self, x: &mut Field, a: &Operator<Field>, rhs: &Field) {
        let [red, black] = &mut x.planes;
        parallel::bands(black.values_mut(), 1, &|_, nodes| nodes.fill(0.0));
        red.each_band(&|band| {
            with_simd!(|simd| sweep(
                simd,
                band,
                a.stencil,
                black,
                #[inline(always)]
                |row| Start {
                    springs: Operand::new(a.springs.as_ref(), row),
                    rhs: Operand::new(Some(rhs), row)
                }
            ))
        });
    }

    fn residual(&self, out: &mut Field, a: &Operator<Field>, x: &Field, rhs: Option<&Field>, colour: Colour) {
        let other = &x.planes[1 - colour as usize];
        out.split(colour).0.each_band(&|band| {
            with_simd!(|simd| sweep(
                simd,
                band,
                a.stencil,
                other,
                #[inline(always)]
                |row| Residual {
                    x: Operand::new(Some(x), row),
                    springs: Operand::new(a.springs.as_ref(), row),
                    rhs: Operand::new(rhs, row),
                }
            ))
        });
    }
}
