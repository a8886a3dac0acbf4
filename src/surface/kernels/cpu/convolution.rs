//! The network's layers, which each make a row as soon as the one before has made enough.
//!
//! Products are fused, in one order, so every CPU gives the same bits. One with no such instruction is slow.

use crate::simd::{Floats, LANES, Simd, SimdBase, SimdFloat, load, with_simd};
use crate::surface::kernels::network::{LAYERS, LAYERS_REACH, Layer, Model, Role, WIDTH};
use std::ops::Range;

/// Zeros on each side of a row, for the widest dilation.
const MARGIN: usize = 3;
/// Rows are a whole number of these: the pixels whose sums fill the registers of AVX-512, and twice those of others.
const BATCH: usize = 12;

/// The channels of one node.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Pixel(pub [f32; WIDTH]);

const ZERO: Pixel = Pixel([0.0; WIDTH]);

/// For each layer: its biases, and then for each tap and input, the weights of the outputs.
pub(super) struct Weights(Vec<Vec<Pixel>>);

impl Weights {
    pub fn of(model: &Model) -> Self {
        let mut numbers = &model.numbers[..];
        let pixel = |outputs: &[f32]| Pixel(std::array::from_fn(|k| outputs.get(k).copied().unwrap_or(0.0)));
        let own = |layer: &Layer| {
            let own = numbers.split_off(..layer.numbers()).unwrap_or_default();
            own.chunks(layer.outputs).map(pixel).collect()
        };
        Self(LAYERS.iter().map(own).collect())
    }
}

/// The latest rows of one array.
struct Ring(Vec<Vec<Pixel>>);

impl Ring {
    fn new(rows: usize, width: usize) -> Self {
        Self(vec![vec![ZERO; width.next_multiple_of(BATCH) + 2 * MARGIN]; rows])
    }

    fn row(&self, j: isize) -> &[Pixel] {
        &self.0[j.rem_euclid(self.0.len() as isize) as usize]
    }

    /// Without its margins.
    fn row_mut(&mut self, j: isize) -> &mut [Pixel] {
        let count = self.0.len() as isize;
        let row = &mut self.0[j.rem_euclid(count) as usize];
        let end = row.len() - MARGIN;
        &mut row[MARGIN..end]
    }
}

/// The sums of `P` pixels at a time, for `V` vectors of channels from the `first` on.
#[inline(always)]
fn sum<S: Simd, const P: usize, const V: usize>(
    simd: S,
    (layer, weights): (&Layer, &[Pixel]),
    rows: [&[Pixel]; 3],
    first: usize,
    out: &mut [Pixel],
) {
    assert!(first + V * LANES <= WIDTH && layer.inputs <= WIDTH);
    for (batch, out) in out.as_chunks_mut::<P>().0.iter_mut().enumerate() {
        let mut sums = [[Floats::splat(simd, 0.0); V]; P];
        for sums in &mut sums {
            for (v, sum) in sums.iter_mut().enumerate() {
                *sum = load(simd, &weights[0].0, first + v * LANES);
            }
        }
        for tap in 0..9 {
            let start = MARGIN + batch * P + tap % 3 * layer.dilation - layer.dilation;
            let Some(pixels) = rows[tap / 3][start..].first_chunk::<P>() else {
                unreachable!("rows have margins")
            };
            for (input, own) in (0..WIDTH).zip(&weights[1 + tap * layer.inputs..][..layer.inputs]) {
                for (sums, pixel) in sums.iter_mut().zip(pixels) {
                    let value = Floats::splat(simd, pixel.0[input]);
                    for (v, sum) in sums.iter_mut().enumerate() {
                        *sum = value.mul_add_precise(load(simd, &own.0, first + v * LANES), *sum);
                    }
                }
            }
        }
        for (out, sums) in out.iter_mut().zip(&sums) {
            for (v, sum) in sums.iter().enumerate() {
                out.0[first + v * LANES..][..LANES].copy_from_slice(&sum.to_array());
            }
        }
    }
}

