//! A solved terrain as bytes: a mark that holds the format's version, a CRC-32, and CBOR.

mod convert;
mod numbers;
mod v1;

use super::solved::Solved;
use crate::geo::sheet::Sheet;
use crate::{Error, Result};
use std::io::{Read, Write};

const MARK: &[u8; 16] = b"orogen base v1\n\0";

fn damaged(why: impl std::fmt::Display) -> Error {
    Error::new(format!("the stored terrain cannot be read: {why}")).help("make the plan again")
}

pub(super) fn save(solved: &Solved, out: &mut dyn Write) -> Result<()> {
    let (mut body, mut crc) = (Vec::new(), flate2::Crc::new());
    ciborium::into_writer(&convert::to_v1(solved), &mut body).map_err(Error::new)?;
    crc.update(&body);
    Ok([&MARK[..], &crc.sum().to_le_bytes(), &body].into_iter().try_for_each(|bytes| out.write_all(bytes))?)
}

/// `sheets` are the rasters that the terrain reads by window, which are not stored.
pub(super) fn load(input: &mut dyn Read, sheets: Vec<Sheet>) -> Result<Solved> {
    let (mut bytes, mut crc) = (Vec::new(), flate2::Crc::new());
    input.read_to_end(&mut bytes)?;
    let (sum, body) = (bytes.strip_prefix(MARK).and_then(<[u8]>::split_first_chunk))
        .ok_or_else(|| damaged("it is not one, or a newer orogen made it"))?;
    crc.update(body);
    if crc.sum().to_le_bytes() != *sum {
        return Err(damaged("it is truncated or damaged"));
    }
    convert::from_v1(ciborium::from_reader(body).map_err(damaged)?, sheets)
}
