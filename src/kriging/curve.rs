//! A variogram as polynomial pieces, found from the bits of the squared distance.
//!
//! Every model then costs the same few multiplications, with no root, power or Bessel function, and the shader
//! needs none of the GPU's loosely specified functions.

use super::{Covariance, Model};
use crate::gpu::lock;
use rayon::prelude::*;
use std::sync::{Arc, Mutex};

/// An octave of squared distance has 2^this pieces. Quintics on them are good to about 1e-14.
pub(super) const PIECE_BITS: u32 = 5;
/// The table spans squared distances from 2^-this to 2^this. Below them it is 0, and above them constant.
pub(super) const OCTAVES: u32 = 64;

/// The variogram with a sill of 1, by squared distance.
pub(super) struct Curve {
    pieces: Vec<[f64; 6]>,
}

/// The squared distance at `t`, from -0.5 to 0.5, across a piece. Piece 0 is all that lies below the table.
fn position(piece: usize, t: f64) -> f64 {
    let (octave, part) = ((piece - 1) >> PIECE_BITS, (piece - 1) % (1 << PIECE_BITS));
    2f64.powi(octave as i32 - OCTAVES as i32) * (1.0 + (part as f64 + 0.5 + t) / f64::from(1 << PIECE_BITS))
}

/// The polynomial through `f` at the Chebyshev nodes of [-0.5, 0.5], constant term first.
fn interpolate<const N: usize>(f: impl Fn(f64) -> f64) -> [f64; N] {
    let nodes: [f64; N] =
        std::array::from_fn(|k| 0.5 * (std::f64::consts::PI * (k as f64 + 0.5) / N as f64).cos());
    let mut c = nodes.map(f);
    for order in 1..N {
        for k in (order..N).rev() {
            c[k] = (c[k] - c[k - 1]) / (nodes[k] - nodes[k - order]);
        }
    }
    for order in (0..N - 1).rev() {
        for k in order..N - 1 {
            c[k] -= nodes[order] * c[k + 1];
        }
    }
    c
}

#[inline(always)]
fn polynomial(c: &[f64; 6], t: f64) -> f64 {
    let square = t * t;
    (c[0] + c[1] * t) + square * ((c[2] + c[3] * t) + square * (c[4] + c[5] * t))
}

impl Curve {
    /// The curve of `covariance`. The last one is kept, since it costs more to make than a small system does.
    pub fn of(covariance: &Covariance) -> Arc<Self> {
        type Key = (Model, f64);
        static LAST: Mutex<Option<(Key, Arc<Curve>)>> = Mutex::new(None);
        let key = match covariance.model {
            Model::Matern => (Model::Matern, covariance.smoothness),
            Model::Power => (Model::Power, covariance.range),
            model => (model, 0.0),
        };
        let kept = lock(&LAST).clone().filter(|(last, _)| *last == key);
        kept.map(|(_, curve)| curve).unwrap_or_else(|| {
            let curve = Arc::new(Self::new(&covariance.shape()));
            *lock(&LAST) = Some((key, curve.clone()));
            curve
        })
    }

    fn new(shape: &(dyn Fn(f64) -> f64 + Sync)) -> Self {
        let most = (2 * OCTAVES as usize) << PIECE_BITS;
        let end = shape(position(most, 0.5));
        let count = (0..most).step_by(1 << PIECE_BITS).find(|&k| shape(position(k + 1, -0.5)) >= end);
        let piece = |k: usize| if k == 0 { [0.0; 6] } else { interpolate(|t| shape(position(k, t))) };
        let mut pieces: Vec<_> = (0..count.unwrap_or(most) + 1).into_par_iter().map(piece).collect();
        pieces.push([end, 0.0, 0.0, 0.0, 0.0, 0.0]);
        Self { pieces }
    }

    /// The variogram at the squared distance `q`.
    #[inline(always)]
    pub fn gamma(&self, q: f64) -> f64 {
        const FIRST: u64 = ((1023 - OCTAVES as u64) << PIECE_BITS) - 1;
        let bits = q.to_bits();
        let piece = (bits >> (52 - PIECE_BITS)).saturating_sub(FIRST) as usize;
        let t = f64::from_bits(bits << (12 + PIECE_BITS) >> 12 | 1f64.to_bits()) - 1.5;
        polynomial(&self.pieces[piece.min(self.pieces.len() - 1)], t)
    }

    /// Replaces each squared distance by the variogram there.
    // Kept out of wide-vector code, where the compiler would use gathers, which are slower than plain loads.
    #[inline(never)]
    pub fn apply(&self, squares: &mut [f64]) {
        squares.iter_mut().for_each(|q| *q = self.gamma(*q));
    }

    /// The same pieces as cubics, which are as good as f32 can hold.
    pub fn cubics(&self) -> Vec<[f32; 4]> {
        self.pieces.iter().map(|c| interpolate(|t| polynomial(c, t)).map(|c| c as f32)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pieces_follow_every_model_to_thirteen_digits() {
        for model in [Model::Gaussian, Model::Exponential, Model::Spherical, Model::Matern, Model::Power] {
            let shape = Covariance::new(model, 1.0, 1.3).unwrap().with_smoothness(1.7).unwrap().shape();
            let curve = Curve::new(&shape);
            assert_eq!(curve.gamma(0.0), 0.0);
            for q in (-3000..3000).map(|k| 1.0137f64.powi(k)) {
                assert!((curve.gamma(q) / shape(q) - 1.0).abs() < 2e-13, "{model:?} at {q}");
            }
        }
    }
}
