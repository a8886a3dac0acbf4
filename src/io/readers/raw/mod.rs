//! Files of bare numbers: raw heightmaps, ESRI's `.flt` and `.bil`, and ENVI's grids.

mod evidence;
mod header;

pub(super) use header::find as header_of;

use super::cells::{Cells, Kind, Storage};
use super::content::Content;
use crate::geo::Raster;
use crate::io::common::band::Band;
use crate::io::common::file::ending;
use crate::io::common::hints::{ByteOrder, Hints};
use crate::io::common::limits;
use crate::io::common::sidecar::{self, Description};
use crate::{Error, Result};
use header::Header;
use std::io::{Read, Seek};
use std::path::Path;

/// The endings of heightmaps, which need no header, and of the grids that do.
pub(super) const HEIGHTMAPS: [&str; 3] = ["r16", "raw", "r32"];
pub(super) const GRIDS: [&str; 4] = ["flt", "bil", "bip", "bsq"];

/// The ways to store a number that are tried, the most usual first.
const KINDS: [(Kind, usize); 10] = [
    (Kind::Unsigned, 2),
    (Kind::Signed, 2),
    (Kind::Float, 4),
    (Kind::Signed, 4),
    (Kind::Unsigned, 4),
    (Kind::Unsigned, 1),
    (Kind::Signed, 1),
    (Kind::Float, 8),
    (Kind::Signed, 8),
    (Kind::Unsigned, 8),
];

/// The ways to read a file of `length` bytes that agree with `header`, the most usual first.
fn readings(header: &Header, length: u64) -> Vec<Cells> {
    let kinds = KINDS.into_iter().filter(|(kind, bytes)| {
        header.kind.is_none_or(|own| own == *kind) && header.bytes.is_none_or(|own| own == *bytes)
    });
    let orders = [false, true].into_iter().filter(|order| header.big_endian.is_none_or(|own| own == *order));
    let storages = kinds
        .flat_map(|(kind, bytes)| orders.clone().map(move |big_endian| Storage { kind, bytes, big_endian }));
    let (bands, layout) = header.bands.as_ref().map_or((1, ""), |(count, layout)| (*count, layout.as_str()));
    let reading = |storage: Storage| {
        let size = header.size.unwrap_or([(length as usize / storage.bytes).isqrt(); 2]);
        let mut cells = Cells::packed(size, storage, header.start);
        let all = cells.steps[1].checked_mul(size[1])?.checked_mul(bands)? as u64;
        cells.steps[0] *= if layout == "bip" { bands } else { 1 };
        cells.steps[1] = header.row_bytes.unwrap_or(cells.steps[1] * if layout == "bsq" { 1 } else { bands });
        // Only a header that gives the size of a cell may leave bytes over.
        let fits = header.size.and(header.bytes).is_some() || all.checked_add(header.start)? == length;
        (fits && all > 0 && cells.check(length).is_ok()).then_some(cells)
    };
    storages.filter_map(reading).collect()
}

fn misfit(header: &Header, length: u64) -> Error {
    let shape = header.size.map_or("a square of".into(), |[width, height]| format!("{width} x {height}"));
    Error::new(format!("{length} bytes are not {shape} {}-bit heights", 8 * header.bytes.unwrap_or(2)))
        .help("give the size with --input-size WxH, or check that the file is not truncated")
}

fn header(path: &Path, hints: &Hints) -> Result<Header> {
    let (ending, found) = (ending(path), header_of(path));
    let mut header = match &found {
        Some(own) => Header::parse(&sidecar::read_text(own)?).map_err(|error| error.in_file(own))?,
        None => Header::default(),
    };
    header.size = hints.size.or(header.size);
    if header.size.is_none() && !HEIGHTMAPS.contains(&ending.as_str()) {
        return Err(Error::new("its size is in a .hdr file, and none that gives it is beside it")
            .help("put the .hdr beside it, or give --input-size WxH"));
    }
    header.size.iter().try_for_each(|[width, height]| limits::check_size(*width, *height))?;
    header.big_endian = hints.byte_order.map(|order| order == ByteOrder::Big).or(header.big_endian);
    header.bytes = header.bytes.or([("r16", 2), ("r32", 4), ("flt", 4)]
        .iter()
        .find(|(own, _)| *own == ending)
        .map(|(_, bytes)| *bytes));
    if header.bytes == Some(4) && ["r32", "flt"].contains(&ending.as_str()) {
        header.kind.get_or_insert(Kind::Float);
    }
    Ok(header)
}

pub(super) fn read(mut source: impl Read + Seek, length: u64, path: &Path, hints: &Hints) -> Result<Content> {
    let (header, mut warnings) = (header(path, hints)?, Vec::new());
    let readings = readings(&header, length);
    let mut cells = *readings.first().ok_or_else(|| misfit(&header, length))?;
    if readings.len() > 1 {
        let (number, roughness) = evidence::choose(&readings, &mut source)?;
        let is_usual = number == 0 && cells.storage.bytes == header.bytes.unwrap_or(2);
        cells = readings[number];
        let (storage, [width, height]) = (cells.storage, cells.size);
        let read = format!("it is read as {width} x {height} {storage}");
        match (roughness < evidence::GROUND, is_usual) {
            (true, true) => {}
            (true, false) => warnings.push(format!(
                "{read}, since those make smooth ground; --byte-order and --input-size say otherwise"
            )),
            (false, true) => {
                warnings.push(format!("{read}, which look like noise; check --input-size and --byte-order"))
            }
            (false, false) => return Err(misfit(&header, length)),
        }
    }
    let mut description = Description::find(path)?;
    description.transform = description.transform.or(header.transform);
    let placed = description.transform.is_some();
    description.crs =
        description.crs.or(header.crs).or_else(|| placed.then(|| sidecar::crs_beside(path)).flatten());
    let [scale, offset] = header.scale.unwrap_or([1.0, 0.0]);
    let own = Band { scale, offset, nodata: header.nodata, unit: None };
    let white =
        if cells.storage.kind == Kind::Float { 1.0 } else { (8.0 * cells.storage.bytes as f64).exp2() - 1.0 };
    let band = own.under(description.band).stretched(white, hints).hinted(hints);
    let mut grid = description.grid(cells.size[0], cells.size[1], hints)?;
    if hints.south_first && !placed {
        grid = grid.flipped();
    }
    let mut content =
        Content::from(Raster::new(grid, cells.read(&mut source, length, &band)?)?).with_unit(band.unit);
    content.notes.warnings = warnings;
    Ok(content
        .heeding(&["--input-range", "--input-size", "--byte-order"])
        .unless_placed(placed, &["--input-cell", "--south-first"]))
}
