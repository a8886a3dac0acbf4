//! Scene files, and the files that a rendered picture is saved as.

mod output;
mod parse;

pub(crate) use output::{check_depth, check_picture, write_depth};

use super::common::file::read_within;
use crate::geo::Raster;
use crate::geo::sheet::LARGE;
use crate::render::settings::{Settings, TerrainSettings};
use crate::render::{BACKDROP, FullTerrain, Masks, Scene};
use crate::{Error, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_BYTES: u64 = 32 << 20;
/// The most cells that are read for a shaded relief.
const MAP: usize = 8193 * 8193;

impl Scene {
    /// Reads a TOML scene, with the files that it names.
    ///
    /// A large GeoTIFF or mosaic stays on the disk, and is read by distance from the camera.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::load(read_settings(path.as_ref())?)
    }

    /// Reads the files that `settings` name.
    pub(crate) fn load(settings: Settings) -> Result<Self> {
        let drape = settings.terrain.drape.as_deref().map(crate::io::readers::picture::read).transpose()?;
        // A map has one level of detail all over, which follows its size.
        let map = settings.picture.relief;
        let pixels = settings.picture.size.map(|[width, height]| width as usize * height as usize);
        let cells = if map { pixels.map_or(MAP, |pixels| (4 * pixels).clamp(LARGE, MAP)) } else { BACKDROP };
        let read =
            |path: &Option<PathBuf>, cells| path.as_deref().map(|path| read_thinned(path, cells)).transpose();
        let (terrain, source) = read(&settings.terrain.file, cells)?.unzip();
        let source = source.flatten().filter(|_| !map);
        let flow = read(&settings.terrain.flow, LARGE)?.map(|(raster, _)| raster);
        let wear = read(&settings.terrain.wear, LARGE)?.map(|(raster, _)| raster);
        let [terrain, flow, wear] = [terrain, flow, wear].map(|raster| raster.map(Arc::new));
        Ok(Self {
            settings,
            terrain,
            source,
            drape: drape.map(Arc::new),
            masks: Masks { flow, wear, marks: None },
        })
    }
}

/// The raster in `path`. A large one is thinned to at most `cells`, and comes with the source of the rest.
fn read_thinned(path: &Path, cells: usize) -> Result<(Raster, Option<FullTerrain>)> {
    let mut samples = super::merge::read_leaving_sheets(path)?;
    let Some(sheet) = samples.sheets.pop() else {
        return Ok((samples.rasters.pop().ok_or_else(|| crate::io::merge::not_a_raster(path))?, None));
    };
    let level = sheet.grid.level_within(cells);
    Ok((sheet.raster(level)?, Some(FullTerrain { sheet, level })))
}

/// The checked settings in a scene file. The files that it names are taken from its folder.
pub(crate) fn read_settings(path: &Path) -> Result<Settings> {
    let too_long = || Error::limit("the scene is over 32 MiB").help("give its clouds fewer points");
    let bytes = read_within(path, MAX_BYTES)?.ok_or_else(|| too_long().in_file(path))?;
    let mut settings = parse::parse(&bytes).map_err(|error| error.in_file(path))?;
    let TerrainSettings { file, drape, flow, wear, .. } = &mut settings.terrain;
    for file in [file, drape, flow, wear].into_iter().flatten() {
        *file = path.with_file_name("").join(&file);
    }
    Ok(settings)
}

/// A scene file's own table, once it is checked. The names of its files are made absolute.
#[cfg(feature = "view")]
pub(crate) fn read_table(path: &Path) -> Result<toml::Table> {
    let TerrainSettings { file, drape, flow, wear, .. } = read_settings(&std::path::absolute(path)?)?.terrain;
    let mut table: toml::Table =
        encoding_rs::UTF_8.decode(&std::fs::read(path)?).0.parse().map_err(Error::new)?;
    for (key, file) in [("file", file), ("drape", drape), ("flow", flow), ("wear", wear)] {
        file.into_iter().for_each(|file| table["terrain"][key] = file.to_string_lossy().as_ref().into());
    }
    Ok(table)
}
