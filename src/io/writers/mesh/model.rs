//! A mesh as the files hold it.

use crate::geo::Grid;
use crate::geo::mesh::{Mesh, area_vector};
use glam::DVec3;
use serde_json::{Value, json};

/// Within this many metres of the origin, f32 holds a millimetre.
const NEAR: f64 = 16384.0;

/// A mesh in metres east, north and up from a local origin.
pub(super) struct Model {
    pub mesh: Mesh,
    /// Each vertex's place in a picture of the grid, from its top left corner.
    pub uvs: Vec<[f32; 2]>,
    pub origin: [f64; 2],
    /// A vertex times this, plus `origin`, is in the grid's coordinates and unit of height.
    pub scale: [f64; 3],
    pub epsg: Option<u32>,
}

impl Model {
    pub(super) fn new(mut mesh: Mesh, grid: &Grid, origin: Option<[f64; 2]>) -> Self {
        let (bounds, geographic) = (grid.bounds(), grid.crs().is_some_and(|crs| crs.is_geographic()));
        let reach = bounds.corners().as_flattened().iter().fold(0.0, |most, v| v.abs().max(most));
        let near = !geographic && reach <= NEAR.max(2.0 * bounds.size()[0].max(bounds.size()[1]));
        let middle = bounds.centre().map(|v| if geographic { (v * 1e3).round() / 1e3 } else { v.round() });
        let [x, y] = grid.crs().map_or([1.0; 2], |crs| crs.metres_per_unit(origin.unwrap_or(middle)));
        let origin = origin.unwrap_or(if near { [0.0; 2] } else { middle });
        let metres = DVec3::new(x, y, grid.metres_per_height());

        let uv = |&[x, y, _]: &[f64; 3]| {
            let [i, j] = grid.to_cell([x, y]);
            [(i + 0.5) / grid.width as f64, (j + 0.5) / grid.height as f64].map(|v| v as f32)
        };
        let uvs = mesh.positions.iter().map(uv).collect();
        for position in &mut mesh.positions {
            *position = ((DVec3::from(*position) - DVec3::new(origin[0], origin[1], 0.0)) * metres).into();
        }
        let mut sums = vec![DVec3::ZERO; mesh.positions.len()];
        for triangle in &mesh.triangles {
            let area = area_vector(triangle.map(|k| mesh.positions[k as usize]));
            triangle.iter().for_each(|k| sums[*k as usize] += area);
        }
        mesh.normals = sums.iter().map(|sum| sum.normalize_or(DVec3::Z).as_vec3().into()).collect();
        Self { mesh, uvs, origin, scale: metres.recip().into(), epsg: grid.crs().and_then(|crs| crs.epsg()) }
    }

    /// Where the mesh lies on Earth.
    pub(super) fn place(&self) -> Value {
        json!({ "origin": self.origin, "scale": self.scale, "epsg": self.epsg })
    }

    /// The height of the floor under a base of this thickness, by default 2% of the longer side.
    pub(super) fn floor(&self, base: Option<f64>) -> f64 {
        let positions = || self.mesh.positions.iter().map(|p| DVec3::from(*p));
        let low = positions().fold(DVec3::MAX, DVec3::min);
        let size = positions().fold(DVec3::MIN, DVec3::max) - low;
        let floor = low.z - base.map_or(0.02 * size.x.max(size.y), |base| base / self.scale[2]);
        floor.min((low.z as f32).next_down().into())
    }
}
