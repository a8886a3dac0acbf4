//! Data that may be in a file or in memory.

use std::path::{Path, PathBuf};

/// Data for a job: a file to read, or the same thing in memory.
#[derive(Debug, Clone)]
pub enum Input<T> {
    /// A file in any format that holds such data.
    File(PathBuf),
    /// The data themselves.
    Memory(T),
}

impl<T> Input<T> {
    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Memory(_) => None,
        }
    }

    /// What messages call it: the file's name, or else its `role`.
    pub(crate) fn name(&self, role: &str) -> PathBuf {
        self.path().unwrap_or(Path::new(role)).to_owned()
    }
}
