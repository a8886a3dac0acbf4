//! What screening has made of a survey's points.

use std::ops::Range;

/// Why a point is left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fault {
    /// Its neighbours contradict it, and none supports it.
    Blunder,
    /// The tracks that its own crosses contradict that one.
    Track,
}

/// What becomes of one point. The default takes it as it was given.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Verdict {
    pub fault: Option<Fault>,
    /// Whether it is on the crest or the toe of a step.
    pub on_step: bool,
    /// Its track's bias, which is taken off its height.
    pub bias: f32,
    /// The variance of its error, besides any that is stated.
    pub variance: f32,
    /// The variance of a part of its height that is true, but too local to say anything of the ground further off.
    pub slack: f32,
}

/// Walls, banks and quarry faces: steep, narrow ground beside wide gaps. Coordinates are those of the samples.
#[derive(Debug, Clone, Default)]
pub(crate) struct Steps {
    /// Pieces of the line halfway up each, with its width there, in cells.
    pub traces: Vec<([[f64; 2]; 2], f64)>,
    /// Pieces of their crests and toes.
    pub creases: Vec<Vec<[f64; 2]>>,
    /// The triangles of the data that touch them.
    pub triangles: Vec<[[f64; 3]; 3]>,
}

impl Steps {
    pub fn lines(&self) -> Vec<Vec<[f64; 2]>> {
        self.traces.iter().map(|(ends, _)| ends.to_vec()).collect()
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Screening {
    /// One for each point, or none.
    pub verdicts: Vec<Verdict>,
    /// The runs of points that lie along a line, close beside wide gaps.
    pub tracks: Vec<Range<usize>>,
    pub steps: Steps,
}

impl Screening {
    pub fn verdict(&self, point: usize) -> Verdict {
        self.verdicts.get(point).copied().unwrap_or_default()
    }
}
