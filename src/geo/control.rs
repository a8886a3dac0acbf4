//! Placing a raster by its ground control points.

use crate::{Error, Result};
use glam::{DMat2, DVec2};

/// How far a point may lie from where the transform puts it, in cells.
const TOLERANCE: f64 = 0.25;

/// GDAL's six numbers, from `points` of column, row, x and y that fit an affine transform.
pub(crate) fn transform(points: &[[f64; 4]]) -> Result<[f64; 6]> {
    let pairs = || points.iter().map(|&[i, j, x, y]| (DVec2::new(i, j), DVec2::new(x, y)));
    let [cell, place] = [pairs().map(|pair| pair.0).sum::<DVec2>(), pairs().map(|pair| pair.1).sum()]
        .map(|sum| sum / points.len() as f64);
    let outer = |a: DVec2, b: DVec2| DMat2::from_cols(a * b.x, a * b.y);
    let spread: DMat2 = pairs().map(|(own, _)| outer(own - cell, own - cell)).sum();
    let linear = pairs().map(|(own, at)| outer(at - place, own - cell)).sum::<DMat2>() * spread.inverse();
    let fits =
        |(own, at): (DVec2, DVec2)| (linear.inverse() * (at - place)).distance(own - cell) <= TOLERANCE;
    if points.len() < 3 || !pairs().all(fits) {
        return Err(Error::new(format!(
            "it is placed by {} control points that give no even grid",
            points.len()
        ))
        .help("warp it first, with gdalwarp FILE out.tif"));
    }
    // Rounding must not make an upright grid a rotated one.
    let least = 1e-9 * linear.determinant().abs().sqrt();
    let [a, c, b, d] = linear.to_cols_array().map(|term| if term.abs() < least { 0.0 } else { term });
    let corner = place - DMat2::from_cols_array(&[a, c, b, d]) * cell;
    Ok([corner.x, a, b, corner.y, c, d])
}
