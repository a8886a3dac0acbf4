//! Several files become one set of samples, in one coordinate system.

use super::cloud::{self, Batch, Bins, Footprint};
use super::hints::Hints;
use super::input::{Input, Policy};
use super::{limits, stored, systems};
use crate::geo::fit::{Outline, Plan};
use crate::geo::sheet::Sheet;
use crate::geo::warp::{self, longitude_near};
use crate::geo::{Bounds, Crs, Grid, Raster, Reprojection, Samples, overlap};
use crate::{Error, Result};
use rayon::prelude::*;
use std::path::Path;

/// The points of all files that are kept in memory before the grid is known.
const KEEP: usize = 2_000_000;

/// Reads every point of `paths`.
pub(crate) fn read(paths: &[impl AsRef<Path>], hints: &Hints) -> Result<Samples> {
    let policy = Policy { keep: usize::MAX, gaps_are_voids: true, sheets: false };
    Merger::open(paths, hints, policy, None)?.finish(hints, None)
}

/// Reads every point of one file, but leaves a large raster in it.
pub(super) fn read_leaving_sheets(path: &Path) -> Result<Samples> {
    let (policy, hints) = (Policy { keep: usize::MAX, gaps_are_voids: true, sheets: true }, Hints::default());
    Merger::open(&[path], &hints, policy, None)?.finish(&hints, None)
}

/// Reads `paths` and chooses a grid, which `adjust` may change. Very many points are averaged in its cells.
/// With `sheets`, large rasters stay in their files where they can.
pub(crate) fn load(
    paths: &[impl AsRef<Path>],
    hints: &Hints,
    plan: &Plan,
    sheets: bool,
    adjust: impl FnOnce(Grid) -> Result<Grid>,
) -> Result<(Samples, Grid)> {
    let policy = Policy { keep: KEEP, gaps_are_voids: plan.follows_data(), sheets };
    let wanted = plan.crs.as_ref().or(plan.like.as_ref().and_then(Grid::crs));
    let merger = Merger::open(paths, hints, policy, wanted)?;
    let outline = merger.outline();
    if plan.like.is_none() && plan.bounds.is_none() {
        merger.check_together(&outline)?;
    }
    let grid = adjust(plan.grid(&outline)?)?;
    let samples = merger.finish(hints, Some(&grid))?;
    if !paths.is_empty() && !plan.follows_data() && !samples.touches(&grid) {
        log::warn!(
            "no data lie on the grid: the data span {}, and the grid {}",
            outline.bounds,
            grid.bounds()
        );
    }
    Ok((samples, grid))
}

/// An input on its way to the shared system.
struct Source {
    input: Input,
    /// There and back, if its own system is another.
    ways: Option<[Reprojection; 2]>,
    /// The grid that its raster would have in the shared system.
    cover: Option<Grid>,
    /// What it covers in the shared system.
    parts: Vec<Bounds>,
}

