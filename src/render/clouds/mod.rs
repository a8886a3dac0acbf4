//! Clouds on two scales (Stam and Fiume 1991): a Kriged blobby for the shape, and a solid noise for the detail.

pub(super) mod bins;
pub(super) mod blobs;
pub(super) mod gardner;
mod near;
mod packet;
mod roots;
mod settings;
mod sums;
#[cfg(test)]
mod tests;
mod veil;
pub(super) mod walk;
mod weather;

pub use settings::CloudKind;
pub(crate) use settings::{CloudSettings, SkySettings};
pub(super) use weather::usual_height;

use super::frame::Frame;
use super::settings::Settings;
use super::tables;
use super::view::{Path, SKY, SPENT, View};
use crate::gpu::wgsl_struct;
use crate::noise::{Kind, Noise};
use crate::simd::*;
use crate::{Error, Result};
use bins::{Bins, Index};
use blobs::Blob;
use bytemuck::Zeroable;
use glam::{DVec3, Mat3, Vec2, Vec3, Vec4};
use packet::{Vectors, lanes, those};

// How a layer is shaded.
pub(super) const VOLUME: u32 = 0;
pub(super) const SURFACE: u32 = 1;
pub(super) const SOLID: u32 = 2;

/// A table then takes 256 KiB, and stays in the cache.
pub(super) const NOISE_SIDE: usize = 32;
/// The usual ratio of an octave's amplitude to the last one's.
const GAIN: f32 = 0.68;
/// The most clouds, and blobs in them, that a scene may give. A sky comes on top.
const MAX_CLOUDS: usize = 64;
const MAX_BLOBS: usize = 200_000;

wgsl_struct! {
    /// One blobby and its look.
    pub(super) struct Layer {
        space: Bins,
        sun: Bins,
        /// With `sun_y`, the axes of the `sun` grid.
        sun_x: Vec3,
        profile: u32,
        sun_y: Vec3,
        shading: u32,
        colour: Vec3,
        /// The size of a typical blob.
        radius: f32,
        /// The noise's waves for each unit of length, after `turn`.
        frequency: Vec3,
        noise_start: u32,
        /// Of each octave.
        amplitudes: [[f32; 4]; 2],
        /// The cosine and sine of the turn from the scene to the noise.
        turn: Vec2,
        /// From 0, plain noise, to 1, its absolute value: round heaps with creases between.
        billow: f32,
        /// How far streaks meander, in texels.
        warp: f32,
        /// The paper's T1, T2 and α.
        edge: f32,
        core: f32,
        alpha: f32,
        /// Density for each unit by which the texture passes its threshold.
        sharpness: f32,
        /// In a volume, the optical depth of a unit of length; else the opacity.
        extinction: f32,
        step: f32,
        /// A volume is cut off below `base`, and sky light grows from there to `top`.
        base: f32,
        top: f32,
        /// One over the distance at which the haze has hidden the layer, or 0.
        fade: f32,
        /// Shadows are those of the Gaussians exp(-narrow r²).
        narrow: f32,
        /// The integral of the field, in radii, at which a shadow starts, and its optical depth for each more.
        shadow_start: f32,
        shadow_gain: f32,
        /// 1 if the wind carries the layer.
        drifts: f32,
        /// The base falls by this times the square of the distance from the scene's centre.
        sag: f32,
        /// How nearly a root must be found.
        tolerance: f32,
        /// From 0 to 1, how far its edges thin out into wisps.
        wisps: f32,
    }
}

/// `count` octaves' amplitudes, each `gain` times the last.
fn octaves(first: f32, gain: f32, count: u32) -> [[f32; 4]; 2] {
    let mut amplitudes = [[0.0; 4]; 2];
    let series = std::iter::successors(Some(first), |amplitude| Some(amplitude * gain));
    amplitudes
        .as_flattened_mut()
        .iter_mut()
        .zip(series)
        .take(count as usize)
        .for_each(|(slot, value)| *slot = value);
    amplitudes
}

