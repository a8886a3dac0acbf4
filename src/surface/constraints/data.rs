//! Observations of every kind, as pins on any window of the grid.

use super::contours::thinned;
use crate::Result;
use crate::geo::Grid;
use crate::geo::segment::{along, clip};
use crate::surface::lattice::pin::{Unit, merge, overlay, within};
use crate::surface::lattice::{Breaks, Datum, HARD, Level, Pin};
use crate::surface::observations::{BAND, DataRaster, ON_NODE, Observation, Observations};
use rayon::prelude::*;

/// What any window of any level must meet: pins, and the lines that part them.
pub(crate) struct Constraints {
    /// The whole grid.
    pub level: Level,
    pub breaks: Breaks,
    /// Later ones win.
    pub rasters: Vec<DataRaster>,
    /// Points and lines, one pin a node, in row order.
    pub scattered: Vec<Datum>,
    /// The nodes of the points that have slack, each with one over its variance. Only the base needs them.
    pub loose: Vec<Datum>,
    /// How many of `scattered` come from lines.
    pub traced: usize,
    /// Whether any hard datum may lie between nodes.
    pub is_off_nodes: bool,
    /// The standard error of the rasters' cells.
    pub sigma: f64,
}

impl Constraints {
    pub fn new(observations: &Observations, breaks: Breaks) -> Result<Self> {
        let (Observations { domain, sigma, .. }, rasters) = (observations, observations.rasters()?);
        let bare = Self {
            level: domain.level,
            breaks,
            rasters,
            scattered: Vec::new(),
            loose: Vec::new(),
            traced: 0,
            is_off_nodes: false,
            sigma: observations.raster_sigma(),
        };
        let points = observations
            .points()
            .filter_map(|Observation { place, height, sigma, .. }| bare.pin(place, height, sigma));
        let traced =
            observations.lines().par_iter().flat_map_iter(|line| bare.trace(line, &domain.grid, *sigma));
        let traced = thinned(merge(traced.collect()));
        let (traced, scattered) = (traced.len(), overlay(traced, merge(points.collect())));
        let is_off_nodes = scattered.iter().any(|pin| pin.is_hard() && !pin.is_exact())
            || !bare.rasters.iter().all(|raster| raster.resampled || raster.is_on_nodes());
        let loose = observations.points().filter(|point| point.slack > 0.0);
        let loose = loose.filter_map(|point| bare.pin(point.place, point.height, point.slack.sqrt().into()));
        Ok(Self { traced, scattered, loose: merge(loose.collect()), is_off_nodes, ..bare })
    }

    /// Whether no window has any pins.
    pub fn is_empty(&self) -> bool {
        self.rasters.is_empty() && self.scattered.is_empty()
    }

    /// Whether the terrain is to have the means of any raster.
    pub fn has_means(&self) -> bool {
        self.rasters.iter().any(|raster| raster.means)
    }

    /// Whether there are no data but the means over cells that span several of those of `level`. The network nearly
    /// keeps those, and finishing does.
    pub fn leave_free(&self, level: &Level) -> bool {
        let nodes = ((level.stride[0] * level.stride[1]) as f64).sqrt();
        self.scattered.is_empty()
            && self.rasters.iter().all(|raster| raster.means && 1.5 * nodes < raster.map.cell())
    }

    /// Those of the grid's `pins` that lie in `window` of any level, one a node.
    pub fn gather<U: Unit>(&self, window: &Level, pins: &[Pin<U>]) -> Vec<Pin<U>> {
        self.breaks.gather(window, pins)
    }

    /// The pin at a column and row, if that is on the grid.
    #[inline]
    fn pin(&self, mut at: [f64; 2], height: f32, sigma: f64) -> Option<Datum> {
        let stiffness = if sigma > 0.0 { sigma.powi(-2).clamp(1e-30, 1e30) as f32 } else { HARD };
        for (at, nodes) in at.iter_mut().zip(self.level.shape.0) {
            let nearest = f64::from((*at + 0.5) as i32);
            *at = if (*at - nearest).abs() < ON_NODE {
                nearest
            } else {
                *at - 1e-9 * f64::from(*at == nodes as f64 - 0.5)
            };
        }
        self.breaks.pin(&self.level, at, height, stiffness)
    }

