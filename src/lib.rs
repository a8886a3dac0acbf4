//! Detailed terrain that passes through elevation data and is as rough as the real ground.
//!
//! Start with [`job`], which does all that `orogen terrain` does. The other modules are its parts, and the other commands'.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

mod context;
mod error;
#[cfg(test)]
mod fuzz;
mod gpu;
mod hash;
mod memory;
mod parallel;
mod roughness;
mod simd;
mod text;
mod tin;
mod tuning;

pub mod analysis;
pub mod geo;
pub mod io;
pub mod job;
pub mod kriging;
pub mod noise;
pub mod render;
pub mod surface;
#[cfg(feature = "view")]
pub mod view;

pub use context::{Backend, Cancel, Context};
pub use error::{Error, ErrorKind, Result};
/// The version of wgpu that [`Context::with_device`] takes.
pub use wgpu;

/// The WGSL of each fixed shader, for `benches/registers.rs`. This is no part of the library's interface.
#[doc(hidden)]
pub fn shader_sources() -> Vec<(&'static str, String)> {
    let all = surface::SHADERS.iter().chain(&render::SHADERS).chain([&kriging::SHADER]);
    all.map(|shader| (shader.name, shader.source())).collect()
}
