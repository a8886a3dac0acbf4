//! Tracks: runs of points along a line, close beside wide gaps. Their errors are shared, and show where they cross.

use super::vicinity::Vicinity;
use crate::geo::screening::Verdict;
use crate::roughness::quantile;
use crate::tuning::screening::{LEAST_CROSSING, TRACK_JUMP};
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use std::ops::Range;

const SHORTEST: usize = 8;
/// The most segments in a bucket that are tried against each other. A boat at anchor leaves thousands.
const CROWD: usize = 96;

/// The tracks among `points`, which are in the order of their file.
pub(super) fn find(points: &[[f64; 3]], vicinities: &[Vicinity]) -> Vec<Range<usize>> {
    let step = |k: usize| DVec3::from(points[k]) - DVec3::from(points[k - 1]);
    let rises = (1..points.len()).step_by((points.len() / 10_000) | 1).map(|k| step(k).z.abs());
    let jump = TRACK_JUMP * quantile(rises, 0.9);
    let follows = |k: usize| {
        let reach = f64::from(vicinities[k].reach.min(vicinities[k - 1].reach));
        step(k).truncate().length_squared() <= reach * reach && step(k).z.abs() <= jump
    };
    let mut start = 0;
    let ends = (1..=points.len()).filter(|k| *k == points.len() || !follows(*k));
    let runs: Vec<_> =
        ends.map(|end| std::mem::replace(&mut start, end)..end).filter(|run| run.len() >= SHORTEST).collect();
    // Where tracks crowd, none stands alone. The rows of a lattice and a scanner's lines never do.
    let in_line =
        |run: &Range<usize>| vicinities[run.clone()].iter().filter(|vicinity| vicinity.in_line).count();
    let mostly = 5 * runs.iter().map(in_line).sum::<usize>() > runs.iter().map(Range::len).sum();
    runs.into_iter().filter(|run| mostly || 2 * in_line(run) > run.len()).collect()
}

/// A place where two tracks cross, or one crosses itself.
pub(super) struct Crossover {
    pub tracks: [usize; 2],
    /// The first one's height less the second's.
    pub difference: f64,
    /// The variance that the noise and the bending of each alone would give that.
    pub variance: f64,
}

/// Two points that follow each other on a track.
#[derive(Clone, Copy)]
struct Segment {
    track: u32,
    /// The place of the first in the list of points that count.
    first: u32,
}

/// The crossovers of `tracks`, without the points that have a fault.
pub(super) fn crossovers(
    points: &[[f64; 3]],
    tracks: &[Range<usize>],
    verdicts: &[Verdict],
) -> Vec<Crossover> {
    let sound = |track: &Range<usize>| -> Vec<DVec3> {
        track.clone().filter(|k| verdicts[*k].fault.is_none()).map(|k| points[k].into()).collect()
    };
    let lines: Vec<Vec<DVec3>> = tracks.iter().map(sound).collect();
    let lengths =
        || lines.iter().flat_map(|line| line.windows(2).map(|ends| (ends[1] - ends[0]).truncate().length()));
    let side = 2.0 * lengths().sum::<f64>() / lengths().count().max(1) as f64;
    let bucket = |at: DVec2| (at / side).floor().as_i64vec2().to_array();

    let mut listed: Vec<([i64; 2], Segment)> = Vec::new();
    for (track, line) in (0..).zip(&lines).filter(|_| side > 0.0) {
        for (first, ends) in (0..).zip(line.windows(2)) {
            let ([from, to], start) = ([ends[0], ends[1]].map(DVec3::truncate), listed.len());
            let pieces = (from.distance(to) / side).ceil();
            for piece in 0..pieces as usize {
                let [a, b] = [piece, piece + 1].map(|n| from.lerp(to, n as f64 / pieces));
                let [low, high] = [a.min(b), a.max(b)].map(bucket);
                for key in (low[0]..=high[0]).flat_map(|i| (low[1]..=high[1]).map(move |j| [i, j])) {
                    if !listed[start..].iter().rev().take(8).any(|(other, _)| *other == key) {
                        listed.push((key, Segment { track, first }));
                    }
                }
            }
        }
    }
    listed.par_sort_by_key(|(key, _)| *key);

    let cross = |key: [i64; 2], pair: [Segment; 2]| {
        let [a, b] = pair.map(|segment| &lines[segment.track as usize][segment.first as usize..][..2]);
        let (u, v, between) = ((a[1] - a[0]).truncate(), (b[1] - b[0]).truncate(), (b[0] - a[0]).truncate());
        let shares = [between.perp_dot(v), between.perp_dot(u)].map(|area| area / u.perp_dot(v));
        let (own, other) = (a[0].lerp(a[1], shares[0]), b[0].lerp(b[1], shares[1]));
        let is_across = u.perp_dot(v).abs() > LEAST_CROSSING * u.length() * v.length();
        (is_across && shares.iter().all(|share| (0.0..1.0).contains(share)) && bucket(own.truncate()) == key)
            .then(|| Crossover {
                tracks: pair.map(|segment| segment.track as usize),
                difference: own.z - other.z,
                variance: pair.iter().map(|s| unevenness(&lines[s.track as usize], s.first as usize)).sum(),
            })
    };
    let within = |bucket: &[([i64; 2], Segment)]| {
        let some = || bucket.iter().step_by(bucket.len().div_ceil(CROWD));
        let pairs =
            some().enumerate().flat_map(|(n, (key, a))| some().take(n).map(|(_, b)| (*key, [*a, *b])));
        let apart = |(_, [a, b]): &(_, [Segment; 2])| {
            a.track != b.track || a.first.abs_diff(b.first) > 2 * SHORTEST as u32
        };
        pairs.filter(apart).filter_map(|(key, pair)| cross(key, pair)).collect::<Vec<_>>()
    };
    let mut all: Vec<Crossover> = listed.par_chunk_by(|a, b| a.0 == b.0).flat_map_iter(within).collect();
    // A few points can lie on a straight line by chance.
    let least = quantile(all.iter().map(|crossover| crossover.variance), 0.25);
    all.iter_mut().for_each(|crossover| crossover.variance = crossover.variance.max(least));
    all
}

/// The variance of a height read off the segment `first` of `line`, from how far the points near it miss their chords.
fn unevenness(line: &[DVec3], first: usize) -> f64 {
    let near = &line[first.saturating_sub(3)..line.len().min(first + 5)];
    let miss = |three: &[DVec3]| {
        let [before, after] = [0, 2].map(|k| (three[k] - three[1]).truncate().length() + 1e-100);
        three[1].z - (three[0].z * after + three[2].z * before) / (before + after)
    };
    // Noise of variance 1 gives a miss 3/2, and a height between two points 2/3.
    near.windows(3).map(|three| miss(three).powi(2)).sum::<f64>() / near.len().saturating_sub(2).max(1) as f64
        * (4.0 / 9.0)
}
