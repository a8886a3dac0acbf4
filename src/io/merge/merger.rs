//! Several inputs become one set of samples, in one coordinate system.

use super::opened::{Opened, Policy};
use super::origin::Origin;
use super::placed::Placed;
use super::{cloud, systems};
use crate::geo::fit::{Outline, Request};
use crate::geo::sheet::Sheet;
use crate::geo::warp::longitude_near;
use crate::geo::{Bounds, Crs, Grid, Raster, Samples, overlap};
use crate::io::common::hints::Hints;
use crate::io::common::input::Input;
use crate::io::readers::content::Batch;
use crate::io::readers::stored;
use crate::{Cancel, Error, Result};
use std::path::Path;

/// The points of all files that are kept in memory before the grid is known.
const KEEP: usize = 2_000_000;
/// Inputs lie apart if together they span more than this many times the widest, for each of them.
const APART: f64 = 20.0;

/// Reads every point of `inputs`.
pub(crate) fn read(inputs: &[Input<Samples>], hints: &Hints) -> Result<Samples> {
    Merger::open(inputs, hints, Policy::WHOLE, None, &Cancel::default())?.finish(hints, None)
}

/// Reads every point of the files at `paths`.
pub(crate) fn read_files(paths: &[impl AsRef<Path>], hints: &Hints) -> Result<Samples> {
    read(&paths.iter().map(|path| Input::File(path.as_ref().into())).collect::<Vec<_>>(), hints)
}

/// Reads every point of one file, but leaves a large raster in it.
pub(crate) fn read_leaving_sheets(path: &Path) -> Result<Samples> {
    let (inputs, hints, policy) =
        ([Input::File(path.into())], Hints::default(), Policy { sheets: true, ..Policy::WHOLE });
    Merger::open(&inputs, &hints, policy, None, &Cancel::default())?.finish(&hints, None)
}

/// The grid of a raster, which may be all void. The cells of a GeoTIFF or a mosaic are not read.
pub(crate) fn read_grid(path: &Path) -> Result<Grid> {
    if let Ok(Some(sheet)) = stored::open(path) {
        return Ok(sheet.grid);
    }
    let mut input =
        Opened::open((path, Origin::File(path)), &Hints::default(), Policy::WHOLE, &Cancel::default())?;
    input.samples.rasters.pop().map(|raster| raster.grid).ok_or_else(|| not_a_raster(path))
}

pub(crate) fn not_a_raster(path: &Path) -> Error {
    Error::new("a raster is needed, and this file holds scattered points or lines")
        .in_file(path)
        .help("grid it first, with orogen terrain")
}

/// Reads `inputs` and chooses a grid, which `adjust` may change. Very many points are averaged in its cells.
/// With `sheets`, large rasters stay in their files where they can.
pub(crate) fn load(
    inputs: &[Input<Samples>],
    hints: &Hints,
    request: &Request,
    sheets: bool,
    cancel: &Cancel,
    adjust: impl FnOnce(Grid) -> Result<Grid>,
) -> Result<(Samples, Grid)> {
    let policy = Policy { keep: KEEP, gaps_are_voids: request.follows_data(), sheets };
    let wanted = request.crs.as_ref().or(request.like.as_ref().and_then(Grid::crs));
    let merger = Merger::open(inputs, hints, policy, wanted, cancel)?;
    let outline = merger.outline();
    if request.like.is_none() && request.bounds.is_none() {
        merger.check_together(&outline)?;
    }
    let grid = adjust(request.grid(&outline)?)?;
    let samples = merger.finish(hints, Some(&grid))?;
    if !inputs.is_empty() && !request.follows_data() && !samples.touches(&grid) {
        log::warn!(
            "no data lie on the grid: the data span {}, and the grid {}",
            outline.bounds,
            grid.bounds()
        );
    }
    Ok((samples, grid))
}

/// The inputs, and the system that they share.
struct Merger<'a> {
    sources: Vec<Placed<'a>>,
    crs: Option<Crs>,
}

impl<'a> Merger<'a> {
    fn open(
        given: &'a [Input<Samples>],
        hints: &Hints,
        mut policy: Policy,
        wanted: Option<&Crs>,
        cancel: &Cancel,
    ) -> Result<Self> {
        let mut inputs = Vec::new();
        for (name, origin) in Origin::of(given) {
            let input = Opened::open((&name, origin), hints, policy, cancel)?;
            input.check_has_data()?;
            policy.keep = policy.keep.saturating_sub(input.samples.points.len());
            inputs.push(input);
        }
        let crs = systems::settle(&mut inputs, hints, wanted)?;
        let source = |input: Opened<'a>| {
            let path = input.path.clone();
            Placed::new(input, crs.as_ref()).map_err(|error| error.in_file(path))
        };
        let mut sources: Vec<Placed> = inputs.into_iter().map(source).collect::<Result<_>>()?;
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
            let Opened { samples, census, .. } = &source.input;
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
            placed && widest > 0.0 && side(outline.bounds) > APART * widest * self.sources.len() as f64;
        match self.sources.iter().find(|source| apart && source.input.notes.crs.is_none()) {
            Some(source) => {
                Err(Error::new(format!("its data, at {}, lie far from the other inputs'", source.bounds()))
                    .in_file(&source.input.path)
                    .help("give its system with --crs EPSG:N; if the place is right, give --bounds"))
            }
            None => Ok(()),
        }
    }

    /// Joins the inputs. With a `grid`, streamed points and reprojected rasters go onto its nodes.
    fn finish(self, hints: &Hints, grid: Option<&Grid>) -> Result<Samples> {
        let globe = grid.filter(|grid| grid.crs().is_some_and(Crs::is_geographic)).map(Grid::bounds);
        let (mut all, several) = (Samples::default(), self.sources.len() > 1);
        for mut source in self.sources {
            if let Some(bounds) = globe {
                source.wrap(bounds.centre()[0]);
            }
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
