//! The commands for another front, which gives flags as words and data in memory, and wants results in memory.

use super::{Cli, Command, common::Common};
use crate::geo::{Crs, Grid, Raster, Samples};
use crate::job::{Input, Job, Outcome, Product};
use crate::noise::Texture;
use crate::render::Picture;
use crate::{Cancel, Context, Error, Result};
use clap::Parser;
use std::path::Path;

/// A command whose flags are read.
pub struct Call {
    command: Command,
    common: Common,
    cancel: Cancel,
}

fn another() -> Error {
    Error::usage("this is another command's call")
}

impl Call {
    /// From the `words` after `orogen`. It stops at its next step once `cancel` says so.
    pub fn new(words: &[String], cancel: &Cancel) -> Result<Self> {
        let Cli { command, common } = Cli::try_parse_from(
            ["orogen"].into_iter().chain(words.iter().map(String::as_str)),
        )
        .map_err(|error| {
            let text = error.render().to_string();
            let lines =
                text.lines().take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
            Error::usage(
                Vec::from_iter(lines.filter(|line| !line.is_empty() && !line.contains("as a value, use")))
                    .join("\n")
                    .trim_start_matches("error: "),
            )
        })?;
        Ok(Self { command, common, cancel: cancel.clone() })
    }

    /// Does `work` on the backend and the threads that the flags name.
    fn with<T: Send>(&self, work: impl FnOnce(&Context) -> Result<T> + Send) -> Result<T> {
        let context = self.common.open_quietly(&Context::new)?.for_job(&self.cancel);
        let Some(threads) = self.common.threads else { return work(&context) };
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .build()
            .map_err(Error::system)?
            .install(|| work(&context))
    }

    fn job(&self) -> Result<Job> {
        let Command::Terrain(args) = &self.command else { return Err(another()) };
        Ok(Job { cancel: self.cancel.clone(), ..args.job()? })
    }

    /// Runs `orogen terrain` on `inputs`.
    pub fn terrain(&self, inputs: Vec<Input<Samples>>, keep: Vec<Product>) -> Result<Outcome> {
        let job = Job { inputs, keep, ..self.job()? };
        self.with(|context| job.run(context))
    }

    /// Writes `raster` as it is, by the flags of `orogen terrain` that say how. Returns an engine's settings.
    pub fn save(&self, path: &Path, raster: &Raster) -> Result<Option<String>> {
        self.job()?.writing.write(path, raster)
    }

    /// Runs `orogen analyze --json` on `inputs`.
    pub fn analyze(&self, inputs: &[Input<Samples>]) -> Result<String> {
        let Command::Analyze(args) = &self.command else { return Err(another()) };
        self.with(|context| serde_json::to_string(&args.analyze(context, inputs)?.0).map_err(Error::new))
    }

    /// The texture of `orogen noise`.
    pub fn noise(&self) -> Result<Texture> {
        let Command::Noise(args) = &self.command else { return Err(another()) };
        self.with(|context| args.sample(context))
    }

    /// The first picture of `orogen render`, of `terrain` if that is given.
    pub fn render(&self, terrain: Option<Raster>) -> Result<Picture> {
        let Command::Render(args) = &self.command else { return Err(another()) };
        self.with(|context| args.picture(context, terrain))
    }
}

/// A raster of `values`, whose rows are `width` long. With no `transform`, which is GDAL's, its cells are 1 wide.
pub fn raster(
    mut values: Vec<f32>,
    [width, height]: [usize; 2],
    transform: Option<[f64; 6]>,
    crs: Option<Crs>,
) -> Result<Raster> {
    values.iter_mut().filter(|z| z.abs() > 1e30).for_each(|z| *z = f32::NAN);
    let grid = transform.map_or_else(
        || Grid::unplaced(width, height, 1.0),
        |transform| Grid::from_transform(width, height, transform),
    )?;
    Ok(Raster::new(grid.with_crs(crs), values)?.upright())
}

/// GDAL's transform of `grid`, and its system as WKT.
pub fn place(grid: &Grid) -> ([f64; 6], Option<String>) {
    (grid.transform(), grid.crs().and_then(Crs::to_wkt))
}
