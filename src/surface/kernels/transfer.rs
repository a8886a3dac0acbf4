//! Moving fields between levels, and smoothing them.

use super::fields::Fields;
use crate::surface::lattice::Transfer;

pub(crate) trait Transfers: Fields {
    /// fine = the cubic interpolation of coarse.
    fn prolong(&self, fine: &mut Self::Field, coarse: &Self::Field, transfer: Transfer);
    /// Adds that interpolation to the red nodes that are not hard. A black half-sweep must follow.
    fn correct(
        &self,
        fine: &mut Self::Field,
        springs: &Self::Field,
        coarse: &Self::Field,
        transfer: Transfer,
    );
    /// The transpose of `correct`, for a `transfer` with no shift.
    fn restrict(&self, coarse: &mut Self::Field, fine: &Self::Field, transfer: Transfer);
    /// out = x blurred over 3 x 3 nodes, with variances and covariance `spread` (xx, yy, xy). Planes stay.
    fn blur(&self, out: &mut Self::Field, x: &Self::Field, spread: [f32; 3]);
}

/// The weights of nodes m - 1 to m + 2, out of `count`, in the cubic at the fraction `t` past node m.
/// Past an end the nodes continue in a straight line.
#[inline(always)]
pub(crate) fn cubic(m: usize, t: f32, count: usize) -> [f32; 4] {
    let s = 1.0 - t;
    let (before, after) = (-t * s * (1.0 + s) / 6.0, -t * s * (1.0 + t) / 6.0);
    let before = if m == 0 { 0.0 } else { before };
    let after = if m + 2 >= count { 0.0 } else { after };
    [before, s - 2.0 * before + after, t + before - 2.0 * after, after]
}
