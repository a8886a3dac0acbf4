//! Choosing an output's format by its name, and writing it with the sidecars that place it.

use super::engine::{Engine, Import};
use super::{asc, exr, gazebo, geotiff, mesh, npy, png, pyramid, raw};
use crate::geo::{Crs, Grid, Raster};
use crate::io::common::atomic::{self, SideFiles};
use crate::io::common::band::Band;
use crate::io::common::file::ending;
use crate::io::common::hints::Encoding;
use crate::io::common::{companions, sidecar};
use crate::{Error, Result};
use std::path::{Path, PathBuf};

/// How heights are encoded, where a format leaves a choice.
#[derive(Debug, Clone, Default)]
pub(crate) struct Settings {
    pub engine: Option<Engine>,
    pub encoding: Encoding,
    /// Whether raw levels start with the south row, engine or not.
    pub south_first: bool,
    /// The heights of the lowest and highest 16-bit level; by default the raster's own.
    pub range: Option<[f64; 2]>,
    /// The terrain that the raster is a tile of.
    pub whole: Option<Grid>,
    pub mesh: mesh::Settings,
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    GeoTiff,
    Asc,
    Png,
    Raw,
    Exr,
    Npy,
    #[cfg(feature = "netcdf")]
    NetCdf,
    /// With this separator.
    Table(char),
}

impl Format {
    fn of(path: &Path) -> Result<Self> {
        Ok(match ending(path).as_str() {
            "tif" | "tiff" => Self::GeoTiff,
            "asc" => Self::Asc,
            "png" => Self::Png,
            "r16" | "raw" => Self::Raw,
            "exr" => Self::Exr,
            "npy" => Self::Npy,
            #[cfg(feature = "netcdf")]
            "nc" => Self::NetCdf,
            #[cfg(not(feature = "netcdf"))]
            "nc" => return Err(Error::without_feature("netcdf").in_file(path)),
            "csv" => Self::Table(','),
            "tsv" => Self::Table('\t'),
            "xyz" => Self::Table(' '),
            _ => {
                return Err(Error::usage("heights cannot be written to a file with this ending")
                    .in_file(path)
                    .help("use .tif, .nc, .npy, .asc, .png, .r16, .raw, .exr, .csv, .tsv or .xyz; for a mesh, .glb, .obj, .ply or .stl"));
            }
        })
    }

    /// The `.aux.xml`, and then any world file or header.
    fn side_files(self, path: &Path) -> Vec<PathBuf> {
        let aux = path.with_added_extension("aux.xml");
        match self {
            Self::Png => vec![aux, path.with_extension("pgw")],
            Self::Raw => vec![aux, path.with_added_extension("hdr")],
            Self::Exr | Self::Npy => vec![aux],
            _ => Vec::new(),
        }
    }
}

impl Settings {
    /// The engine, if it imports such a file.
    pub fn engine_for(&self, path: &Path) -> Option<Engine> {
        self.engine
            .filter(|engine| engine.endings().contains(&ending(path).as_str()) && !pyramid::is_pyramid(path))
    }

    /// Whether heights become 16-bit levels in such a file.
    pub(crate) fn has_levels(&self, path: &Path) -> bool {
        match Format::of(path) {
            Ok(Format::Raw) => true,
            Ok(Format::Png) => self.encoding == Encoding::Grey && !pyramid::is_pyramid(path),
            _ => false,
        }
    }
}

/// Fails now if `path` could not be written later.
pub(crate) fn check(path: &Path) -> Result<()> {
    if pyramid::is_pyramid(path) {
        return pyramid::check(path);
    }
    if !mesh::is_mesh(path) {
        Format::of(path)?;
    }
    atomic::check_writable(path)
}

/// Fails if the format of `path` cannot hold `grid`, or if its `.prj` would replace another file's.
pub(crate) fn check_grid(path: &Path, grid: &Grid) -> Result<()> {
    if pyramid::is_pyramid(path) {
        return pyramid::check_grid(path, grid);
    }
    if ["asc", "nc"].contains(&ending(path).as_str()) && !grid.is_north_up() {
        let error = Error::new(format!("an .{} file cannot hold a rotated grid", ending(path)));
        return Err(error.in_file(path).help("write .tif, or choose an upright grid with --cell or --size"));
    }
    let other = companions::sharing_prj(path).filter(|_| ending(path) == "asc");
    let differs = |other: &PathBuf| {
        sidecar::crs_beside(other)
            .is_some_and(|theirs| grid.crs().is_none_or(|ours| !ours.same_plane(&theirs)))
    };
    if let Some(other) = other.filter(differs) {
        let what = if ending(&other) == "shp" { "a shapefile".into() } else { other.display().to_string() };
        let error = Error::new(format!("it would share its .prj with {what} in another coordinate system"));
        return Err(error.in_file(path).help("choose another name"));
    }
    Ok(())
}

/// The names of the side files that are always written with `path`.
pub(crate) fn side_files(path: &Path, settings: &Settings) -> Vec<PathBuf> {
    let mut files = Format::of(path).map(|format| format.side_files(path)).unwrap_or_default();
    files.extend(settings.engine_for(path).map(|_| path.with_added_extension("json")));
    if settings.engine_for(path) == Some(Engine::Gazebo) {
        files.extend(gazebo::files(path));
    }
    files
}

/// About the memory for each cell while `path` is written, with the raster's own.
pub(crate) fn bytes_a_cell(path: &Path) -> usize {
    match ending(path).as_str() {
        "nc" => 16,
        "png" => 10,
        _ => 7,
    }
}

