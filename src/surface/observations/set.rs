//! All the data of one terrain, before any are merged.

use super::domain::Domain;
use super::raster::DataRaster;
use crate::geo::Samples;
use crate::surface::lattice::Map;
use rayon::prelude::*;

/// A height at a point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Observation {
    /// The column and row of the domain's grid.
    pub place: [f64; 2],
    pub height: f32,
    /// The standard error; 0 is exact.
    pub sigma: f64,
}

/// A view of the samples from the grid. It copies no points, which may be very many.
pub(crate) struct Observations<'a> {
    pub domain: Domain,
    /// The standard error of the data that carry none: lines, rasters and some points.
    pub sigma: f64,
    samples: &'a Samples,
}

impl<'a> Observations<'a> {
    pub fn new(samples: &'a Samples, domain: Domain, sigma: f64) -> Self {
        Self { domain, sigma, samples }
    }

    /// Whether there are none at all, on the grid or off it.
    pub fn is_empty(&self) -> bool {
        let Samples { points, lines, .. } = self.samples;
        points.is_empty() && lines.is_empty() && self.samples.grids().next().is_none()
    }

    pub fn points(&self) -> impl ParallelIterator<Item = Observation> {
        self.samples.points.par_iter().enumerate().map(|(k, &[x, y, z])| {
            let own = self.samples.sigmas.get(k).map(|own| f64::from(*own)).filter(|own| *own > 0.0);
            Observation {
                place: self.domain.grid.to_cell([x, y]),
                height: z as f32,
                sigma: own.unwrap_or(self.sigma),
            }
        })
    }

    /// Polylines of x, y and height, in the grid's coordinates.
    pub fn lines(&self) -> &'a [Vec<[f64; 3]>] {
        &self.samples.lines
    }

    /// Where they overlap, later ones win.
    pub fn rasters(&self) -> Vec<DataRaster> {
        let grid = &self.domain.grid;
        let held =
            self.samples.rasters.iter().map(|raster| DataRaster { map: Map::new(raster, grid), sheet: None });
        self.samples.sheets.iter().map(|sheet| DataRaster::of_sheet(sheet, grid)).chain(held).collect()
    }
}
