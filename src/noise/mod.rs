//! Solid noises with a chosen spectrum (Lewis 1989; Stam and Fiume 1991, section 6).

mod dispatch;
mod field;
mod language;
mod operation;
mod program;
mod window;
mod gardner;
mod histogram;
mod kernel;
mod lattice;
mod perlin;
mod profile;
mod radial;
mod settings;
mod sparse;
#[cfg(test)]
mod tests;
mod weierstrass;
mod wgsl;
mod wiener;

pub use field::Field;
pub use language::{Compiler, Quantity};
pub use program::Program;
pub use window::{Texture, Window};
pub use histogram::Histogram;
pub use kernel::Kernel;
pub use settings::{Kind, Noise};
