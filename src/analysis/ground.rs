//! Samples of any kind as points on the ground.

use crate::geo::{Raster, Samples};
use crate::roughness::Anisotropy;
use glam::{DMat2, DVec2, DVec3};
use rayon::prelude::*;

/// The unit of distance. With no CRS it is always the coordinates' own.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unit {
    Metre,
    /// That of a Kriging range: the coordinates' own, but metres for degrees.
    Range,
}

/// Takes an x and y of `samples` to the ground: east and north of their middle.
pub(super) fn projection(samples: &Samples, unit: Unit) -> impl Fn([f64; 2]) -> [f64; 2] + Sync + use<> {
    let centre = samples.bounds().centre();
    let crs = samples.crs().filter(|crs| unit == Unit::Metre || crs.is_geographic());
    let scale = crs.map_or([1.0; 2], |crs| crs.metres_per_unit(centre));
    move |at| [0, 1].map(|k| (at[k] - centre[k]) * scale[k])
}

/// Every point, vertex and known cell. Points at one place are averaged.
pub(crate) fn points(samples: &Samples, unit: Unit) -> Vec<[f64; 3]> {
    let project = projection(samples, unit);
    let place = |at: [f64; 2], z: f64| DVec2::from(project(at)).extend(z).to_array();
    let mut all: Vec<[f64; 3]> = samples
        .points
        .iter()
        .chain(samples.lines.iter().flatten())
        .map(|p| place([p[0], p[1]], p[2]))
        .collect();
    let mixed = !all.is_empty() || samples.rasters.len() > 1;
    for Raster { grid, values } in &samples.rasters {
        let known = values.iter().enumerate().filter(|(_, z)| z.is_finite());
        all.extend(known.map(|(k, &z)| place(grid.position(k), z.into())));
    }
    if !mixed {
        return all;
    }
    all.par_sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let mean = |same: &[[f64; 3]]| {
        let [x, y, z] = same[0];
        [x, y, z + same.iter().map(|p| p[2] - z).sum::<f64>() / same.len() as f64]
    };
    all.chunk_by(|a, b| a[..2] == b[..2]).map(mean).collect()
}

/// v vᵀ.
pub(super) fn outer(v: DVec2) -> DMat2 {
    DMat2::from_cols(v * v.x, v * v.y)
}

/// Subtracts the least-squares plane, and returns its slope. Points on a line lose their slope along it.
pub(crate) fn remove_plane(points: &mut [[f64; 3]]) -> [f64; 2] {
    let mean = points.iter().map(|&p| DVec3::from(p)).sum::<DVec3>() / points.len() as f64;
    let (mut moments, mut rise) = (DMat2::ZERO, DVec2::ZERO);
    for offset in points.iter().map(|&p| DVec3::from(p) - mean) {
        let run = offset.truncate();
        moments += outer(run);
        rise += run * offset.z;
    }
    let trace = moments.x_axis.x + moments.y_axis.y;
    let slope = if moments.determinant() > 1e-12 * trace * trace {
        moments.inverse() * rise
    } else {
        rise / trace.max(1e-300)
    };
    for point in points {
        point[2] -= mean.z + slope.dot(DVec2::from_slice(point) - mean.truncate());
    }
    slope.to_array()
}

/// The long axis, in degrees clockwise from north, from 0 up to 180. With no anisotropy it is 0.
pub(crate) fn azimuth(anisotropy: Anisotropy) -> f64 {
    if anisotropy.ratio() > 1.0 { (90.0 - anisotropy.angle().to_degrees()).rem_euclid(180.0) } else { 0.0 }
}
