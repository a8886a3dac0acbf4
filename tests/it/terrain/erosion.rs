//! `--erosion`, `--streams` and the masks.

use super::command::read;
use super::*;
use crate::support::{Scratch, asset};

fn eroded() -> Options {
    Options::default().erosion(1.0).unwrap()
}

fn from_fn(side: usize, height: impl Fn(usize, f64, f64) -> f64) -> Raster {
    let middle = (side - 1) as f64 / 2.0;
    let values =
        (0..side * side).map(|k| height(k, (k % side) as f64 - middle, (k / side) as f64 - middle) as f32);
    Raster::new(grid(side, side), values.collect()).unwrap()
}

#[test]
fn erosion_keeps_the_data_and_the_roughness_and_drains_the_pits_on_both_backends() {
    let truth = jacksboro();
    let known = |k: usize| uniform(k) < 0.03;
    let (data, grid) = (Samples::from_raster(masked(&truth, known)), truth.grid());
    let plain = build(&data, grid, &Options::default());
    for context in [Context::cpu(), Context::new(orogen::Backend::Gpu, None).unwrap()] {
        let ours = surface::build(&context, &data, grid, &eroded()).unwrap();
        assert!((0..truth.values().len()).all(|k| !known(k) || ours.values()[k] == truth.values()[k]));
        assert!(
            2 * pits(&ours, |_| true) < pits(&plain, |_| true)
                && rmse(&ours, &truth) < 1.02 * rmse(&plain, &truth)
        );
        for lag in [1, 2, 4, 8] {
            let ratio = roughness(&ours, lag, |_| true) / roughness(&plain, lag, |_| true);
            assert!((0.75..1.2).contains(&ratio), "lag {lag}: {ratio}");
        }
    }
}

#[test]
fn a_cone_erodes_alike_in_every_direction() {
    let cone = from_fn(49, |k, x, y| 5.0 * uniform(k) - 16.0 * x.hypot(y));
    let fine = build(&Samples::from_raster(cone.clone()), &cone.grid().scaled(16).unwrap(), &eroded());
    // From an axis to a diagonal, in four sectors.
    let sector =
        |x: f64, y: f64| (((y.atan2(x).to_degrees() + 405.0) % 90.0 - 45.0).abs() / 11.25).min(3.5) as usize;
    let (mut depths, mut facing, z) = ([0.0; 4], [0.0; 4], |k: usize| f64::from(fine.values()[k]));
    for k in 0..769 * 769 {
        let [x, y] = [k % 769, k / 769].map(|n| n as f64 - 384.0);
        if (60.0..360.0).contains(&x.hypot(y)) {
            depths[sector(x, y)] +=
                (z(k - 3) + z(k + 3) + z(k - 3 * 769) + z(k + 3 * 769) - 4.0 * z(k)).abs();
            facing[sector(z(k + 1) - z(k - 1), z(k + 769) - z(k - 769))] += 1.0;
        }
    }
    for sums in [depths, facing] {
        let shares = sums.map(|sum| 4.0 * sum / sums.iter().sum::<f64>());
        println!("by direction: {shares:.3?}");
        assert!(shares.iter().all(|share| (share - 1.0).abs() <= 0.1), "{shares:?}");
    }
}

#[test]
fn a_lake_and_a_crater_in_the_data_stay() {
    let ground = from_fn(65, |k, x, y| {
        let (lake, crater) = ((x + 16.0).hypot(y), (x - 16.0).hypot(y));
        (200.0 + 6.0 * uniform(k) - 30.0 * (12.0 - lake).max(0.0) - 10.0 * (8.0 - crater).max(0.0)).max(100.0)
    });
    let fine = build(&Samples::from_raster(ground.clone()), &ground.grid().scaled(8).unwrap(), &eroded());
    for (k, z) in fine.values().iter().enumerate() {
        let [x, y] = [k % 513, k / 513].map(|n| n as f64 / 8.0 - 32.0);
        assert!((x + 16.0).hypot(y) > 7.0 || *z == 100.0);
        assert!(((x - 16.0).hypot(y) - 9.0).abs() > 0.3 || *z > 180.0, "the rim is {z} at {x}, {y}");
    }
}

