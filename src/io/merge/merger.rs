//! Several inputs become one set of samples, in one coordinate system.

use super::opened::{Opened, Policy};
use super::origin::Origin;
use super::overlap::{self, Layers};
use super::placed::Placed;
use super::systems::{self, Wanted};
use super::{cloud, sense};
use crate::geo::fit::{Outline, Request};
use crate::geo::provenance::Source;
use crate::geo::warp::longitude_near;
use crate::geo::{Bounds, Crs, Grid, Raster, Samples, water};
use crate::io::common::hints::Hints;
use crate::io::common::input::Input;
use crate::io::readers::content::Batch;
use crate::io::readers::{archive, stored};
use crate::{Cancel, Error, Result};
use std::borrow::Cow;
use std::path::{Path, PathBuf};

/// The points of all files that are kept in memory before the grid is known.
const KEEP: usize = 2_000_000;
/// Inputs lie apart if together they span more than this many times the widest, for each of them.
const APART: f64 = 20.0;

/// Reads every point of `inputs`.
pub(crate) fn read(inputs: &[Input<Samples>], hints: &Hints) -> Result<Samples> {
    Merger::open(Origin::of(&unzipped(inputs)), hints, Policy::WHOLE, Wanted::Their, &Cancel::default())?
        .finish(hints, None, None)
}

/// `inputs`, with the files that hold an archive's data in place of it.
fn unzipped(inputs: &[Input<Samples>]) -> Cow<'_, [Input<Samples>]> {
    let contents: Vec<_> = inputs.iter().map(|input| archive::contents(input.path()?)).collect();
    if contents.iter().all(Option::is_none) {
        return inputs.into();
    }
    let each = |(input, files): (&Input<Samples>, Option<Vec<PathBuf>>)| {
        files.map_or_else(|| vec![input.clone()], |files| files.into_iter().map(Input::File).collect())
    };
    inputs.iter().zip(contents).flat_map(each).collect()
}

/// Reads every point of the files at `paths`.
pub(crate) fn read_files(paths: &[impl AsRef<Path>], hints: &Hints) -> Result<Samples> {
    read(&paths.iter().map(|path| Input::File(path.as_ref().into())).collect::<Vec<_>>(), hints)
}

/// Reads every point of one file, but leaves a large raster in it.
pub(crate) fn read_leaving_sheets(path: &Path) -> Result<Samples> {
    let (inputs, hints, policy) =
        ([Input::File(path.into())], Hints::default(), Policy { sheets: true, ..Policy::WHOLE });
    Merger::open(Origin::of(&inputs), &hints, policy, Wanted::Their, &Cancel::default())?
        .finish(&hints, None, None)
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

/// How a job wants its inputs read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reading<'a> {
    /// Whether large rasters stay in their files where they can.
    pub sheets: bool,
    pub keep_strays: bool,
    /// How far on the ground a raster is bent to meet finer data. By default that is chosen.
    pub blend: Option<f64>,
    /// One more input, which must hold lines.
    pub breaklines: Option<&'a Input<Samples>>,
    /// Whether the hints are also for files of shapes.
    pub has_shapes: bool,
}

