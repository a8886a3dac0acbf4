//! Terrains of any size in bounded memory: window by window into one GeoTIFF or into tile files.
//!
//! No file's bytes depend on the budget, the threads, or how often the job was killed and taken up again.

mod ground;
mod ledger;
mod pattern;
mod pipeline;
pub(crate) mod plan;
mod room;
mod solved;
#[cfg(test)]
mod tests;
mod tiles;
mod whole;

pub(crate) use ground::{Ground, Output};
pub(crate) use pattern::Pattern;
pub(crate) use pipeline::Budget;
pub(crate) use solved::SolvedGround;
pub(crate) use tiles::Tiles;
pub(crate) use whole::{gather, stream, streams};
