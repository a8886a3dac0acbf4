use super::*;
use crate::io::common::hints::{Decimal, Scanner};
use proptest::prelude::*;
use std::io::Write;

const CLEAN: &str = "x,y,z\n1000.5,2000.25,-3.5\n1011,2007,40\n1500.75,2100.5,1234.5\n";
const POINTS: [[f64; 3]; 3] = [[1000.5, 2000.25, -3.5], [1011.0, 2007.0, 40.0], [1500.75, 2100.5, 1234.5]];

/// The clean rows under `header`, each made by `row` from its number and its cells.
fn table(header: &str, row: impl Fn(usize, [&str; 3]) -> String) -> String {
    let cells = |line: &'static str| line.split(',').collect::<Vec<_>>().try_into().unwrap();
    CLEAN
        .lines()
        .enumerate()
        .skip(1)
        .fold(header.into(), |text, (k, line)| text + &row(k, cells(line)) + "\n")
}

fn ways_to_save() -> Vec<Vec<u8>> {
    let german = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        CLEAN.into(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n,,\n"),
        CLEAN.replace(',', " , ").to_uppercase(),
        CLEAN.replace(',', "|").replace('-', "\u{2212}"),
        CLEAN.trim_end().into(),
        format!("sep=;\n{german}"),
        german.replace(';', "\t"),
        german.replace(';', " "),
        german.replace("1234", "1.234").replace("2007", "2.007"),
        german.replace("1234", "1\u{a0}234"),
        CLEAN.replace("1234.5", "\"1,234.5\""),
        format!("Survey of 3 May, 2024\n\n{CLEAN}"),
        format!("Block 7 8 9\n{}", CLEAN.replace(',', " ")),
        format!("# made by hand\n#{CLEAN}# end\n"),
        table("", |_, [x, y, z]| format!("  {x}\t{y}   {z}")),
        table("Easting (m) Northing (m) Elev (m)\n", |_, cells| cells.join(" ")),
        table("x,y,z\n", |_, cells| format!("\"{}\"", cells.join("\",\"").replace('.', ","))),
        table("ELEV,Name,Northing,Easting\n", |k, [x, y, z]| {
            format!("{z},\"P{k}, \"\"old\"\"\nmark\",{y},{x}")
        }),
        table("id,x,y,z,note\n", |k, [x, y, z]| format!("{k},{x},{y},{z},6\" pipe")),
        table("\"x\" \"y\" \"z\"\n", |k, [x, y, z]| format!("\"{k}\" {x} {y} {z}")),
        table(",x,y,z\n", |k, [x, y, z]| format!("{k},{x},{y},{z},")),
        table("UTM Northing,UTM Easting,elev_navd88\n", |_, [x, y, z]| format!("{y},{x},{z}")),
        table("x,y,rainfall\n", |_, cells| cells.join(",")),
        table("", |k, [x, y, z]| format!("P{k},{x},{y},{z},fence")),
    ];
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(CLEAN.as_bytes()).unwrap();
    let latin = table("Nr;Rechtswert;Hochwert;Höhe;Güte\n", |k, [x, y, z]| format!("{k};{x};{y};{z};1"));
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(&latin).0.into(),
        zipped.finish().unwrap(),
    ];
    texts.map(String::into_bytes).into_iter().chain(encoded).collect()
}

#[test]
fn each_way_to_save_a_table_gives_the_same_points() {
    for bytes in ways_to_save() {
        let found = read("a.csv", &bytes).map(|samples| (samples.points, samples.skipped));
        assert_eq!(found.map_err(|e| e.to_string()), Ok((POINTS.into(), 0)), "{}", bytes.escape_ascii());
    }
}

#[test]
fn rows_with_no_height_are_counted() {
    let samples =
        read("a.csv", format!("{CLEAN}1,2,NA\n1,2,\n1,2,NaN\n1,2,-9999\nx,y,z\n1,2\n1,inf,3\n")).unwrap();
    assert_eq!((samples.points, samples.skipped), (POINTS.into(), 7));
}

#[test]
fn any_number_of_rows_with_no_height_may_come_first() {
    for (header, count) in [("x,y,layer\n", 5000), ("x,y,z\n", 700_000)] {
        let samples = read("a.csv", format!("{header}{}{}", "1,2,NA\n".repeat(count), &CLEAN[6..])).unwrap();
        assert_eq!((samples.points, samples.skipped), (POINTS.into(), count));
    }
}

