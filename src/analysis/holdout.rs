//! Cross-validation: hide part of the data, rebuild the ground from the rest, and see how near it comes.

use crate::geo::{Grid, Raster, Samples};
use crate::hash::{chain, seed_key};
use crate::{Error, Result};
use std::ops::Range;

/// Each fold hides one part in this many.
const PARTS: usize = 10;
/// Folds are run until about this many data have been hidden, or all have.
const ENOUGH: usize = 1000;
/// 90% of a normal distribution lies within this many deviations.
const NINETY_PERCENT: f64 = 1.645;

/// A hidden datum: x, y, height and standard error.
type Hidden = [f64; 4];

/// The data, dealt at random into parts. Points at one place stay together, and so do the vertices of a line
/// and the points of a track. Breaklines and outliers are never hidden.
pub(crate) struct Folds<'a> {
    samples: &'a Samples,
    /// The standard error of the data that state none.
    sigma: f64,
    key: u32,
    count: usize,
}

/// How one method did on the hidden data.
#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Tally {
    count: usize,
    sum: f64,
    absolute: f64,
    squares: f64,
    /// `None`: the method states no error.
    covered: Option<usize>,
}

/// How well a method estimated the data that were hidden from it.
#[derive(Debug, Clone, serde::Serialize)]
#[non_exhaustive]
pub struct Scores {
    /// How many data it estimated.
    pub held_out: usize,
    /// The root mean square of its errors.
    pub rmse: f64,
    /// The mean size of its errors.
    pub mean_absolute_error: f64,
    /// The mean of its errors.
    pub bias: f64,
    /// The share of the hidden data inside the method's 90% interval.
    pub coverage: Option<f64>,
}

impl<'a> Folds<'a> {
    /// The folds of the part of `samples` that lies on `grid`.
    pub fn new(samples: &'a Samples, grid: &Grid, sigma: f64, seed: u64) -> Result<Self> {
        let data = samples.used_on(grid) - samples.averaged;
        if data < PARTS
            || (samples.lines.len() == 1 && samples.points.is_empty() && samples.rasters.is_empty())
        {
            return Err(Error::new("there are too few data on the grid to hide some")
                .help(format!("cross-validation needs at least {PARTS} points, or several lines")));
        }
        Ok(Self { samples, sigma, key: seed_key(seed), count: (ENOUGH * PARTS).div_ceil(data).min(PARTS) })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The tracks, cut into enough legs for each part to get some.
    fn tracks(&self) -> impl Iterator<Item = Range<usize>> {
        let tracks = self.samples.screening.as_ref().map_or(&[][..], |screening| &screening.tracks);
        let longest = tracks.iter().map(Range::len).sum::<usize>().div_ceil(PARTS);
        tracks.iter().flat_map(move |track| {
            track.clone().step_by(longest).map(move |first| first..track.end.min(first + longest))
        })
    }

    /// The data that fold `fold` keeps, and those that it hides.
    pub fn split(&self, fold: usize) -> (Samples, Vec<Hidden>) {
        let hides = |x: f64, y: f64| {
            let words = [x, y]
                .map(|v| (v + 0.0).to_bits())
                .into_iter()
                .flat_map(|bits| [bits as u32, (bits >> 32) as u32]);
            words.fold(self.key, chain) as usize % PARTS == fold
        };
        let all = self.samples;
        let mut kept = Samples {
            rasters: all.rasters.clone(),
            crs: all.crs.clone(),
            breaklines: all.breaklines,
            rounding: all.rounding,
            ..Samples::default()
        };
        let mut hidden = Vec::new();
        let mut hiding: Vec<bool> = all.points.iter().map(|p| hides(p[0], p[1])).collect();
        for (n, track) in (0..).zip(self.tracks()) {
            hiding[track].fill((self.key as usize % PARTS + n) % PARTS == fold);
        }
        for (n, &[x, y, z]) in all.points.iter().enumerate() {
            if hiding[n] && all.verdict(n).fault.is_none() {
                hidden.push([x, y, z - f64::from(all.verdict(n).bias), all.error(n, Some(self.sigma))]);
            } else {
                kept.points.push([x, y, z]);
                kept.sigmas.extend(all.sigmas.get(n));
            }
        }
        for (n, line) in all.lines.iter().enumerate() {
            if n < all.contours().len() && line.first().is_some_and(|p| hides(p[0], p[1])) {
                hidden.extend(line.iter().map(|&[x, y, z]| [x, y, z, self.sigma]));
            } else {
                kept.lines.push(line.clone());
            }
        }
        for Raster { grid, values } in &mut kept.rasters {
            for (n, z) in values.iter_mut().enumerate().filter(|(_, z)| !z.is_nan()) {
                let [x, y] = grid.position(n);
                if hides(x, y) {
                    hidden.push([x, y, std::mem::replace(z, f32::NAN).into(), self.sigma]);
                }
            }
        }
        (kept, hidden)
    }
}

impl Tally {
    /// Counts those of `hidden` that lie on `estimate`. `error` is the standard error that the method states.
    pub fn add(&mut self, hidden: &[Hidden], estimate: &Raster, error: Option<&Raster>) {
        for &[x, y, z, sigma] in hidden {
            let Some(miss) = read(estimate, [x, y]).map(|height| height - z) else { continue };
            self.count += 1;
            self.sum += miss;
            self.absolute += miss.abs();
            self.squares += miss * miss;
            if let Some(error) = error.and_then(|error| read(error, [x, y])) {
                *self.covered.get_or_insert(0) +=
                    usize::from(miss.abs() <= NINETY_PERCENT * error.hypot(sigma));
            }
        }
    }

