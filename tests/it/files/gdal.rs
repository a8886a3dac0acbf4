//! GDAL reads what we write, and agrees about coordinate systems.

use super::{assert_same_place, largest_difference};
use crate::support::{Scratch, asset};
use orogen::geo::{Crs, Grid, Raster};
use orogen::io;
use serde_json::Value;
use std::process::Command;

fn gdal(scratch: &Scratch, program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).current_dir(scratch.path("")).output().unwrap();
    assert!(output.status.success(), "{program} {arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Asserts that GDAL reads the file `name` as `raster`, within half of `step`.
fn assert_gdal_reads(scratch: &Scratch, name: &str, raster: &Raster, step: f64) {
    let convert = ["-q", "-of", "ENVI", "-unscale", "-ot", "Float64", name, "gdal.bin"];
    gdal(scratch, "gdal_translate", &convert);
    let info: Value = serde_json::from_str(&gdal(scratch, "gdalinfo", &["-json", name])).unwrap();
    let transform = std::array::from_fn(|k| info["geoTransform"][k].as_f64().unwrap());
    assert_same_place(raster.grid(), transform, name);
    if !name.ends_with("csv") {
        let crs: Option<Crs> = info["coordinateSystem"]["wkt"].as_str().map(|wkt| wkt.parse().unwrap());
        assert_eq!(crs.as_ref(), raster.grid().crs(), "{name}");
    }
    let (bytes, nodata) = (scratch.read("gdal.bin"), info["bands"][0]["noDataValue"].as_f64());
    let cells = bytes.as_chunks().0.iter().map(|cell| f64::from_ne_bytes(*cell));
    let cells: Vec<f64> = cells.map(|z| if Some(z) == nodata { f64::NAN } else { z }).collect();
    let mut rows: Vec<&[f64]> = cells.chunks(raster.grid().width()).collect();
    if transform[5] > 0.0 {
        rows.reverse();
    }
    let difference = largest_difference(raster, rows.concat());
    assert!(difference <= 0.5001 * step, "{name}: {difference}");
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_reads_each_output_to_the_same_heights_and_place() {
    let (scratch, dem) = (Scratch::new(), io::read_raster(asset("jacksboro.tif")).unwrap());
    let mut values: Vec<f32> = dem.values().iter().map(|z| z / 3.0 - 100.0).collect();
    values[500..510].fill(f32::NAN);
    let oblong = Grid::new(403, 344, [500_001.5, 4_100_020.25], [30.0, 20.0]).unwrap();
    for grid in [dem.grid().clone(), oblong.with_crs(Crs::from_epsg(32611).ok())] {
        let raster = Raster::new(grid, values.clone()).unwrap();
        let step = 280.0 / 65534.0;
        for (name, step) in
            [("a.tif", 0.0), ("a.asc", 0.0), ("a.png", step), ("a.r16", step), ("a.nc", 0.0), ("a.csv", 0.0)]
        {
            io::write(scratch.path(name), &raster).unwrap();
            assert_gdal_reads(&scratch, name, &raster, step);
        }
    }
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_reads_unitys_south_first_file() {
    let scratch = Scratch::new();
    scratch.copy(&asset("jacksboro.tif"));
    scratch.ok("terrain jacksboro.tif --size 65 --engine unity -o a.raw -o a.tif");
    assert_gdal_reads(&scratch, "a.raw", &io::read_raster(scratch.path("a.tif")).unwrap(), 840.0 / 65535.0);
}

#[test]
#[ignore = "needs GDAL"]
fn systems_with_no_code_survive() {
    let scratch = Scratch::new();
    let systems = [
        "+proj=longlat +R=1737400",
        "+proj=lcc +lat_0=41.75 +lon_0=-120.25 +lat_1=43 +lat_2=45.5 +x_0=400000 +y_0=0 +datum=NAD83 +units=ft",
        "+proj=stere +lat_0=-90 +lat_ts=-70 +lon_0=10 +x_0=0 +y_0=0 +R=3396190 +units=m",
        "+proj=eqdc +lat_0=40 +lon_0=-96 +lat_1=20 +lat_2=60 +x_0=0 +y_0=0 +datum=WGS84 +units=m",
        "+proj=moll +lon_0=10 +x_0=0 +y_0=0 +datum=WGS84 +units=m",
        "+proj=robin +lon_0=10 +x_0=0 +y_0=0 +datum=WGS84 +units=m",
    ];
    for system in systems {
        let proj = |name: &str| {
            gdal(&scratch, "gdalsrsinfo", &["-o", "proj4", name])
                .replace("+ellps=GRS80 +towgs84=0,0,0,0,0,0,0", "+datum=NAD83")
        };
        let source = asset("jacksboro.tif");
        gdal(&scratch, "gdal_translate", &["-q", "-a_srs", system, source.to_str().unwrap(), "in.tif"]);
        let (raster, wanted) = (io::read_raster(scratch.path("in.tif")).unwrap(), proj("in.tif"));
        // From keys to keys, from keys to WKT, and from that WKT to keys again.
        io::write(scratch.path("a.tif"), &raster).unwrap();
        io::write(scratch.path("a.png"), &raster).unwrap();
        io::write(scratch.path("b.tif"), &io::read_raster(scratch.path("a.png")).unwrap()).unwrap();
        for name in ["a.tif", "a.png", "b.tif"] {
            assert_eq!(proj(name), wanted, "{name}");
        }
    }
}

#[test]
#[ignore = "needs GDAL"]
fn sparse_and_lerc_geotiffs_read_as_gdal_reads_them() {
    let (scratch, source) = (Scratch::new(), asset("jacksboro.tif"));
    for options in
        ["-co SPARSE_OK=TRUE -co TILED=YES", "-co COMPRESS=LERC -ot Float32", "-b 1 -b 1 -ot Int32"]
    {
        let fixed = "-q -a_nodata -5 -srcwin -300 0 400 300";
        let arguments =
            fixed.split(' ').chain(options.split(' ')).chain([source.to_str().unwrap(), "in.tif"]);
        gdal(&scratch, "gdal_translate", &arguments.collect::<Vec<_>>());
        gdal(&scratch, "gdal_translate", &["-q", "-b", "1", "in.tif", "plain.tif"]);
        assert_gdal_reads(&scratch, "plain.tif", &io::read_raster(scratch.path("in.tif")).unwrap(), 0.0);
    }
}

#[test]
#[ignore = "needs GDAL"]
fn what_gdal_writes_is_read_as_gdal_reads_it() {
    let scratch = Scratch::new();
    scratch.copy(&asset("jacksboro.tif"));
    let run = |program: &str, arguments: &str| gdal(&scratch, program, &Vec::from_iter(arguments.split(' ')));
    run(
        "gdalwarp",
        "-q -t_srs EPSG:32616 -tr 300 300 -tap -dstnodata -32767 -ot Int16 jacksboro.tif utm.tif",
    );
    run("gdalwarp", "-q -t_srs EPSG:32616 -tr 300 300 -dstalpha -ot UInt16 jacksboro.tif alpha.tif");
    let files = [
        ("a.bil", "-of EHdr"),
        ("b.flt", "-of EHdr -ot Float32"),
        ("c.dat", "-of ENVI -ot Float64 -b 1 -b 1 -co INTERLEAVE=BIP"),
        ("d.grd", "-of GSAG"),
        ("e.grd", "-of GSBG"),
        ("f.grd", "-of GS7BG"),
        ("g.dem", "-of USGSDEM"),
        ("h.nc", "-of netCDF -a_scale 0.5 -a_offset 3"),
        ("i.nc", "-of netCDF -co FORMAT=NC4 -co COMPRESS=DEFLATE -co WRITE_BOTTOMUP=NO -ot Float32"),
        ("j.tif", "-ot Float32 -co NBITS=16 -co COMPRESS=LZW -a_nodata -2048 -srcwin 20 20 50 50"),
        ("k.tif", "-a_nodata none -mask mask,1 --config GDAL_TIFF_INTERNAL_MASK YES -co TILED=YES"),
        ("l.tif", "-a_nodata none -mask mask,1 --config GDAL_TIFF_INTERNAL_MASK NO"),
    ];
    files
        .iter()
        .for_each(|(name, options)| drop(run("gdal_translate", &format!("-q {options} utm.tif {name}"))));
    for name in files.map(|(name, _)| name).into_iter().chain(["alpha.tif"]) {
        // Warping to the same grid turns each kind of void into NaN.
        run("gdalwarp", &format!("-q -overwrite -ot Float32 -dstnodata nan {name} plain.tif"));
        let [ours, theirs] = [name, "plain.tif"].map(|name| io::read_raster(scratch.path(name)).unwrap());
        assert_same_place(ours.grid(), super::transform(theirs.grid()), name);
        assert!(largest_difference(&ours, theirs.values().iter().map(|z| f64::from(*z))) == 0.0, "{name}");
        assert!(name.ends_with("grd") || ours.grid().crs().unwrap().epsg() == Some(32616), "{name}");
    }
}
