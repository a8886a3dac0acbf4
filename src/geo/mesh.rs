//! Triangle meshes.

use glam::DVec3;

/// Triangles that share their corners. Seen from outside, each runs anticlockwise.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Mesh {
    pub positions: Vec<[f64; 3]>,
    /// A unit vector for each position, or none at all.
    pub normals: Vec<[f32; 3]>,
    pub triangles: Vec<[u32; 3]>,
}

/// The normal of the polygon with these corners, as long as its area.
pub(crate) fn area_vector(corners: impl IntoIterator<Item = [f64; 3]>) -> DVec3 {
    let mut corners = corners.into_iter().map(DVec3::from);
    let first = corners.next().unwrap_or_default();
    let fan = |(sum, last): (DVec3, DVec3), corner: DVec3| (sum + last.cross(corner - first), corner - first);
    corners.fold((DVec3::ZERO, DVec3::ZERO), fan).0 / 2.0
}
