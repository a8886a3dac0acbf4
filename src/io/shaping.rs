//! Lines, slopes and regions, from features or from tables, in a grid's coordinates.

use super::cloud::Notes;
use super::file::{Mark, cannot_read};
use super::hints::Hints;
use super::limits::HUGE;
use super::table::columns::{among, listed};
use super::table::sheet::Sheet;
use super::vector::{Features, geojson, geopackage, shapefile};
use super::{sidecar, text};
use crate::geo::shaping::{Line, Region, Regions};
use crate::geo::warp::longitude_near;
use crate::geo::{Bounds, Crs, Grid, Reprojection};
use crate::{Error, Result};
use glam::{DMat2, DVec2};
use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

// The names of columns and attributes, each list in order of preference.
const LINE: &str = "line lineid id fid name part segment group";
const SLOPE: [&str; 2] = ["dzdx slopex gradx gx p", "dzdy slopey grady gy q"];
const REGION: [&str; 2] = ["dimension fractaldimension dim d", "roughness rough r"];

/// A feature, a row, or the rows of one line.
struct Shape {
    /// Where it is in the file.
    place: String,
    parts: Vec<Vec<[f64; 2]>>,
    values: [Option<f64>; 2],
}

/// Reads polylines. A polygon gives its rings. `role` is what they are, and the layer to prefer in a GeoPackage.
pub(crate) fn lines(path: &Path, role: &str, hints: &Hints, grid: &Grid) -> Result<Vec<Line>> {
    read(path, role, None, hints, grid, |shapes, frame| {
        let mut lines = Vec::new();
        for shape in shapes {
            for mut part in shape.parts {
                part.dedup();
                if part.len() < 2 {
                    return Err(Error::new(format!("{role} are lines, and this is a single point"))
                        .at(shape.place)
                        .help("in a table, give the rows of each line one id, or part lines by blank rows"));
                }
                lines.push(frame.line(&part).map_err(|error| error.at(&shape.place))?);
            }
        }
        frame.warn_if_outside(path, lines.iter().map(|line| Bounds::of(line.iter().copied())));
        Ok(lines)
    })
}

/// Reads x, y, dz/dx and dz/dy.
pub(crate) fn slopes(path: &Path, hints: &Hints, grid: &Grid) -> Result<Vec<[f64; 4]>> {
    read(path, "slopes", Some(SLOPE), hints, grid, |shapes, frame| {
        let (mut slopes, mut skipped) = (Vec::new(), Vec::new());
        for Shape { place, parts, values } in shapes {
            let slope = values[0].zip(values[1]).filter(|(p, q)| !hints.is_void(*p) && !hints.is_void(*q));
            let Some((p, q)) = slope else {
                skipped.push(place);
                continue;
            };
            for at in parts.into_iter().flatten() {
                slopes.push(frame.slope(at, [p, q]).map_err(|error| error.at(&place))?);
            }
        }
        if slopes.is_empty() {
            return Err(Error::new("no point has both a dzdx and a dzdy").help("give x, y, dzdx and dzdy"));
        }
        if let Some(first) = skipped.first() {
            log::warn!(
                "{}: skipped {} with a missing slope, first at {first}",
                path.display(),
                skipped.len()
            );
        }
        frame.warn_if_outside(path, slopes.iter().map(|[x, y, ..]| Bounds::of([[*x, *y]])));
        Ok(slopes)
    })
}

/// Reads polygons, or points that own their Voronoi cells.
pub(crate) fn regions(path: &Path, hints: &Hints, grid: &Grid) -> Result<Regions> {
    read(path, "regions", Some(REGION), hints, grid, |shapes, frame| {
        if shapes.iter().all(|shape| shape.values == [None; 2]) {
            return Err(Error::new("no region has a dimension or a roughness").help("give each one or both"));
        }
        let (mut areas, mut centres) = (Vec::new(), Vec::new());
        for Shape { place, parts, values } in shapes {
            let blame = |error: Error| error.at(&place);
            let region = Region::new(values[0], values[1]).map_err(blame)?;
            let parts: Vec<Line> =
                parts.iter().map(|part| frame.line(part)).collect::<Result<_>>().map_err(blame)?;
            if areas.is_empty() && parts.iter().all(|part| part.len() == 1) {
                centres.extend(parts.iter().map(|part| (part[0], region)));
            } else if centres.is_empty()
                && parts.iter().all(|part| part.len() > 3 && part.first() == part.last())
            {
                areas.push((parts, region));
            } else {
                return Err(blame(Error::new("regions must be all closed polygons, or all points"))
                    .help("close this shape, or remove it"));
            }
        }
        if areas.is_empty() {
            frame.warn_if_outside(path, centres.iter().map(|(at, _)| Bounds::of([*at])));
            return Regions::centres(centres, unit(grid.crs(), grid.bounds().centre()).into());
        }
        frame.warn_if_outside(path, areas.iter().map(|(rings, _)| Bounds::of(rings.concat())));
        Ok(Regions::polygons(areas))
    })
}

