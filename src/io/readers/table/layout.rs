//! Working out how a table is written, from its first rows.

use super::angles::{Spans, is_angle};
use super::columns::{self, Columns};
use super::evidence::Numbers;
use super::fields::{self, Separator};
use crate::io::common::hints::{Decimal, Hints};
use crate::io::common::text;
use crate::io::readers::number::{self, Notation, is_number};
use crate::{Error, Result};

/// The rows that decide the separator and the columns.
const SAMPLE: usize = 200;
/// The rows that decide the notation.
const NOTATION_SAMPLE: usize = 2000;
/// The most cells of a row that are looked at.
const WIDEST: usize = 4096;
/// The rows from the first with numbers in which the header may still stand.
pub(super) const HEADER_REACH: usize = 8;

#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub separator: Separator,
    pub notation: Notation,
    pub columns: Columns,
    /// Where its angles are, if they are not plain numbers. Columns are counted with each as one.
    pub angles: Option<Spans>,
    /// The lines before the first row of data.
    pub preamble: usize,
    /// A row with a number after this many cells has slipped.
    pub most_cells: usize,
    /// A row with fewer cells than this has lost one, and nothing says which.
    pub fewest_cells: usize,
}

struct Row<'a> {
    line: usize,
    text: &'a [u8],
    cells: Vec<&'a [u8]>,
    numbers: usize,
    remark: bool,
}

/// The text of a line that is a remark, or one of GMT's segment headers.
pub(super) fn remark(line: &[u8]) -> Option<&[u8]> {
    match line {
        // A spreadsheet's #N/A is a cell.
        [b'#', b'N', b'/', ..] => None,
        [b'#' | b'%' | b'>', rest @ ..] | [b'/', b'/', rest @ ..] => Some(rest),
        _ => None,
    }
}

pub(super) fn is_value(cell: &[u8]) -> bool {
    is_number(cell) || is_angle(cell)
}

fn rows(block: &[u8], separator: Separator) -> impl Iterator<Item = Row<'_>> {
    text::lines(block).enumerate().filter_map(move |(line, text)| {
        let remark = remark(text);
        let mut cells: Vec<_> = fields::split(remark.unwrap_or(text), separator).take(WIDEST).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let numbers = if remark.is_some() { 0 } else { cells.iter().filter(|cell| is_value(cell)).count() };
        (!cells.is_empty()).then_some(Row { line, text, cells, numbers, remark: remark.is_some() })
    })
}

/// The first rows, and then as many with three numbers: a grid's first rows may all lack a height.
fn sample(block: &[u8], separator: Separator) -> Vec<Row<'_>> {
    let (mut sample, mut full, mut wordy) = (Vec::new(), 0, 0);
    for row in rows(block, separator) {
        (full, wordy) = (full + usize::from(row.numbers >= 3), wordy + usize::from(row.numbers < 2));
        if full > SAMPLE || wordy > 10 * SAMPLE {
            break;
        }
        if row.numbers >= 3 || sample.len() < 10 * SAMPLE {
            sample.push(row);
        }
    }
    sample
}

/// The separator under which the most rows hold three numbers.
pub(super) fn separator(block: &[u8]) -> Separator {
    let score = |separator: &Separator| {
        let rows = sample(block, *separator);
        [3, 2].map(|least| rows.iter().filter(|row| row.numbers >= least).count())
    };
    // Of equals the last wins. Blanks split whatever tabs split, but lose empty cells, so they must do far better.
    let marked = b",|;\t".iter().copied().filter(|s| memchr::memchr(*s, block).is_some()).max_by_key(score);
    marked.filter(|marked| score(marked).map(|rows| 2 * rows) > score(&b' ')).unwrap_or(b' ')
}

