//! The features of any such file, and finding their heights.

use crate::io::common::hints::Hints;
use crate::io::common::limits::HUGE;
use crate::io::readers::content::{Batch, Content, Notes, Sink};
use crate::io::readers::names::{height_among, listed, named, unit_of};
use crate::{Error, Result};

/// The vertices of a line or a ring, or one point. Z is NaN where there is none.
pub(crate) type Part = Vec<[f64; 3]>;

/// A feature's parts, and its numbers by their attributes' positions.
pub(crate) type Feature = (Vec<Part>, Vec<(usize, f64)>);

/// The most attributes of one file that are looked at.
const MAX_ATTRIBUTES: usize = 1024;

#[derive(Default)]
pub(crate) struct Features {
    /// The attributes that hold a number in some feature.
    pub names: Vec<String>,
    pub features: Vec<Feature>,
    /// Points that have a Z and nothing else.
    pub points: Vec<[f64; 3]>,
    /// Runs of such points, which are lines only to what needs lines.
    pub tracks: Vec<Part>,
}

/// A number that an attribute holds as text.
pub(super) fn number_in(text: &str) -> Option<f64> {
    let (whole, fraction) = text.trim().split_once(',').unwrap_or((text.trim(), ""));
    // 1,234 could be either of two numbers.
    let plain = if fraction.is_empty() { whole.into() } else { format!("{whole}.{fraction}") };
    plain.parse().ok().filter(|_| fraction.len() != 3)
}

impl Features {
    pub fn add<'a>(&mut self, parts: Vec<Part>, attributes: impl Iterator<Item = (&'a str, f64)>) {
        let numbers = attributes.filter_map(|(name, value)| {
            let known = self.names.iter().position(|known| known == name);
            if known.is_none() && self.names.len() < MAX_ATTRIBUTES {
                self.names.push(name.into());
                return Some((self.names.len() - 1, value));
            }
            Some((known?, value))
        });
        let numbers = numbers.collect();
        self.features.push((parts, numbers));
    }

    pub fn vertices(&self) -> impl Iterator<Item = &[f64; 3]> {
        self.features.iter().flat_map(|(parts, _)| parts).chain(&self.tracks).flatten().chain(&self.points)
    }

    /// The attribute that gives the heights, or `None` for Z.
    fn source(&self, hints: &Hints, warnings: &mut Vec<String>) -> Result<Option<usize>> {
        let has_z = self.vertices().any(|vertex| vertex[2].abs() > 0.0);
        let none = |what: String| match self.names.len() {
            0 => {
                Error::new(format!("{what}: no attribute holds numbers")).help("add heights to the features")
            }
            _ => Error::new(format!("{what} among those with numbers: {}", listed(&self.names)))
                .help("name the one that holds heights with --attribute NAME"),
        };
        if let Some(wanted) = &hints.attribute {
            return match named(&self.names, wanted) {
                None if has_z && wanted.eq_ignore_ascii_case("z") => Ok(None),
                None => Err(none(format!("no attribute {wanted:?}"))),
                found => Ok(found),
            };
        }
        let likely = height_among(&self.names);
        if !has_z {
            return likely
                .map(Some)
                .ok_or_else(|| none("the features have no Z, and no height attribute".into()));
        }
        let differs = |(parts, numbers): &Feature| {
            let stated = numbers.iter().find(|(k, _)| Some(*k) == likely);
            stated.is_some_and(|(_, z)| parts.iter().flatten().any(|vertex| (vertex[2] - z).abs() > 0.01))
        };
        if let Some(k) = likely.filter(|_| self.features.iter().any(differs)) {
            warnings.push(format!(
                "heights come from Z, which differs from {:?}; --attribute chooses",
                self.names[k]
            ));
        }
        Ok(None)
    }

    /// Gives each vertex its height. Points go to `sink`.
    pub fn finish(self, mut notes: Notes, hints: &Hints, sink: &mut Sink) -> Result<Content> {
        if self.vertices().next().is_none() {
            return Err(Error::empty("the file holds no points or lines"));
        }
        let source = self.source(hints, &mut notes.warnings)?;
        let fallback = source.or(height_among(&self.names));
        notes.height_unit = source.and_then(|k| unit_of(&self.names[k])).or(notes.height_unit);
        notes.heeded.push("--attribute");
        let usable = |&[x, y, z]: &[f64; 3]| x.abs() < HUGE && y.abs() < HUGE && !hints.is_void(z);
        let (mut batch, mut lines, mut first) =
            (Batch { points: self.points, ..Batch::default() }, Vec::new(), None);
        batch.points.extend(self.tracks.into_iter().flatten());
        let given = batch.points.len();
        batch.retain(usable);
        let bare = given - batch.points.len();
        for (index, (mut parts, numbers)) in self.features.into_iter().enumerate() {
            let stated = numbers.iter().find(|(k, _)| Some(*k) == fallback).map_or(f64::NAN, |(_, z)| *z);
            parts
                .iter_mut()
                .flatten()
                .filter(|v| source.is_some() || v[2].is_nan())
                .for_each(|v| v[2] = stated);
            parts.retain(|part| !part.is_empty());
            if parts.is_empty() || !parts.iter().flatten().all(usable) {
                notes.skipped += 1;
                first.get_or_insert(index + 1);
                continue;
            }
            for part in parts {
                if let [point] = part[..] { batch.points.push(point) } else { lines.push(part) }
            }
        }
        if let Some(first) = first {
            let count = notes.skipped;
            notes
                .warnings
                .push(format!("skipped {count} features with no height or no shape, first number {first}"));
        }
        notes.skipped += bare;
        notes.warnings.extend((bare > 0).then(|| format!("skipped {bare} points with no height")));
        sink(batch)?;
        Ok(Content { lines, ..notes.into() })
    }
}
