//! Tables that have a column of geometries in well-known text.

use super::features::{Features, Part, number_in};
use crate::geo::Crs;
use crate::io::common::hints::Hints;
use crate::io::common::text::{self, Blocks};
use crate::io::readers::content::Notes;
use crate::io::readers::names::height_among;
use crate::io::readers::table::{self, fields};
use crate::{Error, Result};
use std::io::Read;

const KINDS: [&str; 9] = [
    "POINT",
    "LINESTRING",
    "POLYGON",
    "MULTIPOINT",
    "MULTILINESTRING",
    "MULTIPOLYGON",
    "GEOMETRYCOLLECTION",
    "TIN",
    "TRIANGLE",
];

/// The kind that `text` starts with, and what follows it: `Z`, `M`, `ZM` or nothing.
fn kind(text: &str) -> Option<(&'static str, String)> {
    let title = text[..text.find('(').unwrap_or(text.len())].replace(char::is_whitespace, "").to_uppercase();
    let title = title.strip_suffix("EMPTY").or(text.contains('(').then_some(&title))?;
    KINDS.iter().find_map(|kind| {
        Some((*kind, title.strip_prefix(kind).filter(|more| ["", "Z", "M", "ZM"].contains(more))?.to_owned()))
    })
}

/// PostGIS's code of a system, and the geometry after it.
fn without_code(text: &str) -> (Option<&str>, &str) {
    let split = text.strip_prefix("SRID=").and_then(|rest| rest.split_once(';'));
    split.map_or((None, text), |(code, rest)| (Some(code), rest))
}

fn is_geometry(cell: &[u8]) -> bool {
    kind(without_code(&String::from_utf8_lossy(&cell[..cell.len().min(64)])).1).is_some()
}

/// The innermost lists of a geometry; `None` if it is damaged, or is made of curves.
fn parts(text: &str) -> Option<Vec<Part>> {
    let (mut parts, mut current, mut depth) = (Vec::new(), kind(text)?, 0usize);
    for piece in text.split_inclusive(['(', ')']) {
        let content = piece.trim_end_matches(['(', ')']).trim_matches([' ', ',']);
        depth = depth
            .checked_add_signed(isize::from(piece.ends_with('(')) - isize::from(piece.ends_with(')')))?;
        if content.is_empty() || content.to_uppercase().ends_with("EMPTY") {
            continue;
        } else if !piece.ends_with(')') {
            current = kind(piece.trim_start_matches([' ', ',']))?;
            continue;
        }
        let vertex = |text: &str| match text
            .split_whitespace()
            .map(|word| word.parse().ok())
            .collect::<Option<Vec<f64>>>()?[..]
        {
            [x, y, z, ..] if current.1 != "M" => Some([x, y, z]),
            [x, y, ..] => Some([x, y, f64::NAN]),
            _ => None,
        };
        let vertices: Part = content.split(',').map(vertex).collect::<Option<_>>()?;
        if current.0.ends_with("POINT") {
            parts.extend(vertices.into_iter().map(|vertex| vec![vertex]))
        } else {
            parts.push(vertices)
        }
    }
    (depth == 0).then_some(parts)
}

/// The cells of a row. A geometry is one cell, though it may hold the separator and have no quotes.
fn cells(line: &[u8], separator: u8) -> Vec<&[u8]> {
    let mut cells: Vec<&[u8]> = Vec::new();
    let mut depth = 0;
    for cell in fields::split(line, separator) {
        match cells.last_mut() {
            Some(last) if depth > 0 || (last.starts_with(b"SRID=") && !last.contains(&b';')) => {
                *last = fields::joined(line, last, cell)
            }
            _ => cells.push(cell),
        }
        let count = |mark: u8| memchr::memchr_iter(mark, cell).count() as isize;
        depth = if is_geometry(cells[cells.len() - 1]) { depth + count(b'(') - count(b')') } else { 0 };
    }
    cells
}

