//! Plan format 2, frozen once released: all of format 1, and what noisy data, rasters of means, the network and works need.

use super::numbers::Numbers;
use super::v1;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Terrain<'a> {
    pub common: v1::Terrain<'a>,
    /// With none, springs hold only the base.
    pub temperature: Option<f64>,
    /// One for each of the source's layers.
    pub layers: Vec<Layer>,
    pub learned: Option<Learned<'a>>,
    /// The number that the grid's own level has in the random keys.
    pub first_level: i32,
    pub works: Works<'a>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Works<'a> {
    pub blocks: Vec<([usize; 2], Numbers<'a, f32>)>,
    pub kept: Vec<Vec<[usize; 2]>>,
    /// The heights, and any areas and wear, of the whole terrain, if that is held.
    pub held: [Option<Numbers<'a, f32>>; 3],
}

#[derive(Serialize, Deserialize)]
pub(super) struct Learned<'a> {
    pub model: String,
    pub first: usize,
    pub anchor: usize,
    pub metres: [f64; 2],
    pub tilt: [f64; 2],
    pub roughness: f32,
    pub dimensions: usize,
    /// On the base, or empty.
    pub guide: Numbers<'a, f32>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Layer {
    pub resampled: bool,
    pub means: bool,
}

impl<'a> From<v1::Terrain<'a>> for Terrain<'a> {
    fn from(common: v1::Terrain<'a>) -> Self {
        Self {
            layers: vec![Layer::default(); common.blueprint.source.layers.len()],
            temperature: None,
            learned: None,
            first_level: 0,
            works: Works::default(),
            common,
        }
    }
}
