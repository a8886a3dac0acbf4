//! A GeoTIFF under way, which a later run can take up.
//!
//! `OUT.part` has the tiles so far, behind a blank header that no reader accepts. `OUT.part.log` has the hash of
//! the job's settings, then each tile's length and hash. Only tiles that still match it are kept.

use super::tile;
use super::tree::{Node, Tree};
use super::write::{HEADER, Index};
use crate::geo::Grid;
use crate::io::common::file::digest;
use crate::io::common::{atomic, companions};
use crate::{Error, Result};
use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

/// The bytes of a tile's entry in the log.
const ENTRY: usize = 8;
/// The disk catches up in the background after so many bytes, which leaves little to wait for at the end.
const SYNC_BYTES: u64 = 128 << 20;

pub(crate) struct Part {
    /// The finished file's name.
    path: PathBuf,
    part_path: PathBuf,
    log_path: PathBuf,
    file: File,
    log: File,
    index: Index,
    syncing: Option<JoinHandle<std::io::Result<()>>>,
}

fn entry(tile: &[u8]) -> [u8; ENTRY] {
    (digest(tile) << 32 | tile.len() as u64).to_le_bytes()
}

impl Part {
    /// Opens the part of `path`, or starts it. Call [`Self::keep`] next.
    pub fn open(path: &Path, grid: &Grid) -> Result<Self> {
        // Write through a link, as a plain open would.
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let [part_path, log_path] = ["part", "part.log"].map(|suffix| path.with_added_extension(suffix));
        let open = |name: &Path| {
            let file = File::options().read(true).write(true).create(true).truncate(false).open(name);
            file.map_err(|error| Error::cannot_write(error).in_file(name))
        };
        let log = open(&log_path)?;
        atomic::claim(log.try_lock(), &path)?;
        let file = open(&part_path)?;
        Ok(Self { path, part_path, log_path, file, log, index: Index::new(grid), syncing: None })
    }

    /// The lengths of the first tiles, as far as they are whole and of the settings that hash to `job`.
    pub fn survey(&self, job: u64) -> Vec<u32> {
        let (mut log, mut file) = (BufReader::new(&self.log), BufReader::new(&self.file));
        let (mut word, mut tile) = ([0; ENTRY], Vec::new());
        if log.read_exact(&mut word).and(file.read_exact(&mut [0; HEADER])).is_err()
            || word != job.to_le_bytes()
        {
            return Vec::new();
        }
        let next = |_| {
            log.read_exact(&mut word).ok()?;
            let length = u64::from_le_bytes(word) as u32;
            tile.clear();
            (&mut file).take(u64::from(length).min(1 << 20)).read_to_end(&mut tile).ok()?;
            (entry(&tile) == word).then_some(length)
        };
        self.index.tree.all().map_while(next).collect()
    }

    /// Keeps the first tiles, which have these `lengths`, and drops the rest.
    pub fn keep(&mut self, job: u64, lengths: &[u32]) -> Result<()> {
        self.index.tree.all().zip(lengths).for_each(|(node, length)| self.index.add(node, *length));
        self.writing(|part| {
            part.log.set_len((ENTRY * (1 + lengths.len())) as u64)?;
            part.file.set_len(part.index.end)?;
            for (mut file, start) in [(&part.log, &job.to_le_bytes()[..]), (&part.file, &[0; HEADER])] {
                file.rewind().and_then(|()| file.write_all(start))?;
                file.seek(SeekFrom::End(0))?;
            }
            Ok(())
        })
    }

    pub fn has(&self, node: Node) -> bool {
        self.index.find(node).1 > 0
    }

    /// Adds the next tiles.
    pub fn append(&mut self, tiles: &[(Node, Vec<u8>)]) -> Result<()> {
        self.writing(|part| {
            let before = part.index.end;
            part.file.seek(SeekFrom::Start(before))?;
            for (node, tile) in tiles {
                part.file.write_all(tile)?;
                part.log.write_all(&entry(tile))?;
                part.index.add(*node, tile.len() as u32);
            }
            let idle = part.syncing.as_ref().is_none_or(JoinHandle::is_finished);
            if idle && part.index.end / SYNC_BYTES > before / SYNC_BYTES {
                part.await_disk()?;
                let file = part.file.try_clone()?;
                part.syncing = Some(std::thread::Builder::new().spawn(move || file.sync_data())?);
            }
            Ok(())
        })
    }

    /// Adds an overview's tile, from those under it.
    pub fn append_overview(&mut self, node: Node) -> Result<()> {
        let tree: Tree = self.index.tree;
        let read = |child| {
            let ((at, length), mut file) = (self.index.find(child), &self.file);
            let mut bytes = vec![0; length as usize];
            file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut bytes))?;
            Ok((child, bytes))
        };
        let tile =
            tile::merge(tree.children(node).map(read)).map_err(|error| error.in_file(&self.part_path))?;
        self.append(&[(node, tile)])
    }

    fn await_disk(&mut self) -> std::io::Result<()> {
        self.syncing.take().and_then(|thread| thread.join().ok()).unwrap_or(Ok(()))
    }

    /// Makes the part a whole GeoTIFF. A long job's must be on the disk before it gets its name.
    pub fn seal(&mut self) -> Result<()> {
        self.writing(|part| {
            part.await_disk()?;
            let mut out = BufWriter::new(&part.file);
            out.seek(SeekFrom::Start(part.index.end))?;
            part.index.finish(&mut out, false).and_then(|()| out.flush())?;
            if part.index.end > SYNC_BYTES { part.file.sync_data() } else { Ok(()) }
        })
    }

    /// Gives a sealed part its name.
    pub fn publish(mut self) -> Result<()> {
        atomic::remove(&companions::stale(&self.path))?;
        self.writing(|Self { path, part_path, log_path, file, .. }| {
            path.metadata().iter().try_for_each(|old| file.set_permissions(old.permissions()))?;
            std::fs::rename(part_path, path).and_then(|()| std::fs::remove_file(log_path))
        })
    }

    fn writing(&mut self, work: impl FnOnce(&mut Self) -> std::io::Result<()>) -> Result<()> {
        work(self).map_err(|error| {
            Error::cannot_write(error)
                .in_file(&self.path)
                .help("put that right and run the same command again: it goes on from here")
        })
    }
}

/// A part with no tile in it is not worth keeping.
impl Drop for Part {
    fn drop(&mut self) {
        if self.file.metadata().is_ok_and(|found| found.len() <= HEADER as u64) {
            [&self.part_path, &self.log_path].iter().for_each(|name| drop(std::fs::remove_file(name)));
        }
    }
}
