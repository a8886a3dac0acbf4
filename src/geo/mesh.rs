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

impl Mesh {
    /// The same triangles, without normals or the positions that none of them uses.
    pub fn compacted(mut self) -> Self {
        let mut numbers = vec![0u32; self.positions.len()];
        self.triangles.as_flattened().iter().for_each(|k| numbers[*k as usize] = 1);
        let mut positions = Vec::new();
        for (number, position) in numbers.iter_mut().zip(self.positions).filter(|(used, _)| **used == 1) {
            *number = positions.len() as u32;
            positions.push(position);
        }
        self.triangles.as_flattened_mut().iter_mut().for_each(|k| *k = numbers[*k as usize]);
        Self { positions, normals: Vec::new(), triangles: self.triangles }
    }
}