/// Reads `inputs` and chooses a grid, which `adjust` may change. Very many points are averaged in its cells.
pub(crate) fn load(
    inputs: &[Input<Samples>],
    hints: &Hints,
    request: &Request,
    Reading { sheets, keep_strays, blend, breaklines, has_shapes }: Reading,
    cancel: &Cancel,
    adjust: impl FnOnce(Grid) -> Result<Grid>,
) -> Result<(Samples, Grid)> {
    // A far place does no harm to a grid whose bounds are given, and may be the very place that is wanted.
    let spans_data = request.like.is_none() && request.bounds.is_none();
    let strays = [!keep_strays, spans_data];
    let policy = Policy { keep: KEEP, gaps_are_voids: request.follows_data(), sheets, strays, has_shapes };
    let inputs = &*unzipped(inputs);
    let last = breaklines.map(|input| match input {
        Input::File(path) => (path.clone(), Origin::Breaklines(path)),
        Input::Memory(samples) => (input.name("breaklines"), Origin::Scattered(samples)),
    });
    let origins: Vec<_> = Origin::of(inputs).into_iter().chain(last.clone()).collect();
    let wanted = match (&request.crs, request.like.as_ref().and_then(Grid::crs)) {
        _ if request.utm => Wanted::Utm,
        (Some(crs), _) => Wanted::Whole(crs),
        (None, like) => like.map_or(Wanted::Their, Wanted::Plane),
    };
    let merger = Merger::open(origins, hints, policy, wanted, cancel)?;
    let count = last.map(|(name, _)| merger.lines_of_last(&name)).transpose()?;
    let outline = merger.outline();
    if spans_data {
        merger.check_together(&outline)?;
    }
    let grid = request.grid(&outline)?;
    sense::check(request, &outline, &grid)?;
    let grid = adjust(grid)?;
    if request.like.is_none() && request.size.is_none() && request.cell.is_none() {
        merger.note_lost_detail(&grid);
    }
    let samples = Samples { breaklines: count.unwrap_or(0), ..merger.finish(hints, Some(&grid), blend)? };
    if !inputs.is_empty() && !request.follows_data() && !samples.touches(&grid) {
        if samples.bounds().is_empty() {
            return Err(sense::apart(&outline, &grid));
        }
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
        origins: Vec<(PathBuf, Origin<'a>)>,
        hints: &Hints,
        mut policy: Policy,
        wanted: Wanted,
        cancel: &Cancel,
    ) -> Result<Self> {
        let (mut inputs, mut empty) = (Vec::new(), Vec::new());
        for (name, origin) in origins {
            match Opened::open((&name, origin), hints, policy, cancel)
                .and_then(|input| input.check_has_data().map(|()| input))
            {
                Ok(input) => {
                    policy.keep = policy.keep.saturating_sub(input.samples.points.len());
                    inputs.push(input);
                }
                Err(error) if error.is_empty_input() && matches!(origin, Origin::File(_)) => {
                    empty.push(error)
                }
                Err(error) => return Err(error),
            }
        }
        for error in empty {
            if inputs.is_empty() {
                return Err(error);
            }
            log::warn!("{error}; the other inputs are used");
        }
        systems::warn_of_idle_flags(&inputs, hints, policy.has_shapes);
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

    /// How many lines the last input holds, which must be called `name` and hold nothing else.
    fn lines_of_last(&self, name: &Path) -> Result<usize> {
        let last = self.sources.last().map(|source| &source.input).filter(|input| input.path == name);
        let lines = last.filter(|input| input.census.count == 0 && input.samples.rasters.is_empty());
        let lines =
            lines.map(|input| &input.samples.lines).filter(|lines| lines.iter().all(|line| line.len() > 1));
        lines.map(Vec::len).filter(|count| *count > 0).ok_or_else(|| {
            let error =
                Error::new("breaklines are lines with heights, and this holds something else").in_file(name);
            error.help("give points and rasters as inputs; in a table, give the rows of each line one id")
        })
    }

    /// Says so if a raster's cells are much finer than those of the `grid` that another raster has set.
    fn note_lost_detail(&self, grid: &Grid) {
        let cells =
            self.sources.iter().filter_map(|source| Some((source.grid()?.cell()[0], &source.input.path)));
        let finest = cells.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| self.sources.len() > 1);
        if let Some((cell, path)) = finest.filter(|(cell, _)| 1.5 * cell < grid.cell()[0]) {
            let [cell, coarse] = [cell, grid.cell()[0]].map(|side| side as f32);
            log::warn!("{}: its detail is lost in cells of {coarse}; --cell {cell} keeps it", path.display());
        }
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
    fn finish(self, hints: &Hints, grid: Option<&Grid>, blend: Option<f64>) -> Result<Samples> {
        let globe = grid.filter(|grid| grid.crs().is_some_and(Crs::is_geographic)).map(Grid::bounds);
        let mut sources = self.sources;
        if let Some(bounds) = globe {
            sources.iter_mut().for_each(|source| source.wrap(bounds.centre()[0]));
        }
        // A lake may lie in several tiles.
        let mut water: Vec<_> =
            sources.iter().flat_map(|source| source.input.samples.water.clone()).collect();
        let [across, down] = (self.crs.as_ref().zip(water.first()))
            .map_or([1.0; 2], |(crs, p)| crs.metres_per_unit([p[0], p[1]]));
        water::level(&mut water, [across, down, self.crs.as_ref().map_or(1.0, Crs::metres_per_height)]);

        let (mut all, mut layers, several) = (Samples::default(), Layers::default(), sources.len() > 1);
        for mut source in sources {
            if let Some(grid) = grid.filter(|_| source.input.streamed) {
                source.bin(hints, grid)?;
            }
            source.warp(grid).map_err(|error| error.in_file(&source.input.path))?;
            let Opened { path: name, mut samples, height_factor, strays, .. } = source.input;
            samples.sigmas.iter_mut().for_each(|sigma| *sigma *= height_factor.abs() as f32);
            cloud::append(&mut all, cloud::take(&mut samples))?;
            cloud::append(
                &mut all,
                Batch { points: water.drain(..samples.water.len()).collect(), ..Batch::default() },
            )?;
            let Samples { sheets, rasters, lines, skipped, averaged, .. } = samples;
            layers.sheets.extend(sheets.into_iter().map(|sheet| (name.clone(), sheet)));
            layers.rasters.extend(rasters.into_iter().map(|raster| (name.clone(), raster)));
            all.lines.extend(lines);
            all.skipped += skipped;
            all.averaged += averaged;
            all.provenance.sources.push(Source {
                name,
                points: all.points.len(),
                lines: all.lines.len(),
                strays,
            });
        }
        if several {
            let on = |grid: &mut Grid| grid.crs = self.crs.clone();
            layers.sheets.iter_mut().for_each(|(_, sheet)| on(&mut sheet.grid));
            layers.rasters.iter_mut().for_each(|(_, raster)| on(&mut raster.grid));
            layers.resolve(&all, blend)?;
        }
        // A raster that keeps its grid, and has no void, needs nothing from beyond its edge.
        let is_whole = |(_, raster): &(_, Raster)| {
            Some(&raster.grid) == grid && !raster.values.iter().any(|z| z.is_nan())
        };
        if let Some(bounds) = globe.filter(|_| !layers.rasters.iter().any(is_whole)) {
            layers.wrap(&bounds)?;
        }
        layers.join(&mut all);
        Ok(all.with_crs(self.crs))
    }
}
