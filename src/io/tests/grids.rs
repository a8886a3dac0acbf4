//! The grids of other programs, each written here from its specification.

use super::rasters::{assert_same, fuzz_written};
use super::*;
use crate::geo::{Crs, Raster};
use proptest::prelude::*;

/// Whole heights on cells of 30 arc-seconds, with a void.
fn tile(width: usize, height: usize, heights: &[i16]) -> Raster {
    let cell = 30.0 / 3600.0;
    let grid = Grid::new(width, height, [-71.0, -33.0 + (height - 1) as f64 * cell], [cell; 2]).unwrap();
    let z = |k: usize| if k == 1 { f32::NAN } else { heights[k % heights.len()].into() };
    Raster::new(grid, (0..width * height).map(z).collect()).unwrap()
}

fn small() -> Raster {
    tile(4, 3, &[7, -20, 300, 41, 5])
}

fn from_the_south(raster: &Raster, void: f64) -> Vec<Vec<f64>> {
    let row = |row: &[f32]| row.iter().map(|z| if z.is_nan() { void } else { f64::from(*z) }).collect();
    raster.values.chunks(raster.grid.width).rev().map(row).collect()
}

/// Surfer's text, and its versions 6 and 7.
fn surfer(raster: &Raster) -> [Vec<u8>; 3] {
    const BLANK: f64 = 1.70141e38;
    let (Grid { width, height, .. }, bounds) = (&raster.grid, raster.grid.bounds());
    let ([west, south], [east, north], [dx, dy]) = (bounds.min, bounds.max, raster.grid.cell());
    let rows = from_the_south(raster, BLANK);
    let doubles = |numbers: &[f64]| Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes()));
    let longs = |numbers: &[usize]| Vec::from_iter(numbers.iter().flat_map(|n| (*n as u32).to_le_bytes()));
    let lines = rows.iter().map(|row| row.iter().map(|z| format!("{z:?} ")).collect::<String>() + "\n\n");
    let text =
        format!("DSAA\n{width} {height}\n{west} {east}\n{south} {north}\n0 1\n{}", String::from_iter(lines));
    let floats = Vec::from_iter(rows.iter().flatten().flat_map(|z| (*z as f32).to_le_bytes()));
    let six = [
        b"DSBB".into(),
        longs(&[width | height << 16]),
        doubles(&[west, east, south, north, 0.0, 1.0]),
        floats,
    ];
    let seven = [
        b"DSRB".into(),
        longs(&[4, 2]),
        b"GRID".into(),
        longs(&[72, *height, *width]),
        doubles(&[west, south, dx, dy, 0.0, 1.0, 0.0, BLANK]),
        b"DATA".into(),
        longs(&[8 * width * height]),
        doubles(&rows.concat()),
    ];
    [text.into(), six.concat(), seven.concat()]
}

fn dted(raster: &Raster) -> Vec<u8> {
    let (Grid { width, height, .. }, rows) = (&raster.grid, from_the_south(raster, -32767.0));
    let label = format!("UHL10710000W0330000S03000300NA  U  {:12}{width:04}{height:04}0", "");
    let record = |column: usize| {
        let bits = |z: f64| (z.abs() as u16 | u16::from(z < 0.0) << 15).to_be_bytes();
        [0xaa; 8].into_iter().chain(rows.iter().flat_map(move |row| bits(row[column]))).chain([0; 4])
    };
    format!("{label:80}{:648}{:2700}", "DSI", "ACC").bytes().chain((0..*width).flat_map(record)).collect()
}

fn usgs(raster: &Raster) -> Vec<u8> {
    let (Grid { width, height, .. }, rows) = (&raster.grid, from_the_south(raster, -32767.0));
    let reals =
        |numbers: &[f64]| String::from_iter(numbers.iter().map(|v| format!("{v:24.15E}").replace('E', "D")));
    let [[west, south], [east, north]] = [raster.grid.bounds().min, raster.grid.bounds().max]
        .map(|corner| corner.map(|v| (v * 3600.0).round()));
    let corners = reals(&[west, south, west, north, east, north, east, south, 0.0, 1.0, 0.0]);
    let steps = "3.000000E+013.000000E+011.000000E+00";
    let header = format!(
        "{:156}{0:5}0{0:5}0{0:360}{0:5}3{0:5}2{0:5}4{corners}{0:5}0{steps}{0:5}1{width:6}{0:26} 3",
        ""
    );
    let profile = |column: usize| {
        let place = reals(&[west + 30.0 * column as f64, south, 0.0, 0.0, 1.0]);
        let heights = String::from_iter(rows.iter().map(|row| format!("{:6}", row[column])));
        format!("{:1024}", format!("     1{:6}{height:6}     1{place}{heights}", column + 1))
    };
    format!("{header:1024}{}", String::from_iter((0..*width).map(profile))).into()
}

