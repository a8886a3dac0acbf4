//! All the data of one terrain, before any are merged.

use super::domain::Domain;
use super::raster::DataRaster;
use super::screen::screen;
use crate::Result;
use crate::geo::Samples;
use crate::geo::screening::Screening;
use crate::surface::lattice::Map;
use crate::surface::options::{Options, Support};
use rayon::prelude::*;
use std::sync::Arc;

/// A height at a point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Observation {
    /// The column and row of the domain's grid.
    pub place: [f64; 2],
    pub height: f32,
    /// The standard error; 0 is exact.
    pub sigma: f64,
    /// The variance of the part of its height that says nothing of the ground further off.
    pub slack: f32,
}

/// A view of the samples from the grid. It copies no points, which may be very many.
pub(crate) struct Observations<'a> {
    pub domain: Domain,
    /// The standard error of the data that carry none: lines, rasters and some points.
    pub sigma: f64,
    pub support: Option<Support>,
    pub screening: Arc<Screening>,
    samples: &'a Samples,
}

impl<'a> Observations<'a> {
    pub fn new(samples: &'a Samples, domain: Domain, options: &Options) -> Self {
        let screening =
            samples.screening.clone().unwrap_or_else(|| screen(samples, &domain.grid, options).into());
        Self { domain, sigma: options.sigma.unwrap_or(0.0), support: options.support, screening, samples }
    }

    /// Whether there are none at all, on the grid or off it.
    pub fn is_empty(&self) -> bool {
        let Samples { points, lines, .. } = self.samples;
        points.is_empty() && lines.is_empty() && self.samples.grids().next().is_none()
    }

    pub fn are_contours(&self) -> bool {
        self.samples.are_contours()
    }

    /// Whether most of the points lie on tracks.
    pub fn are_tracks(&self) -> bool {
        2 * self.screening.tracks.iter().map(|track| track.len()).sum::<usize>() > self.samples.points.len()
    }

    /// Those that are not left out.
    pub fn points(&self) -> impl ParallelIterator<Item = Observation> {
        self.samples.points.par_iter().enumerate().filter_map(|(k, &[x, y, z])| {
            let (verdict, stated) =
                (self.screening.verdict(k), self.samples.stated_error(k, Some(self.sigma)));
            verdict.fault.is_none().then(|| Observation {
                place: self.domain.grid.to_cell([x, y]),
                height: (z - f64::from(verdict.bias)) as f32,
                sigma: (stated * stated + f64::from(verdict.variance)).sqrt(),
                slack: verdict.slack,
            })
        })
    }

    /// Polylines of x, y and height, in the grid's coordinates.
    pub fn lines(&self) -> &'a [Vec<[f64; 3]>] {
        &self.samples.lines
    }

    /// Those of the lines that may be contours.
    pub fn contours(&self) -> &'a [Vec<[f64; 3]>] {
        self.samples.contours()
    }

    /// The standard error of the rasters' cells.
    pub fn raster_sigma(&self) -> f64 {
        if self.sigma > self.samples.rounding { self.sigma } else { 0.0 }
    }

    /// Where they overlap, later ones win.
    pub fn rasters(&self) -> Result<Vec<DataRaster>> {
        let (Samples { sheets, rasters, .. }, grid) = (self.samples, &self.domain.grid);
        let held = rasters.iter().map(|raster| DataRaster::new(Map::new(raster, grid), None));
        let mut all: Vec<_> =
            sheets.iter().map(|sheet| DataRaster::of_sheet(sheet, grid)).chain(held).collect();
        if self.support == Some(Support::Area) && self.raster_sigma() == 0.0 {
            all.iter_mut().try_for_each(DataRaster::keep_means)?;
        }
        Ok(all)
    }
}
