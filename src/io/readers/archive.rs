//! Files within ZIP archives. `data.zip/tiles/a.tif` names one, and `data.zip` the data that it holds.

use super::names::listed;
use crate::io::common::atomic;
use crate::io::common::file::{self, Mark, cannot_read, ending};
use crate::{Error, Result};
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use zip::ZipArchive;

const MAX_MEMBERS: usize = 1 << 16;
/// The most bytes that are unpacked for one input.
const MAX_UNPACKED: u64 = 16 << 30;

/// The endings of data. An archive stands for its members of the first list that it has any of, since those of the
/// later ones are as often its notes and previews.
const DATA: [&str; 3] = [
    "tif tiff hgt asc flt bil bip bsq nc grd dem dt0 dt1 dt2 img las laz shp gpkg geojson dxf kml gpx r16 r32 raw exr npy xyz",
    "csv tsv xlsx",
    "png webp xml json txt dat pts gz vrt",
];

pub(super) type Archive = ZipArchive<BufReader<File>>;

pub(super) fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format!("the ZIP archive cannot be read: {error}"))
        .help("fetch it again, or unpack it with another program")
}

pub(super) fn open(path: &Path) -> Result<Archive> {
    let archive = ZipArchive::new(BufReader::new(File::open(path).map_err(cannot_read)?)).map_err(damaged)?;
    if archive.len() > MAX_MEMBERS {
        return Err(Error::limit(format!("the archive has more files than the limit of {MAX_MEMBERS}"))
            .help("unpack it"));
    }
    Ok(archive)
}

/// Each file in `archive`: its number, its name and its unpacked size. None lies outside the archive's own folder.
pub(super) fn members(archive: &Archive) -> Vec<(usize, PathBuf, u64)> {
    let metadata = archive.metadata();
    let member = |index: usize| {
        let entry = metadata.entry(index).ok().filter(|entry| entry.is_file())?;
        let name = entry.enclosed_name().filter(|name| !name.starts_with("__MACOSX"))?;
        Some((index, name, entry.size()))
    };
    (0..archive.len()).filter_map(member).collect()
}

/// Unpacks the `members` of `archive`, which may have `most` bytes in all, to what `open` gives for each name.
pub(super) fn unpack<W: std::io::Write>(
    archive: &mut Archive,
    members: &[(usize, PathBuf, u64)],
    most: u64,
    open: impl Fn(&Path) -> std::io::Result<W>,
) -> Result<()> {
    if members.iter().fold(0, |sum: u64, (_, _, size)| sum.saturating_add(*size)) > most {
        return Err(Error::limit(format!("unpacked, it is larger than the limit of {} MiB", most >> 20))
            .help("unpack it with another program"));
    }
    for (index, name, size) in members {
        let mut packed = archive.by_index(*index).map_err(damaged)?.take(size + 1);
        let copied = std::io::copy(&mut packed, &mut open(name)?);
        let copied = copied.map_err(|error| {
            if error.raw_os_error().is_some() {
                Error::cannot_write(error).help("set TMPDIR to a folder with room")
            } else {
                damaged(error)
            }
        })?;
        if copied != *size {
            return Err(damaged("a file in it has another size than it states"));
        }
    }
    Ok(())
}

/// The archive that `path` is or lies in, and its name there.
fn locate(path: &Path) -> Option<(&Path, &Path)> {
    let archive = path.ancestors().find(|ancestor| ancestor.exists())?;
    let is_archive =
        Mark::of_file(archive) == Some(Mark::Zip) && super::foreign::check(&file::head(archive), "").is_ok();
    (is_archive && !is_workbook(archive)).then(|| Some((archive, path.strip_prefix(archive).ok()?)))?
}

pub(super) fn is_workbook(path: &Path) -> bool {
    open(path).is_ok_and(|archive| archive.index_for_name("xl/workbook.xml").is_some())
}

/// `name` without what tells the tiles of a set apart: digits, and a hemisphere's letter before them.
fn series(name: &Path) -> String {
    let name = name.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let (stem, ending) = name.rsplit_once('.').unwrap_or((&name, ""));
    let words =
        stem.split(|c: char| c.is_ascii_digit()).map(|word| word.trim_end_matches(['n', 's', 'e', 'w']));
    words.chain([".", ending]).collect()
}

/// The members that hold an archive's data: one, or the tiles of one set.
fn data(archive: &Archive) -> Result<Vec<PathBuf>> {
    let mut names: Vec<PathBuf> = members(archive).into_iter().map(|(_, name, _)| name).collect();
    names.sort();
    let is_side = |name: &Path| ending(name) == "xml" && name.with_extension("").extension().is_some();
    let among = |list: &&str| {
        let found =
            names.iter().filter(|name| list.split(' ').any(|own| own == ending(name)) && !is_side(name));
        Some(found.cloned().collect::<Vec<_>>()).filter(|found| !found.is_empty())
    };
    let shown =
        |names: &[PathBuf]| listed(&names.iter().map(|name| name.to_string_lossy()).collect::<Vec<_>>());
    let choose = "name a file within it, as in ARCHIVE.zip/NAME, or unpack it";
    match DATA.iter().find_map(among) {
        Some(found) if found.iter().all(|name| series(name) == series(&found[0])) => Ok(found),
        Some(found) => {
            Err(Error::new(format!("the archive holds several kinds of data: {}", shown(&found)))
                .help(choose))
        }
        None if names.is_empty() => Err(Error::empty("the archive is empty")),
        None if names.len() == 1 => Ok(names),
        None => {
            Err(Error::new(format!("no file in the archive is known to hold heights: {}", shown(&names)))
                .help(choose))
        }
    }
}

/// The inputs that `path` stands for, if it is an archive of them that can be read.
pub(crate) fn contents(path: &Path) -> Option<Vec<PathBuf>> {
    locate(path).filter(|(_, name)| name.as_os_str().is_empty())?;
    Some(data(&open(path).ok()?).ok()?.iter().map(|name| path.join(name)).collect())
}

/// Calls `read` on `path`; or if that is or lies in an archive, on an unpacked copy, which has its side files beside it.
pub(crate) fn unpacked<T>(path: &Path, read: &mut dyn FnMut(&Path) -> Result<T>) -> Result<T> {
    let Some((holder, name)) = locate(path) else { return read(path) };
    let mut archive = open(holder)?;
    let name = match name.as_os_str().is_empty().then(|| data(&archive)).transpose()?.as_deref() {
        None => name.to_owned(),
        Some([name]) => name.clone(),
        Some(_) => {
            return Err(Error::new("the archive holds several tiles, and one file is needed")
                .help("name one, as in ARCHIVE.zip/NAME"));
        }
    };
    let stem = name.with_extension("").to_string_lossy().to_lowercase() + ".";
    let mut wanted = members(&archive);
    wanted.retain(|(_, other, _)| {
        ending(&name) == "vrt" || other.to_string_lossy().to_lowercase().starts_with(&stem) || *other == name
    });
    if !wanted.iter().any(|(_, other, _)| *other == name) {
        return Err(Error::new("the archive has no such file").help("unzip -l lists those that it has"));
    }
    atomic::in_folder(&std::env::temp_dir(), "orogen-", |folder| {
        unpack(&mut archive, &wanted, MAX_UNPACKED, |name| {
            std::fs::create_dir_all(folder.join(name).with_file_name(""))?;
            File::create(folder.join(name))
        })?;
        read(&folder.join(&name)).map_err(|error| error.moved(folder, holder))
    })
}
