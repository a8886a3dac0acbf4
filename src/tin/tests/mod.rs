//! Triangulations, against geometry and against exact fractals.

mod cliffs;
mod meshes;
mod refinement;

use crate::geo::mesh::{Mesh, area_vector};
use crate::geo::{Grid, Raster};
use glam::{DVec2, DVec3};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use std::collections::HashMap;

/// Unit cells, from 0 to `side` each way.
fn square(side: usize) -> Grid {
    Grid::unplaced(side + 1, side + 1, 1.0).unwrap()
}

fn scatter(count: usize, side: f64, seed: u64, mut height: impl FnMut(DVec2) -> f64) -> Vec<[f64; 3]> {
    let mut random = StdRng::seed_from_u64(seed);
    let places = (0..count).map(|_| DVec2::new(random.random(), random.random()) * side);
    places.map(|at| at.extend(height(at)).into()).collect()
}

fn raster(grid: &Grid, mut height: impl FnMut(DVec2) -> f64) -> Raster {
    Raster::new(grid.clone(), (0..grid.cells()).map(|k| height(grid.position(k).into()) as f32).collect())
        .unwrap()
}

fn jacksboro() -> Raster {
    crate::io::read_raster(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/jacksboro.tif")).unwrap()
}

/// For each directed edge, the third corner of its triangle. Asserts that none is used twice.
fn apexes(mesh: &Mesh) -> HashMap<[u32; 2], u32> {
    let edges = mesh.triangles.iter().flat_map(|&[a, b, c]| [([a, b], c), ([b, c], a), ([c, a], b)]);
    let apexes: HashMap<_, _> = edges.collect();
    assert_eq!(apexes.len(), 3 * mesh.triangles.len(), "an edge has two triangles on one side");
    apexes
}

fn corners(mesh: &Mesh) -> impl Iterator<Item = [[f64; 3]; 3]> {
    mesh.triangles.iter().map(|triangle| triangle.map(|k| mesh.positions[k as usize]))
}

/// Asserts that the triangles face up and are Delaunay, and gives the area under them.
fn check_delaunay(mesh: &Mesh) -> f64 {
    let (apexes, flat) = (apexes(mesh), |k: u32| DVec2::from_slice(&mesh.positions[k as usize]));
    for (&[a, b], &c) in &apexes {
        let angle = |apex: u32| (flat(a) - flat(apex)).angle_to(flat(b) - flat(apex)).abs();
        assert!(apexes.get(&[b, a]).is_none_or(|d| angle(c) + angle(*d) < std::f64::consts::PI + 1e-6));
    }
    corners(mesh).map(|corners| area_vector(corners).z).inspect(|area| assert!(*area > 0.0)).sum()
}

/// Asserts that `surface` closes into a watertight solid over `floor`, which holds all that is under it.
fn check_solid(surface: &Mesh, floor: f64) {
    let solid = super::solid::solid(surface, floor).compacted();
    let apexes = apexes(&solid);
    assert!(apexes.keys().all(|[a, b]| apexes.contains_key(&[*b, *a])));
    let distinct: std::collections::HashSet<_> =
        solid.positions.iter().map(|p| p.map(|v| (v as f32).to_bits())).collect();
    assert_eq!(distinct.len(), solid.positions.len());
    let volume = |mesh: &Mesh, floor: f64| -> f64 {
        let depth = |corners: [[f64; 3]; 3]| corners.map(DVec3::from).iter().sum::<DVec3>().z / 3.0 - floor;
        corners(mesh).map(|corners| area_vector(corners).z * depth(corners)).sum()
    };
    assert!((volume(&solid, 0.0) / volume(surface, floor) - 1.0).abs() < 0.01);
}
