//! ZIP archives, and the workbooks that are made of them.

use super::*;
use proptest::prelude::*;
use std::io::Write;
use zip::CompressionMethod::{self, Deflated, Stored};

const TABLE: &str = "x,y,z\n1000,2000,3\n4000,5000,6\n";

fn zipped(members: &[(&str, impl AsRef<[u8]>)], method: CompressionMethod) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, text) in members {
        writer
            .start_file(*name, zip::write::SimpleFileOptions::default().compression_method(method))
            .unwrap();
        writer.write_all(text.as_ref()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// The members of a workbook with a sheet of notes, and one with these `points` below a title and one column in.
fn workbook_members(points: &[[f64; 3]], as_text: bool) -> [(&'static str, String); 5] {
    let text = |words: &str| format!("t=\"inlineStr\"><is><t>{words}</t></is>");
    let number = |number: f64| if as_text { text(&number.to_string()) } else { format!("><v>{number}</v>") };
    let sheet = |rows: Vec<Vec<String>>| {
        let row = |(row, cells): (usize, Vec<String>)| {
            let cells = ('B'..).zip(cells).map(|(column, cell)| format!("<c r=\"{column}{row}\" {cell}</c>"));
            format!("<row r=\"{row}\">{}</row>", String::from_iter(cells))
        };
        format!(
            "<worksheet><sheetData>{}</sheetData></worksheet>",
            String::from_iter((2..).zip(rows).map(row))
        )
    };
    let heads = [vec![text("Survey of May")], ["Easting", "Northing", "Level (m)"].map(text).into()];
    let rows = heads.into_iter().chain(points.iter().map(|point| point.map(number).into()));
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: &str, role: &str, to: &str| {
        format!("<Relationship Id=\"{id}\" Type=\"{kind}/{role}\" Target=\"{to}\"/>")
    };
    let links = |links: String| format!("<Relationships>{links}</Relationships>");
    let sheets = "<sheet name=\"Notes\" r:id=\"a\"/><sheet name=\"Shots\" r:id=\"b\"/>";
    [
        ("_rels/.rels", links(link("a", "officeDocument", "xl/workbook.xml"))),
        ("xl/workbook.xml", format!("<workbook xmlns:r=\"{kind}\"><sheets>{sheets}</sheets></workbook>")),
        (
            "xl/_rels/workbook.xml.rels",
            links(link("a", "worksheet", "worksheets/a.xml") + &link("b", "worksheet", "worksheets/b.xml")),
        ),
        ("xl/worksheets/a.xml", sheet(vec![vec![text("Made by hand")]])),
        ("xl/worksheets/b.xml", sheet(rows.collect())),
    ]
}

fn workbook(points: &[[f64; 3]], as_text: bool) -> Vec<u8> {
    zipped(&workbook_members(points, as_text), Stored)
}

/// `archive` with the unpacked size that its directory gives for each member set to `size`.
fn claiming(mut archive: Vec<u8>, size: u32) -> Vec<u8> {
    for at in Vec::from_iter(memchr::memmem::find_iter(&archive, b"PK\x01\x02")) {
        archive[at + 24..at + 28].copy_from_slice(&size.to_le_bytes());
    }
    archive
}

#[test]
fn an_archive_stands_for_its_data_and_their_side_files() {
    let grid = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 5\n1 2\n3 4\n";
    let members = [
        ("read me.txt", "1 2 3"),
        ("dem/a.asc", grid),
        ("dem/A.PRJ", "EPSG:2193"),
        ("dem/a.prj", "EPSG:2193"),
        ("__MACOSX/dem/._a.asc", "?"),
    ];
    let samples = read("a.zip", zipped(&members, Deflated)).unwrap();
    assert_eq!((samples.rasters[0].range(), samples.crs.unwrap().epsg()), (Some([1.0, 4.0]), Some(2193)));

    let (folder, other) = (Folder::new(), TABLE.replace("000", "500"));
    let tiles = zipped(&[("t_01.csv", TABLE), ("t_02.csv", &other)], Deflated);
    assert_eq!(folder.read("a.zip", tiles, &Hints::default()).unwrap().points.len(), 4);
    let mixed = zipped(&[("ground.csv", TABLE), ("roofs.csv", &other)], Deflated);
    refused(folder.read("b.zip", mixed, &Hints::default()), &["ground.csv", "roofs.csv", "ARCHIVE.zip/NAME"]);
    assert_eq!(crate::io::read(folder.path("b.zip/roofs.csv")).unwrap().points[0], [1500.0, 2500.0, 3.0]);
    refused(crate::io::read(folder.path("b.zip/trees.csv")), &["no such file"]);
}

#[test]
fn an_archive_unpacks_neither_too_much_nor_outside_its_folder() {
    refused(read("a.zip", zipped(&[("../a.csv", TABLE)], Stored)), &["empty"]);
    refused(read("a.zip", claiming(zipped(&[("a.csv", TABLE)], Deflated), 9)), &["a.zip", "cannot be read"]);
    let parts = ["a.shp", "a.shx", "a.dbf", "a.prj", "a.cpg"].map(|name| (name, TABLE));
    refused(read("a.zip", claiming(zipped(&parts, Deflated), u32::MAX - 1)), &["limit of 16384 MiB"]);
    refused(read("a.xlsx", claiming(workbook(&[[1.0; 3]], false), 200 << 20)), &["limit of 512 MiB"]);
    refused(read("a.zip", zipped(&[("a.csv", "x,y,z\n1,2,3,4,5\n")], Deflated)), &["a.zip/a.csv, line 2"]);
}

#[test]
fn one_empty_file_among_others_is_passed_over() {
    let folder = Folder::new();
    let files = [folder.put("a.csv", ""), folder.put("b.csv", TABLE), folder.put("c.csv", "x,y,z\n")];
    assert_eq!(crate::io::read_all(&files).unwrap().points.len(), 2);
    refused(crate::io::read_all(&[&files[0], &files[2]]), &["no points"]);
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { cases: 40, ..seeded() })]

    #[test]
    fn any_sheet_reads_back(points in prop::collection::vec(prop::array::uniform3(-9e3..9e6_f64), 1..9), as_text: bool) {
        prop_assert_eq!(read("a.xlsx", workbook(&points, as_text)).unwrap().points, points);
    }
}

#[test]
fn fuzz_archives() {
    let members = [("d/t1.csv", TABLE), ("d/t2.csv", TABLE), ("d/t1.prj", "EPSG:2193")];
    let seeds =
        [zipped(&members, Stored), zipped(&members[..1], Deflated), workbook(&[[1.0, 2.0, 3.0]], false)];
    Folder::new().fuzz("a.zip", "a.zip", &seeds);
}

/// Each member is damaged before it is packed, since a damaged archive fails its checksum and is never parsed.
#[test]
fn fuzz_workbooks() {
    let folder = Folder::new();
    let [numbers, texts] = [false, true].map(|as_text| workbook_members(&[[1.0, 2.0, 3.0]; 4], as_text));
    // The members lie end to end, with a byte between them that XML does not allow.
    let seeds = [&numbers, &texts].map(|members| members.each_ref().map(|(_, xml)| &xml[..]).join("\u{1}"));
    crate::fuzz::run(&seeds, |bytes| {
        let names = numbers.iter().map(|(name, _)| *name);
        let members = Vec::from_iter(names.zip(bytes.split(|byte| *byte == 1)));
        if let Ok(samples) = folder.read("a.xlsx", zipped(&members, Stored), &Hints::default()) {
            assert!(samples.points.iter().flatten().all(|v| v.is_finite()));
        }
    });
}
