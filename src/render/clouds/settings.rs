//! What a scene says of its clouds, and their Kriging into blobs.

use super::blobs::{Blob, EXPONENTIAL, GAUSSIAN, MATERN, SPHERICAL};
use super::{Body, GAIN, Layer, SOLID, SURFACE, VOLUME, octaves};
use crate::kriging::{Covariance, Drift, Kriging, Model};
use crate::noise::Kind;
use crate::render::frame::Frame;
use crate::render::settings::{ANY, Colour, POSITIVE, within};
use crate::{Error, Result};
use glam::{DMat3, DVec3, Vec3};
use serde::Deserialize;

/// A kind of sky.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CloudKind {
    /// Heaps with flat bases
    Cumulus,
    /// A low, soft sheet
    Stratus,
    /// High, thin streaks
    Cirrus,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SkySettings {
    pub clouds: Option<CloudKind>,
    pub cover: Option<f64>,
    pub base: Option<f64>,
    pub size: Option<f64>,
    pub noise: Kind,
}

impl SkySettings {
    pub fn check(&self) -> Result<()> {
        within("sky.cover", self.cover, 0.0..=1.0)?;
        within("sky.base", self.base, ANY)?;
        within("sky.size", self.size, POSITIVE)?;
        if self.clouds.is_none() && self.cover.or(self.base).or(self.size).is_some() {
            return Err(Error::new("the sky has settings but no kind of cloud")
                .help("choose cumulus, stratus or cirrus, with --clouds or sky.clouds"));
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Profile {
    #[default]
    Gaussian,
    Exponential,
    Spherical,
    Matern,
}

#[derive(Debug, Clone, Copy, PartialEq, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Shading {
    #[default]
    Volume,
    Surface,
    Solid,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(untagged, expecting = "a range is one length, or three")]
pub(crate) enum Range {
    Round(f64),
    Axes([f64; 3]),
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CloudSettings {
    pub points: Vec<[f64; 4]>,
    pub blobs: Vec<[f64; 4]>,
    pub covariance: Profile,
    pub range: Option<Range>,
    pub azimuth: Option<f64>,
    pub tilt: f64,
    pub threshold: Option<f64>,
    pub shading: Shading,
    pub colour: Option<Colour>,
    pub density: Option<f64>,
    pub noise: Kind,
    pub wavelength: Option<f64>,
    pub octaves: Option<u32>,
    pub roughness: Option<f64>,
    pub billow: Option<f64>,
    pub edge: Option<f64>,
    pub core: Option<f64>,
    pub alpha: Option<f64>,
    pub base: Option<f64>,
    pub drifts: Option<bool>,
}

impl CloudSettings {
    pub fn check(&self) -> Result<()> {
        if self.points.is_empty() && self.blobs.is_empty() {
            return Err(Error::new("it has no points").help("add points = [[x, y, z, value], ...]"));
        }
        if self.range.is_none() {
            return Err(Error::new("it has no range").help("add one in metres, about the points' spacing"));
        }
        within("a number in points", self.points.iter().flatten().copied(), ANY)?;
        within("a number in blobs", self.blobs.iter().flatten().copied(), ANY)?;
        within("range", self.ranges(), POSITIVE)?;
        within(
            "the longest range over the shortest",
            [DVec3::from(self.ranges()).max_element() / self.shortest()],
            1.0..=1e3,
        )?;
        within("azimuth", self.azimuth, -360.0..=360.0)?;
        within("tilt", [self.tilt], -90.0..=90.0)?;
        within("threshold", self.threshold, POSITIVE)?;
        within("density", self.density, 0.0..=100.0)?;
        within("wavelength", self.wavelength.map(|length| length / self.shortest()), 1e-3..=1e3)
            .map_err(|error| error.help("it must be within 1,000 times the range, either way"))?;
        within("octaves", self.octaves.map(f64::from), 1.0..=8.0)?;
        within("roughness", self.roughness, 0.0..=4.0)?;
        within("billow", self.billow, 0.0..=1.0)?;
        within("edge", self.edge, -2.0..=1.0)?;
        within("core", self.core, -2.0..=1.0)?;
        within("alpha", self.alpha, 0.0..=100.0)?;
        within("base", self.base, ANY)
    }

    fn ranges(&self) -> [f64; 3] {
        match self.range {
            Some(Range::Axes(ranges)) => ranges,
            Some(Range::Round(range)) => [range; 3],
            None => [1.0; 3],
        }
    }

    fn shortest(&self) -> f64 {
        DVec3::from(self.ranges()).min_element()
    }

    /// Each given place, and about how far from it in metres the cloud can show.
    pub fn places(&self) -> impl Iterator<Item = ([f64; 3], DVec3)> {
        let axes = self.axes(&Frame::around([0.0; 3], 1.0)).transpose();
        let reach = DVec3::from([0, 1, 2].map(|k| axes.col(k).length())) * 1.3
            / f64::from(narrow(self.kind())).sqrt();
        self.points.iter().chain(&self.blobs).map(move |&[x, y, z, _]| ([x, y, z], reach))
    }

    /// The ellipsoid's semi-axes: along the azimuth, across it, and up (equations 9 and 10).
    fn axes(&self, frame: &Frame) -> DMat3 {
        let azimuth = self.azimuth.unwrap_or(90.0);
        let (along, across) = (frame.direction(azimuth, self.tilt), frame.direction(azimuth - 90.0, 0.0));
        let [a, b, c] = self.ranges().map(|range| range / frame.metres);
        DMat3::from_cols(along.as_dvec3() * a, across.as_dvec3() * b, along.cross(across).as_dvec3() * c)
    }

    fn kind(&self) -> u32 {
        match self.covariance {
            Profile::Gaussian => GAUSSIAN,
            Profile::Exponential => EXPONENTIAL,
            Profile::Spherical => SPHERICAL,
            Profile::Matern => MATERN,
        }
    }

    pub(super) fn body(&self, frame: &Frame) -> Result<Body> {
        let local = |&[x, y, z, value]: &[f64; 4]| (frame.point([x, y, z]), value);
        let points: Vec<_> = self.points.iter().map(local).collect();
        let given: Vec<_> = self.blobs.iter().map(local).collect();
        let farthest = points.iter().chain(&given).map(|(at, _)| at.abs().max_element()).fold(1.0, f32::max);
        let longest = frame.length(DVec3::from(self.ranges()).max_element());
        if farthest.max(longest) > 1e3 || frame.length(self.shortest()) < 2e-5 * farthest {
            return Err(Error::new("it is too small, too large or too far away to be drawn in this scene")
                .help("give its points in the terrain's coordinates, and its range in metres"));
        }
        let peak = points.iter().chain(&given).map(|(_, value)| *value).fold(0.0, f64::max);
        let usual = if self.shading == Shading::Volume { 0.15 } else { 0.4 };
        let threshold = self.threshold.unwrap_or(usual * peak);
        if peak <= 0.0 {
            return Err(Error::new("none of its values is above 0")
                .help("give the points inside it values such as 1"));
        }

        let axes = self.axes(frame);
        let mut blobs = krige(self.kind(), axes, &points, threshold)?;
        blobs.extend(
            given.iter().map(|&(at, weight)| Blob::new(at, (weight / threshold) as f32, axes.inverse())),
        );
        if blobs.iter().any(|blob| blob.weight.abs() > 3e4) {
            return Err(Error::new(
                "its weights are over 30,000 times its threshold, which is too ill-conditioned to draw",
            )
            .help("shorten the range, raise the threshold, or use covariance = \"matern\""));
        }

        let radius = frame.length(self.shortest()) / narrow(self.kind()).sqrt();
        let mut layer = self.layer(frame, radius);
        let heights = || points.iter().chain(&given).map(|(at, _)| at.z);
        let rise = 1.5 * blobs[0].half_width(Vec3::Z) / layer.narrow.sqrt();
        layer.base =
            self.base.map_or(heights().fold(f32::MAX, f32::min) - 2.0 * rise, |base| frame.height(base));
        layer.top = (heights().fold(f32::MIN, f32::max) + rise).max(layer.base + radius);
        Ok(Body { layer, noise: self.noise, blobs })
    }

    /// The look of a cloud whose blobs have about this `radius`.
    fn layer(&self, frame: &Frame, radius: f32) -> Layer {
        let shading = match self.shading {
            Shading::Volume => VOLUME,
            Shading::Surface => SURFACE,
            Shading::Solid => SOLID,
        };
        let mut layer = Layer::new(shading, self.kind(), radius, self.density.unwrap_or(1.0) as f32);
        let set =
            |number: &mut f32, given: Option<f64>| *number = given.map_or(*number, |value| value as f32);
        set(&mut layer.billow, self.billow);
        set(&mut layer.edge, self.edge);
        set(&mut layer.core, self.core);
        set(&mut layer.alpha, self.alpha);
        let first = layer.amplitudes[0][0] * self.roughness.unwrap_or(1.0) as f32;
        layer.amplitudes = octaves(first, GAIN, self.octaves.unwrap_or(6));
        layer.colour = self.colour.map_or(layer.colour, |colour| colour.0);
        layer.frequency =
            self.wavelength.map_or(layer.frequency, |length| Vec3::splat(frame.length(length).recip()));
        layer.drifts = f32::from(u8::from(self.drifts.unwrap_or(true)));
        layer
    }
}

/// The Gaussian exp(-narrow r²) is about as wide as the profile.
pub(super) fn narrow(kind: u32) -> f32 {
    [1.0, 0.8, 5.5, 0.2][kind as usize]
}

/// The blobs whose sum is each point's value over `threshold`, and 0 far away: simple Kriging in dual form.
pub(super) fn krige(kind: u32, axes: DMat3, points: &[(Vec3, f64)], threshold: f64) -> Result<Vec<Blob>> {
    if points.is_empty() {
        return Ok(Vec::new());
    }
    let model = [Model::Gaussian, Model::Exponential, Model::Spherical, Model::Matern][kind as usize];
    let covariance =
        Covariance::new(model, 1.0, 1.0)?.with_smoothness(1.5)?.with_axes(axes.to_cols_array_2d())?;
    let data: Vec<[f64; 4]> =
        points.iter().map(|(at, value)| at.as_dvec3().extend(*value).to_array()).collect();
    let metric = covariance.metric();
    let field = Kriging::new(covariance).with_drift(Drift::Known(0.0)).solve(&data)?;
    Ok(field
        .blobs()
        .map(|(at, weight)| Blob::new(DVec3::from(at).as_vec3(), (weight / threshold) as f32, metric))
        .collect())
}
