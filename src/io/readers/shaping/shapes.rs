//! The shapes in a file of features, or in a table.

use crate::geo::shaping::Line;
use crate::io::common::hints::Hints;
use crate::io::common::limits::HUGE;
use crate::io::common::sidecar;
use crate::io::readers::archive;
use crate::io::readers::content::{Content, Notes, Sink};
use crate::io::readers::format::{self, Found};
use crate::io::readers::names::{HEIGHT, among, listed};
use crate::io::readers::table::{Places, Row};
use crate::io::readers::vector::features::Features;
use crate::{Error, Result};
use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

/// The names of the column that tells a table's lines apart, in order of preference.
pub(super) const LINE: &str = "line lineid id fid name part segment group";

/// A feature, a row, or the rows of one line.
pub(super) struct Shape {
    /// Where it is in the file.
    pub place: String,
    pub parts: Vec<Vec<[f64; 2]>>,
    pub values: [Option<f64>; 2],
    /// Whether any vertex has a Z other than 0.
    pub has_heights: bool,
}

/// Without the names of two `values`, a table's rows are joined into lines.
pub(super) fn read(
    path: &Path,
    role: &str,
    values: Option<[&str; 2]>,
    hints: &Hints,
) -> Result<(Vec<Shape>, Notes)> {
    archive::unpacked(path, &mut |path| match open(path, role, hints)? {
        Shapes::Features(features, notes) => Ok((of_features(features, values)?, notes)),
        Shapes::Table(mut block) => {
            let table = Places::parse(&mut block, values.as_ref().map_or(&[LINE][..], |names| names), hints)?;
            Ok((values.map_or_else(|| joined(&table), |names| rows(&table, names))?, notes_of(&table, path)))
        }
    })
}

pub(super) enum Shapes {
    Features(Features, Notes),
    Table(Vec<u8>),
}

/// In a file of several layers, one that is named as the `role` is preferred, then that of the `hints`.
pub(super) fn open(path: &Path, role: &str, hints: &Hints) -> Result<Shapes> {
    let refuse =
        || Error::new(format!("this holds no {role}")).help(format!("give {role} as features or as a table"));
    let layer = |name: Option<&str>| {
        let hints = Hints { layer: name.map(String::from), columns: Vec::new(), ..hints.clone() };
        format::read(path, &hints, &mut |_| Err(refuse()))
    };
    let other = || layer(hints.layer.as_deref()).or_else(|error| layer(None).or(Err(error)));
    match layer(Some(role)).or_else(|error| if path.is_file() { other() } else { Err(error) })? {
        Found::Features(features, notes) => Ok(Shapes::Features(features, notes)),
        Found::Table(mut text) => {
            let mut block = Vec::new();
            text.read_to_end(&mut block)?;
            Ok(Shapes::Table(block))
        }
        Found::Content(_) | Found::Windowed => Err(refuse()),
    }
}

pub(super) fn notes_of(table: &Places, path: &Path) -> Notes {
    Notes { crs: sidecar::crs_beside(path), degrees: table.degrees, ..Notes::default() }
}

/// The lines in a file of features, or in a table of x, y, height and id.
pub(crate) fn lines_with_heights(path: &Path, hints: &Hints, sink: &mut Sink) -> Result<Content> {
    archive::unpacked(path, &mut |path| match open(path, "breaklines", hints)? {
        Shapes::Features(features, notes) => {
            Features { points: Vec::new(), ..features }.finish(notes, hints, sink)
        }
        Shapes::Table(mut block) => {
            lines_in(&Places::parse(&mut block, &[HEIGHT, LINE], hints)?, path, hints)
        }
    })
}

fn lines_in(table: &Places, path: &Path, hints: &Hints) -> Result<Content> {
    let vertex = |row: &&Row| {
        let ([x, y], z) = (table.place(row)?, table.number(row, 2)?.filter(|z| !hints.is_void(*z)));
        let missing = || Error::new("the height is missing").at(format!("line {}", row.line));
        z.map(|z| [x, y, z])
            .ok_or_else(|| missing().help("give x, y, z and id; --creases takes lines with no heights"))
    };
    let lines =
        by_line(table, 3).iter().map(|rows| rows.iter().map(vertex).collect()).collect::<Result<_>>()?;
    Ok(Content { lines, ..notes_of(table, path).into() })
}

fn unnamed(values: [&str; 2], names: &[String]) -> Error {
    let [a, b] = values.map(|known| known.split(' ').next().unwrap_or_default());
    let among = if names.is_empty() { String::new() } else { format!(" among {}", listed(names)) };
    Error::new(format!("no numbers are named {a} or {b}{among}")).help("rename or add them")
}

fn of_features(
    Features { names, mut features, tracks, .. }: Features,
    values: Option<[&str; 2]>,
) -> Result<Vec<Shape>> {
    features.extend(tracks.into_iter().map(|track| (vec![track], Vec::new())));
    let columns = values.map_or([None; 2], |values| values.map(|known| among(&names, known)));
    if let Some(values) = values.filter(|_| columns == [None; 2] && !features.is_empty()) {
        return Err(unnamed(values, &names));
    }
    let mut shapes = Vec::new();
    for (index, (parts, numbers)) in features.into_iter().enumerate() {
        let place = format!("feature {}", index + 1);
        let flat = |part: &Vec<[f64; 3]>| part.iter().map(|[x, y, _]| [*x, *y]).collect();
        let has_heights = parts.iter().flatten().any(|vertex| vertex[2].abs() > 0.0);
        let parts: Vec<Line> = parts.iter().filter(|part| !part.is_empty()).map(flat).collect();
        if !parts.iter().flatten().flatten().all(|v| v.abs() < HUGE) {
            return Err(Error::new("a coordinate is missing or out of range").at(place).help("correct it"));
        }
        let value = |column| numbers.iter().find(|(k, v)| Some(*k) == column && !v.is_nan()).map(|(_, v)| *v);
        shapes.extend((!parts.is_empty()).then(|| Shape {
            place,
            parts,
            values: columns.map(value),
            has_heights,
        }));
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
        Ok(Shape { place: format!("line {}", row.line), parts, values, has_heights: false })
    };
    table.rows.iter().map(shape).collect()
}

/// The rows of each id in the `column`-th of the columns, or with no ids, each run of rows.
pub(super) fn by_line<'a>(table: &'a Places, column: usize) -> Vec<Vec<&'a Row<'a>>> {
    let double_spaced = table.rows.iter().skip(1).all(|row| row.after_gap);
    let (mut lines, mut known, mut run) = (Vec::<Vec<_>>::new(), HashMap::new(), 0);
    for row in &table.rows {
        let id = table.cell(row, column);
        run += usize::from(row.after_gap && !double_spaced);
        let index = *known.entry((id, if id.is_empty() { run } else { 0 })).or_insert(lines.len());
        lines.resize_with(lines.len().max(index + 1), Vec::new);
        lines[index].push(row);
    }
    lines
}

fn joined(table: &Places) -> Result<Vec<Shape>> {
    let has_heights = among(&table.names, HEIGHT).is_some();
    let shape = |rows: &Vec<&Row>| {
        let part = rows.iter().map(|row| table.place(row)).collect::<Result<_>>()?;
        Ok(Shape {
            place: format!("line {}", rows[0].line),
            parts: vec![part],
            values: [None; 2],
            has_heights,
        })
    };
    by_line(table, 2).iter().map(shape).collect()
}
