//! Kriging onto a grid of heights or a volume.

use super::Kriging;
use super::blend::krige;
use super::data::Datum;
use super::lattice::Lattice;
use crate::geo::{Grid, Raster, Samples};
use crate::{Context, Error, Result};
use glam::{DMat3, DVec2, DVec3};

/// The most nodes in one job. Each takes 13 to 21 bytes.
const MAX_NODES: usize = 1 << 29;

/// Kriged values at the nodes of a grid, row by row from the north, or of a volume, with x fastest and z slowest.
#[derive(Debug, Clone)]
pub struct Estimate {
    pub(crate) values: Vec<f32>,
    pub(crate) errors: Option<Vec<f32>>,
    /// The number of systems that were solved and blended.
    pub(crate) systems: usize,
    /// The most that rounding made a system add to the nugget.
    pub(crate) added_nugget: f64,
}

impl Estimate {
    /// The estimates. A node that holds an exact datum has that datum's value.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// The roots of the Kriging variances, if [`Kriging::with_errors`] asked for them.
    pub fn errors(&self) -> Option<&[f32]> {
        self.errors.as_deref()
    }
}

/// The length of a unit of x and of y in the unit that ranges are in: metres for degrees, else the coordinates' own.
fn range_units(grid: &Grid) -> DVec2 {
    let degrees = grid.crs().filter(|crs| crs.is_geographic());
    degrees.map_or(DVec2::ONE, |crs| crs.metres_per_unit(grid.bounds().centre()).into())
}

impl Kriging {
    /// Kriges `samples` onto `grid`. The range is in the coordinates' unit, or in metres if they are degrees.
    pub fn grid(&self, context: &Context, samples: &Samples, grid: &Grid) -> Result<Estimate> {
        let [across, down] =
            [grid.column_step, grid.row_step].map(|step| DVec2::from(step) * range_units(grid));
        let steps = DMat3::from_cols(across.extend(0.0), down.extend(0.0), DVec3::Z * across.length());
        let lattice = self.lattice([grid.width, grid.height, 1], steps)?;
        context.or_on_cpu(|context| krige(context, self, &lattice, gather(samples, grid, self.sigma)))
    }

    /// Kriges `points` (x, y, z and value) onto `size` nodes that start at `origin` and are `cell` apart.
    pub fn volume(
        &self,
        context: &Context,
        points: &[[f64; 4]],
        size: [usize; 3],
        origin: [f64; 3],
        cell: [f64; 3],
    ) -> Result<Estimate> {
        if !cell.iter().all(|step| step.is_finite() && *step > 0.0) {
            return Err(
                Error::usage(format!("a volume cannot have cells of {cell:?}")).help("make them positive")
            );
        }
        let (origin, cell, variance) = (DVec3::from(origin), DVec3::from(cell), self.sigma.powi(2));
        let datum =
            |p: &[f64; 4]| Datum { at: (DVec3::from_slice(p) - origin) / cell, value: p[3], variance };
        let lattice = self.lattice(size, DMat3::from_diagonal(cell))?;
        context.or_on_cpu(|context| krige(context, self, &lattice, points.iter().map(datum).collect()))
    }

    fn lattice(&self, size: [usize; 3], steps: DMat3) -> Result<Lattice> {
        let nodes = size.iter().fold(1, |nodes: usize, &side| nodes.saturating_mul(side));
        if !(1..=MAX_NODES).contains(&nodes) {
            return Err(Error::limit(format!("cannot krige {nodes} nodes at once"))
                .help(format!("ask for 1 to {MAX_NODES}; the other methods make larger terrains")));
        }
        Ok(Lattice { size, steps: self.covariance.metric() * steps })
    }
}

/// All of `samples` as points, in columns and rows of `grid`. `sigma` is the error of those that state none.
fn gather(samples: &Samples, grid: &Grid, sigma: f64) -> Vec<Datum> {
    let place = |position: [f64; 2]| DVec2::from(grid.to_cell(position)).extend(0.0);
    let datum = |p: &[f64; 3]| Datum { at: place([p[0], p[1]]), value: p[2], variance: sigma * sigma };
    let mut data: Vec<Datum> = samples.points.iter().map(datum).collect();
    for (datum, &own) in data.iter_mut().zip(&samples.sigmas).filter(|(_, own)| own.is_finite()) {
        datum.variance = f64::from(own).powi(2);
    }
    for line in &samples.lines {
        trace(line.iter().map(datum), (grid.width + grid.height) as f64, &mut data);
    }
    for (n, raster) in samples.rasters.iter().enumerate() {
        let covers = |later: &Raster, at| later.grid.index_at(at).is_some_and(|k| !later.values[k].is_nan());
        for (k, &z) in raster.values.iter().enumerate().filter(|(_, z)| z.is_finite()) {
            let [x, y] = raster.grid.position(k);
            if !samples.rasters[n + 1..].iter().any(|later| covers(later, [x, y])) {
                data.push(datum(&[x, y, z.into()]));
            }
        }
    }
    data
}

/// Adds points about a cell apart along a line, but no more than `most` for one segment.
fn trace(mut vertices: impl Iterator<Item = Datum>, most: f64, data: &mut Vec<Datum>) {
    let Some(mut last) = vertices.next() else { return };
    data.push(last);
    for next in vertices {
        let steps = last.at.distance(next.at).round().min(most);
        for t in (1..=steps as usize).map(|k| k as f64 / steps) {
            data.push(Datum {
                at: last.at.lerp(next.at, t),
                value: last.value + t * (next.value - last.value),
                ..last
            });
        }
        if steps > 0.0 {
            last = next;
        }
    }
}
