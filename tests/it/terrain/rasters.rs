//! Rasters as they are: means over cells, rounded heights, other grids, and overlaps.

use super::*;
use orogen::surface::Support;

fn fractal(side: usize) -> Raster {
    build(&Samples::default(), &grid(side, side), &Options::default().dimension(2.1).unwrap().seed(4))
}

/// The means of `fine` over squares of `side` cells.
fn means(fine: &Raster, side: usize) -> Raster {
    let (width, grid) = (fine.grid().width() / side, fine.grid());
    let cell = |k: usize| {
        let at = |n: usize| {
            fine.values()[(k / width * side + n / side) * grid.width() + k % width * side + n % side]
        };
        ((0..side * side).map(|n| f64::from(at(n))).sum::<f64>() / (side * side) as f64) as f32
    };
    let coarse =
        Grid::new(width, width, grid.to_world([(side - 1) as f64 / 2.0; 2]), [side as f64; 2]).unwrap();
    Raster::new(coarse, (0..width * width).map(cell).collect()).unwrap()
}

fn changed(raster: &Raster, change: impl Fn(f32) -> f32) -> Raster {
    Raster::new(raster.grid().clone(), raster.values().iter().map(|z| change(*z)).collect()).unwrap()
}

fn save(scratch: &Scratch, name: &str, raster: &Raster) {
    orogen::io::write(scratch.path(name), raster).unwrap();
}

#[test]
fn every_method_keeps_the_means_of_cells_when_asked() {
    let (scratch, truth) = (Scratch::new(), fractal(200));
    save(&scratch, "truth.tif", &truth);
    for (side, flags) in [
        (4, ""),
        (5, "--erosion 1"),
        (8, "--method spline"),
        (8, "--method kriging"),
        (8, "--method tin"),
        (2, "--backend gpu"),
    ] {
        let coarse = means(&truth, side);
        save(&scratch, "coarse.tif", &coarse);
        let made = Made::by(&scratch, &format!("coarse.tif --like truth.tif --support area {flags}"));
        let missed = sizes(differences(&means(&made.terrain, side), &coarse))[1];
        assert!(
            missed.max(made.report["max_residual"].as_f64().unwrap()) < 1e-4 * f64::from(relief(&truth)),
            "{flags}: {missed}"
        );
    }
    scratch.fails(
        "terrain coarse.tif --support area --cell 0.005 --bounds 0,0,4,4 -o t.tif",
        1,
        &["--support area", "256"],
    );
}

#[test]
fn ground_from_means_is_as_rough_as_the_ground_and_its_ensemble_covers_it() {
    let truth = fractal(256);
    let (coarse, area) = (Samples::from_raster(means(&truth, 4)), Options::default().support(Support::Area));
    let ratio = |options: &Options| {
        roughness(&build(&coarse, truth.grid(), options), 2, |_| true) / roughness(&truth, 2, |_| true)
    };
    let [usual, point] =
        [Options::default(), Options::default().support(Support::Point)].map(|options| ratio(&options));
    assert!(
        (0.75..1.33).contains(&usual) && (0.75..1.33).contains(&ratio(&area)) && point < 0.8 * usual,
        "{usual}, {point}"
    );
    let found = surface::ensemble(&Context::cpu(), &coarse, truth.grid(), &area, 20).unwrap();
    let inside = differences(&found.mean, &truth)
        .zip(found.std.values())
        .filter(|(miss, std)| miss.abs() < 1.645 * f64::from(**std));
    let coverage = inside.count() as f64 / 65_536.0;
    assert!((0.8..0.96).contains(&coverage), "{coverage}");
}

#[test]
fn a_raster_on_another_grid_is_as_rough_as_it_was() {
    let truth = fractal(300);
    for (shift, cell, lags) in [
        (0.5, 1.0, [1, 1]),
        (0.23, 1.0, [1, 1]),
        (0.1, 1.5, [2, 3]),
        (0.3, 2.0 / 3.0, [3, 2]),
        (0.3, 0.4, [5, 2]),
        (0.3, 2.5, [2, 5]),
    ] {
        let side = (290.0 / cell) as usize;
        let other = Grid::new(side, side, [2.0 + shift, 296.0 + shift], [cell; 2]).unwrap();
        let moved = build(&Samples::from_raster(truth.clone()), &other, &Options::default());
        let ratio = roughness(&moved, lags[0], |_| true) / roughness(&truth, lags[1], |_| true);
        // No curve between the cells can keep the shortest waves of a fractal, which real DEMs have less of.
        assert!((0.65..1.15).contains(&ratio), "{shift}, {cell}: {ratio}");
    }
}

