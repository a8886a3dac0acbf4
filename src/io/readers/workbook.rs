//! One sheet of an Excel workbook, as the text of a table. `calamine` decodes it.

use super::archive;
use super::names::{listed, named};
use super::number::is_number;
use crate::io::common::limits;
use crate::{Error, Result};
use calamine::{DataRef, Reader, Xlsx};
use std::io::{BufReader, Write};
use std::path::Path;

/// The most bytes of a workbook when it is unpacked, and of the text of one sheet.
const MAX_BYTES: u64 = 512 << 20;
/// Excel's own bounds on rows, and the columns that are read.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 256;

type Workbook = Xlsx<BufReader<std::fs::File>>;

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format!("the workbook is truncated or damaged: {error}")).help("save it again, or as CSV")
}

/// The sheet `name`, with a line for each row and tabs between the cells; and how many cells hold numbers.
fn sheet(workbook: &mut Workbook, name: &str) -> Result<(Vec<u8>, usize)> {
    // A sheet that holds a chart has no cells.
    let Ok(mut cells) = workbook.worksheet_cells_reader(name) else { return Ok(Default::default()) };
    let (mut text, mut at, mut numbers) = (Vec::new(), (0, 0), 0);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (row, column) = cell.get_position();
        if row >= MAX_ROWS || (row, column) < at {
            return Err(damaged("its cells are out of order"));
        }
        if column >= MAX_COLUMNS || *cell.get_value() == DataRef::Empty {
            continue;
        }
        limits::reserve(&mut text, 1 << 16)?;
        text.extend(std::iter::repeat_n(b'\n', (row - at.0) as usize));
        text.extend(std::iter::repeat_n(b'\t', (column - if row > at.0 { 0 } else { at.1 }) as usize));
        let (start, quoted) =
            (text.len(), |own: &str| own.replace(['\t', '\n', '\r'], " ").trim_start_matches('"').to_owned());
        match cell.get_value() {
            DataRef::Int(number) => write!(text, "{number}"),
            DataRef::Float(number) => write!(text, "{number:?}"),
            DataRef::String(own) => write!(text, "{}", quoted(own)),
            DataRef::SharedString(own) => write!(text, "{}", quoted(own)),
            _ => write!(text, "NA"),
        }?;
        (at, numbers) = (
            (row, column),
            numbers + usize::from(is_number(&text[start..]) || text[start..].contains(&b'(')),
        );
        if text.len() as u64 > MAX_BYTES {
            return Err(Error::limit(format!(
                "the sheet's text is longer than the limit of {} MiB",
                MAX_BYTES >> 20
            ))
            .help("save it as CSV"));
        }
    }
    Ok((text, numbers))
}

/// The sheet that is `wanted`, or else the only one that holds numbers.
pub(super) fn read(path: &Path, wanted: Option<&str>) -> Result<Vec<u8>> {
    // The decoder trusts the sizes that the archive states.
    let mut packed = archive::open(path)?;
    let members = archive::members(&packed);
    archive::unpack(&mut packed, &members, MAX_BYTES, |_| Ok(std::io::sink()))?;
    let mut workbook = Workbook::new(BufReader::new(std::fs::File::open(path)?)).map_err(damaged)?;
    let (names, choose) = (workbook.sheet_names(), "choose with --layer NAME");
    if let Some(wanted) = wanted {
        let missing = || Error::new(format!("no sheet {wanted:?} among {}", listed(&names))).help(choose);
        return Ok(sheet(&mut workbook, &names[named(&names, wanted).ok_or_else(missing)?])?.0);
    }
    let (mut best, mut full) = ((Vec::new(), 0), Vec::new());
    for name in &names {
        let own = sheet(&mut workbook, name)?;
        full.extend((own.1 >= 9).then_some(name));
        best = if own.1 > best.1 || best.0.is_empty() { own } else { best };
    }
    if full.len() > 1 {
        return Err(Error::new(format!("several sheets hold numbers: {}", listed(&full))).help(choose));
    }
    Ok(best.0)
}
