//! Giving the terrain a raster's means: what each cell lacks is spread by a cubic B-spline that has those means itself.

use crate::Result;
use crate::surface::constraints::{Constraints, Lakes};
use crate::surface::heights::Limits;
use crate::surface::lattice::{Datum, Level};
use crate::surface::observations::DataRaster;
use rayon::prelude::*;
use std::ops::Range;

/// The cells on each side over which a B-spline's coefficient is found, and that one B-spline spans.
const FILTER: usize = 3;
const SPLINE: usize = 2;

/// How far the edge of a window reaches, in nodes.
pub(super) fn halo(raster: &DataRaster) -> i32 {
    let [across, down] = raster.map.grid.cell();
    (across.max(down) * (FILTER + SPLINE + 2) as f64) as i32 + 2
}

/// For each place along an axis, the first of the places on another that it draws on, and their weights.
type Weights = Vec<(usize, Vec<f32>)>;

fn b_spline(at: f64) -> f64 {
    ((2.0 - at.abs()).max(0.0).powi(3) - 4.0 * (1.0 - at.abs()).max(0.0).powi(3)) / 6.0
}

/// The raster's cells along one axis of a window.
struct Axis {
    /// The node at the middle of cell 0, and the nodes in a cell.
    origin: f64,
    side: f64,
    nodes: Range<i64>,
    /// The cells over the window, and enough round it for every node's B-splines.
    cells: Range<i64>,
}

impl Axis {
    fn new(origin: f64, side: f64, nodes: Range<i64>) -> Self {
        let [first, last] =
            [nodes.start, nodes.end].map(|node| ((node as f64 - origin) / side).floor() as i64);
        Self { origin, side, nodes, cells: first - SPLINE as i64..last + SPLINE as i64 + 1 }
    }

    fn at(&self, node: i64) -> f64 {
        (node as f64 - self.origin) / self.side
    }

    /// The nodes whose own cells overlap `cell`, each with its share of that.
    fn shares(&self, cell: i64) -> Vec<(i64, f64)> {
        let [from, to] = [-0.5, 0.5].map(|end| self.origin + (cell as f64 + end) * self.side);
        let share = |node: i64| (node, (to.min(node as f64 + 0.5) - from.max(node as f64 - 0.5)) / self.side);
        (from.floor() as i64..=to.ceil() as i64).map(share).filter(|(_, share)| *share > 1e-5).collect()
    }

    /// From nodes to the cells' means. A cell that is not wholly on the window gets no weights.
    fn average(&self) -> Weights {
        let mean = |cell: i64| match self.shares(cell) {
            shares if shares.iter().all(|(node, _)| self.nodes.contains(node)) => (
                (shares[0].0 - self.nodes.start) as usize,
                shares.iter().map(|(_, share)| *share as f32).collect(),
            ),
            _ => (0, Vec::new()),
        };
        self.cells.clone().map(mean).collect()
    }

    /// From cells to nodes, by a `kernel` of the distance in cells that ends at `reach`.
    fn spread(&self, reach: usize, kernel: fn(f64) -> f64) -> Weights {
        let weights = |node: i64| {
            let first = self.at(node).floor() as i64 + 1 - reach as i64;
            let weights =
                (first..first + 2 * reach as i64).map(|cell| kernel(self.at(node) - cell as f64) as f32);
            ((first - self.cells.start) as usize, weights.collect())
        };
        self.nodes.clone().map(weights).collect()
    }

    /// From means to the coefficients of the B-splines that have them: the inverse of their averaging, cut short.
    fn sharpen(&self) -> Weights {
        let mean = |apart: usize| -> f64 {
            let both =
                |node: i64| b_spline(self.at(node) - apart as f64) + b_spline(self.at(node) + apart as f64);
            self.shares(0).iter().map(|(node, share)| share * both(*node) / 2.0).sum()
        };
        let (means, mut taps) = ([0, 1, 2].map(mean), [0.0; 2 * FILTER + 1]);
        for k in (0..40).flat_map(|_| 0..2 * FILTER + 1) {
            let reached: f64 =
                (0..).zip(taps).map(|(n, tap)| tap * means.get(k.abs_diff(n)).unwrap_or(&0.0)).sum();
            taps[k] += (f64::from(k == FILTER) - reached) / means[0];
        }
        let count = self.cells.clone().count();
        let around = |cell: usize| {
            let near = cell.saturating_sub(FILTER)..count.min(cell + FILTER + 1);
            (near.start, near.map(|other| taps[other + FILTER - cell] as f32).collect())
        };
        (0..count).map(around).collect()
    }
}

