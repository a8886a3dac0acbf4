//! The names of outputs: numbering them, and keeping them off the inputs and each other.

use super::companions;
use crate::{Error, Result};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Stands for the number of a frame, or of a member of an ensemble.
const NUMBER: &str = "{n}";

pub(crate) fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

pub(crate) fn is_numbered(path: &Path) -> bool {
    path.to_str().is_some_and(|name| name.contains(NUMBER))
}

fn numbered(path: &Path, number: &str) -> PathBuf {
    path.to_str().map_or_else(|| path.to_owned(), |name| name.replace(NUMBER, number).into())
}

/// The name of frame `n`, which has at least four digits.
pub(crate) fn frame(path: &Path, n: u32) -> PathBuf {
    numbered(path, &format!("{n:04}"))
}

/// The name of member `n` of an ensemble.
pub(crate) fn member(path: &Path, n: usize) -> PathBuf {
    numbered(path, &n.to_string())
}

/// Fails if `path` holds braces that stand for something in other names, and would be written as they are.
pub(crate) fn check_plain(path: &Path, marks: &[&str]) -> Result<()> {
    marks.iter().find(|mark| path.to_string_lossy().contains(**mark)).map_or(Ok(()), |mark| {
        Err(Error::usage(format!("this output is one file, so {mark} stands for nothing"))
            .in_file(path)
            .help("take it out of the name"))
    })
}

/// One spelling for all the names of a file, which need not exist yet.
fn place(path: &Path) -> PathBuf {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let in_folder = || Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?));
    whole.canonicalize().ok().or_else(in_folder).unwrap_or(whole)
}

/// Fails if one of `outputs` would replace one of `inputs`, or another output.
pub(crate) fn check_apart(inputs: &[impl AsRef<Path>], outputs: &[PathBuf]) -> Result<()> {
    // An input may be named within an archive.
    let with_side_files = |input: &Path| -> Vec<PathBuf> {
        companions::read_with(input)
            .chain([input.ancestors().find(|own| own.is_file()).unwrap_or(input).to_owned()])
            .collect()
    };
    let mut taken: HashSet<PathBuf> =
        inputs.iter().map(AsRef::as_ref).flat_map(with_side_files).map(|file| place(&file)).collect();
    match outputs.iter().find(|output| !taken.insert(place(output))) {
        Some(output) => Err(Error::usage("this output is also an input, or another output")
            .in_file(output)
            .help("choose another name")),
        None => Ok(()),
    }
}
