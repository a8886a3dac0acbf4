//! What a terrain owes to its data.

use super::*;
use surface::Method;

fn bilinear(raster: &Raster, x: f64, y: f64) -> f64 {
    let [i, j] = raster.grid().to_cell([x, y]);
    let z = |di, dj| f64::from(raster.values()[(j as usize + dj) * raster.grid().width() + i as usize + di]);
    let along = |dj| z(0, dj) * (1.0 - i.fract()) + z(1, dj) * i.fract();
    along(0) * (1.0 - j.fract()) + along(1) * j.fract()
}

fn hills(x: f64, y: f64) -> f64 {
    40.0 * (x / 31.0).sin() * (y / 43.0).cos() + 5.0 * (x / 7.0 + y / 9.0).sin()
}

fn points(count: usize, side: f64, height: impl Fn(usize, f64, f64) -> f64) -> Vec<[f64; 3]> {
    let point = |k| {
        let [x, y] = [0, 1].map(|n| side * uniform(2 * k + n));
        [x, y, height(k, x, y)]
    };
    (0..count).map(point).collect()
}

fn surface_of(side: usize, height: impl Fn(f64, f64) -> f64) -> Raster {
    let values = (0..side * side).map(|k| height((k % side) as f64, (side - 1 - k / side) as f64) as f32);
    Raster::new(grid(side, side), values.collect()).unwrap()
}

#[test]
fn points_between_nodes_are_honoured_at_utm_coordinates_and_great_heights() {
    let all: Vec<_> = points(300, 600.0, |_, x, y| 8000.0 + 4.0 * hills(x, y))
        .iter()
        .map(|p| [p[0] + 5e5, p[1] + 6e6, p[2]])
        .collect();
    let grid = Grid::new(1201, 1001, [5e5, 6e6 + 600.0], [0.5, 0.6]).unwrap();
    let terrain = build(&Samples::from_points(all.clone()), &grid, &Options::default());
    for [x, y, z] in all {
        assert!((bilinear(&terrain, x, y) - z).abs() <= 1e-4 * 300.0, "at {x}, {y}");
    }
}

#[test]
fn a_plane_comes_back_as_a_plane() {
    let plane = |x: f64, y: f64| 5.0 + 0.3 * x - 0.1 * y;
    let terrain = build(
        &Samples::from_points(points(40, 99.0, |_, x, y| plane(x, y))),
        &grid(100, 100),
        &Options::default().method(Method::Spline),
    );
    assert!(rmse(&terrain, &surface_of(100, plane)) < 1e-4);
}

#[test]
fn known_cells_keep_their_bits_when_holes_are_filled_and_when_scaled() {
    let holed = masked(&jacksboro(), |k| !((100..150).contains(&(k % 403)) && (60..90).contains(&(k / 403))));
    for scale in [1, 3] {
        let grid = holed.grid().scaled(scale).unwrap();
        let terrain = build(&Samples::from_raster(holed.clone()), &grid, &Options::default());
        assert!(terrain.values().iter().all(|z| z.is_finite()));
        for (k, z) in holed.values().iter().enumerate().filter(|(_, z)| !z.is_nan()) {
            assert_eq!(terrain.values()[(k / 403 * grid.width() + k % 403) * scale].to_bits(), z.to_bits());
        }
    }
}

#[test]
fn a_collar_stays_void_unless_asked_and_holes_are_filled() {
    let from_centre = |k: usize| ((k % 90) as f64 - 45.0).hypot((k / 90) as f64 - 45.0);
    let island =
        Samples::from_raster(masked(&surface_of(90, hills), |k| (5.0..40.0).contains(&from_centre(k))));
    let kept = build(&island, &grid(90, 90), &Options::default());
    assert!(kept.values().iter().enumerate().all(|(k, z)| z.is_nan() == (from_centre(k) >= 40.0)));
    assert!(
        build(&island, &grid(90, 90), &Options::default().fill_collar(true))
            .values()
            .iter()
            .all(|z| z.is_finite())
    );
}

#[test]
fn cells_past_the_mask_distance_are_void() {
    let samples = Samples::from_points(vec![[20.0, 49.0, 1.0], [70.0, 49.0, 5.0]]);
    let terrain = build(&samples, &grid(100, 100), &Options::default().mask_distance(10.5).unwrap());
    let near =
        |k: usize| [20.0, 70.0].iter().any(|x| ((k % 100) as f64 - x).hypot((k / 100) as f64 - 50.0) <= 10.5);
    assert!(terrain.values().iter().enumerate().all(|(k, z)| z.is_finite() == near(k)));
}

