//! Tiles, streams, plans and mosaics, through the command.

mod failure;
mod plan;

use crate::support::{Scratch, asset};
use orogen::geo::{Grid, Raster};
use orogen::io::read_raster;

const TILES: &str = "out/t_x{x}_y{y}.tif";

/// A folder with `dem.tif`: 129 x 97 real heights, with a hole in them.
fn with_dem() -> Scratch {
    let (scratch, real) = (Scratch::new(), read_raster(asset("jacksboro.tif")).unwrap());
    let height = |k: usize| match (k % 129, k / 129) {
        (60..70, 28..37) => f32::NAN,
        (i, j) => real.values()[j * real.grid().width() + i],
    };
    let grid = Grid::new(129, 97, [5e5, 4e6], [90.0; 2]).unwrap().with_crs("EPSG:32616".parse().ok());
    orogen::io::write(
        scratch.path("dem.tif"),
        &Raster::new(grid, (0..129 * 97).map(height).collect()).unwrap(),
    )
    .unwrap();
    scratch
}

fn bits(raster: &Raster) -> Vec<u32> {
    raster.values().iter().map(|z| z.to_bits()).collect()
}

/// The names and bytes of the files in a folder, but for hidden ones.
fn files(scratch: &Scratch, folder: &str) -> Vec<(String, Vec<u8>)> {
    let names = scratch
        .path(folder)
        .read_dir()
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = names.filter(|name| !name.starts_with('.')).collect();
    names.sort();
    names.into_iter().map(|name| (name.clone(), scratch.read(&format!("{folder}/{name}")))).collect()
}

/// Asserts that the tiles of `side` in `out/` are where `whole.tif` is, and within `tolerance` of its heights.
#[track_caller]
fn assert_tiles_match(scratch: &Scratch, side: usize, ending: &str, tolerance: f32) {
    let whole = read_raster(scratch.path("whole.tif")).unwrap();
    let (width, height) = (whole.grid().width(), whole.grid().height());
    for (y, top) in (0..height - 1).step_by(side - 1).enumerate() {
        for (x, left) in (0..width - 1).step_by(side - 1).enumerate() {
            let tile = read_raster(scratch.path(&format!("out/t_x{x}_y{y}.{ending}"))).unwrap();
            let (grid, columns) = (tile.grid(), side.min(width - left));
            assert_eq!((grid.width(), grid.height()), (columns, side.min(height - top)));
            let [i, j] = whole.grid().to_cell(grid.to_world([0.0; 2]));
            assert!((i - left as f64).hypot(j - top as f64) < 1e-6);
            for (k, z) in tile.values().iter().enumerate() {
                let wanted = whole.values()[(top + k / columns) * width + left + k % columns];
                assert!(
                    (z - wanted).abs() <= tolerance || (z.is_nan() && wanted.is_nan()),
                    "{ending} {x},{y}: {z} for {wanted}"
                );
            }
        }
    }
}

