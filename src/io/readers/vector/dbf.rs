//! The numbers in a shapefile's attribute table.
//!
//! The `dbase` crate drops deleted records, which parts the rest from their shapes, and fails on a bad date.

use super::features::number_in;
use crate::io::common::{limits, text};
use crate::{Error, Result};
use std::ops::Range;

pub(crate) struct Table<'a> {
    fields: Vec<(String, Range<usize>)>,
    records: &'a [u8],
    length: usize,
}

impl<'a> Table<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let damaged =
            || Error::new("the attribute table is truncated or damaged").help("copy or export it again");
        let head: &[u8; 32] = bytes.first_chunk().ok_or_else(damaged)?;
        let count = u32::from_le_bytes([head[4], head[5], head[6], head[7]]) as usize;
        let [start, length] = [8, 10].map(|at| usize::from(u16::from_le_bytes([head[at], head[at + 1]])));
        let descriptors = bytes.get(32..start).ok_or_else(damaged)?.as_chunks::<32>().0;
        // Each record starts with a byte that marks it as deleted or not.
        let (mut fields, mut end) = (Vec::new(), 1);
        for descriptor in descriptors.iter().take_while(|descriptor| descriptor[0] != b'\r') {
            let name = descriptor[..11].split(|byte| *byte == 0).next().unwrap_or_default();
            let place = end..end + usize::from(descriptor[16]);
            end = place.end;
            if b"NFC".contains(&descriptor[11]) {
                fields.push((text::decode(name).trim().to_owned(), place));
            }
        }
        if end > length {
            return Err(damaged());
        }
        let records = bytes[start..].get(..count.saturating_mul(length));
        let short = || limits::cut_short(format!("{count} records"), (bytes.len() - start) / length);
        Ok(Self { fields, records: records.ok_or_else(short)?, length })
    }

    pub fn count(&self) -> usize {
        self.records.len() / self.length
    }

    /// The numbers in a record, or `None` if it has been deleted.
    pub fn record(&self, index: usize) -> Option<impl Iterator<Item = (&str, f64)>> {
        let record = self.records.chunks_exact(self.length).nth(index).filter(|record| record[0] != b'*')?;
        Some(self.fields.iter().filter_map(|(name, place)| {
            Some((name.as_str(), number_in(str::from_utf8(&record[place.clone()]).ok()?.trim_matches('\0'))?))
        }))
    }
}
