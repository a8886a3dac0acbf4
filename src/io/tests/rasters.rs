use super::*;
use crate::geo::{Crs, Grid, Raster};
use crate::io::common::hints::Encoding;
use crate::io::writers::geotiff;
use crate::io::writers::output::{self, Settings};
use crate::io::{read_raster, write};
use proptest::prelude::*;

const ASC: &str = "ncols 3\nnrows 2\nxllcorner 100.5\nyllcorner 200\ncellsize 2.5\nNODATA_value -9999\n\
                   1.5 2 -3.25\n-9999 5 6\n";

/// A slope with a void, in UTM.
pub(super) fn slope(width: usize, height: usize) -> Raster {
    let grid = Grid::new(width, height, [500_010.0, 4_100_020.0], [30.0, 20.0]).unwrap();
    let z = |k: usize| if k == 1 { f32::NAN } else { (k % width) as f32 * 1.37 - (k / width) as f32 * 2.9 };
    Raster::new(grid.with_crs(Crs::from_epsg(32611).ok()), (0..width * height).map(z).collect()).unwrap()
}

#[track_caller]
pub(super) fn assert_same(found: &Raster, wanted: &Raster, step: f32) {
    let corners = |raster: &Raster| raster.grid.corners().concat();
    assert!(
        corners(found).iter().zip(corners(wanted)).all(|(a, b)| (a - b).abs() < 1e-6),
        "{:?}",
        found.grid
    );
    assert_eq!(found.values.len(), wanted.values.len());
    for (a, b) in found.values.iter().zip(&wanted.values) {
        assert!((a - b).abs() <= 0.51 * step || (a.is_nan() && b.is_nan()), "{a} is not {b}");
    }
}

fn ways_to_save() -> Vec<Vec<u8>> {
    let texts = [
        ASC.into(),
        format!("\u{feff}{}", ASC.to_uppercase().replace('\n', "\r\n")),
        format!("Heights of the north field\n\n{}", ASC.replace('\n', "\n\n")),
        ASC.replace('.', ","),
        ASC.replace(' ', "\t").replace('\n', "\r"),
        ASC.replace(' ', ",").replace('\n', ",,\n"),
        ASC.replace(' ', ";").replace('.', ","),
        ASC.replace("xllcorner 100.5", "xllcenter 101.75").replace("cellsize 2.5", "dx 2.5\ndy 2.5"),
        ASC.replace("25\n-9999 ", "25 nan\n"),
        ASC.replace("NODATA_value -9999\n", ""),
    ];
    texts.map(String::into_bytes).into_iter().chain([utf16(ASC, u16::to_le_bytes)]).collect()
}

#[test]
fn each_way_to_save_an_ascii_grid_gives_the_same_raster() {
    let grid = Grid::new(3, 2, [101.75, 203.75], [2.5; 2]).unwrap();
    let wanted = Raster::new(grid, vec![1.5, 2.0, -3.25, f32::NAN, 5.0, 6.0]).unwrap();
    for bytes in ways_to_save() {
        let samples =
            read("a.asc", &bytes).unwrap_or_else(|error| panic!("{}: {error}", bytes.escape_ascii()));
        assert_same(&samples.rasters[0], &wanted, 0.0);
    }
}

#[test]
fn a_bad_ascii_grid_is_refused_with_its_cause() {
    let cases: [(&str, &str, &[&str]); 7] = [
        (" 6\n", "\n", &["6 values", "only 5"]),
        (" 6\n", " 6 7\n", &["holds more"]),
        (" 5 ", " five ", &["line 8", "five"]),
        ("cellsize 2.5\n", "", &["no cellsize"]),
        ("ncols 3\nnrows 2", "ncols 60000\nnrows 60000", &["60000 x 60000", "truncated"]),
        ("ncols 3", "ncols 99999999", &["out of range"]),
        ("1.5 2 -3.25\n-9999 5 6", "-9999 -9999 -9999 -9999 -9999 -9999", &["every cell is void"]),
    ];
    for (old, new, words) in cases {
        refused(read("a.asc", ASC.replace(old, new)), words);
    }
}

#[test]
fn colour_encodings_are_told_apart_and_read_back() {
    let (folder, raster) = (Folder::new(), slope(9, 7));
    for (encoding, step) in
        [(Encoding::TerrainRgb, 0.1), (Encoding::Terrarium, 1.0 / 256.0), (Encoding::Gsi, 0.01)]
    {
        output::write(&folder.path("a.png"), &raster, &Settings { encoding, ..Settings::default() }).unwrap();
        let mut wanted = raster.clone();
        wanted.values.iter_mut().filter(|z| z.is_nan() && encoding != Encoding::Gsi).for_each(|z| *z = 0.0);
        assert_same(&read_raster(folder.path("a.png")).unwrap(), &wanted, step);
    }
}

#[test]
fn a_bigtiff_reads_by_window() {
    let (folder, raster) = (Folder::new(), slope(300, 270));
    let columns = |range: std::ops::Range<usize>| -> Vec<f32> {
        raster.values.chunks(300).flat_map(|row| row[range.clone()].to_vec()).collect()
    };
    geotiff::write_as(std::fs::File::create(folder.path("a.tif")).unwrap(), &raster, true).unwrap();
    assert_same(&read_raster(folder.path("a.tif")).unwrap(), &raster, 0.0);
    let reader = crate::io::readers::geotiff::Reader::open(&folder.path("a.tif"), &Hints::default()).unwrap();
    assert_eq!(reader.window(250..260, 200..270).unwrap(), columns(250..260)[2000..]);
}

