//! Terrains as meshes: glTF, OBJ, PLY, and STL with a base.

mod bake;
mod gltf;
mod model;
mod ply;
mod stl;

use super::obj;
use crate::geo::mesh::Mesh;
use crate::geo::{Grid, Raster};
use crate::io::common::atomic;
use crate::io::common::file::ending;
use crate::memory::{Allowance, OWN_BYTES};
use crate::tin::simplify::{self, Goal, MAX_TRIANGLES};
use crate::{Error, Result};
use model::Model;
use std::path::Path;
use std::sync::Arc;

#[derive(Debug, Clone, Default)]
pub(crate) struct Settings {
    pub goal: Goal,
    /// The x and y that become 0, 0.
    pub origin: Option<[f64; 2]>,
    /// The thickness of a solid under its lowest point, in the unit of heights.
    pub base: Option<f64>,
    /// The terrain's own triangles, if it was made of them.
    pub tin: Option<Arc<Mesh>>,
    /// What textures a `.glb`.
    pub maps: Option<Arc<crate::render::MaterialMaps>>,
    pub memory: Allowance,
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

/// About the memory for each triangle: of every cell, and of a mesh that is simplified.
fn triangle_bytes(path: &Path, goal: Goal) -> usize {
    (if goal == Goal::default() { 56 } else { 100 }) + if ending(path) == "stl" { 30 } else { 0 }
}

/// About the memory for each cell, besides that of the triangles.
const CELL_BYTES: usize = 12;

/// Fails unless there is the memory to make the mesh `path` of so many `cells`, as far as its size is known.
pub(crate) fn check_memory(
    path: &Path,
    cells: usize,
    Settings { goal, memory, .. }: &Settings,
) -> Result<()> {
    let triangles =
        goal.triangles.unwrap_or(usize::MAX).min(if goal.error.is_some() { 0 } else { 2 * cells });
    let advice = "simplify it with --max-triangles, choose a coarser grid";
    memory
        .require(cells * CELL_BYTES + triangles * triangle_bytes(path, *goal), "this mesh", advice)
        .map_err(|error| error.in_file(path))
}

/// The mesh of `raster`, and its error. How many triangles an error takes shows only as they are made.
fn simplified(path: &Path, raster: &Raster, Settings { goal, memory, .. }: &Settings) -> Result<(Mesh, f64)> {
    let room = memory.0.filter(|_| goal.error.is_some()).map(|bytes| {
        (bytes.saturating_sub(OWN_BYTES + raster.grid.cells() * CELL_BYTES) / triangle_bytes(path, *goal))
            .max(2)
    });
    let room = room.filter(|room| *room < goal.triangles.unwrap_or(MAX_TRIANGLES));
    let (mesh, error) = simplify::mesh(raster, Goal { triangles: room.or(goal.triangles), ..*goal })?;
    if room.is_some() && goal.error.is_some_and(|allowed| error > allowed) {
        return Err(Error::limit("that error takes more triangles than fit in --memory")
            .help("raise --max-error or --memory"));
    }
    Ok((mesh, error))
}

/// Writes `raster` as the mesh that the ending of `path` names.
pub(crate) fn write(path: &Path, raster: &Raster, settings: &Settings) -> Result<()> {
    check_grid(path, &raster.grid, settings.goal)?;
    let (mesh, error) = match &settings.tin {
        Some(tin) if settings.goal == Goal::default() => (Mesh::clone(tin), 0.0),
        _ => simplified(path, raster, settings).map_err(|error| error.in_file(path))?,
    };
    if mesh.triangles.is_empty() {
        let error = Error::new("no three neighbouring cells have heights, so there is no triangle to write");
        return Err(error
            .in_file(path)
            .help("choose a grid with at least 2 samples a side, and fewer voids"));
    }
    let (count, model) = (mesh.triangles.len(), Model::new(mesh, &raster.grid, settings.origin));
    match ending(path).as_str() {
        "glb" => atomic::write(path, |out| gltf::write(out, &model, settings.maps.as_deref())),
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
