//! A solved terrain as bytes: a mark that holds the format's version, a CRC-32, and CBOR.

mod convert;
mod numbers;
mod v1;
mod v2;

use super::solved::Solved;
use crate::geo::sheet::Sheet;
use crate::{Error, Result};
use std::io::{Read, Write};

const MARKS: [&[u8; 16]; 2] = [b"orogen base v1\n\0", b"orogen base v2\n\0"];

fn damaged(why: impl std::fmt::Display) -> Error {
    Error::new(format!("the stored terrain cannot be read: {why}")).help("make the plan again")
}

pub(super) fn save(solved: &Solved, out: &mut dyn Write) -> Result<()> {
    let (mut body, mut crc) = (Vec::new(), flate2::Crc::new());
    ciborium::into_writer(&convert::to_v2(solved), &mut body).map_err(Error::new)?;
    crc.update(&body);
    Ok([&MARKS[1][..], &crc.sum().to_le_bytes(), &body]
        .into_iter()
        .try_for_each(|bytes| out.write_all(bytes))?)
}

/// `sheets` are the rasters that the terrain reads by window, which are not stored.
pub(super) fn load(input: &mut dyn Read, sheets: Vec<Sheet>) -> Result<Solved> {
    let (mut bytes, mut crc) = (Vec::new(), flate2::Crc::new());
    input.read_to_end(&mut bytes)?;
    let (sum, body) = (MARKS.iter().find_map(|mark| bytes.strip_prefix(*mark)?.split_first_chunk()))
        .ok_or_else(|| damaged("it is not one, or a newer orogen made it"))?;
    crc.update(body);
    if crc.sum().to_le_bytes() != *sum {
        return Err(damaged("it is truncated or damaged"));
    }
    let stored = match bytes.starts_with(MARKS[0]) {
        true => ciborium::from_reader::<v1::Terrain, _>(body).map(Into::into),
        false => ciborium::from_reader(body),
    };
    convert::from_v2(stored.map_err(damaged)?, sheets)
}
