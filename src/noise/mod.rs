//! Solid noises with a chosen spectrum (Lewis 1989; Stam and Fiume 1991, section 6).
//!
//! A [`Noise`] holds the settings of one noise, and its [`Field`] gives values and gradients at any point. A
//! [`Compiler`] turns a noise, or a short text that combines several, into a [`Program`] that runs on either backend.
//!
//! ```
//! use orogen::noise::{Compiler, Window};
//!
//! let program = Compiler::new().seed(7).compile("sparse(warp(p, 0.3, 2), octaves = 4)")?;
//! let texture = program.sample(&orogen::Context::cpu(), &Window::new([64, 64, 1]).wavelength(16.0))?;
//! assert_eq!(texture.values().len(), 64 * 64);
//! # Ok::<(), orogen::Error>(())
//! ```

mod dispatch;
mod field;
mod gardner;
mod histogram;
mod isosurface;
mod kernel;
mod language;
mod lattice;
mod motion;
mod operation;
mod perlin;
mod profile;
mod program;
mod radial;
mod settings;
mod sparse;
pub(crate) mod spectrum;
#[cfg(test)]
mod tests;
mod theory;
mod weierstrass;
mod wgsl;
mod wiener;
mod window;

pub use field::Field;
pub use histogram::Histogram;
pub use kernel::Kernel;
pub use language::{Compiler, Quantity};
pub use program::Program;
pub use settings::{Kind, Noise};
pub use window::{Texture, Window};

pub(crate) use isosurface::isosurface;
pub(crate) use language::MAX_BYTES as MAX_PROGRAM_BYTES;
pub(crate) use motion::{Flow, deform, draw};

/// A typical job for `orogen bench`: four octaves of sparse convolution.
pub(crate) fn bench(context: &crate::Context) -> crate::Result<Vec<f32>> {
    let program = Compiler::new().compile_noise(&Noise::new(Kind::Sparse).octaves(4), Quantity::Value)?;
    Ok(program.sample(context, &Window::new([1536, 1536, 1]).wavelength(128.0))?.values)
}
