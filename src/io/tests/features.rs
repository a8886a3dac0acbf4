use super::*;
use crate::io::readers::vector::wkb;
use proptest::prelude::*;
use shapefile::dbase::{FieldValue, Record, TableWriterBuilder};

const GEOJSON: &str = r#"{"type": "FeatureCollection",
"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::28355"}}, "features": [
{"type": "Feature", "properties": {"id": 1, "ELEV": 10}, "geometry": {"type": "LineString", "coordinates": [[0, 0], [5, 1]]}},
{"type": "Feature", "properties": {"id": 2, "ELEV": "12.5"}, "geometry": {"type": "Point", "coordinates": [2, 3]}},
{"type": "Feature", "properties": {"id": 3, "ELEV": null}, "geometry": {"type": "Point", "coordinates": [4, 4]}}]}"#;

#[test]
fn geojson_heights_come_from_an_attribute_or_from_z() {
    let samples = read("a.geojson", GEOJSON).unwrap();
    assert_eq!(samples.lines, [[[0.0, 0.0, 10.0], [5.0, 1.0, 10.0]]]);
    assert_eq!((samples.points, samples.skipped), (vec![[2.0, 3.0, 12.5]], 1));
    assert_eq!(samples.crs.unwrap().epsg(), Some(28355));

    let samples =
        read("a.json", r#"{"type": "LineString", "coordinates": [[7, 46, 900], [7.1, 46, 950]]}"#).unwrap();
    assert_eq!((samples.lines[0][1], samples.crs.unwrap().epsg()), ([7.1, 46.0, 950.0], Some(4326)));

    let renamed = GEOJSON.replace("ELEV", "niveau");
    refused(read("a.geojson", &renamed), &["\"niveau\"", "--attribute"]);
    let hints = Hints { attribute: Some("NIVEAU".into()), ..Hints::default() };
    assert_eq!(Folder::new().read("a.geojson", renamed, &hints).unwrap().points, [[2.0, 3.0, 12.5]]);
    refused(read("a.geojson", &GEOJSON[..200]), &["line 3"]);
    refused(read("a.geojson", "{\"a\":".repeat(100_000)), &["not valid GeoJSON"]);
}

/// Writes `a.shp` with a contour at each of `heights`, and gives the bytes of its `.dbf`.
fn contours(folder: &Folder, heights: &[f64]) -> Vec<u8> {
    let fields = TableWriterBuilder::new().add_numeric_field("CONTOUR".try_into().unwrap(), 12, 2);
    let mut writer = shapefile::Writer::from_path(folder.path("a.shp"), fields).unwrap();
    for (k, height) in heights.iter().enumerate() {
        let mut record = Record::default();
        record.insert("CONTOUR".into(), FieldValue::Numeric(Some(*height)));
        let line = shapefile::Polyline::new([0.0, 1000.0].map(|x| shapefile::Point::new(x, k as f64)).into());
        writer.write_shape_and_record(&line, &record).unwrap();
    }
    drop(writer);
    std::fs::read(folder.path("a.dbf")).unwrap()
}

#[test]
fn a_deleted_record_takes_its_own_shape_with_it() {
    let folder = Folder::new();
    let mut table = contours(&folder, &[10.0, 20.0, 30.0]);
    let second = usize::from(table[8]) + 13;
    table[second] = b'*';
    folder.put("a.dbf", table);
    let lines = crate::io::read(folder.path("a.shp")).unwrap().lines;
    assert_eq!(lines.iter().map(|line| line[0]).collect::<Vec<_>>(), [[0.0, 0.0, 10.0], [0.0, 2.0, 30.0]]);
    std::fs::remove_file(folder.path("a.dbf")).unwrap();
    refused(crate::io::read(folder.path("a.shp")), &[".dbf"]);
}

/// A GeoPackage's multi-line with Z, and M if `measured`.
fn blob(lines: &[Vec<[f64; 3]>], little_endian: bool, measured: bool) -> Vec<u8> {
    let mut bytes = b"GP\0\x01\0\0\0\0".to_vec();
    let mut put = |big: &[u8]| if little_endian { bytes.extend(big.iter().rev()) } else { bytes.extend(big) };
    for (kind, count, vertices) in
        [(5, lines.len(), &[][..])].into_iter().chain(lines.iter().map(|l| (2, l.len(), &l[..])))
    {
        put(&[little_endian.into()]);
        put(&(kind + if measured { 3000_u32 } else { 1000 }).to_be_bytes());
        put(&(count as u32).to_be_bytes());
        let numbers =
            vertices.iter().flat_map(|vertex| vertex.iter().copied().chain(measured.then_some(0.5)));
        numbers.for_each(|number| put(&number.to_be_bytes()));
    }
    bytes
}

#[test]
fn a_geopackage_with_two_layers_asks_which() {
    let (folder, line) = (Folder::new(), vec![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]);
    let database = rusqlite::Connection::open(folder.path("a.gpkg")).unwrap();
    let schema = r#"CREATE TABLE gpkg_geometry_columns (table_name, column_name, srs_id);
        CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id, definition);
        INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'epsg', 32610, '');
        INSERT INTO gpkg_geometry_columns VALUES ('roads', 'geom', 0), ('the "lines"', 'geom', 7);
        CREATE TABLE 'the "lines"' (geom);"#;
    database.execute_batch(schema).unwrap();
    database
        .execute(r#"INSERT INTO 'the "lines"' VALUES (?)"#, [blob(std::slice::from_ref(&line), true, false)])
        .unwrap();
    refused(crate::io::read(folder.path("a.gpkg")), &["roads", "--layer"]);
    let hints = Hints { layer: Some("the \"lines\"".into()), ..Hints::default() };
    let samples = merge::read_files(&[folder.path("a.gpkg")], &hints).unwrap();
    assert_eq!((samples.lines, samples.crs.unwrap().epsg()), (vec![line], Some(32610)));
}

