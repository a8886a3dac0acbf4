//! The statistics of the detail.

use super::*;

fn free(grid: &Grid, dimension: f64) -> Raster {
    build(&Samples::default(), grid, &Options::default().dimension(dimension).unwrap())
}

#[test]
fn a_free_fractal_has_the_dimension_asked_for_in_every_direction_and_no_lattice() {
    for asked in [2.1, 2.3, 2.5, 2.65, 2.8] {
        let fractal = free(&grid(1025, 1025), asked);
        for step in [[1, 0], [0, 1], [1, 1], [1, -1]] {
            let found = dimension(&fractal, step, |_| true);
            println!("D {asked} along {step:?}: {found:.3}");
            assert!((found - asked).abs() <= 0.02, "{asked} along {step:?}: {found}");
        }
        let phase = |n: usize| curvature(&fractal, |k| k % 1025 % 8 == n % 8 && k / 1025 % 8 == n / 8);
        let phases: Vec<f64> = (0..64).map(phase).collect();
        let lattice =
            phases.iter().copied().fold(0.0, f64::max) / phases.iter().copied().fold(f64::MAX, f64::min);
        println!("D {asked}: lattice {lattice:.3}");
        assert!(lattice <= 1.15, "{asked}: lattice {lattice}");
    }
}

#[test]
fn long_cells_give_ground_that_is_equally_rough_both_ways() {
    for aspect in [2, 5] {
        let fractal = free(&Grid::new(1000, 400, [0.0; 2], [1.0, aspect as f64]).unwrap(), 2.3);
        for lag in [1, 2, 4] {
            let ratio = mean_abs(&bends(&fractal, [aspect * lag, 0], |_| true))
                / mean_abs(&bends(&fractal, [0, lag], |_| true));
            assert!(
                (ratio - 1.0).abs() < if lag == 1 { 0.08 } else { 0.06 },
                "aspect {aspect}, lag {lag}: {ratio}"
            );
        }
    }
}

#[test]
fn a_reconstruction_has_the_dimension_asked_for() {
    for asked in [2.1, 2.3, 2.5, 2.8] {
        let data = Samples::from_raster(masked(&free(&grid(900, 900), asked), |k| uniform(k) < 0.05));
        let rebuilt = build(&data, &grid(900, 900), &Options::default().dimension(asked).unwrap().seed(1));
        let found = (dimension(&rebuilt, [1, 0], |_| true) + dimension(&rebuilt, [0, 1], |_| true)) / 2.0;
        println!("rebuilt D {asked}: {found:.3}");
        assert!((found - asked).abs() <= 0.02, "{asked}: {found}");
    }
}

#[test]
fn the_detail_follows_the_datas_roughness_from_place_to_place() {
    let ground = free(&grid(400, 300), 2.2);
    let gain = |k: usize| 0.1 + 0.9 * ((k % 400) as f32 / 40.0 - 4.5).clamp(0.0, 1.0);
    let truth =
        Raster::new(grid(400, 300), ground.values().iter().enumerate().map(|(k, z)| z * gain(k)).collect())
            .unwrap();
    let rebuilt = build(
        &Samples::from_raster(masked(&truth, |k| uniform(k) < 0.05)),
        truth.grid(),
        &Options::default().seed(1),
    );
    for columns in [0..150, 250..400] {
        let ratio = roughness(&rebuilt, 2, |k| columns.contains(&(k % 400)))
            / roughness(&truth, 2, |k| columns.contains(&(k % 400)));
        assert!((0.8..1.25).contains(&ratio), "{columns:?}: {ratio}");
    }
}

#[test]
fn the_detail_runs_with_the_grain_of_the_data() {
    // Isotropic ground on cells half as wide as they are tall has, cell for cell, a grain along x.
    let stretched = free(&Grid::new(400, 400, [0.0; 2], [0.5, 1.0]).unwrap(), 2.2);
    let truth = Raster::new(grid(400, 400), stretched.values().to_vec()).unwrap();
    let rebuilt = build(
        &Samples::from_raster(masked(&truth, |k| uniform(k) < 0.02)),
        truth.grid(),
        &Options::default().seed(1),
    );
    let grain = |raster| {
        let ratio =
            |lag| mean_abs(&bends(raster, [0, lag], |_| true)) / mean_abs(&bends(raster, [lag, 0], |_| true));
        [1, 2, 4].map(|lag| ratio(lag).ln()).iter().sum::<f64>()
    };
    // A blur along the grain gives most of a strong one, not all.
    assert!(
        (0.55..1.2).contains(&(grain(&rebuilt) / grain(&truth))),
        "{} against {}",
        grain(&rebuilt),
        grain(&truth)
    );
}

#[test]
fn roughness_multiplies_the_detail_by_number_and_by_map() {
    let (data, grid) =
        (Samples::from_raster(masked(&jacksboro(), |k| uniform(k) < 0.02)), jacksboro().grid().clone());
    let with = |factor| build(&data, &grid, &Options::default().roughness(factor).unwrap());
    let (smooth, once, twice) = (with(0.0), with(1.0), with(2.0));
    assert_eq!(
        smooth.values(),
        build(&data, &grid, &Options::default().method(surface::Method::Spline)).values()
    );
    assert!((rmse(&twice, &smooth) / rmse(&once, &smooth) - 2.0).abs() < 0.01);
    let by_map = |gain| {
        let map = Raster::new(grid.clone(), vec![gain; smooth.values().len()]).unwrap();
        rmse(&build(&data, &grid, &Options::default().roughness_map(map).unwrap()), &smooth)
    };
    assert!((by_map(2.0) / rmse(&twice, &smooth) - 1.0).abs() < 0.01 && by_map(0.0) < 1e-3 * by_map(1.0));
}

#[test]
fn an_ensemble_covers_nine_tenths_of_the_hidden_ground() {
    let truth = free(&grid(200, 200), 2.25);
    let data = Samples::from_raster(masked(&truth, |k| uniform(k) < 0.05));
    let found =
        surface::ensemble(&Context::cpu(), &data, truth.grid(), &Options::default().seed(1), 30).unwrap();
    let hidden = || (0..40_000).filter(|k| uniform(*k) >= 0.05);
    let covered = hidden()
        .filter(|&k| (truth.values()[k] - found.mean.values()[k]).abs() <= 1.645 * found.std.values()[k]);
    let coverage = covered.count() as f64 / hidden().count() as f64;
    assert!((0.85..0.95).contains(&coverage), "{coverage}");
    assert!((0..40_000).all(|k| uniform(k) >= 0.05 || found.std.values()[k] == 0.0));
}

#[test]
fn a_refined_dem_bends_little_more_at_its_cells_than_between_them() {
    let dem = jacksboro();
    let fine = build(&Samples::from_raster(dem.clone()), &dem.grid().scaled(8).unwrap(), &Options::default());
    let width = fine.grid().width();
    let pimples =
        curvature(&fine, |k| ((k % width) | (k / width)).is_multiple_of(8)) / curvature(&fine, |_| true);
    assert!(pimples <= 1.2, "{pimples}");
}
