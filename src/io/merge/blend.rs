//! Bending a raster to meet the finer data that overlap it: the delta surface fill of Grohman, Kroenung and Strebeck (2006).

use crate::Result;
use crate::geo::distance::nearest_marked;
use crate::geo::sheet::{LARGE, Sheet};
use crate::geo::{Bounds, Grid, Raster, Samples, water};
use crate::roughness::quantile;
use crate::text::rounded;
use crate::tuning::blend::*;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// One input that wins over a raster.
pub(super) struct Finer<'a> {
    name: &'a Path,
    raster: Option<&'a Raster>,
    points: &'a [[f64; 3]],
    bounds: Bounds,
}

impl<'a> Finer<'a> {
    /// `rasters`, and the points of each input of `samples`.
    pub fn all(rasters: &'a [(PathBuf, Raster)], samples: &'a Samples) -> Vec<Self> {
        let of_raster = |(name, raster): &'a (PathBuf, Raster)| Self {
            name,
            raster: Some(raster),
            points: &[],
            bounds: raster.grid.bounds(),
        };
        let mut start = 0;
        let surveys = samples.provenance.sources.iter().map(|source| {
            let points = &samples.points[std::mem::replace(&mut start, source.points)..source.points];
            Self {
                name: &source.name,
                raster: None,
                points,
                bounds: Bounds::of(points.iter().map(|p| [p[0], p[1]])),
            }
        });
        rasters.iter().map(of_raster).chain(surveys.filter(|survey| !survey.points.is_empty())).collect()
    }

    /// Its height less that of `coarse`, in each cell of that which it covers. A lone point covers none.
    fn differences(&self, coarse: &Raster) -> Vec<(usize, f32)> {
        let (grid, values) = (&coarse.grid, &coarse.values);
        let [columns, rows] = cells_near(grid, self.bounds, [0.0; 2]);
        let mut sums = vec![(0.0, 0_u32); columns.len() * rows.len()];
        let mut add = |place: [f64; 2], z: f64| {
            let Some(k) = grid.index_at(place).filter(|k| !values[*k].is_nan() && !z.is_nan()) else {
                return;
            };
            let (node, at) = ([k % grid.width, k / grid.width], grid.to_cell(place));
            let rise = |axis: usize| slope(coarse, node, axis) * (at[axis] - node[axis] as f64);
            let sum = &mut sums[(node[1] - rows.start) * columns.len() + node[0] - columns.start];
            *sum = (sum.0 + z - f64::from(values[k]) - rise(0) - rise(1), sum.1 + 1);
        };
        self.points.iter().for_each(|&[x, y, z]| add([x, y], z));
        for fine in self.raster.iter() {
            let [columns, rows] = fine.grid.under(grid);
            let cells = rows.flat_map(|j| columns.clone().map(move |i| j * fine.grid.width + i));
            cells.for_each(|k| add(fine.grid.position(k), fine.values[k].into()));
        }
        let cells = rows.flat_map(|j| columns.clone().map(move |i| j * grid.width + i));
        let covered = cells.zip(sums).filter(|(_, (_, count))| *count > u32::from(self.raster.is_none()));
        let found: Vec<_> = covered.map(|(k, (sum, count))| (k, (sum / f64::from(count)) as f32)).collect();
        if found.len() < FEWEST_CELLS { Vec::new() } else { found }
    }

    /// Warns if its `differences` from the raster called `name` are mostly one offset.
    fn report(&self, name: &Path, differences: &[(usize, f32)], metres: f64) {
        let all = || differences.iter().map(|(_, difference)| f64::from(*difference));
        let offset = quantile(all(), 0.5);
        let scatter = quantile(all().map(|difference| (difference - offset).abs()), 0.5);
        if offset.abs() * metres < OFFSETS[0]
            || offset.abs() < scatter * (1.0 + 6.0 / (differences.len() as f64).sqrt())
        {
            return;
        }
        let (size, side) = (rounded(offset.abs()), if offset > 0.0 { "below" } else { "above" });
        let cause = match offset.abs() * metres < OFFSETS[1] {
            true => "",
            false => "; check that both have the same vertical datum, and not a geoid and an ellipsoid",
        };
        let (name, finer, unit) = (name.display(), self.name.display(), crate::geo::unit_name(metres));
        log::warn!("{name} has an offset: it lies {size} {unit} {side} {finer} where they overlap{cause}");
    }
}

/// The rise from one cell to the next along `axis`, at `node`.
fn slope(Raster { grid, values }: &Raster, node: [usize; 2], axis: usize) -> f64 {
    let (k, stride) = (node[1] * grid.width + node[0], [1, grid.width][axis]);
    let known = |k: &usize| !values[*k].is_nan();
    let before = (node[axis] > 0).then(|| k - stride).filter(known).unwrap_or(k);
    let after =
        (node[axis] + 1 < [grid.width, grid.height][axis]).then_some(k + stride).filter(known).unwrap_or(k);
    f64::from(values[after] - values[before]) / ((after - before) / stride).max(1) as f64
}

/// The columns and rows of `grid` that are within `margin` cells of `bounds`.
fn cells_near(grid: &Grid, bounds: Bounds, margin: [f64; 2]) -> [Range<usize>; 2] {
    let Bounds { min, max } = Bounds::of(bounds.corners().map(|corner| grid.to_cell(corner)));
    let size = [grid.width, grid.height];
    [0, 1].map(|k| {
        ((min[k] - margin[k]) as usize).min(size[k])..((max[k] + margin[k] + 2.0) as usize).min(size[k])
    })
}

