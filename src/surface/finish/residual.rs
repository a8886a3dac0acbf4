//! Reading a finished terrain at its data.

use crate::geo::Raster;
use crate::surface::lattice::Shape;
use crate::surface::lattice::map::{blend, corners};
use crate::surface::observations::ON_NODE;

/// The height of `terrain` at an x and y, read bilinearly, unless that is off it or void.
pub(crate) fn height_at(terrain: &Raster, position: [f64; 2]) -> Option<f64> {
    let shape = Shape([terrain.grid.width, terrain.grid.height]);
    let at = terrain
        .grid
        .to_cell(position)
        .map(|at| if (at - at.round()).abs() < ON_NODE { at.round() } else { at });
    let inside = (0..2).all(|k| (0.0..=(shape.0[k] - 1) as f64).contains(&at[k]));
    inside.then(|| blend(&terrain.values, &corners(shape, at))).filter(|height| !height.is_nan())
}
