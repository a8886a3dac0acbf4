//! Golden Software's Surfer grids: text, and the binary ones of versions 6 and 7. Rows run from the south.

use super::asc::{self, Header};
use super::cells::{Cells, Kind, Storage};
use super::number::{self, Notation};
use crate::geo::{Grid, Raster};
use crate::io::common::band::Band;
use crate::io::common::hints::{Decimal, Hints};
use crate::io::common::{limits, text};
use crate::{Error, Result};
use std::io::Read;

const DOUBLE: Storage = Storage::little(Kind::Float, 8);
const LONG: Storage = Storage::little(Kind::Unsigned, 4);

fn damaged() -> Error {
    Error::new("the Surfer grid's header is truncated or damaged").help("copy or export it again")
}

/// The grid of so many columns and rows, from the least and greatest x and y of its nodes.
fn spanning([columns, rows, west, east, south, north]: [f64; 6]) -> Result<Grid> {
    if columns.fract() != 0.0 || rows.fract() != 0.0 {
        return Err(damaged());
    }
    limits::check_size(columns as usize, rows as usize)?;
    let cell = [(east - west) / (columns - 1.0), (north - south) / (rows - 1.0)];
    Ok(Grid::new(columns as usize, rows as usize, [west, north], cell)?.flipped())
}

/// Reads `text`, which has at most `size` bytes. Blanked nodes are past the bound of all heights.
pub(super) fn read_text(text: impl Read, size: u64, hints: &Hints) -> Result<Raster> {
    asc::read_under(text, size, &|block| {
        let all = || text::lines(block).skip(1).flat_map(|line| asc::words(line, false));
        let notation = Notation::detect(all().take(1 << 16), hints.decimal, Some(Decimal::Comma))
            .map_err(number::ambiguous)?;
        // The last two of the header's eight numbers are the range of heights.
        let mut counts = text::lines(block).scan(0, |count, line| {
            *count += asc::words(line, false).count();
            Some(*count)
        });
        let lines = counts.position(|count| count == 9).ok_or_else(damaged)? + 1;
        let numbers: Vec<f64> = all().take(6).map_while(|word| notation.parse(word)).collect();
        let grid = spanning(numbers.try_into().map_err(|_| damaged())?)?;
        Ok(Header { grid, band: Band::default().hinted(hints), commas: false, notation, lines })
    })
}

/// The grid, cells and blank of version 7, whose sections each have a name and a length.
fn sections(head: &[u8]) -> Option<([f64; 6], u64, f64, f64)> {
    let (mut at, mut grid) = (0, None);
    loop {
        let (title, body) = head.get(at..)?.split_at_checked(8)?;
        match &title[..4] {
            b"GRID" => grid = Some(body.get(..72)?),
            b"DATA" => break,
            _ => {}
        }
        at += 8 + LONG.value(&title[4..]) as usize;
    }
    let grid = grid?;
    let [rows, columns] = [0, 4].map(|at| LONG.value(&grid[at..]));
    let [west, south, dx, dy, _, _, rotation, blank] =
        std::array::from_fn(|k| DOUBLE.value(&grid[8 + 8 * k..]));
    let extent = [columns, rows, west, west + dx * (columns - 1.0), south, south + dy * (rows - 1.0)];
    Some((extent, at as u64 + 8, blank, rotation))
}

/// Reads a binary grid of `length` bytes that starts with `head`.
pub(super) fn read(source: &mut dyn Read, head: &[u8], length: u64, hints: &Hints) -> Result<Raster> {
    let (extent, start, nodata, storage) = if head.starts_with(b"DSBB") {
        let head = head.get(..56).ok_or_else(damaged)?;
        let side = |k: usize| Storage::little(Kind::Unsigned, 2).value(&head[4 + 2 * k..]);
        let extent = std::array::from_fn(|k| if k < 2 { side(k) } else { DOUBLE.value(&head[8 * k - 8..]) });
        (extent, 56, None, Storage::little(Kind::Float, 4))
    } else {
        let (extent, start, blank, rotation) = sections(head).ok_or_else(damaged)?;
        if rotation != 0.0 {
            return Err(
                Error::new("the Surfer grid is rotated").help("export it as a table of x, y and height")
            );
        }
        (extent, start, Some(blank), DOUBLE)
    };
    let (grid, band) = (spanning(extent)?, Band { nodata, ..Band::default() }.hinted(hints));
    let values = Cells::packed([grid.width, grid.height], storage, start).read(source, length, &band)?;
    Raster::new(grid, values)
}