impl Source {
    fn new(mut input: Input, crs: Option<&Crs>) -> Result<Self> {
        let change = input.samples.crs.as_ref().zip(crs).filter(|(own, shared)| !own.same_plane(shared));
        let ways = change.map(|(own, shared)| Reprojection::both_ways(own, shared)).transpose()?;
        if ways.is_some() {
            input.load_sheet()?;
        }
        let mut source = Self { input, ways, cover: None, parts: Vec::new() };
        let mut samples = std::mem::take(&mut source.input.samples);
        source.convert(&mut samples.points)?;
        samples.lines.iter_mut().try_for_each(|line| source.convert(line))?;
        let factor = source.input.height_factor;
        for raster in samples.rasters.iter_mut().filter(|_| factor != 1.0) {
            raster.values.iter_mut().for_each(|z| *z = (f64::from(*z) * factor) as f32);
        }
        for sheet in samples.sheets.iter_mut().filter(|_| factor != 1.0) {
            stored::scale(sheet, factor)?;
        }
        let mut footprint = Footprint::default();
        footprint.add(samples.points.iter().chain(samples.lines.iter().flatten()));
        source.parts.extend(footprint.0);
        let streamed =
            source.input.census.footprint.0.into_iter().filter(|b| source.input.streamed && !b.is_empty());
        match source.ways.as_ref().zip(crs) {
            None => source.parts.extend(streamed.chain(samples.grids().map(Grid::bounds))),
            Some(([way, _], crs)) => {
                source.cover =
                    samples.rasters.first().map(|raster| warp::cover(&raster.grid, way, crs)).transpose()?;
                let moved = |b: Bounds| {
                    warp::outline(
                        way,
                        |share| [0, 1].map(|k| b.min[k] + share[k] * b.size()[k]),
                        crs.is_geographic(),
                    )
                };
                source.parts.extend(streamed.map(moved).chain(source.cover.as_ref().map(Grid::bounds)));
            }
        }
        source.parts.retain(|part| !part.is_empty());
        source.input.samples = samples;
        Ok(source)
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
    fn grid(&self) -> Option<&Grid> {
        self.cover.as_ref().or(self.input.samples.grids().next())
    }

    fn bounds(&self) -> Bounds {
        self.parts.iter().copied().fold(Bounds::default(), Bounds::union)
    }

    /// Writes every longitude within 180 degrees of `centre`. A raster moves as a whole.
    fn wrap(&mut self, centre: f64) {
        let Samples { points, lines, rasters, sheets, .. } = &mut self.input.samples;
        points.iter_mut().chain(lines.iter_mut().flatten()).for_each(|p| p[0] = longitude_near(p[0], centre));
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
    fn bin(&mut self, hints: &Hints, grid: &Grid) -> Result<()> {
        let centre = grid.crs().filter(|crs| crs.is_geographic()).map(|_| grid.bounds().centre()[0]);
        let mut bins = (self.input.census.count > grid.cells()).then(|| Bins::new(grid)).transpose()?;
        let mut samples = std::mem::take(&mut self.input.samples);
        self.input.stream(hints, &mut |mut batch| {
            self.convert(&mut batch.points)?;
            centre.iter().for_each(|c| batch.points.iter_mut().for_each(|p| p[0] = longitude_near(p[0], *c)));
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
    fn warp(&mut self, grid: Option<&Grid>) -> Result<()> {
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

struct Merger {
    sources: Vec<Source>,
    crs: Option<Crs>,
}

impl Merger {
    fn open(
        paths: &[impl AsRef<Path>],
        hints: &Hints,
        mut policy: Policy,
        wanted: Option<&Crs>,
    ) -> Result<Self> {
        let mut inputs = Vec::new();
        for path in paths {
            let input = Input::open(path.as_ref(), hints, policy)?;
            input.check_has_data()?;
            policy.keep = policy.keep.saturating_sub(input.samples.points.len());
            inputs.push(input);
        }
        let crs = systems::settle(&mut inputs, hints, wanted)?;
        let source = |input: Input| {
            let path = input.path.clone();
            Source::new(input, crs.as_ref()).map_err(|error| error.in_file(path))
        };
        let mut sources: Vec<Source> = inputs.into_iter().map(source).collect::<Result<_>>()?;
        if crs.as_ref().is_some_and(Crs::is_geographic) {
            let parts: Vec<Bounds> = sources.iter().flat_map(|source| source.parts.clone()).collect();
            let centre = systems::central_longitude(&parts);
            // The first raster stays where it is.
            let first = sources.iter().find(|source| source.input.samples.grids().next().is_some());
            let centre = first.map_or(centre, |first| longitude_near(centre, first.bounds().centre()[0]));
            sources.iter_mut().for_each(|source| source.wrap(centre));
        }
        let mut merger = Self { sources, crs };
        merger.load_sheets_over_rasters()?;
        Ok(merger)
    }

    /// Sheets lie under all rasters, so one that should win over a raster must become one too.
    fn load_sheets_over_rasters(&mut self) -> Result<()> {
        let mut order: Vec<usize> = (0..self.sources.len()).collect();
        order.sort_by_key(|&k| self.sources[k].grid().map(overlap::fineness));
        let mut under: Vec<Bounds> = Vec::new();
        for k in order {
            let source = &mut self.sources[k];
            if under.iter().any(|bounds| bounds.meets(&source.bounds())) {
                source.input.load_sheet()?;
            }
            under.extend(source.input.samples.rasters.first().map(|_| source.bounds()));
        }
        Ok(())
    }

    fn outline(&self) -> Outline {
        let mut outline = Outline { crs: self.crs.clone(), ..Outline::default() };
        for source in &self.sources {
            let Input { samples, census, .. } = &source.input;
            outline.bounds = outline.bounds.union(source.bounds());
            outline.rasters.extend(source.grid().cloned());
            outline.points += census.count;
            outline.line_length += samples.line_length();
        }
        if let [source] = &self.sources[..] {
            let unmoved = |lattice: &Grid| {
                lattice.index_at(source.bounds().min).and(lattice.index_at(source.bounds().max))
            };
            outline.lattice = source.input.census.axes.lattice().filter(|lattice| unmoved(lattice).is_some());
        }
        outline
    }

    /// Fails if a file with no system of its own lies so far from the rest that it must be in another.
    fn check_together(&self, outline: &Outline) -> Result<()> {
        let side = |bounds: Bounds| bounds.size()[0].max(bounds.size()[1]);
        let placed = self.sources.iter().any(|source| source.input.notes.crs.is_some());
        let widest = self.sources.iter().map(|source| side(source.bounds())).fold(0.0, f64::max);
        let apart =
            placed && widest > 0.0 && side(outline.bounds) > 20.0 * widest * self.sources.len() as f64;
        match self.sources.iter().find(|source| apart && source.input.notes.crs.is_none()) {
            Some(source) => {
                Err(Error::new(format!("its data, at {}, lie far from the other inputs'", source.bounds()))
                    .in_file(&source.input.path)
                    .help("give its system with --crs EPSG:N; if the place is right, give --bounds"))
            }
            None => Ok(()),
        }
    }

    fn finish(self, hints: &Hints, grid: Option<&Grid>) -> Result<Samples> {
        let globe = grid.filter(|grid| grid.crs().is_some_and(Crs::is_geographic)).map(Grid::bounds);
        let (mut all, several) = (Samples::default(), self.sources.len() > 1);
        for mut source in self.sources {
            globe.iter().for_each(|bounds| source.wrap(bounds.centre()[0]));
            if let Some(grid) = grid.filter(|_| source.input.streamed) {
                source.bin(hints, grid)?;
            }
            source.warp(grid).map_err(|error| error.in_file(&source.input.path))?;
            let Samples { sheets, rasters, points, mut sigmas, lines, skipped, averaged, .. } =
                source.input.samples;
            sigmas.iter_mut().for_each(|sigma| *sigma *= source.input.height_factor.abs() as f32);
            cloud::append(&mut all, Batch { points, sigmas })?;
            let turned = |grid| next_turn(grid, &globe?);
            all.rasters.extend(
                rasters.iter().filter_map(|r| turned(&r.grid).map(|grid| Raster { grid, ..r.clone() })),
            );
            all.sheets.extend(
                sheets.iter().filter_map(|s| turned(&s.grid).map(|grid| Sheet { grid, ..s.clone() })),
            );
            all.sheets.extend(sheets);
            all.rasters.extend(rasters);
            all.lines.extend(lines);
            all.skipped += skipped;
            all.averaged += averaged;
        }
        if several {
            overlap::resolve(&mut all);
        }
        Ok(all.with_crs(self.crs))
    }
}

/// A copy of a grid of the whole globe, one turn east or west, if `bounds` run over its edge.
fn next_turn(grid: &Grid, bounds: &Bounds) -> Option<Grid> {
    let (own, cell) = (grid.bounds(), grid.cell()[0]);
    let reaches =
        |turn: &f64| (own.max[0] + turn).min(bounds.max[0]) - (own.min[0] + turn).max(bounds.min[0]) > cell;
    let turn = [-360.0, 360.0].into_iter().find(reaches).filter(|_| own.size()[0] < 360.5)?;
    let mut copy = grid.clone();
    copy.origin[0] += turn;
    Some(copy)
}
