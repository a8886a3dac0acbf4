//! The readers and writers, on files made here.

mod archives;
mod drawings;
mod features;
mod grids;
mod merging;
mod mosaics;
mod rasters;
mod shaping;
mod tables;

use super::common::hints::Hints;
use super::common::input::Input;
use super::merge;
use crate::Result;
use crate::fuzz::seeded;
use crate::geo::fit::Request;
use crate::geo::{Grid, Samples};
use std::path::{Path, PathBuf};

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn put(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        // Replacing a file's contents would wait for the disk, on some file systems.
        std::fs::remove_file(self.path(name)).ok();
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    fn read(&self, name: &str, contents: impl AsRef<[u8]>, hints: &Hints) -> Result<Samples> {
        merge::read_files(&[self.put(name, contents)], hints)
    }

    /// Fuzzes the file `name`, and reads `main`. Whatever is read must be finite.
    fn fuzz(&self, name: &str, main: &str, seeds: &[impl AsRef<[u8]>]) {
        crate::fuzz::run(seeds, |bytes| {
            self.put(name, bytes);
            let Ok(samples) = merge::read_files(&[self.path(main)], &Hints::default()) else { return };
            let scattered = samples.points.iter().chain(samples.lines.iter().flatten());
            assert!(scattered.flatten().all(|v| v.is_finite()));
            assert!(samples.rasters.iter().flat_map(|raster| &raster.values).all(|z| !z.is_infinite()));
            assert!(samples.sigmas.is_empty() || samples.sigmas.len() == samples.points.len());
            crate::geo::Grid::fitting(&samples).ok();
        });
    }
}

fn read(name: &str, contents: impl AsRef<[u8]>) -> Result<Samples> {
    Folder::new().read(name, contents, &Hints::default())
}

/// Asserts that `result` is an error whose message or advice has each of `words`.
#[track_caller]
fn refused<T>(result: Result<T>, words: &[&str]) {
    let Err(error) = result else { panic!("accepted, where {words:?} was expected") };
    let said = format!("{error}\n{}", error.advice().unwrap_or_default());
    assert!(words.iter().all(|word| said.contains(word)), "{words:?} are not all in: {said}");
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn load(
    paths: &[impl AsRef<Path>],
    hints: &Hints,
    request: &Request,
    sheets: bool,
    adjust: impl FnOnce(Grid) -> Result<Grid>,
) -> Result<(Samples, Grid)> {
    let inputs: Vec<_> = paths.iter().map(|path| Input::File(path.as_ref().into())).collect();
    merge::load(
        &inputs,
        hints,
        request,
        merge::Reading { sheets, ..Default::default() },
        &crate::Cancel::default(),
        adjust,
    )
}
