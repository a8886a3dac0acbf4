//! A GeoPackage's geometry: a short header, then well-known binary.

use super::features::Part;

/// Deeper than any real geometry nests.
const MAX_DEPTH: usize = 8;

/// The parts of a geometry; `None` if it is damaged, or is made of curves.
pub(crate) fn parts(blob: &[u8]) -> Option<Vec<Part>> {
    let [b'G', b'P', _, flags, ..] = *blob else { return None };
    let envelope = [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7))?;
    let mut parts = Vec::new();
    Cursor { rest: blob.get(8 + envelope..)?, little_endian: true }.geometry(&mut parts, 0)?;
    Some(parts)
}

struct Cursor<'a> {
    rest: &'a [u8],
    little_endian: bool,
}

impl Cursor<'_> {
    /// The next bytes, the least significant first.
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        if !self.little_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    fn count(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn vertices(&mut self, count: u32, [has_z, has_m]: [bool; 2]) -> Option<Part> {
        let mut next =
            |present: bool| if present { self.take().map(f64::from_le_bytes) } else { Some(f64::NAN) };
        let vertex = |_| Some([next(true)?, next(true)?, next(has_z)?]).filter(|_| next(has_m).is_some());
        (0..count).map(vertex).collect()
    }

    fn geometry(&mut self, parts: &mut Vec<Part>, depth: usize) -> Option<()> {
        self.little_endian = self.take()? == [1];
        // ISO adds 1000 for Z and 2000 for M; PostGIS sets the top two bits.
        let code = self.count()?;
        let (kind, more) = ((code & 0xffff) % 1000, ((code & 0xffff) / 1000) | (code >> 31) | code >> 29 & 2);
        let extra = [more & 1 != 0, more & 2 != 0];
        match kind {
            1 => parts.push(self.vertices(1, extra)?),
            2 | 3 => {
                for _ in 0..if kind == 2 { 1 } else { self.count()? } {
                    let count = self.count()?;
                    parts.push(self.vertices(count, extra)?);
                }
            }
            // Collections, and the compound kinds, which often hold straight lines only.
            4..=7 | 9..=12 if depth < MAX_DEPTH => {
                (0..self.count()?).try_for_each(|_| self.geometry(parts, depth + 1))?
            }
            _ => return None,
        }
        Some(())
    }
}
