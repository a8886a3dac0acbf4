//! The TIN's own triangles as a mesh.

use super::frame::{Datum, Frame};
use super::sites::{Faces, Sites};
use crate::geo::Raster;
use crate::geo::mesh::Mesh;

/// The `faces` in the grid's coordinates. The `data` keep all their digits.
pub(super) fn mesh(
    frame: &Frame,
    sites: &Sites,
    Faces { mut triangles, walls }: Faces,
    data: &[Datum],
) -> Mesh {
    let lift = |[x, y]: [f64; 2], z: f64| [x, y, z];
    let mut positions: Vec<_> = sites.all.iter().map(|site| lift(frame.to_world(site.at), site.z)).collect();
    for (vertex, datum) in data.iter().enumerate() {
        positions[sites.of(vertex)]
            .iter_mut()
            .for_each(|position| position[..2].copy_from_slice(&datum.given[..2]));
    }
    // A wall has vertices of its own, so that it does not bend the ground's normals.
    for corners in walls.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]) {
        let [a, b, c] = corners.map(|k| positions[k as usize]);
        if a != b && b != c && c != a {
            triangles.push([0, 1, 2].map(|k| positions.len() as u32 + k));
            positions.extend([a, b, c]);
        }
    }
    if frame.grid.is_mirrored() {
        triangles.iter_mut().for_each(|triangle| triangle.reverse());
    }
    Mesh { positions, normals: Vec::new(), triangles }.compacted()
}

/// `mesh` without the triangles whose centres lie over a void of `raster`.
pub(crate) fn without_voids(mut mesh: Mesh, raster: &Raster) -> Mesh {
    if !raster.values.iter().any(|z| z.is_nan()) {
        return mesh;
    }
    mesh.triangles.retain(|triangle| {
        let centre =
            [0, 1].map(|k| triangle.iter().map(|v| mesh.positions[*v as usize][k]).sum::<f64>() / 3.0);
        raster.grid.index_at(centre).is_some_and(|k| !raster.values[k].is_nan())
    });
    mesh.compacted()
}
