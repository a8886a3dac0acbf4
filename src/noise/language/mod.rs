//! Lewis's function language (section 5): text to tokens, to a tree, to a list of scalar operations.

mod builder;
mod calls;
mod lexer;
mod lower;
mod noises;
mod parser;

use super::{Noise, Program};
use crate::{Error, Result};
use builder::Builder;

/// The longest program, in bytes.
pub(crate) const MAX_BYTES: usize = 1 << 18;

/// What a noise yields at each point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Quantity {
    /// One number
    #[default]
    Value,
    /// The value's analytic gradient, per wavelength
    Gradient,
    /// Three independent noises
    Vector,
    /// The curl of the vector: a flow with no sources or sinks
    Curl,
}

/// Turns the text of a program, or a single noise, into a [`Program`].
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Compiler {
    seed: u64,
    period: [f64; 3],
}

impl Compiler {
    /// Seed 0, and no tiling.
    pub fn new() -> Self {
        Self::default()
    }

    /// The seed of all noises in a program's text.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Makes the result repeat after these distances along x, y and z. An axis with 0 does not repeat.
    pub fn tile(self, period: [f64; 3]) -> Self {
        Self { period, ..self }
    }

    /// Compiles `text`. An error gives the line and column.
    pub fn compile(&self, text: &str) -> Result<Program> {
        if text.len() > MAX_BYTES {
            return Err(Error::limit(format!("a program may have at most {MAX_BYTES} bytes")));
        }
        lower::lower(&parser::parse(text)?, self.builder()?)
    }

    /// The program that is `noise` alone, with its own seed.
    pub fn compile_noise(&self, noise: &Noise, quantity: Quantity) -> Result<Program> {
        let mut builder = self.builder()?;
        let result = builder.noise(noise, Builder::position(), quantity)?;
        builder.finish(&result)
    }

    fn builder(&self) -> Result<Builder> {
        self.period
            .iter()
            .try_for_each(|length| super::settings::within("a tile's side", *length, 0.0..=1e12))?;
        Ok(Builder::new(self.seed, self.period))
    }
}

/// A place in a program's text.
#[derive(Debug, Clone, Copy)]
struct Place {
    line: usize,
    column: usize,
}

impl Place {
    fn error(self, message: impl std::fmt::Display) -> Error {
        Error::new(message).at(format!("line {}, column {}", self.line, self.column))
    }

    /// An error from elsewhere, as a fault of the text here.
    fn blame(self, error: Error) -> Error {
        match error.advice() {
            Some(advice) => self.error(&error).help(advice),
            None => self.error(error),
        }
    }

    /// `name` is none of the `known` ones of its `sort`.
    fn unknown<'a>(self, sort: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Error {
        let known: Vec<&str> = known.collect();
        let shown: String = name.chars().take(40).collect();
        let distance = |other: &str| strsim::osa_distance(&shown, other);
        let nearest = known.iter().min_by_key(|other| distance(other));
        let error = self.error(format!("there is no {sort} named `{shown}`"));
        match nearest.filter(|other| distance(other) <= shown.len() / 3) {
            Some(other) => error.help(format!("did you mean `{other}`?")),
            None => error.help(format!("use one of {}", known[..known.len().min(48)].join(", "))),
        }
    }
}
