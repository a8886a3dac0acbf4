//! Calls of a noise, and their named settings.

use super::lower::{Lowering, Scope, Value};
use super::parser::{Expression, Form};
use super::{Place, Quantity};
use crate::noise::settings::within;
use crate::noise::{Histogram, Kernel, Kind, Noise};
use crate::{Error, Result};

pub(super) const KINDS: [(&str, Kind); 5] = [
    ("sparse", Kind::Sparse),
    ("wiener", Kind::Wiener),
    ("perlin", Kind::Perlin),
    ("weierstrass", Kind::Weierstrass),
    ("gardner", Kind::Gardner),
];

/// The calls that give a kernel or a histogram as numbers.
pub(super) const TABLES: [&str; 4] = ["table", "spectrum", "correlation", "like"];

const SETTINGS: &str =
    "wavelength octaves dimension lacunarity kernel density support flat stretch angle histogram field seed";

pub(super) fn kind(name: &str) -> Option<Kind> {
    KINDS.iter().find(|(known, _)| *known == name).map(|(_, kind)| *kind)
}

pub(super) fn call<'a>(
    lowering: &mut Lowering<'a>,
    kind: Kind,
    arguments: &[Value],
    settings: &'a [(&'a str, Place, Expression<'a>)],
    scope: &Scope<'a>,
    place: Place,
) -> Result<Value> {
    let (mut noise, mut quantity) = (Noise::new(kind).seed(lowering.builder.seed), Quantity::Value);
    let point = match arguments {
        [point] => {
            noise.flat = point.len() < 3;
            std::array::from_fn(|axis| point.get(axis).copied().unwrap_or(0.0.into()))
        }
        _ => {
            return Err(place
                .error("a noise takes one point, then named settings")
                .help("write sparse(p, octaves = 4)"));
        }
    };
    for (index, (name, at, expression)) in settings.iter().enumerate() {
        if !SETTINGS.split(' ').any(|known| known == *name) {
            return Err(at.unknown("setting", name, SETTINGS.split(' ')));
        } else if settings[..index].iter().any(|(earlier, ..)| earlier == name) {
            return Err(at.error(format!("`{name}` is set twice")));
        }
        let (word, values) = match &expression.form {
            Form::Name(word) if matches!(*name, "kernel" | "histogram" | "field" | "flat") => {
                (*word, Vec::new())
            }
            Form::Call(word, rows, named) if TABLES.contains(word) && named.is_empty() => {
                (*word, lowering.values(rows, scope)?)
            }
            _ => ("", vec![lowering.value(expression, scope)?]),
        };
        let numbers: Option<Vec<f64>> = values.concat().iter().map(|x| x.constant()).collect();
        let numbers = numbers.ok_or_else(|| {
            at.error(format!("`{name}` must be a constant")).help("to vary it, mix two noises")
        })?;
        set(&mut noise, &mut quantity, name, word, &numbers).map_err(|error| at.blame(error))?;
    }
    lowering.builder.noise(&noise, point, quantity).map_err(|error| place.blame(error))
}

/// Applies one setting, whose value is a `word`, a word with `numbers`, or a number.
fn set(noise: &mut Noise, quantity: &mut Quantity, name: &str, word: &str, numbers: &[f64]) -> Result<()> {
    let wrong = |choices: &str| Error::new(format!("`{name}` must be {choices}"));
    let number =
        || if word.is_empty() && numbers.len() == 1 { Ok(numbers[0]) } else { Err(wrong("a number")) };
    let whole = || {
        let number = number()?;
        within(name, number, 0.0..=65_535.0)?;
        if number.fract() == 0.0 { Ok(number as u32) } else { Err(wrong("a whole number")) }
    };
    let rows = || match numbers.as_chunks() {
        (rows, []) => Ok(rows),
        _ => Err(Error::new(format!("`{word}` takes pairs of numbers"))),
    };
    match (name, word) {
        ("wavelength", _) => noise.wavelength = number()?,
        ("octaves", _) => noise.octaves = whole()?,
        ("dimension", _) => noise.dimension = number()?,
        ("lacunarity", _) => noise.lacunarity = number()?,
        ("density", _) => noise.density = Some(whole()?),
        ("support", _) => noise.support = Some(whole()?),
        ("stretch", _) => noise.stretch = number()?,
        ("angle", _) => noise.angle = number()?,
        ("seed", _) => noise.stream = whole()?,
        ("flat", "true" | "false") => noise.flat = word == "true",
        ("flat", _) => return Err(wrong("true or false")),
        ("kernel", "table") => noise.kernel = Some(Kernel::table(rows()?)?),
        ("kernel", "spectrum") => noise.kernel = Some(Kernel::from_spectrum(rows()?)?),
        ("kernel", "correlation") => noise.kernel = Some(Kernel::from_correlation(rows()?)?),
        ("kernel", _) => {
            let choices = "cosine, gaussian, bandpass, oriented, table(..), spectrum(..) or correlation(..)";
            noise.kernel = Some(Kernel::named(word).ok_or_else(|| wrong(choices))?);
        }
        ("histogram", "like") => noise.histogram = Some(Histogram::like(numbers)?),
        ("histogram", _) => {
            let choices = "uniform, gaussian, exponential or like(..)";
            noise.histogram = Some(Histogram::named(word).ok_or_else(|| wrong(choices))?);
        }
        (_, "value") => *quantity = Quantity::Value,
        (_, "gradient") => *quantity = Quantity::Gradient,
        (_, "vector") => *quantity = Quantity::Vector,
        (_, "curl") => *quantity = Quantity::Curl,
        _ => return Err(wrong("value, gradient, vector or curl")),
    }
    Ok(())
}