    /// Pins along a line, a third of a cell apart or less.
    fn trace(&self, line: &[[f64; 3]], grid: &Grid, sigma: f64) -> Vec<Datum> {
        let mut pins = Vec::new();
        for (a, b) in line.iter().zip(line.iter().skip(1).chain(line.last())) {
            let ends @ [from, to] = [a, b].map(|p| grid.to_cell([p[0], p[1]]));
            let [enter, leave] = clip(ends, [-0.5; 2], self.level.shape.0.map(|nodes| nodes as f64 - 0.5));
            let steps = (3.0 * (to[0] - from[0]).hypot(to[1] - from[1]) * (leave - enter)).ceil().max(1.0);
            for step in 0..if enter <= leave { steps as usize } else { 0 } {
                let t = enter + (leave - enter) * step as f64 / steps;
                pins.extend(self.pin(along(ends, t), (a[2] + t * (b[2] - a[2])) as f32, sigma));
            }
        }
        pins
    }

    /// The pins that rasters put on `window`, at most.
    pub fn cells(&self, window: &Level) -> usize {
        let pins = |raster: &DataRaster| {
            let each = if raster.resampled { raster.map.cell().powi(2).max(1.0) } else { 1.0 };
            raster.under(window).map(|[columns, rows]| ((columns.len() * rows.len()) as f64 * each) as usize)
        };
        self.rasters.iter().filter_map(pins).sum()
    }

    /// The pins on `window` of the grid, in row order. Their nodes are the grid's, whatever the window.
    pub fn pins(&self, window: &Level) -> Result<Vec<Datum>> {
        self.pins_of(window, &|_| true)
    }

    /// As [`Self::pins`], with only the rasters that are `wanted`.
    pub fn pins_of(&self, window: &Level, wanted: &dyn Fn(&DataRaster) -> bool) -> Result<Vec<Datum>> {
        let [first, last] = [window.first(), window.last()];
        if self.cells(window) > BAND && first[1] < last[1] {
            let middle = first[1].midpoint(last[1] - 1);
            let mut pins = self.pins_of(&window.span(first, [last[0], middle]), wanted)?;
            pins.extend(self.pins_of(&window.span([first[0], middle + 1], last), wanted)?);
            return Ok(pins);
        }
        let (mut pins, inside) =
            (Vec::<Datum>::new(), |pin: &Datum| (0..2).all(|k| (first[k]..=last[k]).contains(&pin.node[k])));
        for raster in self.rasters.iter().filter(|raster| wanted(raster)) {
            let (Some([columns, rows]), Some(part)) = (raster.under(window), raster.read(window)?) else {
                continue;
            };
            let (grid, width) = (&raster.map.grid, columns.len());
            pins.retain(|pin| {
                let known = |k: usize| {
                    part.values[(k / grid.width - rows.start) * width + k % grid.width - columns.start]
                };
                grid.index_at(pin.position()).is_none_or(|k| known(k).is_nan())
            });
            let lines = part.values.chunks(width).zip(rows.clone());
            let mut own = crate::memory::on_huge_pages(Vec::with_capacity(part.values.len()));
            if raster.resampled {
                let nodes = raster.at_nodes(window, &part, [columns.start, rows.start].map(|n| n as i64));
                let pin = |(node, height): ([i32; 2], f32)| self.pin(node.map(f64::from), height, self.sigma);
                own.par_extend(nodes.into_par_iter().filter_map(pin));
            } else if raster.is_on_nodes() && self.sigma == 0.0 {
                let [origin, across, down] =
                    [grid.origin, grid.column_step, grid.row_step].map(|v| v.map(|v| v.round() as i32));
                for (row, j) in lines {
                    let start = [0, 1].map(|k| origin[k] + j as i32 * down[k]);
                    let pin = |(&height, i): (&f32, i32)| {
                        Pin::exact([start[0] + i * across[0], start[1] + i * across[1]], height)
                    };
                    // The cells of a row that are inside lie side by side.
                    let cells = || row.iter().zip(columns.start as i32..columns.end as i32).map(pin);
                    let Some((from, to)) =
                        cells().position(|pin| inside(&pin)).zip(cells().rposition(|pin| inside(&pin)))
                    else {
                        continue;
                    };
                    let mut i = (columns.start + from) as i32;
                    for known in row[from..=to].split(|height| height.is_nan()) {
                        own.extend(known.iter().zip(i..i + known.len() as i32).map(pin));
                        i += known.len() as i32 + 1;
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
