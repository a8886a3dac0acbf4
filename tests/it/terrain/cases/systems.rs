//! Coordinate systems. The right places are PROJ's.

use super::*;

/// How far the middle of the terrain that `arguments` give is from `x` or from `y`.
fn miss(scratch: &Scratch, arguments: &str, [x, y]: [f64; 2]) -> f64 {
    let made = Made::by(scratch, arguments);
    let [east, north] = made.terrain.grid().to_world(made.size().map(|count| (count - 1) as f64 / 2.0));
    (east - x).abs().max((north - y).abs())
}

#[test]
#[ignore = "needs the real data set"]
fn datums_axes_and_new_codes_put_the_data_in_their_place() {
    let scratch = with("crs");
    for system in ["EPSG:32634", "utm"] {
        assert!(miss(&scratch, &format!("g.shp --to-crs {system}"), [739_582.9, 4_208_767.2]) < 2.0);
    }
    for code in [5513, 2065] {
        assert!(
            miss(&scratch, &format!("krovak.csv --crs EPSG:{code} --to-crs EPSG:4326"), [14.41858, 50.08734])
                < 1e-4
        );
    }
    assert!(miss(&scratch, "e9794.tif --to-crs EPSG:4326", [3.002086, 46.498559]) < 9e-5);
    for name in ["a.asc", "a.png"] {
        assert!(!scratch.ok(&format!("terrain e9794.tif -o {name}")).stderr.contains("warning"));
        assert_eq!(command::read(&scratch, name).grid().crs().unwrap().epsg(), Some(9794));
    }
}

#[test]
#[ignore = "needs the real data set and GDAL"]
fn vertical_systems_are_kept_and_their_units_converted() {
    let scratch = with("crs");
    let system = |arguments: &str| Made::by(&scratch, arguments).terrain.grid().crs().unwrap().clone();
    for flags in ["", "--crs EPSG:6339+5703"] {
        assert_eq!(system(&format!("comp.geojson {flags}")), "EPSG:6339+5703".parse().unwrap());
    }
    assert_eq!(system("ft.tif --to-crs EPSG:32613+5703"), "EPSG:32613+5703".parse().unwrap());
    let [low, high] = command::read(&scratch, "made.tif").range().unwrap();
    assert!((low - 977.0).abs() < 4.0 && (high - 1647.0).abs() < 4.0);
    system("ft.tif");
    let info = std::process::Command::new("gdalinfo").arg(scratch.path("made.tif")).output().unwrap();
    assert!(String::from_utf8(info.stdout).unwrap().contains("+ NAVD88 height (ftUS)"));
}
