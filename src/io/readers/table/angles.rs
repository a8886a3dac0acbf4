//! Longitudes and latitudes in degrees, minutes and seconds, or with a hemisphere's letter, in one cell or in several.

use std::ops::Range;

/// The most cells of one angle: three numbers and a letter.
const WIDEST: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Angle {
    pub degrees: f64,
    /// Whether its letter makes it a latitude, if it has one.
    pub is_latitude: Option<bool>,
    /// Whether a letter or a degree sign says that it is an angle.
    pub is_marked: bool,
    pub parts: usize,
}

/// The rest of `text` after any blanks and separators, and marks of degrees, minutes and seconds; and whether there
/// was a mark of degrees.
fn after_marks(mut text: &[u8], after_number: bool) -> (&[u8], bool) {
    let mut degrees = false;
    loop {
        text = match text {
            [0xc2, 0xb0 | 0xba, rest @ ..] | [0xcb, 0x9a, rest @ ..] | [0xb0 | 0xba | b'd', rest @ ..]
                if after_number =>
            {
                degrees = true;
                rest
            }
            [0xe2, 0x80, 0xb2 | 0xb3 | 0x99 | 0x9d, rest @ ..] | [0xc2, 0xb4 | 0xa0, rest @ ..] => rest,
            [b' ' | b'\t' | b',' | b';' | b'|' | b'"' | b'\'' | 0x92 | 0x94 | 0xb4, rest @ ..] => rest,
            [b':', rest @ ..] if after_number => rest,
            // A lone s would be the south.
            [b'm', rest @ ..] if after_number => rest,
            _ => return (text, degrees),
        };
    }
}

