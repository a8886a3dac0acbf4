//! Between heights in the data's unit and the solver's, which are near 0 and free of bounds.

mod limits;
mod normalisation;
mod trend;

pub(super) use limits::{Limits, warn_of};
pub(super) use normalisation::{Normalisation, NormalisedHeights};
pub(super) use trend::Trend;
