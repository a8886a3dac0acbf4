//! Binary STL of a closed solid.

use super::model::Model;
use crate::Result;
use crate::geo::mesh::area_vector;
use crate::tin::solid::solid;
use std::io::Write;

pub(super) fn write(out: &mut impl Write, model: &Model, floor: f64) -> Result<()> {
    let (mesh, [x, y]) = (solid(&model.mesh, floor), model.origin);
    write!(out, "{:80.80}", format!("orogen origin {x},{y}"))?;
    out.write_all(&(mesh.triangles.len() as u32).to_le_bytes())?;
    for triangle in &mesh.triangles {
        let corners = triangle.map(|k| mesh.positions[k as usize]);
        for vector in [area_vector(corners).normalize_or_zero().to_array()].iter().chain(&corners) {
            out.write_all(vector.map(|v| (v as f32).to_le_bytes()).as_flattened())?;
        }
        out.write_all(&[0; 2])?;
    }
    Ok(())
}
