//! A sketch of the land, and the range of its heights: the settings.

use crate::geo::Raster;
use crate::io::common::input::Input;

/// What shapes terrain that has few data or none.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct GuideSettings {
    /// A rough picture of the heights, which sets the large forms. With no CRS it is stretched over the grid.
    pub sketch: Option<Input<Raster>>,
    /// The size of the least forms that it sets, in metres. The default is a tenth of the grid's side.
    pub scale: Option<f64>,
    /// The range of heights of free or guided terrain.
    pub relief: Option<f64>,
}
