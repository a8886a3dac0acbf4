//! Outputs that appear whole or not at all.

use crate::gpu::lock;
use crate::{Error, Result};
use std::fs::{File, TryLockError};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use tempfile::NamedTempFile;

/// The temporary files being written, which Ctrl-C must remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

type Fill<'a> = Box<dyn FnOnce(&mut BufWriter<&File>) -> Result<()> + 'a>;

/// Runs `fill` on a temporary file beside `path`, and renames it to `path` only if all went well.
pub(crate) fn write<T>(path: &Path, fill: impl FnOnce(&mut BufWriter<&File>) -> Result<T>) -> Result<T> {
    let mut value = None;
    write_boxed(path, Box::new(|out| fill(out).map(|made| value = Some(made))))?;
    Ok(value.expect("a file that was written was filled"))
}

pub(crate) fn write_text(path: &Path, text: &str) -> Result<()> {
    write(path, |out| Ok(out.write_all(text.as_bytes())?))
}

/// The body of `write`, which is compiled once for all its callers.
fn write_boxed(path: &Path, fill: Fill) -> Result<()> {
    let temporary = {
        let mut unfinished = lock(&UNFINISHED);
        let temporary = create_beside(path)?;
        unfinished.push(temporary.path().to_owned());
        temporary
    };
    let name = temporary.path().to_owned();
    let result = (|| {
        let mut out = BufWriter::with_capacity(1 << 18, temporary.as_file());
        fill(&mut out)?;
        out.into_inner().map_err(|error| error.into_error())?;
        // Write through a link, as a plain open would.
        temporary.persist(path.canonicalize().as_deref().unwrap_or(path)).map_err(|error| error.error)?;
        Ok(())
    })();
    lock(&UNFINISHED).retain(|other| *other != name);
    result.map_err(|error: Error| error.in_file(path))
}

/// Fails now if `path` could not be written later, so that no long job runs in vain.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    create_beside(path).map(drop)
}

/// The temporary file's name, which `error` holds, would mean nothing to the user.
fn cannot_create(error: std::io::Error) -> Error {
    Error::caused(format!("cannot write: {}", error.kind()), error)
}

fn create_beside(path: &Path) -> Result<NamedTempFile> {
    let advise = |error: Error| {
        error.in_file(path).help("name a file in a folder that exists and that you may write to")
    };
    let refuse = |why: &str| advise(Error::system(format!("cannot write: {why}")));
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let existing = target.metadata().ok();
    match &existing {
        Some(found) if !found.is_file() => return Err(refuse("it is not a plain file")),
        Some(found) if found.permissions().readonly() => return Err(refuse("it is read-only")),
        _ => {}
    }
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // A plain create gives the user's usual permissions, where `tempfile` would give private ones.
    let file = tempfile::Builder::new()
        .prefix(".orogen-")
        .suffix(".part")
        .make_in(folder, |name| File::options().read(true).write(true).create_new(true).open(name))
        .map_err(|error| advise(cannot_create(error)))?;
    if let Some(found) = existing {
        file.as_file()
            .set_permissions(found.permissions())
            .map_err(|error| advise(Error::cannot_write(error)))?;
    }
    Ok(file)
}

/// Fails if the attempt to `lock` the output `path` met another run. A file system with no locks is no failure.
pub(crate) fn claim(lock: Result<(), TryLockError>, path: &Path) -> Result<()> {
    match lock {
        Err(TryLockError::WouldBlock) => Err(Error::system("another run is writing this")
            .in_file(path)
            .help("wait for it, or choose another name")),
        _ => Ok(()),
    }
}

/// Runs `fill` on a temporary folder within `parent`, whose name starts with `prefix`, and then removes that.
pub(crate) fn in_folder<T>(parent: &Path, prefix: &str, fill: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let folder = {
        let mut unfinished = lock(&UNFINISHED);
        let folder = tempfile::Builder::new().prefix(prefix).tempdir_in(parent);
        let folder = folder.map_err(|error| cannot_create(error).in_file(parent))?;
        unfinished.push(folder.path().to_owned());
        folder
    };
    let result = fill(folder.path());
    lock(&UNFINISHED).retain(|other| other != folder.path());
    result
}

/// Removes every unfinished output and ends the process.
pub(crate) fn abandon_and_exit(code: i32) -> ! {
    let unfinished = lock(&UNFINISHED);
    for path in unfinished.iter() {
        std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path)).ok();
    }
    std::process::exit(code)
}
