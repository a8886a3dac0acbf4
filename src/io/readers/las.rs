//! Lidar: LAS and LAZ, 1.0 to 1.4, as a stream.

use super::content::{Batch, Content, Notes, Sink};
use crate::geo::{Crs, GeoKeys};
use crate::io::common::hints::Hints;
use crate::io::common::limits::{self, HUGE, MAX_POINTS};
use crate::{Error, Result};
use las::{LazParallelism, PointDataBuilder, Reader, ReaderOptions};
use std::collections::BTreeMap;
use std::io::{Read, Seek, SeekFrom};

const WATER: u8 = 9;
/// The classes of the bare earth: ground, the key points that some programs take out of it, and water.
const BARE: [u8; 3] = [2, 8, WATER];
/// Past this many returns from water, they are thinned.
const MOST_WATER: usize = 1 << 20;
/// The byte of a point's record that says whether it is withheld.
const FLAGS: usize = 15;
/// The bytes of the shortest header, and of the longest.
const HEADER_1_0: u64 = 227;
const HEADER_1_4: u64 = 375;
const WKT_RECORD: u16 = 2112;
const LASZIP_RECORD: u16 = 22204;
/// How much is decompressed at a time: enough for several of a LAZ file's chunks at once.
const BATCH_BYTES: u64 = 16 << 20;

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format!("the LAS file is truncated or damaged: {error}")).help("copy or export it again")
}

fn bytes_at(source: &mut (impl Read + Seek), at: u64, count: u64) -> Result<Vec<u8>> {
    let mut bytes = vec![0; count as usize];
    source.seek(SeekFrom::Start(at)).and_then(|_| source.read_exact(&mut bytes)).map_err(damaged)?;
    Ok(bytes)
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, byte| value << 8 | u64::from(*byte))
}

/// A run of variable-length records: those after the header, or the extended ones after the points.
struct RecordList {
    start: u64,
    count: u64,
    /// The size of the field that gives a record's length.
    length_bytes: usize,
}

impl RecordList {
    /// Adds to `records` those that describe the CRS and the compression.
    fn read(
        &self,
        source: &mut (impl Read + Seek),
        size: u64,
        records: &mut BTreeMap<u16, Vec<u8>>,
    ) -> Result<()> {
        let mut at = self.start;
        for _ in 0..self.count {
            // 2 spare bytes, 16 of its owner's name, 2 of its number, its length, and 32 of description.
            let title = bytes_at(source, at, 52 + self.length_bytes as u64)?;
            let id = little_endian(&title[18..20]) as u16;
            let length = little_endian(&title[20..20 + self.length_bytes]);
            at += title.len() as u64;
            if length > size - at || self.count > 1 << 16 {
                return Err(damaged("a variable-length record runs past its end"));
            }
            if title[2..].starts_with(b"LASF_Projection") || id == LASZIP_RECORD {
                records.insert(id, bytes_at(source, at, length.min(1 << 16))?);
            }
            at += length;
        }
        Ok(())
    }
}

/// The parts of a file's header that are checked before the `las` crate, which trusts them, sees it.
struct Preamble {
    /// The records that describe the CRS and the compression, by number.
    records: BTreeMap<u16, Vec<u8>>,
    prefers_wkt: bool,
    /// Whether there are chunks that can be decompressed in parallel.
    chunked: bool,
}

impl Preamble {
    fn read(source: &mut (impl Read + Seek), size: u64) -> Result<Self> {
        let head = bytes_at(source, 0, size.clamp(HEADER_1_0, HEADER_1_4))?;
        let field = |at: usize, length: usize| head.get(at..at + length).map_or(0, little_endian);
        // The offsets are those of the public header block, in the ASPRS's LAS 1.4.
        let (minor_version, prefers_wkt, compressed) = (head[25], head[6] & 0x10 != 0, head[104] & 0x80 != 0);
        let extended = |at, length| if minor_version >= 4 { field(at, length) } else { 0 };
        let start = field(96, 4);
        let record = field(105, 2);
        let count = field(107, 4).max(extended(247, 8));
        let lists = [
            RecordList { start: field(94, 2), count: field(100, 4), length_bytes: 2 },
            RecordList { start: extended(235, 8), count: extended(243, 4), length_bytes: 8 },
        ];
        if count > MAX_POINTS {
            let error =
                Error::limit(format!("the header promises {count} points, past the limit of {MAX_POINTS}"));
            return Err(error.help("split the file, if it is not damaged"));
        }
        if start > size || (!compressed && count * record > size - start) {
            let held = size.saturating_sub(start) / record.max(1);
            return Err(limits::cut_short(format!("{count} points"), held));
        }
        let mut records = BTreeMap::new();
        for list in lists {
            list.read(source, size, &mut records)?;
        }
        let laszip = records.get(&LASZIP_RECORD).filter(|_| compressed);
        let chunked = laszip.is_some_and(|laszip| laszip.first().is_some_and(|compressor| *compressor >= 2));
        if let Some(laszip) = laszip {
            let laszip = laz::LazVlr::from_buffer(laszip).map_err(damaged)?;
            if laszip.items().iter().map(|item| u64::from(item.size())).sum::<u64>() != record {
                return Err(damaged("the compressed points have another size than the header's"));
            }
            if chunked && count > 0 {
                check_chunks(source, size, start, count, &laszip)?;
            }
        }
        Ok(Self { records, prefers_wkt, chunked })
    }

