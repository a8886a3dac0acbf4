//! What every stage works on: windows of the levels of a pyramid, and pins and maps on them.

mod breaks;
pub(super) mod drainage;
mod level;
pub(super) mod map;
pub(super) mod pin;

pub(super) use breaks::{Breaks, Segment};
pub(super) use level::{Level, Shape, Transfer};
pub(super) use map::Map;
pub(super) use pin::{Datum, HARD, Pin};
