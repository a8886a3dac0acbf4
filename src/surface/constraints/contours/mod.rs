//! Contours: the pins along them, and the bounds that they put on the ground between them.

mod bands;
mod thinning;
mod walls;

pub(super) use thinning::thinned;
pub(crate) use walls::Contours;
