use super::*;
use crate::geo::fit::Request;
use crate::geo::{Grid, Raster};
use crate::io::read_raster;
use crate::io::readers::stored;

const MOSAIC: &str = r#"<VRTDataset rasterXSize="5" rasterYSize="2">
<SRS dataAxisToSRSAxisMapping="1,2">EPSG:32610</SRS><GeoTransform> 5e5, 10, 0, 4e6, 0, -10</GeoTransform>
<VRTRasterBand dataType="Float32" band="1"><NoDataValue>-9999</NoDataValue><Offset>100</Offset>
<SimpleSource><SourceFilename relativeToVRT="1">a &amp; b.tif</SourceFilename><SourceBand>1</SourceBand>
<SrcRect xOff="0" yOff="0" xSize="2" ySize="1"/><DstRect xOff="0" yOff="0" xSize="4" ySize="2"/></SimpleSource>
<ComplexSource><SourceFilename relativeToVRT="1">c.asc</SourceFilename><NODATA>3</NODATA><ScaleRatio>10</ScaleRatio>
<SrcRect xOff="0" yOff="1" xSize="2" ySize="1"/><DstRect xOff="3" yOff="1" xSize="2" ySize="1"/></ComplexSource>
</VRTRasterBand></VRTDataset>"#;

fn with_sources() -> Folder {
    let (folder, grid) = (Folder::new(), Grid::unplaced(2, 2, 1.0).unwrap());
    let raster = Raster::new(grid, vec![1.0, 2.0, 3.0, 4.0]).unwrap();
    ["a & b.tif", "c.asc"].iter().for_each(|name| crate::io::write(folder.path(name), &raster).unwrap());
    folder
}

#[test]
fn a_mosaic_places_stretches_scales_and_layers_its_sources() {
    let folder = with_sources();
    let raster = read_raster(folder.put("m.vrt", MOSAIC)).unwrap();
    assert_eq!(
        format!("{:?}", raster.values),
        "[101.0, 101.0, 102.0, 102.0, NaN, 101.0, 101.0, 102.0, 102.0, 140.0]"
    );
    assert_eq!(
        (raster.grid.origin, raster.grid.crs.unwrap().epsg()),
        ([500_005.0, 3_999_995.0], Some(32610))
    );
    let sheet = stored::open(&folder.path("m.vrt")).unwrap().unwrap();
    assert_eq!(sheet.cells.window(3..5, 1..2).unwrap(), [102.0, 140.0]);
    assert_eq!(sheet.thinned(1, 0..2, 0..1).unwrap(), [101.0, 102.0]);
    let outer = read_raster(folder.put("n.vrt", MOSAIC.replace("a &amp; b.tif", "m.vrt"))).unwrap();
    assert_eq!(outer.values[..4], [101.0; 4]);
}

#[test]
fn a_mosaic_that_is_not_plain_local_and_whole_is_refused() {
    let (folder, deep) = (with_sources(), "<a>".repeat(100_000));
    let cases: [(&str, &str, &[&str]); 9] = [
        ("c.asc", "gone.tif", &["m.vrt", "gone.tif", "missing"]),
        ("c.asc", "m.vrt", &["deep"]),
        ("c.asc", "/vsizip/c.zip/c.tif", &["line 6", "not a local file"]),
        ("<NODATA>3</NODATA>", "<LUT>0:1</LUT>", &["LUT", "gdal_translate"]),
        ("<VRTDataset ", "<VRTDataset subClass=\"VRTWarpedDataset\" ", &["VRTWarpedDataset"]),
        ("<SimpleSource>", "<SimpleSource resampling=\"cubic\">", &["resampled"]),
        ("xSize=\"4\"", "xSize=\"four\"", &["line 5", "xSize"]),
        ("</VRTDataset>", "", &["not a whole"]),
        ("<SimpleSource>", &deep, &["nested"]),
    ];
    for (old, new, words) in cases {
        refused(read_raster(folder.put("m.vrt", MOSAIC.replace(old, new))), words);
    }
}

#[test]
fn a_mutated_mosaic_is_refused_or_finite() {
    with_sources().fuzz("m.vrt", "m.vrt", &[MOSAIC]);
}

#[test]
fn a_large_mosaic_stays_in_its_files_unless_it_must_lie_over_a_raster() {
    let folder = with_sources();
    let large =
        folder.put("m.vrt", MOSAIC.replace("\"5\" rasterYSize=\"2\"", "\"5000\" rasterYSize=\"4000\""));
    let load = |paths: &[&PathBuf]| load(paths, &Hints::default(), &Request::default(), true, Ok).unwrap();
    let (samples, grid) = load(&[&large]);
    assert_eq!((samples.sheets.len(), samples.rasters.len(), grid.width), (1, 0, 5000));
    assert!(samples.touches(&grid) && samples.used_on(&grid.window([0; 2], [9, 9]).unwrap()) == 9);
    for (cell, sheets) in [(1.0, 1), (100.0, 0)] {
        let other = Raster::new(Grid::new(2, 2, [500_100.0, 3_999_000.0], [cell; 2]).unwrap(), vec![1.0; 4]);
        crate::io::write(folder.path("other.tif"), &other.unwrap()).unwrap();
        assert_eq!(load(&[&large, &folder.path("other.tif")]).0.sheets.len(), sheets);
    }
}

#[test]
fn a_raw_source_may_start_with_the_letters_of_a_tiff() {
    let folder = with_sources();
    folder.put("c.r16", b"II\0\0\x03\0\x04\0");
    let raster = read_raster(folder.put("m.vrt", MOSAIC.replace("c.asc", "c.r16"))).unwrap();
    assert_eq!(raster.values[8..], [102.0, 140.0]);
}

proptest::proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_source_lands_wherever_a_mosaic_puts_it(column in -1..5_i32, row in -1..2_i32) {
        let start = MOSAIC.split("<SrcRect").next().unwrap();
        let whole = r#"xSize="2" ySize="2""#;
        let place = format!(r#"<SrcRect xOff="0" yOff="0" {whole}/><DstRect xOff="{column}" yOff="{row}" {whole}/>"#);
        let folder = with_sources();
        let raster = read_raster(folder.put("m.vrt", format!("{start}{place}</SimpleSource></VRTRasterBand></VRTDataset>"))).unwrap();
        for (k, z) in (0..).zip(raster.values) {
            let [i, j] = [k % 5 - column, k / 5 - row];
            let wanted = ((0..2).contains(&i) && (0..2).contains(&j)).then_some((101 + 2 * j + i) as f32);
            proptest::prop_assert_eq!(Some(z).filter(|z| !z.is_nan()), wanted);
        }
    }
}
