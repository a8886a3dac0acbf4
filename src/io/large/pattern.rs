//! The names of tile files.

use crate::io::common::file::ending;
use crate::io::writers::{pyramid, vrt};
use crate::{Error, Result};
use std::path::{Path, PathBuf};

/// A name that holds `{x}` and `{y}`.
#[derive(Debug, Clone)]
pub(crate) struct Pattern {
    /// The folder that all the tiles are in or under.
    pub(super) folder: PathBuf,
    /// The rest of the name.
    rest: String,
}

impl Pattern {
    /// `None` if `path` is a plain name.
    pub fn of(path: &Path) -> Result<Option<Self>> {
        let text = path.to_string_lossy();
        let refuse =
            |why: &str| Error::usage(why).in_file(path).help("name tiles as in -o 'out/t_x{x}_y{y}.tif'");
        let (first, second) = match (text.find("{x}"), text.find("{y}")) {
            _ if pyramid::is_pyramid(path) => return Ok(None),
            (None, None) => return Ok(None),
            (Some(x), Some(y)) if path.to_str().is_some() => (x.min(y), x.max(y)),
            (Some(_), Some(_)) => return Err(refuse("the name of tiles must be Unicode")),
            _ => return Err(refuse("the name of tiles must hold both {x} and {y}")),
        };
        if text[first + 3..second].replace("{x}", "").replace("{y}", "").bytes().all(|c| c.is_ascii_digit()) {
            return Err(refuse("with only digits between {x} and {y}, two tiles could get one name"));
        }
        let (folder, rest) =
            text.split_at(text[..first].rfind(std::path::is_separator).map_or(0, |at| at + 1));
        Ok(Some(Self { folder: if folder.is_empty() { "." } else { folder }.into(), rest: rest.into() }))
    }

    /// A tile's name within the folder.
    pub(super) fn name(&self, [x, y]: [usize; 2]) -> String {
        self.rest.replace("{x}", &x.to_string()).replace("{y}", &y.to_string())
    }

    pub fn path(&self, tile: [usize; 2]) -> PathBuf {
        self.folder.join(self.name(tile))
    }

    /// The name of the set: `t` for `t_x{x}_y{y}.tif`, and `t.png` for `t_x{x}_y{y}.png`.
    pub(super) fn stem(&self) -> String {
        let (path, is_gap) = (Path::new(&self.rest), |c| "_-.\0".contains(c) || std::path::is_separator(c));
        let bare = path.with_extension("").to_string_lossy().replace("{x}", "\0").replace("{y}", "\0");
        let words: Vec<&str> =
            bare.split(is_gap).filter(|word| !["", "x", "y", "X", "Y"].contains(word)).collect();
        let name = if words.is_empty() { "tiles".into() } else { words.join("_") };
        if ending(path) == "tif" { name } else { format!("{name}.{}", ending(path)) }
    }

    /// The mosaic of the set.
    pub fn mosaic(&self) -> PathBuf {
        self.folder.join(self.stem() + ".vrt")
    }

    /// Fails if the tiles or their mosaic would replace one of `inputs`, or a mosaic that is not of our tiles.
    pub fn check_spares(&self, inputs: &[PathBuf]) -> Result<()> {
        let (mosaic, Ok(folder)) = (self.mosaic(), self.folder.canonicalize()) else { return Ok(()) };
        if mosaic.exists() && vrt::job_of(&mosaic).is_none() {
            let error = Error::usage("the tiles' mosaic would replace this file");
            return Err(error.in_file(mosaic).help("give the tiles another name, or move it away"));
        }
        for input in inputs.iter().flat_map(|input| crate::io::readers::files(input).unwrap_or_default()) {
            let Ok(input) = input.canonicalize() else { continue };
            let Some(name) = input.strip_prefix(&folder).ok().and_then(Path::to_str) else { continue };
            if Some(&input) == mosaic.canonicalize().ok().as_ref() || self.matches(name) {
                return Err(Error::usage("the tiles would replace this input")
                    .in_file(input)
                    .help("give them another name"));
            }
        }
        Ok(())
    }

    fn matches(&self, name: &str) -> bool {
        let shape = |name: &str| {
            let mut marks: Vec<char> =
                name.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
            marks.dedup_by(|a, b| *a == '0' && *b == '0');
            marks.into_iter().map(|c| if std::path::is_separator(c) { '/' } else { c }).collect::<String>()
        };
        let mut fixed =
            self.rest.split("{x}").flat_map(|part| part.split("{y}")).flat_map(|part| part.split('/'));
        shape(name) == shape(&self.name([0; 2])) && fixed.all(|part| name.contains(part))
    }
}