fn names(row: &Row, separator: Separator) -> Vec<String> {
    // One guess at the code page for all the names is better than one for each.
    let mut names: Vec<String> = Vec::new();
    for name in text::decode(&row.cells.join(&b'\n')).split('\n') {
        match names.last_mut() {
            Some(last) if separator == b' ' && name.starts_with(['(', '[']) => *last += name,
            _ => names.push(name.replace(char::from(fields::HIDDEN_BREAK), " ")),
        }
    }
    names
}

/// Whether a column counts the rows.
fn counts_rows(data: &[&Row], column: usize) -> bool {
    let value = |row: &Row| str::from_utf8(row.cells.get(column)?).ok()?.parse::<u32>().ok();
    let steps = data.windows(2).map(|pair| value(pair[1])?.checked_sub(value(pair[0])?));
    let steps: Option<Vec<u32>> = steps.collect();
    steps.is_some_and(|steps| 2 * steps.iter().filter(|step| **step == 1).count() > steps.len())
}

fn commonest(values: impl Iterator<Item = usize>) -> usize {
    let mut values: Vec<usize> = values.collect();
    values.sort_unstable();
    values.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}

/// The error for a `sample` with no row of data.
fn no_numbers(sample: &[Row], hints: &Hints) -> Error {
    // With no numbers, the separator is not known.
    let last = sample.last().map(|row| text::decode(&row.cells.join(&b',')).into_owned()).unwrap_or_default();
    let is_bare =
        columns::is_header(&Vec::from_iter(last.split([',', ';', '|', '\t']).map(String::from)), hints);
    let Some(row) = sample.iter().filter(|row| !row.remark && !is_bare).take(2).last() else {
        return Error::empty("the file holds no points").help("a table needs rows of x, y and height");
    };
    Error::new(format!(
        "no points: no row holds three numbers; this one is {}",
        text::quote(&row.cells.join(&b' '))
    ))
    .at(format!("line {}", row.line + 1))
    .help("a table needs x, y and height as plain numbers, between commas, semicolons, tabs or spaces")
}

fn is_header(row: &Row, separator: Separator, hints: &Hints) -> bool {
    columns::is_header(&names(row, separator), hints)
}

/// The commonest counts in a row of data.
struct Usual {
    cells: usize,
    numbers: usize,
}

/// The header, if there is one, and the count of lines before the data.
fn find_header<'a>(
    sample: &'a [Row<'a>],
    usual: &Usual,
    separator: Separator,
    hints: &Hints,
) -> (Option<&'a Row<'a>>, usize) {
    let is_data =
        |row: &Row| row.numbers >= 2 && row.cells.len() == usual.cells || row.numbers == usual.numbers;
    let wordy = |row: &&Row| row.numbers < 2 || (row.numbers < usual.numbers && !is_value(row.cells[0]));
    let known = |row: &&Row| is_header(row, separator, hints);
    let fits = |row: &&Row| names(row, separator).len() == usual.cells;
    let first = sample.iter().position(is_data).unwrap_or(0);
    let above = sample[..first].iter().rev();
    // A title may hold numbers, so a header is also looked for a little below the first of them.
    let below = sample[first..].iter().take(HEADER_REACH).filter(wordy);
    let header = (above.clone().filter(fits).find(known))
        .or_else(|| above.clone().chain(below).filter(|row| !row.remark).find(known))
        .or_else(|| above.take(1).find(|row| !row.remark && row.numbers == 0 && fits(row)));
    (header, header.map_or(sample[first].line, |header| header.line + 1))
}

/// The columns, of `width`, in which most rows hold a number.
fn numeric_columns(data: &[&Row], width: usize) -> Vec<usize> {
    let numbers =
        |k: usize| data.iter().filter(|row| row.cells.get(k).is_some_and(|cell| is_number(cell))).count();
    (0..width).filter(|k| 2 * numbers(*k) > data.len()).collect()
}

