//! The elevation data of one job.

use super::{Crs, Raster};

/// Elevation data of any mix of kinds, in one coordinate system. The default holds none.
#[derive(Debug, Clone, Default)]
pub struct Samples {
    /// Where these overlap, the later one wins; points and contours win over all of them.
    pub(crate) rasters: Vec<Raster>,
    /// x, y and height, all finite.
    pub(crate) points: Vec<[f64; 3]>,
    /// The standard error of each point, or empty.
    pub(crate) sigmas: Vec<f32>,
    /// Polylines of x, y and height: contours, or lines whose height varies.
    pub(crate) lines: Vec<Vec<[f64; 3]>>,
    pub(crate) crs: Option<Crs>,
    /// Rows and points that were left out as unusable.
    pub(crate) skipped: usize,
}

impl Samples {
    /// Scattered x, y and height. Points that are not finite are skipped.
    pub fn from_points(mut points: Vec<[f64; 3]>) -> Self {
        let given = points.len();
        points.retain(|point| point.iter().all(|v| v.is_finite()));
        Self { skipped: given - points.len(), points, ..Self::default() }
    }

    /// The cells of `raster` that are not void.
    pub fn from_raster(raster: Raster) -> Self {
        Self { crs: raster.grid.crs.clone(), rasters: vec![raster], ..Self::default() }
    }
}
