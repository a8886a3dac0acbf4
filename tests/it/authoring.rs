//! Maps, pads and roads, sketches, drainage, and the importers' rules.

use crate::support::{Scratch, asset, data};
use image::GrayImage;
use serde_json::{Value, json};

fn with_dem() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(&asset("jacksboro.tif"));
    scratch.ok("terrain jacksboro.tif --to-crs EPSG:32616 --bounds 743000,4019000,748760,4024760 --cell 90 -o dem.tif");
    scratch
}

fn json_in(scratch: &Scratch, name: &str) -> Value {
    serde_json::from_slice(&scratch.read(name)).unwrap()
}

fn picture(scratch: &Scratch, name: &str) -> image::DynamicImage {
    image::open(scratch.path(name)).unwrap()
}

fn correlation(a: &[f32], b: &[f32]) -> f64 {
    assert_eq!(a.len(), b.len());
    let centred = |all: &[f32]| {
        let mean = all.iter().map(|v| f64::from(*v)).sum::<f64>() / all.len() as f64;
        Vec::from_iter(all.iter().map(|v| f64::from(*v) - mean))
    };
    let ([a, b], dot) =
        ([a, b].map(centred), |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>());
    dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()
}

/// Every `step`-th of the rows and columns of a square.
fn thinned(heights: &[f32], step: usize) -> Vec<f32> {
    heights
        .chunks(heights.len().isqrt())
        .step_by(step)
        .flat_map(|row| row.iter().step_by(step))
        .copied()
        .collect()
}

/// The inner cells of a square that have no lower neighbour. With none, there can be no basin.
fn sinks(z: &[f32]) -> usize {
    let side = z.len().isqrt();
    let inner = (side..z.len() - side).filter(|k| (1..side - 1).contains(&(k % side)));
    inner.filter(|k| (0..9).all(|n| z[k + n % 3 + n / 3 * side - side - 1] >= z[*k])).count()
}

fn features(all: &[(Value, &str, Value)]) -> String {
    let feature = |(properties, kind, coordinates): &(_, _, _)| json!({ "type": "Feature", "properties": properties, "geometry": { "type": kind, "coordinates": coordinates } });
    json!({ "type": "FeatureCollection", "features": Vec::from_iter(all.iter().map(feature)) }).to_string()
}

