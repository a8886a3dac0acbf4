//! Stage 4: the constraints and the model become the base level, which alone is solved globally.

mod base;
mod grain;
mod hierarchy;
mod holes;
mod ladder;
pub(super) mod literal;
mod multigrid;
mod pins;
pub(super) mod spline;

pub(super) use base::BaseProblem;
pub(super) use hierarchy::Hierarchy;
