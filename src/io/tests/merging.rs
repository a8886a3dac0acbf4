use super::*;
use crate::geo::fit::Request;
use crate::geo::{Bounds, Crs, Grid, Raster, Reprojection};
use crate::io::write;

fn load(paths: &[PathBuf], plan: &Request) -> Result<(Samples, Grid)> {
    super::load(paths, &Hints::default(), plan, false, Ok)
}

/// Writes a raster of `height` at each position.
fn dem(folder: &Folder, name: &str, grid: Grid, epsg: u32, height: impl Fn([f64; 2]) -> f64) -> PathBuf {
    let values = (0..grid.cells()).map(|k| height(grid.position(k)) as f32).collect();
    write(folder.path(name), &Raster::new(grid.with_crs(Crs::from_epsg(epsg).ok()), values).unwrap())
        .unwrap();
    folder.path(name)
}

fn utm_square(side: usize, cell: f64) -> Grid {
    Grid::new(side, side, [499_700.0, 4_983_250.0], [cell; 2]).unwrap()
}

#[test]
fn grid_flags_mean_what_they_say() {
    let folder = Folder::new();
    let paths = [folder.put("a.csv", "x,y,z\n1000,5000,1\n1100,5013.7,2\n1031.4,5050,3\n")];
    let bounds = Some(Bounds { min: [1000.0, 5010.0], max: [1040.0, 5030.0] });
    let cases = [
        (
            Request { size: Some((11, None)), ..Request::default() },
            Grid::new(11, 6, [1000.0, 5050.0], [10.0; 2]),
        ),
        (
            Request { size: Some((11, Some(11))), ..Request::default() },
            Grid::new(11, 11, [1000.0, 5050.0], [10.0, 5.0]),
        ),
        (Request { cell: Some(30.0), ..Request::default() }, Grid::new(5, 3, [1000.0, 5050.0], [30.0; 2])),
        (
            Request { cell: Some(10.0), bounds, ..Request::default() },
            Grid::new(5, 3, [1000.0, 5030.0], [10.0; 2]),
        ),
        (Request::default(), Grid::new(335, 168, [1000.0, 5050.0], [0.3; 2])),
    ];
    for (plan, wanted) in cases {
        assert_eq!(load(&paths, &plan).unwrap().1, wanted.unwrap(), "{plan:?}");
    }
    assert_eq!(load(&[], &Request::default()).unwrap().1, Grid::unplaced(1025, 1025, 1.0).unwrap());
    refused(load(&paths, &Request { cell: Some(1e-9), ..Request::default() }), &["out of range"]);
}

#[test]
fn one_point_or_a_line_of_them_gets_a_square_grid_around_it() {
    for points in [vec![[5.0, 7.0, 1.0]], vec![[5.0, 7.0, 1.0], [5.0, 90.0, 2.0]]] {
        let grid = Grid::fitting_width(&Samples::from_points(points.clone()), 65).unwrap();
        assert_eq!((grid.width, grid.height), (65, 65));
        assert!(points.iter().all(|p| grid.index_at([p[0], p[1]]).is_some()));
    }
}

#[test]
fn points_across_the_antimeridian_stay_together() {
    let folder = Folder::new();
    let paths = [folder.put("a.csv", "lon,lat,z\n179,-17,1\n-179,-16.3,2\n-179.3,-16,3\n")];
    let (samples, grid) = load(&paths, &Request { size: Some((21, None)), ..Request::default() }).unwrap();
    assert_eq!((grid.bounds().min[0], grid.bounds().max[0], samples.points[1][0]), (179.0, 181.0, 181.0));
    let bounds = Some(Bounds { min: [-182.0, -18.0], max: [-178.0, -15.0] });
    let (samples, _) = load(&paths, &Request { cell: Some(0.5), bounds, ..Request::default() }).unwrap();
    assert_eq!(samples.points[0][0], -181.0);
}

#[test]
fn bare_coordinates_are_degrees_only_if_nothing_else_makes_sense() {
    let geographic = |text| read("a.xyz", text).unwrap().crs.is_some();
    assert!(geographic("245.1 27.5 -3000\n246.3 26.1 -200\n"));
    assert!(!geographic("0.3 6.1 870\n6.2 0.2 10\n"));
    assert!(!geographic("50 60 12\n70 65 14\n"));
}