/// `values`, in rows of `width`, through the weights of each axis.
fn apply([across, down]: &[Weights; 2], values: &[f32], width: usize) -> Vec<f32> {
    let mut narrow = vec![0.0; values.len() / width * across.len()];
    narrow.par_chunks_mut(across.len()).zip(values.par_chunks(width)).for_each(|(out, row)| {
        for (out, (first, weights)) in out.iter_mut().zip(across) {
            *out = weights.iter().zip(&row[*first..]).map(|(weight, value)| weight * value).sum();
        }
    });
    let mut all = vec![0.0; down.len() * across.len()];
    all.par_chunks_mut(across.len()).zip(down).for_each(|(out, (first, weights))| {
        for (weight, row) in weights.iter().zip(narrow.chunks(across.len()).skip(*first)) {
            out.iter_mut().zip(row).for_each(|(out, value)| *out += weight * value);
        }
    });
    all
}

/// Moves `heights`, which are on `window`, to the means that `constraints` ask for, if any. Then returns the pins of
/// the other data, which must still be met.
pub(super) fn keep_all(
    constraints: &Constraints,
    lakes: Option<&Lakes>,
    limits: &Limits,
    window: &Level,
    heights: &mut [f32],
) -> Result<Option<Vec<Datum>>> {
    if !constraints.has_means() {
        return Ok(None);
    }
    let mut free = vec![1.0; heights.len()];
    lakes.iter().for_each(|lakes| lakes.each(window, &mut free, |free, _, wet| *free = 1.0 - wet));
    for raster in constraints.rasters.iter().filter(|raster| raster.means) {
        keep(raster, window, &free, heights)?;
    }
    heights.iter_mut().for_each(|height| *height = limits.clamp(*height));
    Ok(Some(constraints.gather(window, &constraints.pins_of(window, &|raster| !raster.means)?)))
}

/// Moves `heights`, which are on `window`, to the means of `raster`. Each moves by its share in `free`.
fn keep(raster: &DataRaster, window: &Level, free: &[f32], heights: &mut [f32]) -> Result<()> {
    let (Some([columns, rows]), Some(part)) = (raster.under(window), raster.read(window)?) else {
        return Ok(());
    };
    let (grid, [first, last]) =
        (&raster.map.grid, [window.first(), window.last()].map(|ends| ends.map(i64::from)));
    let axes = [0, 1].map(|k| Axis::new(grid.origin[k], grid.cell()[k], first[k]..last[k] + 1));
    let (average, width) = (axes.each_ref().map(Axis::average), window.shape.0[0]);
    let wanted = |k: usize| {
        let [i, j] = [k % average[0].len(), k / average[0].len()];
        let (column, row) =
            ((axes[0].cells.start + i as i64) as usize, (axes[1].cells.start + j as i64) as usize);
        let known = columns.contains(&column) && rows.contains(&row);
        let whole = !average[0][i].1.is_empty() && !average[1][j].1.is_empty();
        if known && whole {
            part.values[(row - rows.start) * columns.len() + column - columns.start]
        } else {
            f32::NAN
        }
    };
    let lacking = |heights: &[f32]| -> Vec<f32> {
        let lacks = apply(&average, heights, width).into_iter().enumerate().map(|(k, mean)| wanted(k) - mean);
        lacks.map(|lack| if lack.is_nan() { 0.0 } else { lack }).collect()
    };
    let add = |heights: &mut [f32], spread: &[Weights; 2], coefficients: &[f32]| {
        let changes = apply(spread, coefficients, average[0].len());
        heights
            .iter_mut()
            .zip(changes)
            .zip(free)
            .for_each(|((height, change), free)| *height += change * free);
    };
    let coefficients = apply(&axes.each_ref().map(Axis::sharpen), &lacking(heights), average[0].len());
    add(heights, &axes.each_ref().map(|axis| axis.spread(SPLINE, b_spline)), &coefficients);

    // The little that is left goes into a bump within each cell.
    let bumps = axes.each_ref().map(|axis| axis.spread(1, |at| (1.0 - 4.0 * at * at).max(0.0).powi(2)));
    let (mut room, mut lacks) = (vec![0.0; heights.len()], lacking(heights));
    add(&mut room, &bumps, &vec![1.0; lacks.len()]);
    for (lack, room) in lacks.iter_mut().zip(apply(&average, &room, width)) {
        *lack /= room.max(LEAST_ROOM);
    }
    add(heights, &bumps, &lacks);
    Ok(())
}

/// A bump's mean is about a quarter of its height. Where water leaves it much less, it would be a spike.
const LEAST_ROOM: f32 = 0.1;
