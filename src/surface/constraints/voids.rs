//! The nodes that stay void: a raster's nodata collar, and ground far from all data.

use super::data::Constraints;
use crate::Result;
use crate::geo::Grid;
use crate::geo::distance::nearest_marked;
use crate::surface::lattice::map::corners;
use crate::surface::lattice::{Datum, Level};
use rayon::prelude::*;

/// The most cells in which a collar is sought. A larger raster is decimated.
const MOST_CELLS: f64 = 17e6;

/// The voids among `values` that lie round the data, rather than in them. Empty if there are none.
fn outside(values: &[f32], width: usize) -> Vec<bool> {
    let (height, void) = (values.len() / width, |k: usize| values[k].is_nan());
    let mut border: Vec<usize> = (0..width).flat_map(|i| [i, (height - 1) * width + i]).collect();
    border.extend((0..height).flat_map(|j| [j * width, (j + 1) * width - 1]));
    let open = border.iter().filter(|k| void(**k)).count();
    // A hole may touch the edge, as in a tile of a larger model. A collar takes much of it.
    if open * 6 < border.len() {
        return Vec::new();
    }
    // Scattered cells, or lines of them, are samples with no outline.
    let known = (0..width * height).filter(|k| !void(*k));
    let inner = |k: &usize| {
        (width..width * (height - 1)).contains(k)
            && ![k - 1, k + 1, k - width, k + width].into_iter().any(void)
    };
    if known.clone().filter(inner).count() * 2 < known.count() {
        return Vec::new();
    }
    let mut outside = vec![false; width * height];
    while let Some(k) = border.pop() {
        if void(k) && !std::mem::replace(&mut outside[k], true) {
            let (i, j) = (k % width, k / width);
            let beside = [
                (i > 0, k.wrapping_sub(1)),
                (i + 1 < width, k + 1),
                (j > 0, k.wrapping_sub(width)),
                (j + 1 < height, k + width),
            ];
            border.extend(beside.into_iter().filter(|(exists, k)| *exists && !outside[*k]).map(|(_, k)| k));
        }
    }
    outside
}

/// The nodata round the data of a job's only raster.
pub(crate) struct Collar {
    /// Every `step`-th cell of the raster, in the terrain's columns and rows.
    pub grid: Grid,
    pub step: usize,
    pub outside: Vec<u8>,
}

/// The cell of `grid` that is nearest to `place`.
fn nearest(grid: &Grid, place: [f64; 2]) -> [usize; 2] {
    let at = grid.to_cell(place);
    [(0, grid.width), (1, grid.height)].map(|(k, count)| ((at[k] + 0.5) as usize).min(count - 1))
}

impl Collar {
    pub fn find(constraints: &Constraints) -> Result<Option<Self>> {
        // With other data beside a raster, its collar is one more gap to bridge.
        let ([raster], []) = (&constraints.rasters[..], &constraints.scattered[..]) else { return Ok(None) };
        let own = &raster.map.grid;
        let step = (own.cells() as f64 / MOST_CELLS).sqrt().ceil() as usize;
        let [column_step, row_step] = [own.column_step, own.row_step].map(|s| s.map(|v| v * step as f64));
        let (width, height) = (own.width.div_ceil(step), own.height.div_ceil(step));
        let outside = match step {
            1 if !raster.map.values.is_empty() => outside(&raster.map.values, width),
            _ => outside(&raster.decimated(step)?, width),
        };
        let grid = Grid { width, height, column_step, row_step, ..own.clone() };
        Ok((!outside.is_empty()).then(|| Self {
            grid,
            step,
            outside: outside.into_iter().map(u8::from).collect(),
        }))
    }

    fn is_upright(&self) -> bool {
        self.grid.column_step[1] == 0.0 && self.grid.row_step[0] == 0.0
    }

