//! What the readers and the writers share.

pub(crate) mod atomic;
pub(crate) mod band;
pub(crate) mod companions;
pub(crate) mod file;
pub(crate) mod hints;
pub(crate) mod input;
pub(crate) mod limits;
pub(crate) mod names;
pub(crate) mod sidecar;
pub(crate) mod tags;
pub(crate) mod text;
