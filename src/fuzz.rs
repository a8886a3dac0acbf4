//! A seeded mutation fuzzer for parsers. `OROGEN_FUZZ_SECONDS` sets how long each one runs.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

/// The cases of a plain test run: a count, so that it is the same on every machine.
const QUICK_CASES: u64 = 1500;

/// Text that tends to reach edge cases, between bars.
const WORDS: &str = "0|-1|-0|1e308|-1e308|1e-320|NaN|inf|4294967295|4294967296|99999999999999999999|65536|\
                     \"|'|,|;|\t| |\n|\r|.|-|#|[|]|(|)|{|}|=|\u{feff}|\u{2212}|é|\0";

/// Property tests that draw the same cases on every run.
pub(crate) fn seeded() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases: 200, rng_seed, failure_persistence: None, ..Default::default() }
}

/// Calls `parse` on each of `seeds` and on damaged copies of them. It must never panic.
pub(crate) fn run(seeds: &[impl AsRef<[u8]>], mut parse: impl FnMut(&[u8])) {
    let seconds = std::env::var("OROGEN_FUZZ_SECONDS").ok().map(|s| s.parse().expect("a number of seconds"));
    let deadline = seconds.map(|seconds| Instant::now() + Duration::from_secs_f64(seconds));
    let seeds: Vec<&[u8]> = seeds.iter().map(AsRef::as_ref).collect();
    let words: Vec<&str> = WORDS.split('|').collect();
    let mut case = 0;
    while deadline.map_or(case < QUICK_CASES, |deadline| Instant::now() < deadline) {
        let mut rng = StdRng::seed_from_u64(case);
        let mut bytes = seeds[case as usize % seeds.len()].to_vec();
        if case as usize >= seeds.len() {
            for _ in 0..1 << rng.random_range(0..4) {
                mutate(&mut bytes, &seeds, &words, &mut rng);
            }
        }
        if catch_unwind(AssertUnwindSafe(|| parse(&bytes))).is_err() {
            panic!("case {case} panicked: b\"{}\"", bytes.escape_ascii());
        }
        case += 1;
    }
    println!("fuzzed {case} cases");
}

fn mutate(bytes: &mut Vec<u8>, seeds: &[&[u8]], words: &[&str], rng: &mut StdRng) {
    let start = rng.random_range(0..=bytes.len());
    let end = (start + (1 << rng.random_range(0..6))).min(bytes.len());
    let word = words[rng.random_range(0..words.len())].bytes();
    match rng.random_range(0..16) {
        0 => bytes.truncate(start),
        1 | 2 => drop(bytes.drain(start..end)),
        3 | 4 => drop(bytes.splice(start..start, word)),
        5..=7 => {
            // Replace a whole number or name, which keeps the text around it well-formed.
            let inside = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'.';
            let from = start - bytes[..start].iter().rev().take_while(inside).count();
            let to = start + bytes[start..].iter().take_while(inside).count();
            bytes.splice(from..to, word);
        }
        8 => {
            let copies = bytes[start..end].repeat(1 << rng.random_range(0..8));
            bytes.splice(start..start, copies);
        }
        9 => {
            let other = seeds[rng.random_range(0..seeds.len())];
            let piece = &other[rng.random_range(0..=other.len())..];
            bytes.splice(start..end, piece.iter().copied().take(rng.random_range(1..80)));
        }
        10 | 11 => bytes[start..end].iter_mut().take(8).for_each(|byte| *byte = [0, 0x7f, 0xff][start % 3]),
        12 | 13 => bytes[start..end].iter_mut().take(1).for_each(|byte| *byte ^= 1 << rng.random_range(0..8)),
        _ => bytes[start..end].iter_mut().take(1).for_each(|byte| *byte = rng.random()),
    }
}