/// The separator under which the first row with a geometry has the most cells, and the number of that row.
fn first_row(block: &[u8]) -> Option<(u8, usize)> {
    block.split(|byte| *byte == b'\n').take(20).enumerate().find_map(|(number, line)| {
        let width = |separator: &u8| {
            Some(cells(line, *separator))
                .filter(|cells| {
                    cells.iter().any(|cell| is_geometry(cell.strip_prefix(b"\"").unwrap_or(cell)))
                })
                .map(|cells| cells.len())
        };
        // If the first geometry is very long, the header tells the separator.
        let in_header = |separator: &u8| {
            memchr::memchr(*separator, text::lines(block).next().unwrap_or_default()).is_some()
        };
        let fitting = b",|;\t".iter().filter_map(|separator| {
            Some(((number > 0 && in_header(separator), width(separator)?), *separator))
        });
        fitting.max_by_key(|(rank, _)| *rank).map(|(_, separator)| (separator, number))
    })
}

/// The names of the columns, and the number of their row, from 1. It lies before row `first`, but a row of units or a
/// damaged one may lie between.
fn header(block: &[u8], separator: u8, first: usize) -> (Vec<String>, usize) {
    let names =
        |line| Vec::from_iter(fields::split(line, separator).map(|name| text::decode(name).into_owned()));
    let rows = text::lines(block)
        .take(first)
        .map(names)
        .zip(1..)
        .filter(|(names, _)| names.iter().any(|name| !name.is_empty()));
    let likely = |(names, _): &(Vec<String>, usize)| {
        (
            height_among(names).is_some(),
            names.iter().filter(|name| !name.is_empty() && number_in(name).is_none()).count(),
        )
    };
    rows.max_by_key(likely).unwrap_or_default()
}

/// Whether a text that starts with `head` is such a table. One that also has columns of x and y is read by those.
pub(crate) fn is_table(head: &[u8], hints: &Hints) -> bool {
    let head: Vec<u8> = if head.contains(&b'\n') {
        head.to_vec()
    } else {
        head.iter().map(|byte| if *byte == b'\r' { b'\n' } else { *byte }).collect()
    };
    let is_plain = |(separator, first)| table::has_points(&header(&head, separator, first).0);
    hints.columns.is_empty() && first_row(&head).is_some_and(|found| !is_plain(found))
}

pub(crate) fn features(source: impl Read) -> Result<(Features, Notes)> {
    let (mut features, mut notes, mut blocks) = (Features::default(), Notes::default(), Blocks::new(source));
    let (mut layout, mut line, mut code) = (None, 1, None);
    while let Some(block) = blocks.next(line)? {
        let (separator, first, (names, named)) = &*layout.get_or_insert_with(|| {
            let (separator, first) = first_row(block).unwrap_or((b',', 0));
            (separator, first, header(block, separator, first))
        });
        fields::hide_quoted_breaks(block, *separator)
            .map_err(|row| fields::open_quote(line + fields::count_lines(&block[..row])))?;
        for row in text::lines(block) {
            let (cells, number) = (cells(row, *separator), line);
            line += 1 + fields::count_lines(row);
            let has_number =
                || cells.iter().any(|cell| str::from_utf8(cell).ok().and_then(number_in).is_some());
            let is_preamble = number <= *named || (number <= *first && !has_number());
            if is_preamble || cells.iter().all(|cell| cell.is_empty()) {
                continue;
            }
            let geometry = cells
                .iter()
                .find(|cell| is_geometry(cell))
                .map(|cell| String::from_utf8_lossy(cell).replace(char::is_whitespace, " "));
            let (own, geometry) = without_code(geometry.as_deref().unwrap_or("POINT EMPTY"));
            code = code.or(own.map(String::from));
            let parts = parts(geometry).ok_or_else(|| {
                Error::new("the geometry is damaged, or is made of arcs")
                    .at(format!("line {number}"))
                    .help("straighten arcs with ogr2ogr -nlt CONVERT_TO_LINEAR")
            })?;
            let value = |(name, cell): (&'_ String, &&[u8])| {
                Some((name.clone(), number_in(str::from_utf8(cell).ok()?)?))
            };
            let numbers: Vec<_> = names.iter().zip(&cells).filter_map(value).collect();
            features.add(parts, numbers.iter().map(|(name, value)| (name.as_str(), *value)));
        }
    }
    notes.crs = code.filter(|code| code != "0").map(|code| code.parse::<Crs>()).transpose()?;
    Ok((features, notes))
}