    pub fn scores(&self) -> Scores {
        let count = self.count as f64;
        Scores {
            held_out: self.count,
            rmse: (self.squares / count).sqrt(),
            mean_absolute_error: self.absolute / count,
            bias: self.sum / count,
            coverage: self.covered.map(|covered| covered as f64 / count),
        }
    }
}

/// The bilinear value at `position`, unless that is off the raster or void.
fn read(Raster { grid, values }: &Raster, position: [f64; 2]) -> Option<f64> {
    grid.index_at(position)?;
    let (cell, size) = (grid.to_cell(position), [grid.width, grid.height]);
    let [columns, rows] = [0, 1].map(|k| {
        let at = cell[k].clamp(0.0, (size[k] - 1) as f64);
        [(at as usize, 1.0 - at.fract()), (at.ceil() as usize, at.fract())]
    });
    let corners = rows
        .iter()
        .flat_map(|(j, down)| columns.iter().map(move |(i, across)| (j * size[0] + i, down * across)));
    let terms = corners.filter(|(_, weight)| *weight > 1e-9).map(|(n, weight)| weight * f64::from(values[n]));
    Some(terms.sum::<f64>()).filter(|value| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_datum_is_hidden_once_and_never_kept_in_the_same_fold() {
        let grid = Grid::new(10, 10, [0.0, 9.0], [1.0; 2]).unwrap();
        let mut samples = Samples::from_raster(Raster::new(grid.clone(), vec![1.0; 100]).unwrap());
        samples.points = (0..60).map(|n| [f64::from(n / 2) * 0.3, 2.5, f64::from(n)]).collect();
        samples.lines =
            (0..8).map(|n| vec![[0.1, f64::from(n), 5.0], [8.0, f64::from(n) + 0.1, 5.0]]).collect();
        let (folds, mut total) = (Folds::new(&samples, &grid, 0.0, 0).unwrap(), 0);
        for (kept, hidden) in (0..folds.count()).map(|fold| folds.split(fold)) {
            assert_eq!(kept.used_on(&grid) + hidden.len(), 176);
            assert!(kept.points.iter().all(|p| hidden.iter().all(|h| h[..2] != p[..2])));
            total += hidden.len();
        }
        assert_eq!(total, 176);
    }

    #[test]
    fn the_scores_are_those_of_the_misses() {
        let raster = |values: [f32; 2]| {
            Raster::new(Grid::new(2, 1, [0.0; 2], [1.0; 2]).unwrap(), values.into()).unwrap()
        };
        let hidden = [[0.5, 0.0, 12.0, 0.0], [1.0, 0.0, 24.0, 0.0], [7.0, 0.0, 0.0, 0.0]];
        let mut tally = Tally::default();
        tally.add(&hidden, &raster([10.0, 20.0]), Some(&raster([2.0, 2.0])));
        let Scores { held_out, rmse, mean_absolute_error, bias, coverage } = tally.scores();
        assert_eq!(
            (held_out, rmse, mean_absolute_error, bias, coverage),
            (2, 12.5f64.sqrt(), 3.5, -0.5, Some(0.5))
        );
    }
}
