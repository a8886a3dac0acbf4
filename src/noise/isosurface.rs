//! The surface on which a volume has one value (Lewis, section 5.2), by marching tetrahedra.
//!
//! Each cube is cut into six tetrahedra about its diagonal. Neighbours then agree on their shared face, so the
//! mesh is closed and manifold with no table of cases.

use super::Texture;
use crate::geo::mesh::Mesh;
use crate::{Error, Result};
use glam::{IVec3, Vec3};
use std::collections::HashMap;

const MAX_TRIANGLES: usize = 100_000_000;

/// A cube's corners have x, y and z in bits 0, 1 and 2. All six tetrahedra are right-handed.
const TETRAHEDRA: [[usize; 4]; 6] =
    [[0, 1, 3, 7], [0, 3, 2, 7], [0, 2, 6, 7], [0, 6, 4, 7], [0, 4, 5, 7], [0, 5, 1, 7]];

/// The even permutations of a tetrahedron's corners, which keep its handedness.
const TURNS: [[usize; 4]; 12] = [
    [0, 1, 2, 3],
    [0, 2, 3, 1],
    [0, 3, 1, 2],
    [1, 0, 3, 2],
    [1, 2, 0, 3],
    [1, 3, 2, 0],
    [2, 0, 1, 3],
    [2, 1, 3, 0],
    [2, 3, 0, 1],
    [3, 0, 2, 1],
    [3, 1, 0, 2],
    [3, 2, 1, 0],
];

struct Marcher<'a> {
    volume: &'a Texture,
    size: IVec3,
    level: f32,
    mesh: Mesh,
    /// The vertex on each edge of the lattice, from its inner end to its outer.
    vertices: HashMap<[IVec3; 2], u32>,
}

/// The closed surface of where `volume` is above `level`, in samples. Walls cap it where it leaves the volume.
pub(crate) fn isosurface(volume: &Texture, level: f32) -> Result<Mesh> {
    let size = IVec3::from(volume.size.map(|side| side as i32));
    let mut marcher = Marcher { volume, size, level, mesh: Mesh::default(), vertices: HashMap::new() };
    for z in -1..size.z {
        for y in -1..size.y {
            (-1..size.x).for_each(|x| marcher.cube(IVec3::new(x, y, z)));
        }
        marcher.vertices.retain(|[inner, outer], _| inner.z.min(outer.z) > z);
        if marcher.mesh.triangles.len() > MAX_TRIANGLES {
            return Err(Error::limit(format!("the surface has over {MAX_TRIANGLES} triangles"))
                .help("use a smaller size"));
        }
    }
    if marcher.mesh.triangles.is_empty() {
        let highest = volume.values.iter().copied().fold(f32::MIN, f32::max);
        return Err(Error::new(format!("no value is above {level}, so there is no surface"))
            .help(format!("choose a level below {highest}")));
    }
    Ok(marcher.mesh)
}

impl Marcher<'_> {
    fn value(&self, at: IVec3) -> Option<f32> {
        let inside = at.cmpge(IVec3::ZERO).all() && at.cmplt(self.size).all();
        inside.then(|| self.volume.values[((at.z * self.size.y + at.y) * self.size.x + at.x) as usize])
    }

    fn gradient(&self, at: IVec3) -> Vec3 {
        let value = |at: IVec3| self.value(at.clamp(IVec3::ZERO, self.size - 1)).unwrap_or_default();
        Vec3::from(IVec3::AXES.map(|step| value(at + step) - value(at - step)))
    }

    fn cube(&mut self, base: IVec3) {
        let corners = [0, 1, 2, 3, 4, 5, 6, 7].map(|k| base + IVec3::new(k & 1, k >> 1 & 1, k >> 2));
        let solid = corners.map(|corner| self.value(corner).is_some_and(|value| value > self.level));
        if solid == [solid[0]; 8] {
            return;
        }
        for tetrahedron in TETRAHEDRA {
            for turned in TURNS.map(|turn| turn.map(|k| tetrahedron[k])) {
                let [a, b, c, d] = turned.map(|k| corners[k]);
                match turned.map(|k| solid[k]) {
                    [true, false, false, false] => self.triangle([[a, b], [a, c], [a, d]]),
                    [false, true, true, true] => self.triangle([[b, a], [d, a], [c, a]]),
                    [true, true, false, false] => {
                        self.triangle([[a, c], [a, d], [b, d]]);
                        self.triangle([[a, c], [b, d], [b, c]]);
                    }
                    _ => continue,
                }
                break;
            }
        }
    }

    fn triangle(&mut self, edges: [[IVec3; 2]; 3]) {
        let triangle =
            edges.map(|edge| self.vertices.get(&edge).copied().unwrap_or_else(|| self.vertex(edge)));
        self.mesh.triangles.push(triangle);
    }

    fn vertex(&mut self, [inner, outer]: [IVec3; 2]) -> u32 {
        let (share, normal) = match self.value(inner).zip(self.value(outer)) {
            Some((high, low)) => {
                let share = (high - self.level) / (high - low);
                (share, -self.gradient(inner).lerp(self.gradient(outer), share))
            }
            None => (0.0, (outer - outer.clamp(IVec3::ZERO, self.size - 1)).as_vec3()),
        };
        // Off the nodes, so that no triangle collapses.
        let position = inner.as_vec3().lerp(outer.as_vec3(), share.clamp(0.01, 0.99));
        let number = self.mesh.positions.len() as u32;
        self.mesh.positions.push(position.as_dvec3().into());
        self.mesh.normals.push(normal.normalize_or((outer - inner).as_vec3().normalize()).into());
        self.vertices.insert([inner, outer], number);
        number
    }
}
