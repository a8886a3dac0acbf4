//! The matrix A of the spline's energy on one level, which both solving and refining relax.

mod energy;
mod interpolation;
mod irregular;
mod links;
mod system;

pub(super) use energy::{Energy, Functional, Slope};
pub(super) use irregular::IrregularStencils;
pub(super) use system::{PlacedPins, System};
