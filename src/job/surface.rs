//! The method, and the settings that shape its surface.

use crate::geo::Raster;
use crate::io::common::input::Input;
use crate::surface::{self, DetailKind, Options, Support};
use crate::{Error, Result, io};
use std::path::Path;

/// How the gaps between the data are filled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Method {
    /// A constrained fractal: the spline, and detail as rough as the data
    #[default]
    Gibbs,
    /// A smooth thin plate under tension
    Spline,
    /// The smooth best linear estimate under a covariance model, with its error
    Kriging,
    /// A fractal refinement of the data's Delaunay triangulation
    Tin,
}

impl std::fmt::Display for Method {
    /// As `--method` takes it.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// What becomes of the rows, points and tracks that the rest of the data contradict.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Outliers {
    /// They are left out, and named
    #[default]
    Reject,
    /// They are used
    Keep,
}

/// One number for the whole terrain, or a raster of them.
#[derive(Debug, Clone)]
pub enum Setting {
    /// The same everywhere.
    Number(f64),
    /// A raster in the terrain's coordinates, whose edge carries on outwards.
    Map(Input<Raster>),
}

/// The method and its settings. [`Options`] says more of each. The default measures everything from the data.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SurfaceSettings {
    /// How the gaps between the data are filled.
    pub method: Method,
    /// What draws the detail of [`Method::Gibbs`].
    pub detail: DetailKind,
    /// The detail's fractal dimension, between 2 and 3.
    pub dimension: Option<Setting>,
    /// Multiplies the detail: 1 is as measured, and 0 leaves the spline.
    pub roughness: Option<Setting>,
    /// The spline's tension, from 0 (a thin plate) to 1 (a membrane).
    pub tension: Option<Setting>,
    /// Carves the detail into valleys and ridges: 0 is none, 1 is natural, and 4 is the most.
    pub erosion: f64,
    /// The standard error of the data that carry none; 0 is exact. By default they are exact unless they contradict each other.
    pub sigma: Option<f64>,
    /// What becomes of blunders.
    pub outliers: Outliers,
    /// What the cells of rasters are. By default they come back bit for bit, with detail as rough as for means.
    pub support: Option<Support>,
    /// How far from a finer input a coarser is bent to meet it: in metres, or with no CRS in the data's unit. By default it is chosen.
    pub blend: Option<f64>,
    /// Samples the spline's own Boltzmann distribution at this temperature, in place of the measured detail.
    pub temperature: Option<f64>,
    /// Picks the random detail.
    pub seed: u64,
    /// Keeps the terrain above this height, smoothly.
    pub min: Option<f64>,
    /// Keeps the terrain below this height, smoothly.
    pub max: Option<f64>,
    /// Leaves void the cells that are further than this from all data: in metres, or with no CRS in the data's unit.
    pub mask_distance: Option<f64>,
    /// Also fills the nodata round a raster's data.
    pub fill_collar: bool,
}

type Set<T> = fn(Options, T) -> Result<Options>;

impl SurfaceSettings {
    pub(super) fn sigma(&self) -> f64 {
        self.sigma.unwrap_or(0.0)
    }

    /// Whether another seed gives another terrain.
    pub(super) fn is_random(&self) -> bool {
        self.method == Method::Gibbs && !matches!(self.roughness, Some(Setting::Number(0.0)))
    }

    /// The dimension and the roughness of a TIN, which can use few of these flags.
    pub(super) fn for_tin(&self) -> Result<(Option<f64>, f64)> {
        let others = [self.temperature, self.min, self.max].iter().any(Option::is_some);
        let plain = !others && self.tension.is_none();
        let number = |setting: &Option<Setting>| match setting {
            Some(Setting::Map(_)) => None,
            Some(Setting::Number(number)) => Some(Some(*number)),
            None => Some(None),
        };
        match (number(&self.dimension), number(&self.roughness)) {
            (Some(dimension), Some(roughness)) if plain => Ok((dimension, roughness.unwrap_or(1.0))),
            _ => {
                Err(Error::usage("a TIN has no --tension, --temperature, --min, --max or raster of settings")
                    .help("use --method gibbs, or --regions to vary the detail"))
            }
        }
    }

    /// Finds flags that the method would ignore.
    fn check(&self) -> Result<()> {
        Error::unless(
            "--blend",
            self.blend,
            |width| (0.0..=1e12).contains(width),
            "give a distance from 0 up",
        )?;
        let is_learned = self.detail == DetailKind::Learned;
        let others = [
            ("--erosion", self.erosion > 0.0),
            ("--dimension", self.dimension.is_some()),
            ("--detail learned", is_learned),
        ];
        Error::if_together(("--temperature", self.temperature.is_some()), &others)?;
        Error::if_together(
            ("--fill-collar", self.fill_collar),
            &[("--mask-distance", self.mask_distance.is_some())],
        )?;
        if !matches!(self.method, Method::Gibbs | Method::Tin)
            && (self.dimension.is_some() || self.roughness.is_some() || self.temperature.is_some())
        {
            return Err(Error::usage(
                "--dimension, --roughness and --temperature shape the detail, and this method adds none",
            )
            .help("drop them, or use --method gibbs"));
        }
        if self.erosion > 0.0 && !self.is_random() {
            return Err(Error::usage(
                "--erosion carves the detail of --method gibbs, and here there is none",
            )
            .help("use --method gibbs, with a --roughness over 0"));
        }
        if is_learned && self.method != Method::Gibbs {
            return Err(Error::usage("--detail learned draws the detail of --method gibbs")
                .help("drop one of the two"));
        }
        if self.method == Method::Kriging && self.tension.is_some() {
            return Err(Error::usage("Kriging has no tension").help("drop --tension, or use --method spline"));
        }
        Ok(())
    }

    pub(super) fn options(&self) -> Result<Options> {
        self.check()?;
        let method =
            if self.method == Method::Gibbs { surface::Method::Gibbs } else { surface::Method::Spline };
        let mut options = Options::default()
            .method(method)
            .detail(self.detail)
            .seed(self.seed)
            .fill_collar(self.fill_collar);
        options = options.erosion(self.erosion)?.limits(self.min, self.max)?;
        options = self.sigma.into_iter().try_fold(options, Options::sigma)?;
        options = self
            .support
            .into_iter()
            .fold(options, Options::support)
            .keep_outliers(self.outliers == Outliers::Keep);
        options = self.temperature.into_iter().try_fold(options, Options::temperature)?;
        options = self.mask_distance.into_iter().try_fold(options, Options::mask_distance)?;
        let settings: [(_, Set<f64>, Set<Raster>); 3] = [
            (&self.dimension, Options::dimension, Options::dimension_map),
            (&self.roughness, Options::roughness, Options::roughness_map),
            (&self.tension, Options::tension, Options::tension_map),
        ];
        settings.into_iter().try_fold(options, |options, (setting, by_number, by_map)| match setting {
            Some(Setting::Number(number)) => by_number(options, *number),
            Some(Setting::Map(Input::Memory(map))) => by_map(options, map.clone()),
            Some(Setting::Map(Input::File(path))) => {
                by_map(options, io::read_raster(path)?).map_err(|error| error.in_file(path))
            }
            None => Ok(options),
        })
    }

    /// The files that it names.
    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        [&self.dimension, &self.roughness, &self.tension].into_iter().filter_map(|setting| match setting {
            Some(Setting::Map(map)) => map.path(),
            _ => None,
        })
    }
}
