//! Deflate (RFC 1950 and 1951) for rows of floats that are split into planes of bytes.
//!
//! The low planes of a terrain are noise, in which a search for matches takes most of the time and finds nothing.
//! So each row's high planes get a Huffman code with runs of zeros, and the rest is stored as it is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

const END_OF_BLOCK: usize = 256;
const SYMBOLS: usize = 286;
/// The order in which a block lists the lengths of the code for its code's lengths.
const ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// Four codes then fit a word, beside the bits of a byte that is not full.
const LONGEST: u32 = 14;

type Counts = [u32; SYMBOLS];

/// Some bits, the first of them lowest, and their number.
type Code = (u64, u32);

/// A zlib stream of `bytes`, whose rows have four planes of `plane` bytes: a multiple of 8, at most 256.
pub(super) fn compress(bytes: &[u8], plane: usize) -> Vec<u8> {
    let planes = planes_worth_coding(bytes, plane);
    // With nothing stored between the rows, one block holds them all.
    let (block, coded) = if planes == 4 { (bytes.len(), bytes.len()) } else { (4 * plane, planes * plane) };
    let lengths = code_lengths(&count(bytes.chunks(block).map(|row| &row[..coded])), LONGEST);
    let (header, codes) = (header(&lengths), codes(&lengths));
    let codes: &[Code; SYMBOLS] = codes[..].try_into().expect("a code for each symbol");

    let room = 2 * bytes.len() + (2 * header.len() + 16) * (bytes.len() / block) + 32;
    let mut packed = vec![0; room];
    let mut out = Bits { bytes: &mut packed, at: 0, held: 0, count: 0 };
    out.put((0x0178, 16));
    for row in bytes.chunks(block) {
        header.iter().for_each(|code| out.put(*code));
        each_token(
            &row[..coded],
            #[inline(always)]
            |token| {
                match token {
                    Token::Bytes(word) => word.as_chunks::<4>().0.iter().for_each(|four| {
                        let code = |k: usize| codes[usize::from(four[k])];
                        out.put(join(join(code(0), code(1)), join(code(2), code(3))));
                    }),
                    Token::Zeros(run) => {
                        let (symbol, (extra, length)) = run_symbol(run);
                        out.put(codes[symbol]);
                        // One more bit, a 0, is the code of a distance of 1.
                        out.put((extra, length + 1));
                    }
                }
            },
        );
        out.put(codes[END_OF_BLOCK]);
        if coded < block {
            out.store(&row[coded..], false);
        }
    }
    out.store(&[], true);
    let end = out.at;
    [&packed[..end], &simd_adler32::adler32(&bytes).to_be_bytes()].concat()
}

#[inline(always)]
fn join((first, length): Code, (second, more): Code) -> Code {
    (first | second << length, length + more)
}

/// How many of each row's planes to code, from the entropy of a few rows.
fn planes_worth_coding(bytes: &[u8], plane: usize) -> usize {
    let rows = bytes.chunks(4 * plane).step_by(13);
    let (mut counts, sampled) = ([0; SYMBOLS], rows.len());
    let cost = |planes: usize| {
        let more = count(rows.clone().map(|row| &row[(planes - 1) * plane..planes * plane]));
        counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
        let total = counts.iter().sum::<u32>() as f32;
        let used = counts.iter().filter(|n| **n > 0).map(|n| *n as f32);
        let coded: f32 = used.clone().map(|n| n * libm::log2f(total / n).max(1.0)).sum();
        let header = if planes < 4 { 140 + 3 * used.count() } else { 0 };
        (coded as usize + sampled * (header + 8 * plane * (4 - planes)), planes)
    };
    (1..=4).map(cost).min().expect("four choices").1
}

enum Token<'a> {
    Bytes(&'a [u8; 8]),
    /// So many zeros, after a zero.
    Zeros(usize),
}

#[inline(always)]
fn each_token(bytes: &[u8], mut visit: impl FnMut(Token)) {
    let (mut words, mut after_zero) = (bytes.as_chunks::<8>().0, false);
    while let Some((first, rest)) = words.split_first() {
        if after_zero && *first == [0; 8] {
            let more = rest.iter().take(31).take_while(|word| **word == [0; 8]).count();
            visit(Token::Zeros(8 + 8 * more));
            words = &rest[more..];
        } else {
            visit(Token::Bytes(first));
            (words, after_zero) = (rest, first[7] == 0);
        }
    }
}

/// The symbol and the extra bits of a match that is 8 to 256 bytes long.
#[inline(always)]
fn run_symbol(run: usize) -> (usize, Code) {
    let over = run as u32 - 3;
    let extra = over.ilog2() - 2;
    ((257 + 4 * extra + (over >> extra)) as usize, ((over & ((1 << extra) - 1)).into(), extra))
}

/// The symbols of some blocks.
fn count<'a>(blocks: impl Iterator<Item = &'a [u8]>) -> Counts {
    // Neighbouring bytes are often equal, and would wait on one counter.
    let mut counts = [[0; SYMBOLS]; 4];
    for bytes in blocks {
        each_token(
            bytes,
            #[inline(always)]
            |token| match token {
                Token::Bytes(word) => (0..8).for_each(|k| counts[k % 4][usize::from(word[k])] += 1),
                Token::Zeros(run) => counts[0][run_symbol(run).0] += 1,
            },
        );
        counts[0][END_OF_BLOCK] += 1;
    }
    std::array::from_fn(|symbol| counts.iter().map(|own| own[symbol]).sum())
}

