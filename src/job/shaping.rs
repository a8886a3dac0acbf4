//! Cliffs, ridges, rivers, slopes and regions.

use super::surface::Method;
use crate::geo::shaping::Shaping;
use crate::geo::{Grid, Samples};
use crate::io::common::hints::Hints;
use crate::io::common::input::Input;
use crate::io::readers::shaping::{self, Area};
use crate::{Error, Result};
use std::path::Path;

type Lines = Input<Vec<Vec<[f64; 2]>>>;

/// What shapes a terrain besides its heights. In memory, x and y are in the inputs' coordinates: the CRS of the job's
/// hints if it has one, and else the grid's.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ShapingSettings {
    /// Cliffs and faults: polylines across which the height may jump.
    pub tears: Option<Lines>,
    /// Looks for cliffs in the data, and makes tears of them.
    pub find_tears: bool,
    /// Ridges and breaks of slope: polylines across which the slope may jump.
    pub creases: Option<Lines>,
    /// Lines with heights, which are data and creases at once. [`Samples::from_lines`] makes them in memory.
    pub breaklines: Option<Input<Samples>>,
    /// Known slopes: x, y, dz/dx and dz/dy, in units of height a metre.
    pub slopes: Option<Input<Vec<[f64; 4]>>>,
    /// Areas with their own dimension or roughness.
    pub regions: Option<Input<Vec<Area>>>,
    /// Known rivers, as polylines.
    pub streams: Option<Lines>,
}

impl ShapingSettings {
    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        let lines = [&self.tears, &self.creases, &self.streams].into_iter().flatten().filter_map(Input::path);
        lines
            .chain(self.breaklines.iter().filter_map(Input::path))
            .chain(self.slopes.iter().filter_map(Input::path))
            .chain(self.regions.iter().filter_map(Input::path))
    }

    pub(super) fn has_lines(&self) -> bool {
        self.tears.is_some() || self.creases.is_some() || self.breaklines.is_some() || self.find_tears
    }

    /// Finds flags that `method` would ignore.
    pub(super) fn check(&self, method: Method) -> Result<()> {
        let kriged = method == Method::Kriging;
        let smooth = matches!(method, Method::Kriging | Method::Spline);
        let solved = matches!(method, Method::Gibbs | Method::Spline);
        let unused = [
            ("--tears", self.tears.is_some() && kriged),
            ("--find-tears", self.find_tears && kriged),
            ("--creases", self.creases.is_some() && kriged),
            ("--breaklines", self.breaklines.is_some() && kriged),
            ("--slopes", self.slopes.is_some() && !solved),
            ("--streams", self.streams.is_some() && !solved),
            ("--regions", self.regions.is_some() && smooth),
        ];
        unused.iter().find(|(_, unused)| *unused).map_or(Ok(()), |(flag, _)| {
            Err(Error::usage(format!("this method cannot use {flag}")).help("drop it, or use --method gibbs"))
        })
    }

    pub(super) fn load(&self, hints: &Hints, samples: &Samples, grid: &Grid) -> Result<Shaping> {
        let lines = |input: &Option<Lines>, role| {
            input.as_ref().map_or(Ok(Vec::new()), |input| shaping::lines(input, role, hints, grid))
        };
        let mut tears = lines(&self.tears, "tears")?;
        if self.find_tears {
            let found = crate::tin::find_tears(samples, grid, &tears)?;
            let noun = if found.len() == 1 { "tear" } else { "tears" };
            log::info!("found {} {noun} in the data", found.len());
            tears.extend(found);
        }
        let breaklines = samples.lines[samples.contours().len()..].iter();
        let mut creases = lines(&self.creases, "creases")?;
        creases.extend(breaklines.map(|line| line.iter().map(|[x, y, _]| [*x, *y]).collect()));
        Ok(Shaping {
            tears,
            creases,
            streams: lines(&self.streams, "streams")?,
            slopes: self
                .slopes
                .as_ref()
                .map_or(Ok(Vec::new()), |input| shaping::slopes(input, hints, grid))?,
            regions: self.regions.as_ref().map(|input| shaping::regions(input, hints, grid)).transpose()?,
        })
    }
}
