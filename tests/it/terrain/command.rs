//! The command, from files to files.

use super::*;
use crate::support::{Scratch, asset};

/// A folder with `survey.csv`: 2% of the sample DEM's cells, moved off their nodes.
pub fn with_survey() -> Scratch {
    let (scratch, dem) = (Scratch::new(), jacksboro());
    let cells = dem.values().iter().enumerate().filter(|(k, _)| uniform(*k) < 0.02);
    let row = |(k, z): (usize, &f32)| {
        format!("{:.2},{:.2},{z}\n", (k % 403) as f64 * 75.0 + uniform(k + 1), (k / 403) as f64 * 92.0)
    };
    scratch.write("survey.csv", "x,y,z\n".to_owned() + &cells.map(row).collect::<String>());
    scratch
}

pub fn read(scratch: &Scratch, name: &str) -> Raster {
    orogen::io::read_raster(scratch.path(name)).unwrap()
}

#[test]
fn points_become_a_terrain_a_picture_and_a_report() {
    let scratch = with_survey();
    let run = scratch.ok(
        "terrain survey.csv --size 513 -o t.tif -o t.png --render view.png --report r.json --backend cpu",
    );
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    let (terrain, report) = (
        read(&scratch, "t.tif"),
        serde_json::from_slice::<serde_json::Value>(&scratch.read("r.json")).unwrap(),
    );
    assert_eq!((report["backend"].as_str(), report["adapter"].is_null()), (Some("cpu"), true));
    assert_eq!(
        (report["width"].as_u64(), report["height"].as_u64()),
        (Some(513), Some(terrain.grid().height() as u64))
    );
    assert_eq!(
        report["points_used"].as_u64(),
        Some(scratch.read("survey.csv").iter().filter(|b| **b == b'\n').count() as u64 - 1)
    );
    assert!(report["max_residual"].as_f64().unwrap() <= 1e-4 * f64::from(relief(&terrain)), "{report}");
    assert!(
        (2.0..3.0).contains(&report["dimension"].as_f64().unwrap())
            && report["seconds"]["spline"].as_f64().unwrap() > 0.0
    );
    // Blue sky at the top, and ground in the middle.
    let view = image::open(scratch.path("view.png")).unwrap().into_rgb8();
    let [sky, ground] = [0, view.height() * 3 / 5].map(|y| view.get_pixel(view.width() / 2, y).0);
    assert!(sky[2] > sky[0] && ground[2] < sky[2], "{sky:?} {ground:?}");
}

#[test]
fn bytes_depend_on_the_seed_and_not_on_the_threads() {
    let scratch = with_survey();
    let bytes = |flags: &str| {
        scratch.ok(&format!("terrain survey.csv --size 600 -o t.tif --backend cpu {flags}"));
        scratch.read("t.tif")
    };
    assert!(bytes("--threads 1") == bytes("--threads 5 --seed 0"));
    assert!(bytes("--seed 1") != bytes(""));
}

#[test]
fn the_gpu_and_the_cpu_agree() {
    let scratch = with_survey();
    scratch.copy(&asset("jacksboro.tif"));
    for job in [
        "survey.csv --size 700",
        "survey.csv --size 200 --temperature 50 --sigma 3",
        "jacksboro.tif --scale 2",
        "--size 300x200",
    ] {
        let [gpu, cpu] = ["gpu", "cpu"].map(|backend| {
            scratch.ok(&format!("terrain {job} -o t.tif --backend {backend}"));
            read(&scratch, "t.tif")
        });
        let largest =
            gpu.values().iter().zip(cpu.values()).map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp).unwrap();
        assert!(largest <= 1e-4 * relief(&cpu), "{job}: {largest}");
    }
}

#[test]
fn an_ensembles_statistics_are_those_of_its_members_on_both_backends() {
    let scratch = with_survey();
    for backend in ["cpu", "gpu"] {
        scratch.ok(&format!("terrain survey.csv --size 40 --sigma 2 --samples 4 -o m{{n}}.tif --mean mean.tif --std std.tif --backend {backend}"));
        let (members, mean, std) = (
            [0, 1, 2, 3].map(|n| read(&scratch, &format!("m{n}.tif"))),
            read(&scratch, "mean.tif"),
            read(&scratch, "std.tif"),
        );
        for k in 0..mean.values().len() {
            let heights = members.each_ref().map(|member| member.values()[k]);
            let centre = heights.iter().sum::<f32>() / 4.0;
            let spread = (heights.iter().map(|z| (z - centre).powi(2)).sum::<f32>() / 3.0 * 1.25).sqrt();
            assert!(
                (mean.values()[k] - centre).abs() < 0.01 && (std.values()[k] - spread).abs() < 0.01,
                "{backend} at {k}"
            );
        }
    }
}

#[test]
fn contours_leave_no_terraces_and_a_hilltop_rises_past_the_last() {
    let (scratch, hill) = (Scratch::new(), |r: f64| 100.0 * (-r * r / 5000.0).exp());
    let ring = |level: i32| {
        let radius = (-5000.0 * (f64::from(level) / 100.0).ln()).sqrt();
        let line: Vec<_> = (0..=90)
            .map(|k| (f64::from(4 * k)).to_radians().sin_cos())
            .map(|(s, c)| [1000.0 + radius * c, 1000.0 + radius * s])
            .collect();
        serde_json::json!({"type": "Feature", "properties": {"elev": level}, "geometry": {"type": "LineString", "coordinates": line}})
    };
    let features: Vec<_> = (1..10).map(|n| ring(10 * n)).collect();
    scratch.write(
        "hill.geojson",
        serde_json::json!({"type": "FeatureCollection", "features": features}).to_string(),
    );
    scratch.ok(
        "terrain hill.geojson --crs EPSG:32611 --bounds 930,930,1070,1070 --cell 1 --method spline -o t.tif",
    );
    let terrain = read(&scratch, "t.tif");
    for (k, z) in terrain.values().iter().enumerate() {
        let truth = hill(((k % 141) as f64 - 70.0).hypot((k / 141) as f64 - 70.0));
        assert!((f64::from(*z) - truth).abs() < if truth > 90.0 { 3.0 } else { 1.0 }, "{z} against {truth}");
    }
}

#[test]
fn bench_compares_the_backends() {
    let report: serde_json::Value =
        serde_json::from_str(&Scratch::new().ok("bench terrain --json").stdout).unwrap();
    let job = &report["jobs"][0];
    assert!(
        job["largest_difference"].as_f64().unwrap() <= 1e-4 && job["waits"].as_u64().unwrap() < 20,
        "{report}"
    );
}