/// The meaning of 16-bit levels. Level 0 is kept for voids, if there are any and the reader knows of voids.
fn levels(path: &Path, raster: &Raster, settings: &Settings) -> Band {
    let own = raster.range().unwrap_or_default().map(f64::from);
    let [low, high] = settings.range.unwrap_or(own);
    if own[0] < low || own[1] > high {
        log::warn!("{}: heights from {} to {} are clipped to --z-range", path.display(), own[0], own[1]);
    }
    let voids = raster.values.iter().filter(|z| z.is_nan()).count();
    let engine = settings.engine_for(path);
    if let Some(engine) = engine.filter(|_| voids > 0) {
        log::warn!("{}: {engine} has no voids, so {voids} void cells get the lowest height", path.display());
    }
    let nodata = (voids > 0 && engine.is_none()).then_some(0.0);
    // Tiles share their levels, whether they have voids or not.
    let first = u16::from(nodata.is_some() && settings.whole.is_none());
    Band { nodata, ..Band::plain(&raster.grid) }.spanning([low, high], first)
}

/// Writes `raster` and its sidecars. For an engine's file, gives the settings to import it with.
pub(crate) fn write(path: &Path, raster: &Raster, settings: &Settings) -> Result<Option<Import>> {
    if mesh::is_mesh(path) {
        return mesh::write(path, raster, &settings.mesh).map(|()| None);
    }
    check_grid(path, &raster.grid)?;
    if pyramid::is_pyramid(path) {
        return pyramid::write(path, raster, settings.encoding).map(|()| None);
    }
    let (format, engine) = (Format::of(path)?, settings.engine_for(path));
    let stepped = settings.has_levels(path);
    let band =
        if stepped || engine.is_some() { levels(path, raster, settings) } else { Band::plain(&raster.grid) };
    let south_first = engine == Some(Engine::Unity) || (settings.south_first && format == Format::Raw);
    let import = engine.map(|engine| engine.import(raster, settings.whole.as_ref(), &band, &ending(path)));

    let stored = if south_first { raster.grid.flipped() } else { raster.grid.clone() };
    // A colour PNG and an engine's EXR hold metres, whatever the raster's unit.
    let in_metres = !stepped && (format == Format::Png || engine.is_some());
    let described = if in_metres { Band { unit: Some(1.0), ..Band::default() } } else { band };
    let colours = (format == Format::Png && !stepped).then_some(settings.encoding);
    let mut texts = sidecars(path, format, &stored, sidecar::aux(&stored, &described, colours));
    texts.extend(import.as_ref().map(|import| (path.with_added_extension("json"), import.json())));
    texts.iter().try_for_each(|(path, _)| atomic::check_writable(path))?;

    atomic::write_with(
        path,
        &SideFiles { texts, stale: companions::stale(path) },
        Box::new(|out| match format {
            Format::GeoTiff => geotiff::write(out, raster),
            Format::Asc => asc::write(out, raster),
            Format::Png if stepped => png::write_grey(out, raster, &band),
            Format::Png => png::write_colour(out, raster, settings.encoding),
            Format::Raw => raw::write(out, raster, &band, south_first),
            Format::Exr if engine.is_some() => {
                let (unit, lowest) = (raster.grid.metres_per_height() as f32, band.offset as f32);
                exr::write(out, raster, &|z| if z.is_nan() { lowest } else { z } * unit)
            }
            Format::Exr => exr::write(out, raster, &|z| z),
            Format::Npy => npy::write(out, raster),
            #[cfg(feature = "netcdf")]
            Format::NetCdf => super::netcdf::write(out, raster),
            Format::Table(separator) => asc::write_table(out, raster, separator),
        }),
    )?;
    if let Some(import) =
        import.as_ref().filter(|_| engine == Some(Engine::Gazebo) && settings.whole.is_none())
    {
        gazebo::write(path, import, settings.mesh.maps.as_deref())?;
    }
    if colours.is_some_and(|encoding| encoding != Encoding::Gsi)
        && settings.whole.is_none()
        && raster.values.iter().any(|z| z.is_nan())
    {
        log::warn!("{}: this encoding has no voids, so they are at sea level", path.display());
    }
    if stepped && engine.is_none() && settings.whole.is_none() {
        let [black, white] = [0.0, 65535.0].map(|level| (band.offset + level * band.scale) as f32);
        log::info!("{}: level 0 is a height of {black}, and level 65535 of {white}", path.display());
    }
    Ok(import)
}

/// The names and texts of the files that go beside `path`.
fn sidecars(path: &Path, format: Format, grid: &Grid, aux: String) -> Vec<(PathBuf, String)> {
    if grid.crs().is_some_and(|crs| crs.to_wkt().is_none()) && format != Format::GeoTiff {
        log::warn!("{}: only a .tif can hold this projection, so it is left out", path.display());
    }
    if format != Format::Asc {
        let place = if format == Format::Raw { raw::header(grid) } else { sidecar::world(grid) };
        return format.side_files(path).into_iter().zip([aux, place]).collect();
    }
    let (prj, wkt) = (path.with_extension("prj"), grid.crs().and_then(Crs::to_wkt));
    if wkt.is_none() && prj.exists() && !path.exists() {
        log::warn!("{}: it has no CRS, but readers will take that in {}", path.display(), prj.display());
    }
    // The .prj does not hold the unit of heights.
    let aux =
        grid.crs().and_then(Crs::unusual_height_unit).map(|_| (path.with_added_extension("aux.xml"), aux));
    let prj = wkt.filter(|_| companions::sharing_prj(path).is_none() || !prj.exists()).map(|wkt| (prj, wkt));
    prj.into_iter().chain(aux).collect()
}