    fn crs(&self) -> Result<Option<Crs>> {
        let [directory, numbers, text] =
            GeoKeys::TAGS.map(|id| self.records.get(&id).map_or(&[][..], Vec::as_slice));
        let directory: Vec<u16> =
            directory.as_chunks().0.iter().map(|bytes| u16::from_le_bytes(*bytes)).collect();
        let numbers: Vec<f64> =
            numbers.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
        let by_keys = GeoKeys::decode(&directory, &numbers, text).crs()?;
        let by_wkt =
            self.records.get(&WKT_RECORD).and_then(|wkt| String::from_utf8_lossy(wkt).parse::<Crs>().ok());
        Ok(match (by_keys, by_wkt) {
            // Where they agree, the keys may add a code or a unit of height.
            (Some(keys), Some(wkt)) if keys.same_plane(&wkt) && wkt.stated_height_unit().is_none() => {
                Some(keys)
            }
            (keys, wkt) if self.prefers_wkt => wkt.or(keys),
            (keys, wkt) => keys.or(wkt),
        })
    }
}

/// Checks that a LAZ file's chunks lie inside it, and can hold `count` points.
fn check_chunks(
    source: &mut (impl Read + Seek),
    size: u64,
    start: u64,
    count: u64,
    laszip: &laz::LazVlr,
) -> Result<()> {
    let mut table = little_endian(&bytes_at(source, start, 8)?);
    if table as i64 <= start as i64 {
        table = little_endian(&bytes_at(source, size - 8, 8)?);
    }
    if table > size - 8 || little_endian(&bytes_at(source, table + 4, 4)?) > size / 20 {
        return Err(damaged("its table of chunks is missing"));
    }
    source.seek(SeekFrom::Start(start))?;
    let chunks = laz::laszip::ChunkTable::read_from(source, laszip).map_err(damaged)?;
    let chunks: &[_] = chunks.as_ref();
    let bytes = chunks.iter().fold(0_u64, |sum, chunk| sum.saturating_add(chunk.byte_count));
    if bytes > size || chunks.iter().any(|chunk| chunk.point_count > 1 << 24) {
        return Err(damaged("its table of chunks promises more than it holds"));
    }
    match chunks.iter().map(|chunk| chunk.point_count).sum::<u64>() {
        held if held < count => Err(limits::cut_short(format!("{count} points"), format!("up to {held}"))),
        _ => Ok(()),
    }
}

/// Sends the points of the wanted classes to `sink`, but for those marked as withheld, and for water.
pub(crate) fn scan(
    mut source: impl Read + Seek + Send + Sync + 'static,
    size: u64,
    hints: &Hints,
    sink: &mut Sink,
) -> Result<Content> {
    let preamble = Preamble::read(&mut source, size)?;
    source.rewind()?;
    let parallel = if preamble.chunked { LazParallelism::Yes } else { LazParallelism::No };
    let options = ReaderOptions::default().with_laz_parallelism(parallel);
    let mut reader = Reader::with_options(source, options).map_err(damaged)?;
    let mut data = PointDataBuilder::new().for_header(reader.header()).build();
    let withheld = if data.format().is_extended { 0x04 } else { 0x80 };
    let classes = if hints.classes.is_empty() { &BARE[..] } else { &hints.classes };
    let wanted: [bool; 256] = std::array::from_fn(|class| classes.contains(&(class as u8)));
    let (mut seen, mut kept, mut skipped) = ([0_u64; 256], 0, 0);
    let (mut water, mut wet, mut every) = (Vec::new(), 0_usize, 1);
    while reader.fill_points(BATCH_BYTES / data.record_len() as u64, &mut data).map_err(damaged)? > 0 {
        let mut batch = Batch::default();
        let records = data.raw_bytes().chunks_exact(data.record_len()).zip(data.classification());
        for ((record, class), ((x, y), z)) in records.zip(data.x().zip(data.y()).zip(data.z())) {
            seen[usize::from(class)] += 1;
            if !wanted[usize::from(class)] {
                continue;
            }
            if record[FLAGS] & withheld != 0 || ![x, y, z].iter().all(|v| v.abs() < HUGE) {
                skipped += 1;
            } else if class == WATER {
                water.extend(wet.is_multiple_of(every).then_some([x, y, z]));
                wet += 1;
            } else {
                batch.points.push([x, y, z]);
            }
        }
        if water.len() > MOST_WATER {
            (water, every) = (water.into_iter().step_by(2).collect(), 2 * every);
        }
        kept += batch.points.len();
        sink(batch)?;
    }
    if kept + wet + skipped == 0 && seen.iter().any(|count| *count > 0) {
        let held = seen.iter().enumerate().filter(|(_, count)| **count > 0);
        let held: Vec<String> = held.map(|(class, count)| format!("{count} of class {class}")).collect();
        let what = if hints.classes.is_empty() { "the ground class, 2" } else { "the classes asked for" };
        return Err(Error::empty(format!("no point is of {what}; the file has {}", held.join(", ")))
            .help("choose with --classes, such as --classes 1,2 or --classes all"));
    }
    let warnings =
        (skipped > 0).then(|| format!("skipped {skipped} points that are withheld or out of range"));
    let notes =
        Notes { crs: preamble.crs()?, skipped, warnings: warnings.into_iter().collect(), ..Notes::default() };
    Ok(Content { water, ..notes.into() }.heeding(&["--classes"]))
}
