//! The product as users meet it: the command and the public library, in one test binary.
//!
//! Tests that need the real data set are `#[ignore]`d; they read the folder that `OROGEN_DATA` names.

mod support;

mod adapters;
mod analyze;
mod authoring;
mod docs;
mod files;
mod job;
mod kriging;
mod large;
mod layout;
mod meshes;
mod noise;
mod render;
mod terrain;
#[cfg(feature = "view")]
mod view;
