//! The flags that name the outputs and say how to encode them.

use crate::Result;
use crate::geo::Raster;
use crate::io::output;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(next_help_heading = "Writing")]
pub(in crate::cli) struct OutputFlags {
    /// A file to write: .tif, .png, .asc, .r16, .raw, .exr, .csv or .xyz. May be repeated
    #[arg(long, short, value_name = "OUT")]
    output: Vec<PathBuf>,
}

/// `path` with each `{n}` replaced by `n`, if it has any.
fn numbered(path: &Path, n: usize) -> Option<PathBuf> {
    path.to_str().filter(|name| name.contains("{n}")).map(|name| name.replace("{n}", &n.to_string()).into())
}

impl OutputFlags {
    pub fn paths(&self) -> &[PathBuf] {
        &self.output
    }

    /// Fails now if an output could not be written later.
    pub fn check(&self) -> Result<()> {
        self.output.iter().try_for_each(|path| output::check(numbered(path, 0).as_ref().unwrap_or(path)))
    }

    /// Writes every output. `{n}` in a name becomes 0.
    pub fn write(&self, raster: &Raster) -> Result<()> {
        self.write_member(raster, 0)
    }

    /// Writes member `n` of an ensemble, from 0: to each name that holds `{n}`, and member 0 to the others too.
    pub fn write_member(&self, raster: &Raster, n: usize) -> Result<()> {
        let mut paths =
            self.output.iter().filter_map(|path| numbered(path, n).or((n == 0).then(|| path.clone())));
        paths.try_for_each(|path| output::write(&path, raster))
    }

    /// Whether any output wants more members than the first.
    pub fn wants_each_member(&self) -> bool {
        self.output.iter().any(|path| numbered(path, 0).is_some())
    }
}
