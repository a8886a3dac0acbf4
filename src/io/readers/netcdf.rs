//! One grid in a netCDF file, classic or version 4, by the CF conventions or in GMT's old form. `netcdf-reader` decodes it.

use super::cells;
use super::content::Notes;
use super::names::{HEIGHT, among, listed, named};
use crate::geo::{Crs, Grid, unit_named};
use crate::io::common::band::Band;
use crate::io::common::hints::Hints;
use crate::io::common::limits;
use crate::{Error, Result};
use netcdf_reader::{NcFile, NcMetadataMode, NcOpenOptions, NcSliceInfo, NcSliceInfoElem, NcVariable};
use std::ops::Range;
use std::path::Path;

/// About how many cells are decoded at a time.
const BAND_CELLS: usize = 1 << 21;
/// The most bytes of a chunk, or of one read.
const MAX_CHUNK: usize = 256 << 20;
/// How far a coordinate may lie from its even place, in cells.
const TOLERANCE: f64 = 0.1;
/// What a variable of heights may be called, besides the names of a table's column.
const MORE_NAMES: &str = "band1 topo topography bathymetry bathy dem dtm rose altitude surfacealtitude";

/// An open grid, whose cells are read on demand.
pub(crate) struct Reader {
    file: NcFile,
    name: String,
    /// North-up, however the file stores it.
    pub grid: Grid,
    pub band: Band,
    pub notes: Notes,
    order: Order,
    /// The numbers outside this range are void, and so are these marks.
    valid: [f64; 2],
    marks: Vec<f64>,
    /// What is added to a negative number, if the integers are unsigned.
    wrap: f64,
}

/// How the cells are stored.
#[derive(Clone, Copy)]
enum Order {
    /// In one dimension, row by row from the north.
    Flat,
    /// After so many dimensions of length 1. The columns may run from the east, and the rows from the south.
    Axes { leading: usize, x_first: bool, reversed: [bool; 2] },
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format!("this is not a whole netCDF file: {error}"))
        .help("fetch it again; convert another kind of HDF5, such as a BAG, with gdal_translate IN out.tif")
}

/// Why values could not be read: they are past a limit, or else the file is damaged.
fn unread(error: netcdf_reader::Error) -> Error {
    match error {
        netcdf_reader::Error::Hdf5(hdf5_reader::error::Error::ResourceLimit(why)) => Error::limit(why)
            .help("write it in smaller chunks, as with gdal_translate -co TILED=YES IN out.tif"),
        other => damaged(other),
    }
}

fn text(variable: &NcVariable, name: &str) -> Option<String> {
    variable.attribute(name)?.value.as_string()
}

fn numbers(variable: &NcVariable, name: &str) -> Vec<f64> {
    variable.attribute(name).and_then(|attribute| attribute.value.as_f64_vec()).unwrap_or_default()
}

/// The values of a variable with no more of them than a grid's side.
fn values(file: &NcFile, variable: &NcVariable) -> Result<Vec<f64>> {
    limits::check_size(variable.num_elements().map_err(damaged)? as usize, 1)?;
    Ok(file.read_variable_unpacked(variable.name()).map_err(unread)?.into_raw_vec_and_offset().0)
}

/// The variable of heights: the one that is `wanted`, the only grid, or the one whose name says so.
fn choose<'a>(all: &'a [NcVariable], wanted: Option<&str>) -> Result<&'a NcVariable> {
    let serves = |name: &str| {
        let lists =
            all.iter().flat_map(|other| ["bounds", "coordinates"].map(|role| text(other, role))).flatten();
        lists.into_iter().any(|list| list.split(' ').any(|own| own == name))
    };
    let is_grid = |own: &&NcVariable| {
        own.ndim() >= 2
            && own.dtype().is_primitive()
            && own.dtype() != &netcdf_reader::NcType::Char
            && !serves(own.name())
    };
    let grids: Vec<&NcVariable> = all.iter().filter(is_grid).collect();
    let names: Vec<&str> = grids.iter().map(|grid| grid.name()).collect();
    let found = match wanted {
        Some(wanted) => named(&names, wanted),
        None if names.len() == 1 => Some(0),
        None => among(&names, &format!("{HEIGHT} {MORE_NAMES}")).filter(|_| !names.contains(&"Band2")),
    };
    found.map(|k| grids[k]).ok_or_else(|| match names.len() {
        0 => Error::new("no variable is a grid")
            .help("export points as CSV, and a grid in a group with gdal_translate"),
        _ => Error::new(format!(
            "no variable is {} among {}",
            wanted.map_or("clearly of heights".into(), |name| format!("named {name:?}")),
            listed(&names)
        ))
        .help("choose with --layer NAME"),
    })
}

