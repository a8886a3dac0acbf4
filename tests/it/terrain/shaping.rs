//! Tears, creases, slopes, regions and maps.

use super::command::read;
use super::*;
use crate::support::Scratch;
use std::fmt::Write;

/// Writes `count` points of `height` over 0 to 128.
fn survey(scratch: &Scratch, count: usize, height: impl Fn(f64, f64) -> Option<f64>) {
    let mut text = String::from("x,y,z\n");
    for [x, y] in (0..count).map(|k| [0, 1].map(|n| 128.0 * uniform(2 * k + n))) {
        height(x, y).iter().for_each(|z| writeln!(text, "{x},{y},{z}").unwrap());
    }
    scratch.write("points.csv", text);
}

/// Runs `terrain` on that square, and returns the warnings and each node's x, y and height.
fn run(scratch: &Scratch, flags: &str) -> (String, Vec<[f64; 3]>) {
    let said =
        scratch.ok(&format!("terrain points.csv --crs none --bounds 0,0,128,128 -o t.tif {flags}")).stderr;
    (said, nodes(&read(scratch, "t.tif")).collect())
}

#[test]
fn a_torn_step_and_a_creased_roof_come_back_for_lines_at_any_angle() {
    let scratch = Scratch::new();
    let cases = [
        (0.0, "--size 129"),
        (17.0, "--size 129 --backend gpu"),
        (45.0, "--size 129"),
        (73.0, "--size 200x90"),
        (90.0, "--size 129 --method spline"),
        (128.0, "--size 1100 --method spline"),
    ];
    for (degrees, flags) in cases {
        let (sin, cos) = f64::to_radians(degrees).sin_cos();
        let across = |x: f64, y: f64| (y - 63.3) * cos - (x - 64.4) * sin;
        let [from, to] = [-100.0, 100.0].map(|t| format!("{},{}", 64.4 + t * cos, 63.3 + t * sin));
        scratch.write("line.csv", format!("x,y\n{from}\n{to}\n"));
        let flat = |x, y| if across(x, y) > 0.0 { 100.0 } else { 0.0 };
        let tilted = |x, y| if across(x, y) > 0.0 { 100.0 + 0.2 * x } else { 0.3 * y };
        let roof = |x, y| 0.1 * x + across(x, y) * if across(x, y) > 0.0 { -1.0 } else { 0.5 };
        let shapes = [("tears", &flat as &dyn Fn(f64, f64) -> f64), ("tears", &tilted), ("creases", &roof)];
        for (kind, truth) in shapes {
            survey(&scratch, 300, |x, y| Some(truth(x, y)));
            let (_, nodes) = run(&scratch, &format!("--{kind} line.csv {flags}"));
            let relief = nodes.iter().map(|p| p[2]).fold(f64::MIN, f64::max)
                - nodes.iter().map(|p| p[2]).fold(f64::MAX, f64::min);
            let sided = nodes.iter().filter(|p| across(p[0], p[1]).abs() > 1e-4);
            let miss = sided.map(|&[x, y, z]| (z - truth(x, y)).abs() / relief).fold(0.0, f64::max);
            println!("{kind} at {degrees}, {flags}: {miss:.1e}");
            assert!(miss <= 1e-3, "{kind} at {degrees}, {flags}: {miss}");
        }
    }
}

#[test]
fn a_crease_ties_a_side_that_has_only_far_data() {
    let scratch = Scratch::new();
    let across = |x: f64, y: f64| x - 50.0 - 0.2 * y;
    scratch.write("line.csv", "x,y\n50,0\n75.6,128\n");
    survey(&scratch, 200, |x, y| (across(x, y) < 0.0).then(|| across(x, y)));
    scratch.write("points.csv", [scratch.read("points.csv"), b"120,50,-30\n".to_vec()].concat());
    let (_, nodes) = run(&scratch, "--size 129 --creases line.csv --method spline --tension 0");
    assert!(nodes.iter().all(|&[x, y, z]| (z - across(x, y).min(-across(x, y) / 2.0)).abs() < 0.5));
}

#[test]
fn a_piece_cut_off_from_all_data_gets_a_nearby_height_and_a_warning() {
    let scratch = Scratch::new();
    let inside = |x: f64, y: f64| (40.5..70.5).contains(&x) && (40.5..70.5).contains(&y);
    scratch.write("ring.csv", "x,y\n40.5,40.5\n70.5,40.5\n70.5,70.5\n40.5,70.5\n40.5,40.5\n");
    survey(&scratch, 300, |x, y| (!inside(x, y)).then_some(500.0 + x));
    let (said, nodes) = run(&scratch, "--size 129 --tears ring.csv");
    assert!(said.contains("cut 1 piece"), "{said}");
    assert!(nodes.iter().all(|&[x, y, z]| if inside(x, y) {
        (530.0..580.0).contains(&z)
    } else {
        (z - 500.0 - x).abs() < 0.2
    }));
}

