//! A folder from which any machine can make any tile: `plan.json` has the settings, and `terrain.bin` the solved base.

use super::ground::{Output, digest_file};
use super::solved::SolvedGround;
use crate::geo::MAX_SIDE;
use crate::geo::sheet::Sheet;
use crate::io::common::atomic;
use crate::io::common::hints::Encoding;
use crate::io::readers::stored;
use crate::io::writers::engine::Engine;
use crate::io::writers::output::Settings;
use crate::surface::{Layer, Terrain};
use crate::{Context, Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt::Debug;
use std::path::{Path, PathBuf};

/// The newest format that this release reads.
const VERSION: u64 = 2;
const SETTINGS: &str = "plan.json";
const BASE: &str = "terrain.bin";
/// Where tiles go if the plan's maker named none, within its folder.
const TILES: &str = "tiles/t_x{x}_y{y}.tif";

/// A number as text, which comes back with the same bits.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
struct Exact(f64);

impl From<Exact> for String {
    fn from(number: Exact) -> Self {
        number.0.to_string()
    }
}

impl TryFrom<String> for Exact {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .map(Self)
            .ok_or(format!("{text:?} is no number"))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record {
    format_version: u64,
    /// The GPU's name, or none for the CPU.
    adapter: Option<String>,
    /// The network of learned detail, for the reader: the base names it too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    model: Option<String>,
    tile_size: usize,
    /// Each layer, and the pattern of its tiles from the plan's folder.
    outputs: Vec<(String, PathBuf)>,
    engine: Option<String>,
    encoding: String,
    z_range: Option<[Exact; 2]>,
    /// How to open each of the inputs that are read by window.
    sheets: Vec<String>,
    terrain_hash: String,
}

fn name(value: impl Debug) -> String {
    format!("{value:?}").to_lowercase()
}

/// The one of `all` that has this name.
fn named<T: Debug + Copy>(text: &str, all: &[T]) -> Result<T> {
    all.iter()
        .copied()
        .find(|value| name(value) == text)
        .ok_or_else(|| damaged(format!("{text:?} is unknown")))
}

fn damaged(why: impl std::fmt::Display) -> Error {
    Error::new(format!("the plan is damaged: {why}")).help("make it again, with orogen terrain --plan")
}

/// Makes `folder`, and fails now if a plan could not be saved in it later.
pub(crate) fn prepare(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| Error::cannot_write(error).in_file(folder))?;
    [SETTINGS, BASE].iter().try_for_each(|name| atomic::check_writable(&folder.join(name)))
}

pub(crate) fn save(
    folder: &Path,
    solved: &SolvedGround,
    side: usize,
    outputs: &[Output],
    settings: &Settings,
) -> Result<()> {
    let output = |output: &Output| Ok((name(output.layer), std::path::absolute(&output.path)?));
    let mut outputs: Vec<_> = outputs.iter().map(output).collect::<Result<_>>()?;
    if outputs.is_empty() {
        outputs.push((name(Layer::Height), TILES.into()));
    }
    let recipes: Option<_> = solved.sheets.iter().map(|sheet| sheet.cells.recipe()).collect();
    let record = Record {
        format_version: VERSION,
        adapter: solved.context.adapter().map(String::from),
        model: solved.terrain.model().map(String::from),
        tile_size: side,
        outputs,
        engine: settings.engine.map(name),
        encoding: name(settings.encoding),
        z_range: settings.range.map(|range| range.map(Exact)),
        sheets: recipes.ok_or_else(|| Error::new("a plan can name only inputs whose names are Unicode"))?,
        terrain_hash: format!("{:016x}", solved.digest),
    };
    atomic::write(&folder.join(BASE), |out| solved.terrain.save(out))?;
    atomic::write(&folder.join(SETTINGS), |out| {
        serde_json::to_writer_pretty(out, &record).map_err(Error::new)
    })
}

pub(crate) struct StoredPlan {
    folder: PathBuf,
    record: Record,
    pub outputs: Vec<Output>,
    pub settings: Settings,
}

impl StoredPlan {
    pub fn read(folder: &Path) -> Result<Self> {
        Self::parse(folder).map_err(|error| error.in_file(folder.join(SETTINGS)))
    }

    fn parse(folder: &Path) -> Result<Self> {
        let bytes = std::fs::read(folder.join(SETTINGS)).map_err(|error| {
            Error::cannot_read(error).help("name a folder that orogen terrain --plan has made")
        })?;
        let value: serde_json::Value = serde_json::from_slice(&bytes).map_err(damaged)?;
        // The version comes first: a newer plan is not damaged.
        if let Some(version) =
            value["format_version"].as_u64().filter(|version| !(1..=VERSION).contains(version))
        {
            let error = Error::new(format!(
                "the plan has version {version}, and this orogen reads versions 1 to {VERSION}"
            ));
            return Err(error.help("use the orogen that made it, or make it again"));
        }
        let record: Record = serde_json::from_value(value).map_err(damaged)?;
        if !(2..=MAX_SIDE).contains(&record.tile_size) {
            return Err(damaged("tile_size is out of range"));
        }
        let layers = [Layer::Height, Layer::Flow, Layer::Slope, Layer::Curvature, Layer::Wear];
        let output = |(layer, path): &(String, PathBuf)| {
            Ok(Output { layer: named(layer, &layers)?, path: folder.join(path) })
        };
        let engines = [Engine::Unreal, Engine::Unity, Engine::Godot, Engine::Gazebo];
        let settings = Settings {
            engine: record.engine.as_deref().map(|engine| named(engine, &engines)).transpose()?,
            encoding: named(&record.encoding, &Encoding::ALL)?,
            range: record.z_range.map(|range| range.map(|number| number.0)),
            ..Settings::default()
        };
        let outputs = record.outputs.iter().map(output).collect::<Result<_>>()?;
        Ok(Self { folder: folder.to_owned(), record, outputs, settings })
    }

    /// The GPU that it was made on, or `None` for the CPU.
    pub fn adapter(&self) -> Option<&str> {
        self.record.adapter.as_deref()
    }

    pub fn tile_size(&self) -> usize {
        self.record.tile_size
    }

    pub fn load<'a>(&self, context: &'a Context) -> Result<SolvedGround<'a>> {
        let sheets: Vec<Sheet> =
            self.record.sheets.iter().map(|recipe| stored::reopen(recipe, 1.0)).collect::<Result<_>>()?;
        let path = self.folder.join(BASE);
        let load = || {
            let digest = digest_file(&path).map_err(damaged)?;
            if format!("{digest:016x}") != self.record.terrain_hash {
                return Err(damaged(format!("this is not the file that {SETTINGS} describes")));
            }
            Ok((
                Terrain::load(&mut std::io::BufReader::new(std::fs::File::open(&path)?), sheets.clone())?,
                digest,
            ))
        };
        let (terrain, digest) = load().map_err(|error| error.in_file(&path))?;
        Ok(SolvedGround { context, terrain, sheets, digest })
    }
}
