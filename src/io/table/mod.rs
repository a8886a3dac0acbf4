//! Tables of points: CSV, TSV and XYZ, and rangefinder scans. Blocks of rows are parsed in parallel.

pub(super) mod columns;
mod fields;
mod layout;

use super::cloud::{Batch, Notes, Sink};
use super::hints::{Hints, Scanner};
use super::number::is_number;
use super::text::{self, Blocks};
use crate::{Error, Result};
use layout::Layout;
use rayon::prelude::*;
use std::io::Read;

/// The rows that were left out for one reason.
#[derive(Default)]
struct Skipped {
    count: usize,
    /// The first one's line, and the cell at fault.
    first: Option<(usize, String)>,
}

impl Skipped {
    fn note(&mut self, line: usize, cell: &[u8]) {
        self.count += 1;
        self.first.get_or_insert_with(|| (line, text::quote(cell)));
    }

    fn add(&mut self, other: Self, first_line: usize) {
        self.count += other.count;
        self.first = self.first.take().or(other.first.map(|(line, cell)| (first_line + line, cell)));
    }
}

/// What a run of lines held. Line numbers count from its start.
#[derive(Default)]
struct Piece {
    batch: Batch,
    lines: usize,
    /// Rows with an empty cell, `NA`, a word or a void's mark.
    missing: Skipped,
    /// Rows with digits that make no number.
    garbled: Skipped,
    /// A scan's widest azimuth and elevation.
    angles: [f64; 2],
    /// An error on the last of the `lines`.
    error: Option<Error>,
}

/// Sends the table's points to `sink`, in the file's order.
pub(super) fn scan(source: impl Read, hints: &Hints, sink: &mut Sink) -> Result<Notes> {
    let mut blocks = Blocks::new(source);
    let mut layout: Option<Layout> = None;
    let (mut all, mut points) = (Piece { lines: 1, ..Piece::default() }, 0);
    while let Some(block) = blocks.next(all.lines)? {
        let separator = layout.as_ref().map_or_else(|| layout::separator(block), |layout| layout.separator);
        let whole = fields::hide_quoted_breaks(block, separator).err().unwrap_or(block.len());
        let (mut block, open) = (&block[..whole], block.len() - whole);
        if !block.is_empty() {
            let layout = match &mut layout {
                Some(layout) => layout,
                None => {
                    let found = Layout::detect(block, separator, hints);
                    let found =
                        found.map_err(|e| if open > 0 { open_quote(1 + count_lines(block)) } else { e })?;
                    let start = text::lines(block).take(found.preamble).map(|line| line.len() + 1).sum();
                    all.lines += count_lines(&block[..start]);
                    block = &block[start..];
                    layout.insert(found)
                }
            };
            let pieces: Vec<Piece> =
                text::pieces(block).par_iter().map(|p| parse(p, layout, hints)).collect();
            for piece in pieces {
                if let Some(error) = piece.error {
                    return Err(error.at(format!("line {}", all.lines + piece.lines)));
                }
                all.missing.add(piece.missing, all.lines);
                all.garbled.add(piece.garbled, all.lines);
                all.angles = [0, 1].map(|k| all.angles[k].max(piece.angles[k]));
                all.lines += piece.lines;
                points += piece.batch.points.len();
                sink(piece.batch)?;
            }
        }
        if open > 0 && (!blocks.put_back(open) || open > 1 << 20 || whole == 0) {
            return Err(open_quote(all.lines));
        }
    }
    let layout = layout.ok_or_else(|| Error::new("the file is empty: it holds no points"))?;
    conclude(all, points, layout, hints)
}

fn count_lines(text: &[u8]) -> usize {
    memchr::memchr2_iter(b'\n', fields::HIDDEN_BREAK, text).count()
}

fn open_quote(line: usize) -> Error {
    Error::new("a quote is opened and never closed").at(format!("line {line}")).help("close or remove it")
}

fn conclude(all: Piece, points: usize, layout: Layout, hints: &Hints) -> Result<Notes> {
    let columns = layout.columns;
    let mut warnings = columns.warnings;
    // A few such rows are slips of the pen. More are a notation that would leave a biased part of the data.
    if let Some((line, cell)) = all.garbled.first.as_ref().filter(|_| all.garbled.count > 2 + points / 20) {
        return Err(Error::new(format!(
            "{cell} is not a number, and {} rows are like it",
            all.garbled.count
        ))
        .at(format!("line {line}"))
        .help("write plain numbers with no units, and angles as decimal degrees"));
    }
    for (skipped, why) in [(&all.missing, "a missing value"), (&all.garbled, "a value that is not a number")]
    {
        if let Some((line, cell)) = &skipped.first {
            let rows = if skipped.count == 1 { "row" } else { "rows" };
            warnings
                .push(format!("skipped {} {rows} with {why}, first on line {line}: {cell}", skipped.count));
        }
    }
    let unstated = hints.scanner.radians.or(columns.radians).is_none();
    if columns.scan && unstated && all.angles[0] < 6.3 && all.angles[1] < 1.58 {
        warnings
            .push("the angles are small, but are taken as degrees; --angles radians says otherwise".into());
    }
    Ok(Notes {
        crs: None,
        degrees: columns.degrees,
        height_unit: columns.height_unit,
        skipped: all.missing.count + all.garbled.count,
        warnings,
    })
}

