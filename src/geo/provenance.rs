//! Where each datum was read, so that a message can name it.

use std::path::{Path, PathBuf};

/// One input, and how many points and lines the samples had once it was added.
#[derive(Debug, Clone)]
pub(crate) struct Source {
    pub name: PathBuf,
    pub points: usize,
    pub lines: usize,
    /// Its rows that lie far from all its others, and were left out, each with its line.
    pub strays: Vec<([f64; 3], u32)>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Provenance {
    pub sources: Vec<Source>,
    /// The line of each point in its table, or 0. Empty if no point has one.
    pub rows: Vec<u32>,
    /// The name of each raster.
    pub rasters: Vec<PathBuf>,
}

impl Provenance {
    fn name(&self, is_before: impl Fn(&Source) -> bool) -> &Path {
        self.sources.get(self.sources.partition_point(is_before)).map_or(Path::new(""), |source| &source.name)
    }

    /// The name of a point's input, and its line there, or 0.
    pub fn of_point(&self, point: usize) -> (&Path, u32) {
        (self.name(|source| source.points <= point), self.rows.get(point).copied().unwrap_or(0))
    }

    pub fn of_line(&self, line: usize) -> &Path {
        self.name(|source| source.lines <= line)
    }
}

/// The first few of `points`, each by its line, or if that is 0, by its place.
pub(crate) fn listed(points: &[([f64; 3], u32)]) -> String {
    const MOST: usize = 8;
    let has_lines = points.iter().all(|(_, line)| *line > 0);
    let one = |([x, y, _], line): &([f64; 3], u32)| match has_lines {
        true => line.to_string(),
        false => format!("({}, {})", (x * 1e6).round() / 1e6, (y * 1e6).round() / 1e6),
    };
    let first: Vec<String> = points.iter().take(MOST).map(one).collect();
    let more = if points.len() > MOST { format!(" and {} more", points.len() - MOST) } else { String::new() };
    let noun = if has_lines { ["line ", "lines "][usize::from(points.len() > 1)] } else { "" };
    format!("{noun}{}{more}", first.join(", "))
}
