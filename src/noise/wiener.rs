//! Wiener interpolation of a random lattice (Lewis, section 3). Twin: `shaders/noise/wiener.wgsl`.
//!
//! His equation (6) is a dot product of the dual weights C⁻¹η with the covariances c between the point and the
//! nodes. Solving for the weights in each 3³ or 4³ window would leave creases where the window moves on. So the
//! hash gives the weights instead of η, and c ends inside the window: the result is the one smooth interpolant of
//! the whole lattice. It is divided by its standard deviation |c|, which would otherwise dip between the nodes.

use super::lattice::{Aligned, Cells, Sums, VALUE, at_least, signed};
use super::profile::{Profile, Shape};
use super::radial::Space;
use crate::hash;

/// The variance of a weight, which is uniform on [-1/2, 1/2].
pub(super) const WEIGHT_VARIANCE: f32 = 1.0 / 12.0;

#[derive(Debug, Clone)]
pub(super) struct Wiener {
    pub profile: Profile,
    pub space: Space,
    /// Nodes a side. The covariance's radius is half as many cells.
    pub support: u32,
}

impl Wiener {
    /// The number of nodes along z.
    pub fn layers(&self) -> u32 {
        if self.space == Space::Solid { self.support } else { 1 }
    }

    #[inline(always)]
    pub fn octave<const N: usize, const GRADIENT: bool>(&self, cells: &Cells<N>, out: &mut Sums<N>) {
        match &self.profile {
            Profile::Short(shape) => self.interpolate::<N, GRADIENT>(&{ *shape }, cells, out),
            Profile::Long(shape) => self.interpolate::<N, GRADIENT>(&{ *shape }, cells, out),
            Profile::Table(shape) => self.interpolate::<N, GRADIENT>(shape, cells, out),
            Profile::Striped(_) => unreachable!("the settings refuse an oriented covariance"),
        }
    }

    #[inline(always)]
    fn interpolate<const N: usize, const GRADIENT: bool>(
        &self,
        shape: &impl Shape,
        cells: &Cells<N>,
        out: &mut Sums<N>,
    ) {
        let (side, spacing) = (self.support as usize, 2.0 / self.support as f32);
        let Aligned((keys, from)) = &mut Aligned(([[[0; N]; 4]; 3], [[[0.0; N]; 4]; 3]));
        for axis in 0..3 {
            for node in 0..if axis == 2 { self.layers() as usize } else { side } {
                cells.keys(axis, node as i32, &mut keys[axis][node]);
                if axis < 2 || self.space == Space::Solid {
                    for (d, fraction) in from[axis][node].iter_mut().zip(&cells.fraction[axis]) {
                        *d = (fraction - (node + 1) as f32) * spacing + 1.0;
                    }
                }
            }
        }
        // The sums of w c and of c², with half of the latter's gradient.
        let Aligned([sums, squares]) = &mut Aligned([[[0.0; N]; 4]; 2]);
        for node in 0..side * side * self.layers() as usize {
            let [x, y, z] = [node % side, node / side % side, node / (side * side)];
            for i in 0..N {
                let weight = signed(hash::mix(keys[0][x][i] ^ keys[1][y][i] ^ keys[2][z][i]));
                let c = shape.at([from[0][x][i], from[1][y][i], from[2][z][i]]);
                for row in if GRADIENT { 0 } else { VALUE }..4 {
                    sums[row][i] += weight * c[row];
                    squares[row][i] += c[VALUE] * c[row];
                }
            }
        }
        for i in 0..N {
            let square = at_least(squares[VALUE][i], 1e-6);
            let gain = 1.0 / (WEIGHT_VARIANCE * square).sqrt();
            out[VALUE][i] = sums[VALUE][i] * gain;
            for axis in 0..if GRADIENT { 3 } else { 0 } {
                out[axis][i] =
                    (sums[axis][i] - sums[VALUE][i] * squares[axis][i] / square) * (gain * spacing);
            }
        }
    }
}
