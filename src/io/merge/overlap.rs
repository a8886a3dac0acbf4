//! Where inputs overlap, the better one replaces the other. Interleaved, their disagreement would be spikes.

use super::blend::{self, Finer};
use crate::Result;
use crate::geo::sheet::Sheet;
use crate::geo::{Bounds, Grid, Raster, Samples};
use rayon::prelude::*;
use std::ops::Range;
use std::path::PathBuf;

/// Rasters and sheets, each with the name of its input.
#[derive(Default)]
pub(super) struct Layers {
    pub sheets: Vec<(PathBuf, Sheet)>,
    pub rasters: Vec<(PathBuf, Raster)>,
}

impl Layers {
    /// Orders them from coarse to fine. Each is bent over `width` to meet the finer ones and the points of `samples`,
    /// and loses the cells that those cover.
    pub fn resolve(&mut self, samples: &Samples, width: Option<f64>) -> Result<()> {
        self.sheets.sort_by_key(|(_, sheet)| fineness(&sheet.grid));
        self.rasters.sort_by_key(|(_, raster)| fineness(&raster.grid));
        // The finest first, since the rest must meet each as it will be.
        for k in (0..self.rasters.len()).rev() {
            let ([.., (name, raster)], later) = self.rasters.split_at_mut(k + 1) else { continue };
            blend::bend(raster, name, &Finer::all(later, samples), width);
        }
        // A sheet stays in its file, so the part that is bent lies over it as a raster.
        let (finer, mut pieces) = (Finer::all(&self.rasters, samples), Vec::new());
        for (name, sheet) in &self.sheets {
            let Some(mut piece) = blend::piece(sheet, &finer, width)? else { continue };
            if blend::bend(&mut piece, name, &finer, width) {
                pieces.push((name.clone(), piece));
            }
        }
        for k in 0..self.rasters.len() {
            let ([.., (_, raster)], later) = self.rasters.split_at_mut(k + 1) else { continue };
            later.iter().for_each(|(_, later)| clear_under_raster(raster, later));
            clear_under_survey(raster, &samples.points);
        }
        self.rasters.splice(0..0, pieces);
        Ok(())
    }

    /// Repeats each one turn east and west, as far as `bounds` and the ground that shapes them reach there.
    pub fn wrap(&mut self, bounds: &Bounds) -> Result<()> {
        let mut sheets = Vec::new();
        for (name, sheet) in &self.sheets {
            let turns = turns(&sheet.grid, bounds);
            sheets.extend(turns.map(|(grid, _)| (name.clone(), Sheet { grid, ..sheet.clone() })));
        }
        self.sheets.splice(0..0, sheets);
        for k in (0..self.rasters.len()).rev() {
            if let Some(turn) = self.rasters[k].1.grid.columns_in_a_turn() {
                self.rasters[k].1 = unrolled(&self.rasters[k].1, turn, bounds)?;
                continue;
            }
            for (grid, columns) in turns(&self.rasters[k].1.grid, bounds).collect::<Vec<_>>() {
                let (name, raster) = &self.rasters[k];
                let mut copy = raster.crop([columns.start, 0], [columns.len(), grid.height])?;
                copy.grid = grid.window([columns.start as i64, 0], [columns.len(), grid.height])?;
                self.rasters.insert(k + 1, (name.clone(), copy));
            }
        }
        Ok(())
    }

    /// Hands them over.
    pub fn join(self, samples: &mut Samples) {
        samples.sheets = self.sheets.into_iter().map(|(_, sheet)| sheet).collect();
        (samples.provenance.rasters, samples.rasters) = self.rasters.into_iter().unzip();
    }
}

/// The columns past a grid's bounds that shape the ground within them.
const MARGIN: f64 = 5.0;

/// A raster that repeats after `turn` columns, carried on east and west as far as `bounds` need.
fn unrolled(Raster { grid, values }: &Raster, turn: usize, bounds: &Bounds) -> Result<Raster> {
    let column = |x: f64| grid.to_cell([x, grid.origin[1]])[0].clamp(-(turn as f64), 2.0 * turn as f64);
    let columns = (column(bounds.min[0]) - MARGIN).min(0.0) as i64
        ..((column(bounds.max[0]) + MARGIN) as i64).max(grid.width as i64);
    let own =
        |i: i64| if (0..grid.width as i64).contains(&i) { i } else { i.rem_euclid(turn as i64) } as usize;
    let values = values.chunks(grid.width).flat_map(|row| columns.clone().map(move |i| row[own(i)]));
    Raster::new(grid.window([columns.start, 0], [columns.clone().count(), grid.height])?, values.collect())
}

/// Copies of `grid` one turn east and west that come near `bounds`, each with the columns of it that do.
fn turns(grid: &Grid, bounds: &Bounds) -> impl Iterator<Item = (Grid, Range<usize>)> {
    let (own, cell) = (grid.bounds(), grid.cell()[0]);
    [-360.0, 360.0].into_iter().filter(move |_| own.size()[0] < 360.5 && grid.is_north_up()).filter_map(
        move |turn| {
            let column = |x: f64| (x - turn - own.min[0]) / cell;
            let [first, end] = [column(bounds.min[0]) - MARGIN, column(bounds.max[0]) + MARGIN];
            let columns = (first as usize).min(grid.width)..(end as usize).min(grid.width);
            (!columns.is_empty())
                .then(|| (Grid { origin: [grid.origin[0] + turn, grid.origin[1]], ..grid.clone() }, columns))
        },
    )
}

/// Cell sizes within a few percent count as equal, so that they keep the order in which they were given.
pub(crate) fn fineness(grid: &Grid) -> i64 {
    (-8.0 * (grid.cell()[0] * grid.cell()[1]).ln()).round() as i64
}

fn clear_under_raster(raster: &mut Raster, later: &Raster) {
    let grid = &raster.grid;
    if !grid.bounds().meets(&later.grid.bounds()) {
        return;
    }
    raster.values.par_iter_mut().with_min_len(1 << 14).enumerate().for_each(|(index, value)| {
        if later.grid.index_at(grid.position(index)).is_some_and(|k| !later.values[k].is_nan()) {
            *value = f32::NAN;
        }
    });
}

/// Voids the cells that hold a point, and the gaps of one or two cells among those: a morphological closing.
fn clear_under_survey(raster: &mut Raster, points: &[[f64; 3]]) {
    if points.is_empty() {
        return;
    }
    let (width, height) = (raster.grid.width, raster.grid.height);
    let around = |k: usize| {
        let near = |n: usize, side: usize| n.saturating_sub(1)..(n + 2).min(side);
        near(k / width, height).flat_map(move |j| near(k % width, width).map(move |i| j * width + i))
    };
    let mut reached = vec![false; raster.values.len()];
    for index in points.iter().filter_map(|point| raster.grid.index_at([point[0], point[1]])) {
        around(index).for_each(|k| reached[k] = true);
    }
    for (index, value) in raster.values.iter_mut().enumerate() {
        if reached[index] && around(index).all(|k| reached[k]) {
            *value = f32::NAN;
        }
    }
}
