//! Points and lines in KML, GPX, LandXML, DXF and columns of WKT.

use super::*;
use proptest::prelude::*;

type Lines = Vec<Vec<[f64; 3]>>;

fn each<T>(items: &[T], between: &str, show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(between)
}

fn kml(lines: &Lines) -> String {
    let marks = each(lines, "\n", |line| {
        let places = each(line, "\n ", |[x, y, z]| format!("{x},{y},{z}"));
        format!(
            "<Placemark><name>Höhe &amp; 5</name><LineString><coordinates>{places}</coordinates></LineString></Placemark>"
        )
    });
    format!(
        "<?xml version=\"1.0\"?>\n<kml xmlns=\"http://www.opengis.net/kml/2.2\"><Document>\n{marks}\n</Document></kml>\n"
    )
}

fn gpx(lines: &Lines) -> String {
    let point = |[x, y, z]: &[f64; 3]| format!("<trkpt lat=\"{y}\" lon='{x}'><ele>{z}</ele></trkpt>");
    let tracks = each(lines, "\n", |line| format!("<trk><trkseg>{}</trkseg></trk>", each(line, "\n", point)));
    format!("<?xml version=\"1.0\"?>\n<!-- Höhe -->\n<gpx>{tracks}</gpx>\n")
}

fn landxml(lines: &Lines) -> String {
    let points = each(&lines.concat(), "\n", |[x, y, z]| format!("<P>{y} {x} {z}</P>"));
    format!(
        "<?xml version=\"1.0\"?>\n<LandXML><Units><Metric linearUnit=\"meter\"/></Units><Surfaces>\n\
         <Surface name=\"Höhe\"><Definition><Pnts>{points}</Pnts></Definition></Surface></Surfaces></LandXML>"
    )
}

/// A drawing whose entities have these groups, between blanks.
fn drawing(groups: &str) -> String {
    let groups = format!("999 Höhe 0 SECTION 2 ENTITIES {groups} 0 ENDSEC 0 EOF");
    groups.split_whitespace().flat_map(|word| [word, "\n"]).collect()
}

fn dxf(lines: &Lines) -> String {
    let vertex = |[x, y, z]: &[f64; 3]| format!("0 VERTEX 10 {x} 20 {y} 30 {z} 70 32");
    drawing(&each(lines, " ", |line| {
        format!("0 POLYLINE 8 ground 70 8 {} 0 SEQEND", each(line, " ", vertex))
    }))
}

fn wkt(lines: &Lines) -> String {
    let row = |line: &Vec<_>| {
        format!("Höhe,\"LINESTRING Z ({})\"", each(line, ", ", |[x, y, z]: &[f64; 3]| format!("{x} {y} {z}")))
    };
    format!("name,WKT\n{}\n", each(lines, "\n", row))
}

fn two_lines() -> Lines {
    vec![
        vec![[7.5, 46.25, 900.0], [7.75, 46.0, 901.5]],
        vec![[8.0, 46.5, -3.0], [7.0, 45.0, 4.0], [6.0, 45.5, 5.0]],
    ]
}

const CURVES: &str = "0 CIRCLE 10 5 20 5 30 7 40 2 \
    0 LWPOLYLINE 38 8 10 3 20 5 42 1 10 7 20 5 \
    0 ARC 10 -5 20 5 30 -9 40 2 50 10 51 80 210 0 220 0 230 -1 \
    0 SPLINE 71 2 40 0 40 0 40 0 40 1 40 1 40 1 41 1 41 0.7071067811865476 41 1 10 7 20 5 30 6 10 7 20 7 30 6 10 5 20 7 30 6";

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_lines_read_back_from_each_format_however_it_is_saved(
        lines in prop::collection::vec(prop::collection::vec((-80.0..80.0, -80.0..80.0, 1.0..9e3).prop_map(<[f64; 3]>::from), 2..6), 1..4),
        newline in prop::sample::select(&["\n", "\r\n", "\r"][..]),
        encoding in 0..4,
    ) {
        for (write, keeps_lines) in [(kml as fn(&Lines) -> String, true), (dxf, true), (wkt, true), (gpx, false), (landxml, false)] {
            let text = write(&lines).replace('\n', newline);
            let bytes = match encoding {
                0 => text.into(),
                1 => format!("\u{feff}{text}").into(),
                2 => utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
                _ => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
            };
            let samples = read("a.txt", bytes).unwrap();
            prop_assert_eq!(&if keeps_lines { samples.lines } else { vec![samples.points] }, &if keeps_lines { lines.clone() } else { vec![lines.concat()] });
        }
    }
}

