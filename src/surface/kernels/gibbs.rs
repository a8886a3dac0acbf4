//! Red-black sweeps over the spline's energy: Gauss-Seidel, and with noise, Gibbs sampling.

use super::fields::Fields;
use super::layout::Colour;
use super::stencil::Stencil;

/// One over the deviation of the sum of four random bytes: 1 / √(4 (256² - 1) / 12).
pub(super) const PER_BYTE_SUM: f32 = 0.006_765_875;

/// The matrix A of the energy: the spline's own stencil, and springs to the data on its diagonal.
pub(crate) struct Operator<F> {
    pub stencil: Stencil,
    pub springs: Option<F>,
}

/// What turns relaxation into Gibbs sampling.
pub(crate) struct Noise<'a, F> {
    pub key: u32,
    /// The global index of node (0, 0), so that every window of a level draws the same numbers.
    pub origin: [i32; 2],
    /// The root of the temperature.
    pub deviation: f32,
    pub amplitude: Option<&'a F>,
}

pub(crate) trait Relaxation: Fields {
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
}
