//! The kernels that the surface's algorithms are written over, and their two backends.
//!
//! Each job has a file with its trait and its parameters. The file of the same name in `cpu/` does the work, and the
//! one in `gpu/` launches its WGSL twin.

mod backend;
mod chain;
pub(super) mod cpu;
mod cycle;
mod erosion;
mod fields;
mod gibbs;
pub(super) mod gpu;
mod layout;
pub(super) mod network;
mod pins;
mod sparse;
mod stencil;
mod tables;
#[cfg(test)]
pub(super) mod tests;
pub mod timing;
mod transfer;
pub(super) mod twins;
mod vector;

pub(super) use backend::{Kernels, with_kernels};
pub(super) use chain::{Chain, Value};
pub(super) use cpu::Cpu;
pub(super) use erosion::{Incision, Pass, Routing, Weighing};
pub(super) use fields::Fields;
pub(super) use gibbs::{Noise, Operator};
pub(super) use gpu::{GpuField, OnGpu};
pub(super) use layout::Colour;
pub(super) use pins::Place;
pub(super) use sparse::{Blend, Entry};
pub(super) use stencil::Stencil;
pub(super) use tables::Lookup;
pub(super) use transfer::cubic;
pub(super) use vector::{CURVATURE, STEP};