/// Lidar in which point k is at (k, 2k, 3k), and every third is ground.
fn lidar(minor: u8, format: u8, compressed: bool) -> Vec<u8> {
    let mut header = las::Builder::from((1, minor));
    header.point_format =
        las::point::Format { is_compressed: compressed, ..las::point::Format::new(format).unwrap() };
    let mut writer =
        las::Writer::new(std::io::Cursor::new(Vec::new()), header.into_header().unwrap()).unwrap();
    for k in 0..9 {
        let classification = las::point::Classification::new(if k % 3 == 0 { 2 } else { 5 }).unwrap();
        let ([x, y, z], gps_time) = ([1, 2, 3].map(|n| f64::from(n * k)), Some(0.0));
        writer
            .write_point(las::Point {
                x,
                y,
                z,
                classification,
                gps_time,
                is_withheld: k == 6,
                ..Default::default()
            })
            .unwrap();
    }
    writer.into_inner().unwrap().into_inner()
}

/// A LAS file of these points, each with its class.
fn classified(points: impl Iterator<Item = ([f64; 3], u8)>) -> Vec<u8> {
    let mut writer = las::Writer::new(std::io::Cursor::new(Vec::new()), las::Header::default()).unwrap();
    for ([x, y, z], class) in points {
        let classification = las::point::Classification::new(class).unwrap();
        writer.write_point(las::Point { x, y, z, classification, ..Default::default() }).unwrap();
    }
    writer.into_inner().unwrap().into_inner()
}

#[test]
fn lidar_key_points_are_ground_and_a_lake_is_level_but_a_river_falls() {
    let ripple = |k: u32| f64::from(crate::hash::mix(k) % 100) / 1000.0;
    let ground = [([0.0, 0.0, 12.0], 2), ([5.0, 0.0, 30.0], 8)];
    let lake = (0..400).map(|k| ([f64::from(k % 20), f64::from(10 + k / 20), 9.95 + ripple(k)], 9));
    let river = (0..400).map(|k| ([f64::from(100 + k % 2), f64::from(k / 2), f64::from(k) / 200.0], 9));
    let points = read("a.las", classified(ground.into_iter().chain(lake).chain(river))).unwrap().points;
    assert_eq!((points.len(), points[1][2]), (802, 30.0));
    assert!(points[2..402].iter().all(|point| point[2] == points[2][2] && (point[2] - 10.0).abs() < 0.01));
    assert!(points[801][2] - points[402][2] > 1.99);
}