/// One dimension of a grid.
struct Axis {
    /// The least coordinate, the count and the step.
    first: f64,
    count: usize,
    step: f64,
    descends: bool,
    is_x: bool,
    unit: String,
}

impl Axis {
    fn read(file: &NcFile, dimension: &str) -> Result<Self> {
        let uneven = |why: &str| {
            Error::new(format!("the dimension {dimension:?} has {why}"))
                .help("make an even grid of it with gdalwarp, or a table with gmt grd2xyz")
        };
        let variable = file.coordinate_variable(dimension).map_err(|_| uneven("no coordinates"))?;
        let (places, unit) =
            (values(file, variable)?, text(variable, "units").unwrap_or_default().to_lowercase());
        let [first, .., last] = places[..] else { return Err(uneven("only one coordinate")) };
        let step = (last - first) / (places.len() - 1) as f64;
        // Coordinates may be 32-bit floats.
        let slack = TOLERANCE * step.abs() + f64::from(f32::EPSILON) * first.abs().max(last.abs());
        if !(0..).zip(&places).all(|(k, place)| (first + f64::from(k) * step - place).abs() <= slack) {
            return Err(uneven("unevenly spaced coordinates"));
        }
        let is_x = unit.ends_with("east")
            || text(variable, "axis").is_some_and(|axis| axis == "X")
            || among(&[dimension], "x lon longitude easting").is_some();
        let unit = if unit.is_empty() && among(&[dimension], "lon longitude lat latitude").is_some() {
            "degrees".into()
        } else {
            unit
        };
        Ok(Self {
            first: first.min(last),
            count: places.len(),
            step: step.abs(),
            descends: step < 0.0,
            is_x,
            unit,
        })
    }
}

/// The system in the grid mapping of `variable`, or in the attributes where programs put one.
fn system(file: &NcFile, variable: &NcVariable) -> Option<Result<Crs>> {
    const KEYS: [&str; 5] = ["crs_wkt", "spatial_ref", "epsg_code", "esri_pe_string", "crs"];
    let name = text(variable, "grid_mapping").unwrap_or("crs".into());
    let holders = [file.variable(name.split(':').next()?).ok(), Some(variable)];
    let own = holders.into_iter().flatten().find_map(|holder| KEYS.iter().find_map(|key| text(holder, key)));
    let found =
        own.or_else(|| KEYS.iter().find_map(|key| file.global_attribute(key).ok()?.value.as_string()));
    found.map(|text| text.parse())
}

/// The grid of `variable`, and how its cells lie. `crs` is the file's own system.
fn lay_out(file: &NcFile, variable: &NcVariable, crs: Option<Crs>, hints: &Hints) -> Result<(Grid, Order)> {
    let (leading, last) = variable.dimensions().split_at(variable.ndim() - 2);
    if let Some(more) = leading.iter().find(|dimension| dimension.size != 1) {
        return Err(Error::new(format!(
            "{:?} has {} grids, along {:?}",
            variable.name(),
            more.size,
            more.name
        ))
        .help("take one, with gdal_translate -b 1 IN out.tif"));
    }
    let [slow, fast] = [Axis::read(file, &last[0].name)?, Axis::read(file, &last[1].name)?];
    let x_first = slow.is_x && !fast.is_x;
    let [x, y] = if x_first { [slow, fast] } else { [fast, slow] };
    let degrees = || hints.crs.clone().unwrap_or_else(|| Crs::from_epsg(4326).ok());
    let crs = crs.or_else(|| x.unit.starts_with("degree").then(degrees).flatten());
    let factor = match crs.as_ref().or(hints.crs.iter().flatten().next()) {
        Some(crs) if crs.is_geographic() => 1.0,
        // Only a plain multiple of the metre is converted: files write "feet" for either foot.
        crs => unit_named(&x.unit)
            .filter(|unit| *unit == 1000.0)
            .map_or(1.0, |unit| unit / crs.map_or(1.0, Crs::metres_in_unit)),
    };
    let origin = [x.first, y.first + (y.count - 1) as f64 * y.step].map(|at| at * factor);
    let grid = Grid::new(x.count, y.count, origin, [x.step * factor, y.step * factor])?.with_crs(crs);
    Ok((grid, Order::Axes { leading: leading.len(), x_first, reversed: [x.descends, !y.descends] }))
}

