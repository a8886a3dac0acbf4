//! ESRI shapefiles: the `.shp`, with the `.dbf` and `.prj` beside it.

use super::dbf::Table;
use super::features::{Features, Part};
use crate::io::common::{limits, sidecar};
use crate::io::readers::content::Notes;
use crate::{Error, Result};
use shapefile::record::traits::HasXY;
use shapefile::{PointZ, Shape, ShapeReader};
use std::path::Path;

fn flat(point: &impl HasXY) -> [f64; 3] {
    [point.x(), point.y(), f64::NAN]
}

fn raised(point: &PointZ) -> [f64; 3] {
    [point.x, point.y, point.z]
}

fn lines<'a, P: 'a>(parts: impl Iterator<Item = &'a [P]>, vertex: fn(&P) -> [f64; 3]) -> Vec<Part> {
    parts.map(|part| part.iter().map(vertex).collect()).collect()
}

fn parts(shape: &Shape) -> Vec<Part> {
    match shape {
        Shape::NullShape => Vec::new(),
        Shape::Point(point) => vec![vec![flat(point)]],
        Shape::PointM(point) => vec![vec![flat(point)]],
        Shape::PointZ(point) => vec![vec![raised(point)]],
        Shape::Multipoint(all) => lines(all.points().chunks(1), flat),
        Shape::MultipointM(all) => lines(all.points().chunks(1), flat),
        Shape::MultipointZ(all) => lines(all.points().chunks(1), raised),
        Shape::Polyline(line) => lines(line.parts().iter().map(Vec::as_slice), flat),
        Shape::PolylineM(line) => lines(line.parts().iter().map(Vec::as_slice), flat),
        Shape::PolylineZ(line) => lines(line.parts().iter().map(Vec::as_slice), raised),
        Shape::Polygon(area) => lines(area.rings().iter().map(|ring| ring.points()), flat),
        Shape::PolygonM(area) => lines(area.rings().iter().map(|ring| ring.points()), flat),
        Shape::PolygonZ(area) => lines(area.rings().iter().map(|ring| ring.points()), raised),
        Shape::Multipatch(mesh) => {
            lines(mesh.patches().iter().flat_map(|patch| patch.points().chunks(1)), raised)
        }
    }
}

/// `head` is the start of the file, which has `size` bytes.
pub(crate) fn features(path: &Path, head: &[u8], size: u64) -> Result<(Features, Notes)> {
    let damaged =
        |error| Error::new(format!("the shapefile is truncated or damaged: {error}")).help("export it again");
    let words =
        head.get(24..).and_then(|rest| rest.first_chunk()).map_or(50, |bytes| u32::from_be_bytes(*bytes));
    if 2 * u64::from(words) > size {
        return Err(limits::cut_short(format!("{} bytes", 2 * u64::from(words)), size));
    }
    let dbf = sidecar::beside(path, "dbf");
    let in_dbf = |error: Error| error.in_file(dbf.as_deref().unwrap_or(path));
    let bytes = dbf.as_ref().map(std::fs::read).transpose().map_err(|error| in_dbf(error.into()))?;
    let table = bytes.as_deref().map(Table::parse).transpose().map_err(in_dbf)?;
    let (mut features, mut count) = (Features::default(), 0);
    for shape in ShapeReader::from_path(path).map_err(damaged)?.iter_shapes() {
        let parts = parts(&shape.map_err(damaged)?);
        match table.as_ref().map(|table| table.record(count)) {
            Some(Some(numbers)) => features.add(parts, numbers),
            Some(None) => {}
            None => features.add(parts, std::iter::empty()),
        }
        count += 1;
    }
    if let Some(records) = table.map(|table| table.count()).filter(|records| *records != count) {
        return Err(Error::new(format!("there are {count} shapes, but {records} records in the .dbf"))
            .help("the files are from different exports: export them again"));
    }
    Ok((features, Notes { crs: sidecar::crs_beside(path), ..Notes::default() }))
}
