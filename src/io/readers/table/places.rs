//! Small tables of places with other things than heights, read whole. No row is passed over in silence.

use super::fields::{self, count_lines, open_quote};
use super::{angles, columns, layout};
use crate::io::common::hints::Hints;
use crate::io::common::limits::HUGE;
use crate::io::common::text;
use crate::io::readers::names::{among, listed};
use crate::io::readers::number::Notation;
use crate::{Error, Result};

/// How spreadsheets and statistics programs write a missing value.
const MISSING: [&str; 9] = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"];

pub(crate) struct Places<'a> {
    pub rows: Vec<Row<'a>>,
    /// Whether x and y are named as longitude and latitude.
    pub degrees: bool,
    /// The header; empty if there is none.
    pub names: Vec<String>,
    /// Where x, y and each of the other columns are.
    pub columns: Vec<Option<usize>>,
    notation: Notation,
}

pub(crate) struct Row<'a> {
    pub line: usize,
    /// Whether a blank row, or one of GMT's `>` rows, stands before it.
    pub after_gap: bool,
    cells: Vec<&'a [u8]>,
}

impl Row<'_> {
    fn blame(&self, error: Error) -> Error {
        error.at(format!("line {}", self.line))
    }
}

/// The rows that hold anything. A remark counts if it may be the header.
fn rows(block: &[u8], separator: u8) -> Vec<Row<'_>> {
    let (mut rows, mut line, mut after_gap) = (Vec::new(), 1, false);
    for text in text::lines(block) {
        // A spreadsheet's #DIV/0! or #NAME? is a cell.
        let failed = |cell: &[u8]| matches!(cell, [b'#', b'A'..=b'Z', .., b'!' | b'?']) && cell.len() <= 7;
        let remark = layout::remark(text).filter(|_| !fields::split(text, separator).take(1).any(failed));
        let mut cells: Vec<_> = fields::split(remark.unwrap_or(text), separator).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let row = Row { line, after_gap, cells };
        line += 1 + count_lines(text);
        if text.starts_with(b">") || (remark.is_none() && row.cells.is_empty()) {
            after_gap = true;
        } else if remark.is_none() || (rows.is_empty() && columns::place(&names(&row)).is_some()) {
            rows.push(row);
            after_gap = false;
        }
    }
    rows
}

fn names(row: &Row) -> Vec<String> {
    text::decode(&row.cells.join(&b'\n')).split('\n').map(String::from).collect()
}

impl<'a> Places<'a> {
    /// `others` holds the names of each column after x and y, in the order that they have with no header.
    pub fn parse(block: &'a mut Vec<u8>, others: &[&str], hints: &Hints) -> Result<Self> {
        if !block.contains(&b'\n') {
            block.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        }
        block.push(b'\n');
        let separator = layout::separator(block);
        fields::hide_quoted_breaks(block, separator)
            .map_err(|row| open_quote(1 + count_lines(&block[..row])))?;
        let mut rows = rows(block, separator);
        let has_numbers = |row: &Row| row.cells.iter().filter(|cell| layout::is_value(cell)).count() >= 2;
        let first = rows.iter().position(has_numbers).ok_or_else(|| {
            Error::new("no row holds an x and a y")
                .help("write plain numbers, between commas, semicolons, tabs or spaces")
        })?;
        let header = rows
            .iter()
            .take(first + layout::HEADER_REACH)
            .position(|row| columns::place(&names(row)).is_some());
        let header = header.or(first.checked_sub(1));
        let names = header.map(|k| names(&rows[k])).unwrap_or_default();
        let (columns, degrees): (Vec<_>, _) = match (header, columns::place(&names)) {
            (None, _) => ((0..2 + others.len()).map(Some).collect(), false),
            (_, Some((place, degrees))) => {
                let others = others.iter().map(|known| among(&names, known));
                (place.map(Some).into_iter().chain(others).collect(), degrees)
            }
            (Some(k), None) => {
                let error = Error::new(format!("no x and y columns among {}", listed(&names)));
                return Err(rows[k].blame(error.help("name them x and y, or lon and lat")));
            }
        };
        rows.drain(..header.map_or(0, |k| k + 1));
        // A row of units may follow the header.
        if rows.first().is_some_and(|row| !row.cells.iter().any(|cell| text::has_digit(cell))) {
            rows.remove(0);
        }
        let width = if names.is_empty() { columns.len() } else { names.len() };
        if let Some(row) = rows.iter().find(|row| row.cells.len() > width) {
            return Err(row.blame(
                Error::new(format!("the row has {} cells, not {width}", row.cells.len())).help(
                    "name every column in a header, and quote or rewrite a number that holds the separator",
                ),
            ));
        }
        let cells = rows.iter().flat_map(|row| columns.iter().filter_map(|k| row.cells.get((*k)?).copied()));
        let notation = layout::notation(cells, separator, hints)?;
        Ok(Self { rows, degrees, names, columns, notation })
    }

    /// The cell of `row` in the `k`-th of the columns; empty if there is none.
    pub fn cell(&self, row: &Row<'a>, k: usize) -> &'a [u8] {
        self.columns[k].and_then(|column| row.cells.get(column)).copied().unwrap_or_default()
    }

    /// The number in that cell, unless it is missing.
    pub fn number(&self, row: &Row<'a>, k: usize) -> Result<Option<f64>> {
        let cell = self.cell(row, k);
        if MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes())) {
            return Ok(None);
        }
        let angle = || {
            angles::parse(cell, false).filter(|_| k < 2 && angles::is_angle(cell)).map(|angle| angle.degrees)
        };
        self.notation.parse(cell).or_else(angle).filter(|number| number.abs() < HUGE).map(Some).ok_or_else(
            || {
                let error = Error::new(format!("{} is not a number like the rest", text::quote(cell)));
                row.blame(
                    error.help("write plain numbers with no units, and with one decimal mark throughout"),
                )
            },
        )
    }

    pub fn place(&self, row: &Row<'a>) -> Result<[f64; 2]> {
        let place = self.number(row, 0)?.zip(self.number(row, 1)?);
        place
            .map(Into::into)
            .ok_or_else(|| row.blame(Error::new("x or y is missing").help("fill it in, or remove the row")))
    }
}
