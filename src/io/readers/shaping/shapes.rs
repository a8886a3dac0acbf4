//! The shapes in a file of features, or in a table.

use crate::geo::shaping::Line;
use crate::io::common::file::{Mark, cannot_read};
use crate::io::common::hints::Hints;
use crate::io::common::limits::HUGE;
use crate::io::common::{sidecar, text};
use crate::io::readers::content::Notes;
use crate::io::readers::names::{among, listed};
use crate::io::readers::table::Places;
use crate::io::readers::vector::features::Features;
use crate::io::readers::vector::{geojson, geopackage, shapefile};
use crate::{Error, Result};
use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

/// The names of the column that tells a table's lines apart, in order of preference.
const LINE: &str = "line lineid id fid name part segment group";

/// A feature, a row, or the rows of one line.
pub(super) struct Shape {
    /// Where it is in the file.
    pub place: String,
    pub parts: Vec<Vec<[f64; 2]>>,
    pub values: [Option<f64>; 2],
}

/// Without the names of two `values`, a table's rows are joined into lines.
pub(super) fn read(
    path: &Path,
    role: &str,
    values: Option<[&str; 2]>,
    hints: &Hints,
) -> Result<(Vec<Shape>, Notes)> {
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
            let table = Places::parse(&mut block, values.as_ref().map_or(&[LINE][..], |names| names), hints)?;
            let notes = Notes { crs: sidecar::crs_beside(path), degrees: table.degrees, ..Notes::default() };
            return Ok((values.map_or_else(|| joined(&table), |names| rows(&table, names))?, notes));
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
fn rows(table: &Places, values: [&str; 2]) -> Result<Vec<Shape>> {
    if table.columns[2..] == [None; 2] {
        return Err(unnamed(values, &table.names));
    }
    let shape = |row| {
        let (parts, values) = (vec![vec![table.place(row)?]], [table.number(row, 2)?, table.number(row, 3)?]);
        Ok(Shape { place: format!("line {}", row.line), parts, values })
    };
    table.rows.iter().map(shape).collect()
}

/// A line for each id, or with no ids for each run of rows.
fn joined(table: &Places) -> Result<Vec<Shape>> {
    let double_spaced = table.rows.iter().skip(1).all(|row| row.after_gap);
    let (mut shapes, mut known, mut run) = (Vec::new(), HashMap::new(), 0);
    for row in &table.rows {
        let id = table.cell(row, 2);
        run += usize::from(row.after_gap && !double_spaced);
        let index = *known.entry((id, if id.is_empty() { run } else { 0 })).or_insert(shapes.len());
        if index == shapes.len() {
            shapes.push(Shape {
                place: format!("line {}", row.line),
                parts: vec![Vec::new()],
                values: [None; 2],
            });
        }
        shapes[index].parts[0].push(table.place(row)?);
    }
    Ok(shapes)
}