#[test]
fn a_geotiff_has_the_same_bytes_on_any_number_of_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let (pool, mut bytes) =
            (rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap(), Vec::new());
        pool.install(|| geotiff::write(std::io::Cursor::new(&mut bytes), &slope(700, 600))).unwrap();
        bytes
    });
    assert!(one == three);
}

#[test]
fn a_truncated_raster_is_refused() {
    let folder = Folder::new();
    for name in ["a.tif", "a.png", "a.exr", "a.r16", "a.asc", "a.npy"] {
        write(folder.path(name), &slope(40, 30)).unwrap();
        let bytes = std::fs::read(folder.path(name)).unwrap();
        refused(folder.read(name, &bytes[..bytes.len() * 2 / 3], &Hints::default()), &[name, "truncated"]);
    }
    refused(read("N42E001.hgt", [0; 5000]), &["1201 x 1201", "truncated"]);
}

#[test]
fn a_bare_raw_file_is_read_as_the_flags_say() {
    let bytes = [0_u16, 65535, 13107, 0, 0, 0].map(u16::to_le_bytes).concat();
    refused(read("a.raw", &bytes), &["--input-size"]);
    let hints =
        Hints { size: Some([3, 2]), range: Some([10.0, 20.0]), south_first: true, ..Hints::default() };
    let raster = Folder::new().read("a.raw", bytes, &hints).unwrap().rasters.remove(0);
    assert_eq!(raster.values, [10.0, 10.0, 10.0, 10.0, 20.0, 12.0]);
    assert_eq!(raster.grid, Grid::new(3, 2, [0.5, 1.5], [1.0; 2]).unwrap());
}

#[test]
fn an_envi_header_alone_places_a_raw_file() {
    let (folder, raster) = (Folder::new(), slope(5, 4));
    write(folder.path("a.r16"), &raster).unwrap();
    std::fs::remove_file(folder.path("a.r16.aux.xml")).unwrap();
    assert_eq!(read_raster(folder.path("a.r16")).unwrap().grid, raster.grid);
}

#[test]
fn a_scale_and_offset_in_an_aux_file_apply_until_the_raster_is_replaced() {
    let folder = Folder::new();
    let aux = "<PAMDataset><PAMRasterBand><Offset>100</Offset><Scale>2</Scale></PAMRasterBand></PAMDataset>";
    folder.put("a.asc.aux.xml", aux);
    assert_eq!(read_raster(folder.put("a.asc", ASC)).unwrap().range(), Some([93.5, 112.0]));

    folder.put("a.tif.aux.xml", aux);
    write(folder.path("a.tif"), &slope(5, 4)).unwrap();
    assert_eq!(read_raster(folder.path("a.tif")).unwrap().values[0], 0.0);
    folder.put("a.tif.aux.xml", aux);
    assert_eq!(read_raster(folder.path("a.tif")).unwrap().values[0], 100.0);
}

#[test]
fn a_narrow_hgt_tile_spans_one_degree() {
    let mut bytes = vec![0; 2 * 1801 * 3601];
    bytes[..4].copy_from_slice(&[0x01, 0x02, 0x80, 0x00]);
    let raster = read("S61W071.hgt", bytes).unwrap().rasters.remove(0);
    assert_eq!((raster.grid.bounds().min, raster.grid.bounds().max), ([-71.0, -61.0], [-70.0, -60.0]));
    assert!(raster.values[0] == 258.0 && raster.values[1].is_nan());
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_raster_reads_back_from_each_format(
        (width, height) in (3..20_usize, 3..20_usize),
        heights in prop::collection::vec(-500.0..4000.0_f32, 400),
        ending in prop::sample::select(&["tif", "asc", "png", "r16", "exr", "npy", "nc", "csv", "xyz"][..]),
        feet: bool,
    ) {
        let (folder, mut raster, table) = (Folder::new(), slope(width, height), ["csv", "xyz"].contains(&ending));
        raster.values.iter_mut().zip(heights).filter(|(z, _)| table || !z.is_nan()).for_each(|(z, height)| *z = height);
        raster.grid.crs = raster.grid.crs.map(|crs| crs.with_height_unit(if feet { 0.3048 } else { 1.0 }));
        let path = folder.path(&format!("a.{ending}"));
        write(&path, &raster).unwrap();
        let back = read_raster(&path).unwrap();
        assert_same(&back, &raster, if ["png", "r16"].contains(&ending) { 4500.0 / 65534.0 } else { 0.0 });
        prop_assert!(table || back.grid.crs == raster.grid.crs);
    }
}

/// Writes a small raster as `main`, and fuzzes `name`, which is that file or one beside it.
pub(super) fn fuzz_written(main: &str, name: &str) {
    let folder = Folder::new();
    write(folder.path(main), &slope(5, 4)).unwrap();
    if !name.ends_with("xml") {
        std::fs::remove_file(folder.path(&format!("{main}.aux.xml"))).ok();
    }
    folder.fuzz(name, main, &[std::fs::read(folder.path(name)).unwrap()]);
}

#[test]
fn fuzz_ascii_grids() {
    Folder::new().fuzz("a.asc", "a.asc", &ways_to_save());
}

#[test]
fn fuzz_aux_xml() {
    fuzz_written("a.r16", "a.r16.aux.xml");
}

#[test]
fn fuzz_envi_headers() {
    fuzz_written("a.r16", "a.r16.hdr");
}

#[test]
fn fuzz_world_files() {
    fuzz_written("a.png", "a.pgw");
}

#[test]
fn fuzz_geotiffs() {
    fuzz_written("a.tif", "a.tif");
}
