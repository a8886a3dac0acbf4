//! A terrain's mesh closed into a solid, with upright sides and a flat floor, for printing.

use crate::geo::mesh::{Mesh, area_vector};
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use std::collections::{BTreeMap, HashMap};

/// Rounds the positions to f32 and joins those that are then the same, as a reader of STL will.
fn weld(mesh: &Mesh) -> Mesh {
    let (mut welded, mut known) = (Mesh::default(), HashMap::with_capacity(mesh.positions.len()));
    let number = |position: &[f64; 3]| {
        // Adding 0 turns -0 into 0.
        let rounded = position.map(|v| v as f32 + 0.0);
        *known.entry(rounded.map(f32::to_bits)).or_insert_with(|| {
            welded.positions.push(rounded.map(f64::from));
            welded.positions.len() as u32 - 1
        })
    };
    let numbers: Vec<u32> = mesh.positions.iter().map(number).collect();
    let triangles = mesh.triangles.iter().map(|triangle| triangle.map(|k| numbers[k as usize]));
    welded.triangles = triangles.filter(|[a, b, c]| a != b && b != c && c != a).collect();
    welded
}

/// The edges that have a triangle on their left only.
fn outline(mesh: &Mesh) -> Vec<[u32; 2]> {
    let mut edges: Vec<[u32; 2]> =
        mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
    let undirected = |&[a, b]: &[u32; 2]| u64::from(a.min(b)) << 32 | u64::from(a.max(b));
    edges.par_sort_unstable_by_key(undirected);
    let alone = edges.chunk_by(|a, b| undirected(a) == undirected(b)).filter(|same| same.len() == 1);
    alone.map(|same| same[0]).collect()
}

/// Parts the fans of triangles that touch at a single vertex, where four sides would share an edge.
/// Says whether there were any.
fn unpinch(mesh: &mut Mesh, outline: &[[u32; 2]]) -> bool {
    let mut leaving = vec![0u32; mesh.positions.len()];
    outline.iter().for_each(|[from, _]| leaving[*from as usize] += 1);
    let mut corners: BTreeMap<u32, Vec<(usize, usize)>> = BTreeMap::new();
    for (t, triangle) in mesh.triangles.iter().enumerate() {
        for (k, vertex) in triangle.iter().enumerate().filter(|(_, vertex)| leaving[**vertex as usize] > 1) {
            corners.entry(*vertex).or_default().push((t, k));
        }
    }
    for (vertex, corners) in &corners {
        let beside = |&(t, k): &(usize, usize), step: usize| mesh.triangles[t][(k + step) % 3];
        let after =
            |corner: &(usize, usize)| corners.iter().find(|c| beside(c, 1) == beside(corner, 2)).copied();
        let starts = corners.iter().filter(|c| corners.iter().all(|other| beside(other, 2) != beside(c, 1)));
        let fans: Vec<Vec<_>> = starts
            .map(|start| std::iter::successors(Some(*start), after).take(corners.len()).collect())
            .collect();
        for fan in fans.iter().skip(1) {
            let inside = mesh.triangles[fan[0].0].map(|k| DVec3::from(mesh.positions[k as usize]));
            let moved =
                DVec3::from(mesh.positions[*vertex as usize]).lerp(inside.iter().sum::<DVec3>() / 3.0, 0.05);
            fan.iter().for_each(|&(t, k)| mesh.triangles[t][k] = mesh.positions.len() as u32);
            mesh.positions.push(moved.as_vec3().as_dvec3().into());
        }
    }
    !corners.is_empty()
}

/// The solid between `surface`, which faces up, and the height `floor`, which is below all of it.
pub(crate) fn solid(surface: &Mesh, floor: f64) -> Mesh {
    let mut mesh = weld(surface);
    let mut edges = outline(&mesh);
    if unpinch(&mut mesh, &edges) {
        edges = outline(&mesh);
    }
    let Mesh { mut positions, mut triangles, .. } = mesh;
    let flat = |k: u32| DVec2::from_slice(&positions[k as usize]);
    let centre = edges.iter().map(|[from, _]| flat(*from)).sum::<DVec2>() / edges.len() as f64;
    let faces_centre = |&[a, b]: &[u32; 2]| {
        flat(a) == flat(b) || area_vector([flat(a), flat(b), centre].map(|p| [p.x, p.y, 0.0])).z > 0.0
    };
    let star_shaped = edges.iter().all(faces_centre);

    let (mut known, hub) = (HashMap::new(), positions.len() as u32);
    positions.push([centre.x, centre.y, floor]);
    let mut under = |k: u32| {
        let [x, y, _] = positions[k as usize];
        *known.entry([x, y].map(f64::to_bits)).or_insert_with(|| {
            positions.push([x, y, floor]);
            positions.len() as u32 - 1
        })
    };
    let mut more = Vec::new();
    for [a, b] in edges {
        let [below_a, below_b] = [a, b].map(&mut under);
        more.extend([[b, a, below_a], [b, below_a, below_b]]);
        more.extend(star_shaped.then_some([below_b, below_a, hub]));
    }
    if !star_shaped {
        more.extend(triangles.iter().map(|&[a, b, c]| [a, c, b].map(&mut under)));
    }
    triangles.extend(more.into_iter().filter(|[a, b, c]| a != b && b != c && c != a));
    Mesh { positions, normals: Vec::new(), triangles }
}
