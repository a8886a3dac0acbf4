//! Samples of every kind, as pins on a grid.

use super::kernels::{HARD, Pin, Shape};
use super::levels::merge;
use crate::geo::{Grid, Raster, Samples};
use rayon::prelude::*;

/// A position this close to a node, in cells, is on it: files round their coordinates.
pub(super) const ON_NODE: f64 = 2e-3;
/// The side of the blocks by which known ground is sorted into near a void and far from one.
const BLOCK: usize = 8;

/// The data of one job, on its grid.
pub(super) struct Data {
    pub shape: Shape,
    /// The exact heights that rasters give to nodes, NaN elsewhere; or empty, if there are none.
    pub known: Vec<f32>,
    /// All else, one pin a node. A spring's stiffness is one over its variance.
    pub loose: Vec<Pin>,
    /// The pins that come from lines, which `loose` includes.
    pub traced: Vec<Pin>,
}

/// The pin at a column and row, if that is on the grid.
fn pin(shape: Shape, at: [f64; 2], height: f32, sigma: f64) -> Option<Pin> {
    let inside = (0..2).all(|k| at[k] >= -0.5 && at[k] <= shape.0[k] as f64 - 0.5);
    let stiffness = if sigma > 0.0 { sigma.powi(-2).clamp(1e-30, 1e30) as f32 } else { HARD };
    let mut pin = inside.then(|| Pin::at(at, shape, height, stiffness))?;
    pin.offset = pin.offset.map(|offset| if f64::from(offset.abs()) < ON_NODE { 0.0 } else { offset });
    Some(pin)
}

impl Data {
    /// `sigma` is the standard error of the samples that carry none.
    pub fn new(samples: &Samples, grid: &Grid, sigma: f64) -> Self {
        let shape = Shape([grid.width, grid.height]);
        let mut data = Self { shape, known: Vec::new(), loose: Vec::new(), traced: Vec::new() };
        samples.rasters.iter().for_each(|raster| data.add_raster(raster, grid, sigma));

        let points = samples.points.par_iter().enumerate().filter_map(|(k, &[x, y, z])| {
            let own = samples.sigmas.get(k).map(|own| f64::from(*own)).filter(|own| *own > 0.0);
            pin(shape, grid.to_cell([x, y]), z as f32, own.unwrap_or(sigma))
        });
        let mut newer: Vec<Pin> = points.collect();
        data.traced =
            merge(samples.lines.par_iter().flat_map_iter(|line| trace(line, grid, sigma)).collect());
        newer = overlay(data.traced.clone(), merge(newer));
        if !data.known.is_empty() {
            newer.iter().for_each(|pin| data.known[pin.index(shape)] = f32::NAN);
            data.loose.retain(|pin| data.known[pin.index(shape)].is_nan());
        }
        data.loose = overlay(std::mem::take(&mut data.loose), newer);
        data
    }

    fn add_raster(&mut self, raster: &Raster, grid: &Grid, sigma: f64) {
        if raster.grid == *grid && sigma == 0.0 && self.known.is_empty() {
            return self.known.clone_from(&raster.values);
        }
        let (shape, mut between) = (self.shape, Vec::new());
        // This raster replaces what earlier ones knew under it.
        self.known.par_iter_mut().enumerate().for_each(|(k, height)| {
            if raster.grid.index_at(grid.position(k)).is_some_and(|cell| !raster.values[cell].is_nan()) {
                *height = f32::NAN;
            }
        });
        for (k, &height) in raster.values.iter().enumerate().filter(|(_, height)| !height.is_nan()) {
            match pin(shape, grid.to_cell(raster.grid.position(k)), height, sigma) {
                Some(pin) if pin.offset == [0.0; 2] && pin.is_hard() => {
                    self.known.resize(shape.nodes(), f32::NAN);
                    self.known[pin.index(shape)] = height;
                }
                pin => between.extend(pin),
            }
        }
        self.loose = overlay(std::mem::take(&mut self.loose), merge(between));
    }

    pub fn heights(&self) -> impl Iterator<Item = f32> {
        self.known
            .iter()
            .copied()
            .filter(|height| !height.is_nan())
            .chain(self.loose.iter().map(|pin| pin.height))
    }