#[test]
fn what_could_be_misread_is_refused_with_its_cause() {
    let cases: [(&str, &[&str]); 12] = [
        (
            "id,east,north,rl,q\n1,2,3,4,5\n",
            &["a.csv, line 1", "no height column", "--columns east,north,rl"],
        ),
        ("x,y,z\n1,5,2,5,3,5\n", &["line 2", "6 cells", "decimal comma"]),
        ("x\ty\tz\n1\t2\t1,234\n", &["1,234", "--decimal"]),
        ("x;y;z\n1.5;2.5;3\n1;2;3,5\n", &["line 3", "3,5", "decimal mark"]),
        ("1,500.5,600.5,7\n2,510.5,610.5,8\n3,520.5,605.5,9\n", &["no header", "--columns 2,3,4"]),
        ("x,y,z\n1,2,3 m\n2,3,4 m\n", &["line 2", "\"3 m\" is not a number"]),
        ("x,y,z,note\n1,2,3,ok\n2,3,4,\"open\n3,4,5,ok\n", &["line 3", "quote"]),
        ("x,y,z,sigma\n1,2,3,-1\n", &["line 2", "negative"]),
        ("lon,lat,z\n45,120,3\n46,121,4\n", &["cannot be longitudes and latitudes"]),
        ("x,y,z\n", &["no points"]),
        ("", &["empty"]),
        ("PK\x03\x04....", &["ZIP archive"]),
    ];
    for (text, words) in cases {
        refused(read("a.csv", text), words);
    }
}

#[test]
fn flags_settle_what_a_file_leaves_open() {
    let hints = Hints { columns: ["3", "North", "4"].map(Into::into).into(), ..Hints::default() };
    let hints = Hints { decimal: Some(Decimal::Comma), ..hints };
    let samples = Folder::new().read("a.txt", "p\tnorth\te\tq\n1\t2\t3\t1,234\n", &hints).unwrap();
    assert_eq!(samples.points, [[3.0, 2.0, 1.234]]);
}

#[test]
fn latitude_may_come_first() {
    let samples = read("a.csv", "Lat,Lon,Alt (ft),sigma\n45.5,-120.25,1000,2\n").unwrap();
    assert_eq!((&samples.points[..], &samples.sigmas[..]), (&[[-120.25, 45.5, 1000.0]][..], &[2.0][..]));
    assert_eq!(samples.crs.map(|crs| (crs.epsg(), crs.metres_per_height())), Some((Some(4326), 0.3048)));
}

#[test]
fn rows_keep_their_order_and_numbers_across_blocks() {
    let rows = (0..150_000).map(|k| format!("{k}.25,{}.5,7,\"a remark\non two lines\"\n", k * 7 % 1013));
    let text: String = std::iter::once("x,y,z,note\n".to_owned()).chain(rows).collect();
    let points = read("a.csv", &text).unwrap().points;
    assert!(points.iter().map(|point| point[0]).eq((0..150_000).map(|k| f64::from(k) + 0.25)));
    refused(read("a.csv", text + "1,2,3,4,5\n"), &["line 300002"]);
}

#[test]
fn a_lattice_becomes_a_raster_in_any_order_of_rows() {
    let row = |k: usize| {
        format!("{:.6} {:.6} {k}\n", 7.0 + (k % 40) as f64 / 1200.0, 46.0 - (k / 40) as f64 / 1200.0)
    };
    let text: String = (0..1200).map(|k| k * 7 % 1200).filter(|k| *k != 50).map(row).collect();
    let raster = read("a.xyz", &text).unwrap().rasters.remove(0);
    assert_eq!((raster.grid.width, raster.grid.height, raster.grid.origin), (40, 30, [7.0, 46.0]));
    assert!(raster.values.iter().enumerate().all(|(k, z)| if k == 50 { z.is_nan() } else { *z == k as f32 }));
    assert_eq!(read("a.xyz", text + &row(3)).unwrap().points.len(), 1200, "a node with two heights");
}