/// The notation of a table's `cells`. Between semicolons, a comma is most likely a decimal mark.
pub(super) fn notation<'a>(
    cells: impl Iterator<Item = &'a [u8]>,
    separator: Separator,
    hints: &Hints,
) -> Result<Notation> {
    let likely = (separator == b';').then_some(Decimal::Comma);
    Notation::detect(cells, hints.decimal, likely).map_err(number::ambiguous)
}

/// Finds the angles in `sample`, and makes one cell of each in the rows that are as wide as theirs.
fn gather_angles(sample: &mut [Row], separator: Separator, hints: &Hints) -> Option<Spans> {
    let rows: Vec<_> =
        sample.iter().filter(|row| row.numbers >= 3).map(|row| (row.text, &row.cells[..])).collect();
    let (spans, width) =
        (Spans::find(&rows, separator)?, commonest(rows.iter().map(|(_, cells)| cells.len())));
    // Plain columns of x and y are taken before angles, and numbers that the user gives count every cell.
    let is_plain = |row: &Row| {
        let place = columns::place(&names(row, separator)).filter(|_| row.cells.len() == width);
        place.is_some_and(|(place, _)| {
            place.iter().all(|k| !(spans.cells[0].start..spans.cells[1].end).contains(k))
        })
    };
    let is_numbered =
        spans.cells[0].len() > 1 && hints.columns.iter().any(|column| column.parse::<usize>().is_ok());
    let is_asked = is_numbered
        && hints
            .columns
            .iter()
            .any(|column| column.parse().is_ok_and(|k: usize| k + 2 * spans.cells[0].len() > width + 2));
    if is_asked || sample.iter().take(HEADER_REACH).any(is_plain) {
        return None;
    }
    for row in sample.iter_mut().filter(|row| row.cells.len() >= spans.cells[1].end) {
        if row.numbers >= 2 {
            row.cells = spans.gather(row.text, std::mem::take(&mut row.cells));
            row.numbers =
                row.cells.iter().filter(|cell| is_value(cell) || spans.degrees(cell).is_some()).count();
        } else if row.cells.len() == width {
            spans.cells.iter().rev().for_each(|span| drop(row.cells.drain(span.start + 1..span.end)));
        }
    }
    Some(spans)
}

/// Fails if the rows of numbers in `sample` are only a few among others, as in markup or a log.
fn check_is_table(sample: &[Row], preamble: usize, width: usize) -> Result<()> {
    let body = || sample.iter().filter(|row| row.line >= preamble && !row.remark);
    let foreign: Vec<&Row> = body().filter(|row| row.numbers < 2 && row.cells.len() != width).collect();
    if foreign.len() > HEADER_REACH && 2 * foreign.len() > body().count() {
        return Err(Error::new(format!("this is not a table: most of its lines are like {}", text::quote(foreign[0].text.trim_ascii())))
            .at(format!("line {}", foreign[0].line + 1))
            .help("convert it with ogr2ogr out.gpkg FILE or gdal_translate FILE out.tif; if it is a table, give --columns"));
    }
    Ok(())
}

/// The columns of a table that has no header: `numeric` is put in their order, and any doubt is returned.
fn order_unnamed(data: &[&Row], numeric: &mut Vec<usize>, angles: Option<&Spans>) -> Result<Option<String>> {
    if let Some(spans) = angles {
        let [first, second] = spans.columns();
        numeric.retain(|k| *k != first && *k != second);
        // A point's number may stand before the angles, and its height after them.
        numeric.sort_by_key(|k| *k < first);
        numeric
            .splice(..0, if spans.latitude_first == Some(false) { [first, second] } else { [second, first] });
        return Ok(spans.latitude_first.is_none().then(|| {
            "the first angle is taken as the latitude; a header or --columns says otherwise".into()
        }));
    }
    let value = |cell: &[u8]| {
        Notation::PLAIN
            .parse(cell)
            .or_else(|| Notation::detect([cell].into_iter(), Some(Decimal::Comma), None).ok()?.parse(cell))
    };
    let first =
        |row: &&Row| numeric.iter().take(4).map(|k| value(row.cells.get(*k)?)).collect::<Option<Vec<f64>>>();
    let numbers = Numbers(data.iter().filter_map(first).collect());
    if numeric.len() > 3 {
        numbers.check_wide()?;
    }
    let doubt = "there is no header, and x is as large as a northing; if northings come first, reorder them with --columns";
    Ok((numeric.len() > 2 && numbers.may_be_northing_first()).then(|| doubt.into()))
}

