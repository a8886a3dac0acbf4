//! Telling a file's format, and calling its reader.

use super::cloud::{Notes, Sink};
use super::hints::Hints;
use super::{geotiff, table};
use crate::geo::Raster;
use crate::{Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The ending of a file's name, in lower case.
pub(super) fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// What a reader found, besides the points that it sent on.
#[derive(Default)]
pub(super) struct Content {
    pub raster: Option<Raster>,
    pub lines: Vec<Vec<[f64; 3]>>,
    pub notes: Notes,
}

impl From<Notes> for Content {
    fn from(notes: Notes) -> Self {
        Self { notes, ..Self::default() }
    }
}

impl From<Raster> for Content {
    fn from(raster: Raster) -> Self {
        let notes = Notes { crs: raster.grid.crs.clone(), ..Notes::default() };
        Self { raster: Some(raster), ..notes.into() }
    }
}

/// Reads the file at `path`, whatever it is.
pub(super) fn read(path: &Path, hints: &Hints, sink: &mut Sink) -> Result<Content> {
    let cannot =
        |error: std::io::Error| Error::new(format!("cannot read: {}", error.kind())).help("check the name");
    let mut file = File::open(path).map_err(cannot)?;
    let mut head = Vec::new();
    (&mut file).take(4096).read_to_end(&mut head).map_err(cannot)?;
    match (&head[..], ending(path).as_str()) {
        ([], _) => Err(Error::new("the file is empty: it holds no points")),
        ([b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..], _) | (_, "tif" | "tiff") => {
            geotiff::read(path, hints)
        }
        _ => table::scan(head.as_slice().chain(file), hints, sink).map(Content::from),
    }
}
