//! The real data set.

use super::assert_same_place;
use crate::support::data;
use orogen::geo::{Crs, Grid};
use orogen::io;

#[test]
#[ignore = "needs OROGEN_DATA"]
fn each_format_gives_what_gdal_gives() {
    let expected = std::fs::read_to_string(data("formats/expected.tsv")).unwrap();
    for row in expected.lines().skip(1) {
        let cells: Vec<&str> = row.split('\t').collect();
        let (name, number) = (cells[0], |k: usize| cells[k].parse::<f64>().unwrap());
        let raster = io::read_raster(data("formats").join(name)).unwrap();
        let grid = raster.grid();
        assert_eq!([grid.width(), grid.height()].map(|n| n as f64), [1, 2].map(number), "{name}");
        assert_same_place(grid, [3, 4, 5, 6, 7, 8].map(number), name);
        if let Ok(code) = cells[9].parse() {
            assert_eq!(grid.crs().and_then(Crs::epsg), Some(code), "{name}");
        }
        let known: Vec<f64> = raster.values().iter().filter(|z| !z.is_nan()).map(|z| f64::from(*z)).collect();
        assert_eq!((raster.values().len() - known.len()) as f64, number(10), "{name}");
        let [low, high] = raster.range().unwrap().map(f64::from);
        for (found, k) in [(low, 11), (high, 12), (known.iter().sum::<f64>() / known.len() as f64, 13)] {
            assert!(
                (found - number(k)).abs() <= 1e-6 * number(k).abs(),
                "{name}: {found} is not {}",
                number(k)
            );
        }
    }
}

#[test]
#[ignore = "needs OROGEN_DATA"]
fn files_are_in_their_own_systems_and_units() {
    const US_FOOT: f64 = 1200.0 / 3937.0;
    let files = [
        ("dem/N42E001.hgt", Some(4326), 1.0),
        ("dem/moon_lola_4ppd.tif", None, 1.0),
        ("formats/asc_with_prj.asc", Some(26710), 1.0),
        ("points/baja_ship_tracks.xyz", Some(4326), 1.0),
        ("points/lidr_topography.laz", Some(2949), 1.0),
        ("points/autzen_trim.laz", None, 0.3048),
        ("points/nebraska_las14.las", Some(6880), US_FOOT),
        ("points/new_mexico_las14_evlr.laz", Some(2903), US_FOOT),
        ("contours/hobart_small_5m.shp", Some(28355), 1.0),
        ("contours/hobart_small_5m.geojson", Some(28355), 1.0),
        ("contours/hobart_5m.gpkg", Some(28355), 1.0),
    ];
    for (name, epsg, unit) in files {
        let grid = Grid::fitting(&io::read(data(name)).unwrap()).unwrap();
        let crs = grid.crs().unwrap_or_else(|| panic!("{name} has no CRS"));
        assert!(epsg.is_none() || crs.epsg() == epsg, "{name}: {crs}");
        assert_eq!(crs.metres_per_height(), unit, "{name}");
    }
}

#[test]
#[ignore = "needs OROGEN_DATA"]
fn a_terrarium_tile_is_decoded_and_placed_by_its_name() {
    let tile = io::read_raster(data("dem/grand_canyon_terrarium_11_385_803.png")).unwrap();
    let decoded = io::read_raster(data("dem/grand_canyon_76m.tif")).unwrap();
    assert!(tile.values() == decoded.values() && tile.grid().crs() == decoded.grid().crs());
    assert_same_place(tile.grid(), super::transform(decoded.grid()), "the tile");
}