/// Hands the file's shapes to `build`. Without the names of two `values`, a table's rows are joined into lines.
fn read<T>(
    path: &Path,
    role: &str,
    values: Option<[&str; 2]>,
    hints: &Hints,
    grid: &Grid,
    build: impl FnOnce(Vec<Shape>, Frame) -> Result<T>,
) -> Result<T> {
    let result = shapes(path, role, values, hints).and_then(|(shapes, notes)| {
        let bounds = Bounds::of(shapes.iter().flat_map(|shape| shape.parts.iter().flatten().copied()));
        if bounds.is_empty() {
            return Err(Error::new(format!("the file holds no {role}")).help("export it again"));
        }
        build(shapes, Frame::new(notes, bounds, hints, grid)?)
    });
    result.map_err(|error| error.in_file(path))
}

fn shapes(path: &Path, role: &str, values: Option<[&str; 2]>, hints: &Hints) -> Result<(Vec<Shape>, Notes)> {
    let bytes = std::fs::read(path).map_err(cannot_read)?;
    let mark = Mark::of(&bytes);
    let (features, notes) = if mark == Some(Mark::Shapefile) {
        shapefile::features(path, &bytes, bytes.len() as u64)?
    } else if mark == Some(Mark::GeoPackage) {
        let layer = |name: Option<&str>| geopackage::features(path, name);
        layer(Some(role))
            .or_else(|_| layer(hints.layer.as_deref()))
            .or_else(|error| layer(None).or(Err(error)))?
    } else {
        let binary =
            |error: Error| error.help(format!("give {role} as GeoJSON, CSV, a shapefile or a GeoPackage"));
        let mut block = Vec::new();
        text::open(&bytes[..]).map_err(binary)?.read_to_end(&mut block)?;
        if !geojson::is_json(&block, path) {
            let sheet = Sheet::parse(&mut block, values.as_ref().map_or(&[LINE][..], |names| names), hints)?;
            let notes = Notes { crs: sidecar::crs_beside(path), degrees: sheet.degrees, ..Notes::default() };
            return Ok((values.map_or_else(|| joined(&sheet), |names| rows(&sheet, names))?, notes));
        }
        geojson::features(&block)?
    };
    Ok((of_features(features, values)?, notes))
}

fn unnamed(values: [&str; 2], names: &[String]) -> Error {
    let [a, b] = values.map(|known| known.split(' ').next().unwrap_or_default());
    let among = if names.is_empty() { String::new() } else { format!(" among {}", listed(names)) };
    Error::new(format!("no numbers are named {a} or {b}{among}")).help("rename or add them")
}

fn of_features(Features { names, features }: Features, values: Option<[&str; 2]>) -> Result<Vec<Shape>> {
    let columns = values.map_or([None; 2], |values| values.map(|known| among(&names, known)));
    if let Some(values) = values.filter(|_| columns == [None; 2] && !features.is_empty()) {
        return Err(unnamed(values, &names));
    }
    let mut shapes = Vec::new();
    for (index, (parts, numbers)) in features.into_iter().enumerate() {
        let place = format!("feature {}", index + 1);
        let flat = |part: &Vec<[f64; 3]>| part.iter().map(|[x, y, _]| [*x, *y]).collect();
        let parts: Vec<Line> = parts.iter().filter(|part| !part.is_empty()).map(flat).collect();
        if !parts.iter().flatten().flatten().all(|v| v.abs() < HUGE) {
            return Err(Error::new("a coordinate is missing or out of range").at(place).help("correct it"));
        }
        let value = |column| numbers.iter().find(|(k, v)| Some(*k) == column && !v.is_nan()).map(|(_, v)| *v);
        shapes.extend((!parts.is_empty()).then(|| Shape { place, parts, values: columns.map(value) }));
    }
    Ok(shapes)
}

/// A point for each row.
fn rows(sheet: &Sheet, values: [&str; 2]) -> Result<Vec<Shape>> {
    if sheet.columns[2..] == [None; 2] {
        return Err(unnamed(values, &sheet.names));
    }
    let shape = |row| {
        let (parts, values) = (vec![vec![sheet.place(row)?]], [sheet.number(row, 2)?, sheet.number(row, 3)?]);
        Ok(Shape { place: format!("line {}", row.line), parts, values })
    };
    sheet.rows.iter().map(shape).collect()
}