#[test]
fn a_drawings_curves_lie_on_their_circle_at_their_heights() {
    let lines = read("a.dxf", drawing(CURVES)).unwrap().lines;
    assert_eq!(Vec::from_iter(lines.iter().map(|line| line[0][2])), [7.0, 8.0, 9.0, 6.0]);
    assert!(lines.iter().all(|line| line.len() > 8));
    assert!(lines.concat().iter().all(|[x, y, _]| ((x - 5.0).hypot(y - 5.0) - 2.0).abs() < 1e-9));
    assert!(lines[1].iter().all(|[_, y, _]| *y <= 5.0), "a positive bulge turns to the left");
}

#[test]
fn a_drawings_flat_layers_are_left_out_unless_they_are_named() {
    let text = drawing(
        "0 POINT 8 shots 10 1 20 2 30 3 0 POINT 8 frame 10 9 20 9 30 0 0 POINT 8 shots 10 4 20 5 30 0",
    );
    assert_eq!(read("a.dxf", &text).unwrap().points, [[1.0, 2.0, 3.0], [4.0, 5.0, 0.0]]);
    let layer = |name: &str| {
        Folder::new().read("a.dxf", &text, &Hints { layer: Some(name.into()), ..Hints::default() })
    };
    assert_eq!(layer("FRAME,shots").unwrap().points.len(), 3);
    refused(layer("roads"), &["\"frame\"", "--layer"]);
}

#[test]
fn damage_and_excess_are_refused_with_their_place() {
    let lines = two_lines();
    let deep = format!("<?xml version=\"1.0\"?><kml>{}", "<Folder>".repeat(1000));
    let twice = landxml(&lines).replace("</Surfaces>", "<Surface name=\"design\"/></Surfaces>");
    let cases: [(String, &[&str]); 8] = [
        (kml(&lines).replace("901.5", "9o1"), &["line 4", "\"9o1\" is not a number"]),
        (kml(&lines)[..200].into(), &["truncated"]),
        (deep, &["64 levels"]),
        (gpx(&lines).replace("lat=", "lot="), &["line 3", "not a number"]),
        (twice, &["several surfaces", "--layer"]),
        (dxf(&lines)[..120].into(), &["truncated"]),
        (dxf(&lines).replace("46.25", "north"), &["line 18", "not a number"]),
        (wkt(&lines).replace("5)\"", "5\""), &["line 2", "damaged"]),
    ];
    cases.into_iter().for_each(|(text, words)| refused(read("a.txt", text), words));
}

#[test]
fn any_blank_parts_the_words_of_a_geometry() {
    for blank in ["\u{a0}", "\t"] {
        assert_eq!(
            read("a.csv", wkt(&two_lines()).replace("G Z (", &format!("G{blank}Z{blank}("))).unwrap().lines,
            two_lines()
        );
    }
}

#[test]
fn altitudes_above_the_ground_are_not_heights() {
    let text = kml(&two_lines()).replacen(
        "<coordinates>",
        "<altitudeMode>relativeToGround</altitudeMode><coordinates>",
        1,
    );
    assert_eq!(read("a.kml", text).unwrap().lines, two_lines()[1..]);
}

#[test]
fn a_table_of_geometries_keeps_its_header_past_titles_units_and_a_damaged_first_row() {
    let rows = "POINT (1 2),7\nPOINT (3 4),8\n";
    for (top, skipped) in
        [("Survey, north\nWKT,elev\n", 0), ("WKT,elev\n-,m\n", 0), ("WKT,elev\nPONT (5 6),9\n", 1)]
    {
        let samples = read("a.csv", format!("{top}{rows}")).unwrap();
        assert_eq!(samples.points, [[1.0, 2.0, 7.0], [3.0, 4.0, 8.0]], "{top}");
        assert_eq!(samples.skipped, skipped, "{top}");
    }
}

#[test]
fn fuzz_kml() {
    Folder::new().fuzz("a.kml", "a.kml", &[kml(&two_lines())]);
}

#[test]
fn fuzz_gpx() {
    Folder::new().fuzz("a.gpx", "a.gpx", &[gpx(&two_lines())]);
}

#[test]
fn fuzz_landxml() {
    let line =
        "<SourceData><Breakline><PntList3D>1 2 3 4 5 6</PntList3D></Breakline></SourceData><Definition>";
    Folder::new().fuzz("a.xml", "a.xml", &[landxml(&two_lines()).replace("<Definition>", line)]);
}

#[test]
fn fuzz_dxf() {
    Folder::new().fuzz("a.dxf", "a.dxf", &[dxf(&two_lines()), drawing(CURVES)]);
}

#[test]
fn fuzz_wkt_columns() {
    let mixed = "geom;elev\nSRID=4326;MULTIPOINT((1 2),(3 4));7\nGEOMETRYCOLLECTION(POINT M (1 2 3),POLYGON((0 0,1 0,0 1,0 0)));8\n";
    Folder::new().fuzz("a.csv", "a.csv", &[wkt(&two_lines()), mixed.into()]);
}
