//! Fields as vectors: sums, and the arithmetic of conjugate gradients.

use super::fields::Fields;

/// The slots of a conjugate-gradient solve's scalars. r·z alternates between the first two, and this holds -p·Ap.
pub(crate) const CURVATURE: usize = 2;
/// The slot of the largest change of any node in the last step.
pub(crate) const STEP: usize = 3;

pub(crate) trait Vectors: Fields {
    /// out(p) += gain x(p + shift), for an even `shift`.
    fn add(&self, out: &mut Self::Field, x: &Self::Field, shift: [i32; 2], gain: f32);
    /// `scalars[slot]` = a · b, and `scalars[STEP]` = the largest |a| times `scalars[rz]` / |a · b|.
    fn dot(&self, scalars: &mut Self::List, slot: usize, rz: usize, a: &Self::Field, b: &Self::Field);
    /// x += α p and r += α q, where α = -`scalars[rz]` / `scalars[CURVATURE]`, and q = -A p.
    fn axpy(&self, scalars: &Self::List, rz: usize, x_r: [&mut Self::Field; 2], p_q: [&Self::Field; 2]);
    /// p = z + β p, where β = `scalars[rz]` / `scalars[1 - rz]`, or 0 if that is 0.
    fn xpay(&self, scalars: &Self::List, rz: usize, p: &mut Self::Field, z: &Self::Field);
    /// out = matrix x, with the nodes in row order.
    fn multiply(&self, out: &mut Self::Field, matrix: &Self::List, x: &Self::Field);
    /// Takes `x` into a running mean and sum of squared departures (Welford), as member number `count`.
    fn accumulate(&self, mean: &mut Self::Field, squares: &mut Self::Field, x: &Self::Field, count: u32);
}
