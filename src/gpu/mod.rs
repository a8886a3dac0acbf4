//! The GPU host: adapter, buffers, submission, read-back and shader assembly. No maths.

mod adapter;
mod borrowed;
mod buffer;
mod device;
mod layout;
mod mirrored;
mod pool;
mod queue;
mod shader;
#[cfg(feature = "view")]
mod surface;
#[cfg(test)]
mod tests;
#[cfg(any(test, feature = "view"))]
mod texture;
mod timer;

pub(crate) use adapter::{AdapterSummary, adapters};
pub(crate) use buffer::Buffer;
pub(crate) use device::Gpu;
pub(crate) use layout::{WgslStruct, WgslType, wgsl_struct};
pub(crate) use mirrored::Mirrored;
pub(crate) use queue::{Counts, SUBMISSION_COST};
pub(crate) use shader::{Kernel, Shader};
pub(crate) use timer::Profile;

/// Locks state that stays valid even if another holder panicked.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
