//! What shapes a terrain besides its heights: cliffs, ridges, rivers, slopes, regions, pads and roads.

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

/// A pad, a road, a lake or a boundary.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Footprint {
    /// The closed rings of a polygon, or lines, as x, y and height. The height is NaN where there is none.
    pub parts: Vec<Vec<[f64; 3]>>,
    /// The height of all of it.
    pub elevation: Option<f64>,
    /// The width of a road, in metres. With one, a closed line is a road too.
    pub width: Option<f64>,
}

impl Footprint {
    pub(crate) fn is_closed(&self) -> bool {
        self.parts.iter().all(|part| part.len() > 3 && part[0][..2] == part[part.len() - 1][..2])
    }
}
