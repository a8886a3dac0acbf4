//! The ground's colours by height, and the choice of them for a terrain that comes with none.

use super::climate::Climate;
use super::frame::{Terrain, quantile};
use super::settings::{Colour, Palette, TerrainSettings};
use super::view::{FAR, RAMP_STEPS};
use glam::{Vec3, Vec4};

/// Share of the way up, sRGB albedo, and how wooded.
type Stops = &'static [(f32, u32, f32)];

const TEMPERATE: Stops = &[
    (0.0, 0x64713f, 0.3),
    (0.2, 0x737a48, 0.4),
    (0.5, 0x656d40, 0.62),
    (0.78, 0x76754b, 0.48),
    (1.0, 0x867e60, 0.15),
];
const ALPINE: Stops = &[
    (0.0, 0x606e3e, 0.4),
    (0.25, 0x5c683d, 0.68),
    (0.48, 0x6e7046, 0.3),
    (0.62, 0x7b7250, 0.0),
    (0.8, 0x756c60, 0.0),
    (1.0, 0x706c68, 0.0),
];
const DESERT: Stops = &[
    (0.0, 0x8f7a5c, 0.04),
    (0.2, 0xa58660, 0.0),
    (0.42, 0x9c6543, 0.0),
    (0.6, 0xa9784f, 0.0),
    (0.8, 0xb39870, 0.0),
    (1.0, 0x968560, 0.06),
];
const SEABED: Stops =
    &[(0.0, 0x1f3558, 0.0), (0.35, 0x2f6080, 0.0), (0.7, 0x5f9a98, 0.0), (1.0, 0xb5b08c, 0.0)];
const GREY: Stops = &[(0.0, 0x929292, 0.0), (1.0, 0x929292, 0.0)];
const REGOLITH: Stops = &[(0.0, 0x5c5b59, 0.0), (0.45, 0x6d6b68, 0.0), (1.0, 0x85827d, 0.0)];

/// How the ground is painted. Heights are local.
pub(super) struct Paint {
    /// From the lowest point to the highest: albedo, then how wooded.
    pub ramp: Vec<Vec4>,
    pub rock: Vec3,
    pub steep: f32,
    pub snow_line: f32,
    pub mottle: f32,
}

impl Paint {
    /// `water` is the water's height.
    pub fn new(terrain: &Terrain, settings: &TerrainSettings, climate: Climate, water: f32) -> Self {
        let (stops, rock, mottle) = match settings.palette.unwrap_or_else(|| suited(terrain, climate, water))
        {
            Palette::Temperate => (TEMPERATE, 0x7d7465, 1.0),
            Palette::Alpine => (ALPINE, 0x68635e, 1.0),
            Palette::Desert => (DESERT, 0x8f5f42, 0.7),
            Palette::Seabed => (SEABED, 0x4c6068, 0.25),
            Palette::Grey => (GREY, 0x929292, 0.0),
            Palette::Regolith => (REGOLITH, 0x7c7a77, 0.5),
        };
        // Halfway between equal steps of height and equal shares of the dry land.
        let (top, mut heights) = (terrain.top(), terrain.survey(|node| terrain.height(node)));
        heights.retain(|z| *z > water);
        let shore = water.clamp(0.0, top);
        let height = |share: f32| 0.5 * (shore + share * (top - shore) + quantile(&heights, share));

        let local = |metres: f64| terrain.frame.height(metres / terrain.grid().metres_per_height());
        // Where the climate is known, the alpine bands hang from its snow line.
        let snow = climate.snow_line.map(local).filter(|_| settings.palette.is_none());
        let hung = snow.zip(climate.tree_line().map(local)).filter(|_| stops == ALPINE);
        let height = |share: f32| {
            hung.map_or(height(share), |(snow, trees)| snow + (share - 0.78) / 0.26 * (snow - trees))
        };

        let mut placed: Vec<(f32, Vec4)> = (settings.colours.iter())
            .map(|stop| (terrain.frame.height(stop.height), stop.colour.0.extend(stop.trees as f32)))
            .collect();
        if placed.is_empty() {
            let lowest = if hung.is_some() { shore } else { height(0.0) } + 0.004 * top;
            // A beach, for the palettes of dry land.
            if water > 0.0 && mottle > 0.5 {
                placed.push((shore - 0.004 * top, Colour::hex(0x9c9070).0.extend(0.0)));
            }
            placed.extend(
                stops.iter().map(|&(share, rgb, trees)| {
                    (height(share).max(lowest), Colour::hex(rgb).0.extend(trees))
                }),
            );
        }
        let ramp = (0..RAMP_STEPS).map(|step| blend(&placed, top * step as f32 / (RAMP_STEPS - 1) as f32));

        let snowy = stops == ALPINE && settings.colours.is_empty();
        let usual = quantile(&terrain.survey(|node| terrain.slope(node)), 0.9).clamp(0.6, 1.6);
        Paint {
            ramp: ramp.collect(),
            rock: settings.rock.unwrap_or(Colour::hex(rock)).0,
            steep: settings.rock_slope.map_or(usual, |angle| angle.min(89.9).to_radians().tan() as f32),
            snow_line: match settings.snow_line {
                Some(line) => terrain.frame.height(line).clamp(-FAR, FAR),
                None if snowy && climate.is_earth => height(0.78),
                None => FAR,
            },
            mottle,
        }
    }

    /// For a scene with no terrain.
    pub fn none() -> Self {
        let ramp = vec![Colour::hex(TEMPERATE[0].1).0.extend(0.5); RAMP_STEPS];
        Self { ramp, rock: Vec3::ZERO, steep: 1.0, snow_line: FAR, mottle: 0.0 }
    }
}

/// The palette for a terrain that names none. Heights here are in metres.
fn suited(terrain: &Terrain, climate: Climate, water: f32) -> Palette {
    let [low, high] = terrain.range.map(|z| z * terrain.grid().metres_per_height());
    let is_tall = high - low.max(0.0) > 1400.0 || terrain.top() > 0.12 * terrain.exaggeration as f32;
    if !climate.is_earth {
        if climate.has_air { Palette::Desert } else { Palette::Regolith }
    } else if high < 0.05 * -low && water < 0.0 {
        Palette::Seabed
    } else if low < -1500.0 && high > 9000.0 {
        // Higher than anything on Earth.
        Palette::Grey
    } else if climate.tree_line().map_or(is_tall, |trees| high > trees) {
        Palette::Alpine
    } else {
        Palette::Temperate
    }
}

fn blend(stops: &[(f32, Vec4)], height: f32) -> Vec4 {
    let next = stops.partition_point(|(at, _)| *at < height);
    let ((from, below), (to, above)) = (stops[next.saturating_sub(1)], stops[next.min(stops.len() - 1)]);
    if to > from { below.lerp(above, (height - from) / (to - from)) } else { above }
}