/// The grid of GMT's old form, which keeps its range and size in variables.
fn old_grid(file: &NcFile, heights: &NcVariable) -> Result<Grid> {
    let pair = |name: &str| -> Result<[f64; 2]> {
        values(file, file.variable(name).map_err(damaged)?)?
            .try_into()
            .map_err(|_| damaged(format!("{name} is no pair")))
    };
    let ([west, east], [south, north], [columns, rows]) =
        (pair("x_range")?, pair("y_range")?, pair("dimension")?);
    // With pixel registration the range is that of the cells' edges.
    let edge = numbers(heights, "node_offset").first().map_or(0.0, |offset| offset.clamp(0.0, 1.0));
    let cell = [(east - west) / (columns - 1.0 + edge), (north - south) / (rows - 1.0 + edge)];
    Grid::new(
        columns as usize,
        rows as usize,
        [west + edge * cell[0] / 2.0, north - edge * cell[1] / 2.0],
        cell,
    )
}

impl Reader {
    /// Keeps up to `cache` bytes of decoded chunks.
    pub fn open(path: &Path, hints: &Hints, cache: usize) -> Result<Self> {
        let options = NcOpenOptions {
            chunk_cache_bytes: cache,
            metadata_mode: NcMetadataMode::Lossy,
            max_chunk_bytes: MAX_CHUNK,
            max_read_bytes: MAX_CHUNK,
            ..NcOpenOptions::default()
        };
        let (file, mut notes) =
            (NcFile::open_with_options(path, options).map_err(damaged)?, Notes::default());
        let old =
            file.variable("z").ok().filter(|heights| heights.ndim() == 1 && file.variable("x_range").is_ok());
        let variable = old
            .map_or_else(|| choose(file.variables().map_err(damaged)?, hints.layer.as_deref()), Ok)?
            .clone();
        let crs = system(&file, &variable).and_then(Result::ok);
        let (grid, order) = match old {
            Some(_) => (old_grid(&file, &variable)?, Order::Flat),
            None => lay_out(&file, &variable, crs, hints)?,
        };
        if variable.num_elements().ok() != Some(grid.cells() as u64) {
            return Err(damaged("its coordinates do not match its grid"));
        }
        let (bytes, length) = (variable.dtype().size().map_err(damaged)?, path.metadata()?.len());
        if (grid.cells() * bytes) as u64
            > length.saturating_mul(if file.as_classic().is_some() { 1 } else { 1 << 20 })
        {
            return Err(limits::cut_short(
                format!("{} x {} cells", grid.width, grid.height),
                format!("{length} bytes"),
            ));
        }
        if grid.crs().is_none() && hints.crs.is_none() && variable.attribute("grid_mapping").is_some() {
            notes
                .warnings
                .push("its grid mapping has no WKT that can be read; give its system with --crs".into());
        }
        let first = |name| numbers(&variable, name).first().copied();
        let band = Band {
            scale: first("scale_factor").unwrap_or(1.0),
            offset: first("add_offset").unwrap_or(0.0),
            nodata: first("_FillValue").or(first("missing_value")),
            unit: text(&variable, "units").as_deref().and_then(unit_named),
        };
        let valid = numbers(&variable, "valid_range")
            .try_into()
            .unwrap_or([first("valid_min").unwrap_or(f64::MIN), first("valid_max").unwrap_or(f64::MAX)]);
        let unsigned = text(&variable, "_Unsigned").is_some_and(|flag| flag == "true");
        let wrap = if unsigned { (8.0 * bytes as f64).exp2() } else { 0.0 };
        let as_read = |number: f64| if number < 0.0 { number + wrap } else { number };
        notes.depths = text(&variable, "positive").is_some_and(|way| way.eq_ignore_ascii_case("down"));
        (notes.crs, notes.height_unit, notes.heeded) = (grid.crs.clone(), band.unit, vec!["--layer"]);
        let marks = numbers(&variable, "missing_value").into_iter().map(as_read).collect();
        let (band, valid) = (
            Band { nodata: band.nodata.map(as_read), ..band }.hinted(hints),
            if unsigned && valid[0] != f64::MIN { valid.map(as_read) } else { valid },
        );
        Ok(Self { name: variable.name, file, grid, band, notes, order, valid, marks, wrap })
    }

