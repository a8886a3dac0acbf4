//! NumPy's arrays of two dimensions, north row first.

use super::cells::{self, Cells, Kind, Storage};
use super::content::Content;
use crate::geo::Raster;
use crate::io::common::hints::Hints;
use crate::io::common::sidecar::Description;
use crate::{Error, Result};
use std::io::Read;
use std::path::Path;

/// The cells that the file which starts with `head` holds, and whether they run column by column.
fn layout(head: &[u8]) -> Option<(Cells, bool)> {
    let counter = Storage::little(Kind::Unsigned, if *head.get(6)? == 1 { 2 } else { 4 });
    let first = 8 + counter.bytes;
    let start = first + counter.value(head.get(8..first)?) as usize;
    let text = String::from_utf8_lossy(head.get(first..start)?).replace([' ', '"', '\''], "");
    let after = |key: &str| Some(text.split_once(key)?.1);
    let [order, kind, bytes @ (b'1' | b'2' | b'4' | b'8'), b',' | b'}', ..] = *after("descr:")?.as_bytes()
    else {
        return None;
    };
    let kind = [Kind::Unsigned, Kind::Signed, Kind::Float][b"uif".iter().position(|own| *own == kind)?];
    let storage = Storage { kind, bytes: usize::from(bytes - b'0'), big_endian: order == b'>' };
    let sides = after("shape:(")?.split(')').next()?.split_terminator(',').map(|side| side.parse().ok());
    let sides: Vec<usize> = sides.collect::<Option<_>>()?;
    let ([rows, columns] | [1, rows, columns] | [rows, columns, 1]) = sides[..] else { return None };
    let by_columns = after("fortran_order:")?.starts_with('T');
    Some((
        Cells::packed(if by_columns { [rows, columns] } else { [columns, rows] }, storage, start as u64),
        by_columns,
    ))
}

pub(super) fn read(
    source: &mut dyn Read,
    head: &[u8],
    length: u64,
    path: &Path,
    hints: &Hints,
) -> Result<Content> {
    let (cells, by_columns) = layout(head).ok_or_else(|| {
        Error::new("this is not a NumPy array of plain numbers in two dimensions")
            .help("save the heights with numpy.save")
    })?;
    let [width, height] = if by_columns { [cells.size[1], cells.size[0]] } else { cells.size };
    let description = Description::find(path)?;
    if (3..=4).contains(&width) && height > 4 * width && description.transform.is_none() {
        return Err(Error::new(format!(
            "{height} rows of {width} numbers are more likely points than a grid"
        ))
        .help("save points as text, with numpy.savetxt"));
    }
    let band = description.band.hinted(hints);
    let values = cells.read(source, length, &band)?;
    let values = if by_columns { cells::transposed(&values, width)? } else { values };
    let content = Content::from(Raster::new(description.grid(width, height, hints)?, values)?);
    Ok(content.with_unit(band.unit).unless_placed(description.transform.is_some(), &["--input-cell"]))
}