/// The part of `sheet` that may be bent to meet the `finer` data.
pub(super) fn piece(sheet: &Sheet, finer: &[Finer], width: Option<f64>) -> Result<Option<Raster>> {
    let bounds = finer.iter().map(|finer| finer.bounds).filter(|bounds| bounds.meets(&sheet.grid.bounds()));
    let Some(bounds) = bounds.reduce(Bounds::union) else { return Ok(None) };
    let margin = sheet.grid.spacing().map(|side| width.unwrap_or(WIDTH[1] * mean_side(&sheet.grid)) / side);
    let [columns, rows] = cells_near(&sheet.grid, bounds, margin);
    if !(1..=LARGE).contains(&(columns.len() * rows.len())) {
        return Ok(None);
    }
    let grid = sheet.grid.window([columns.start as i64, rows.start as i64], [columns.len(), rows.len()])?;
    Ok(Some(Raster { grid, values: sheet.cells.window(columns, rows)? }))
}

fn mean_side(grid: &Grid) -> f64 {
    (grid.spacing()[0] * grid.spacing()[1]).sqrt()
}

/// Bends `raster`, which is called `name`, to meet the `finer` data, as far as `width` from them on the ground.
/// Its lakes keep their level. Returns whether it was bent.
pub(super) fn bend(raster: &mut Raster, name: &Path, finer: &[Finer], width: Option<f64>) -> bool {
    let mut known = Vec::new();
    for finer in finer {
        let differences = finer.differences(raster);
        finer.report(name, &differences, raster.grid.metres_per_height());
        known.extend(differences);
    }
    if width == Some(0.0) || known.iter().all(|(_, difference)| *difference == 0.0) {
        return false;
    }
    let (grid, cell) = (raster.grid.clone(), raster.grid.spacing());
    let node = |k: usize| [k % grid.width, k / grid.width];
    let width = width.unwrap_or_else(|| {
        let step = quantile(known.iter().map(|(_, difference)| f64::from(difference.abs())), 0.75);
        let rises = known.iter().map(|(k, _)| slope(raster, node(*k), 0).hypot(slope(raster, node(*k), 1)));
        (step / (SLOPE * quantile(rises, 0.5)).max(1e-30)).clamp(WIDTH[0], WIDTH[1]) * mean_side(&grid)
    });
    let [columns, rows] = cells_near(
        &grid,
        Bounds::of(known.iter().map(|(k, _)| grid.position(*k))),
        cell.map(|side| width / side),
    );
    let size = [columns.len(), rows.len()];
    let Ok(part) = raster.crop([columns.start, rows.start], size) else { return false };

    let wet = water::lakes(&part, 0.0);
    let mut delta: Vec<f32> = wet.iter().map(|wet| if *wet { 0.0 } else { f32::NAN }).collect();
    let (mut covered, mut fade) = (vec![false; delta.len()], vec![0.0; delta.len()]);
    for ([i, j], difference) in known.into_iter().map(|(k, difference)| (node(k), difference)) {
        let k = (j - rows.start) * size[0] + i - columns.start;
        (delta[k], covered[k]) = (difference, true);
    }
    nearest_marked(
        size,
        cell,
        |k| covered[k],
        &mut fade,
        |fade, distance, _| {
            let t = (1.0 - distance / width).max(0.0) as f32;
            *fade = t * t * (3.0 - 2.0 * t);
        },
    );
    let cells = rows.flat_map(|j| columns.clone().map(move |i| j * grid.width + i));
    for (((k, delta), fade), wet) in cells.zip(filled(size, delta)).zip(fade).zip(wet) {
        raster.values[k] += if wet { 0.0 } else { delta * fade };
    }
    true
}

/// `values`, with their voids filled about as a membrane would: from a copy at half the size, and then relaxed.
fn filled([width, height]: [usize; 2], given: Vec<f32>) -> Vec<f32> {
    const SWEEPS: usize = 6;
    if given.len() == 1 || !given.iter().any(|value| value.is_nan()) {
        return given;
    }
    let half = [width.div_ceil(2), height.div_ceil(2)];
    let (parent, mut sums) =
        (|k: usize| k / width / 2 * half[0] + k % width / 2, vec![[0.0; 2]; half[0] * half[1]]);
    for (k, value) in given.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
        sums[parent(k)] = [sums[parent(k)][0] + value, sums[parent(k)][1] + 1.0];
    }
    let coarse = filled(half, sums.into_iter().map(|[sum, count]| sum / count).collect());
    let mut values: Vec<f32> = given
        .iter()
        .enumerate()
        .map(|(k, value)| if value.is_nan() { coarse[parent(k)] } else { *value })
        .collect();
    for k in (0..SWEEPS).flat_map(|_| 0..given.len()).filter(|k| given[*k].is_nan()) {
        let (i, j) = (k % width, k / width);
        let [west, east] = [i.saturating_sub(1), (i + 1).min(width - 1)].map(|i| values[j * width + i]);
        let [north, south] = [j.saturating_sub(1), (j + 1).min(height - 1)].map(|j| values[j * width + i]);
        values[k] = (west + east + north + south) / 4.0;
    }
    values
}
