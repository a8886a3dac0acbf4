//! What a scene says, as its file says it. The keys are described in `docs/render.md`.

use super::clouds::{CloudSettings, SkySettings};
use super::maths::from_srgb;
use crate::{Error, Result};
use glam::Vec3;
use serde::Deserialize;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// The longest side of a picture, and its most pixels.
pub(crate) const MAX_SIDE: u32 = 32_768;
const MAX_PIXELS: u64 = 1 << 28;
/// Any coordinate, height or length.
pub(super) const ANY: RangeInclusive<f64> = -1e12..=1e12;
pub(super) const POSITIVE: RangeInclusive<f64> = 1e-9..=1e12;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub version: u32,
    pub seed: u64,
    pub picture: PictureSettings,
    pub camera: CameraSettings,
    pub sun: SunSettings,
    pub air: AirSettings,
    pub terrain: TerrainSettings,
    pub water: WaterSettings,
    pub sky: SkySettings,
    pub clouds: Vec<CloudSettings>,
    pub animation: AnimationSettings,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PictureSettings {
    pub size: Option<[u32; 2]>,
    pub samples: Option<u32>,
    pub exposure: f64,
    pub relief: bool,
}

/// How a camera that has no position is placed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub(crate) enum Framing {
    /// All of the terrain, as a block seen from above
    Block,
    /// From over the terrain, towards the horizon
    Landscape,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CameraSettings {
    pub view: Option<Framing>,
    pub position: Option<[f64; 3]>,
    pub target: Option<[f64; 3]>,
    pub heading: Option<f64>,
    pub pitch: Option<f64>,
    pub fov: Option<f64>,
    pub zoom: Option<f64>,
    pub eye: Option<f64>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SunSettings {
    pub azimuth: Option<f64>,
    pub elevation: Option<f64>,
    pub size: Option<f64>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AirSettings {
    pub haze: Option<f64>,
    pub vacuum: Option<bool>,
}

/// A set of ground colours.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub(crate) enum Palette {
    /// Fields, woods and heath
    Temperate,
    /// Forest, pasture, rock and snow
    Alpine,
    /// Sand and red rock
    Desert,
    /// Deep blue to pale sand
    Seabed,
    /// Plaster, to show the shape alone
    Grey,
    /// The dust and rock of the Moon
    Regolith,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TerrainSettings {
    pub file: Option<PathBuf>,
    pub exaggeration: Option<f64>,
    pub palette: Option<Palette>,
    pub colours: Vec<Stop>,
    pub rock: Option<Colour>,
    pub rock_slope: Option<f64>,
    pub snow_line: Option<f64>,
    pub drape: Option<PathBuf>,
    pub flow: Option<PathBuf>,
    pub wear: Option<PathBuf>,
    pub detail: Option<f64>,
    pub close: Option<bool>,
}

/// The ground's colour at one height.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stop {
    pub height: f64,
    pub colour: Colour,
    #[serde(default)]
    pub trees: f64,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct WaterSettings {
    pub level: Option<f64>,
    pub colour: Option<Colour>,
    pub waves: Option<f64>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AnimationSettings {
    pub frames: Option<u32>,
    pub seconds: Option<f64>,
    pub wind: Option<[f64; 2]>,
    pub orbit: Option<f64>,
    pub path: Vec<Waypoint>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Waypoint {
    pub position: [f64; 3],
    pub target: [f64; 3],
}

/// A linear colour, written as sRGB `#rrggbb`.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Colour(pub Vec3);

impl Colour {
    pub(super) fn hex(rgb: u32) -> Self {
        Self(Vec3::from([16, 8, 0].map(|shift| from_srgb((rgb >> shift & 0xff) as f32 / 255.0))))
    }
}

impl TryFrom<String> for Colour {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let digits =
            text.strip_prefix('#').filter(|d| d.len() == 6 && d.bytes().all(|b| b.is_ascii_hexdigit()));
        let rgb = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
        rgb.map(Self::hex).ok_or_else(|| format!("{text:?} is not a colour such as \"#6b8e4e\""))
    }
}

/// Fails unless each of the `values` of `key` lies in `range`. NaN lies in none.
pub(super) fn within(
    key: &str,
    values: impl IntoIterator<Item = f64>,
    range: RangeInclusive<f64>,
) -> Result<()> {
    let outside = values.into_iter().find(|value| !range.contains(value));
    outside.map_or(Ok(()), |value| Err(out_of_range(key, value, range)))
}

fn out_of_range(key: &str, value: f64, range: RangeInclusive<f64>) -> Error {
    let show =
        |v: f64| if v != 0.0 && !(1e-4..1e7).contains(&v.abs()) { format!("{v:e}") } else { v.to_string() };
    let [value, least, most] = [value, *range.start(), *range.end()].map(show);
    Error::new(format!("{key} cannot be {value}")).help(format!("it must be from {least} to {most}"))
}

impl Settings {
    /// Checks every range, so that nothing downstream has to.
    pub fn check(&self) -> Result<()> {
        let Self { picture, camera, sun, terrain, water, animation, .. } = self;
        picture.size.map_or(Ok(()), check_size)?;
        within("picture.samples", picture.samples.map(f64::from), 1.0..=1024.0)?;
        within("picture.exposure", [picture.exposure], -10.0..=10.0)?;
        within("camera.position", camera.position.into_iter().flatten(), ANY)?;
        within("camera.target", camera.target.into_iter().flatten(), ANY)?;
        within("camera.heading", camera.heading, -360.0..=360.0)?;
        within("camera.pitch", camera.pitch, -90.0..=90.0)?;
        within("camera.fov", camera.fov, 1.0..=150.0)?;
        within("camera.zoom", camera.zoom, 0.1..=100.0)?;
        within("camera.eye", camera.eye, 0.1..=1e9)?;
        within("sun.azimuth", sun.azimuth, -360.0..=360.0)?;
        within("sun.elevation", sun.elevation, 0.0..=90.0)?;
        within("sun.size", sun.size, 0.1..=30.0)?;
        within("air.haze", self.air.haze, 0.0..=100.0)?;
        within("terrain.exaggeration", terrain.exaggeration, 1e-9..=1e6)?;
        within("the height in terrain.colours", terrain.colours.iter().map(|stop| stop.height), ANY)?;
        within("trees in terrain.colours", terrain.colours.iter().map(|stop| stop.trees), 0.0..=1.0)?;
        within("terrain.rock_slope", terrain.rock_slope, 1.0..=90.0)?;
        within("terrain.snow_line", terrain.snow_line, ANY)?;
        within("terrain.detail", terrain.detail, 0.0..=4.0)?;
        within("water.level", water.level, ANY)?;
        within("water.waves", water.waves, 0.0..=10.0)?;
        within("animation.frames", animation.frames.map(f64::from), 1.0..=100_000.0)?;
        within("animation.seconds", animation.seconds, 0.0..=1e6)?;
        within("animation.wind", animation.wind.into_iter().flatten(), -1e3..=1e3)?;
        within("animation.orbit", animation.orbit, -3600.0..=3600.0)?;
        within(
            "animation.path",
            animation.path.iter().flat_map(|at| [at.position, at.target]).flatten(),
            ANY,
        )?;
        if !terrain.colours.is_sorted_by_key(|stop| stop.height) {
            return Err(Error::new("terrain.colours are out of order").help("list them from low to high"));
        }
        if animation.orbit.is_some() && !animation.path.is_empty() {
            return Err(Error::new("the animation has both an orbit and a path").help("drop one of the two"));
        }
        self.sky.check()?;
        self.clouds.iter().enumerate().try_for_each(|(index, cloud)| {
            cloud.check().map_err(|error| error.at(format!("cloud {}", index + 1)))
        })
    }
}

pub(super) fn check_size([width, height]: [u32; 2]) -> Result<()> {
    let sides = 1..=MAX_SIDE;
    if sides.contains(&width) && sides.contains(&height) && u64::from(width) * u64::from(height) <= MAX_PIXELS
    {
        return Ok(());
    }
    Err(Error::new(format!("a picture cannot be {width} x {height}"))
        .help(format!("give a size with sides from 1 to {MAX_SIDE}, and at most {MAX_PIXELS} pixels")))
}