#[test]
fn a_scan_gives_points_whose_error_grows_with_range() {
    let scanner = Scanner { position: [100.0, 200.0, 10.0], error: [0.01, 0.001], radians: None };
    let hints = Hints { scanner, ..Hints::default() };
    let text = "range,azimuth,elevation\n20,90,-30\n0,45,-5\n100,180,0\n";
    let samples = Folder::new().read("a.csv", text, &hints).unwrap();
    let wanted = [100.0 + 300_f64.sqrt(), 200.0, 0.0, 100.0, 100.0, 10.0];
    assert!(samples.points.as_flattened().iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-9));
    assert_eq!((samples.sigmas, samples.skipped), (vec![0.03, 0.11], 1));
    let radians = read("a.csv", "az (rad),el (rad),r\n0,-0.5,2\n").unwrap().points;
    assert_eq!(radians, [[0.0, 2.0 * 0.5_f64.cos(), -2.0 * 0.5_f64.sin()]]);
    refused(read("a.csv", "range,azimuth,elevation\n5,10,120\n"), &["line 2", "past the vertical"]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_table_reads_back(
        points in prop::collection::vec(prop::array::uniform3(-9e3..9e6_f64), 1..40),
        (separator, mark) in prop::sample::select(&[(",", "."), (";", "."), (";", ","), ("\t", ","), ("  ", "."), (" ", ",")][..]),
        newline in prop::sample::select(&["\n", "\r\n", "\r", "\n\n"][..]),
        header: bool,
    ) {
        let rows = points.iter().map(|point| point.map(|v| v.to_string().replace('.', mark)).join(separator));
        let rows: Vec<_> = header.then(|| ["x", "y", "z"].join(separator)).into_iter().chain(rows).collect();
        prop_assert_eq!(read("a.txt", rows.join(newline)).unwrap().points, points);
    }
}

/// The ways to write a latitude and a longitude, from the hemisphere, degrees, minutes and seconds of each.
const ANGLES: [&str; 6] = ["D°M'S\"H", "HD° M′ S″", "D M S H", "D:M:SH", "D-M-SH", "DdMmSs H"];

fn in_angles(places: &[[f64; 2]], style: &str, separator: &str) -> String {
    let angle = |degrees: f64, letters: [&str; 2]| {
        let seconds = (degrees.abs() * 3600e3).round() / 1e3;
        let part = |letter: char| match letter {
            'D' => (seconds / 3600.0).floor().to_string(),
            'M' => format!("{:02}", (seconds / 60.0).floor() % 60.0),
            'S' => format!("{:06.3}", seconds % 60.0),
            'H' => letters[usize::from(degrees < 0.0)].into(),
            other => other.into(),
        };
        style.chars().map(part).collect::<String>()
    };
    let row =
        |[x, y]: &[f64; 2]| [angle(*y, ["N", "S"]), angle(*x, ["E", "W"]), "12.5\n".into()].join(separator);
    places.iter().map(row).collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_angles_read_back(
        places in prop::collection::vec((-89.0..89.0, -89.0..89.0).prop_map(<[f64; 2]>::from), 1..9),
        style in prop::sample::select(&ANGLES[..]),
        separator in prop::sample::select(&[",", ";", "\t", " "][..]),
    ) {
        let samples = read("a.txt", in_angles(&places, style, separator)).unwrap();
        prop_assert_eq!((samples.points.len(), samples.crs.and_then(|crs| crs.epsg())), (places.len(), Some(4326)));
        for ([x, y, z], [east, north]) in samples.points.into_iter().zip(places) {
            prop_assert!((x - east).hypot(y - north) < 1e-6 && z == 12.5);
        }
    }
}

#[test]
fn small_and_large_units_in_a_columns_name_are_heeded() {
    for header in ["x (km),y (km),z (mm)", "X_km,Y_km,elev_mm"] {
        let samples = read("a.csv", format!("{header}\n500.5,4000,1500\n501,4002,2500\n")).unwrap();
        let metres = samples.crs.map_or(1.0, |crs| crs.metres_per_height());
        let [x, y, z] = samples.points[0];
        assert_eq!([x, y, z * metres], [500_500.0, 4e6, 1.5], "{header}");
    }
}

#[test]
fn fuzz_angles() {
    let seeds = ANGLES.map(|style| in_angles(&[[-118.2, 34.3], [-118.25, 34.41]], style, ","));
    Folder::new().fuzz("a.csv", "a.csv", &seeds);
}

#[test]
fn fuzz_tables() {
    let mut seeds = ways_to_save();
    seeds.push(b"range,az,el\n20,90,-30\n5,1,2\n".into());
    seeds.push(b"lon lat z sigma\n179 1 2 1\n-179 2 3 1\n".into());
    seeds.push((0..12).flat_map(|k| format!("{} {} {k}\n", k % 4, k / 4).into_bytes()).collect());
    Folder::new().fuzz("a.csv", "a.csv", &seeds);
}
