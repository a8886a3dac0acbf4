//! How far a finished terrain is from its data.

use crate::geo::{Raster, Samples};
use crate::surface::lattice::Shape;
use crate::surface::lattice::map::{blend, corners};
use crate::surface::observations::ON_NODE;
use rayon::prelude::*;

/// The largest difference between `terrain`, read bilinearly, and any of `samples` that lies on it.
pub(crate) fn max_residual(samples: &Samples, terrain: &Raster) -> f64 {
    let shape = Shape([terrain.grid.width, terrain.grid.height]);
    let miss = |position: [f64; 2], height: f64| {
        let at = terrain
            .grid
            .to_cell(position)
            .map(|at| if (at - at.round()).abs() < ON_NODE { at.round() } else { at });
        let inside = (0..2).all(|k| (0.0..=(shape.0[k] - 1) as f64).contains(&at[k]));
        // `max` passes over the NaN of a void.
        if inside { (blend(&terrain.values, &corners(shape, at)) - height).abs().max(0.0) } else { 0.0 }
    };
    let scattered =
        samples.points.par_iter().chain(samples.lines.par_iter().flatten()).map(|p| miss([p[0], p[1]], p[2]));
    let cells = samples.rasters.par_iter().flat_map(|raster| {
        let known = raster.values.par_iter().enumerate().filter(|(_, height)| !height.is_nan());
        known.map(|(k, height)| miss(raster.grid.position(k), f64::from(*height)))
    });
    scattered.chain(cells).reduce(|| 0.0, f64::max)
}
