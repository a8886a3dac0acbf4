//! Reading a file's bytes, within a limit, and telling its format by the first of them.

use crate::{Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The bytes in which a mark is looked for.
const HEAD: usize = 256;

/// The formats that name themselves in their first bytes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mark {
    Tiff,
    Png,
    WebP,
    NetCdf,
    Npy,
    Surfer,
    Zip,
    Exr,
    Las,
    Shapefile,
    GeoPackage,
    Mosaic,
}

impl Mark {
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let head = &bytes[..bytes.len().min(HEAD)];
        Some(match head {
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Self::WebP,
            [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..] => Self::NetCdf,
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Self::Npy,
            [b'D', b'S', b'B' | b'R', b'B', ..] => Self::Surfer,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [0x76, 0x2f, 0x31, 0x01, ..] => Self::Exr,
            [b'L', b'A', b'S', b'F', ..] => Self::Las,
            [0, 0, 0x27, 0x0a, ..] => Self::Shapefile,
            _ if head.starts_with(b"SQLite format 3\0") => Self::GeoPackage,
            _ if memchr::memmem::find(head, b"<VRTDataset").is_some() => Self::Mosaic,
            _ => return None,
        })
    }

    pub fn of_file(path: &Path) -> Option<Self> {
        Self::of(&head(path))
    }
}

/// The first bytes of `path`; none if it is a pipe, which must be left unread.
pub(crate) fn head(path: &Path) -> Vec<u8> {
    let mut head = Vec::new();
    if path.is_file() {
        File::open(path).and_then(|file| file.take(HEAD as u64).read_to_end(&mut head)).ok();
    }
    head
}

pub(crate) fn cannot_read(error: std::io::Error) -> Error {
    Error::cannot_read(error).help("check the file's name")
}

/// The contents of a file, unless it has more than `most` bytes.
pub(crate) fn read_within(path: &Path, most: u64) -> Result<Option<Vec<u8>>> {
    if path.metadata().is_ok_and(|found| found.len() > most) {
        return Ok(None);
    }
    // A pipe tells no length beforehand.
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(most + 1).read_to_end(&mut bytes))
        .map_err(|error| cannot_read(error).in_file(path))?;
    Ok((bytes.len() as u64 <= most).then_some(bytes))
}

/// The contents of a file that may have up to `most` bytes.
pub(crate) fn read_bytes(path: &Path, most: u64) -> Result<Vec<u8>> {
    read_within(path, most)?
        .ok_or_else(|| Error::limit(format!("it is past the limit of {most} bytes")).in_file(path))
}

/// The ending of a file's name, in lower case.
pub(crate) fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A hash of `bytes` that is the same on every machine and in every release.
pub(crate) fn digest(bytes: &[u8]) -> u64 {
    twox_hash::XxHash64::oneshot(0, bytes)
}
