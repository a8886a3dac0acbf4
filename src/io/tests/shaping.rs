use super::{Folder, refused, utf16};
use crate::Result;
use crate::geo::shaping::{Line, Region, Regions};
use crate::geo::{Crs, Grid};
use crate::io::common::hints::Hints;
use crate::io::common::input::Input;
use crate::io::readers::shaping;

const LINES: &str = "x,y,id\n1.5,2,a\n3,4,a\n5,6,b\n7,8,b\n";
const AREAS: &str = r#"{"type":"FeatureCollection","features":[
{"type":"Feature","properties":{"Dimension":2.4,"roughness":null},"geometry":{"type":"Polygon","coordinates":
[[[0,0],[9,0],[9,9],[0,9],[0,0]],[[1,1],[3,1],[3,3],[1,3],[1,1]]]}}]}"#;

fn plain() -> Grid {
    Grid::unplaced(10, 10, 1.0).unwrap()
}

fn lines(text: impl AsRef<[u8]>, grid: &Grid) -> Result<Vec<Line>> {
    shaping::lines(&Input::File(Folder::new().put("a.txt", text)), "tears", &Hints::default(), grid)
}

fn slopes(text: &str, grid: &Grid) -> Result<Vec<[f64; 4]>> {
    shaping::slopes(&Input::File(Folder::new().put("a.txt", text)), &Hints::default(), grid)
}

fn regions(text: &str) -> Result<Regions> {
    shaping::regions(&Input::File(Folder::new().put("a.txt", text)), &Hints::default(), &plain())
}

#[test]
fn lines_are_the_same_however_they_are_written() {
    let expected = [[[1.5, 2.0], [3.0, 4.0]], [[5.0, 6.0], [7.0, 8.0]]];
    for text in [
        LINES,
        "Cliffs, 2024\n\nName;Northing;Easting;z\r\na;2;1,5;0\r\nb;6;5;0\r\na;4;3;1\r\nb;8;7;1\r\n",
        "> first\n1.5 2\n3 4\n> second\n5 6\n7 8",
        "# x\ty\nm\tm\n1.5\t2\n3\t4\n3\t4\n\n5\t6\n7\t8\n",
        "1.5,2,1\r3,4,1\r5,6,2\r7,8,2\r",
        r#"{"type":"MultiLineString","coordinates":[[[1.5,2],[3,4]],[[5,6,1],[7,8,1]]]}"#,
    ] {
        assert_eq!(lines(text, &plain()).unwrap(), expected, "{text}");
        assert_eq!(lines(utf16(text, u16::to_le_bytes), &plain()).unwrap(), expected);
    }
}

#[test]
fn regions_are_polygons_or_points() {
    let (areas, rough) = (regions(AREAS).unwrap(), Region { dimension: Some(2.4), roughness: None });
    assert_eq!([areas.at([5.0; 2]), areas.at([2.0; 2])], [rough, Region::default()]);
    let centres = regions("x,y,roughness,dimension\n0,0,,2.4\n9,9,0,NA\n").unwrap();
    assert_eq!(
        [centres.at([4.0; 2]), centres.at([5.0; 2])],
        [rough, Region { dimension: None, roughness: Some(0.0) }]
    );
}

#[test]
fn degrees_come_onto_a_projected_grid_and_slopes_turn_with_it() {
    let grid =
        Grid::new(99, 99, [665_000.0, 6_660_000.0], [100.0; 2]).unwrap().with_crs(Crs::from_epsg(32632).ok());
    let [x, y, p, q] = slopes("lon,lat,dzdx,dzdy\n12,60,0,1\n12,61,NA,1\n", &grid).unwrap()[0];
    assert!((x - 667_294.8).abs() < 1.0 && (y - 6_655_205.5).abs() < 1.0, "{x} {y}");
    // North leans towards the central meridian, by 3 degrees times the sine of the latitude.
    assert!((p.atan2(q).to_degrees() + 2.598).abs() < 0.01 && (p.hypot(q) - 1.0).abs() < 1e-3, "{p} {q}");
    let parallel = &lines(r#"{"type":"LineString","coordinates":[[11,60],[13,60]]}"#, &grid).unwrap()[0];
    assert!(parallel.iter().any(|at| (at[0] - x).hypot(at[1] - y) < 1.0));
}

#[test]
fn mistakes_are_named_with_their_place() {
    refused(lines("x,y,id\n1,2,1\n3,4,2\n", &plain()), &["a.txt, line 2", "single point", "one id"]);
    refused(lines("x,y\n1,2\n3,\n4,5\n", &plain()), &["line 3", "missing"]);
    refused(lines("x,y\n1,2\n#REF!,3\n4,5\n", &plain()), &["line 3", "#REF!"]);
    refused(lines("a,b\n1,2\n", &plain()), &["line 1", "no x and y"]);
    refused(lines("", &plain()), &["no row"]);
    refused(slopes("x,y,dzdx,dzdy\n1,2,3%,4\n", &plain()), &["line 2", "3%"]);
    refused(slopes("x,y,dzdx,dzdy\n1,2,3,5,4\n", &plain()), &["line 2", "5 cells"]);
    refused(slopes("x,y,slope,aspect\n1,2,3,4\n", &plain()), &["dzdx", "\"aspect\""]);
    refused(regions("x,y,dimension\n1,2,2.5\n3,4,3\n"), &["line 3", "between 2"]);
    refused(regions("x,y,roughness\n1,2,-1\n"), &["line 2", "roughness cannot"]);
    refused(regions(&AREAS.replace(",[0,0]]", "]")), &["feature 1", "closed"]);
}

#[test]
fn damaged_files_never_panic() {
    let folder = Folder::new();
    crate::fuzz::run(
        &[LINES, AREAS, "x;y;dimension;roughness\n1;2;2,5;1\n3;4;;\n", "1 2 0.5 1\n3 4 1 2\n"],
        |bytes| {
            let (path, hints) = (folder.put("a.txt", bytes), Hints::default());
            let lines = shaping::lines(&Input::File(path.clone()), "tears", &hints, &plain())
                .unwrap_or_default()
                .concat();
            let slopes = shaping::slopes(&Input::File(path.clone()), &hints, &plain()).unwrap_or_default();
            assert!(lines.as_flattened().iter().chain(slopes.as_flattened()).all(|v| v.is_finite()));
            drop(
                shaping::regions(&Input::File(path.clone()), &hints, &plain())
                    .map(|regions| regions.rasterise(&plain())),
            );
        },
    );
}

proptest::proptest! {
    #![proptest_config(crate::fuzz::seeded())]

    #[test]
    fn any_lines_read_back(wanted: [[[i16; 2]; 3]; 2], by_id: bool) {
        let wanted = wanted.map(|line| line.map(|[x, y]| [f64::from(x) / 8.0, y.into()]));
        let row = |id: usize, [x, y]: [f64; 2]| if by_id { format!("{x},{y},{id}\n") } else { format!("{x} {y}\n") };
        let text = [0, 1].map(|id| wanted[id].map(|place| row(id, place)).concat()).join(if by_id { "" } else { ">\n" });
        proptest::prop_assert_eq!(lines(text, &Grid::unplaced(10, 10, 1e4).unwrap()).unwrap(), wanted);
    }
}
