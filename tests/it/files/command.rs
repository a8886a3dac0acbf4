//! The file and grid flags, and bad files, as a user meets them.

use crate::support::{Scratch, asset};
use orogen::io;

const SURVEY: &str = "x,y,z\n1000,2000,5\n1100,2013.7,9\n1031.4,2050,7\n1060,2020,12\n";

#[test]
fn like_takes_a_rasters_grid_and_system() {
    let scratch = Scratch::new();
    scratch.write("a.csv", SURVEY);
    scratch.ok("terrain a.csv --crs EPSG:32610 --bounds -10,1990,1110,2060 --size 17x9 -o a.asc");
    scratch.ok("terrain a.csv --like a.asc -o b.tif");
    let [a, b] = ["a.asc", "b.tif"].map(|name| io::read_raster(scratch.path(name)).unwrap());
    assert_eq!(a.grid(), b.grid());
    assert_eq!(
        (b.grid().to_world([16.0, 8.0]), b.grid().crs().unwrap().epsg()),
        ([1110.0, 1990.0], Some(32610))
    );
}

#[test]
fn a_dem_in_degrees_reprojects() {
    let scratch = Scratch::new();
    scratch.copy(&asset("jacksboro.tif"));
    scratch.ok("terrain jacksboro.tif --to-crs EPSG:32616 --method spline -o a.tif");
    let raster = io::read_raster(scratch.path("a.tif")).unwrap();
    let [_, highest] = raster.range().unwrap();
    let top = raster.values().iter().position(|z| *z == highest).unwrap();
    let width = raster.grid().width();
    let [x, y] = raster.grid().to_world([top % width, top / width].map(|n| n as f64));
    // Cross Mountain, by gdaltransform.
    assert!((x - 748981.6).hypot(y - 4009501.9) < 120.0, "{x}, {y}");
}

#[test]
fn skipped_rows_are_reported() {
    let scratch = Scratch::new();
    scratch.write("a.csv", format!("{SURVEY}1050,2030,NA\n1051,2031,\n"));
    let run = scratch.ok("terrain a.csv --size 17 -o a.tif --report a.json");
    assert!(
        run.stderr.contains("a.csv: skipped 2 rows with a missing value, first on line 6"),
        "{}",
        run.stderr
    );
    let report: serde_json::Value = serde_json::from_slice(&scratch.read("a.json")).unwrap();
    assert_eq!([&report["points_used"], &report["points_skipped"]], [4, 2]);
}

#[test]
fn mistakes_are_named_and_harm_no_file() {
    let scratch = Scratch::new();
    scratch.write("a.csv", SURVEY);
    scratch.write("old.tif", "precious");
    scratch.write("cut.tif", &std::fs::read(asset("jacksboro.tif")).unwrap()[..50_000]);
    scratch.write("page.laz", "<html>Not found</html>");
    scratch.write("long.csv", vec![b'1'; 40 << 20]);
    scratch.fails("terrain cut.tif -o old.tif", 1, &["cut.tif", "truncated"]);
    scratch.fails("terrain page.laz -o old.tif", 1, &["page.laz", "not a .laz"]);
    scratch.fails("terrain long.csv -o old.tif", 1, &["line 1", "32 MiB"]);
    scratch.fails("terrain absent.csv -o old.tif", 1, &["absent.csv", "cannot read"]);
    scratch.fails("terrain a.csv -o old.tif -o absent/a.png", 1, &["a.png", "cannot write"]);
    scratch.fails("terrain a.csv -o old.tif -o a.jpg", 2, &["a.jpg", ".tif"]);
    scratch.fails("terrain a.csv -o a.csv", 2, &["also an input"]);
    scratch.fails("terrain a.csv --engine unity -o old.tif", 2, &["Unity", ".raw"]);
    scratch.fails("terrain a.csv --crs EPSG:1 -o old.tif", 2, &["--crs", "EPSG:1"]);
    scratch.fails("terrain a.csv --size 9 --cell 1 -o old.tif", 2, &["--size", "--cell"]);
    scratch.fails("terrain a.csv --bounds 5,0,1,9 -o old.tif", 2, &["minimum"]);
    assert_eq!((scratch.read("old.tif"), scratch.read("a.csv")), (b"precious".into(), SURVEY.into()));
}