impl Layer {
    /// The usual look of a cloud whose blobs have this `radius`.
    fn new(shading: u32, profile: u32, radius: f32, density: f32) -> Self {
        let volume = Self {
            profile,
            shading,
            colour: Vec3::ONE,
            radius,
            frequency: Vec3::splat(0.9 / radius),
            turn: Vec2::X,
            amplitudes: octaves(0.155, GAIN, 6),
            billow: 0.62,
            edge: 1.0,
            core: 0.0,
            alpha: 0.27,
            sharpness: 3.4,
            extinction: 19.0 * density / radius,
            step: 0.055 * radius,
            wisps: 1.0,
            narrow: settings::narrow(profile),
            shadow_start: 2.0,
            shadow_gain: density,
            drifts: 1.0,
            ..Self::zeroed()
        };
        let surface = Self {
            frequency: Vec3::splat(1.6 / radius),
            billow: 0.4,
            edge: 0.9,
            alpha: 1.0,
            extinction: density,
            shadow_start: 1.3,
            ..volume
        };
        let shadow_gain = if density < 1.0 { 0.3 * density } else { 9.0 };
        match shading {
            VOLUME => volume,
            SURFACE => surface,
            _ => Self { extinction: density.min(1.0), amplitudes: [[0.0; 4]; 2], shadow_gain, ..surface },
        }
    }

    /// How far towards the sun a point's shadow from afar starts. Nearer than that, a volume's noise casts it.
    #[inline(always)]
    fn lift(&self) -> f32 {
        if self.shading == VOLUME { 0.3 * self.radius } else { 0.0 }
    }
}

/// A layer whose blobs are not yet binned.
pub(super) struct Body {
    layer: Layer,
    noise: Kind,
    blobs: Vec<Blob>,
}

/// All layers, in shared buffers.
#[derive(Default)]
pub(super) struct Clouds {
    pub layers: Vec<Layer>,
    pub blobs: Vec<Blob>,
    pub index: Index,
    /// For each cell of the noise tables, its eight corners as bytes.
    pub noise: Vec<[u32; 2]>,
}

/// The scene's own clouds, then its sky, which by default starts a little above the height `above`.
pub(super) fn bodies(settings: &Settings, frame: &Frame, above: f32) -> Result<Vec<Body>> {
    let count: usize = settings.clouds.iter().map(|cloud| cloud.points.len() + cloud.blobs.len()).sum();
    if settings.clouds.len() > MAX_CLOUDS || count > MAX_BLOBS {
        return Err(Error::limit(format!(
            "{} clouds with {count} blobs are too many",
            settings.clouds.len()
        ))
        .help(format!("a scene may have {MAX_CLOUDS} clouds, with {MAX_BLOBS} points and blobs in all")));
    }
    let given = settings.clouds.iter().enumerate();
    let given =
        given.map(|(k, cloud)| cloud.body(frame).map_err(|error| error.at(format!("cloud {}", k + 1))));
    let sky = settings
        .sky
        .clouds
        .into_iter()
        .map(|kind| weather::sky(&settings.sky, kind, settings.seed, frame, above));
    given.chain(sky).collect()
}

/// The frame of a scene with no terrain: round its clouds, over a plain at a height of 0 or below them.
pub(super) fn frame_round(settings: &Settings) -> Frame {
    let places = || settings.clouds.iter().flat_map(CloudSettings::places);
    let low = places().fold(DVec3::MAX, |low, (at, reach)| low.min(DVec3::from(at) - reach));
    let high = places().fold(DVec3::MIN, |high, (at, reach)| high.max(DVec3::from(at) + reach));
    if low.x > high.x {
        let [x, y, _] = settings.camera.position.unwrap_or_default();
        return Frame::around([x, y, 0.0], 2e4);
    }
    let size = if settings.sky.clouds.is_some() { 2e4 } else { 6.0 * (high - low).max_element() };
    Frame::around(low.midpoint(high).with_z(low.z.min(0.0)).to_array(), size)
}

/// Points round the scene's own clouds.
pub(super) fn outline(clouds: &[CloudSettings], frame: &Frame) -> Vec<Vec3> {
    let round = |(at, reach): ([f64; 3], DVec3)| {
        let steps = Vec3::AXES.map(|axis| axis * (reach / frame.metres).as_vec3());
        steps.into_iter().flat_map(move |step| [frame.point(at) + step, frame.point(at) - step])
    };
    clouds.iter().flat_map(CloudSettings::places).flat_map(round).collect()
}

