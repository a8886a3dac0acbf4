//! The kernels on the CPU: rows in parallel, each vectorised. The bits do not depend on the thread count.

mod blur;
mod chain;
mod convolution;
mod cycle;
mod erosion;
mod fields;
mod gibbs;
mod network;
mod pins;
mod sparse;
mod tables;
mod transfer;
mod vector;

pub(crate) use fields::Cpu;