/// Huffman's code for at least two symbols, with rare ones made commoner until no code is over `limit` bits.
fn code_lengths(counts: &[u32], limit: u32) -> Vec<u32> {
    let mut least = (counts.iter().sum::<u32>() >> limit).max(1);
    loop {
        let used = counts.iter().enumerate().filter(|(_, n)| **n > 0);
        let mut heap: BinaryHeap<_> = used.map(|(symbol, n)| Reverse((least.max(*n), symbol))).collect();
        let mut parents = vec![0; counts.len()];
        while let (Some(Reverse(a)), Some(Reverse(b))) = (heap.pop(), heap.pop()) {
            (parents[a.1], parents[b.1]) = (parents.len(), parents.len());
            heap.push(Reverse((a.0 + b.0, parents.len())));
            parents.push(0);
        }
        let mut depths = vec![0; parents.len()];
        for node in (0..parents.len()).rev().filter(|node| parents[*node] > 0) {
            depths[node] = depths[parents[node]] + 1;
        }
        depths.truncate(counts.len());
        if depths.iter().all(|depth| *depth <= limit) {
            return depths;
        }
        least *= 2;
    }
}

/// The canonical codes of these lengths.
fn codes(lengths: &[u32]) -> Vec<Code> {
    let (mut codes, mut next) = (vec![(0, 0); lengths.len()], 0_u32);
    for length in 1..=15 {
        for (code, _) in codes.iter_mut().zip(lengths).filter(|(_, own)| **own == length) {
            *code = ((next.reverse_bits() >> (32 - length)).into(), length);
            next += 1;
        }
        next <<= 1;
    }
    codes
}

/// The start of a block whose symbols have these code `lengths`, and whose two distances take a bit each.
fn header(lengths: &[u32]) -> Vec<Code> {
    let listed = lengths.iter().rposition(|length| *length > 0).unwrap_or(END_OF_BLOCK) + 1;
    let all = [&lengths[..listed], &[1, 1]].concat();
    let mut steps: Vec<(usize, Code)> = Vec::new();
    for same in all.chunk_by(|a, b| a == b) {
        let (length, mut left) = (same[0] as usize, same.len() as u32);
        while left > 0 {
            let (symbol, taken, extra) = match (length, left) {
                (0, 11..) => (18, left.min(138), ((left.min(138) - 11).into(), 7)),
                (0, 3..) => (17, left, ((left - 3).into(), 3)),
                (_, 3..) if left < same.len() as u32 => (16, left.min(6), ((left.min(6) - 3).into(), 2)),
                _ => (length, 1, (0, 0)),
            };
            steps.push((symbol, extra));
            left -= taken;
        }
    }
    let mut counts = [0; 19];
    steps.iter().for_each(|(symbol, _)| counts[*symbol] += 1);
    let inner = codes(&code_lengths(&counts, 7));
    let start = [(0b100, 3), (listed as u64 - 257, 5), (1, 5), (ORDER.len() as u64 - 4, 4)];
    let parts = start.into_iter().chain(ORDER.map(|symbol| (inner[symbol].1.into(), 3)));
    let mut joined: Vec<Code> = Vec::new();
    for (bits, length) in parts.chain(steps.iter().flat_map(|(symbol, extra)| [inner[*symbol], *extra])) {
        match joined.last_mut().filter(|last| last.1 + length <= 4 * LONGEST) {
            Some(last) => *last = join(*last, (bits, length)),
            None => joined.push((bits, length)),
        }
    }
    joined
}

struct Bits<'a> {
    bytes: &'a mut [u8],
    /// The byte that is not full yet, its bits, and their number.
    at: usize,
    held: u64,
    count: u32,
}

impl Bits<'_> {
    #[inline(always)]
    fn put(&mut self, (bits, length): Code) {
        let (held, count) = (self.held | bits << self.count, self.count + length);
        self.bytes[self.at..self.at + 8].copy_from_slice(&held.to_le_bytes());
        (self.at, self.held, self.count) = (self.at + count as usize / 8, held >> (count & !7), count % 8);
    }

    /// Adds a stored block.
    #[inline(always)]
    fn store(&mut self, bytes: &[u8], last: bool) {
        self.put((last.into(), 3));
        self.put((0, (8 - self.count) % 8));
        self.put(((bytes.len() as u32 | !(bytes.len() as u32) << 16).into(), 32));
        self.bytes[self.at..][..bytes.len()].copy_from_slice(bytes);
        self.at += bytes.len();
    }
}

#[cfg(test)]
mod tests {
    use crate::hash::chain;
    use std::io::Read;

    fn packed(byte: impl Fn(u32, u32) -> u32) -> usize {
        let bytes: Vec<u8> = (0..1 << 16).map(|k| byte(k / 256 % 4, chain(7, k)) as u8).collect();
        let (packed, mut back) = (super::compress(&bytes, 256), Vec::new());
        flate2::read::ZlibDecoder::new(&packed[..]).read_to_end(&mut back).unwrap();
        assert!(back == bytes);
        packed.len()
    }

    #[test]
    fn any_planes_inflate_again_and_cost_about_their_entropy() {
        assert!(packed(|_, _| 0) < 400);
        assert!(packed(|_, _| 9) < 8300);
        assert!(packed(|_, random| random) < 65_700);
        // Codes that would be over 15 bits, and runs of every length.
        assert!(packed(|_, random| random.trailing_zeros()) < 17_000);
        assert!(packed(|_, random| u32::from(random % 90 == 0)) < 3000);
        for noisy in 1..4 {
            let size = packed(|plane, random| if plane < 4 - noisy { random % 2 } else { random });
            assert!(size < 16_384 * noisy as usize + 3072 * (4 - noisy as usize) + 2000, "{noisy}: {size}");
        }
    }
}