/// The angle that is all of `text`. A comma between digits is a decimal mark, unless `commas_part` the cells.
pub(super) fn parse(text: &[u8], commas_part: bool) -> Option<Angle> {
    let is_lettered = text.contains(&b'm');
    let hemisphere =
        |text: &[u8]| text.first().map(u8::to_ascii_uppercase).filter(|letter| b"NSEW".contains(letter));
    let (mut rest, mut marked) = after_marks(text, false);
    let mut letter = hemisphere(rest);
    rest = after_marks(&rest[usize::from(letter.is_some())..], false).0;
    let unsigned = rest.strip_prefix(b"-").or(rest.strip_prefix("\u{2212}".as_bytes()));
    rest = unsigned.unwrap_or(rest.strip_prefix(b"+").unwrap_or(rest));
    let (mut degrees, mut parts, mut is_whole) = (0.0, 0, true);
    while rest.first().is_some_and(u8::is_ascii_digit) {
        let digits =
            |from: usize| from + rest[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let whole = digits(0);
        let has_fraction = matches!(rest[whole..], [mark, b'0'..=b'9', ..] if mark == b'.' || (mark == b',' && !commas_part));
        let end = if has_fraction { digits(whole + 1) } else { whole };
        let value: f64 = String::from_utf8_lossy(&rest[..end]).replace(',', ".").parse().ok()?;
        if !is_whole || parts == 3 || (parts > 0 && (value > 60.0 || degrees > 360.0)) {
            return None;
        }
        (degrees, parts, is_whole) =
            (degrees + value / 60f64.powi(parts as i32), parts + 1, value.fract() == 0.0);
        let after = rest[end..].strip_prefix(b"s").filter(|_| is_lettered).unwrap_or(&rest[end..]);
        let (after, has_sign) = after_marks(after, true);
        // Some write hyphens between the parts.
        rest = if let [b'-', more @ ..] = after
            && after.len() == rest.len() - end
        {
            more
        } else {
            after
        };
        marked |= has_sign;
    }
    if letter.is_none() && hemisphere(rest).is_some() {
        (letter, rest) = (hemisphere(rest), after_marks(&rest[1..], false).0);
    }
    let is_negative = unsigned.is_some() || matches!(letter, Some(b'S' | b'W'));
    let is_plain = parts == 1 && !marked && letter.is_none() && text.contains(&b'm');
    (parts > 0 && rest.is_empty() && !is_plain).then(|| Angle {
        degrees: if is_negative { -degrees } else { degrees },
        is_latitude: letter.map(|letter| b"NS".contains(&letter)),
        is_marked: marked || letter.is_some(),
        parts,
    })
}

/// Whether `cell` is an angle that no plain number or date could be.
pub(super) fn is_angle(cell: &[u8]) -> bool {
    parse(cell, false).is_some_and(|angle| angle.is_marked || (angle.parts > 1 && !cell[1..].contains(&b'-')))
}

/// Where a table has its two angles.
#[derive(Debug, Clone)]
pub(super) struct Spans {
    /// The cells of each, of which the second follow the first's.
    pub cells: [Range<usize>; 2],
    /// Whether the first is the latitude, if a letter or a size says.
    pub latitude_first: Option<bool>,
    commas_part: bool,
}

impl Spans {
    /// The two angles that most `rows` have side by side. Each row is a line, and its cells.
    pub fn find(rows: &[(&[u8], &[&[u8]])], separator: u8) -> Option<Self> {
        let width = rows.iter().map(|(_, cells)| cells.len()).max()?.min(64);
        let places = (1..=WIDEST)
            .rev()
            .flat_map(|span| (0..(width + 1).saturating_sub(2 * span)).map(move |first| (first, span)));
        let mut found = places.filter_map(|(first, span)| {
            let (cells, commas_part) =
                ([first..first + span, first + span..first + 2 * span], span > 1 && separator == b',');
            let pair = |(line, own): &(&[u8], &[&[u8]])| {
                let angle = |span: &Range<usize>| {
                    parse(
                        super::fields::joined(line, own.get(span.start)?, own.get(span.end - 1)?),
                        commas_part,
                    )
                };
                Some([angle(&cells[0])?, angle(&cells[1])?])
            };
            let pairs: Vec<[Angle; 2]> = rows.iter().filter_map(pair).collect();
            let is_marked = pairs.iter().all(|[a, b]| {
                a.is_marked && b.is_marked && (a.is_latitude.is_none() || a.is_latitude != b.is_latitude)
            });
            // Bare degrees, minutes and seconds: the degrees hardly change, and some seconds have a fraction.
            let steady = |k: usize| {
                pairs
                    .iter()
                    .all(|pair| pair[k].parts == 3 && (pair[k].degrees - pairs[0][k].degrees).abs() < 10.0)
            };
            let has_fraction = |pair: &[Angle; 2]| {
                pair.iter()
                    .all(|angle| ((angle.degrees * 3600.0).round() - angle.degrees * 3600.0).abs() > 1e-4)
            };
            let is_bare = || steady(0) && steady(1) && pairs.iter().any(has_fraction);
            let beyond = |k: usize| pairs.iter().any(|pair| pair[k].degrees.abs() > 90.0);
            let latitude_first =
                pairs.first()?[0].is_latitude.or((beyond(0) != beyond(1)).then(|| beyond(1)));
            (2 * pairs.len() > rows.len() && (is_marked || is_bare()))
                .then_some((is_marked, Self { cells, latitude_first, commas_part }))
        });
        let first = found.next()?;
        Some(if first.0 { first.1 } else { found.find(|(is_marked, _)| *is_marked).unwrap_or(first).1 })
    }

    /// The `cells` of `line`, with those of each angle made one.
    pub fn gather<'a>(&self, line: &'a [u8], mut cells: Vec<&'a [u8]>) -> Vec<&'a [u8]> {
        for span in self.cells.iter().rev().filter(|span| span.len() > 1) {
            if let Some(last) = cells.get(span.end - 1) {
                cells[span.start] = super::fields::joined(line, cells[span.start], last);
                cells.drain(span.start + 1..span.end);
            }
        }
        cells
    }

    /// The columns of the two angles, once they are gathered.
    pub fn columns(&self) -> [usize; 2] {
        [self.cells[0].start, self.cells[0].start + 1]
    }

    pub fn degrees(&self, cell: &[u8]) -> Option<f64> {
        parse(cell, self.commas_part).map(|angle| angle.degrees)
    }
}
