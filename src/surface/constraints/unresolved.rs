//! Points between the rows of very long cells, which no surface on that grid can pass through.
//!
//! Two of them that lie side by side may be far apart along the cells, and their difference would be taken for a slope
//! across them. So each gives way to a spring on its row, with the height and the doubt that Kriging finds there.

use crate::roughness::{Cloud, Model, Neighbourhoods};
use crate::surface::lattice::{Datum, Level};
use crate::tuning::spline::{CROWDED_ROWS, LONGEST_CELL};
use rayon::prelude::*;

const NEIGHBOURS: usize = 12;

/// The axis along which the cells of `level` are too long, if any.
pub(crate) fn long_axis(level: &Level) -> Option<usize> {
    (0..2).find(|k| level.cell[*k] > LONGEST_CELL * level.cell[1 - k])
}

/// The springs for those of `pins` that lie between the rows of such cells with another near, on ground with this
/// `variogram`.
pub(crate) fn springs(level: &Level, variogram: &Model, pins: &[Datum]) -> Vec<Datum> {
    let Some(axis) = long_axis(level).filter(|_| pins.len() > 1) else { return Vec::new() };
    let on_ground = |pin: &Datum| [0, 1].map(|k| pin.position()[k] * level.cell[k]);
    let points = pins.iter().map(|pin| [on_ground(pin)[0], on_ground(pin)[1], pin.height.into()]);
    let cloud = Cloud { spacing: variogram.unit, ..Cloud::in_order(points.collect()) };
    let some = |pins: &[Datum]| {
        let mut found = Vec::new();
        let is_crowded = |pin: &&Datum| {
            cloud.nearest.find(on_ground(pin), 2, |_| true, &mut found);
            pin.offset[axis] != 0.0 && found[1].0.sqrt() < CROWDED_ROWS * level.cell[axis]
        };
        let mut springs: Vec<Datum> = pins.iter().filter(is_crowded).copied().collect();
        springs.iter_mut().for_each(|spring| spring.offset[axis] = 0.0);
        let places: Vec<_> = springs.iter().map(on_ground).collect();
        let near = Neighbourhoods::at_places(&cloud, NEIGHBOURS, &places, variogram.anisotropy);
        let nugget = if variogram.nugget > 0.0 { variogram.nugget } else { 1e-6 };
        for (spring, prediction) in springs.iter_mut().zip(near.predict(&variogram.structure, nugget)) {
            spring.height = -prediction.residual as f32;
            spring.stiffness = (prediction.variance * variogram.scale).recip().clamp(1e-30, 1e30) as f32;
        }
        springs
    };
    pins.par_chunks(1024).flat_map_iter(some).collect()
}
