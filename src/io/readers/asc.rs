//! ESRI ASCII grids.

use super::number::{self, Notation};
use crate::geo::{Grid, Raster};
use crate::io::common::band::Band;
use crate::io::common::hints::{Decimal, Hints};
use crate::io::common::limits;
use crate::io::common::text::{self, Blocks};
use crate::{Error, Result};
use rayon::prelude::*;
use std::io::Read;

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];

/// The key that a line starts with, and the text after it.
fn entry(line: &[u8]) -> Option<(&'static str, &[u8])> {
    let line = &line[line.iter().position(|byte| *byte > b' ' && *byte != b'"')?..];
    let length = line.iter().take_while(|byte| byte.is_ascii_alphabetic() || **byte == b'_').count();
    let word = String::from_utf8_lossy(&line[..length]).to_lowercase().replace("centre", "center");
    let word = if word == "nodata" { "nodata_value" } else { &word };
    KEYS.into_iter().find(|key| *key == word).map(|key| (key, &line[length..]))
}

/// Whether a text starts as a grid does. The ending is no guide: point lists are called `.asc` too.
pub(crate) fn is_grid(head: &[u8]) -> bool {
    let has_value =
        |rest: &[u8]| rest.iter().find(|byte| byte.is_ascii_alphanumeric()).is_some_and(u8::is_ascii_digit);
    let mut entries = head.split(|byte| matches!(byte, b'\n' | b'\r')).filter_map(entry);
    entries.any(|(key, rest)| matches!(key, "ncols" | "nrows") && has_value(rest))
}

/// The values in some text. A grid that has been through a spreadsheet may have `commas` between them.
pub(super) fn words(text: &[u8], commas: bool) -> impl Iterator<Item = &[u8]> {
    let gap =
        move |byte: &u8| matches!(byte, 0..=b' ' | b';' | b'"' | b'=' | b':') || (commas && *byte == b',');
    text.split(gap).filter(|word| !word.is_empty() && *word != b"\xc2\xa0")
}

/// One line of a header.
struct Entry<'a> {
    key: &'static str,
    text: &'a [u8],
    line: usize,
}

/// The entries that a block starts with, and the count of lines before its values.
fn entries(block: &[u8]) -> (Vec<Entry<'_>>, usize) {
    let (mut entries, mut lines) = (Vec::new(), 0);
    for (k, line) in text::lines(block).enumerate() {
        match entry(line) {
            Some((key, text)) if entries.len() < KEYS.len() => entries.push(Entry { key, text, line: k + 1 }),
            _ if entries.is_empty() || words(line, true).next().is_none() || line.starts_with(b"#") => {}
            _ => break,
        }
        lines = k + 1;
    }
    (entries, lines)
}

/// A header's entries, and how to read their numbers.
struct Values<'a> {
    entries: Vec<Entry<'a>>,
    commas: bool,
    notation: Notation,
}

fn missing(key: &str) -> Error {
    Error::new(format!("the header has no {key}"))
        .help("an ESRI grid starts with ncols, nrows, xllcorner, yllcorner and cellsize")
}

impl Values<'_> {
    fn get(&self, key: &str) -> Result<Option<f64>> {
        let mut found = self.entries.iter().filter(|entry| entry.key == key);
        let Some(Entry { text, line, .. }) = found.next() else { return Ok(None) };
        if found.next().is_some() {
            return Err(Error::new(format!("the header gives {key} twice")).help("remove one"));
        }
        let mut words = words(text, self.commas);
        let word = words.next().unwrap_or_default();
        let number = self.notation.parse(word).or_else(|| Notation::PLAIN.parse(word));
        let number = number.or(is_void(word).then_some(f64::NAN));
        if number.is_none() || words.any(number::is_number) {
            let given = text::quote(text.trim_ascii());
            return Err(
                Error::new(format!("{key} must be one number, not {given}")).at(format!("line {line}"))
            );
        }
        Ok(number)
    }

    fn grid(&self) -> Result<Grid> {
        let side = |key| match self.get(key)?.ok_or_else(|| missing(key))? {
            side if side >= 1.0 && side.fract() == 0.0 => Ok(side as usize),
            side => Err(Error::new(format!("{key} must be a whole number above 0, not {side}"))),
        };
        let (width, height) = (side("ncols")?, side("nrows")?);
        limits::check_size(width, height)?;
        let step = |key| self.get(key)?.or(self.get("cellsize")?).ok_or_else(|| missing("cellsize"));
        let cell = [step("dx")?, step("dy")?];
        let first = |corner, centre, cell: f64| {
            let by_corner = self.get(corner)?.map(|edge| edge + cell / 2.0);
            by_corner.or(self.get(centre)?).ok_or_else(|| missing(corner))
        };
        let west = first("xllcorner", "xllcenter", cell[0])?;
        let south = first("yllcorner", "yllcenter", cell[1])?;
        Grid::new(width, height, [west, south + (height - 1) as f64 * cell[1]], cell)
    }
}

