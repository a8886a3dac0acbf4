//! Plan format 1, frozen: these names, types and orders are what users' files hold. Never change them.
//!
//! It uses none of the solver's own types, so those are free to change. `convert.rs` says what each field means.

use super::numbers::Numbers;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Terrain<'a> {
    pub blueprint: Blueprint<'a>,
    pub key: u32,
    pub misfits: Option<Misfits<'a>>,
    /// The base level's fields, or none. If it is the grid's own level, `total` holds the finished heights.
    pub total: Numbers<'a, f32>,
    pub rough: Numbers<'a, f32>,
    pub area: Numbers<'a, f32>,
    pub wear: Numbers<'a, f32>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Blueprint<'a> {
    pub grid: Grid,
    pub first: [i32; 2],
    pub source: Source<'a>,
    pub levels: Vec<Level>,
    pub energy: Energy,
    pub trend: Trend,
    pub limits: Limits,
    pub lakes: Option<Lakes<'a>>,
    pub voids: Voids<'a>,
    pub detail: Option<Detail<'a>>,
    pub erosion: f32,
    pub dimension: Option<f64>,
    pub range: Option<[f32; 2]>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Misfits<'a> {
    /// 0 if there are no pins.
    pub level: usize,
    pub pins: Numbers<'a, Pin>,
}

#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
pub(super) struct Pin {
    pub node: [i32; 2],
    pub offset: [f32; 2],
    pub height: f32,
    pub stiffness: f32,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Grid {
    pub size: [usize; 2],
    pub origin: [f64; 2],
    pub steps: [[f64; 2]; 2],
    /// The coordinate system, as a GeoTIFF holds it.
    pub keys: Option<(Vec<u16>, Vec<f64>, String)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Level {
    pub shape: [usize; 2],
    pub origin: [i32; 2],
    pub stride: [usize; 2],
    pub cell: [f64; 2],
}

#[derive(Serialize, Deserialize)]
pub(super) struct Map<'a> {
    pub grid: Grid,
    pub values: Numbers<'a, f32>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Source<'a> {
    pub level: Level,
    pub breaks: Breaks,
    pub layers: Vec<Layer<'a>>,
    pub scattered: Numbers<'a, Pin>,
    pub traced: usize,
    pub is_off_nodes: bool,
    pub sigma: f64,
}

/// One with no values is read by window, from its own file.
#[derive(Serialize, Deserialize)]
pub(super) struct Layer<'a> {
    pub map: Map<'a>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Breaks {
    pub segments: Vec<Segment>,
    pub side: f64,
    pub size: [usize; 2],
    pub buckets: Vec<Vec<u32>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Segment {
    pub ends: [[f64; 2]; 2],
    pub torn: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Energy {
    pub plate: f64,
    pub membrane: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Trend {
    pub centre: [f64; 3],
    pub slope: [f64; 2],
    pub unit: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Limits {
    pub low: f32,
    pub high: f32,
    pub margin: f32,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Lakes<'a> {
    pub level: Level,
    pub nodes: Numbers<'a, [f32; 2]>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Voids<'a> {
    None,
    Collar { grid: Grid, step: usize, outside: Numbers<'a, u8> },
    Far { limit: f64, level: Level, sites: Numbers<'a, [i32; 2]> },
}

#[derive(Serialize, Deserialize)]
pub(super) struct Detail<'a> {
    pub recipe: Recipe,
    pub measured: Option<Amplitude<'a>>,
    pub gains: Vec<Map<'a>>,
    pub choices: Option<Map<'a>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Recipe {
    pub levels: Vec<Level>,
    pub temperatures: Vec<Vec<f64>>,
    pub bends: Vec<Vec<f64>>,
    pub plate: f64,
    pub comb: f64,
    pub angle: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Amplitude<'a> {
    pub origin: [f64; 2],
    pub cell: f64,
    pub layers: Vec<AmplitudeLayer<'a>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct AmplitudeLayer<'a> {
    pub size: [usize; 2],
    pub values: Numbers<'a, f32>,
}
