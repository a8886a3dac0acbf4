//! Stage 3: the data become a model of the ground: its variogram, the detail's temperatures and the spline's energy.

mod detail;
mod ground;
mod schedule;
mod survey;

pub(super) use detail::Detail;
pub(super) use ground::{Gaps, GroundModel};
pub(super) use schedule::{SWEEPS, Schedule};