    /// The highest datum less the lowest, or 0 if there are none.
    pub fn relief(&self) -> f64 {
        let [low, high] =
            self.heights().fold([f32::MAX, f32::MIN], |[low, high], z| [low.min(z), high.max(z)]);
        (f64::from(high) - f64::from(low)).max(0.0)
    }

    pub fn is_known(&self, index: usize) -> bool {
        self.known.get(index).is_some_and(|height| !height.is_nan())
    }

    /// Every pin in row order, less the known nodes for which `wanted(i, j)` is false.
    pub fn pins(&self, wanted: impl Fn(usize, usize) -> bool + Sync) -> Vec<Pin> {
        let wanted = &wanted;
        let rows = self.known.par_chunks(self.shape.0[0]).enumerate().flat_map_iter(|(j, row)| {
            let nodes = row.iter().enumerate().filter(move |(i, height)| !height.is_nan() && wanted(*i, j));
            nodes.map(move |(i, &height)| Pin {
                node: [i as i32, j as i32],
                offset: [0.0; 2],
                height,
                stiffness: HARD,
            })
        });
        overlay(rows.collect(), self.loose.clone())
    }

    /// A test of whether a node is within about `reach` cells of one that is neither known nor `ignored`.
    pub fn near_unknown(
        &self,
        reach: usize,
        ignored: &[bool],
    ) -> impl Fn(usize, usize) -> bool + Sync + use<> {
        let ([width, _], [columns, rows]) = (self.shape.0, self.shape.0.map(|nodes| nodes.div_ceil(BLOCK)));
        let mut open = vec![self.known.is_empty(); columns * rows];
        for (j, row) in self.known.chunks(width).enumerate() {
            for (column, block) in row.chunks(BLOCK).enumerate() {
                let unknown = |(k, height): (usize, &f32)| height.is_nan() && ignored.get(k) != Some(&true);
                open[j / BLOCK * columns + column] |= (j * width + column * BLOCK..).zip(block).any(unknown);
            }
        }
        let mut near = vec![false; open.len()];
        let blocks = reach.div_ceil(BLOCK) as f64 + 0.5;
        super::distance::nearest_marked(
            Shape([columns, rows]),
            [1.0; 2],
            |k| open[k],
            &mut near,
            |near, distance, _| *near = distance < blocks,
        );
        move |i, j| near[j / BLOCK * columns + i / BLOCK]
    }
}

/// Two lists in row order as one. Where both have a pin on a node, the second's stays.
fn overlay(mut under: Vec<Pin>, over: Vec<Pin>) -> Vec<Pin> {
    if under.is_empty() {
        return over;
    }
    if !over.is_empty() {
        under.splice(0..0, over);
        under.sort_by_key(|pin| [pin.node[1], pin.node[0]]);
        under.dedup_by_key(|pin| pin.node);
    }
    under
}

/// Pins along a line, a third of a cell apart or less.
fn trace(line: &[[f64; 3]], grid: &Grid, sigma: f64) -> Vec<Pin> {
    let shape = Shape([grid.width, grid.height]);
    let mut pins = Vec::new();
    for (a, b) in line.iter().zip(line.iter().skip(1).chain(line.last())) {
        let (from, to) = (grid.to_cell([a[0], a[1]]), grid.to_cell([b[0], b[1]]));
        // The part of the segment that is on the grid.
        let (mut enter, mut leave) = (0.0f64, 1.0f64);
        for k in (0..2).filter(|k| from[*k] != to[*k]) {
            let [low, high] =
                [-0.5, shape.0[k] as f64 - 0.5].map(|edge| (edge - from[k]) / (to[k] - from[k]));
            (enter, leave) = (enter.max(low.min(high)), leave.min(low.max(high)));
        }
        let steps = (3.0 * (to[0] - from[0]).hypot(to[1] - from[1]) * (leave - enter)).ceil().max(1.0);
        for step in 0..steps as usize {
            let t = enter + (leave - enter) * step as f64 / steps;
            let at = [0, 1].map(|k| from[k] + t * (to[k] - from[k]));
            pins.extend(pin(shape, at, (a[2] + t * (b[2] - a[2])) as f32, sigma).filter(|_| enter <= leave));
        }
    }
    pins
}