/// A line for each id, or with no ids for each run of rows.
fn joined(sheet: &Sheet) -> Result<Vec<Shape>> {
    let double_spaced = sheet.rows.iter().skip(1).all(|row| row.after_gap);
    let (mut shapes, mut known, mut run) = (Vec::new(), HashMap::new(), 0);
    for row in &sheet.rows {
        let id = sheet.cell(row, 2);
        run += usize::from(row.after_gap && !double_spaced);
        let index = *known.entry((id, if id.is_empty() { run } else { 0 })).or_insert(shapes.len());
        if index == shapes.len() {
            shapes.push(Shape {
                place: format!("line {}", row.line),
                parts: vec![Vec::new()],
                values: [None; 2],
            });
        }
        shapes[index].parts[0].push(sheet.place(row)?);
    }
    Ok(shapes)
}

/// The length on the ground of a unit of x and of y.
fn unit(crs: Option<&Crs>, at: [f64; 2]) -> DVec2 {
    crs.map_or(DVec2::ONE, |crs| crs.metres_per_unit(at).into())
}

/// The way from a file's coordinates to a grid's.
struct Frame<'a> {
    grid: &'a Grid,
    /// The file's system, if it is another.
    change: Option<(Crs, Reprojection)>,
}

impl<'a> Frame<'a> {
    fn new(notes: Notes, bounds: Bounds, hints: &Hints, grid: &'a Grid) -> Result<Self> {
        // Many programs write GeoJSON in their own coordinates, so degrees are believed only if they must be.
        let degrees = notes.degrees
            && !bounds.meets(&grid.bounds())
            && grid.crs().is_some_and(|crs| !crs.is_geographic());
        let own = match (notes.crs, hints.crs.clone()) {
            (Some(own), _) => Some(own),
            (None, Some(None)) => None,
            (None, given) if degrees => {
                given.flatten().filter(Crs::is_geographic).or(Crs::from_epsg(4326).ok())
            }
            (None, given) => given.flatten(),
        };
        let change = own.zip(grid.crs()).filter(|(own, shared)| !own.same_plane(shared));
        let way = |(own, shared)| Reprojection::both_ways(&own, shared).map(|[there, _]| (own, there));
        Ok(Self { grid, change: change.map(way).transpose()? })
    }

    /// Longitudes come within 180 degrees of that of `near`.
    fn point(&self, at: [f64; 2], near: [f64; 2]) -> Result<[f64; 2]> {
        let [x, y] = self.change.as_ref().map_or(Some(at), |(_, way)| way.apply(at)).ok_or_else(|| {
            Error::new(format!("{at:?} lies where the output's coordinate system does not reach"))
                .help("check --crs, and the order of x and y")
        })?;
        Ok([if self.grid.crs().is_some_and(Crs::is_geographic) { longitude_near(x, near[0]) } else { x }, y])
    }

    fn line(&self, part: &[[f64; 2]]) -> Result<Line> {
        let mut line = vec![self.point(part[0], self.grid.bounds().centre())?];
        for ends in part.windows(2) {
            self.follow([ends[0], ends[1]], 8, &mut line)?;
        }
        Ok(line)
    }

    /// Carries `line` from `a` on to `b`, in up to 2^`halvings` steps if that is curved on the grid.
    fn follow(&self, [a, b]: [[f64; 2]; 2], halvings: u32, line: &mut Line) -> Result<()> {
        let (start, middle) = (line[line.len() - 1], [0, 1].map(|k| a[k].midpoint(b[k])));
        let there = self.point(middle, start)?;
        let end = self.point(b, there)?;
        let bow = DVec2::from(start).midpoint(end.into()).distance(there.into());
        if halvings > 0 && bow > 0.05 * self.grid.cell()[0] {
            self.follow([a, middle], halvings - 1, line)?;
            return self.follow([middle, b], halvings - 1, line);
        }
        line.push(end);
        Ok(())
    }

    /// A slope turns with the axes.
    fn slope(&self, at: [f64; 2], slope: [f64; 2]) -> Result<[f64; 4]> {
        let (there, mut slope) = (self.point(at, self.grid.bounds().centre())?, DVec2::from(slope));
        if let Some((own, _)) = &self.change {
            let moved = |metre: DVec2| -> Result<DVec2> {
                let next = self.point((DVec2::from(at) + metre / unit(Some(own), at)).into(), there)?;
                Ok(((DVec2::from(next) - DVec2::from(there)) * unit(self.grid.crs(), there))
                    .normalize_or(metre))
            };
            slope = DMat2::from_cols(moved(DVec2::X)?, moved(DVec2::Y)?) * slope;
        }
        Ok([there[0], there[1], slope.x, slope.y])
    }

    fn warn_if_outside(&self, path: &Path, mut parts: impl Iterator<Item = Bounds>) {
        let grid = self.grid.bounds();
        if !parts.any(|part| part.meets(&grid)) {
            log::warn!("{}: nothing in it lies on the grid, {grid}; check its coordinates", path.display());
        }
    }
}
