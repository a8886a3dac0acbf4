//! Bringing one input into the shared coordinate system and unit of height.

use super::cloud::{self, Bins, Footprint};
use super::opened::Opened;
use crate::geo::warp::{self, longitude_near};
use crate::geo::{Bounds, Crs, Grid, Raster, Reprojection, Samples};
use crate::io::common::hints::Hints;
use crate::io::common::limits;
use crate::io::readers::stored;
use crate::{Error, Result};
use rayon::prelude::*;

/// An input on its way to the shared system.
pub(super) struct Placed<'a> {
    pub input: Opened<'a>,
    /// There and back, if its own system is another.
    ways: Option<[Reprojection; 2]>,
    /// The grid that its raster would have in the shared system.
    cover: Option<Grid>,
    /// What it covers in the shared system.
    pub parts: Vec<Bounds>,
}

impl<'a> Placed<'a> {
    pub fn new(mut input: Opened<'a>, crs: Option<&Crs>) -> Result<Self> {
        let change = input.samples.crs.as_ref().zip(crs).filter(|(own, shared)| !own.same_plane(shared));
        let ways = change.map(|(own, shared)| Reprojection::both_ways(own, shared)).transpose()?;
        if ways.is_some() {
            input.load_sheet()?;
        }
        let mut source = Self { input, ways, cover: None, parts: Vec::new() };
        let mut samples = std::mem::take(&mut source.input.samples);
        source.convert_samples(&mut samples)?;
        source.input.samples = samples;
        source.measure(crs)?;
        Ok(source)
    }

    /// Converts points and lines, and the heights of rasters, which are resampled once the grid is known.
    fn convert_samples(&self, samples: &mut Samples) -> Result<()> {
        self.convert(&mut samples.points)?;
        self.convert(&mut samples.water)?;
        samples.lines.iter_mut().try_for_each(|line| self.convert(line))?;
        let factor = self.input.height_factor;
        if factor == 1.0 {
            return Ok(());
        }
        for raster in &mut samples.rasters {
            raster.values.iter_mut().for_each(|z| *z = (f64::from(*z) * factor) as f32);
        }
        samples.sheets.iter_mut().try_for_each(|sheet| stored::scale(sheet, factor))
    }

    /// Finds its `cover` and its `parts` in the shared system `crs`.
    fn measure(&mut self, crs: Option<&Crs>) -> Result<()> {
        let Opened { samples, census, streamed, .. } = &self.input;
        let mut kept = Footprint::default();
        kept.add(samples.scattered());
        self.parts.extend(kept.0);
        let unread = census.footprint.0.into_iter().filter(|part| *streamed && !part.is_empty());
        match self.ways.as_ref().zip(crs) {
            None => self.parts.extend(unread.chain(samples.grids().map(Grid::bounds))),
            Some(([way, _], crs)) => {
                let raster = samples.rasters.first();
                self.cover = raster.map(|raster| warp::cover(&raster.grid, way, crs)).transpose()?;
                let moved = |part: Bounds| {
                    let place = |share: [f64; 2]| [0, 1].map(|k| part.min[k] + share[k] * part.size()[k]);
                    warp::outline(way, place, crs.is_geographic())
                };
                self.parts.extend(unread.map(moved).chain(self.cover.as_ref().map(Grid::bounds)));
            }
        }
        self.parts.retain(|part| !part.is_empty());
        Ok(())
    }

    /// Puts points into the shared system and unit of height.
    fn convert(&self, points: &mut [[f64; 3]]) -> Result<()> {
        points.iter_mut().for_each(|point| point[2] *= self.input.height_factor);
        let Some([way, _]) = &self.ways else { return Ok(()) };
        points.par_iter_mut().with_min_len(256).try_for_each(|point| {
            [point[0], point[1]] = way.apply([point[0], point[1]]).ok_or_else(|| {
                Error::new("some points lie where the output's coordinate system does not reach")
                    .in_file(&self.input.path)
                    .help("check --crs, and the order of x and y")
            })?;
            Ok(())
        })
    }

    /// The grid of its raster or sheet, in the shared system.
    pub fn grid(&self) -> Option<&Grid> {
        self.cover.as_ref().or(self.input.samples.grids().next())
    }

    pub fn bounds(&self) -> Bounds {
        self.parts.iter().copied().fold(Bounds::default(), Bounds::union)
    }

    /// Writes every longitude within 180 degrees of `centre`. A raster moves as a whole.
    pub fn wrap(&mut self, centre: f64) {
        let Samples { points, lines, water, rasters, sheets, .. } = &mut self.input.samples;
        points
            .iter_mut()
            .chain(lines.iter_mut().flatten())
            .chain(water)
            .for_each(|p| p[0] = longitude_near(p[0], centre));
        let turn = |bounds: Bounds| longitude_near(bounds.centre()[0], centre) - bounds.centre()[0];
        let own = rasters.iter_mut().filter(|_| self.ways.is_none()).map(|raster| &mut raster.grid);
        let own = own.chain(sheets.iter_mut().map(|sheet| &mut sheet.grid));
        own.chain(&mut self.cover).for_each(|grid| grid.origin[0] += turn(grid.bounds()));
        for part in &mut self.parts {
            let turn = turn(*part);
            (part.min[0], part.max[0]) = (part.min[0] + turn, part.max[0] + turn);
        }
    }

    /// Reads the points that were too many to keep, onto `grid`.
    pub fn bin(&mut self, hints: &Hints, grid: &Grid) -> Result<()> {
        let centre = grid.crs().filter(|crs| crs.is_geographic()).map(|_| grid.bounds().centre()[0]);
        let mut bins = (self.input.census.count > grid.cells()).then(|| Bins::new(grid)).transpose()?;
        let mut samples = std::mem::take(&mut self.input.samples);
        self.input.stream(hints, &mut |mut batch| {
            self.convert(&mut batch.points)?;
            if let Some(centre) = centre {
                batch.points.iter_mut().for_each(|point| point[0] = longitude_near(point[0], centre));
            }
            match &mut bins {
                Some(bins) => bins.add(&batch),
                None => cloud::append(&mut samples, batch)?,
            }
            Ok(())
        })?;
        if let Some((batch, averaged)) = bins.map(Bins::means) {
            cloud::append(&mut samples, batch)?;
            samples.averaged = averaged;
        }
        self.input.samples = samples;
        Ok(())
    }

    /// Resamples a raster that is in another system, onto nodes of `grid` if there is one.
    pub fn warp(&mut self, grid: Option<&Grid>) -> Result<()> {
        let (Some([_, back]), Some(cover)) = (&self.ways, &self.cover) else { return Ok(()) };
        let rasters = &mut self.input.samples.rasters;
        let target = grid.map_or(Some(cover.clone()), |grid| warp::aligned(cover, grid));
        if let Some((source, grid)) = rasters.pop().zip(target) {
            limits::check_size(grid.width, grid.height)?;
            let mut target = Raster { values: limits::filled(f32::NAN, grid.cells())?, grid };
            warp::resample(&source, back, &mut target);
            rasters.push(target);
        }
        Ok(())
    }
}
