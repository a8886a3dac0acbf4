//! Binary PLY, with positions in f64 so that surveyed points keep every digit.

use super::model::Model;
use crate::Result;
use std::io::Write;

pub(super) fn write(out: &mut impl Write, model: &Model) -> Result<()> {
    let mesh = &model.mesh;
    writeln!(out, "ply\nformat binary_little_endian 1.0\ncomment orogen {}", model.place())?;
    writeln!(out, "element vertex {}", mesh.positions.len())?;
    ["x", "y", "z"].iter().try_for_each(|name| writeln!(out, "property double {name}"))?;
    ["nx", "ny", "nz", "s", "t"].iter().try_for_each(|name| writeln!(out, "property float {name}"))?;
    writeln!(
        out,
        "element face {}\nproperty list uchar int vertex_indices\nend_header",
        mesh.triangles.len()
    )?;
    for ((position, &[x, y, z]), &[u, v]) in mesh.positions.iter().zip(&mesh.normals).zip(&model.uvs) {
        out.write_all(position.map(f64::to_le_bytes).as_flattened())?;
        out.write_all([x, y, z, u, 1.0 - v].map(f32::to_le_bytes).as_flattened())?;
    }
    for triangle in &mesh.triangles {
        out.write_all(&[3])?;
        out.write_all(triangle.map(u32::to_le_bytes).as_flattened())?;
    }
    Ok(())
}
