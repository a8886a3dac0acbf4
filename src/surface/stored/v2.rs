//! Plan format 2, frozen once released: all of format 1, and what noisy data and rasters of means need.

use super::v1;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Terrain<'a> {
    pub common: v1::Terrain<'a>,
    /// With none, springs hold only the base.
    pub temperature: Option<f64>,
    /// One for each of the source's layers.
    pub layers: Vec<Layer>,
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
            common,
        }
    }
}
