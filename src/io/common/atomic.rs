//! Outputs that appear whole or not at all.

use crate::gpu::lock;
use crate::{Error, Result};
use std::fs::{File, TryLockError};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;
use tempfile::NamedTempFile;

/// The temporary files being written, which a signal to stop must remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// The folders that have been cleared of the temporary files of killed runs.
static SWEPT: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

const PREFIX: &str = ".orogen-";
const SUFFIX: &str = ".part";

type Fill<'a> = Box<dyn FnOnce(&mut BufWriter<&File>) -> Result<()> + 'a>;

/// What goes with a file: the small files to write beside it, and those of the file that it replaces.
#[derive(Default)]
pub(crate) struct SideFiles {
    pub texts: Vec<(PathBuf, String)>,
    pub stale: Vec<PathBuf>,
}

/// Runs `fill` on a temporary file beside `path`, and renames it to `path` only if all went well.
pub(crate) fn write<'a>(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<&File>) -> Result<()> + 'a,
) -> Result<()> {
    write_with(path, &SideFiles::default(), Box::new(fill))
}

/// As [`write`]. Nothing is replaced or removed until the file and all its side files are written.
pub(crate) fn write_with(path: &Path, sides: &SideFiles, fill: Fill) -> Result<()> {
    let main = Staged::new(path, fill)?;
    let text = |(path, text): &(PathBuf, String)| {
        Staged::new(path, Box::new(|out| Ok(out.write_all(text.as_bytes())?)))
    };
    let mut staged: Vec<Staged> = sides.texts.iter().map(text).collect::<Result<_>>()?;
    staged.push(main);
    // A signal waits for this lock, so it cannot part the files.
    let _unfinished = lock(&UNFINISHED);
    remove(sides.stale.iter().filter(|stale| !sides.texts.iter().any(|(own, _)| own == *stale)))?;
    staged.iter_mut().try_for_each(Staged::land)
}

/// Removes those of `files` that exist.
pub(crate) fn remove<'a>(files: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    files.into_iter().try_for_each(|file| match std::fs::remove_file(file) {
        Err(error) if file.is_file() => Err(Error::cannot_write(error)
            .in_file(file)
            .help("remove it: it describes the file that is being replaced")),
        _ => Ok(()),
    })
}

/// A file that is written, and not yet in its place.
struct Staged {
    path: PathBuf,
    name: PathBuf,
    temporary: Option<NamedTempFile>,
}

impl Staged {
    fn new(path: &Path, fill: Fill) -> Result<Self> {
        let mut unfinished = lock(&UNFINISHED);
        let temporary = create_beside(path)?;
        unfinished.push(temporary.path().to_owned());
        drop(unfinished);
        let staged =
            Self { path: path.to_owned(), name: temporary.path().to_owned(), temporary: Some(temporary) };
        let written = staged
            .temporary
            .iter()
            .map(|file| BufWriter::with_capacity(1 << 18, file.as_file()))
            .zip([fill])
            .try_for_each(|(mut out, fill)| {
                fill(&mut out)?;
                Ok(out.flush()?)
            });
        written.map(|()| staged).map_err(|error: Error| error.in_file(path))
    }

    fn land(&mut self) -> Result<()> {
        // Write through a link, as a plain open would.
        let target = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        let landed = self.temporary.take().map(|temporary| temporary.persist(target)).transpose();
        landed.map(drop).map_err(|error| Error::cannot_write(error.error).in_file(&self.path))
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        drop(self.temporary.take());
        lock(&UNFINISHED).retain(|other| *other != self.name);
    }
}

/// Removes what killed runs left in `folder`. A run that lives holds a lock on each of its temporary files.
fn sweep(folder: &Path) {
    let mut swept = lock(&SWEPT);
    if swept.iter().any(|own| own == folder) {
        return;
    }
    swept.push(folder.to_owned());
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        // A new, empty file may not have its lock yet.
        let is_old = |found: std::fs::Metadata| {
            found.len() > 0
                || found
                    .modified()
                    .is_ok_and(|date| date.elapsed().is_ok_and(|age| age > Duration::from_secs(2)))
        };
        if name.starts_with(PREFIX)
            && name.ends_with(SUFFIX)
            && entry.metadata().is_ok_and(|found| found.is_file() && is_old(found))
            && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
        {
            std::fs::remove_file(entry.path()).ok();
        }
    }
}

/// Fails now if `path` could not be written later, so that no long job runs in vain.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    let trial = create_beside(path)?;
    trial.path().parent().into_iter().for_each(sweep);
    Ok(())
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
        .prefix(PREFIX)
        .suffix(SUFFIX)
        .make_in(folder, |name| File::options().read(true).write(true).create_new(true).open(name))
        .map_err(|error| advise(cannot_create(error)))?;
    file.as_file().try_lock().ok();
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
