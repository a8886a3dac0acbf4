//! The rasters that can be read by window: GeoTIFFs, netCDF grids, and mosaics of any rasters as `gdalbuildvrt` writes them.

use super::archive;
use super::content::{Content, Notes, Sink};
use super::format::{self, Found};
use super::geotiff::Reader;
use super::vrt::{self, Member};
use crate::geo::sheet::LARGE;
use crate::geo::{Grid, Raster};
use crate::gpu::lock;
use crate::io::common::band::Band;
use crate::io::common::file::{Mark, ending};
use crate::io::common::hints::Hints;
use crate::io::common::limits;
use crate::io::common::sidecar::Description;
use crate::{Error, Result};
use std::borrow::Cow;
use std::collections::{HashSet, VecDeque};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// The most memory that an open sheet keeps for itself.
pub(crate) const CACHE_BYTES: usize = 128 << 20;
/// The most mosaics within one another.
const MAX_DEPTH: usize = 4;
/// The cache of each open GeoTIFF. It also bounds the number of open files.
const SOURCE_BYTES: usize = 4 << 20;

/// Reads a file of any format whole. Its points go to `sink`.
pub(crate) fn read_any(path: &Path, hints: &Hints, sink: &mut Sink) -> Result<Content> {
    archive::unpacked(path, &mut |path| {
        if let Some(content) = format::read(path, hints, sink)?.content(path, hints, sink)? {
            return Ok(content);
        }
        let file = Windowed::open(path, hints, CACHE_BYTES / 2, 0)?;
        let file = file
            .map_or_else(|| Mosaic::open(path, hints, 0).map(|mosaic| Windowed::Mosaic(mosaic.into())), Ok)?;
        let Grid { width, height, .. } = *file.grid();
        limits::check_size(width, height)?;
        // A missing source is named as such, before any is read.
        files(path)?;
        let raster = Raster::new(file.grid().clone(), file.window(0..width, 0..height)?)?;
        Ok(Content { raster: Some(raster), ..file.notes().into() })
    })
}

/// `path`, and every file that it draws on if it is a mosaic.
pub(crate) fn files(path: &Path) -> Result<Vec<PathBuf>> {
    let mut files = vec![path.to_owned()];
    if Mark::of_file(path) == Some(Mark::Mosaic) {
        list(path, 0, &mut files, &mut Default::default())?;
    }
    Ok(files)
}

/// Adds to `files` those that the mosaic at `path` draws on. `done` holds the mosaics that are listed in full.
fn list(path: &Path, depth: usize, files: &mut Vec<PathBuf>, done: &mut HashSet<PathBuf>) -> Result<()> {
    for Member { path: file, .. } in Mosaic::open(path, &Hints::default(), depth)?.sources {
        if !file.is_file() {
            return Err(Error::new(format!("its source {} is missing", file.display()))
                .in_file(path)
                .help("put the file back, or build the mosaic again with gdalbuildvrt"));
        }
        if ending(&file) == "vrt" && !done.contains(&file) {
            list(&file, depth + 1, files, done)?;
            done.insert(file.clone());
        }
        files.push(file);
    }
    Ok(())
}

/// A source's file, open.
enum Open {
    Windowed(Windowed),
    Whole(Raster),
}

impl Open {
    fn size(&self) -> [usize; 2] {
        let grid = match self {
            Self::Windowed(file) => file.grid(),
            Self::Whole(raster) => &raster.grid,
        };
        [grid.width, grid.height]
    }
}

pub(crate) struct Mosaic {
    pub grid: Grid,
    pub band: Band,
    /// The later ones lie on top.
    sources: Vec<Member>,
    depth: usize,
    /// Whether its GeoTIFFs are read as [`Hints::tags_only`] says.
    tags_only: bool,
    /// The sources that were used last, each with its index.
    open: Mutex<VecDeque<(usize, Arc<Open>)>>,
}

