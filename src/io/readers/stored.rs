//! GeoTIFFs, netCDF grids and mosaics as sheets: rasters that stay in their files.

use super::content::Notes;
use super::mosaic::{CACHE_BYTES, Windowed, files};
use crate::geo::sheet::{Cells, LARGE, Sheet};
use crate::io::common::file::digest;
use crate::io::common::hints::{Hints, is_usual_void};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// All that it takes to read the same heights again.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Recipe {
    path: PathBuf,
    /// The bits of the user's nodata value, which may be NaN.
    nodata: Option<u64>,
    /// The bits of what multiplies the heights.
    factor: u64,
    /// A hash of the lengths and dates of its files.
    stamp: u64,
    /// The variable of a netCDF file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    layer: Option<String>,
    /// Whether all that GDAL heeds is heeded. Plans of format 1 were solved from a GeoTIFF's plain tags.
    #[serde(default)]
    as_gdal: bool,
}

struct Stored {
    recipe: Recipe,
    file: Windowed,
    /// Whether the file names no nodata value, so that the customary ones mark voids.
    undeclared: bool,
    /// The customary mark at the top of its range, if its numbers have one.
    top_mark: f32,
}

impl std::fmt::Debug for Stored {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.recipe.fmt(f)
    }
}

impl Stored {
    fn heights(&self, read: Result<Vec<f32>>) -> Result<Vec<f32>> {
        let mut values = read.map_err(|error| error.in_file(&self.recipe.path))?;
        if self.undeclared {
            values
                .iter_mut()
                .filter(|z| is_usual_void(f64::from(**z)) || **z == self.top_mark)
                .for_each(|z| *z = f32::NAN);
        }
        let factor = f64::from_bits(self.recipe.factor);
        if factor != 1.0 {
            values.iter_mut().for_each(|z| *z = (f64::from(*z) * factor) as f32);
        }
        Ok(values)
    }
}

impl Cells for Stored {
    fn window(&self, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>> {
        self.heights(self.file.window(columns, rows))
    }

    fn overview(&self, level: u32, columns: Range<usize>, rows: Range<usize>) -> Option<Result<Vec<f32>>> {
        let Windowed::Tiff(reader) = &self.file else { return None };
        reader.has_thinned(level).then(|| self.heights(reader.window_of(level, columns, rows)))
    }

    fn recipe(&self) -> Option<String> {
        serde_json::to_string(&self.recipe).ok()
    }
}

fn stamp(path: &Path) -> Result<u64> {
    let mut facts = Vec::new();
    for file in files(path)? {
        let found = file.metadata().map_err(|error| Error::cannot_read(error).in_file(&file))?;
        let age = found.modified().ok().and_then(|date| date.duration_since(std::time::UNIX_EPOCH).ok());
        facts.extend([found.len(), age.unwrap_or_default().as_nanos() as u64].map(u64::to_le_bytes));
    }
    Ok(digest(facts.as_flattened()))
}

/// The sheet and its notes, if the file is upright and of more than `least` cells.
fn open_over(path: &Path, hints: &Hints, factor: f64, least: usize) -> Result<Option<(Sheet, Notes)>> {
    let open = || {
        let Some(mut file) = Windowed::open(path, hints, CACHE_BYTES, 0)? else { return Ok(None) };
        let grid = file.grid().clone();
        let (nodata, notes) = (file.band_mut().nodata, file.notes());
        if !grid.is_north_up() || grid.cells() <= least {
            return Ok(None);
        }
        let recipe = Recipe {
            path: std::path::absolute(path)?,
            nodata: hints.nodata.map(f64::to_bits),
            factor: factor.to_bits(),
            stamp: stamp(path)?,
            layer: hints.layer.clone(),
            as_gdal: !hints.tags_only,
        };
        let is_short = recipe.as_gdal && matches!(&file, Windowed::Tiff(reader) if reader.is_signed_short());
        let top_mark = if is_short { i16::MAX.into() } else { f32::NAN };
        let cells = Arc::new(Stored { recipe, file, undeclared: nodata.is_none(), top_mark });
        Ok(Some((Sheet { grid, cells }, notes)))
    };
    open().map_err(|error: Error| error.in_file(path))
}

/// An upright GeoTIFF or mosaic of any size.
pub(crate) fn open(path: &Path) -> Result<Option<Sheet>> {
    Ok(open_over(path, &Hints::default(), 1.0, 0)?.map(|(sheet, _)| sheet))
}

/// One that is too large to read whole, and its notes.
pub(crate) fn open_large(path: &Path, hints: &Hints) -> Result<Option<(Sheet, Notes)>> {
    open_over(path, hints, 1.0, LARGE)
}

/// Opens the cells of `recipe` again, times `factor`. They must not have changed.
pub(crate) fn reopen(recipe: &str, factor: f64) -> Result<Sheet> {
    let recipe: Recipe = serde_json::from_str(recipe).map_err(Error::new)?;
    let same = stamp(&recipe.path)? == recipe.stamp;
    let hints = Hints {
        nodata: recipe.nodata.map(f64::from_bits),
        layer: recipe.layer.clone(),
        tags_only: !recipe.as_gdal,
        ..Hints::default()
    };
    let opened = open_over(&recipe.path, &hints, factor * f64::from_bits(recipe.factor), 0)?;
    opened.filter(|_| same).map(|(sheet, _)| sheet).ok_or_else(|| {
        Error::new("this input, or its date, has changed since the job was planned")
            .in_file(&recipe.path)
            .help("plan the job again; copy inputs with their dates, as cp -p does")
    })
}

/// The file of a sheet that this module opened.
pub(crate) fn path_of(sheet: &Sheet) -> Option<PathBuf> {
    serde_json::from_str(&sheet.cells.recipe()?).ok().map(|recipe: Recipe| recipe.path)
}

/// Multiplies the heights of a sheet that this module opened.
pub(crate) fn scale(sheet: &mut Sheet, factor: f64) -> Result<()> {
    sheet.cells = reopen(&sheet.cells.recipe().unwrap_or_default(), factor)?.cells;
    Ok(())
}
