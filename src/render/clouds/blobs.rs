//! A blobby: the sum L of weighted, ellipsoidal covariances (equation 36). Twin: `shaders/blobs.wgsl`.
//!
//! Weights are divided by the threshold, so the surface is L = 1.

use crate::gpu::wgsl_struct;
use crate::render::maths::decay;
use glam::{DMat3, Vec3};

// The covariance's profile C, by r = |U (x - centre)|.
/// exp(-r²)
pub(crate) const GAUSSIAN: u32 = 0;
/// exp(-r)
pub(crate) const EXPONENTIAL: u32 = 1;
/// 1 - 1.5 r + 0.5 r³, and 0 past r = 1
pub(crate) const SPHERICAL: u32 = 2;
/// (1 + r) exp(-r): Matérn's, with ν = 3/2
pub(crate) const MATERN: u32 = 3;

/// Blobs that add less than this to the field along a sun ray cast no shadow on it.
pub(crate) const FAINT: f32 = 0.02;

wgsl_struct! {
    /// One term of the sum. The paper's Q is Uᵀ U, with U upper triangular.
    pub(crate) struct Blob {
        centre: Vec3,
        weight: f32,
        diagonal: Vec3,
        _pad: f32,
        /// The entries xy, xz and yz of U.
        upper: Vec3,
        _pad2: f32,
    }
}

impl Blob {
    /// `metric` takes a step to the space where the covariance is round and its range is 1.
    pub fn new(centre: Vec3, weight: f32, metric: DMat3) -> Self {
        let [x, y, z] = [0, 1, 2].map(|k| metric.col(k));
        let (xx, along) = (x.length(), x.normalize());
        let across = y.reject_from_normalized(along);
        let third = along.cross(across).normalize();
        let diagonal = glam::dvec3(xx, across.length(), z.dot(third).abs()).as_vec3();
        let upper = glam::dvec3(y.dot(along), z.dot(along), z.dot(across.normalize())).as_vec3();
        Self { centre, weight, diagonal, _pad: 0.0, upper, _pad2: 0.0 }
    }

    /// U `step`.
    #[inline(always)]
    pub fn stretch(&self, step: Vec3) -> Vec3 {
        let (d, u) = (self.diagonal, self.upper);
        Vec3::new(d.x * step.x + u.x * step.y + u.y * step.z, d.y * step.y + u.z * step.z, d.z * step.z)
    }

    /// Uᵀ `vector`.
    pub fn pull_back(&self, vector: Vec3) -> Vec3 {
        let (d, u, v) = (self.diagonal, self.upper, vector);
        Vec3::new(d.x * v.x, u.x * v.x + d.y * v.y, u.y * v.x + u.z * v.y + d.z * v.z)
    }

    /// Half the width of the ellipsoid r = 1 along the unit vector `axis`.
    pub fn half_width(&self, axis: Vec3) -> f32 {
        let (d, u) = (self.diagonal, self.upper);
        let x = axis.x / d.x;
        let y = (axis.y - u.x * x) / d.y;
        Vec3::new(x, y, (axis.z - u.y * x - u.z * y) / d.z).length()
    }
}

/// C at `r`.
pub(super) fn covariance(kind: u32, r: f32) -> f32 {
    match kind {
        GAUSSIAN => decay(r * r),
        EXPONENTIAL => decay(r),
        SPHERICAL => 1.0 - r.min(1.0) * (1.5 - 0.5 * r.min(1.0).powi(2)),
        _ => (1.0 + r) * decay(r),
    }
}

/// The r past which a blob of `weight` adds less than `cutoff`.
pub(super) fn reach(kind: u32, weight: f32, cutoff: f32) -> f32 {
    let log = libm::logf(weight.abs() / cutoff).max(0.0);
    match kind {
        GAUSSIAN => log.sqrt(),
        EXPONENTIAL => log,
        SPHERICAL => log.min(1.0),
        _ => (0..8).fold(log, |r, _| log + libm::log1pf(r)),
    }
}