#[inline(always)]
fn convolve<S: Simd>(simd: S, layer: (&Layer, &[Pixel]), rows: [&[Pixel]; 3], out: &mut [Pixel]) {
    if S::f32s::LEN == LANES && layer.0.outputs == WIDTH {
        return sum::<S, BATCH, 2>(simd, layer, rows, 0, out);
    }
    for first in (0..layer.0.outputs).step_by(LANES) {
        if S::f32s::LEN == LANES {
            sum::<S, BATCH, 1>(simd, layer, rows, first, out);
        } else {
            sum::<S, { BATCH / 2 }, 1>(simd, layer, rows, first, out);
        }
    }
}

/// Adds `sums` to the `state` if there is one, which then replaces them; and applies hardswish if they are `activated`.
#[inline(always)]
fn finish<S: Simd>(simd: S, sums: &mut [Pixel], mut state: Option<&mut [Pixel]>, activated: bool) {
    for (i, pixel) in sums.iter_mut().enumerate() {
        for first in [0, LANES] {
            let mut value = load(simd, &pixel.0, first);
            if let Some(state) = &mut state {
                value += load(simd, &state[i].0, first);
                state[i].0[first..][..LANES].copy_from_slice(&value.to_array());
            }
            if activated {
                value *= (value * (1.0 / 6.0) + 0.5).max(0.0).min(1.0);
            }
            pixel.0[first..][..LANES].copy_from_slice(&value.to_array());
        }
    }
}

/// The layers at work on an array of `size`.
pub(super) struct Stream<'a> {
    weights: &'a Weights,
    size: [usize; 2],
    /// The input of each layer, and the output of the last.
    rings: Vec<Ring>,
    state: Ring,
}

impl<'a> Stream<'a> {
    pub fn new(weights: &'a Weights, size: [usize; 2]) -> Self {
        let rows = LAYERS.iter().map(|layer| 2 * layer.dilation + 1).chain([1]);
        Self {
            weights,
            size,
            rings: rows.map(|rows| Ring::new(rows, size[0])).collect(),
            state: Ring::new(LAYERS_REACH, size[0]),
        }
    }

    /// Hands each of the `rows` of outputs to `take`. `describe` fills in a row of features.
    pub fn run(
        &mut self,
        rows: Range<usize>,
        describe: &dyn Fn(usize, &mut [Pixel]),
        take: &mut dyn FnMut(usize, &[Pixel]),
    ) {
        let ([width, height], top, reach) = (self.size, rows.start as isize, LAYERS_REACH as isize);
        let inside = |j: isize| (0..height as isize).contains(&j);
        for newest in top - reach..rows.end as isize + reach {
            let features = &mut self.rings[0].row_mut(newest)[..width];
            if inside(newest) {
                describe(newest as usize, features)
            } else {
                features.fill(ZERO)
            }
            let mut lag = 0;
            for (number, layer) in LAYERS.iter().enumerate() {
                lag += layer.dilation as isize;
                match newest - lag {
                    j if j < top - (reach - lag) => break,
                    j if inside(j) => self.make(number, j),
                    j => self.rings[number + 1].row_mut(j).fill(ZERO),
                }
            }
            if newest - reach >= top {
                take((newest - reach) as usize, self.rings[LAYERS.len()].row_mut(0));
            }
        }
    }

    /// Makes the row `j` of one layer.
    fn make(&mut self, number: usize, j: isize) {
        let (layer, width, (before, after)) =
            (&LAYERS[number], self.size[0], self.rings.split_at_mut(number + 1));
        let rows = [-1, 0, 1].map(|step| before[number].row(j + step * layer.dilation as isize));
        let (weights, out, state) = (&self.weights.0[number][..], after[0].row_mut(j), self.state.row_mut(j));
        if layer.role == Role::First {
            state.fill(ZERO);
        }
        let state = matches!(layer.role, Role::First | Role::Outer).then_some(state);
        let activated = LAYERS.get(number + 1).is_some_and(|next| next.role != Role::Last);
        with_simd!(|simd| {
            convolve(simd, (layer, weights), rows, out);
            finish(simd, out, state, activated);
        });
        out[width..].fill(ZERO);
    }
}