#[test]
fn a_survey_in_degrees_and_feet_joins_a_dem_in_utm_and_metres() {
    let folder = Folder::new();
    let survey = folder.put("a.csv", "lat,lon,elev_ft\n45,-123,1000\n");
    let (samples, grid) =
        load(&[survey, dem(&folder, "a.tif", utm_square(21, 30.0), 32610, |_| 300.0)], &Request::default())
            .unwrap();
    assert_eq!(grid, utm_square(21, 30.0).with_crs(Crs::from_epsg(32610).ok()));
    let wanted = [500_000.0, 4_982_950.4, 304.8];
    assert!(samples.points[0].iter().zip(wanted).all(|(a, b)| (a - b).abs() < 0.01), "{:?}", samples.points);
    assert_eq!(samples.rasters[0].values.iter().filter(|z| z.is_nan()).count(), 1);
}

#[test]
fn a_file_in_an_unstated_other_system_is_refused() {
    let folder = Folder::new();
    let paths =
        [dem(&folder, "a.tif", utm_square(21, 30.0), 32610, |_| 300.0), folder.put("a.xyz", "-123 45 7\n")];
    refused(load(&paths, &Request::default()), &["a.xyz", "--crs"]);
}

#[test]
fn a_dense_survey_and_a_finer_raster_replace_the_dem_under_them() {
    let folder = Folder::new();
    let coarse = dem(&folder, "a.tif", utm_square(21, 30.0), 32610, |_| 300.0);
    let fine = dem(&folder, "b.tif", utm_square(13, 10.0), 32610, |_| 305.0);
    let checkers =
        (0..25).step_by(2).map(|k| utm_square(21, 30.0).to_world([10 + k % 5, 10 + k / 5].map(f64::from)));
    let survey = folder.put("a.xyz", String::from_iter(checkers.map(|[x, y]| format!("{x} {y} 310\n"))));
    let (samples, _) = load(&[fine, survey, coarse], &Request::default()).unwrap();
    for (k, z) in samples.rasters[0].values.iter().enumerate() {
        let covered =
            [0..5, 10..15].iter().any(|patch| patch.contains(&(k % 21)) && patch.contains(&(k / 21)));
        assert_eq!(z.is_nan(), covered, "cell {k}");
    }
    assert!(samples.rasters[1].values.iter().all(|z| *z == 305.0));
}

#[test]
fn a_raster_in_another_system_is_resampled_onto_the_grid() {
    let folder = Folder::new();
    let height = |[lon, lat]: [f64; 2]| 50.0 * ((lon + 123.0) * 500.0).sin() + 9000.0 * (lat - 45.0);
    let source =
        dem(&folder, "a.tif", Grid::new(61, 61, [-123.01, 45.01], [1.0 / 3000.0; 2]).unwrap(), 4326, height);
    let [utm, degrees] = [32610, 4326].map(|code| Crs::from_epsg(code).unwrap());
    let [back, _] = Reprojection::both_ways(&utm, &degrees).unwrap();
    let like = utm_square(21, 30.0).with_crs(Some(utm));
    let (samples, grid) =
        load(&[source], &Request { like: Some(like.clone()), ..Request::default() }).unwrap();
    assert_eq!((&grid, &samples.rasters[0].grid), (&like, &like));
    for (k, z) in samples.rasters[0].values.iter().enumerate() {
        assert!((f64::from(*z) - height(back.apply(grid.position(k)).unwrap())).abs() < 0.02);
    }
}

#[test]
fn very_many_points_are_averaged_in_the_grids_cells() {
    let (folder, count) = (Folder::new(), 2_100_000);
    let plane = |x: f64, y: f64| x + 2.0 * y;
    let rows: String =
        (0..1000).map(|k| (k, k * k % 997)).map(|(x, y)| format!("{x} {y} {}\n", x + 2 * y)).collect();
    let paths = [folder.put("a.xyz", rows.repeat(count / 1000))];
    let (samples, grid) = load(&paths, &Request { size: Some((9, Some(9))), ..Request::default() }).unwrap();
    assert!(
        samples.points.len() <= 81 && samples.points.iter().all(|p| (plane(p[0], p[1]) - p[2]).abs() < 1e-6)
    );
    assert_eq!(samples.used_on(&grid), count);
}
