//! The ground's normals as glTF wants them: relative to the mesh's own, which already hold its large slopes.

use super::model::Model;
use crate::render::MaterialMaps;
use glam::{Vec2, Vec3};

/// The tangent that goes with `normal`: eastwards, as the texture's columns run.
pub(super) fn tangent(normal: Vec3) -> Vec3 {
    Vec3::X.reject_from_normalized(normal).normalize_or(Vec3::NEG_Z)
}

/// Three bytes for each sample of the `maps`.
pub(super) fn normals(model: &Model, maps: &MaterialMaps) -> Vec<u8> {
    let ([width, height], mut baked) = (maps.size, [128, 128, 255].repeat(maps.size[0] * maps.size[1]));
    let size = Vec2::new(width as f32, height as f32);
    for triangle in &model.mesh.triangles {
        let [a, b, c] = triangle.map(|k| Vec2::from(model.uvs[k as usize]) * size - 0.5);
        let (own, area) =
            (triangle.map(|k| Vec3::from(model.mesh.normals[k as usize])), (b - a).perp_dot(c - a));
        let (low, high) = ((a.min(b).min(c) - 0.01).ceil(), (a.max(b).max(c) + 0.01).min(size - 1.0));
        for (i, j) in (low.y as usize..=high.y as usize)
            .flat_map(|j| (low.x as usize..=high.x as usize).map(move |i| (i, j)))
        {
            let at = Vec2::new(i as f32, j as f32);
            let shares = [(b - at).perp_dot(c - at), (c - at).perp_dot(a - at), (a - at).perp_dot(b - at)]
                .map(|part| part / area);
            if shares.iter().all(|share| *share > -1e-3) {
                let (up, k) = (
                    (own[0] * shares[0] + own[1] * shares[1] + own[2] * shares[2]).normalize(),
                    3 * (j * width + i),
                );
                let normal = Vec3::from([0, 1, 2].map(|n| f32::from(maps.normal[k + n]) - 127.5)).normalize();
                let relative = [tangent(up), up.cross(tangent(up)), up]
                    .map(|axis| (128.0 + 127.5 * normal.dot(axis)) as u8);
                baked[k..k + 3].copy_from_slice(&relative);
            }
        }
    }
    baked
}
