//! The plane that triangles are made in: metres along a grid's own axes, from its south-west sample.

use crate::geo::{Bounds, Grid, Samples, segment};
use glam::DVec2;
use rayon::prelude::*;

/// A position this close to a row, a column or a line, in cells, is on it.
const ROUNDING: f64 = 1e-6;

pub(super) struct Frame<'a> {
    pub grid: &'a Grid,
    /// The sides of a cell.
    pub cell: DVec2,
}

/// A height, with its place in the frame and as it was given.
#[derive(Clone, Copy)]
pub(super) struct Datum {
    pub at: DVec2,
    pub given: [f64; 3],
}

impl<'a> Frame<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        Self { grid, cell: grid.spacing().into() }
    }

    /// Distances below this are rounding.
    pub fn slack(&self) -> f64 {
        ROUNDING * self.cell.min_element()
    }

    /// A place this near to a tear or a crease is on it.
    pub fn line_width(&self) -> f64 {
        4.0 * self.slack()
    }

    /// The north-east sample.
    pub fn far_corner(&self) -> DVec2 {
        DVec2::from([self.grid.width, self.grid.height].map(|n| (n - 1) as f64)) * self.cell
    }

    pub fn place(&self, position: [f64; 2]) -> DVec2 {
        let snap = |v: f64| if (v - v.round()).abs() < ROUNDING { v.round() + 0.0 } else { v };
        self.at_cell(self.grid.to_cell(position).map(snap))
    }

    /// The place of a column and a row.
    pub fn at_cell(&self, [i, j]: [f64; 2]) -> DVec2 {
        DVec2::new(i, (self.grid.height - 1) as f64 - j) * self.cell
    }

    /// The column and row of a place.
    pub fn to_cell(&self, at: DVec2) -> DVec2 {
        DVec2::new(at.x / self.cell.x, (self.grid.height - 1) as f64 - at.y / self.cell.y)
    }

    pub fn to_world(&self, at: DVec2) -> [f64; 2] {
        self.grid.to_world(self.to_cell(at).into())
    }

    pub fn segments(&self, lines: &[Vec<[f64; 2]>]) -> Vec<[DVec2; 2]> {
        let ends = lines.iter().flat_map(|line| line.windows(2));
        ends.map(|ends| [ends[0], ends[1]].map(|end| self.place(end))).filter(|[a, b]| a != b).collect()
    }

    /// Every point, known cell and vertex, and more where lines cross the grid. Those at one place are averaged.
    pub fn data(&self, samples: &Samples) -> Vec<Datum> {
        let datum = |given: [f64; 3]| Datum { at: self.place([given[0], given[1]]), given };
        let mut all: Vec<Datum> =
            samples.points.iter().chain(samples.lines.iter().flatten()).map(|point| datum(*point)).collect();
        for raster in &samples.rasters {
            for (k, z) in raster.values.iter().enumerate().filter(|(_, z)| !z.is_nan()) {
                let [x, y] = raster.grid.position(k);
                all.push(datum([x, y, f64::from(*z)]));
            }
        }
        let bounds = Bounds { min: [0.0; 2], max: self.far_corner().into() };
        for ends in samples.lines.iter().flat_map(|line| line.windows(2)) {
            let [a, b] = [datum(ends[0]), datum(ends[1])];
            let Some([enter, leave]) = clip([a.at, b.at], &bounds) else { continue };
            let steps = (((b.at - a.at) / self.cell).length() * (leave - enter)).ceil();
            for t in (1..steps as usize).map(|step| enter + (leave - enter) * step as f64 / steps) {
                all.push(datum([0, 1, 2].map(|k| a.given[k] + t * (b.given[k] - a.given[k]))));
            }
        }
        all.par_sort_by(|a, b| a.at.x.total_cmp(&b.at.x).then(a.at.y.total_cmp(&b.at.y)));
        let mean = |same: &[Datum]| {
            let Datum { at, given: [x, y, z] } = same[0];
            Datum {
                at,
                given: [x, y, z + same.iter().map(|d| d.given[2] - z).sum::<f64>() / same.len() as f64],
            }
        };
        all.chunk_by(|a, b| a.at == b.at).map(mean).collect()
    }
}

/// The shares of the way at which a segment enters and leaves `bounds`, if it does more than touch them.
pub(super) fn clip(ends: [DVec2; 2], bounds: &Bounds) -> Option<[f64; 2]> {
    let [enter, leave] = segment::clip(ends.map(Into::into), bounds.min, bounds.max);
    (enter < leave).then_some([enter, leave])
}