impl Mosaic {
    /// Opens a mosaic that lies within `depth` others.
    pub fn open(path: &Path, hints: &Hints, depth: usize) -> Result<Self> {
        if depth >= MAX_DEPTH {
            return Err(Error::new(format!("mosaics lie within one another more than {MAX_DEPTH} deep"))
                .in_file(path)
                .help("check that none names itself, or build one mosaic of all the rasters"));
        }
        let (grid, band, sources) = vrt::read(path, hints).map_err(|error| error.in_file(path))?;
        Ok(Self {
            grid,
            band: band.hinted(hints),
            sources,
            depth,
            tags_only: hints.tags_only,
            open: Mutex::default(),
        })
    }

    /// The heights in some columns and rows. Cells that no source covers are void.
    pub fn window(&self, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>> {
        let mut values = limits::filled(f32::NAN, columns.len() * rows.len())?;
        for (index, source) in self.sources.iter().enumerate() {
            self.paint(index, [&columns, &rows], &mut values).map_err(|error| error.in_file(&source.path))?;
        }
        values.iter_mut().for_each(|z| *z = self.band.height(f64::from(*z)));
        Ok(values)
    }

    /// Gives each cell of a window the nearest cell of a source, where that is not void.
    fn paint(&self, index: usize, window: [&Range<usize>; 2], values: &mut [f32]) -> Result<()> {
        let source = &self.sources[index];
        let Member { from, to, .. } = source;
        let covered = [0, 1].map(|k| {
            // As in GDAL, a source takes every cell that it touches.
            let [start, end] =
                [to[k].offset + 1e-3, to[k].offset + to[k].size + 0.999].map(|edge| edge as usize);
            start.max(window[k].start)..end.min(window[k].end)
        });
        if covered.iter().any(Range::is_empty) {
            return Ok(());
        }
        let file = &*self.file(index)?;
        let size = file.size();
        // Pairs of a place in the window and the place in the file that it takes.
        let [columns, rows] = [0, 1].map(|k| {
            let along = |n: usize| (n as f64 + 0.5 - to[k].offset) * from[k].size / to[k].size;
            let place = |n: usize| from[k].offset + along(n).min(from[k].size - 1e-6).max(0.0);
            let inside = covered[k].clone().filter(|n| (0.0..size[k] as f64).contains(&place(*n)));
            inside.map(|n| (n - window[k].start, place(n) as usize)).collect::<Vec<_>>()
        });
        let (Some((_, left)), Some((_, right))) = (columns.first(), columns.last()) else { return Ok(()) };
        // Bands keep the memory low where a source is much finer than the mosaic.
        for rows in rows.chunk_by(|a, b| a.1 / 512 == b.1 / 512) {
            let (top, bottom) = (rows[0].1, rows[rows.len() - 1].1);
            let (piece, [left, top], stride): (Cow<[f32]>, _, _) = match file {
                Open::Whole(raster) => (raster.values().into(), [0; 2], size[0]),
                Open::Windowed(file) => {
                    (file.window(*left..right + 1, top..bottom + 1)?.into(), [*left, top], right + 1 - left)
                }
            };
            for (j, row) in rows {
                let out = &mut values[j * window[0].len()..];
                let numbers = &piece[(row - top) * stride..];
                for (i, column) in &columns {
                    let number = source.band.height(numbers[column - left].into());
                    out[*i] = if number.is_nan() { out[*i] } else { number };
                }
            }
        }
        Ok(())
    }

    /// Opens a source, and closes the oldest if they hold too much. An inner mosaic may hold a quarter as much.
    fn file(&self, index: usize) -> Result<Arc<Open>> {
        if let Some((_, file)) = lock(&self.open).iter().find(|(other, _)| *other == index) {
            return Ok(file.clone());
        }
        let file = Arc::new(open_numbers(&self.sources[index].path, self.depth + 1, self.tags_only)?);
        let bytes = |file: &Open| match file {
            Open::Whole(raster) => (4 * raster.values.len()).max(SOURCE_BYTES / 16),
            Open::Windowed(Windowed::Mosaic(_)) => CACHE_BYTES >> (2 * self.depth + 2),
            Open::Windowed(_) => SOURCE_BYTES,
        };
        let mut open = lock(&self.open);
        open.push_front((index, file.clone()));
        while open.len() > 1
            && open.iter().map(|(_, file)| bytes(file)).sum::<usize>() > CACHE_BYTES >> (2 * self.depth)
        {
            open.pop_back();
        }
        Ok(file)
    }
}

/// A mosaic takes a file's stored numbers, and ignores the scale and offset that make heights of them.
fn open_numbers(path: &Path, depth: usize, tags_only: bool) -> Result<Open> {
    let hints = Hints { tags_only, ..Hints::default() };
    if let Some(mut file) = Windowed::open(path, &hints, SOURCE_BYTES, depth)? {
        let band = file.band_mut();
        (band.scale, band.offset) = (1.0, 0.0);
        return Ok(Open::Windowed(file));
    }
    let refuse =
        || Error::new("a mosaic's source must be a raster").help("grid it first, with orogen terrain");
    if !path.is_file() || ending(path) == "vrt" {
        return Err(refuse());
    }
    let Found::Content(Content { raster: Some(mut raster), .. }) =
        format::read(path, &hints, &mut |_| Err(refuse()))?
    else {
        return Err(refuse());
    };
    let Band { scale, offset, .. } = match Mark::of_file(path) {
        Some(Mark::Tiff) => Reader::open(path, &hints)?.band,
        _ => Description::find(path)?.band,
    };
    if (scale, offset) != (1.0, 0.0) {
        raster.values.iter_mut().for_each(|z| *z = ((f64::from(*z) - offset) / scale) as f32);
    }
    Ok(Open::Whole(raster))
}

/// A raster that can be read by window.
pub(crate) enum Windowed {
    Tiff(Box<Reader>),
    Mosaic(Box<Mosaic>),
    #[cfg(feature = "netcdf")]
    NetCdf(Box<super::netcdf::Reader>),
}

impl Windowed {
    /// Opens `path`, within `depth` mosaics, if it is such a file. It keeps about `cache` bytes.
    pub fn open(path: &Path, hints: &Hints, cache: usize, depth: usize) -> Result<Option<Self>> {
        Ok(match Mark::of_file(path) {
            Some(Mark::Tiff) => {
                let reader = Reader::with_cache(path, hints, cache)?;
                // One huge strip would be decoded for every window.
                (reader.block[0] * reader.block[1] <= LARGE / 4).then(|| Self::Tiff(reader.into()))
            }
            Some(Mark::Mosaic) => Some(Self::Mosaic(Mosaic::open(path, hints, depth)?.into())),
            #[cfg(feature = "netcdf")]
            Some(Mark::NetCdf) => Some(Self::NetCdf(super::netcdf::Reader::open(path, hints, cache)?.into())),
            #[cfg(not(feature = "netcdf"))]
            Some(Mark::NetCdf) => return Err(Error::without_feature("netcdf")),
            _ => None,
        })
    }

