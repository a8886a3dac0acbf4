//! `orogen render`, and scenes through the library.

use crate::support::{Scratch, asset};
use image::RgbImage;
use orogen::Context;
use orogen::render::Scene;

fn folder() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(&asset("jacksboro.tif"));
    scratch
}

fn open(scratch: &Scratch, name: &str) -> RgbImage {
    image::open(scratch.path(name)).unwrap().into_rgb8()
}

const SMALL: &str = "render jacksboro.tif --size 96x54 --samples 1 --backend cpu";

#[test]
fn a_bare_dem_gives_green_ground_under_a_blue_sky_in_every_format() {
    let scratch = folder();
    scratch.ok(&format!("{SMALL} -o a.png -o a.jpg -o a.exr --depth z.exr"));
    for picture in [open(&scratch, "a.png"), open(&scratch, "a.jpg")] {
        let green = picture.pixels().filter(|rgb| rgb[1] > rgb[0].max(rgb[2]).saturating_add(8)).count();
        assert!(green > 500 && picture[(48, 0)][2] > picture[(48, 0)][0] + 20, "{green}");
    }
    let linear = image::open(scratch.path("a.exr")).unwrap().into_rgb32f();
    assert!(linear[(48, 0)][2] > 3.0 * linear[(52, 30)][2]);

    let depth = exr::prelude::read_first_flat_layer_from_file(scratch.path("z.exr")).unwrap();
    let channel = &depth.layer_data.channel_data.list[0];
    let metres: Vec<f32> = channel.sample_data.values_as_f32().collect();
    assert_eq!((channel.name.to_string().as_str(), metres[48]), ("Z", f32::INFINITY));
    assert!((3e4..8e4).contains(&metres[30 * 96 + 52]));
}

#[test]
fn flags_a_scene_and_the_library_give_the_same_picture() {
    let scratch = folder();
    scratch.ok(&format!(
        "{SMALL} --samples 4 --camera -84.2,36.17,2500 --target -84.3,36.3,500 --sun 120,30 -o flags.png"
    )
    .replace("--samples 1", ""));
    std::fs::create_dir(scratch.path("scenes")).unwrap();
    scratch.write(
        "scenes/view.toml",
        "version = 1\nterrain.file = '../jacksboro.tif'\npicture.size = [96, 54]\nsun = { azimuth = 0, elevation = 5 }\n\
         camera = { position = [-84.2, 36.17, 2500], target = [-84.3, 36.3, 500] }",
    );
    scratch.ok("render scenes/view.toml --sun 120,30 --backend cpu -o scene.png");
    let scene = Scene::new(orogen::io::read_raster(asset("jacksboro.tif")).unwrap());
    let scene = scene
        .with_size(96, 54)
        .with_sun(120.0, 30.0)
        .with_camera([-84.2, 36.17, 2500.0], [-84.3, 36.3, 500.0]);
    assert_eq!(scratch.read("flags.png"), scratch.read("scene.png"));
    assert_eq!(scene.render(&Context::cpu()).unwrap().srgb(), open(&scratch, "flags.png").into_raw());
}

#[test]
fn a_draped_picture_lies_north_up_and_water_fills_the_low_ground() {
    let scratch = folder();
    let quarter = |x: u32, y: u32| if x < 20 && y < 20 { [220, 20, 20] } else { [20, 220, 20] }.into();
    RgbImage::from_fn(40, 40, quarter).save(scratch.path("cover.png")).unwrap();
    scratch.ok(&format!("{SMALL} --relief --drape cover.png --water 500 -o map.png"));
    let map = open(&scratch, "map.png");
    let strongest = |x, y| (0..3).max_by_key(|&k| map[(x, y)][k]).unwrap();
    // Two hills, and the valley in the south-east.
    assert_eq!([strongest(30, 20), strongest(52, 46), strongest(86, 46)], [0, 1, 2]);
}

