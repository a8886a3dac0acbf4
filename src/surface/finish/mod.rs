//! Stage 6: the finest level becomes heights in the data's unit, and masks.

mod confine;
mod heights;
pub(crate) mod masks;
mod means;
mod projection;
mod residual;

pub(crate) use confine::confine;
pub(super) use heights::Finisher;
pub(crate) use residual::height_at;
