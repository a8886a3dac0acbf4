//! Files that invite a misreading, and the formats that the field downloads.

use super::*;
use command::read;

const CORNER: [f64; 2] = [388_313.655, 3_801_917.828];

/// A folder with the files of both kinds, and the raster that most of them were made from.
fn with_base() -> (Scratch, Raster) {
    let scratch = with("misread");
    data("../cases/formats").read_dir().unwrap().for_each(|entry| scratch.copy(&entry.unwrap().path()));
    let base = read(&scratch, "base.tif");
    (scratch, base)
}

/// The x, y and height of each point or vertex that `arguments` give, and the code of their system.
fn points(scratch: &Scratch, arguments: &str) -> (Vec<[f64; 3]>, Option<u32>) {
    let made = Made::by(scratch, &format!("{arguments} --method spline --residuals rows.csv"));
    let text = scratch.text("rows.csv");
    let names: Vec<&str> = text.lines().next().unwrap().split(',').collect();
    let columns = ["x", "y", "z"].map(|name| names.iter().position(|own| *own == name).unwrap());
    let point = |row: &str| columns.map(|k| row.split(',').nth(k).unwrap().parse().unwrap());
    (text.lines().skip(1).map(point).collect(), made.terrain.grid().crs().and_then(|crs| crs.epsg()))
}

#[track_caller]
fn assert_span(points: &[[f64; 3]], axis: usize, wanted: [f64; 2], within: f64) {
    let found = [f64::min, f64::max].map(|pick| points.iter().map(|point| point[axis]).reduce(pick).unwrap());
    assert!((0..2).all(|k| (found[k] - wanted[k]).abs() <= within), "{found:?} is not {wanted:?}");
}

#[test]
#[ignore = "needs the real data set"]
fn each_grid_format_gives_the_heights_that_were_saved() {
    let (scratch, base) = with_base();
    assert_eq!([0, 2112, 4224].map(|k| base.values()[k]), [1478.0, 1304.0, 1272.0]);
    for file in ["base.tif", "half.tif", "e.flt", "i.bil"] {
        Made::by(&scratch, file).near(&base, 0.0).at(CORNER, 30.0, Some(32611));
    }
    for file in ["dsaa.grd", "dsbb.grd"] {
        Made::by(&scratch, file).near(&base, 0.0).at(CORNER, 30.0, None);
    }
    Made::by(&scratch, "le.raw --input-range 1152,1647").near(&base, 0.004);
    Made::by(&scratch, "be.raw --input-range 1152,1647").near(&base, 0.004).says(&["big-endian"]);
    Made::by(&scratch, "gsi.png").near(&base, 0.0);
    Made::by(&scratch, "trgb.webp").near(&base, 0.05);
    for flags in ["", "--input-size 64x64"] {
        let made = Made::by(&scratch, &format!("f32.raw {flags}")).terrain;
        assert!(made.values().chunks(64).eq(base.values().chunks(65).take(64).map(|row| &row[..64])));
    }
    Made::by(&scratch, "usgs.dem").at([CORNER[0], 3_801_945.0], 30.0, Some(32611));
    let usgs = scratch.heights("usgs.dem");
    assert!(usgs[..65].iter().all(|z| z.is_nan()) && usgs[65..] == *base.values());
    scratch.fails("terrain hfa.img -o a.tif", 1, &["Erdas", "gdal_translate"]);

    for file in ["classic.nc", "hdf5.nc"] {
        let made = Made::by(&scratch, file).spans(405.0, 941.0).at(
            [-84.3304167, 36.3629167],
            1.0 / 1200.0,
            Some(4326),
        );
        assert_eq!([0, 3720].map(|k| made.terrain.values()[k]), [853.0, 619.0]);
    }
    let cell = 1.0 / 120.0;
    Made::by(&scratch, "n42.dt0").spans(359.0, 2984.0).at(
        [1.0 - cell / 2.0, 43.0 + cell / 2.0],
        cell,
        Some(4326),
    );
    let dted = scratch.heights("n42.dt0");
    assert_eq!(
        (dted[0], dted[121 * 121 - 1], dted.iter().filter(|z| z.is_nan()).count()),
        (838.0, 707.0, 76)
    );
}

