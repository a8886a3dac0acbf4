//! Terrains as meshes: glTF, OBJ, PLY, and STL with a base.

mod gltf;
mod ply;
mod stl;

use super::format::ending;
use super::{atomic, obj};
use crate::geo::mesh::{Mesh, area_vector};
use crate::geo::{Grid, Raster};
use crate::tin::simplify::{self, Goal, MAX_TRIANGLES};
use crate::{Error, Result};
use glam::DVec3;
use serde_json::{Value, json};
use std::path::Path;
use std::sync::Arc;

/// Within this many metres of the origin, f32 holds a millimetre.
const NEAR: f64 = 16384.0;

#[derive(Debug, Clone, Default)]
pub(crate) struct Settings {
    pub goal: Goal,
    /// The x and y that become 0, 0.
    pub origin: Option<[f64; 2]>,
    /// The thickness of a solid under its lowest point, in the unit of heights.
    pub base: Option<f64>,
    /// The terrain's own triangles, if it was made of them.
    pub tin: Option<Arc<Mesh>>,
}

/// Whether `path` names a mesh.
pub(crate) fn is_mesh(path: &Path) -> bool {
    matches!(ending(path).as_str(), "glb" | "obj" | "ply" | "stl")
}

/// Fails if `grid` is too large for a mesh.
pub(crate) fn check_grid(path: &Path, grid: &Grid, goal: Goal) -> Result<()> {
    if goal == Goal::default() && grid.cells() > MAX_TRIANGLES / 2 {
        return Err(Error::limit(format!(
            "every cell would make more triangles than the limit of {MAX_TRIANGLES}"
        ))
        .in_file(path)
        .help("simplify the mesh with --max-error or --max-triangles"));
    }
    Ok(())
}

/// A mesh in metres east, north and up from a local origin.
struct Model {
    mesh: Mesh,
    /// Each vertex's place in a picture of the grid, from its top left corner.
    uvs: Vec<[f32; 2]>,
    origin: [f64; 2],
    /// A vertex times this, plus `origin`, is in the grid's coordinates and unit of height.
    scale: [f64; 3],
    epsg: Option<u32>,
}

impl Model {
    fn new(mut mesh: Mesh, grid: &Grid, origin: Option<[f64; 2]>) -> Self {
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
    fn place(&self) -> Value {
        json!({ "origin": self.origin, "scale": self.scale, "epsg": self.epsg })
    }

    /// The height of the floor under a base of this thickness, by default 2% of the longer side.
    fn floor(&self, base: Option<f64>) -> f64 {
        let positions = || self.mesh.positions.iter().map(|p| DVec3::from(*p));
        let low = positions().fold(DVec3::MAX, DVec3::min);
        let size = positions().fold(DVec3::MIN, DVec3::max) - low;
        let floor = low.z - base.map_or(0.02 * size.x.max(size.y), |base| base / self.scale[2]);
        floor.min((low.z as f32).next_down().into())
    }
}

/// Writes `raster` as the mesh that the ending of `path` names.
pub(super) fn write(path: &Path, raster: &Raster, settings: &Settings) -> Result<()> {
    check_grid(path, &raster.grid, settings.goal)?;
    let (mesh, error) = match &settings.tin {
        Some(tin) if settings.goal == Goal::default() => (Mesh::clone(tin), 0.0),
        _ => simplify::mesh(raster, settings.goal).map_err(|error| error.in_file(path))?,
    };
    if mesh.triangles.is_empty() {
        let error = Error::new("no three neighbouring cells have heights, so there is no triangle to write");
        return Err(error
            .in_file(path)
            .help("choose a grid with at least 2 samples a side, and fewer voids"));
    }
    let (count, model) = (mesh.triangles.len(), Model::new(mesh, &raster.grid, settings.origin));
    match ending(path).as_str() {
        "glb" => atomic::write(path, |out| gltf::write(out, &model)),
        "ply" => atomic::write(path, |out| ply::write(out, &model)),
        "stl" => atomic::write(path, |out| stl::write(out, &model, model.floor(settings.base))),
        _ => obj::write_textured(path, &model.mesh, &model.uvs, &format!("orogen {}", model.place())),
    }?;
    let ([x, y], name) = (model.origin, path.display());
    let within = if error > 0.0 { format!(", within {} of every cell", error as f32) } else { String::new() };
    log::info!("{name}: {count} triangles{within}; its origin is at {x},{y}");
    if let Some(allowed) = settings.goal.error.filter(|allowed| error > *allowed) {
        log::warn!("{name}: the triangles ran out before the error fell to {allowed}");
    }
    Ok(())
}
