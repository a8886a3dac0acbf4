//! A window in which to fly over a terrain, and to tune it.
//!
//! ```no_run
//! orogen::view::open(orogen::view::Subject::File("dem.tif".into()), &orogen::Context::cpu(), None)?;
//! # Ok::<(), orogen::Error>(())
//! ```

mod document;
mod flyer;
mod pacing;
mod painter;
mod panel;
mod recipe;
mod session;
#[cfg(test)]
mod tests;
mod timing;
mod window;
mod workers;

#[doc(hidden)]
pub use timing::frame_seconds;

use crate::io::common::atomic;
use crate::job::Job;
use crate::{Context, Result};
use std::path::PathBuf;

/// What a window shows.
#[non_exhaustive]
pub enum Subject {
    /// A scene, or a raster of heights.
    File(PathBuf),
    /// The terrain of a job, whose outputs are left out; and the arguments of `orogen terrain` that ask for the same.
    Job(Box<Job>, Vec<String>),
}

/// Opens the window, and returns when it is closed. This must be the program's main thread.
///
/// Terrain is made on `context`. The window is drawn by the best GPU whose name contains `adapter`.
pub fn open(subject: Subject, context: &Context, adapter: Option<&str>) -> Result<()> {
    let source = workers::Source::new(subject)?;
    atomic::in_folder(&std::env::temp_dir(), "orogen-view-", |folder| {
        window::run(source, context, adapter, folder)
    })
}
