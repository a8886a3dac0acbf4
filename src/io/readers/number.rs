//! Numbers as people write them: decimal commas, grouped thousands, typeset minus signs.

use crate::io::common::hints::Decimal;
use crate::io::common::text;

/// How one file writes its numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Notation {
    decimal: Decimal,
    /// Whether the other mark groups thousands.
    grouped: bool,
}

impl Notation {
    pub const PLAIN: Self = Self { decimal: Decimal::Point, grouped: false };

    /// The notation that `cells` show. `likely` decides if all their commas could be either kind of mark;
    /// without it, one such cell is the error.
    pub fn detect<'a>(
        cells: impl Iterator<Item = &'a [u8]>,
        stated: Option<Decimal>,
        likely: Option<Decimal>,
    ) -> Result<Self, &'a [u8]> {
        if let Some(decimal) = stated {
            return Ok(Self { decimal, grouped: true });
        }
        let (mut points, mut commas, mut with_point, mut with_comma) = (0, 0, false, None);
        for cell in cells {
            let [point, comma] = [Decimal::Point, Decimal::Comma]
                .map(|decimal| Self { decimal, grouped: true }.parse(cell).is_some());
            points += usize::from(point && !comma);
            commas += usize::from(comma && !point);
            with_point |= (point || comma) && cell.contains(&b'.');
            with_comma = with_comma.or(((point || comma) && cell.contains(&b',')).then_some(cell));
        }
        let decimal = match with_comma {
            _ if commas > points => Decimal::Comma,
            Some(cell) if points == 0 => likely.ok_or(cell)?,
            _ => Decimal::Point,
        };
        // In a file that mixes the two decimal marks, nothing tells what 1,234 is.
        let mixed = points > 0 && commas > 0;
        let other = if decimal == Decimal::Point { with_comma.is_some() } else { with_point };
        Ok(Self { decimal, grouped: other && !mixed })
    }

    pub fn has_decimal_point(self) -> bool {
        self.decimal == Decimal::Point
    }

    /// The value of a trimmed cell, which may be infinite or NaN.
    #[inline]
    pub fn parse(self, cell: &[u8]) -> Option<f64> {
        if self.decimal == Decimal::Point
            && let Ok(value) = fast_float2::parse(cell)
        {
            return Some(value);
        }
        self.parse_by_hand(cell)
    }

    fn parse_by_hand(self, mut cell: &[u8]) -> Option<f64> {
        let [decimal, other] = if self.decimal == Decimal::Point { *b".," } else { *b",." };
        let (mut plain, mut length) = ([0; 64], 0);
        // The digits since the start or the last group mark, while the whole part lasts.
        let (mut run, mut groups, mut whole) = (0, 0, true);
        loop {
            let (byte, rest) = match cell {
                [] => (0, cell),
                [0xe2, 0x88, 0x92, rest @ ..] | [0xe2, 0x80, 0x93, rest @ ..] | [0x96, rest @ ..] => {
                    (b'-', rest)
                }
                [0xe2, 0x80, 0xaf | 0x89 | 0x99, rest @ ..]
                | [0xc2, 0xa0, rest @ ..]
                | [0xa0 | b'\'', rest @ ..] => (b' ', rest),
                [b'D' | b'd', rest @ ..] => (b'e', rest),
                [byte, rest @ ..] if *byte == decimal => (b'.', rest),
                [byte, rest @ ..] if *byte == other && self.grouped => (b' ', rest),
                [byte, ..] if *byte == other || *byte == 0 => return None,
                [byte, rest @ ..] => (*byte, rest),
            };
            cell = rest;
            match byte {
                b'0'..=b'9' => run += 1,
                b' ' => {
                    let first = groups == 0 && (1..=3).contains(&run) && plain[length - run] != b'0';
                    if !whole || !(first || (groups > 0 && run == 3)) {
                        return None;
                    }
                    (run, groups) = (0, groups + 1);
                    continue;
                }
                b'-' | b'+' if length == 0 => {}
                _ if whole && groups > 0 && run != 3 => return None,
                0 => return fast_float2::parse(&plain[..length]).ok(),
                _ => whole = false,
            }
            *plain.get_mut(length)? = byte;
            length += 1;
        }
    }
}

/// Whether a cell is a number in any notation.
pub(crate) fn is_number(cell: &[u8]) -> bool {
    let reads = |decimal| Notation { decimal, grouped: true }.parse(cell).is_some();
    cell.last().is_some_and(|last| *last != b',') && (reads(Decimal::Point) || reads(Decimal::Comma))
}

/// The error for a cell that [`Notation::detect`] could not settle.
pub(crate) fn ambiguous(cell: &[u8]) -> crate::Error {
    crate::Error::new(format!("the comma in {} may mark decimals or thousands", text::quote(cell)))
        .help("say which the decimal mark is, with --decimal comma or --decimal point")
}
