//! Samples of every kind, as pins on any window of a grid.

use super::breaks::Breaks;
use super::kernels::{HARD, Pin};
use super::levels::{Level, merge};
use super::map::{Map, relative};
use crate::geo::segment::{along, clip};
use crate::geo::sheet::{Cells, Sheet};
use crate::geo::{Bounds, Grid, Samples};
use crate::{Error, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A position this close to a node, in cells, is on it: files round their coordinates.
pub(super) const ON_NODE: f64 = 2e-3;
/// About the most cells of a raster that are read at once.
const BAND: usize = 1 << 22;

/// A raster of data. A sheet's `map` has no values.
#[derive(Serialize, Deserialize)]
pub(super) struct Layer {
    pub map: Map,
    #[serde(skip)]
    sheet: Option<Arc<dyn Cells>>,
}

/// The data of one job.
#[derive(Serialize, Deserialize)]
pub(super) struct Source {
    /// The whole grid.
    pub level: Level,
    pub breaks: Breaks,
    /// Later ones win.
    pub layers: Vec<Layer>,
    /// Points and lines, one pin a node, in row order. A spring's stiffness is one over its variance.
    #[serde(with = "crate::stored::numbers")]
    pub scattered: Vec<Pin>,
    /// How many of those come from lines.
    pub traced: usize,
    /// Whether any hard datum may lie between nodes.
    pub is_off_nodes: bool,
    /// The standard error of the samples that carry none.
    sigma: f64,
}

impl Layer {
    /// Its cells under `window` of the grid, and a little round it.
    pub fn read(&self, window: &Level) -> Result<Option<Map>> {
        let Some([columns, rows]) = self.under(window) else { return Ok(None) };
        let values = match &self.sheet {
            Some(sheet) => sheet.window(columns.clone(), rows.clone())?,
            None => {
                let width = self.map.grid.width;
                rows.clone()
                    .map(|j| &self.map.values[j * width..][columns.clone()])
                    .collect::<Vec<_>>()
                    .concat()
            }
        };
        let grid =
            self.map.grid.window([columns.start as i64, rows.start as i64], [columns.len(), rows.len()])?;
        Ok(Some(Map { grid, values }))
    }

    /// Every `step`-th cell of every `step`-th row.
    pub fn decimated(&self, step: usize) -> Result<Vec<f32>> {
        let Grid { width, height, .. } = self.map.grid;
        let Some(sheet) = &self.sheet else {
            return Ok(self
                .map
                .values
                .chunks(width)
                .step_by(step)
                .flat_map(|row| row.iter().step_by(step))
                .copied()
                .collect());
        };
        let (rows, mut values) = ((BAND / width).max(1).next_multiple_of(step), Vec::new());
        for top in (0..height).step_by(rows) {
            let band = sheet.window(0..width, top..height.min(top + rows))?;
            values.extend(band.chunks(width).step_by(step).flat_map(|row| row.iter().step_by(step)));
        }
        Ok(values)
    }

    pub fn under(&self, window: &Level) -> Option<[std::ops::Range<usize>; 2]> {
        let (grid, [first, last]) = (&self.map.grid, [window.first(), window.last()]);
        let corners = [
            [first[0] - 2, first[1] - 2],
            [last[0] + 2, first[1] - 2],
            [first[0] - 2, last[1] + 2],
            [last[0] + 2, last[1] + 2],
        ];
        let Bounds { min, max } = Bounds::of(corners.map(|corner| grid.to_cell(corner.map(f64::from))));
        let ranges = [(0, grid.width), (1, grid.height)]
            .map(|(k, count)| min[k] as usize..((max[k] + 2.0) as usize).min(count));
        ranges.iter().all(|range| !range.is_empty()).then_some(ranges)
    }

    /// Whether its cells are in memory.
    pub fn is_held(&self) -> bool {
        self.sheet.is_none()
    }

    /// Whether every cell's centre is on a node.
    fn is_on_nodes(&self) -> bool {
        let grid = &self.map.grid;
        let whole = |value: f64, count: usize| (value - value.round()).abs() * (count as f64) < ON_NODE / 4.0;
        (0..2).all(|k| {
            whole(grid.origin[k], 1)
                && whole(grid.column_step[k], grid.width)
                && whole(grid.row_step[k], grid.height)
        })
    }
}

impl Source {
    pub fn new(samples: &Samples, grid: &Grid, level: Level, breaks: Breaks, sigma: f64) -> Self {
        let sheet = |sheet: &Sheet| Layer {
            map: Map { grid: relative(&sheet.grid, grid), values: Vec::new() },
            sheet: Some(sheet.cells.clone()),
        };
        let held = samples.rasters.iter().map(|raster| Layer { map: Map::new(raster, grid), sheet: None });
        let layers = samples.sheets.iter().map(sheet).chain(held).collect();
        let source =
            Self { level, breaks, layers, scattered: Vec::new(), traced: 0, is_off_nodes: false, sigma };
        let points = samples.points.par_iter().enumerate().filter_map(|(k, &[x, y, z])| {
            let own = samples.sigmas.get(k).map(|own| f64::from(*own)).filter(|own| *own > 0.0);
            source.pin(grid.to_cell([x, y]), z as f32, own.unwrap_or(sigma))
        });
        let traced = merge(samples.lines.par_iter().flat_map_iter(|line| source.trace(line, grid)).collect());
        let traced = super::contours::thinned(traced);
        let (traced, scattered) = (traced.len(), overlay(traced, merge(points.collect())));
        let is_off_nodes = scattered.iter().any(|pin| pin.is_hard() && !pin.is_exact())
            || !source.layers.iter().all(Layer::is_on_nodes);
        Self { traced, scattered, is_off_nodes, ..source }
    }

    /// Gives a stored source its sheets again.
    pub fn attach(&mut self, sheets: Vec<Sheet>) -> Result<()> {
        let lacking: Vec<_> = self.layers.iter_mut().filter(|layer| layer.map.values.is_empty()).collect();
        let size = |grid: &Grid| [grid.width, grid.height];
        if !lacking.iter().map(|layer| size(&layer.map.grid)).eq(sheets.iter().map(|sheet| size(&sheet.grid)))
        {
            return Err(Error::new("the input rasters are not those of the plan").help("make the plan again"));
        }
        lacking.into_iter().zip(sheets).for_each(|(layer, sheet)| layer.sheet = Some(sheet.cells));
        Ok(())
    }

    /// The pin at a column and row, if that is on the grid.
    #[inline]
    fn pin(&self, mut at: [f64; 2], height: f32, sigma: f64) -> Option<Pin> {
        let stiffness = if sigma > 0.0 { sigma.powi(-2).clamp(1e-30, 1e30) as f32 } else { HARD };
        for (at, nodes) in at.iter_mut().zip(self.level.shape.0) {
            let nearest = f64::from((*at + 0.5) as i32);
            *at = if (*at - nearest).abs() < ON_NODE {
                nearest
            } else {
                *at - 1e-9 * f64::from(*at == nodes as f64 - 0.5)
            };
        }
        self.level.pin(at, height, stiffness, &self.breaks)
    }

    /// Pins along a line, a third of a cell apart or less.
    fn trace(&self, line: &[[f64; 3]], grid: &Grid) -> Vec<Pin> {
        let mut pins = Vec::new();
        for (a, b) in line.iter().zip(line.iter().skip(1).chain(line.last())) {
            let ends @ [from, to] = [a, b].map(|p| grid.to_cell([p[0], p[1]]));
            let [enter, leave] = clip(ends, [-0.5; 2], self.level.shape.0.map(|nodes| nodes as f64 - 0.5));
            let steps = (3.0 * (to[0] - from[0]).hypot(to[1] - from[1]) * (leave - enter)).ceil().max(1.0);
            for step in 0..if enter <= leave { steps as usize } else { 0 } {
                let t = enter + (leave - enter) * step as f64 / steps;
                pins.extend(self.pin(along(ends, t), (a[2] + t * (b[2] - a[2])) as f32, self.sigma));
            }
        }
        pins
    }

    /// The cells of rasters that lie under `window`, at most.
    pub fn cells(&self, window: &Level) -> usize {
        self.layers
            .iter()
            .filter_map(|layer| layer.under(window))
            .map(|[columns, rows]| columns.len() * rows.len())
            .sum()
    }

    /// The pins on `window` of the grid, in row order. Their nodes are the grid's, whatever the window.
    pub fn pins(&self, window: &Level) -> Result<Vec<Pin>> {
        let [first, last] = [window.first(), window.last()];
        if self.cells(window) > BAND && first[1] < last[1] {
            let middle = first[1].midpoint(last[1] - 1);
            let mut pins = self.pins(&window.span(first, [last[0], middle]))?;
            pins.extend(self.pins(&window.span([first[0], middle + 1], last))?);
            return Ok(pins);
        }
        let (mut pins, inside) =
            (Vec::<Pin>::new(), |pin: &Pin| (0..2).all(|k| (first[k]..=last[k]).contains(&pin.node[k])));
        for layer in &self.layers {
            let (Some([columns, rows]), Some(part)) = (layer.under(window), layer.read(window)?) else {
                continue;
            };
            let (grid, width) = (&layer.map.grid, columns.len());
            pins.retain(|pin| {
                let known = |k: usize| {
                    part.values[(k / grid.width - rows.start) * width + k % grid.width - columns.start]
                };
                grid.index_at(pin.position()).is_none_or(|k| known(k).is_nan())
            });
            let lines = part.values.chunks(width).zip(rows.clone());
            let mut own = Vec::with_capacity(part.values.len());
            if layer.is_on_nodes() && self.sigma == 0.0 {
                let [origin, across, down] =
                    [grid.origin, grid.column_step, grid.row_step].map(|v| v.map(|v| v.round() as i32));
                for (row, j) in lines {
                    let start = [0, 1].map(|k| origin[k] + j as i32 * down[k]);
                    for (&height, i) in
                        row.iter().zip(columns.start as i32..).filter(|(height, _)| !height.is_nan())
                    {
                        let node = [start[0] + i * across[0], start[1] + i * across[1]];
                        let pin = Pin { node, offset: [0.0; 2], height, stiffness: HARD };
                        if inside(&pin) {
                            own.push(pin);
                        }
                    }
                }
            } else {
                own.par_extend(lines.collect::<Vec<_>>().into_par_iter().flat_map_iter(|(row, j)| {
                    let known = row.iter().zip(columns.clone()).filter(|(height, _)| !height.is_nan());
                    let pin =
                        move |(&height, i)| self.pin(grid.to_world([i as f64, j as f64]), height, self.sigma);
                    known.filter_map(pin).filter(inside)
                }));
            }
            if !own.is_sorted_by(|a, b| a.rank() < b.rank()) {
                // A cell that is on a node speaks for it alone.
                let (exact, between) = own.into_iter().partition(Pin::is_exact);
                own = overlay(merge(between), merge(exact));
            }
            pins = overlay(pins, own);
        }
        Ok(overlay(pins, within(&self.scattered, window)))
    }
}

/// Those of `pins`, which are in row order, that lie on `window` of the grid.
pub(super) fn within(pins: &[Pin], window: &Level) -> Vec<Pin> {
    let [first, last] = [window.first(), window.last()];
    let rank = |node| Pin { node, offset: [0.0; 2], height: 0.0, stiffness: 0.0 }.rank();
    let mut rest = &pins[pins.partition_point(|pin| pin.rank() < rank(first))..];
    let mut found = Vec::new();
    while let Some(j) = rest.first().map(|pin| pin.node[1]).filter(|j| *j <= last[1]) {
        let [from, to, next] = [[first[0], j], [last[0] + 1, j], [first[0], j + 1]]
            .map(|node| rest.partition_point(|pin| pin.rank() < rank(node)));
        found.extend(&rest[from..to]);
        rest = &rest[next..];
    }
    found
}

/// Two lists in row order as one. Where both have a pin on a node, the second's stays.
pub(super) fn overlay(mut under: Vec<Pin>, over: Vec<Pin>) -> Vec<Pin> {
    if under.is_empty() {
        return over;
    }
    if !over.is_empty() {
        under.splice(0..0, over);
        under.sort_by_key(Pin::rank);
        under.dedup_by_key(|pin| pin.node);
    }
    under
}
