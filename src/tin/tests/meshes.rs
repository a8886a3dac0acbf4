use super::*;
use crate::tin::simplify::{Goal, mesh};

/// The furthest that a sample under `mesh` lies from it, and which samples are under it.
fn compare(mesh: &Mesh, truth: &Raster) -> (f64, Vec<bool>) {
    let mut values = vec![f32::NAN; truth.values.len()];
    for corners in corners(mesh) {
        let cells = corners.map(|[x, y, z]| DVec2::from(truth.grid.to_cell([x, y])).round().extend(z));
        crate::tin::raster::paint(&truth.grid, cells, &mut values);
    }
    let misses =
        values.iter().zip(&truth.values).map(|(ours, true_height)| f64::from(ours - true_height).abs());
    (misses.fold(0.0, f64::max), values.iter().map(|z| !z.is_nan()).collect())
}

fn hills(at: DVec2) -> f64 {
    10.0 * (at.x / 7.0).sin() * (at.y / 5.0).cos() + (at.x * at.y).sin()
}

#[test]
fn the_largest_error_holds_at_every_cell() {
    let truth = jacksboro();
    for allowed in [0.0, 2.5, 40.0] {
        let (mesh, stated) = mesh(&truth, Goal { error: Some(allowed), triangles: None }).unwrap();
        let (found, covered) = compare(&mesh, &truth);
        assert!(stated <= allowed && (found - stated).abs() < 1e-3, "{found}, {stated}, {allowed}");
        assert!(covered.iter().all(|covered| *covered));
    }
}

#[test]
fn a_budget_is_used_but_not_passed_and_more_triangles_fit_better() {
    let truth = raster(&square(90), hills);
    let errors = [2, 3, 301, 4000].map(|most| {
        let (mesh, error) = mesh(&truth, Goal { error: None, triangles: Some(most) }).unwrap();
        assert!((most - 1..=most).contains(&mesh.triangles.len()));
        assert_eq!(check_delaunay(&mesh), 8100.0);
        check_solid(&mesh, -20.0);
        error
    });
    assert!(errors[3] < errors[2] && errors[2] < errors[1]);
}

#[test]
fn a_plane_is_two_triangles_that_face_up_on_any_grid() {
    for transform in
        [[0.0, 1.0, 0.0, 0.0, 0.0, -1.0], [0.0, 0.8, 0.6, 0.0, -0.6, 0.8], [0.0, 0.8, 0.6, 0.0, 0.6, -0.8]]
    {
        let truth = raster(&Grid::from_transform(30, 11, transform).unwrap(), |at| at.x - 2.0 * at.y);
        for (error, count) in [(Some(1e-4), 2), (None, 580)] {
            let (mesh, _) = mesh(&truth, Goal { error, triangles: None }).unwrap();
            assert_eq!(mesh.triangles.len(), count);
            assert!((check_delaunay(&mesh) - 290.0).abs() < 1e-9);
        }
    }
}

#[test]
fn voids_are_left_out_and_the_rest_closes_into_a_solid() {
    for seed in 0..20 {
        let mut random = StdRng::seed_from_u64(seed);
        let collar = |at: DVec2| at.distance(DVec2::splat(20.0)) > 15.0 + seed as f64;
        let truth = raster(&square(40), |at| {
            if collar(at) || random.random_bool(0.01 * seed as f64) { f64::NAN } else { hills(at) }
        });
        let [whole, simple] =
            [None, Some(1.5)].map(|error| mesh(&truth, Goal { error, triangles: None }).unwrap().0);
        let (error, covered) = compare(&simple, &truth);
        assert!(
            error <= 1.5001
                && covered.iter().zip(&truth.values).all(|(covered, z)| !(*covered && z.is_nan()))
        );
        assert_eq!(check_delaunay(&simple), check_delaunay(&whole), "seed {seed}");
        [whole, simple].iter().for_each(|mesh| check_solid(mesh, -30.0));
    }
}