#[test]
fn whole_metres_lose_their_terraces_and_a_lake_stays_level() {
    let (scratch, rough) = (Scratch::new(), fractal(129));
    let [low, _] = rough.range().unwrap();
    let ground = changed(&rough, |z| (z - low) * 15.0 / relief(&rough));
    let lake = |k: usize| k % 129 < 9 && k / 129 < 9;
    let whole = ground.values().iter().enumerate().map(|(k, z)| if lake(k) { -5.0 } else { z.round() });
    save(&scratch, "whole.tif", &Raster::new(ground.grid().clone(), whole.collect()).unwrap());
    assert_eq!(Made::by(&scratch, "whole.tif --scale 2").says(&["terraces"]).report["max_residual"], 0.0);
    let smooth = Made::by(&scratch, "whole.tif --sigma 0.29").terrain;
    let dry = differences(&smooth, &ground).enumerate().filter(|(k, _)| !lake(*k));
    let error = sizes(dry.map(|(_, miss)| miss))[0];
    assert!(
        error < 0.18 && terraced(smooth.values().iter().copied()) < 0.25,
        "{error}, {}",
        terraced(smooth.values().iter().copied())
    );
    assert!(smooth.values().iter().enumerate().all(|(k, z)| !lake(k) || *z == -5.0));
}

#[test]
fn a_coarse_raster_is_bent_to_meet_a_finer_one_or_a_survey_only_as_far_as_asked() {
    let (scratch, truth) = (Scratch::new(), fractal(400));
    let coarse = changed(&means(&truth, 8), |z| z + 6.0);
    let patch = masked(&truth, |k| (160..240).contains(&(k % 400)) && (160..240).contains(&(k / 400)));
    save(&scratch, "coarse.tif", &coarse);
    save(&scratch, "patch.tif", &patch);
    let shots = nodes(&patch).step_by(3).filter(|point| !point[2].is_nan());
    scratch.write(
        "shots.csv",
        shots
            .map(|[x, y, z]| format!("{},{y},{z}\n", x + 0.01 * uniform((x + 400.0 * y) as usize)))
            .collect::<String>(),
    );
    for finer in ["patch.tif", "shots.csv"] {
        let made = Made::by(&scratch, &format!("coarse.tif {finer} --crs none --like coarse.tif --blend 80"))
            .says(&["offset", "above"]);
        let lowered =
            |column: usize| coarse.values()[25 * 50 + column] - made.terrain.values()[25 * 50 + column];
        assert!(
            lowered(9) == 0.0 && (2.0..4.0).contains(&lowered(15)) && lowered(19) > 5.3,
            "{finer}: {:?}",
            [9, 15, 19].map(lowered)
        );
    }
}

#[test]
fn a_global_raster_is_shaped_by_the_ground_across_its_edge() {
    let (scratch, wave) =
        (Scratch::new(), |x: f64, y: f64| 900.0 * (6.0 * x + 50.0).to_radians().sin() + 5.0 * y);
    let world = Grid::new(72, 24, [-177.5, 57.5], [5.0; 2]).unwrap().with_crs("EPSG:4326".parse().ok());
    let blank = Raster::new(world.clone(), vec![0.0; 72 * 24]).unwrap();
    save(
        &scratch,
        "world.tif",
        &Raster::new(world, nodes(&blank).map(|[x, y, _]| wave(x, y) as f32).collect()).unwrap(),
    );
    for flags in ["--scale 4", "--bounds -180,-50,180,50 --cell 2", "--bounds 150,-50,210,50 --cell 4"] {
        let made = Made::by(&scratch, &format!("world.tif --method spline {flags}"));
        let most =
            sizes(nodes(&made.terrain).filter(|point| point[1].abs() < 45.0).map(|[x, y, z]| z - wave(x, y)))
                [1];
        assert!(most < 12.0, "{flags}: {most}");
    }
}

#[test]
fn a_ridge_that_runs_into_a_void_runs_on_through_it() {
    let (rough, whole) = (fractal(200), grid(200, 200));
    let ridges = nodes(&rough).map(|[x, y, z]| (8.0 * ((x + 0.6 * y) / 7.0).sin() + 0.3 * z) as f32);
    let truth = Raster::new(whole.clone(), ridges.collect()).unwrap();
    let holed = Samples::from_raster(masked(&truth, |k| {
        (k % 200).abs_diff(100) > 25 || (k / 200).abs_diff(100) > 25
    }));
    let spline = Options::default().method(surface::Method::Spline);
    let [ours, plate] = [spline.clone(), spline.tension(0.0).unwrap()]
        .map(|options| rmse(&build(&holed, &whole, &options), &truth));
    assert!(ours < 0.6 * plate, "{ours}, {plate}");
}
