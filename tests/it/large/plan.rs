//! `terrain --plan` and `orogen tile`.

use super::{TILES, assert_tiles_match, files, with_dem};
use crate::support::Scratch;
use std::path::{Path, PathBuf};

#[test]
fn a_plans_tiles_are_those_of_a_single_run() {
    let scratch = with_dem();
    let job = "terrain dem.tif --scale 3 --seed 5 --tile-size 193 --z-range 0.1,2000";
    scratch.ok(&format!("{job} -o good/t_x{{x}}_y{{y}}.tif -o good/t_x{{x}}_y{{y}}.png"));
    scratch.ok(&format!("{job} -o {TILES} -o out/t_x{{x}}_y{{y}}.png --plan plan"));
    std::fs::remove_file(scratch.path("dem.tif")).unwrap();
    assert!(files(&scratch, "out").is_empty());
    scratch.ok("tile plan 1,1");
    scratch.ok("tile plan 0,0 --threads 1");
    assert_eq!(scratch.ok("tile plan --list").stdout, "1,0\n0,1\n");
    assert!(!scratch.path("out/t.vrt").exists());
    assert!(scratch.ok("tile plan").stderr.contains("2 of the 4 tiles"));
    assert!(files(&scratch, "out") == files(&scratch, "good"));
    scratch.ok("tile plan 1,0 -o one.tif");
    assert!(scratch.read("one.tif") == scratch.read("good/t_x1_y0.tif"));
}

#[test]
fn soft_data_means_and_a_resampled_raster_give_the_whole_terrains_bits_in_a_plans_tiles() {
    for flags in ["--scale 5 --sigma 4", "--scale 5 --support area", "--cell 37 --support area", "--cell 67"]
    {
        let (scratch, job) = (with_dem(), format!("terrain dem.tif {flags} --seed 2"));
        scratch.ok(&format!("{job} -o whole.tif"));
        scratch.ok(&format!("{job} --tile-size 129 -o {TILES} --plan plan"));
        scratch.ok("tile plan 1,0");
        scratch.ok("tile plan");
        assert_tiles_match(&scratch, 129, "tif", 0.0);
    }
}

#[test]
fn a_plan_names_its_network_and_gives_the_whole_terrains_bits() {
    for flags in ["--scale 8", "--scale 6 --roughness 0.5", "--scale 8 --erosion 1"] {
        let (scratch, job) = (with_dem(), format!("terrain dem.tif {flags} --detail learned"));
        scratch.ok(&format!("{job} -o whole.tif"));
        scratch.ok(&format!("{job} --tile-size 257 -o {TILES} --plan plan"));
        assert!(scratch.text("plan/plan.json").contains("\"model\": \"ground-1\""));
        scratch.ok("tile plan");
        assert_tiles_match(&scratch, 257, "tif", 0.0);
    }
}

#[test]
fn a_plan_that_is_newer_damaged_or_of_another_backend_is_refused() {
    let scratch = Scratch::new();
    scratch.ok("terrain --size 65 --tile-size 33 --backend cpu --plan plan");
    scratch.fails("tile plan 2,0", 2, &["no tile 2,0"]);
    scratch.fails("tile plan 0,0 --backend gpu", 1, &["made on the CPU"]);
    scratch.fails("tile nowhere 0,0", 1, &["plan.json", "--plan"]);
    let settings = String::from_utf8(scratch.read("plan/plan.json")).unwrap();
    for (old, new, word) in [
        ("\"format_version\": 2", "\"format_version\": 3", "version 3"),
        (": 33", ": 1", "tile_size"),
        ("}", "", "damaged"),
    ] {
        scratch.write("plan/plan.json", settings.replace(old, new));
        scratch.fails("tile plan 0,0", 1, &["plan.json", word]);
    }
    scratch.write("plan/plan.json", settings);
    scratch.write("plan/terrain.bin", &scratch.read("plan/terrain.bin")[..99]);
    scratch.fails("tile plan 0,0", 1, &["terrain.bin", "damaged"]);
}

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/plan_v1").join(name)
}

/// A folder with all the tiles of a stored plan.
fn with_tiles_of(plan: &str) -> Scratch {
    let scratch = Scratch::new();
    ["plan.json", "terrain.bin"].iter().for_each(|name| scratch.copy(&stored(plan).join(name)));
    scratch.ok("tile .");
    scratch
}

#[test]
fn a_stored_plan_of_version_1_still_makes_tiles_through_its_data() {
    let scratch = with_tiles_of("whole");
    let [data, terrain] = [stored("whole/heights.asc"), scratch.path("tiles/t.vrt")]
        .map(|path| orogen::io::read_raster(path).unwrap());
    let rows = terrain.values().chunks(terrain.grid().width());
    assert!(rows.step_by(4).flat_map(|row| row.iter().step_by(4)).eq(data.values()));
    let [low, high] = data.range().unwrap();
    assert!(terrain.values().iter().all(|z| (2.0 * low - high..2.0 * high - low).contains(z)));
}

/// The sums are the CRC-32 of the Float32 cells that GDAL read from that release's mosaics, with voids as 0.
#[test]
fn stored_plans_of_version_1_give_the_tiles_of_the_release_that_made_them() {
    for (plan, mosaics) in [
        ("whole", &[("t", 0x32e9_94e2)][..]),
        ("detail", &[("t", 0xe020_4749)]),
        ("lakes", &[("t", 0x5cc1_f0c8)]),
        ("shaped", &[("t", 0x10ab_32b1)]),
        ("collar", &[("t", 0xd9c2_0f02), ("flow", 0x4581_c94e), ("wear", 0xdc19_7739)]),
    ] {
        let scratch = with_tiles_of(plan);
        for (name, expected) in mosaics {
            let mut crc = flate2::Crc::new();
            for z in scratch.heights(&format!("tiles/{name}.vrt")) {
                crc.update(&if z.is_nan() { 0.0 } else { z }.to_le_bytes());
            }
            assert_eq!(crc.sum(), *expected, "{name} of {plan}");
        }
    }
}