/// What stands before the values of a grid in text.
pub(super) struct Header {
    pub grid: Grid,
    pub band: Band,
    /// Whether commas stand between the values.
    pub commas: bool,
    pub notation: Notation,
    /// The lines before the values.
    pub lines: usize,
}

impl Header {
    fn parse(block: &[u8], band: Band, hints: &Hints) -> Result<Self> {
        let (entries, lines) = entries(block);
        let commas = entries.iter().any(|entry| entry.key == "ncols" && entry.text.contains(&b','));
        let given = entries.iter().filter_map(|entry| words(entry.text, commas).next());
        let body = text::lines(block).skip(lines).flat_map(|line| words(line, commas));
        // No program groups thousands in a grid, so a comma in a number is its decimal mark.
        let notation = Notation::detect(given.chain(body).take(1 << 16), hints.decimal, Some(Decimal::Comma));
        let notation = notation.map_err(number::ambiguous)?;
        let values = Values { entries, commas, notation };
        let grid = values.grid()?;
        let band = Band { nodata: values.get("nodata_value")?, ..band }.hinted(hints);
        Ok(Self { grid, band, commas, notation, lines })
    }

    /// The heights in some whole lines, or the word that is not one.
    fn heights<'a>(&self, text: &'a [u8]) -> Result<Vec<f32>, &'a [u8]> {
        let lines = text::lines(text).filter(|line| !line.starts_with(b"#"));
        let height = |word| match self.notation.parse(word) {
            Some(number) => Ok(self.band.height(number)),
            None if is_void(word) => Ok(f32::NAN),
            None => Err(word),
        };
        lines.flat_map(|line| words(line, self.commas)).map(height).collect()
    }
}

fn is_void(word: &[u8]) -> bool {
    ["NA", "N/A", "null", "*"].iter().any(|void| word.eq_ignore_ascii_case(void.as_bytes()))
}

/// Reads a grid from `text`, which has at most `size` bytes. `band` gives the scale and offset.
pub(crate) fn read(text: impl Read, size: u64, band: Band, hints: &Hints) -> Result<Raster> {
    read_under(text, size, &|block| Header::parse(block, band, hints))
}

/// Reads the values under the header that `parse` finds in the first block of `text`.
pub(super) fn read_under(
    text: impl Read,
    size: u64,
    parse: &dyn Fn(&[u8]) -> Result<Header>,
) -> Result<Raster> {
    let mut blocks = Blocks::new(text);
    let (mut header, mut values, mut line) = (None, Vec::new(), 1);
    let promise = |grid: &Grid| format!("{} x {} = {} values", grid.width, grid.height, grid.cells());
    while let Some(block) = blocks.next(line)? {
        let mut start = 0;
        let header: &Header = match &mut header {
            Some(header) => header,
            None => {
                let found = parse(block)?;
                start = text::start_of_line(block, found.lines);
                header.insert(found)
            }
        };
        if header.grid.cells() as u64 > size / 2 {
            return Err(limits::cut_short(promise(&header.grid), format!("{size} bytes")));
        }
        let pieces: Vec<_> =
            text::pieces(&block[start..]).par_iter().map(|piece| header.heights(piece)).collect();
        for piece in pieces {
            let piece = piece.map_err(|word| {
                let before = &block[..word.as_ptr().addr() - block.as_ptr().addr()];
                Error::new(format!("{} is not a number", text::quote(word)))
                    .at(format!("line {}", line + memchr::memchr_iter(b'\n', before).count()))
                    .help("correct it, or put the NODATA_value in its place")
            })?;
            limits::reserve(&mut values, piece.len())?;
            values.extend(piece);
        }
        if values.len() > header.grid.cells() {
            return Err(Error::new(format!(
                "the header promises {}, but the file holds more",
                promise(&header.grid)
            ))
            .help("correct ncols and nrows"));
        }
        line += memchr::memchr_iter(b'\n', block).count();
    }
    let grid = header.ok_or_else(|| Error::empty("the file is empty"))?.grid;
    if values.len() < grid.cells() {
        return Err(limits::cut_short(promise(&grid), values.len()));
    }
    Raster::new(grid, values)
}
