//! Splitting a program into tokens.

use super::Place;
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Colour([f64; 3]),
    Name(&'a str),
    Symbol(char),
    End,
}

impl std::fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(_) => f.write_str("a number"),
            Self::Colour(_) => f.write_str("a colour"),
            Self::Name(name) => write!(f, "`{name:.40}`"),
            Self::Symbol(symbol) => write!(f, "`{symbol}`"),
            Self::End => f.write_str("the end of the program"),
        }
    }
}

/// The tokens of `text`, of which the last is [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Place)>> {
    let mut found = Vec::new();
    let mut end = Place { line: 1, column: 1 };
    let lines = text.trim_start_matches('\u{feff}').lines().flat_map(|line| line.split('\r'));
    for (index, line) in lines.enumerate() {
        let mut rest = line.split("//").next().unwrap_or_default();
        let mut place = Place { line: index + 1, column: 1 };
        while let Some(first) = rest.chars().next() {
            let mut length = first.len_utf8();
            if !first.is_whitespace() {
                let token;
                (token, length) = token_at(rest, first, place)?;
                found.push((token, place));
                end = Place { column: place.column + length, ..place };
            }
            place.column += rest[..length].chars().count();
            rest = &rest[length..];
        }
    }
    found.push((Token::End, end));
    Ok(found)
}

/// The token that `rest` starts with, and its length.
fn token_at(rest: &str, first: char, place: Place) -> Result<(Token<'_>, usize)> {
    let bytes = rest.as_bytes();
    let run = |from: usize| {
        from + bytes[from..].iter().take_while(|b| b.is_ascii_alphanumeric() || **b == b'_').count()
    };
    if first.is_ascii_digit() || (first == '.' && bytes.get(1).is_some_and(u8::is_ascii_digit)) {
        let mut length = run(0);
        while bytes
            .get(length)
            .is_some_and(|b| *b == b'.' || (b"+-".contains(b) && b"eE".contains(&bytes[length - 1])))
        {
            length = run(length + 1);
        }
        return match rest[..length].parse::<f64>() {
            Ok(number) if number <= 1e30 => Ok((Token::Number(number), length)),
            _ => Err(place
                .error(format!("`{:.40}` is not a number from 0 to 1e30", &rest[..length]))
                .help("write numbers as 2, 0.5 or 1e-3, and products with *")),
        };
    }
    match first {
        'a'..='z' | 'A'..='Z' | '_' => Ok((Token::Name(&rest[..run(0)]), run(0))),
        '#' => match u32::from_str_radix(&rest[1..run(1)], 16) {
            Ok(rgb) if run(1) == 7 => {
                Ok((Token::Colour([16, 8, 0].map(|at| f64::from(rgb >> at & 255) / 255.0)), 7))
            }
            _ => Err(place
                .error("a colour needs six hexadecimal digits")
                .help("write #c08040; comments start with //")),
        },
        _ if "+-*/^<>(){},;=.".contains(first) => Ok((Token::Symbol(first), 1)),
        _ => Err(place.error(format!("the character {first:?} has no meaning in a program"))),
    }
}
