//! Wavefront OBJ meshes.

use crate::Result;
use crate::geo::mesh::Mesh;
use crate::io::common::atomic;
use std::io::Write;
use std::path::Path;

/// Writes `mesh`.
pub(crate) fn write(path: &Path, mesh: &Mesh) -> Result<()> {
    write_textured(path, mesh, &[], "")
}

/// Writes `mesh` under a one-line `remark`. `uvs`, if there are any, count from a picture's top left corner.
pub(crate) fn write_textured(path: &Path, mesh: &Mesh, uvs: &[[f32; 2]], remark: &str) -> Result<()> {
    atomic::write(path, |out| {
        remark.lines().try_for_each(|line| writeln!(out, "# {line}"))?;
        mesh.positions.iter().try_for_each(|position @ [x, y, z]| match uvs {
            [] => writeln!(out, "v {}", coordinates(*position)),
            // A terrain's coordinates must read back the same as f64, too.
            _ => writeln!(out, "v {x} {y} {z}"),
        })?;
        uvs.iter().try_for_each(|[u, v]| writeln!(out, "vt {u} {}", 1.0 - v))?;
        mesh.normals.iter().try_for_each(|[x, y, z]| writeln!(out, "vn {x:.4} {y:.4} {z:.4}"))?;
        for [a, b, c] in mesh.triangles.iter().map(|triangle| triangle.map(|index| u64::from(index) + 1)) {
            match (uvs.is_empty(), mesh.normals.is_empty()) {
                (true, true) => writeln!(out, "f {a} {b} {c}"),
                (true, false) => writeln!(out, "f {a}//{a} {b}//{b} {c}//{c}"),
                (false, true) => writeln!(out, "f {a}/{a} {b}/{b} {c}/{c}"),
                (false, false) => writeln!(out, "f {a}/{a}/{a} {b}/{b}/{b} {c}/{c}/{c}"),
            }?;
        }
        Ok(())
    })
}

/// Writes each of `lines` as a polyline.
pub(crate) fn write_lines(path: &Path, lines: &[Vec<[f64; 3]>]) -> Result<()> {
    atomic::write(path, |out| {
        let mut written = 0;
        for line in lines {
            line.iter().try_for_each(|point| writeln!(out, "v {}", coordinates(*point)))?;
            let indices: String = (1..=line.len()).map(|k| format!(" {}", written + k)).collect();
            writeln!(out, "l{indices}")?;
            written += line.len();
        }
        Ok(())
    })
}

/// Short where `f32` holds the position exactly.
pub(crate) fn coordinates(position: [f64; 3]) -> String {
    position.map(|x| if f64::from(x as f32) == x { (x as f32).to_string() } else { x.to_string() }).join(" ")
}
