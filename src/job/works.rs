//! Pads, roads, lakes, a boundary and drainage: the settings.

use crate::geo::shaping::Footprint;
use crate::io::common::input::Input;
use std::path::Path;

/// What is done to the finished ground. In memory, x and y are as for [`ShapingSettings`](super::ShapingSettings).
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct WorksSettings {
    /// Polygons that become level pads, and lines that become graded roads.
    pub flatten: Option<Input<Vec<Footprint>>>,
    /// Polygons of level water.
    pub lakes: Option<Input<Vec<Footprint>>>,
    /// The angle of their banks, in degrees. The default is 34.
    pub bank: Option<f64>,
    /// Polygons outside which all is void.
    pub clip: Option<Input<Vec<Footprint>>>,
    /// Gives every cell a way down to the edge, a void, the sea or a lake.
    pub drain: bool,
}

impl WorksSettings {
    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        [&self.flatten, &self.lakes, &self.clip].into_iter().flatten().filter_map(Input::path)
    }
}