#[test]
fn a_lake_stays_flat_between_scattered_points_and_when_scaled() {
    let ground = build(&Samples::default(), &grid(200, 200), &Options::default());
    let from_centre = |x: f64, y: f64| (x - 100.0).hypot(y - 100.0);
    let shore = |x: f64, y: f64| ((from_centre(x, y) - 60.0) / 10.0).clamp(0.0, 1.0);
    let truth = surface_of(200, |x, y| {
        300.0 + shore(x, y) * (30.0 + f64::from(ground.values()[y as usize * 200 + x as usize]))
    });
    for (share, scale, radius) in [(0.03, 1, 47.0), (1.0, 4, 59.0)] {
        let fine = truth.grid().scaled(scale).unwrap();
        let terrain =
            build(&Samples::from_raster(masked(&truth, |k| uniform(k) < share)), &fine, &Options::default());
        for (k, z) in terrain.values().iter().enumerate() {
            let [x, y] = fine.to_world([(k % fine.width()) as f64, (k / fine.width()) as f64]);
            assert!(from_centre(x, y) > radius || *z == 300.0, "{z} at {x}, {y} from {share} of the cells");
        }
    }
}

#[test]
fn noisy_data_are_smoothed_when_their_error_is_given() {
    let noise = |k: usize| 4.0 * 12f64.sqrt() * (uniform(k + 1_000_000) - 0.5);
    let samples = Samples::from_points(points(3000, 199.0, |k, x, y| hills(x, y) + noise(k)));
    let error = |sigma| {
        rmse(
            &build(
                &samples,
                &grid(200, 200),
                &Options::default().method(Method::Spline).sigma(sigma).unwrap(),
            ),
            &surface_of(200, hills),
        )
    };
    assert!(error(4.0) < 0.6 * error(0.0), "{} against {}", error(4.0), error(0.0));
}

#[test]
fn limits_bound_the_terrain_and_keep_the_data() {
    let all = points(150, 199.0, |_, x, y| -hills(x, y).abs() - 0.01);
    let (samples, rough) = (Samples::from_points(all.clone()), Options::default().roughness(3.0).unwrap());
    assert!(build(&samples, &grid(200, 200), &rough).range().unwrap()[1] > 1.0);
    let bounded = build(&samples, &grid(200, 200), &rough.limits(None, Some(0.0)).unwrap());
    assert!(bounded.range().unwrap()[1] <= 0.0);
    // Points that share a cell are averaged.
    let alone = |p: &&[f64; 3]| all.iter().filter(|q| (p[0] - q[0]).hypot(p[1] - q[1]) < 1.5).count() == 1;
    for &[x, y, z] in all.iter().filter(alone) {
        assert!((bilinear(&bounded, x, y) - z).abs() < 0.01, "{} against {z}", bilinear(&bounded, x, y));
    }
}

#[test]
fn data_outside_the_grid_shape_its_edges() {
    let coarse = Samples::from_points(
        (0..400)
            .map(|k| [(k % 20 * 10) as f64, (k / 20 * 10) as f64])
            .map(|[x, y]| [x, y, 0.01 * x * y])
            .collect(),
    );
    let between = Grid::new(9, 9, [101.0, 109.0], [1.0; 2]).unwrap();
    let terrain = build(&coarse, &between, &Options::default().method(Method::Spline));
    assert!((bilinear(&terrain, 105.0, 105.0) - 110.25).abs() < 0.1);
}

#[test]
fn grids_of_any_shape_are_filled() {
    for (width, height) in [(1, 1), (2, 2), (1, 300), (300, 2), (3, 1000), (130, 67)] {
        let place = |k: usize, count: usize| (uniform(k) * count as f64).floor();
        let all: Vec<_> = (0..12)
            .map(|k| [place(k, width), place(k + 50, height)])
            .map(|[x, y]| [x, y, hills(x + 9.0, y)])
            .collect();
        let terrain = build(&Samples::from_points(all.clone()), &grid(width, height), &Options::default());
        assert!(terrain.values().iter().all(|z| z.abs() < 500.0), "{width} x {height}");
        assert!(
            all.iter().all(
                |&[x, y, z]| terrain.values()[(height - 1 - y as usize) * width + x as usize] == z as f32
            )
        );
    }
}

#[test]
fn every_point_counts_on_cells_of_any_proportions() {
    for tall in [0.7, 1.1, 1.25, 1.3, 3.0] {
        let grid = Grid::new(100, 100, [0.0, 99.0 * tall], [1.0, tall]).unwrap();
        let truth = Raster::new(grid.clone(), surface_of(100, hills).values().to_vec()).unwrap();
        let data = Samples::from_raster(masked(&truth, |k| uniform(k) < 0.05));
        let error = rmse(&build(&data, &grid, &Options::default().method(Method::Spline)), &truth);
        assert!(error < 1.0, "{tall}: {error}");
    }
}