fn parse(text: &[u8], layout: &Layout, hints: &Hints) -> Piece {
    let mut piece = Piece::default();
    piece.batch.points.reserve(text.len() / 24);
    let hidden = memchr::memchr(fields::HIDDEN_BREAK, text).is_some();
    for line in text::lines(text) {
        if let Err(error) = piece.row(line, layout, hints) {
            piece.error = Some(error);
            break;
        }
        piece.lines += 1 + if hidden { count_lines(line) } else { 0 };
    }
    piece
}

/// Whether a row's first cell marks it as a spreadsheet's summary.
fn is_summary(cell: &[u8]) -> bool {
    const WORDS: [&str; 7] = ["total", "totals", "grand total", "sum", "subtotal", "mean", "average"];
    let cell = cell.strip_suffix(b":").unwrap_or(cell);
    cell.first().is_some_and(u8::is_ascii_alphabetic)
        && WORDS.iter().any(|w| cell.eq_ignore_ascii_case(w.as_bytes()))
}

impl Piece {
    #[inline]
    fn row(&mut self, line: &[u8], layout: &Layout, hints: &Hints) -> Result<()> {
        if layout::remark(line).is_some() {
            return Ok(());
        }
        let used = &layout.columns.used;
        let mut cells: [&[u8]; 4] = [&[]; 4];
        let (mut count, mut first, mut last) = (0, &line[..0], &line[..0]);
        for (k, cell) in
            fields::split(line, layout.separator).enumerate().filter(|(_, cell)| !cell.is_empty())
        {
            if let Some(slot) = used.iter().position(|column| *column == k) {
                cells[slot] = cell;
            }
            (first, count, last) = (if count == 0 { cell } else { first }, k + 1, cell);
        }
        if count == 0 {
            return Ok(());
        }
        if count < layout.fewest_cells || is_summary(first) {
            self.missing.note(self.lines, fields::trim(line));
            return Ok(());
        }
        let mut values = [0.0; 4];
        for (value, cell) in values.iter_mut().zip(&cells[..used.len()]) {
            match layout.notation.parse(cell) {
                Some(number) if number.abs() <= 1e30 => *value = number,
                None if is_number(cell) => {
                    return Err(Error::new(format!(
                        "{} has another decimal mark than the rest",
                        text::quote(cell)
                    ))
                    .help("use one mark throughout, or name it with --decimal comma or --decimal point"));
                }
                None if cell.iter().any(u8::is_ascii_digit) => {
                    return Ok(self.garbled.note(self.lines, cell));
                }
                _ => {
                    return Ok(self
                        .missing
                        .note(self.lines, if cell.is_empty() { fields::trim(line) } else { cell }));
                }
            }
        }
        if count > layout.most_cells && is_number(last) {
            return Err(Error::new(format!("the row has {count} cells, not {}", layout.most_cells)).help(
                "a number that holds the separator, such as a decimal comma, must be quoted or rewritten",
            ));
        }
        let [mut point @ .., mut sigma] = values;
        if sigma < 0.0 {
            return Err(
                Error::new(format!("the sigma {sigma} is negative")).help("a standard error is 0 or more")
            );
        }
        if layout.columns.scan {
            // Rangefinders write a range of 0 where no echo came back.
            if point[0] <= 0.0 || hints.is_void(point[0]) {
                return Ok(self.missing.note(self.lines, cells[0]));
            }
            self.angles = [0, 1].map(|k| self.angles[k].max(point[k + 1].abs()));
            if used.len() == 3 {
                sigma = hints.scanner.error[0] + hints.scanner.error[1] * point[0];
            }
            point =
                echo(point, &hints.scanner, hints.scanner.radians.or(layout.columns.radians) == Some(true))?;
        } else if hints.is_void(point[2]) {
            return Ok(self.missing.note(self.lines, cells[2]));
        }
        self.batch.points.push(point);
        if layout.columns.scan || used.len() == 4 {
            self.batch.sigmas.push(sigma as f32);
        }
        Ok(())
    }
}

/// Where a beam met the ground. Azimuth turns clockwise from north, and elevation rises from the horizontal.
fn echo([range, azimuth, elevation]: [f64; 3], scanner: &Scanner, radians: bool) -> Result<[f64; 3]> {
    let [around, up] = [azimuth, elevation].map(|angle| if radians { angle } else { angle.to_radians() });
    if up.abs() > 1.571 {
        return Err(Error::new(format!("an elevation angle of {elevation} is past the vertical"))
            .help("give angles up from the horizontal, not zenith angles or heights, and check --angles"));
    }
    let direction = [around.sin() * up.cos(), around.cos() * up.cos(), up.sin()];
    Ok([0, 1, 2].map(|k| scanner.position[k] + range * direction[k]))
}
