//! Rows of bare binary numbers, as most grid formats store them.

use crate::io::common::band::Band;
use crate::io::common::limits;
use crate::{Error, Result};
use std::io::Read;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Unsigned,
    Signed,
    Float,
}

/// How one number is stored.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Storage {
    pub kind: Kind,
    /// 1, 2, 4 or 8.
    pub bytes: usize,
    pub big_endian: bool,
}

impl Storage {
    pub const fn little(kind: Kind, bytes: usize) -> Self {
        Self { kind, bytes, big_endian: false }
    }

    /// The number that `cell` starts with.
    #[inline]
    pub fn value(self, cell: &[u8]) -> f64 {
        let (cell, push) = (cell[..self.bytes].iter(), |bits: u64, byte: &u8| bits << 8 | u64::from(*byte));
        let bits = if self.big_endian { cell.fold(0, push) } else { cell.rev().fold(0, push) };
        match (self.kind, 64 - 8 * self.bytes) {
            (Kind::Unsigned, _) => bits as f64,
            (Kind::Signed, spare) => ((bits << spare) as i64 >> spare) as f64,
            (Kind::Float, 0) => f64::from_bits(bits),
            (Kind::Float, 32) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => half::f16::from_bits(bits as u16).into(),
        }
    }
}

impl std::fmt::Display for Storage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let order = if self.bytes == 1 {
            ""
        } else {
            ["little-endian ", "big-endian "][usize::from(self.big_endian)]
        };
        let kind = ["unsigned integers", "signed integers", "floats"][self.kind as usize];
        write!(f, "{order}{}-bit {kind}", 8 * self.bytes)
    }
}

/// Where the first band of a grid lies in its file.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cells {
    pub size: [usize; 2],
    pub storage: Storage,
    /// The bytes before the first cell, and from one cell and one row to the next.
    pub start: u64,
    pub steps: [usize; 2],
}

impl Cells {
    /// Cells with nothing between them.
    pub fn packed(size: [usize; 2], storage: Storage, start: u64) -> Self {
        Self { size, storage, start, steps: [storage.bytes, size[0].saturating_mul(storage.bytes)] }
    }

    /// The bytes from a row's first cell to the end of its last.
    pub fn row_bytes(&self) -> usize {
        (self.size[0] - 1).saturating_mul(self.steps[0]).saturating_add(self.storage.bytes)
    }

    /// Fails unless a file of `length` bytes holds them.
    pub fn check(&self, length: u64) -> Result<()> {
        let [width, height] = self.size;
        limits::check_size(width, height)?;
        if self.steps[1] < self.row_bytes() {
            return Err(
                Error::new("the header gives rows that overlap").help("correct it, or export the file again")
            );
        }
        let end = ((height - 1).saturating_mul(self.steps[1]).saturating_add(self.row_bytes()) as u64)
            .saturating_add(self.start);
        if end > length {
            return Err(limits::cut_short(format!("{width} x {height} cells in {end} bytes"), length));
        }
        Ok(())
    }

    /// The heights, from the start of a file of `length` bytes.
    pub fn read(&self, source: &mut dyn Read, length: u64, band: &Band) -> Result<Vec<f32>> {
        self.check(length)?;
        let (mut values, mut row, mut gap) = (Vec::new(), limits::filled(0, self.row_bytes())?, self.start);
        limits::reserve(&mut values, self.size[0] * self.size[1])?;
        for _ in 0..self.size[1] {
            std::io::copy(&mut source.take(gap), &mut std::io::sink())?;
            source.read_exact(&mut row)?;
            values.extend(row.chunks(self.steps[0]).map(|cell| band.height(self.storage.value(cell))));
            gap = (self.steps[1] - row.len()) as u64;
        }
        Ok(values)
    }
}

/// `values`, which are `columns` of equal length one after the other, as rows.
pub(super) fn transposed(values: &[f32], columns: usize) -> Result<Vec<f32>> {
    let (mut rows, height) = (Vec::new(), values.len() / columns);
    limits::reserve(&mut rows, values.len())?;
    (0..height).for_each(|row| rows.extend(values[row..].iter().step_by(height)));
    Ok(rows)
}