#[test]
fn a_known_stream_falls_all_the_way_whichever_way_it_was_drawn() {
    let scratch = Scratch::new();
    let places = (0..150).map(|k| [200.0 * uniform(2 * k), 200.0 * uniform(2 * k + 1), uniform(k + 999)]);
    let rows = places
        .filter(|p| (p[1] - 100.0).abs() > 2.0)
        .map(|[x, y, r]| format!("{x},{y},{}\n", 0.2 * x + 15.0 * r));
    scratch.write("points.csv", "x,y,z\n".to_string() + &rows.collect::<String>());
    for (line, flags) in [("195,100\n5,100", "--erosion 1"), ("5,100\n195,100", "--method spline")] {
        scratch.write("river.csv", format!("x,y\n{line}\n"));
        scratch.ok(&format!(
            "terrain points.csv --crs none --bounds 0,0,200,200 --cell 1 --streams river.csv {flags} -o t.tif"
        ));
        assert!(
            read(&scratch, "t.tif").values()[100 * 201..][5..=195].is_sorted_by(|west, east| west < east),
            "{flags}"
        );
    }
}

#[test]
fn the_masks_of_a_trough_have_their_closed_forms() {
    let scratch = Scratch::new();
    orogen::io::write(scratch.path("trough.tif"), &from_fn(41, |_, x, y| 0.05 * x * x + 0.01 * y)).unwrap();
    scratch.ok("terrain trough.tif --flow flow.tif --slope slope.tif --curvature curvature.tif");
    let at = |name: &str, i: usize, j: usize| read(&scratch, name).values()[j * 41 + i];
    assert!(
        (at("slope.tif", 30, 20) - 45.0).abs() < 0.01 && (at("curvature.tif", 30, 20) + 0.1).abs() < 1e-4
    );
    assert!((at("flow.tif", 20, 0) / (41.0 * 41.0) - 1.0).abs() < 0.05);
    scratch.fails("terrain trough.tif --wear wear.tif", 2, &["--erosion"]);
    scratch.fails("terrain trough.tif --method spline --erosion 1 -o t.tif", 2, &["gibbs"]);
}

#[test]
fn rivers_cross_a_hole_and_wear_is_deepest_where_water_runs() {
    let scratch = Scratch::new();
    let valley = from_fn(161, |k, x, y| 0.3 * y + 0.5 * x.abs() + 0.3 * uniform(k));
    let holed = masked(&valley, |k| (k % 161).abs_diff(80) > 30 || (k / 161).abs_diff(80) > 30);
    orogen::io::write(scratch.path("holed.tif"), &holed).unwrap();
    scratch.ok("terrain holed.tif --erosion 1 -o t.tif");
    let filled = read(&scratch, "t.tif");
    let floor = |j: usize| filled.values()[j * 161..][..161].iter().copied().fold(f32::MAX, f32::min);
    assert!((50..=110).all(|j| floor(j) < floor(111) + 0.5), "the fill dams the valley");

    scratch.copy(&asset("jacksboro.tif"));
    scratch.ok("terrain jacksboro.tif --scale 4 --erosion 1 --flow flow.tif --wear wear.tif");
    let [flow, wear] = ["flow.tif", "wear.tif"].map(|name| read(&scratch, name));
    let least = flow.range().unwrap()[0];
    let worn = |wet: bool| {
        flow.values()
            .iter()
            .zip(wear.values())
            .filter(|(a, _)| (**a > 20.0 * least) == wet)
            .map(|(_, w)| w)
            .sum::<f32>()
    };
    assert!(worn(true) > 0.0 && worn(false) < 0.0);
}