    /// The cell nearest to each node of `window`, which its columns and rows lie along.
    fn under(&self, window: &Level) -> Vec<bool> {
        let [columns, rows] = [0, 1].map(|k| {
            Vec::from_iter(
                (0..window.shape.0[k] as i32).map(|n| nearest(&self.grid, window.place([n; 2]))[k]),
            )
        });
        let mut all = Vec::with_capacity(window.shape.nodes());
        for row in rows.into_iter().map(|j| &self.outside[j * self.grid.width..]) {
            all.extend(columns.iter().map(|i| row[*i] == 1));
        }
        all
    }

    /// Whether a void at `place` is part of the collar.
    pub fn is_near(&self, place: [f64; 2]) -> bool {
        let ([i, j], reach, Grid { width, height, .. }) =
            (nearest(&self.grid, place), usize::from(self.step > 1), self.grid.clone());
        (j.saturating_sub(reach)..height.min(j + reach + 1)).any(|j| {
            self.outside[j * width..][i.saturating_sub(reach)..width.min(i + reach + 1)].contains(&1)
        })
    }
}

/// Which nodes stay void.
pub(crate) enum Voids {
    None,
    Collar(Collar),
    /// Those further than `limit` from the data, in the units of [`Level::cell`].
    Far {
        limit: f64,
        level: Level,
        /// The grid's node that has the datum nearest to each node of `level`.
        sites: Vec<[i32; 2]>,
    },
}

impl Voids {
    /// `pins` are on `level`.
    pub fn far(limit: f64, level: Level, pins: &[Datum]) -> Self {
        let (mut own, mut sites) =
            (vec![None; level.shape.nodes()], vec![[i32::MIN; 2]; level.shape.nodes()]);
        for pin in pins {
            let site =
                |k: usize| level.place(pin.node)[k] + f64::from(pin.offset[k]) * level.stride[k] as f64;
            own[level.index(pin.node)] = Some([0, 1].map(|k| (site(k) + 0.5).floor() as i32));
        }
        nearest_marked(
            level.shape.0,
            level.cell,
            |k| own[k].is_some(),
            &mut sites,
            |site, _, k| *site = own[k].unwrap_or(*site),
        );
        Self::Far { limit, level, sites }
    }

    /// Which nodes of the grid's `window` stay void, or nothing if none can. `pins` are on that window.
    pub fn mask(&self, constraints: &Constraints, window: &Level, pins: &[Datum]) -> Result<Vec<bool>> {
        let places = (0..window.shape.nodes()).into_par_iter().map(|k| window.place(window.node(k)));
        let mut void: Vec<bool> = match self {
            Self::None => return Ok(Vec::new()),
            Self::Collar(collar) if collar.step == 1 && collar.is_upright() => collar.under(window),
            Self::Collar(collar) if collar.step == 1 => places.map(|place| collar.is_near(place)).collect(),
            Self::Collar(collar) => {
                let (raster, part) = (&constraints.rasters[0], constraints.rasters[0].read(window)?);
                let known = part.as_ref().zip(raster.under(window));
                let is_known = |place| {
                    let [i, j] = nearest(&raster.map.grid, place);
                    known.as_ref().is_some_and(|(part, [columns, rows])| {
                        raster.map.grid.index_at(place).is_some()
                            && !part.values[(j - rows.start) * columns.len() + i - columns.start].is_nan()
                    })
                };
                places.map(|place| collar.is_near(place) && !is_known(place)).collect()
            }
            Self::Far { limit, level, sites } => {
                let cell = constraints.level.cell;
                let is_far = |place: [f64; 2]| {
                    corners(level.shape, level.locate(place)).iter().all(|(k, _)| {
                        let [x, y] = [0, 1].map(|n| (f64::from(sites[*k][n]) - place[n]) * cell[n]);
                        x * x + y * y > limit * limit * (1.0 + 1e-9)
                    })
                };
                places.map(is_far).collect()
            }
        };
        pins.iter().for_each(|pin| void[window.index(pin.node)] = false);
        Ok(void)
    }
}

/// Marks the nodes that stay void.
pub(crate) fn blank(void: &[bool], values: &mut [f32]) {
    values.iter_mut().zip(void).filter(|(_, void)| **void).for_each(|(value, _)| *value = f32::NAN);
}