fn square([x, y]: [f64; 2], side: f64) -> Value {
    json!([[[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]])
}

#[test]
fn works_are_local_and_the_same_in_tiles_in_plans_and_with_any_method() {
    let scratch = with_dem();
    let road = json!([[743500, 4019500], [744500, 4020600], [745600, 4021700]]);
    scratch.write(
        "works.geojson",
        features(&[
            (json!({ "elevation": 500 }), "Polygon", square([745500.0, 4021500.0], 400.0)),
            (json!({ "width": 30 }), "LineString", road),
        ]),
    );
    scratch.write("lake.geojson", features(&[(json!({}), "Polygon", square([747000.0, 4020000.0], 500.0))]));
    scratch.write(
        "clip.csv",
        "x,y\n743000,4019000\n749000,4019000\n749000,4026000\n743000,4023000\n743000,4019000\n",
    );
    let (job, works) = (
        "terrain dem.tif --scale 8 --backend cpu",
        "--flatten works.geojson --lakes lake.geojson --clip clip.csv --bank 40",
    );
    scratch.ok(&format!("{job} -o plain.tif"));
    assert!(scratch.ok(&format!("{job} {works} -o whole.tif --report r.json")).stderr.contains("m³ of cut"));
    scratch.ok(&format!("{job} {works} --tile-size 200 -o t/t_{{x}}_{{y}}.tif --plan plan"));
    scratch.ok("tile plan");
    let [plain, whole, tiled] = ["plain.tif", "whole.tif", "t/t.vrt"].map(|name| scratch.heights(name));
    assert!(whole.iter().zip(&tiled).all(|(a, b)| a == b || (a.is_nan() && b.is_nan())));
    let changed = plain.iter().zip(&whole).filter(|(a, b)| a != b && !b.is_nan());
    let (cut, share) = (
        changed.clone().map(|(a, b)| f64::from(a - b).max(0.0) * 11.25 * 11.25).sum::<f64>(),
        changed.count() as f64 / plain.len() as f64,
    );
    assert!((0.01..0.12).contains(&share) && whole[0].is_nan() && !whole[512].is_nan(), "{share}");
    assert!((cut / json_in(&scratch, "r.json")["cut"].as_f64().unwrap() - 1.0).abs() < 1e-3);
    for (method, name) in [("gibbs", "whole.tif"), ("tin", "tin.tif")] {
        if method == "tin" {
            scratch.ok(&format!("terrain dem.tif --scale 8 --method tin --points 3000 {works} -o tin.tif"));
        }
        let (z, at) = (scratch.heights(name), |x: f64, y: f64| {
            ((4024760.0 - y) / 11.25) as usize * 513 + ((x - 743000.0) / 11.25) as usize
        });
        assert_eq!([z[at(745520.0, 4021880.0)], z[at(745880.0, 4021520.0)]], [500.0; 2], "{method}");
        assert_eq!(z[at(747020.0, 4020480.0)], z[at(747480.0, 4020020.0)]);
    }
    scratch.fails(
        &format!("{job} --lakes works.geojson -o a.tif"),
        1,
        &["works.geojson", "feature 2", "polygon"],
    );
    scratch.fails(&format!("{job} --bank 30 -o a.tif"), 2, &["--flatten"]);
    scratch.fails(&format!("{job} --drain --std a.tif"), 2, &["--drain"]);
}

#[test]
fn maps_hold_weights_that_sum_and_normals_that_match_and_their_tiles_are_parts_of_them() {
    let scratch = with_dem();
    let job = "terrain dem.tif --scale 4 --erosion 1";
    scratch.ok(&format!("{job} -o a.tif --maps m -o a.glb --max-error 3"));
    scratch.ok(&format!("{job} -o t/t_{{x}}_{{y}}.tif --tile-size 129 --maps t"));
    let (index, z) = (json_in(&scratch, "m/maps.json"), scratch.heights("a.tif"));
    let layers =
        Vec::from_iter(
            index["materials"].as_array().unwrap().iter().map(|name| {
                picture(&scratch, &format!("m/layer_{}.png", name.as_str().unwrap())).into_luma8()
            }),
        );
    let splat = picture(&scratch, "m/splat.png").into_rgba8();
    for (x, y, pixel) in splat.enumerate_pixels() {
        assert_eq!(pixel.0.map(u32::from).iter().sum::<u32>(), 255);
        assert_eq!(layers.iter().map(|layer: &GrayImage| u32::from(layer[(x, y)][0])).sum::<u32>(), 255);
    }
    assert!((0..3).all(|channel| splat.pixels().filter(|pixel| pixel[channel] > 128).count() > 300));
    let normals = picture(&scratch, "m/normal.png").into_rgb8();
    for (x, y) in [(30, 40), (200, 99), (128, 128), (77, 250)] {
        let k = y * 257 + x;
        let wanted = glam::Vec3::new(z[k - 1] - z[k + 1], z[k + 257] - z[k - 257], 45.0).normalize();
        let found =
            glam::Vec3::from(normals[(x as u32, y as u32)].0.map(|byte| f32::from(byte) / 127.5 - 1.0));
        assert!(found.distance(wanted) < 0.01, "{found} for {wanted}");
    }
    for name in index["maps"].as_object().unwrap().keys() {
        assert_eq!(
            picture(&scratch, &format!("t/{name}_x1_y0.png")),
            picture(&scratch, &format!("m/{name}.png")).crop_imm(128, 0, 129, 129),
            "{name}"
        );
    }
    let glb = String::from_utf8_lossy(&scratch.read("a.glb")).into_owned();
    assert!(["baseColorTexture", "normalTexture", "TANGENT"].iter().all(|key| glb.contains(key)));

    let green = |engine: &str| {
        scratch.ok(&format!("terrain dem.tif --size 253 {engine} -o e.png --maps e"));
        Vec::from_iter(
            picture(&scratch, "e/normal.png").into_rgb8().pixels().map(|pixel| f32::from(pixel[1])),
        )
    };
    assert!(correlation(&green(""), &green("--engine unreal")) < -0.999);
}

fn sketch(scratch: &Scratch) {
    let ridge = |x: u32, y: u32| {
        let [x, y] = [x, y].map(|n| n as f32 / 32.0 - 1.0);
        image::Luma([((0.85 - x.hypot(y)).clamp(0.0, 0.15)
            * (350.0 + 1300.0 * (-25.0 * (y - 0.5 * x).powi(2)).exp())) as u8])
    };
    GrayImage::from_fn(65, 65, ridge).save(scratch.path("sketch.png")).unwrap();
}

#[test]
fn a_small_run_is_a_preview_of_a_large_one_and_has_the_relief_asked_for() {
    let scratch = Scratch::new();
    sketch(&scratch);
    for flags in
        ["", "--erosion 1", "--detail learned", "--guide sketch.png", "--guide sketch.png --erosion 1"]
    {
        scratch.ok(&format!("terrain --size 257 --cell 32 --seed 3 --relief 800 {flags} -o small.tif"));
        scratch.ok(&format!("terrain --size 1025 --cell 8 --seed 3 --relief 800 {flags} -o large.tif"));
        let [small, large] = ["small.tif", "large.tif"].map(|name| scratch.heights(name));
        assert!(
            correlation(&small, &thinned(&large, 4)) > 0.98,
            "{flags}: {}",
            correlation(&small, &thinned(&large, 4))
        );
        let [low, high] = [f32::min, f32::max].map(|pick| large.iter().copied().reduce(pick).unwrap());
        assert!(low.abs() < 25.0 && (high - 800.0).abs() < 25.0, "{flags}: {low} to {high}");
    }
    let drawn =
        Vec::from_iter(picture(&scratch, "sketch.png").into_luma8().iter().map(|level| f32::from(*level)));
    let land = thinned(&scratch.heights("large.tif"), 16);
    assert!(
        correlation(&drawn, &land) > 0.93
            && drawn.iter().zip(&land).filter(|(a, b)| (**a == 0.0) != (**b == 0.0)).count() < 400
    );

    scratch.write("summit.csv", "x,y,z\n2048,6016,1000\n");
    scratch.ok("terrain summit.csv --crs none --bounds 0,0,8192,8192 --size 513 --guide sketch.png --relief 800 -o met.tif");
    let met = scratch.heights("met.tif");
    assert!(met[136 * 513 + 128] == 1000.0 && met[136 * 513 + 132] > 850.0, "{}", met[136 * 513 + 132]);
    scratch.fails("terrain summit.csv --relief 9 -o a.tif", 2, &["--relief"]);
}

#[test]
fn free_ground_drains_whole_and_in_tiles_and_exact_cells_stay() {
    let scratch = with_dem();
    let job = "terrain --size 513 --cell 8 --erosion 1 --seed 3";
    scratch.ok(&format!("{job} -o plain.tif"));
    scratch.ok(&format!("{job} --drain -o t/t_{{x}}_{{y}}.tif --tile-size 129"));
    assert!(sinks(&scratch.heights("plain.tif")) > 0);
    assert_eq!(sinks(&scratch.heights("t/t.vrt")), 0);

    scratch.ok("terrain dem.tif --scale 4 --drain -o fine.tif --report r.json");
    assert_eq!(thinned(&scratch.heights("fine.tif"), 4), scratch.heights("dem.tif"));
    assert_eq!(json_in(&scratch, "r.json")["hollows"], sinks(&scratch.heights("fine.tif")));
}

#[test]
fn erosion_cuts_into_a_heightmap_as_far_as_sigma_lets_it() {
    let scratch = with_dem();
    scratch.ok("terrain dem.tif --scale 4 --method spline -o smooth.tif");
    scratch.ok("terrain smooth.tif --erosion 1 --sigma 4 -o worn.tif --wear wear.tif");
    let [smooth, worn, wear] = ["smooth.tif", "worn.tif", "wear.tif"].map(|name| scratch.heights(name));
    let size =
        (smooth.iter().zip(&worn).map(|(a, b)| (a - b).powi(2)).sum::<f32>() / worn.len() as f32).sqrt();
    assert!(
        (2.0..4.01).contains(&size) && (0..wear.len()).all(|k| (smooth[k] - worn[k] - wear[k]).abs() < 1e-2),
        "{size}"
    );
    assert!(scratch.ok("terrain smooth.tif --erosion 1 -o same.tif").stderr.contains("--sigma"));
}

#[test]
fn a_pyramid_has_square_opaque_tiles_with_the_heights_of_their_places() {
    let scratch = with_dem();
    scratch.ok("terrain jacksboro.tif --encoding terrarium -o web/{z}/{x}/{y}.png");
    let (index, dem) =
        (json_in(&scratch, "web/tiles.json"), orogen::io::read_raster(asset("jacksboro.tif")).unwrap());
    assert_eq!((&index["maxzoom"], &index["encoding"]), (&json!(11), &json!("terrarium")));
    // A whole row of the DEM crosses from tile to tile.
    for column in 2..400 {
        let [longitude, latitude] = dem.grid().to_world([column as f64, 170.0]);
        let [x, y] =
            [longitude / 360.0 + 0.5, 0.5 - latitude.to_radians().tan().asinh() / std::f64::consts::TAU]
                .map(|at| (at * 524_288.0) as u32);
        let tile = picture(&scratch, &format!("web/11/{}/{}.png", x / 256, y / 256));
        let [r, g, b] = tile.as_rgb8().filter(|tile| tile.dimensions() == (256, 256)).unwrap()
            [(x % 256, y % 256)]
            .0
            .map(f32::from);
        assert!((256.0 * r + g + b / 256.0 - 32768.0 - dem.values()[170 * 403 + column]).abs() < 25.0);
    }
    assert!(scratch.path("web/0/0/0.png").exists());
    scratch.fails("terrain --size 33 -o free/{z}/{x}/{y}.png", 1, &["--crs"]);
    scratch.fails("terrain dem.tif -o web/{z}_{x}_{y}.png", 2, &["{z}/{x}/{y}.png"]);
}

#[test]
fn gazebo_gets_a_model_whose_visual_and_collision_agree_and_unreal_keeps_its_cells() {
    let scratch = with_dem();
    scratch.ok("terrain dem.tif --engine gazebo --z-range 0,3000 -o a&b.png -o a.tif");
    let (text, levels) = (scratch.text("a_b/model.sdf"), picture(&scratch, "a_b/heights.png").into_luma16());
    let model = roxmltree::Document::parse(&text).unwrap();
    let height = |part: &str, tag: &str| {
        let found = model
            .descendants()
            .find(|node| node.has_tag_name(part))?
            .descendants()
            .find(|node| node.has_tag_name(tag))?;
        found.text()?.split(' ').nth(2)?.parse::<f64>().ok()
    };
    let brightest = f64::from(*levels.iter().max().unwrap());
    for (part, shift) in [("visual", "pos"), ("collision", "pose")] {
        let found = levels.iter().map(|level| {
            height(part, shift).unwrap() + height(part, "size").unwrap() * f64::from(*level) / brightest
        });
        assert!(
            found.zip(scratch.heights("a.tif")).all(|(found, z)| (found - f64::from(z)).abs() < 0.03),
            "{part}"
        );
    }
    scratch.ok("terrain dem.tif --engine unreal --cell 20 -o u.png");
    let settings = json_in(&scratch, "u.png.json");
    assert_eq!(
        (&settings["width"], &settings["scale_x"], &settings["scale_y"]),
        (&json!(253), &json!(2000.0), &json!(2000.0))
    );
}

#[test]
#[ignore = "needs the real data"]
fn the_cases_of_authoring_are_right() {
    let scratch = Scratch::new();
    data("../cases/authoring").read_dir().unwrap().for_each(|entry| scratch.copy(&entry.unwrap().path()));
    let mut both = json_in(&scratch, "pad.geojson");
    both["features"].as_array_mut().unwrap().push(json_in(&scratch, "road.geojson")["features"][0].clone());
    scratch.write("both.geojson", both.to_string());
    scratch.ok("terrain hills.tif --scale 16 --erosion 1 -o plain.tif");
    scratch.ok("terrain hills.tif --scale 16 --erosion 1 --flatten both.geojson -o built.tif");
    let (plain, built) =
        (scratch.heights("plain.tif"), orogen::io::read_raster(scratch.path("built.tif")).unwrap());
    assert!(
        built.values().iter().filter(|z| **z == 1132.0).count() as f64
            > 0.98 * 240.0 * 210.0 / (1.875 * 1.875)
    );
    assert!(plain.iter().zip(built.values()).filter(|(a, b)| a == b).count() > plain.len() * 9 / 10);
    // The road climbs by up to 0.41, and the nearest sample is up to 1.33 m from a vertex.
    for vertex in both["features"][1]["geometry"]["coordinates"].as_array().unwrap() {
        let [x, y, z] = [0, 1, 2].map(|k| vertex[k].as_f64().unwrap());
        let [i, j] = built.grid().to_cell([x, y]).map(|at| at.round() as usize);
        assert!((f64::from(built.values()[j * 1025 + i]) - z).abs() < 0.41 * 1.33, "{vertex}");
    }

    scratch.ok(
        "terrain --guide sketch.png --input-range 0,900 --input-cell 32 --scale 4 --erosion 1 -o island.tif",
    );
    let drawn =
        Vec::from_iter(picture(&scratch, "sketch.png").into_luma8().iter().map(|level| f32::from(*level)));
    assert!(correlation(&drawn, &thinned(&scratch.heights("island.tif"), 4)) > 0.95);

    scratch.ok("terrain hills.tif --engine unity --size 257 --erosion 1 -o land.raw --slope slope.raw");
    let [land, slope] = ["land.raw", "slope.raw"].map(|name| {
        Vec::from_iter(
            scratch.read(name).as_chunks().0.iter().map(|level| f32::from(u16::from_le_bytes(*level))),
        )
    });
    let inner = (257..256 * 257).filter(|k| (1..256).contains(&(k % 257)));
    let steepness = |k: usize| (land[k + 1] - land[k - 1]).hypot(land[k + 257] - land[k - 257]);
    let (wanted, written): (Vec<_>, Vec<_>) = inner.map(|k| (steepness(k), slope[k])).unzip();
    assert!(correlation(&wanted, &written) > 0.95);

    scratch.ok("terrain hills.tif --engine unreal --size 505 --erosion 1 -o land.png --flow flow.png");
    let mut levels = picture(&scratch, "flow.png").into_luma16().into_raw();
    levels.sort_unstable();
    assert!(levels[levels.len() / 2] > 6000);

    scratch.ok("terrain voids.tif --mask-distance 15 --encoding terrain-rgb -o o.png");
    assert!(picture(&scratch, "o.png").as_rgb8().unwrap().pixels().any(|pixel| pixel.0 == [1, 134, 160]));
    for (flags, said) in [
        ("fine.tif --engine godot -o o.exr", "0.25"),
        ("degree.tif --engine godot -o o.exr", "--size"),
        ("degree.tif --engine unity -o o.raw", "100,000"),
    ] {
        assert!(scratch.ok(&format!("terrain {flags}")).stderr.contains(said), "{flags}");
    }
}