#[test]
#[ignore = "needs the real data set"]
fn geotiffs_are_read_as_gdal_reads_them() {
    let (scratch, base) = with_base();
    let voids = |file: &str| scratch.heights(file).iter().filter(|z| z.is_nan()).count();
    assert_eq!(["mask.tif", "mark32767.tif", "pam.tif"].map(voids), [197, 100, 100]);
    Made::by(&scratch, "mask.tif").near(&base, 50.0).spans(1152.0, 1647.0);
    Made::by(&scratch, "mark32767.tif")
        .says(&["32767", "voids"])
        .near(&read(&with("surveys"), "dem.tif"), 50.0);
    let whole = Made::by(&scratch, "pamgeo.tif").at([6e5, 42e5], 10.0, Some(32610)).terrain;
    Made::by(&scratch, "pam.tif").spans(500.0, 654.181).near(&whole, 6.0);
    Made::by(&scratch, "gcp.tif").at([5e5, 41e5], 10.0, Some(32610));
    Made::by(&scratch, "scalez.tif").spans(500.0, 654.2);
    Made::by(&scratch, "depth.tif").spans(-188.0, -90.0).says(&["axis"]);
    Made::by(&scratch, "negative_scale_y.tif").at([5e5, 4e6], 10.0, Some(32610)).says(&["north-up"]);
}

#[test]
#[ignore = "needs the real data set"]
fn each_format_of_points_gives_the_points_that_were_saved() {
    let scratch = with_base().0;
    for arguments in ["p.xlsx", "land.xml", "pnezd.csv --columns 3,2,4", "pnezd_jumps.csv --columns 3,2,4"] {
        let (points, code) = points(&scratch, arguments);
        assert_eq!((points.len(), code), (195, None), "{arguments}");
        assert_span(&points, 0, [388_329.244, 390_251.079], 1e-3);
        assert_span(&points, 1, [3_799_980.491, 3_801_901.141], 1e-3);
        assert_span(&points, 2, [1158.1, 1617.5], 0.06);
    }
    for arguments in ["t.gpx", "hemi.csv", "dms.csv", "dms_space.txt", "latlon_nohdr.csv --columns 2,1,3"] {
        let (points, code) = points(&scratch, arguments);
        assert_eq!((points.len(), code), (195, Some(4326)), "{arguments}");
        assert_span(&points, 0, [-118.214121, -118.193197], 2e-6);
        assert_span(&points, 1, [34.335167, 34.352554], 2e-6);
        assert_span(&points, 2, [1158.1, 1617.5], 0.06);
    }
    scratch.fails("terrain latlon_nohdr.csv -o a.tif", 1, &["--columns 2,1,3"]);
    scratch.fails("terrain pnezd.csv -o a.tif", 1, &["--columns 3,2,4"]);
    scratch.fails("terrain pnezd_jumps.csv -o a.tif", 1, &["--columns 3,2,4"]);
    let chosen = Made::by(&scratch, "keypoints.las --classes 2,8").terrain;
    assert!(Made::by(&scratch, "keypoints.las").near(&chosen, 0.0).terrain.range().unwrap()[1] > 129.5);
}

#[test]
#[ignore = "needs the real data set"]
fn each_format_of_lines_gives_the_contours_that_were_saved() {
    let scratch = with_base().0;
    for (file, code) in [("c.dxf", None), ("cwkt.csv", None), ("c.kml", Some(4326))] {
        let (points, found) = points(&scratch, file);
        let (span, within) =
            if code.is_some() { ([-118.2144, -118.1930], 1e-4) } else { ([388_313.655, 390_263.655], 1e-3) };
        assert_eq!((points.len(), found), (1470, code), "{file}");
        assert_span(&points, 0, span, within);
        assert_span(&points, 2, [1200.0, 1600.0], 0.0);
    }
    let unpacked = Made::by(&scratch, data("contours/hobart_small_5m.shp").to_str().unwrap()).terrain;
    assert_eq!(Made::by(&scratch, "contours.zip").near(&unpacked, 0.0).terrain.grid(), unpacked.grid());
}
