//! Which files of a set of tiles are finished, and of which settings.
//!
//! A hidden file beside the tiles gains a line for each: the hash of the settings, that of the file, and x and y.
//! A tile counts only if it still matches its last line, so a lost line or a damaged tile costs that tile alone.

use super::ground::digest_file;
use super::pattern::Pattern;
use crate::io::common::{atomic, companions};
use crate::io::writers::vrt;
use crate::{Error, Result};
use rayon::prelude::*;
use std::collections::{HashMap, HashSet};
use std::fs::{self, File, TryLockError};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

pub(super) struct Ledger {
    pub pattern: Pattern,
    /// The hash of the settings.
    pub job: u64,
}

/// The right to add tiles, which lasts until it is dropped.
pub(super) struct Pen(File);

/// What a ledger's line says of a tile.
struct Entry {
    /// The hash of its settings.
    job: u64,
    /// The hash of its file.
    digest: u64,
}

impl Ledger {
    fn path(&self) -> PathBuf {
        self.pattern.folder.join(format!(".{}.tiles", self.pattern.stem()))
    }

    /// How the folders start in which tiles are written before they get their place.
    fn staging(&self) -> String {
        format!(".{}.part-", self.pattern.stem())
    }

    fn open(&self) -> Result<File> {
        let file = fs::create_dir_all(&self.pattern.folder)
            .and_then(|()| File::options().read(true).append(true).create(true).open(self.path()));
        file.map_err(|error| cannot_write(error, &self.pattern.folder))
    }

    /// The tiles that are as they were written.
    fn intact(&self) -> Vec<([usize; 2], Entry)> {
        let entry = |line: &str| {
            let [job, digest, x, y] = line.split(' ').collect::<Vec<_>>()[..] else { return None };
            let hash = |text| u64::from_str_radix(text, 16).ok();
            Some(([x.parse().ok()?, y.parse().ok()?], Entry { job: hash(job)?, digest: hash(digest)? }))
        };
        let bytes = fs::read(self.path()).unwrap_or_default();
        let last: HashMap<_, _> = String::from_utf8_lossy(&bytes).lines().filter_map(entry).collect();
        let matches = |(tile, entry): &([usize; 2], Entry)| {
            digest_file(&self.pattern.path(*tile)).ok() == Some(entry.digest)
        };
        Vec::from_iter(last).into_par_iter().filter(matches).collect()
    }

    pub fn finished(&self) -> HashSet<[usize; 2]> {
        self.intact().into_iter().filter(|(_, entry)| entry.job == self.job).map(|(tile, _)| tile).collect()
    }

    /// Takes the set for this run alone, and clears away the tiles of other settings. Gives the finished ones.
    pub fn take(&self) -> Result<(Pen, HashSet<[usize; 2]>)> {
        let (file, folder) = (self.open()?, &self.pattern.folder);
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            log::info!("{}: waiting for another run that writes these tiles", folder.display());
            file.lock()?;
        }
        let (ours, others): (Vec<_>, Vec<_>) =
            self.intact().into_iter().partition(|(_, entry)| entry.job == self.job);
        self.drop_mosaic(false)?;
        let clear = || {
            for left in fs::read_dir(folder)?.flatten() {
                if left.file_name().to_string_lossy().starts_with(&self.staging()) {
                    fs::remove_dir_all(left.path())?;
                }
            }
            if !others.is_empty() {
                log::info!("{}: replacing {} tiles of other settings", folder.display(), others.len());
                others.iter().try_for_each(|(tile, _)| remove_tile(&self.pattern.path(*tile)))?;
            }
            if ours.is_empty() || !others.is_empty() {
                // A file that is open for appending cannot be cut short on every system.
                File::create(self.path())?;
                ours.iter().try_for_each(|(tile, entry)| self.note(&file, *tile, entry.digest))?;
            }
            Ok(())
        };
        clear().map_err(|error| cannot_write(error, folder))?;
        Ok((Pen(file), ours.into_iter().map(|(tile, _)| tile).collect()))
    }

    /// Joins any other runs that each add a tile, at a cost that does not grow with the set.
    pub fn share(&self) -> Result<Pen> {
        // A line break, and the first line's hash of the settings.
        let (mut file, mut first) = (self.open()?, [0; 17]);
        file.lock_shared().ok();
        if file.read_exact(&mut first).is_ok() && first[1..] != *format!("{:016x}", self.job).as_bytes() {
            let folder = self.pattern.folder.display();
            log::warn!(
                "{folder}: it has tiles of other settings, which a run for all the tiles will replace"
            );
        }
        self.drop_mosaic(false)?;
        Ok(Pen(file))
    }

    /// Removes our mosaic if it is of other settings, or in any case if tiles are `missing`.
    pub fn drop_mosaic(&self, missing: bool) -> Result<()> {
        let mosaic = self.pattern.mosaic();
        let stale = vrt::job_of(&mosaic).is_some_and(|job| missing || job != self.job);
        match stale.then(|| fs::remove_file(&mosaic)) {
            Some(Err(error)) if mosaic.exists() => Err(cannot_write(error, &mosaic)),
            _ => Ok(()),
        }
    }

    fn note(&self, mut file: &File, [x, y]: [usize; 2], digest: u64) -> std::io::Result<()> {
        // One write, which starts a new line even after one that a full disk cut short.
        file.write_all(format!("\n{:016x} {digest:016x} {x} {y}", self.job).as_bytes())
    }

    /// Has `write` make a tile and its side files, notes it, and only then puts it in its place.
    pub fn add<T>(&self, pen: &Pen, tile: [usize; 2], write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        let path = self.pattern.path(tile);
        atomic::in_folder(&self.pattern.folder, &self.staging(), |folder| {
            let staged = folder.join(path.file_name().unwrap_or_default());
            let (value, digest) = (write(&staged)?, digest_file(&staged)?);
            let place = || {
                self.note(&pen.0, tile, digest)?;
                fs::create_dir_all(path.with_file_name(""))?;
                remove_side_files(&path);
                for side in fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()? {
                    if side.path() != staged {
                        fs::rename(side.path(), path.with_file_name(side.file_name()))?;
                    }
                }
                fs::rename(&staged, &path)
            };
            place().map(|()| value).map_err(|error| cannot_write(error, &path))
        })
    }
}

fn cannot_write(error: std::io::Error, path: &Path) -> Error {
    Error::cannot_write(error)
        .in_file(path)
        .help("put that right and run the same command again: it keeps the finished tiles")
}

fn remove_side_files(path: &Path) {
    companions::stale(path)
        .into_iter()
        .chain([path.with_added_extension("hdr")])
        .for_each(|side| drop(fs::remove_file(side)));
}

fn remove_tile(path: &Path) -> std::io::Result<()> {
    remove_side_files(path);
    fs::remove_file(path)
}
