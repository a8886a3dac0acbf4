//! Stage 2: observations become what a window of a level must meet: pins, breaks, contours, lakes and voids.

mod contours;
mod data;
mod depths;
mod guides;
pub(super) mod holes;
mod lakes;
pub(super) mod streams;
mod summary;
pub(super) mod unresolved;
mod voids;

pub(super) use contours::Contours;
pub(super) use data::Constraints;
pub(super) use depths::Depths;
pub(super) use guides::guide;
pub(super) use lakes::Lakes;
pub(super) use summary::{PLENTY, Summary};
pub(super) use voids::{Collar, Voids, blank};
