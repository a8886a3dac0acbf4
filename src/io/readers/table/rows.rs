//! Turning a table's rows into points.

use super::fields::{self, count_lines};
use super::layout::{self, Layout};
use crate::io::common::hints::{Hints, Scanner};
use crate::io::common::limits::HUGE;
use crate::io::common::text;
use crate::io::readers::content::Batch;
use crate::io::readers::number::is_number;
use crate::{Error, Result};

/// The rows that were left out for one reason.
#[derive(Default)]
pub(super) struct Skipped {
    pub count: usize,
    /// The first one's line, and the cell at fault.
    pub first: Option<(usize, String)>,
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
pub(super) struct Piece {
    pub batch: Batch,
    pub lines: usize,
    /// Rows with an empty cell, `NA`, a word or a void's mark.
    pub missing: Skipped,
    /// Rows with digits that make no number.
    pub garbled: Skipped,
    /// A scan's widest azimuth and elevation.
    pub angles: [f64; 2],
    /// An error on the last of the `lines`.
    pub error: Option<Error>,
}

pub(super) fn parse(text: &[u8], layout: &Layout, hints: &Hints) -> Piece {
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

/// The values in a row of bare numbers, which most rows are, without first splitting it.
#[inline]
fn plain_values(line: &[u8], layout: &Layout) -> Option<[f64; 4]> {
    let (mut values, mut rest, mut count, mut found) = ([0.0; 4], line.trim_ascii_end(), 0, 0);
    loop {
        while let [b' ', more @ ..] = rest {
            rest = more;
        }
        let (value, length) =
            fast_float2::parse_partial::<f64, _>(rest).ok().filter(|(v, _)| v.abs() <= HUGE)?;
        if let Some(slot) = layout.columns.used.iter().position(|column| *column == count) {
            (values[slot], found) = (value, found + 1);
        }
        count += 1;
        match &rest[length..] {
            [] => break,
            [separator, more @ ..] if *separator == layout.separator => rest = more,
            _ => return None,
        }
    }
    let whole =
        found == layout.columns.used.len() && (layout.fewest_cells..=layout.most_cells).contains(&count);
    whole.then_some(values)
}

impl Piece {
    /// Counts in the piece that follows this one, and gives its points.
    pub fn absorb(&mut self, mut next: Self) -> Result<Batch> {
        if let Some(error) = next.error {
            return Err(error.at(format!("line {}", self.lines + next.lines)));
        }
        self.missing.add(next.missing, self.lines);
        self.garbled.add(next.garbled, self.lines);
        self.angles = [0, 1].map(|k| self.angles[k].max(next.angles[k]));
        next.batch.rows.iter_mut().for_each(|row| *row = row.saturating_add(self.lines as u32));
        self.lines += next.lines;
        Ok(next.batch)
    }

    #[inline]
    fn row(&mut self, line: &[u8], layout: &Layout, hints: &Hints) -> Result<()> {
        let plain = (layout.notation.has_decimal_point() && layout.angles.is_none())
            .then(|| plain_values(line, layout))
            .flatten();
        let values = if plain.is_some() { plain } else { self.values(line, layout)? };
        let Some([mut point @ .., mut sigma]) = values else { return Ok(()) };
        let (scan, has_sigma) = (layout.columns.scan, layout.columns.used.len() == 4);
        // Rangefinders write a range of 0 where no echo came back.
        let void = if scan { point[0] <= 0.0 || hints.is_void(point[0]) } else { hints.is_void(point[2]) };
        if void {
            self.missing.note(self.lines, fields::trim(line));
            return Ok(());
        }
        if let Some([x, y, z, error]) = layout.columns.factors {
            (point, sigma) = ([point[0] * x, point[1] * y, point[2] * z], sigma * error);
        }
        if sigma < 0.0 {
            return Err(
                Error::new(format!("the sigma {sigma} is negative")).help("a standard error is 0 or more")
            );
        }
        if scan {
            self.angles = [0, 1].map(|k| self.angles[k].max(point[k + 1].abs()));
            if !has_sigma {
                sigma = hints.scanner.error[0] + hints.scanner.error[1] * point[0];
            }
            point =
                echo(point, &hints.scanner, hints.scanner.radians.or(layout.columns.radians) == Some(true))?;
        }
        self.batch.points.push(point);
        self.batch.rows.push(self.lines as u32);
        if scan || has_sigma {
            self.batch.sigmas.push(sigma as f32);
        }
        Ok(())
    }

    /// The values in any row; none if it is blank, a remark, or has been noted as skipped.
    fn values(&mut self, line: &[u8], layout: &Layout) -> Result<Option<[f64; 4]>> {
        let used = &layout.columns.used;
        let mut cells: [&[u8]; 4] = [&[]; 4];
        let (mut count, mut first, mut last) = (0, &line[..0], &line[..0]);
        let mut split = fields::split(line, layout.separator);
        let gathered = layout.angles.as_ref().map(|spans| spans.gather(line, split.by_ref().collect()));
        for (k, cell) in
            gathered.into_iter().flatten().chain(split).enumerate().filter(|(_, cell)| !cell.is_empty())
        {
            if let Some(slot) = used.iter().position(|column| *column == k) {
                cells[slot] = cell;
            }
            (first, count, last) = (if count == 0 { cell } else { first }, k + 1, cell);
        }
        if count == 0 || layout::remark(line).is_some() {
            return Ok(None);
        }
        if count < layout.fewest_cells || is_summary(first) {
            self.missing.note(self.lines, fields::trim(line));
            return Ok(None);
        }
        let mut values = [0.0; 4];
        for ((value, cell), column) in values.iter_mut().zip(&cells).zip(used) {
            let spans = layout.angles.as_ref().filter(|spans| spans.columns().contains(column));
            match spans.map_or_else(|| layout.notation.parse(cell), |spans| spans.degrees(cell)) {
                Some(number) if number.abs() <= HUGE => {
                    *value = number;
                    continue;
                }
                None if is_number(cell) => {
                    return Err(Error::new(format!(
                        "{} has another decimal mark than the rest",
                        text::quote(cell)
                    ))
                    .help("use one mark throughout, or name it with --decimal comma or --decimal point"));
                }
                None if text::has_digit(cell) => self.garbled.note(self.lines, cell),
                _ => self.missing.note(self.lines, fields::trim(line)),
            }
            return Ok(None);
        }
        if count > layout.most_cells && is_number(last) {
            return Err(Error::new(format!("the row has {count} cells, not {}", layout.most_cells)).help(
                "a number that holds the separator, such as a decimal comma, must be quoted or rewritten",
            ));
        }
        Ok(Some(values))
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
