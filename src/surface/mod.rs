//! Terrain that passes through the data: a smooth estimate, plus random detail with measured statistics.
//!
//! After Szeliski and Terzopoulos, *From splines to fractals* (1989).

// The stages are `observations`, `constraints`, `model`, `solve`, `refine` and `finish`, and `pipeline` and `window`
// run them. docs/architecture.md has the map.

mod bench;
mod closer;
mod constraints;
mod ensemble;
mod finish;
mod guide;
mod heights;
mod kernels;
mod lattice;
mod model;
mod observations;
mod operator;
mod options;
mod pipeline;
mod refine;
mod solve;
mod solved;
mod stored;
mod terrain;
#[cfg(test)]
mod tests;
mod window;
pub(crate) mod works;
mod zoom;

pub(crate) use bench::{Check, bench, checks};
pub(crate) use closer::closer;
pub(crate) use ensemble::Sampler;
pub use ensemble::{Ensemble, ensemble};
pub(crate) use finish::masks::EXACT_FLOW;
pub(crate) use finish::masks::Layer;
pub(crate) use finish::{confine, height_at};
pub(crate) use guide::{Sketch, with_relief};
pub(crate) use kernels::gpu::SHADERS;
#[doc(hidden)]
pub use kernels::timing;
pub(crate) use observations::screen;
pub use options::{DetailKind, Method, Options, Support};
pub use terrain::{Terrain, build};
pub(crate) use zoom::zoom;
