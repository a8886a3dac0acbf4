//! The flags that shape a terrain.

use crate::job::{DetailKind, Input, Method, Outliers, Setting, Support, SurfaceSettings};

fn setting(text: &str) -> Result<Setting, String> {
    match text.parse() {
        Ok(number) => Ok(Setting::Number(number)),
        Err(_) if std::path::Path::new(text).is_file() => Ok(Setting::Map(Input::File(text.into()))),
        Err(_) => Err("it is neither a number nor a file".into()),
    }
}

#[derive(Clone, Copy)]
struct Sigma(Option<f64>);

fn sigma(text: &str) -> Result<Sigma, String> {
    let number = (text != "auto").then(|| text.parse().map_err(|_| "give a number, or auto"));
    Ok(Sigma(number.transpose()?))
}

#[derive(clap::Args)]
#[command(next_help_heading = "Surface", allow_negative_numbers = true)]
pub(super) struct SurfaceFlags {
    /// How the gaps between the data are filled
    #[arg(long, value_enum, default_value = "gibbs")]
    method: Method,
    /// What draws the detail of --method gibbs
    #[arg(long, value_enum, default_value = "fractal")]
    detail: DetailKind,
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
    #[arg(long, value_name = "E", default_value_t = 0.0)]
    erosion: f64,
    /// The data's standard error. A `sigma` column gives it per point. 0 is exact, and with `auto` they are exact unless they contradict each other
    #[arg(long, value_name = "S|auto", default_value = "auto", value_parser = sigma)]
    sigma: Sigma,
    /// What becomes of the rows, points and tracks that the rest of the data contradict
    #[arg(long, value_enum, default_value = "reject")]
    outliers: Outliers,
    /// What a raster's cells are [default: they come back bit for bit, with detail as rough as for means]
    #[arg(long, value_enum)]
    support: Option<Support>,
    /// How far from a finer input a coarser is bent to meet it (metres; with no CRS, the data's unit). 0 is not at all [default: chosen]
    #[arg(long, value_name = "WIDTH")]
    blend: Option<f64>,
    /// Sample the spline's own Boltzmann distribution at this temperature, in place of the measured detail
    #[arg(long, value_name = "T")]
    temperature: Option<f64>,
    /// Picks the random detail
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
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
    #[arg(long)]
    fill_collar: bool,
}

impl SurfaceFlags {
    pub fn settings(&self) -> SurfaceSettings {
        SurfaceSettings {
            method: self.method,
            detail: self.detail,
            dimension: self.dimension.clone(),
            roughness: self.roughness.clone(),
            tension: self.tension.clone(),
            erosion: self.erosion,
            sigma: self.sigma.0,
            outliers: self.outliers,
            support: self.support,
            blend: self.blend,
            temperature: self.temperature,
            seed: self.seed,
            min: self.min,
            max: self.max,
            mask_distance: self.mask_distance,
            fill_collar: self.fill_collar,
        }
    }
}
