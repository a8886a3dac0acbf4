//! DTED, levels 0 to 2 (MIL-PRF-89020): a record for each meridian, of heights from the south.

use super::cells::{self, Cells, Kind, Storage};
use crate::geo::{Crs, Grid, Raster};
use crate::io::common::band::Band;
use crate::io::common::hints::Hints;
use crate::{Error, Result};
use std::io::Read;

/// The bytes of a label, and of the user header label with the two records that follow it.
const LABEL: usize = 80;
const HEADERS: usize = LABEL + 648 + 2700;
/// The bytes before a record's heights, and after them.
const TITLE: usize = 8;
const CHECKSUM: usize = 4;
const VOID: f64 = -32767.0;

/// Where the user header label starts, if this is such a file. Labels from a tape may come before it.
pub(super) fn start(head: &[u8]) -> Option<usize> {
    let label =
        head.chunks(LABEL).position(|label| !label.starts_with(b"VOL") && !label.starts_with(b"HDR"))?;
    head[label * LABEL..].starts_with(b"UHL1").then_some(label * LABEL)
}

fn grid(headers: &[u8]) -> Option<Result<Grid>> {
    let number = |at: usize, digits: usize| {
        str::from_utf8(headers.get(at..at + digits)?).ok()?.trim().parse::<u32>().ok().map(f64::from)
    };
    let angle = |at: usize| {
        let sign = if b"WS".contains(headers.get(at + 7)?) { -1.0 } else { 1.0 };
        Some(sign * (number(at, 3)? + number(at + 3, 2)? / 60.0 + number(at + 5, 2)? / 3600.0))
    };
    let (cell, [columns, rows]) =
        ([number(20, 4)?, number(24, 4)?].map(|tenths| tenths / 36000.0), [number(47, 4)?, number(51, 4)?]);
    let code = if headers.get(LABEL + 144..)?.starts_with(b"WGS72") { 4322 } else { 4326 };
    let grid =
        Grid::new(columns as usize, rows as usize, [angle(4)?, angle(12)? + (rows - 1.0) * cell[1]], cell);
    Some(grid.map(|grid| grid.flipped().with_crs(Crs::from_epsg(code).ok())))
}

/// The height that 16 bits of sign and magnitude stand for. Some producers write two's complement, which is told by
/// the depth that it would mean.
fn signed(bits: f64) -> f64 {
    match 32768.0 - bits {
        depth if depth > 0.0 => bits,
        depth if depth < -16000.0 && depth != VOID => bits - 65536.0,
        depth => depth,
    }
}

pub(super) fn read(source: &mut dyn Read, head: &[u8], length: u64, hints: &Hints) -> Result<Raster> {
    let damaged = || Error::new("the DTED header is truncated or damaged").help("fetch the file again");
    let start = start(head).ok_or_else(damaged)?;
    let grid = grid(&head[start..]).ok_or_else(damaged)??;
    let cells = Cells {
        size: [grid.height, grid.width],
        storage: Storage { kind: Kind::Unsigned, bytes: 2, big_endian: true },
        start: (start + HEADERS + TITLE) as u64,
        steps: [2, TITLE + 2 * grid.height + CHECKSUM],
    };
    let (mut values, band) = (
        cells.read(source, length, &Band::default())?,
        Band { nodata: Some(VOID), ..Band::default() }.hinted(hints),
    );
    values.iter_mut().for_each(|z| *z = band.height(signed(f64::from(*z))));
    Raster::new(grid.clone(), cells::transposed(&values, grid.width)?)
}