impl Layout {
    pub fn detect(block: &[u8], separator: Separator, hints: &Hints) -> Result<Self> {
        let mut sample = sample(block, separator);
        let angles = gather_angles(&mut sample, separator, hints);
        // Under a header, rows that all lack a height are still data.
        let no_heights = sample.iter().all(|row| row.numbers < 3)
            && sample.iter().any(|row| is_header(row, separator, hints));
        let least = if no_heights { 2 } else { 3 };
        let full = || sample.iter().filter(|row| row.numbers >= least);
        let width = commonest(full().map(|row| row.cells.len()));
        if width == 0 {
            return Err(no_numbers(&sample, hints));
        }
        let usual = Usual { cells: width, numbers: commonest(full().map(|row| row.numbers)) };
        let (header, preamble) = find_header(&sample, &usual, separator, hints);
        let data: Vec<&Row> = full().filter(|row| row.line >= preamble).collect();
        let mut numeric = numeric_columns(&data, width);
        numeric.extend(angles.iter().flat_map(Spans::columns));
        numeric.sort_unstable();
        numeric.dedup();
        let at = |error: Error| error.at(format!("line {}", header.map_or(preamble, |row| row.line) + 1));

        let mut names = header.map(|header| names(header, separator)).unwrap_or_default();
        // R's write.table gives its row names no heading.
        if names.len() + 1 == width && separator != b',' && data.len() > 2 && counts_rows(&data, 0) {
            names.insert(0, String::new());
        }
        let (mut order, mut doubt) = (numeric.clone(), None);
        if names.is_empty() && hints.columns.is_empty() {
            check_is_table(&sample, preamble, width)?;
            doubt = order_unnamed(&data, &mut order, angles.as_ref()).map_err(at)?;
        }
        let mut columns = Columns::choose(&names, &order, width.max(names.len()), hints).map_err(at)?;
        columns.warnings.extend(doubt);
        if let Some(spans) =
            angles.as_ref().filter(|spans| !columns.scan && spans.columns().contains(&columns.used[0]))
        {
            // The letters know better than the names.
            if spans.latitude_first == Some(columns.used[0] < columns.used[1]) && hints.columns.is_empty() {
                columns.used.swap(0, 1);
            }
            columns.degrees = true;
        }

        let rows =
            text::lines(block).skip(preamble).filter(|line| remark(line).is_none()).take(NOTATION_SAMPLE);
        let cells = rows.flat_map(|line| {
            let cells = fields::split(line, separator).take(WIDEST).collect();
            angles.iter().fold(cells, |cells, spans| spans.gather(line, cells)).into_iter().enumerate()
        });
        let is_plain = |k: &usize| angles.as_ref().is_none_or(|spans| !spans.columns().contains(k));
        let cells = cells.filter(|(k, _)| columns.used.contains(k) && is_plain(k)).map(|(_, cell)| cell);
        let notation = notation(cells, separator, hints)?;
        let most_cells = match (names.len(), separator) {
            (0, b',' | b' ') => width,
            (0, _) => usize::MAX,
            // Remarks after the numbers may hold anything.
            (count, b' ') if count > 3 && !numeric.contains(&(count - 1)) => usize::MAX,
            (count, _) => count,
        };
        let leading = numeric.iter().enumerate().take_while(|(k, column)| k == *column).count();
        let fewest_cells = if separator == b' ' { leading } else { 0 };
        Ok(Self { separator, notation, columns, angles, preamble, most_cells, fewest_cells })
    }
}
