//! What a terrain's coordinate system tells of its air, its snow and its sun.

use super::frame::Terrain;
use glam::Vec2;

/// By latitude, about the height in metres above which snow lies in early summer.
const SNOW_LINE: [(f64, f64); 8] = [
    (0.0, 4700.0),
    (22.0, 5200.0),
    (30.0, 4800.0),
    (37.0, 3500.0),
    (46.0, 2650.0),
    (61.0, 1350.0),
    (70.0, 700.0),
    (82.0, 0.0),
];
/// How far under that the last trees stand.
const TUNDRA: f64 = 600.0;

/// The radii in kilometres of the Earth, and of the other bodies that have air: Venus, Mars and Titan.
const EARTH: f64 = 6371.0;
const WITH_AIR: [f64; 4] = [EARTH, 6052.0, 3390.0, 2575.0];

#[derive(Clone, Copy)]
pub(super) struct Climate {
    pub is_earth: bool,
    pub has_air: bool,
    /// In metres, if the latitude is known.
    pub snow_line: Option<f64>,
    /// The direction of the sun at noon.
    pub noon: Vec2,
}

impl Climate {
    /// `vacuum` is the user's word on the air.
    pub fn of(terrain: Option<&Terrain>, vacuum: Option<bool>) -> Self {
        let crs = terrain.and_then(|terrain| terrain.grid().crs());
        let is = |radius: f64| {
            crs.and_then(|crs| crs.radius()).is_none_or(|own| (own / 1e3 / radius - 1.0).abs() < 0.01)
        };
        let has_air = vacuum.map_or(WITH_AIR.into_iter().any(is), |vacuum| !vacuum);
        let is_earth = has_air && is(EARTH);
        let latitude = terrain
            .zip(crs)
            .filter(|_| is_earth)
            .and_then(|(terrain, crs)| crs.latitude(terrain.grid().bounds().centre()));
        let snow_line = |latitude: f64| {
            let next =
                SNOW_LINE.partition_point(|(at, _)| *at < latitude.abs()).clamp(1, SNOW_LINE.len() - 1);
            let [(from, high), (to, low)] = [SNOW_LINE[next - 1], SNOW_LINE[next]];
            high + (low - high) * ((latitude.abs() - from) / (to - from)).min(1.0)
        };
        let azimuth = if latitude.is_some_and(|latitude| latitude < 0.0) { 0.0 } else { 180.0 };
        let noon = terrain.map_or(Vec2::NEG_Y, |terrain| terrain.frame.direction(azimuth, 0.0).truncate());
        Self { is_earth, has_air, snow_line: latitude.map(snow_line), noon }
    }

    /// The height of the last trees, in metres.
    pub fn tree_line(&self) -> Option<f64> {
        self.snow_line.map(|snow| snow - TUNDRA)
    }
}
