//! Splitting a row into cells.

use crate::Error;

/// What stands between cells: this byte, or for `b' '` any run of blanks.
pub(crate) type Separator = u8;

/// Stands in for a line break inside quotes, so that each row is one line.
pub(crate) const HIDDEN_BREAK: u8 = 0x0b;

/// The most lines that one quoted cell may span.
const LONGEST_CELL: usize = 50;

/// A cell without the blanks around it, no-break spaces included.
#[inline]
pub(crate) fn trim(mut cell: &[u8]) -> &[u8] {
    while let [0..=b' ', rest @ ..] | [0xc2, 0xa0, rest @ ..] | [0xef, 0xbb, 0xbf, rest @ ..] = cell {
        cell = rest;
    }
    while let [rest @ .., 0..=b' '] | [rest @ .., 0xc2, 0xa0] = cell {
        cell = rest;
    }
    cell
}

/// The position of the quote that closes a cell, in the text after the one that opens it.
fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut quotes = memchr::memchr_iter(b'"', text);
    loop {
        let quote = quotes.next()?;
        if text.get(quote + 1) != Some(&b'"') {
            return Some(quote);
        }
        quotes.next();
    }
}

/// The cells of a row, trimmed and unquoted.
pub(crate) fn split(line: &[u8], separator: Separator) -> impl Iterator<Item = &[u8]> {
    let blanks = separator == b' ';
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let mut text = rest?;
        while let [byte @ 0..=b' ', more @ ..] = text
            && (blanks || *byte != separator)
        {
            text = more;
        }
        if blanks && text.is_empty() {
            return None;
        }
        let quoted = text.strip_prefix(b"\"").and_then(closing_quote);
        let from = quoted.map_or(0, |close| close + 2);
        let length = if blanks {
            text[from..].iter().position(|byte| *byte <= b' ')
        } else {
            text[from..].iter().position(|byte| *byte == separator)
        };
        rest = length.map(|length| &text[from + length + 1..]);
        let cell = trim(&text[..length.map_or(text.len(), |length| from + length)]);
        Some(if quoted.is_some() && cell.len() == from { trim(&cell[1..from - 1]) } else { cell })
    })
}

/// The part of `line` from the start of its cell `first` to the end of its cell `last`.
pub(crate) fn joined<'a>(line: &'a [u8], first: &[u8], last: &[u8]) -> &'a [u8] {
    let offset = |cell: &[u8]| cell.as_ptr().addr() - line.as_ptr().addr();
    &line[offset(first)..offset(last) + last.len()]
}

/// Joins the lines of each quoted cell. The error is the start of a row whose quote the block does not close.
pub(crate) fn hide_quoted_breaks(block: &mut [u8], separator: Separator) -> Result<(), usize> {
    let mut from = 0;
    while let Some(open) = memchr::memchr(b'"', &block[from..]).map(|k| from + k) {
        from = open + 1;
        // A quote inside a cell, as in 6" pipe, opens nothing.
        let before = block[..open].iter().rev().find(|byte| **byte != b' ' || separator == b' ');
        if before.is_some_and(|byte| *byte != separator && *byte != b'\n') {
            continue;
        }
        let row = |block: &[u8]| memchr::memrchr(b'\n', &block[..open]).map_or(0, |end| end + 1);
        let Some(close) = closing_quote(&block[from..]).map(|k| from + k) else { return Err(row(block)) };
        let breaks = block[from..close].iter().filter(|byte| **byte == b'\n').count();
        if breaks > 0 {
            let ends_cell = block.get(close + 1).is_none_or(|next| *next == separator || *next <= b' ');
            if breaks > LONGEST_CELL || !ends_cell {
                return Err(row(block));
            }
            block[from..close]
                .iter_mut()
                .filter(|byte| **byte == b'\n')
                .for_each(|byte| *byte = HIDDEN_BREAK);
        }
        from = close + 1;
    }
    Ok(())
}

pub(crate) fn count_lines(text: &[u8]) -> usize {
    memchr::memchr2_iter(b'\n', HIDDEN_BREAK, text).count()
}

pub(crate) fn open_quote(line: usize) -> Error {
    Error::new("a quote is opened and never closed").at(format!("line {line}")).help("close or remove it")
}
