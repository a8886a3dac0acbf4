//! Tables of points: CSV, TSV and XYZ, and rangefinder scans. Blocks of rows are parsed in parallel.

mod angles;
mod columns;
mod evidence;
pub(super) mod fields;
mod layout;
mod places;
mod rows;

pub(super) use columns::has_points;
pub(crate) use places::{Places, Row};

use super::content::{Notes, Sink};
use crate::io::common::hints::Hints;
use crate::io::common::text::{self, Blocks};
use crate::{Error, Result};
use fields::{count_lines, open_quote};
use layout::Layout;
use rayon::prelude::*;
use rows::{Piece, parse};
use std::io::Read;

/// The most bytes of a row, with a quote still open, that are carried to the next block.
const LONGEST_OPEN: usize = 1 << 20;
/// A full turn and a right angle in radians, with room for rounding.
const RADIAN_RANGE: [f64; 2] = [6.3, 1.58];

/// Sends the table's points to `sink`, in the file's order.
pub(crate) fn scan(source: impl Read, hints: &Hints, sink: &mut Sink) -> Result<Notes> {
    let mut blocks = Blocks::new(source);
    let mut layout: Option<Layout> = None;
    let (mut all, mut points) = (Piece { lines: 1, ..Piece::default() }, 0);
    while let Some(block) = blocks.next(all.lines)? {
        let separator = layout.as_ref().map_or_else(|| layout::separator(block), |layout| layout.separator);
        // A row whose quote is still open waits for the next block.
        let whole = fields::hide_quoted_breaks(block, separator).err().unwrap_or(block.len());
        let (mut block, open) = (&block[..whole], block.len() - whole);
        if !block.is_empty() {
            let layout = match &mut layout {
                Some(layout) => layout,
                None => {
                    let found = Layout::detect(block, separator, hints);
                    let found =
                        found.map_err(|e| if open > 0 { open_quote(1 + count_lines(block)) } else { e })?;
                    let start = text::start_of_line(block, found.preamble);
                    all.lines += count_lines(&block[..start]);
                    block = &block[start..];
                    layout.insert(found)
                }
            };
            let pieces: Vec<Piece> =
                text::pieces(block).par_iter().map(|p| parse(p, layout, hints)).collect();
            for piece in pieces {
                let batch = all.absorb(piece)?;
                points += batch.points.len();
                sink(batch)?;
            }
        }
        if open > 0 && (!blocks.put_back(open) || open > LONGEST_OPEN || whole == 0) {
            return Err(open_quote(all.lines));
        }
    }
    let layout = layout.ok_or_else(|| Error::empty("the file is empty: it holds no points"))?;
    conclude(all, points, layout, hints)
}

fn conclude(all: Piece, points: usize, layout: Layout, hints: &Hints) -> Result<Notes> {
    let columns = layout.columns;
    let mut warnings = columns.warnings;
    // A few such rows are slips of the pen. More are a notation that would leave a biased part of the data.
    if let Some((line, cell)) =
        all.garbled.first.as_ref().filter(|_| all.garbled.count > points.min(2) + points / 20)
    {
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
    if columns.scan && unstated && (0..2).all(|k| all.angles[k] < RADIAN_RANGE[k]) {
        warnings
            .push("the angles are small, but are taken as degrees; --angles radians says otherwise".into());
    }
    Ok(Notes {
        crs: columns.local,
        depths: false,
        heeded: [
            &["--columns", "--decimal", "--scan"][..],
            if columns.scan { &["--scanner", "--scan-error", "--angles"] } else { &[] },
        ]
        .concat(),
        degrees: columns.degrees,
        height_unit: columns.height_unit,
        skipped: all.missing.count + all.garbled.count,
        warnings,
    })
}