#[test]
fn tile_files_and_their_mosaic_equal_the_whole_terrain_bit_for_bit() {
    let scratch = with_dem();
    let point = |n: u32| format!("{},{},{}\n", n * 7919 % 1009, n * n % 997, n * 31 % 57);
    scratch.write("points.csv", "x,y,z\n".to_owned() + &(0..60).map(point).collect::<String>());
    for (job, side) in [
        ("dem.tif --scale 5", 257),
        ("points.csv --size 400", 150),
        ("--size 513x300 --seed 4", 129),
        ("points.csv --size 90 --method kriging", 33),
    ] {
        scratch.ok(&format!("terrain {job} -o whole.tif"));
        scratch.ok(&format!("terrain {job} --tile-size {side} --threads 3 -o {TILES}"));
        assert_tiles_match(&scratch, side, "tif", 0.0);
        let [mosaic, whole] = ["out/t.vrt", "whole.tif"].map(|name| read_raster(scratch.path(name)).unwrap());
        assert!(bits(&mosaic) == bits(&whole) && mosaic.grid().crs() == whole.grid().crs(), "{job}");
        scratch.ok(&format!("terrain {job} --tile-size {side} --tile 2,1 --threads 1 -o one.tif"));
        assert!(scratch.read("one.tif") == scratch.read("out/t_x2_y1.tif"), "{job}");
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_budget_or_the_threads() {
    let scratch = with_dem();
    let job = "terrain dem.tif --scale 9 -o a.tif -o a.r16";
    scratch.ok(job);
    let expected = ["a.tif", "a.r16"].map(|name| scratch.read(name));
    for flags in ["--memory 8M --threads 1", "--memory 120MiB --threads 3 --report r.json"] {
        scratch.ok(&format!("{job} {flags}"));
        assert!(["a.tif", "a.r16"].map(|name| scratch.read(name)) == expected, "{flags}");
    }
    let report: serde_json::Value = serde_json::from_slice(&scratch.read("r.json")).unwrap();
    assert_eq!(
        (report["max_residual"].as_f64(), report["points_used"].as_u64()),
        (Some(0.0), Some(129 * 97 - 90))
    );
}

#[test]
fn tiles_of_every_format_share_one_range() {
    let scratch = with_dem();
    let job = "terrain dem.tif --scale 2 --tile-size 129";
    let outputs =
        ["png", "r16", "asc", "exr"].map(|ending| format!("-o out/t_x{{x}}_y{{y}}.{ending}")).join(" ");
    scratch.ok(&format!("{job} -o whole.tif {outputs}"));
    let whole = read_raster(scratch.path("whole.tif")).unwrap();
    for (ending, tolerance) in [("png", 0.02), ("r16", 0.02), ("asc", 0.0), ("exr", 0.0)] {
        assert_tiles_match(&scratch, 129, ending, tolerance);
        let mosaic = read_raster(scratch.path(&format!("out/t.{ending}.vrt"))).unwrap();
        assert!(
            mosaic.values().iter().zip(whole.values()).all(|(a, b)| (a - b).abs() <= tolerance),
            "{ending}"
        );
    }
    let (west, east) = (scratch.read("out/t_x0_y0.r16"), scratch.read("out/t_x1_y0.r16"));
    assert!(west.chunks(258).zip(east.chunks(258)).all(|(west, east)| west[256..] == east[..2]));
    scratch.ok(&format!("{job} --tile 1,0 -o one.r16"));
    assert!(scratch.read("one.r16") == east);
}

#[test]
fn an_engine_gets_whole_tiles_and_one_scale() {
    let scratch = Scratch::new();
    scratch.copy(&asset("jacksboro.tif"));
    let job = "terrain jacksboro.tif --size 300 --engine unreal -o out/t_x{x}_y{y}.png";
    assert_eq!(scratch.ok(&format!("{job} --tile-size 127")).stdout.matches("Scale Z").count(), 1);
    let settings = |name: &str| {
        let json: serde_json::Value =
            serde_json::from_slice(&scratch.read(&format!("out/t_{name}.png.json"))).unwrap();
        ["width", "height", "scale_x", "scale_y", "scale_z", "location_z"]
            .map(|key| json[key].as_f64().unwrap())
    };
    assert_eq!(settings("x0_y0"), settings("x2_y1"));
    scratch.fails(&format!("{job} --tile-size 129"), 2, &["Unreal", "127, 253"]);
}

#[test]
fn a_large_raster_is_read_by_window_and_drawn() {
    let scratch = Scratch::new();
    scratch.ok("terrain --size 4200x4100 --cell 2 -o big.tif --render view.png");
    let big = read_raster(scratch.path("big.tif")).unwrap();
    let job = "terrain big.tif --bounds 7800,7398,8398,7798 --cell 1 --z-scale 2 --tile-size 201";
    scratch.ok(&format!("{job} --tile 1,1 -o one.tif"));
    let tile = read_raster(scratch.path("one.tif")).unwrap();
    assert!((0..101 * 101).map(|k| (k % 101, k / 101)).all(|(i, j)| {
        tile.values()[2 * j * 201 + 2 * i] == 2.0 * big.values()[(300 + j) * 4200 + 4000 + i]
    }));
    scratch.ok(&format!("{job} --plan plan"));
    scratch.ok("tile plan 1,1");
    assert!(scratch.read("plan/tiles/t_x1_y1.tif") == scratch.read("one.tif"));
    scratch.ok("render big.tif --view landscape --size 320x180 -o near.png");

    let file = std::fs::File::options().write(true).open(scratch.path("big.tif")).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    scratch.fails("tile plan 0,0", 1, &["big.tif", "has changed"]);
}

#[test]
fn what_cannot_be_done_is_refused_first() {
    let scratch = with_dem();
    scratch.ok(&format!("terrain dem.tif --tile-size 65 -o {TILES}"));
    scratch.write("mine.vrt", "kept");
    let cases: [(&str, i32, &[&str]); 12] = [
        ("--size 40000 -o a.png", 1, &["a.png", "--memory", ".tif"]),
        ("dem.tif --size 40000 --method kriging -o a.tif", 1, &["--memory"]),
        ("--tile-size 65 -o a.tif", 2, &["{x}"]),
        ("-o t_{x}.tif", 2, &["{y}"]),
        ("--size 129 --tile-size 65 --tile 2,0 -o a.tif", 2, &["no tile 2,0", "1,1"]),
        ("--size 1000000 --tile-size 3 -o {x}_{y}.tif", 2, &["--tile-size"]),
        ("--memory lots -o a.tif", 2, &["512M"]),
        ("--plan p -o a.tif", 2, &["{x}"]),
        ("dem.tif --method kriging --plan p", 2, &["gibbs"]),
        ("-o mine_{x}_{y}.tif", 2, &["mine.vrt"]),
        ("out/t.vrt -o out/t_x{x}_y{y}.tif", 2, &["input"]),
        ("out/t.vrt -o out/t_x1_y0.tif", 2, &["input"]),
    ];
    for (flags, code, words) in cases {
        scratch.fails(&format!("terrain {flags}"), code, words);
    }
}

#[test]
#[ignore = "needs GDAL's commands"]
fn gdal_reads_our_mosaics_and_overviews_and_we_read_its_mosaics() {
    let scratch = with_dem();
    let gdal = |command: &str| {
        let words: Vec<&str> = command.split(' ').collect();
        let done = std::process::Command::new(words[0])
            .args(&words[1..])
            .current_dir(scratch.path(""))
            .output()
            .unwrap();
        assert!(
            done.status.success() && done.stderr.is_empty(),
            "{command}: {}",
            String::from_utf8_lossy(&done.stderr)
        );
    };
    let assert_close = |a: &str, b: &str, tolerance: f32| {
        let [a, b] = [a, b].map(|name| read_raster(scratch.path(name)).unwrap());
        let [here, there] = [&a, &b].map(|raster| raster.grid().to_world([1.0; 2]));
        assert!(
            a.values().len() == b.values().len() && (here[0] - there[0]).hypot(here[1] - there[1]) < 1e-6
        );
        assert!(
            a.values()
                .iter()
                .zip(b.values())
                .all(|(a, b)| (a - b).abs() <= tolerance || (a.is_nan() && b.is_nan()))
        );
    };
    let outputs =
        ["tif", "png", "r16", "asc"].map(|ending| format!("-o out/t_x{{x}}_y{{y}}.{ending}")).join(" ");
    scratch
        .ok(&format!("terrain dem.tif --scale 2 --mask-distance 150 --tile-size 129 -o whole.tif {outputs}"));
    for (name, tolerance) in [("t", 0.0), ("t.png", 0.02), ("t.r16", 0.02), ("t.asc", 0.0)] {
        gdal(&format!("gdal_translate -q out/{name}.vrt back.tif"));
        assert_close("back.tif", "whole.tif", tolerance);
    }
    gdal("gdal_translate -q -srcwin 0 0 50 40 -ot Int16 -a_nodata -32768 dem.tif coarse.tif");
    gdal("gdal_translate -q -ot Float32 coarse.tif floats.tif");
    for sources in [
        "out/t_x0_y0.tif out/t_x1_y1.tif",
        "-resolution highest out/t.vrt floats.tif",
        "out/t_x0_y0.png out/t_x0_y1.png",
    ] {
        gdal(&format!(
            "gdalbuildvrt -q -vrtnodata {} built.vrt {sources}",
            if sources.ends_with("png") { "0" } else { "-9999" }
        ));
        gdal("gdal_translate -q built.vrt back.tif");
        assert_close("back.tif", "built.vrt", 1e-3);
    }

    scratch.ok("terrain --size 8193x2101 -o big.tif");
    gdal("gdal_translate -q -ovr 1 big.tif quarter.tif");
    let [big, quarter] = ["big.tif", "quarter.tif"].map(|name| read_raster(scratch.path(name)).unwrap());
    let thinned = big.values().chunks(8193).step_by(4).flat_map(|row| row.iter().step_by(4));
    assert!(thinned.eq(quarter.values()));
}
