//! What shapes a terrain besides its heights: cliffs, ridges, rivers, slopes and regions.

pub(crate) use super::regions::{Region, Regions};

/// A polyline of at least two distinct vertices.
pub(crate) type Line = Vec<[f64; 2]>;

/// Everything is in the grid's coordinates, is finite, and may reach far past the grid.
#[derive(Debug, Clone, Default)]
pub(crate) struct Shaping {
    /// Lines across which the height may jump.
    pub tears: Vec<Line>,
    /// Lines across which the slope may jump.
    pub creases: Vec<Line>,
    pub streams: Vec<Line>,
    /// x, y, dz/dx and dz/dy: units of height a metre on the ground, or with no CRS a unit of the coordinates.
    pub slopes: Vec<[f64; 4]>,
    pub regions: Option<Regions>,
}
