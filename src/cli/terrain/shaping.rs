//! The flags that name cliffs, ridges, rivers, slopes and regions.

use super::surface::Method;
use crate::cli::files::InputFlags;
use crate::geo::shaping::Shaping;
use crate::geo::{Grid, Samples};
use crate::io::shaping;
use crate::{Error, Result};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Shaping")]
pub(super) struct ShapingFlags {
    /// Cliffs and faults: lines across which the height may jump (GeoJSON, shapefile, GeoPackage, or CSV of x,y,id)
    #[arg(long, value_name = "F")]
    tears: Option<PathBuf>,
    /// Look for cliffs in the data, and make tears of them
    #[arg(long)]
    pub find_tears: bool,
    /// Ridges and breaks of slope: lines across which the slope may jump
    #[arg(long, value_name = "F")]
    creases: Option<PathBuf>,
    /// Known slopes: x,y,dzdx,dzdy, in units of height a metre
    #[arg(long, value_name = "F")]
    slopes: Option<PathBuf>,
    /// Polygons, or points that own what is nearest to them, each with a `dimension`, a `roughness` or both
    #[arg(long, value_name = "F")]
    regions: Option<PathBuf>,
    /// Known rivers: lines
    #[arg(long, value_name = "F")]
    streams: Option<PathBuf>,
}

impl ShapingFlags {
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.tears, &self.creases, &self.slopes, &self.regions, &self.streams].into_iter().flatten()
    }

    pub fn has_lines(&self) -> bool {
        self.tears.is_some() || self.creases.is_some() || self.find_tears
    }

    /// Finds flags that `method` would ignore.
    pub fn check(&self, method: Method) -> Result<()> {
        let kriged = method == Method::Kriging;
        let smooth = matches!(method, Method::Kriging | Method::Spline);
        let solved = matches!(method, Method::Gibbs | Method::Spline);
        let unused = [
            ("--tears", self.tears.is_some() && kriged),
            ("--find-tears", self.find_tears && kriged),
            ("--creases", self.creases.is_some() && kriged),
            ("--slopes", self.slopes.is_some() && !solved),
            ("--streams", self.streams.is_some() && !solved),
            ("--regions", self.regions.is_some() && smooth),
        ];
        unused.iter().find(|(_, unused)| *unused).map_or(Ok(()), |(flag, _)| {
            Err(Error::usage(format!("this method cannot use {flag}")).help("drop it, or use --method gibbs"))
        })
    }

    pub fn load(&self, input: &InputFlags, samples: &Samples, grid: &Grid) -> Result<Shaping> {
        let hints = &input.hints()?;
        let lines = |path: &Option<PathBuf>, role| {
            path.as_ref().map_or(Ok(Vec::new()), |path| shaping::lines(path, role, hints, grid))
        };
        let mut tears = lines(&self.tears, "tears")?;
        if self.find_tears {
            let found = crate::tin::find_tears(samples, grid, &tears)?;
            let noun = if found.len() == 1 { "tear" } else { "tears" };
            log::info!("found {} {noun} in the data", found.len());
            tears.extend(found);
        }
        Ok(Shaping {
            tears,
            creases: lines(&self.creases, "creases")?,
            streams: lines(&self.streams, "streams")?,
            slopes: self.slopes.as_ref().map_or(Ok(Vec::new()), |path| shaping::slopes(path, hints, grid))?,
            regions: self.regions.as_ref().map(|path| shaping::regions(path, hints, grid)).transpose()?,
        })
    }
}
