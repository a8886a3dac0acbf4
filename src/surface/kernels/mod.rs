//! The kernels that the surface's algorithms are written over, and their two backends.

mod cpu;
mod erosion;
mod gpu;
mod layout;
mod sparse;
mod stencil;
#[cfg(test)]
pub(super) mod tests;
pub mod timing;

pub(super) use cpu::Cpu;
pub(super) use erosion::Pass;
pub(super) use gpu::OnGpu;
pub(super) use layout::{Colour, Shape, Transfer, cubic};
pub(super) use sparse::{Blend, Entry};
pub(super) use stencil::Stencil;

use crate::Result;
use crate::gpu::wgsl_struct;

/// The stiffness that marks a node as fixed.
pub(super) const HARD: f32 = -1.0;

/// One over the deviation of the sum of four random bytes: 1 / √(4 (256² - 1) / 12).
const PER_BYTE_SUM: f32 = 0.006_765_875;

/// The slots of a conjugate-gradient solve's scalars. r·z alternates between the first two.
pub(super) const CURVATURE: usize = 2;
/// The largest change of any node in the last step.
pub(super) const STEP: usize = 3;

wgsl_struct! {
    /// A height that the surface must take at `offset` from `node`.
    pub(super) struct Pin {
        node: [i32; 2],
        offset: [f32; 2],
        height: f32,
        // A spring's constant, or `HARD`.
        stiffness: f32,
    }
}

/// The matrix A of the energy: the spline's own stencil, and springs to the data on its diagonal.
pub(super) struct Operator<F> {
    pub stencil: Stencil,
    pub springs: Option<F>,
}

/// What turns relaxation into Gibbs sampling.
pub(super) struct Noise<'a, F> {
    pub key: u32,
    /// The global index of node (0, 0), so that every window of a level draws the same numbers.
    pub origin: [i32; 2],
    /// The root of the temperature.
    pub deviation: f32,
    pub amplitude: Option<&'a F>,
}

/// Work on fields that stay with the backend. Failures show at the next call that returns data.
pub(super) trait Kernels: Sync {
    type Field: Send;
    /// Pins, each with the height that its own node should take: its aim, at first its height.
    type Pins;
    /// A short list of numbers.
    type List;
    /// Rows of a sparse matrix.
    type Sparse;

    fn zeros(&self, shape: Shape) -> Result<Self::Field>;
    fn upload(&self, shape: Shape, values: &[f32]) -> Result<Self::Field>;
    fn download(&self, field: &Self::Field) -> Result<Vec<f32>>;
    fn list(&self, values: &[f32]) -> Result<Self::List>;
    fn read_list(&self, list: &Self::List) -> Result<Vec<f32>>;

    /// Half a Gauss-Seidel sweep on A x = rhs; with `noise`, half a Gibbs sweep. Hard nodes stay.
    fn relax(
        &self,
        x: &mut Self::Field,
        a: &Operator<Self::Field>,
        rhs: Option<&Self::Field>,
        colour: Colour,
        noise: Option<&Noise<Self::Field>>,
    );
    /// Sets x to zero and relaxes its red nodes, which needs no neighbours.
    fn start(&self, x: &mut Self::Field, a: &Operator<Self::Field>, rhs: &Self::Field);
    /// out = rhs - A x on one colour; 0 at hard nodes.
    fn residual(
        &self,
        out: &mut Self::Field,
        a: &Operator<Self::Field>,
        x: &Self::Field,
        rhs: Option<&Self::Field>,
        colour: Colour,
    );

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
    /// out = matrix x, with the nodes in row order.
    fn multiply(&self, out: &mut Self::Field, matrix: &Self::List, x: &Self::Field);

    /// out = x blurred over 3 x 3 nodes, with variances and covariance `spread` (xx, yy, xy). Planes stay.
    fn blur(&self, out: &mut Self::Field, x: &Self::Field, spread: [f32; 3]);
    /// out(p) += gain x(p + shift), for an even `shift`.
    fn add(&self, out: &mut Self::Field, x: &Self::Field, shift: [i32; 2], gain: f32);

    /// out = one pass of erosion over `inputs`, on cells of the proportions `cell`.
    fn erode(&self, out: &mut Self::Field, pass: Pass, cell: [f64; 2], inputs: &[&Self::Field]);

    /// `entries` are in row order, and lead from a field of `shapes[1]` to one of `shapes[0]`.
    fn sparse(&self, shapes: [Shape; 2], entries: &[Entry]) -> Result<Self::Sparse>;
    /// Takes each entry's sum over `source`, or over `out` as it was, and `rhs` at its node, into that node.
    fn apply(
        &self,
        out: &mut Self::Field,
        matrix: &Self::Sparse,
        source: Option<&Self::Field>,
        rhs: Option<&Self::Field>,
        blend: Blend,
    );

    /// `scalars[slot]` = a · b, and `scalars[STEP]` = the largest |a| times `scalars[rz]` / |a · b|.
    fn dot(&self, scalars: &mut Self::List, slot: usize, rz: usize, a: &Self::Field, b: &Self::Field);
    /// x += α p and r += α q, where α = -`scalars[rz]` / `scalars[CURVATURE]`, and q = -A p.
    fn advance(&self, scalars: &Self::List, rz: usize, x_r: [&mut Self::Field; 2], p_q: [&Self::Field; 2]);
    /// p = z + β p, where β = `scalars[rz]` / `scalars[1 - rz]`, or 0 if that is 0.
    fn turn(&self, scalars: &Self::List, rz: usize, p: &mut Self::Field, z: &Self::Field);

    /// Takes `x` into a running mean and sum of squared departures (Welford), as member number `count`.
    fn accumulate(&self, mean: &mut Self::Field, squares: &mut Self::Field, x: &Self::Field, count: u32);

    /// `pins` are in row order, one a node at most, on a field of `shape`.
    fn pins(&self, shape: Shape, pins: Vec<Pin>) -> Result<Self::Pins>;
    /// Each aim = the pin's height - `surface` at the pin (bicubic) + `x` at its node.
    fn aim(&self, pins: &mut Self::Pins, surface: &Self::Field, x: Option<&Self::Field>);
    /// The aims of several sets of pins, end to end, for one wait.
    fn read_aims(&self, sets: &[Self::Pins]) -> Result<Vec<f32>>;
    /// Writes one number a pin to its node.
    fn place(&self, out: &mut Self::Field, pins: &Self::Pins, what: Place);
}

/// What [`Kernels::place`] writes.
#[derive(Debug, Clone, Copy)]
pub(super) enum Place {
    Stiffness,
    /// The aims of hard pins.
    Aims,
    /// Stiffness times aim, for soft pins.
    Forces,
}