#[test]
fn slopes_and_one_height_give_the_ground() {
    let (scratch, mut text) = (Scratch::new(), String::from("x,y,dzdx,dzdy\n"));
    let truth = |x: f64, y: f64| 20.0 * (x / 30.0).sin() + 0.002 * y * y;
    for [x, y] in (0..17 * 17).map(|k| [k % 17, k / 17].map(|n| f64::from(8 * n))) {
        writeln!(text, "{x},{y},{},{}", (x / 30.0).cos() / 1.5, 0.004 * y).unwrap();
    }
    scratch.write("slopes.csv", text);
    scratch.write("points.csv", format!("x,y,z\n64,64,{}\n", truth(64.0, 64.0)));
    for backend in ["cpu", "gpu"] {
        let (_, nodes) =
            run(&scratch, &format!("--size 129 --slopes slopes.csv --method spline --backend {backend}"));
        let miss = nodes.iter().map(|&[x, y, z]| (z - truth(x, y)).abs()).fold(0.0, f64::max);
        assert!(miss < 1.5, "{backend}: {miss}");
    }
}

#[test]
fn each_region_has_its_own_dimension_and_they_join_with_no_step() {
    let (scratch, asked) = (Scratch::new(), [2.1, 2.3, 2.5, 2.8]);
    let sites = (0..4).map(|n| format!("{},{},{}\n", 256 + n % 2 * 512, 768 - n / 2 * 512, asked[n]));
    scratch.write("regions.csv", "x,y,dimension\n".to_string() + &sites.collect::<String>());
    scratch.ok("terrain --bounds 0,0,1024,1024 --size 1025 --regions regions.csv -o t.tif");
    let terrain = read(&scratch, "t.tif");
    for (n, asked) in asked.into_iter().enumerate() {
        let inside = |k: usize| {
            [(k % 1025, n % 2), (k / 1025, n / 2)]
                .iter()
                .all(|(at, half)| at.abs_diff(256 + 512 * half) < 220)
        };
        let found = (dimension(&terrain, [1, 0], inside) + dimension(&terrain, [0, 1], inside)) / 2.0;
        println!("region of D {asked}: {found:.3}");
        assert!((found - asked).abs() <= 0.05, "{asked}: {found}");
    }
    let along = |column: usize| mean_abs(&bends(&terrain, [1, 0], |k| k % 1025 == column && k / 1025 < 500));
    assert!((509..516).all(|column| along(column) < 1.2 * along(600)));
}

#[test]
fn a_map_of_tension_gives_each_part_the_spline_of_its_own() {
    let data =
        Samples::from_raster(masked(&build(&Samples::default(), &grid(160, 80), &Options::default()), |k| {
            uniform(k) < 0.03
        }));
    let smooth = Options::default().method(surface::Method::Spline);
    let map = Raster::new(grid(160, 80), (0..160 * 80).map(|k| f32::from(k % 160 >= 80)).collect()).unwrap();
    let mixed = build(&data, &grid(160, 80), &smooth.clone().tension_map(map).unwrap());
    let [plate, membrane] =
        [0.0, 1.0].map(|tension| build(&data, &grid(160, 80), &smooth.clone().tension(tension).unwrap()));
    for (own, columns) in [(&plate, 0..40), (&membrane, 120..160)] {
        let part = |raster| {
            masked(raster, |k| columns.contains(&(k % 160))).values().iter().map(|z| z.max(-1e9)).collect()
        };
        let [own, mixed, plate, membrane] =
            [own, &mixed, &plate, &membrane].map(|raster| Raster::new(grid(160, 80), part(raster)).unwrap());
        assert!(rmse(&mixed, &own) < 0.05 * rmse(&plate, &membrane), "{columns:?}");
    }
}

#[test]
fn a_zoom_agrees_with_the_coarser_run_and_is_as_rough() {
    let scratch = Scratch::new();
    let truth = build(&Samples::default(), &grid(129, 129), &Options::default());
    survey(&scratch, 300, |x, y| Some(truth.values()[y as usize * 129 + x as usize].into()));
    let [(_, coarse), (_, fine)] = ["", "--zoom 32,40,64,60 --zoom-by 4"]
        .map(|zoom| run(&scratch, &format!("--size 129 --dimension 2.3 {zoom}")));
    assert_eq!(fine.len(), 129 * 81);
    let shared: Vec<_> = fine.iter().filter(|p| p[0].fract() == 0.0 && p[1].fract() == 0.0).collect();
    assert!(
        shared.len() == 33 * 21
            && shared.iter().all(|p| coarse[(128 - p[1] as usize) * 129 + p[0] as usize] == **p)
    );
    let found = dimension(&read(&scratch, "t.tif"), [1, 0], |_| true);
    assert!((found - 2.3).abs() < 0.1, "{found}");
}