impl Clouds {
    pub fn new(bodies: Vec<Body>, sun: Vec3, seed: u64) -> Result<Self> {
        let (mut clouds, mut kinds) = (Self::default(), Vec::new());
        let sun_x = sun.cross(Vec3::Z).normalize_or(Vec3::X);
        let basis = Mat3::from_cols(sun_x, sun.cross(sun_x), sun);
        for Body { mut layer, noise, blobs } in bodies.into_iter().filter(|body| !body.blobs.is_empty()) {
            let first = clouds.blobs.len();
            clouds.blobs.extend(blobs);
            // A volume's noise hides far more than a bare surface does.
            let (cutoff, tolerance) =
                if layer.shading == VOLUME { (4e-3, layer.step) } else { (2e-5, 2e-5 * layer.radius) };
            layer.tolerance = tolerance;
            layer.space = clouds.index.add_space(&clouds.blobs, first, layer.profile, cutoff)?;
            layer.sun = clouds.index.add_sun(&clouds.blobs, first, basis, layer.narrow)?;
            (layer.sun_x, layer.sun_y) = (basis.x_axis, basis.y_axis);
            if layer.shading != SOLID {
                if !kinds.contains(&noise) {
                    kinds.push(noise);
                    clouds.noise.extend(corners(noise, seed)?);
                }
                let table = kinds.iter().take_while(|kind| **kind != noise).count();
                layer.noise_start = (table * NOISE_SIDE.pow(3)) as u32;
            }
            clouds.layers.push(layer);
        }
        Ok(clouds)
    }

    /// The base of the sky's clouds, or 0 if it has none.
    pub fn ceiling(&self) -> f32 {
        self.layers.iter().find(|layer| layer.fade > 0.0).map_or(0.0, |layer| layer.base.max(0.0))
    }

    /// The optical depth from each of `points` to the sun.
    pub fn sun_depths(&self, view: &View, points: &[Vec3]) -> Vec<f32> {
        let mut depths = Vec::with_capacity(points.len());
        with_simd!(|simd| for points in points.chunks(LANES) {
            let packet = (Vectors::each(simd, points, |point| *point), those(simd, points, |_| true));
            depths.extend(&gardner::sun_depth(self, view, packet, None).as_slice()[..points.len()]);
        });
        depths
    }

    /// Gives each of `paths` its veil of cloud, and the shadow at its end.
    pub fn trace(&self, view: &View, tables: &[Vec4], paths: &mut [Path]) {
        if self.layers.is_empty() {
            return;
        }
        for layer in &self.layers {
            let veils = with_simd!(|simd| walk::cross(simd, self, view, layer, paths));
            with_simd!(|simd| veils.lay(simd, self, (view, tables), layer, paths));
        }
        with_simd!(|simd| for paths in paths.chunks_mut(LANES) {
            let shown = those(simd, paths, |path| path.kind != SPENT && path.kind != SKY && path.clear > 0.0);
            if shown.any_true() {
                let ends = Vectors::each(simd, paths, |path| path.at(view.reach(path)));
                let sunlit = gardner::sunlit(self, view, ends, shown);
                lanes(shown).for_each(|lane| paths[lane].sunlit = sunlit[lane]);
            }
        });
    }
}

/// A table of `kind`, in which one load gives all that a trilinear look-up needs.
fn corners(kind: Kind, seed: u64) -> Result<Vec<[u32; 2]>> {
    // A low-pass kernel's radius is about half of the waves that it makes; the other kinds name a whole wave.
    let wavelength = if matches!(kind, Kind::Weierstrass | Kind::Gardner) { 2.5 } else { 1.0 };
    let noise =
        Noise::new(kind).seed(seed).wavelength(wavelength).octaves(if kind == Kind::Gardner { 2 } else { 1 });
    let bytes: Vec<u8> =
        tables::periodic(&noise.field()?, [NOISE_SIDE; 3]).iter().map(|v| (128.5 + 32.0 * v) as u8).collect();
    let cell = |index: usize| {
        let [x, y, z] = [index, index / NOISE_SIDE, index / NOISE_SIDE / NOISE_SIDE];
        let byte = |i: usize, j: usize, k: usize| {
            bytes[((z + k) % NOISE_SIDE * NOISE_SIDE + (y + j) % NOISE_SIDE) * NOISE_SIDE
                + (x + i) % NOISE_SIDE]
        };
        [0, 1].map(|k| u32::from_le_bytes([byte(0, 0, k), byte(1, 0, k), byte(0, 1, k), byte(1, 1, k)]))
    };
    Ok((0..bytes.len()).map(cell).collect())
}
