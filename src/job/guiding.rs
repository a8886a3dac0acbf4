//! Reading a sketch, and making the land of it.

use super::guide::GuideSettings;
use super::settings::Job;
use super::surface::Method;
use crate::geo::fit::{Outline, Request};
use crate::geo::{Grid, Raster, Samples, warp};
use crate::io::common::input::Input;
use crate::io::common::names::has_ending;
use crate::io::merge;
use crate::surface::{self, Options, Sketch};
use crate::{Context, Error, Result, tuning};

impl Job {
    pub(super) fn check_guide(&self) -> Result<()> {
        let GuideSettings { sketch, scale, relief } = &self.guide;
        for (flag, length) in [("--guide-scale", scale), ("--relief", relief)] {
            Error::unless(
                flag,
                *length,
                |length| (1e-6..=1e9).contains(length),
                "give a number above 0, up to 1e9",
            )?;
        }
        if sketch.is_none() && scale.is_some() {
            return Err(Error::usage("--guide-scale has no sketch to scale").help("add --guide sketch.png"));
        }
        if sketch.is_none() && relief.is_some() && !self.inputs.is_empty() {
            return Err(Error::usage("the data set the range of heights, so --relief cannot")
                .help("drop it; --z-scale multiplies their heights"));
        }
        let solves = matches!(self.surface.method, Method::Gibbs | Method::Spline);
        Error::if_together(
            ("--guide", sketch.is_some()),
            &[("--cross-validate", self.cross_validate), ("this --method", !solves)],
        )
    }

    pub(super) fn read_sketch(&self) -> Result<Option<Raster>> {
        self.guide
            .sketch
            .as_ref()
            .map(|sketch| match sketch {
                Input::Memory(raster) => Ok(raster.clone()),
                Input::File(path) => merge::read_files(&[path], &self.hints)?
                    .rasters
                    .pop()
                    .ok_or_else(|| merge::not_a_raster(path)),
            })
            .transpose()
    }

    /// The grid that `request` asks for, with a `sketch` and no data.
    pub(super) fn grid_of_sketch(request: &Request, sketch: &Grid) -> Result<Grid> {
        let crs = request.crs.clone().or(request.like.as_ref().and_then(|like| like.crs.clone()));
        if request.utm {
            return Err(Error::usage("--to-crs utm needs data to choose the zone by")
                .help("name the system, as in EPSG:32611"));
        }
        let own = match (&crs, sketch.crs()) {
            (Some(to), Some(from)) if !to.same_plane(from) => {
                warp::cover(sketch, &crate::geo::Reprojection::both_ways(from, to)?[0], to)?
            }
            _ => sketch.clone(),
        };
        let mut outline = Outline { crs: crs.or(own.crs.clone()), ..Outline::default() };
        match request.size {
            // The sketch gives the proportions.
            Some((width, height)) if request.cell.is_some() && own.crs.is_none() => {
                let rows = ((own.height - 1) as f64 * (width - 1) as f64 / (own.width.max(2) - 1) as f64)
                    .round() as usize
                    + 1;
                Request { size: Some((width, height.or(Some(rows.max(2))))), ..request.clone() }
                    .grid(&outline)
            }
            _ => {
                (outline.bounds, outline.rasters) = (own.bounds(), vec![own]);
                request.grid(&outline)
            }
        }
    }

    /// Lays the land of any `sketch` under the `samples`, or gives free terrain its relief.
    pub(super) fn guided(
        &self,
        context: &Context,
        sketch: Option<Raster>,
        (samples, grid): (&mut Samples, &Grid),
        options: Options,
    ) -> Result<Options> {
        let Some((mut heights, input)) = sketch.zip(self.guide.sketch.as_ref()) else {
            return self
                .guide
                .relief
                .into_iter()
                .try_fold(options, |options, relief| surface::with_relief(context, grid, options, relief));
        };
        let systems = heights.grid.crs.clone().zip(grid.crs());
        if let Some((from, to)) = systems.as_ref().filter(|(from, to)| !from.same_plane(to)) {
            let [there, back] = crate::geo::Reprojection::both_ways(from, to)?;
            let cover = warp::cover(&heights.grid, &there, to)?;
            let mut moved = Raster { values: vec![0.0; cover.cells()], grid: cover };
            warp::resample(&heights, &back, &mut moved);
            heights = moved;
        }
        let is_placed = systems.is_some();
        if is_placed && !heights.grid.bounds().meets(&grid.bounds()) {
            return Err(Error::new("the sketch does not lie on the grid")
                .in_file(input.name("guide"))
                .help("check the two's coordinates"));
        }
        // The grey levels of a painting are no heights.
        let is_painting = !is_placed
            && self.hints.range.is_none()
            && input.path().is_some_and(|path| has_ending(path, "png"));
        let side = (grid.spacing()[0] * grid.width as f64).max(grid.spacing()[1] * grid.height as f64);
        let relief =
            self.guide.relief.or(is_painting.then(|| tuning::free::RELIEF * side / grid.metres_per_height()));
        let sketch = Sketch { heights, is_placed, scale: self.guide.scale, relief };
        sketch.lay(context, samples, grid, options).map_err(|error| error.in_file(input.name("guide")))
    }
}