    pub fn grid(&self) -> &Grid {
        match self {
            Self::Tiff(reader) => &reader.grid,
            Self::Mosaic(mosaic) => &mosaic.grid,
            #[cfg(feature = "netcdf")]
            Self::NetCdf(reader) => &reader.grid,
        }
    }

    pub fn notes(&self) -> Notes {
        match self {
            Self::Tiff(reader) => reader.notes.clone(),
            Self::Mosaic(mosaic) => {
                Notes { crs: mosaic.grid.crs.clone(), height_unit: mosaic.band.unit, ..Notes::default() }
            }
            #[cfg(feature = "netcdf")]
            Self::NetCdf(reader) => reader.notes.clone(),
        }
    }

    /// How its numbers become heights.
    pub fn band_mut(&mut self) -> &mut Band {
        match self {
            Self::Tiff(reader) => &mut reader.band,
            Self::Mosaic(mosaic) => &mut mosaic.band,
            #[cfg(feature = "netcdf")]
            Self::NetCdf(reader) => &mut reader.band,
        }
    }

    pub fn window(&self, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>> {
        match self {
            Self::Tiff(reader) => reader.window(columns, rows),
            Self::Mosaic(mosaic) => mosaic.window(columns, rows),
            #[cfg(feature = "netcdf")]
            Self::NetCdf(reader) => reader.window(columns, rows),
        }
    }
}
