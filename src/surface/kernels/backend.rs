//! A backend is all the kernels together.

use super::chain::Chains;
use super::cycle::Cycles;
use super::erosion::Erosion;
use super::gibbs::Relaxation;
use super::network::Network;
use super::pins::Pinning;
use super::sparse::SparseProducts;
use super::tables::Tables;
use super::transfer::Transfers;
use super::vector::Vectors;

/// Work on fields that stay with the backend. Failures show at the next call that returns data.
pub(crate) trait Kernels:
    Relaxation + Transfers + Vectors + Pinning + SparseProducts + Erosion + Chains + Network + Cycles + Tables
{
}

impl<
    K: Relaxation
        + Transfers
        + Vectors
        + Pinning
        + SparseProducts
        + Erosion
        + Chains
        + Network
        + Cycles
        + Tables,
> Kernels for K
{
}

/// Evaluates `$body`, a `Result`, with the kernels of the backend of `$context`.
macro_rules! with_kernels {
    ($context:expr, |$kernels:ident| $body:expr) => {
        match $context.gpu() {
            Some(gpu) => $crate::surface::kernels::gpu::OnGpu::new(gpu).and_then(|gpu| {
                let $kernels = &gpu;
                $body
            }),
            None => {
                let $kernels = &$crate::surface::kernels::cpu::Cpu;
                $body
            }
        }
    };
}
pub(crate) use with_kernels;