/// A LAS file of a pond's returns, half of them 2 cm above the rest, with these offsets in its header.
fn pond(offsets: [f64; 2]) -> Vec<u8> {
    let place = |k: u32| [f64::from(k % 4), f64::from(k / 4), 5.0 + 0.02 * f64::from(k % 2)];
    let mut bytes = classified((0..16).map(|k| (place(k), 9)));
    bytes[155..171].copy_from_slice(offsets.map(f64::to_le_bytes).as_flattened());
    bytes
}

#[test]
fn lidar_water_is_level_however_far_from_the_origin() {
    for offsets in [[0.0, 0.0], [1e29, 0.0], [-1e29, 0.0], [0.0, 1e29], [0.0, -1e29]] {
        let points = read("a.las", pond(offsets)).unwrap().points;
        assert_eq!(points.len(), 16);
        assert!(points.iter().all(|point| point[2] == points[0][2] && (point[2] - 5.01).abs() < 0.011));
    }
}

#[test]
fn lidar_gives_the_ground_unless_asked_for_more() {
    for bytes in [lidar(2, 1, false), lidar(2, 1, true), lidar(4, 6, false), lidar(4, 6, true)] {
        let samples = read("a.las", &bytes).unwrap();
        assert_eq!((samples.points, samples.skipped), (vec![[0.0; 3], [3.0, 6.0, 9.0]], 1));
        let of = |classes: &[u8]| {
            Folder::new().read("a.las", &bytes, &Hints { classes: classes.into(), ..Hints::default() })
        };
        assert_eq!(of(&[2, 5]).unwrap().points.len(), 8);
        refused(of(&[9]), &["6 of class 5", "--classes"]);
        refused(read("a.las", &bytes[..bytes.len() - 30]), &["truncated"]);
        let mut lying = bytes.clone();
        lying[107..111].copy_from_slice(&4_000_000_000_u32.to_le_bytes());
        refused(read("a.las", lying), &["promises 4000000000 points"]);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_geometry_reads_back(
        lines in prop::collection::vec(prop::collection::vec(prop::array::uniform3(-1e7..1e7_f64), 0..9), 0..5),
        little_endian: bool,
        measured: bool,
    ) {
        let bytes = blob(&lines, little_endian, measured);
        prop_assert_eq!(wkb::parts(&bytes[..bytes.len() - 1]), None);
        prop_assert_eq!(wkb::parts(&bytes), Some(lines));
    }

    #[test]
    fn any_attribute_table_reads_back(quarters in prop::collection::vec(-4000..40000, 1..9)) {
        let (folder, heights) = (Folder::new(), Vec::from_iter(quarters.iter().map(|n| f64::from(*n) / 4.0)));
        contours(&folder, &heights);
        let lines = crate::io::read(folder.path("a.shp")).unwrap().lines;
        prop_assert_eq!(Vec::from_iter(lines.iter().map(|line| line[0][2])), heights);
    }
}

#[test]
fn fuzz_geojson() {
    Folder::new().fuzz("a.geojson", "a.geojson", &[GEOJSON]);
}

#[test]
fn fuzz_attribute_tables() {
    let folder = Folder::new();
    folder.fuzz("a.dbf", "a.shp", &[contours(&folder, &[10.0, 20.5])]);
}

#[test]
fn fuzz_geometries() {
    let lines = [vec![[1.0, 2.0, 3.0]; 2], vec![[4.0; 3]]];
    crate::fuzz::run(&[blob(&lines, true, false), blob(&lines, false, true)], |bytes| {
        assert!(24 * wkb::parts(bytes).iter().flatten().flatten().count() <= 2 * bytes.len());
    });
}

#[test]
fn fuzz_lidar() {
    Folder::new().fuzz("a.las", "a.las", &[lidar(2, 1, false), lidar(4, 6, false), pond([0.0; 2])]);
}
