//! The kernels on the GPU: each call records dispatches, and only reading waits.

mod cycle;
mod erosion;
mod export;
mod field;
mod gibbs;
mod launch;
mod network;
mod pins;
mod sparse;
mod tables;
mod transfer;
mod vector;

pub(crate) use export::{Finishing, Patch};
pub(crate) use field::Field as GpuField;
pub(crate) use launch::OnGpu;

use crate::gpu::Shader;

pub(crate) const SHADERS: [Shader; 12] = [
    cycle::CYCLE,
    erosion::EROSION,
    export::EXPORT,
    gibbs::GIBBS,
    network::NETWORK,
    pins::PINS,
    sparse::SPARSE,
    tables::LOOKUP,
    transfer::TRANSFER,
    transfer::BLUR,
    vector::VECTOR,
    vector::MULTIPLY,
];

#[test]
fn the_surfaces_shaders_are_portable() {
    SHADERS.iter().for_each(Shader::assert_portable);
}