#[test]
fn frames_are_numbered_and_follow_the_path_while_clouds_drift() {
    let scratch = Scratch::new();
    let scene = |motion: &str| {
        format!(
            "version = 1\npicture.size = [41, 21]\nanimation = {{ frames = 3, seconds = 3, {motion} }}\n\
             camera = {{ position = [0, -1000, 500], target = [0, 0, 500] }}\n\
             [[clouds]]\npoints = [[0, 0, 500, 1]]\nrange = 60\nshading = 'solid'\ncolour = '#ff0000'"
        )
    };
    let path = "{ position = [0, -1000, 500], target = [0, 0, 500] }, { position = [-300, -1000, 500], target = [-300, 0, 500] }";
    // At 1,000 m, 150 m is five pixels.
    for motion in ["wind = [150, 0]".to_owned(), format!("wind = [0, 0], path = [{path}]")] {
        scratch.write("film.toml", scene(&motion));
        scratch.ok("render film.toml -o f{n}.png");
        for frame in 0..3 {
            let picture = open(&scratch, &format!("f{frame:04}.png"));
            let red: Vec<u32> = (0..41).filter(|&x| picture[(x, 10)][0] > picture[(x, 10)][2]).collect();
            let middle = red.iter().sum::<u32>() as f32 / red.len() as f32;
            assert!((middle - 20.0 - 5.1 * frame as f32).abs() < 0.8, "{motion}, frame {frame}: {red:?}");
        }
    }
    scratch.fails("render film.toml -o one.png", 2, &["one.png", "{n}"]);
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_places_a_relief_where_its_terrain_is() {
    let scratch = folder();
    scratch.ok("render jacksboro.tif --relief -o full.png");
    scratch.ok("render jacksboro.tif --relief --size 100x90 -o small.jpg");
    let describe = |name: &str| {
        let output =
            std::process::Command::new("gdalinfo").arg("-json").arg(scratch.path(name)).output().unwrap();
        let info: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(info["coordinateSystem"]["wkt"].as_str().unwrap().contains("4326"), "{name}");
        info["cornerCoordinates"].clone()
    };
    assert_eq!(describe("full.png"), describe("jacksboro.tif"));
    assert_eq!(describe("small.jpg"), describe("jacksboro.tif"));
    assert_eq!(open(&scratch, "full.png").dimensions(), (403, 344));
}

#[test]
fn every_scene_that_ships_draws_a_picture_with_contrast() {
    for entry in std::fs::read_dir(asset("scenes")).unwrap() {
        let path = entry.unwrap().path();
        let bytes = Scene::read(&path).unwrap().with_size(32, 18).render(&Context::cpu()).unwrap().srgb();
        assert!(bytes.iter().max().unwrap() - bytes.iter().min().unwrap() > 80, "{}", path.display());
    }
}

#[test]
fn bad_input_is_refused_with_its_place_and_no_file_is_harmed() {
    let scratch = folder();
    scratch.write("old.png", "kept");
    scratch.write("typo.toml", "version = 1\n[camera]\npositon = [0, 0, 0]");
    scratch.write("empty.toml", "version = 1");
    scratch.write("lost.toml", "version = 1\nterrain.file = 'nowhere.tif'");
    let fails = |arguments: &str, code, words: &[&str]| {
        scratch.fails(&format!("render {arguments} -o old.png"), code, words)
    };
    fails("typo.toml", 1, &["typo.toml, line 3", "did you mean \"position\""]);
    fails("empty.toml", 1, &["empty.toml", "nothing to draw"]);
    fails("lost.toml", 1, &["nowhere.tif"]);
    fails("jacksboro.tif --camera -84.25,36.3,0", 1, &["under the ground"]);
    fails("jacksboro.tif --camera 500000,4000000,900", 1, &["own coordinates"]);
    fails("jacksboro.tif --drape jacksboro.tif", 1, &["PNG or JPEG"]);
    fails("jacksboro.tif --drape old.png", 2, &["also an input"]);
    fails("jacksboro.tif -o z.exr --depth ./z.exr", 2, &["another output"]);
    scratch.fails("render jacksboro.tif --drape f0001.png --frames 2 -o f{n}.png", 2, &["also an input"]);
    fails("jacksboro.tif --size 99999x9", 2, &["32768"]);
    fails("jacksboro.tif --clouds cumulus --cover 40", 2, &["cover", "from 0 to 1"]);
    fails("jacksboro.tif --cover 0.4", 2, &["--clouds"]);
    fails("jacksboro.tif --depth z.png", 2, &[".exr"]);
    fails("jacksboro.tif -o view.bmp", 2, &["view.bmp", ".png"]);
    fails("jacksboro.tif -o missing/view.png", 1, &["cannot write"]);
    assert_eq!(scratch.read("old.png"), b"kept");
}
