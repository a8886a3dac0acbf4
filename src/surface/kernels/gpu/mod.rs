//! The kernels on the GPU: each call records dispatches, and only reading waits.

mod erosion;
mod export;
mod field;
mod gibbs;
mod launch;
mod network;
mod pins;
mod sparse;
mod transfer;
mod vector;

pub(crate) use field::Field as GpuField;
pub(crate) use launch::OnGpu;

#[test]
fn the_surfaces_shaders_are_portable() {
    let shaders =
        [erosion::EROSION, export::EXPORT, gibbs::GIBBS, network::NETWORK, pins::PINS, sparse::SPARSE];
    let more = [transfer::TRANSFER, transfer::BLUR, vector::VECTOR, vector::MULTIPLY];
    shaders.iter().chain(&more).for_each(crate::gpu::Shader::assert_portable);
}