    /// The heights in some columns and rows of [`Self::grid`].
    pub fn window(&self, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>> {
        let (mut values, length) =
            (Vec::new(), if matches!(self.order, Order::Flat) { self.grid.width } else { columns.len() });
        limits::reserve(&mut values, columns.len() * rows.len())?;
        let step = (BAND_CELLS / length.max(1)).max(1);
        for top in rows.clone().step_by(step) {
            let rows = top..rows.end.min(top + step);
            match self.order {
                Order::Flat => {
                    let all = self.slice(0, &[rows.start * length..rows.end * length, 0..0][..1])?;
                    all.chunks(length).for_each(|row| values.extend(&row[columns.clone()]));
                }
                Order::Axes { leading, x_first, reversed } => {
                    let stored = |k: usize, own: &Range<usize>, all: usize| {
                        if reversed[k] { all - own.end..all - own.start } else { own.clone() }
                    };
                    let [x, y] = [stored(0, &columns, self.grid.width), stored(1, &rows, self.grid.height)];
                    let mut part = match x_first {
                        true => cells::transposed(&self.slice(leading, &[x, y])?, length)?,
                        false => self.slice(leading, &[y, x])?,
                    };
                    if reversed[1] {
                        part.reverse();
                    }
                    if reversed[0] != reversed[1] {
                        part.chunks_mut(length).for_each(<[f32]>::reverse);
                    }
                    values.extend(part);
                }
            }
        }
        Ok(values)
    }

    /// The heights in these `ranges` of the last dimensions, as stored.
    fn slice(&self, leading: usize, ranges: &[Range<usize>]) -> Result<Vec<f32>> {
        let range = |range: &Range<usize>| NcSliceInfoElem::Slice {
            start: range.start as u64,
            end: range.end as u64,
            step: 1,
        };
        let selections =
            (0..leading).map(|_| NcSliceInfoElem::Index(0)).chain(ranges.iter().map(range)).collect();
        let numbers =
            self.file.read_variable_slice_as_f64(&self.name, &NcSliceInfo { selections }).map_err(unread)?;
        if numbers.len() != ranges.iter().map(Range::len).product::<usize>() {
            return Err(damaged("some cells are missing"));
        }
        let height = |number: &f64| {
            let number = if *number < 0.0 { number + self.wrap } else { *number };
            let is_valid = (self.valid[0]..=self.valid[1]).contains(&number) && !self.marks.contains(&number);
            if is_valid { self.band.height(number) } else { f32::NAN }
        };
        Ok(numbers.iter().map(height).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chunk_past_the_limit_is_not_called_damage() {
        let said = |error: netcdf_reader::Error| format!("{:?}", unread(error));
        let large = said(hdf5_reader::error::Error::ResourceLimit("a chunk".into()).into());
        assert!(large.contains("smaller chunks") && !large.contains("fetch it again"), "{large}");
        assert!(said(netcdf_reader::Error::InvalidMagic).contains("fetch it again"));
    }
}
