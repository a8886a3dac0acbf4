//! Text as people save it: byte-order marks, UTF-16, code pages, any line ending, gzip.

use super::limits::MAX_LINE;
use crate::{Error, Result};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, UTF_16BE, UTF_16LE};
use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

/// The first bytes of a gzipped file.
pub(crate) const GZIP: [u8; 2] = [0x1f, 0x8b];

/// The bytes of a text file, with no byte-order mark and with UTF-16 turned into UTF-8.
///
/// Other code pages pass through: they agree on digits and separators, and [`decode`] reads the names in them.
pub(crate) fn open<'a>(source: impl Read + 'a) -> Result<Box<dyn Read + 'a>> {
    open_boxed(Box::new(source))
}

fn open_boxed<'a>(source: Box<dyn Read + 'a>) -> Result<Box<dyn Read + 'a>> {
    let mut source = BufReader::new(source);
    let mut source: Box<dyn BufRead> = if source.fill_buf()?.starts_with(&GZIP) {
        Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(source)))
    } else {
        Box::new(source)
    };
    let head = source.fill_buf()?;
    let encoding = match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Error::new("the text is in UTF-32").help("save it as UTF-8"));
        }
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ if is_binary(head) => {
            return Err(Error::new("this is neither text nor a binary format that is known")
                .help("convert a raster with gdal_translate FILE out.tif, and features with ogr2ogr out.gpkg FILE; unpack a .gz that holds either"));
        }
        _ => {
            let marks = head.chunks(3).take_while(|bytes| *bytes == b"\xef\xbb\xbf").count();
            source.consume(3 * marks);
            return Ok(source);
        }
    };
    let decoder = encoding.new_decoder_with_bom_removal();
    Ok(Box::new(Utf16 { source, decoder, decoded: io::Cursor::default() }))
}

/// Whether `head` has more control codes than any text.
pub(crate) fn is_binary(head: &[u8]) -> bool {
    head.iter().take(512).filter(|byte| matches!(byte, 0..=8 | 0x0e..=0x19)).count() > 4
}

struct Utf16<R> {
    source: R,
    decoder: Decoder,
    decoded: io::Cursor<String>,
}

impl<R: BufRead> Read for Utf16<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() {
            let bytes = self.source.fill_buf()?;
            if bytes.is_empty() {
                break;
            }
            let mut text = String::with_capacity(2 * bytes.len() + 16);
            let (_, used, _) = self.decoder.decode_to_string(bytes, &mut text, false);
            self.source.consume(used);
            self.decoded = io::Cursor::new(text);
        }
        self.decoded.read(out)
    }
}

/// `bytes` as UTF-8 if they are that, or else in the likeliest code page.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&bytes[..bytes.len().min(4096)], true);
        detector.guess(None, Utf8Detection::Deny).decode_without_bom_handling(bytes).0
    })
}

/// Whether `bytes` hold a digit of any script.
pub(crate) fn has_digit(bytes: &[u8]) -> bool {
    bytes.utf8_chunks().any(|chunk| chunk.valid().chars().any(char::is_numeric))
}

/// The start of `bytes`, quoted for a message.
pub(crate) fn quote(bytes: &[u8]) -> String {
    let more = if bytes.len() > 40 { "..." } else { "" };
    format!("{:?}{more}", decode(&bytes[..bytes.len().min(40)]))
}

/// Cuts text into large blocks of whole lines, each ended by `\n`.
pub(crate) struct Blocks<R> {
    source: R,
    buffer: Vec<u8>,
    /// How much of `buffer` the last block took.
    taken: usize,
    ended: bool,
    /// Whether lines end in a lone `\r`. The first block decides.
    returns: Option<bool>,
}

impl<R: Read> Blocks<R> {
    const SIZE: usize = 4 << 20;

    pub fn new(source: R) -> Self {
        Self { source, buffer: Vec::new(), taken: 0, ended: false, returns: None }
    }

    /// The next block, which starts on line number `line`.
    pub fn next(&mut self, line: usize) -> Result<Option<&mut [u8]>> {
        self.buffer.drain(..self.taken);
        self.taken = 0;
        while self.taken == 0 && !self.ended {
            if self.buffer.len() > MAX_LINE {
                return Err(Error::limit(format!(
                    "a line is longer than the limit of {} MiB",
                    MAX_LINE >> 20
                ))
                .at(format!("line {line}"))
                .help("check that this is a text file, with one row a line"));
            }
            let old = self.buffer.len();
            self.ended =
                (&mut self.source).take(Self::SIZE as u64).read_to_end(&mut self.buffer)? < Self::SIZE;
            let fresh = &mut self.buffer[old..];
            let lone = |k: &usize| !matches!(fresh.get(k + 1), None | Some(b'\n' | b'\r'));
            if *self.returns.get_or_insert_with(|| memchr::memchr_iter(b'\r', fresh).any(|k| lone(&k))) {
                for k in 0..fresh.len() {
                    if fresh[k] == b'\r' && fresh.get(k + 1) != Some(&b'\n') {
                        fresh[k] = b'\n';
                    }
                }
            }
            if self.ended && self.buffer.last().is_some_and(|last| *last != b'\n') {
                self.buffer.push(b'\n');
            }
            self.taken = memchr::memrchr(b'\n', &self.buffer).map_or(0, |end| end + 1);
        }
        if self.taken == 0 {
            self.taken = self.buffer.len();
        }
        Ok((self.taken > 0).then(|| &mut self.buffer[..self.taken]))
    }

    /// Leaves the last `bytes` of this block for the next, and says whether more text follows them.
    pub fn put_back(&mut self, bytes: usize) -> bool {
        self.taken -= bytes;
        !self.ended
    }
}

/// The lines of a block, without their `\n`.
pub(crate) fn lines(block: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    memchr::memchr_iter(b'\n', block).map(move |end| &block[std::mem::replace(&mut start, end + 1)..end])
}

/// The offset in a block of what follows its first `count` lines.
pub(crate) fn start_of_line(block: &[u8], count: usize) -> usize {
    lines(block).take(count).map(|line| line.len() + 1).sum()
}

/// Splits a block between lines, into pieces to parse in parallel.
pub(crate) fn pieces(mut block: &[u8]) -> Vec<&[u8]> {
    const SIZE: usize = 1 << 17;
    let mut pieces = Vec::new();
    while !block.is_empty() {
        let end = block.get(SIZE..).and_then(|rest| memchr::memchr(b'\n', rest));
        let (piece, rest) = block.split_at(end.map_or(block.len(), |end| SIZE + end + 1));
        pieces.push(piece);
        block = rest;
    }
    pieces
}
