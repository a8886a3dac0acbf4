//! The flags that shape a terrain.

use crate::geo::Raster;
use crate::surface::{self, Options};
use crate::{Error, Result, io};
use std::path::PathBuf;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Method {
    /// A constrained fractal: the spline, and detail as rough as the data
    Gibbs,
    /// A smooth thin plate under tension
    Spline,
    /// The smooth best linear estimate under a covariance model, with its error
    Kriging,
    /// A fractal refinement of the data's Delaunay triangulation
    Tin,
}

type Set<T> = fn(Options, T) -> Result<Options>;

/// One number for the whole terrain, or a raster of them.
#[derive(Clone)]
enum Setting {
    Number(f64),
    Map(PathBuf),
}

fn setting(text: &str) -> Result<Setting, String> {
    match text.parse() {
        Ok(number) => Ok(Setting::Number(number)),
        Err(_) if std::path::Path::new(text).is_file() => Ok(Setting::Map(text.into())),
        Err(_) => Err("it is neither a number nor a file".into()),
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Surface", allow_negative_numbers = true)]
pub(super) struct SurfaceFlags {
    /// How the gaps between the data are filled
    #[arg(long, value_enum, default_value = "gibbs")]
    pub method: Method,
    /// The detail's fractal dimension, between 2 and 3. A number or a raster [default: measured, scale by scale]
    #[arg(long, value_name = "D", value_parser = setting)]
    dimension: Option<Setting>,
    /// Multiplies the detail: 1 is as measured, 0 is the spline. A number or a raster
    #[arg(long, value_name = "R", value_parser = setting)]
    roughness: Option<Setting>,
    /// From 0, a thin plate, to 1, a membrane. A number or a raster [default: chosen from the data]
    #[arg(long, value_name = "T", value_parser = setting)]
    tension: Option<Setting>,
    /// Carves the detail into valleys and ridges: 0 is none, 1 is natural, 4 is the most
    #[arg(long, value_name = "E", default_value_t = 0.0, conflicts_with = "temperature")]
    pub erosion: f64,
    /// The data's standard error. 0 is exact. A `sigma` column gives it per point
    #[arg(long, value_name = "S", default_value_t = 0.0)]
    pub sigma: f64,
    /// Sample the spline's own Boltzmann distribution at this temperature, in place of the measured detail
    #[arg(long, value_name = "T", conflicts_with = "dimension")]
    temperature: Option<f64>,
    /// Picks the random detail
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Keep the terrain above this height, smoothly
    #[arg(long, value_name = "Z")]
    min: Option<f64>,
    /// Keep the terrain below this height, smoothly
    #[arg(long, value_name = "Z")]
    max: Option<f64>,
    /// Leave cells void that are further than this from all data (metres; with no CRS, the data's unit)
    #[arg(long, value_name = "D")]
    mask_distance: Option<f64>,
    /// Also fill the nodata round a raster's data
    #[arg(long, conflicts_with = "mask_distance")]
    fill_collar: bool,
}

impl SurfaceFlags {
    /// Whether another seed gives another terrain.
    pub fn is_random(&self) -> bool {
        self.method == Method::Gibbs && !matches!(self.roughness, Some(Setting::Number(0.0)))
    }

    /// The dimension and the roughness of a TIN, which can use few of these flags.
    pub fn for_tin(&self) -> Result<(Option<f64>, f64)> {
        let others = [self.temperature, self.min, self.max].iter().any(Option::is_some);
        let plain = !others && self.tension.is_none() && self.sigma == 0.0;
        let number = |setting: &Option<Setting>| match setting {
            Some(Setting::Map(_)) => None,
            Some(Setting::Number(number)) => Some(Some(*number)),
            None => Some(None),
        };
        match (number(&self.dimension), number(&self.roughness)) {
            (Some(dimension), Some(roughness)) if plain => Ok((dimension, roughness.unwrap_or(1.0))),
            _ => Err(Error::usage(
                "a TIN has no --tension, --temperature, --sigma, --min, --max or raster of settings",
            )
            .help("use --method gibbs; or --tin-sigma for the fractal's sigma, and --regions to vary it")),
        }
    }

    /// Finds flags that the method would ignore.
    fn check(&self) -> Result<()> {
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
        if self.method == Method::Kriging && self.tension.is_some() {
            return Err(Error::usage("Kriging has no tension").help("drop --tension, or use --method spline"));
        }
        Ok(())
    }

    pub fn options(&self) -> Result<Options> {
        self.check()?;
        let method =
            if self.method == Method::Gibbs { surface::Method::Gibbs } else { surface::Method::Spline };
        let mut options = Options::default().method(method).seed(self.seed).fill_collar(self.fill_collar);
        options = options.erosion(self.erosion)?.sigma(self.sigma)?.limits(self.min, self.max)?;
        options = self.temperature.into_iter().try_fold(options, Options::temperature)?;
        options = self.mask_distance.into_iter().try_fold(options, Options::mask_distance)?;
        let settings: [(_, Set<f64>, Set<Raster>); 3] = [
            (&self.dimension, Options::dimension, Options::dimension_map),
            (&self.roughness, Options::roughness, Options::roughness_map),
            (&self.tension, Options::tension, Options::tension_map),
        ];
        settings.into_iter().try_fold(options, |options, (setting, by_number, by_map)| match setting {
            Some(Setting::Number(number)) => by_number(options, *number),
            Some(Setting::Map(path)) => {
                by_map(options, io::read_raster(path)?).map_err(|error| error.in_file(path))
            }
            None => Ok(options),
        })
    }

    /// The rasters that the flags name.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.dimension, &self.roughness, &self.tension].into_iter().filter_map(|setting| match setting {
            Some(Setting::Map(path)) => Some(path),
            _ => None,
        })
    }
}