/// The headers of a `.flt`, of a `.bil` and ENVI's, each with its file's ending and cells.
fn labelled(raster: &Raster, big_endian: bool) -> [(&'static str, String, Vec<u8>); 3] {
    let (Grid { width, height, origin: [west, north], .. }, [cell, _]) = (&raster.grid, raster.grid.cell());
    let cells = |bytes: fn(f32) -> Vec<u8>| {
        let ordered = |z: &f32| {
            let own = bytes(if z.is_nan() { -9999.0 } else { *z });
            if big_endian { own.into_iter().rev().collect() } else { own }
        };
        raster.values.iter().flat_map(ordered).collect::<Vec<u8>>()
    };
    let (size, south) = (format!("ncols {width}\nnrows {height}\n"), raster.grid.bounds().min[1]);
    let order = if big_endian { ["MSBFIRST", "M", "1"] } else { ["LSBFIRST", "I", "0"] };
    let flt = format!(
        "{size}xllcenter {west}\nyllcenter {south}\ncellsize {cell}\nNODATA_value -9999\nbyteorder {}",
        order[0]
    );
    let bil = format!(
        "BYTEORDER {}\n{size}NBITS 16\nULXMAP {west}\nULYMAP {north}\nXDIM {cell}\nYDIM {cell}\nNODATA -9999",
        order[1]
    );
    let envi = format!(
        "ENVI\nsamples = {width}\nlines = {height}\ndata type = 5\nbyte order = {}\ndata ignore value = -9999\n\
         map info = {{Geographic Lat/Lon, 1.5, 1.5,\n{west}, {north}, {cell}, {cell}, WGS-84}}",
        order[2]
    );
    [
        ("flt", flt, cells(|z| z.to_le_bytes().into())),
        ("bil", bil, cells(|z| (z as i16).to_le_bytes().into())),
        ("dat", envi, cells(|z| f64::from(z).to_le_bytes().into())),
    ]
}

fn npy(dictionary: &str, cells: impl IntoIterator<Item = u8>) -> Vec<u8> {
    b"\x93NUMPY\x01\0\x76\0"
        .iter()
        .copied()
        .chain(format!("{dictionary:117}\n").bytes())
        .chain(cells)
        .collect()
}

fn webp(size: [u32; 2], colours: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    image_webp::WebPEncoder::new(&mut bytes)
        .encode(colours, size[0], size[1], image_webp::ColorType::Rgb8)
        .unwrap();
    bytes
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_tile_reads_back_from_each_format(
        (width, height) in (2..12_usize, 2..12_usize),
        heights in prop::collection::vec(-900..9000_i16, 144),
        big_endian: bool,
    ) {
        let (folder, raster) = (Folder::new(), tile(width, height, &heights));
        for bytes in surfer(&raster) {
            assert_same(&read("a.grd", bytes).unwrap().rasters[0], &raster, 0.0);
        }
        for bytes in [dted(&raster), usgs(&raster)] {
            let samples = read("a.dem", bytes).unwrap();
            assert_same(&samples.rasters[0], &raster, 0.0);
            prop_assert_eq!(samples.crs.as_ref().and_then(Crs::epsg), Some(4326));
        }
        for (ending, header, cells) in labelled(&raster, big_endian) {
            folder.put("a.hdr", header);
            assert_same(&folder.read(&format!("a.{ending}"), cells, &Hints::default()).unwrap().rasters[0], &raster, 0.0);
        }
    }

    #[test]
    fn any_array_reads_back(rows in 2..9_usize, heights in prop::collection::vec(any::<i16>(), 40), by_columns: bool) {
        let heights: Vec<i16> = heights.into_iter().map(|z| z / 9).take(5 * rows).collect();
        let order = (0..5 * rows).map(|k| if by_columns { k % rows * 5 + k / rows } else { k });
        let fortran = if by_columns { "True" } else { "False" };
        let dictionary = format!("{{'descr': '>i2', 'fortran_order': {fortran}, 'shape': ({rows}, 5), }}");
        let raster = read("a.npy", npy(&dictionary, order.flat_map(|k| heights[k].to_be_bytes()))).unwrap().rasters.remove(0);
        prop_assert_eq!(raster.values, Vec::from_iter(heights.into_iter().map(f32::from)));
    }

    #[test]
    fn smooth_ground_tells_its_byte_order_and_its_type(
        [a, b, c] in prop::array::uniform3(0.05..0.3_f32),
        relief in 900.0..20_000.0_f32,
        kind in 0..4,
    ) {
        let z = |k: usize| (relief * (1.5 + (a * (k % 32) as f32).sin() * (b * (k / 32) as f32 + c).cos())).round();
        let bytes = |k: usize| match kind {
            0 => Vec::from((z(k) as u16).to_le_bytes()),
            1 => (z(k) as u16).to_be_bytes().into(),
            2 => z(k).to_le_bytes().into(),
            _ => z(k).to_be_bytes().into(),
        };
        let raster = read("a.raw", Vec::from_iter((0..1024).flat_map(bytes))).unwrap().rasters.remove(0);
        prop_assert_eq!(raster.values, Vec::from_iter((0..1024).map(z)));
    }
}

#[test]
fn a_webp_tile_is_placed_by_its_name() {
    let colours: Vec<u8> = (0..16).flat_map(|k| [128, k, 64]).collect();
    let raster = read("1_1_0.webp", webp([4, 4], &colours)).unwrap().rasters.remove(0);
    assert_eq!(raster.values, Vec::from_iter((0..16_u8).map(|k| f32::from(k) + 0.25)));
    assert!(raster.grid.transform()[0] == 0.0 && raster.grid.crs.unwrap().epsg() == Some(3857));
}

#[test]
fn whole_metres_tell_the_gsis_colours_from_terrain_rgb() {
    let metres = |k: u32| 1000 + k * k;
    let codes: [&dyn Fn(u32) -> u32; 2] = [&|k| 100 * metres(k), &|k| 10 * (10_000 + metres(k))];
    for code in codes {
        let colours = Vec::from_iter((0..36).flat_map(|k| code(k).to_be_bytes().into_iter().skip(1)));
        let raster = read("a.webp", webp([6, 6], &colours)).unwrap().rasters.remove(0);
        assert_eq!(raster.values, Vec::from_iter((0..36).map(|k| metres(k) as f32)));
    }
}

#[test]
fn a_header_that_promises_too_much_is_refused() {
    let replaced = |mut bytes: Vec<u8>, at: usize, new: &[u8]| {
        bytes[at..at + new.len()].copy_from_slice(new);
        bytes
    };
    let [text, six, seven] = surfer(&small());
    let vast = String::from_utf8(text).unwrap().replacen("4 3", "60000 60000", 1);
    let cases = [
        (vast.into(), "60000 x 60000"),
        (replaced(six, 4, &[0x60, 0xea, 0x60, 0xea]), "60000 x 60000"),
        (replaced(seven, 20, &[0, 0, 8, 0, 0, 0, 8, 0]), "limit"),
        (replaced(dted(&small()), 47, b"90009000"), "9000 x 9000"),
        (replaced(usgs(&small()), 858, b"900000"), "900000 x 3"),
        (npy("{'descr': '<f4', 'fortran_order': False, 'shape': (60000, 60000)}", [0; 64]), "60000 x 60000"),
        (npy("{'descr': '|O', 'fortran_order': False, 'shape': (2, 2)}", [0; 64]), "plain numbers"),
        (webp([8193, 1], &[9; 3 * 8193]), "limit of 8192"),
    ];
    cases.into_iter().for_each(|(bytes, word)| refused(read("a.grd", bytes), &["a.grd", word]));
}

#[test]
fn formats_that_are_not_read_are_named_with_their_converter() {
    let cases: [(&[u8], [&str; 2]); 6] = [
        (b"EHFA_HEADER_TAG\0\x14\0", ["Erdas", "gdal_translate"]),
        (
            b"north: 9\nsouth: 0\neast: 9\nwest: 0\nrows: 2\ncols: 3\n1 2 3\n4 5 6\n",
            ["GRASS", "gdal_translate"],
        ),
        (b"AC1032\0\0\0\0\0", ["AutoCAD", "dwg2dxf"]),
        (b"<?xml version=\"1.0\"?><gml:Point><pos>1 2 3</pos></gml:Point>", ["XML", "ogr2ogr"]),
        (b"<!DOCTYPE html><html>1 2 3</html>", ["web page", "download"]),
        (b"$GPGGA,1,4807.038,N,01131.000,E,1,08,0.9,545.4,M\n", ["NMEA", "gpsbabel"]),
    ];
    cases.into_iter().for_each(|(bytes, words)| refused(read("a.dat", bytes), &words));
}

#[test]
fn fuzz_surfer_grids() {
    Folder::new().fuzz("a.grd", "a.grd", &surfer(&small()));
}

#[test]
fn fuzz_dted() {
    Folder::new().fuzz("a.dt0", "a.dt0", &[dted(&small())]);
}

#[test]
fn fuzz_usgs_dems() {
    Folder::new().fuzz("a.dem", "a.dem", &[usgs(&small())]);
}

#[test]
fn fuzz_esri_headers() {
    let (folder, kinds) = (Folder::new(), labelled(&small(), false));
    folder.put("a.bil", &kinds[2].2);
    folder.fuzz("a.hdr", "a.bil", &kinds.map(|(_, header, _)| header));
}

#[test]
fn fuzz_arrays() {
    fuzz_written("a.npy", "a.npy");
}

#[test]
fn fuzz_netcdf() {
    fuzz_written("a.nc", "a.nc");
}

#[test]
fn fuzz_webp() {
    Folder::new().fuzz("a.webp", "a.webp", &[webp([4, 4], &Vec::from_iter((0..16).flat_map(|k| [1, k, 9])))]);
}
