//! Iso-surfaces and trajectories against closed forms.

use super::compiled;
use crate::Context;
use crate::geo::mesh::{Mesh, area_vector};
use crate::noise::{Flow, Window, isosurface};
use glam::{DVec3, Vec3};
use std::collections::HashSet;

fn surface(text: &str) -> Mesh {
    let window = Window::new([33; 3]).origin([-16.0; 3]).wavelength(10.0);
    let mesh = isosurface(&compiled(text).sample(&Context::cpu(), &window).unwrap(), 0.0).unwrap();
    let edges: HashSet<_> = mesh.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]).collect();
    assert_eq!(edges.len(), 3 * mesh.triangles.len(), "an edge runs the same way twice");
    assert!(edges.iter().all(|&(a, b)| edges.contains(&(b, a))), "the mesh has a hole");
    mesh
}

#[test]
fn a_balls_surface_has_its_volume_and_normals() {
    let mesh = surface("1.2 - length(p)");
    let cone = |triangle: &[u32; 3]| {
        let corners = triangle.map(|k| mesh.positions[k as usize]);
        area_vector(corners).dot(corners[0].into()) / 3.0
    };
    let volume: f64 = mesh.triangles.iter().map(cone).sum();
    assert!((volume / (4.0 / 3.0 * std::f64::consts::PI * 1728.0) - 1.0).abs() < 0.01, "{volume}");
    for (position, normal) in mesh.positions.iter().zip(&mesh.normals) {
        assert!((DVec3::from(*position) - 16.0).normalize().as_vec3().dot(Vec3::from(*normal)) > 0.999);
    }
}

#[test]
fn a_rough_surface_that_meets_the_walls_is_closed() {
    assert!(surface("perlin(4 * p)").triangles.len() > 100_000);
}

#[test]
fn a_particle_on_a_spring_swings_as_a_cosine() {
    let flow = Flow { particles: 3, steps: 200, drag: 0.0, spread: None, seed: 1 };
    for line in flow.trace(&Context::cpu(), &compiled("-p"), &Window::new([100; 3])).unwrap() {
        for (step, place) in line.iter().enumerate() {
            assert!(DVec3::from(*place).distance(DVec3::from(line[0]) * (step as f64 / 50.0).cos()) < 0.02);
        }
    }
}
