//! Whole pictures against closed forms, and the two backends against each other.

mod close;
mod large;
mod resident;

use super::*;
use glam::DVec3;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use rayon::prelude::*;

/// Heights by x and y on a square grid whose middle is at the origin.
fn raster(side: usize, cell: f64, height: impl Fn(f64, f64) -> f64 + Sync) -> Raster {
    let half = (side - 1) as f64 * cell / 2.0;
    let grid = Grid::new(side, side, [-half, half], [cell; 2]).unwrap();
    let at = |index: usize| {
        height((index % side) as f64 * cell - half, half - (index / side) as f64 * cell) as f32
    };
    Raster::new(grid, (0..side * side).into_par_iter().map(at).collect()).unwrap()
}

fn hills(x: f64, y: f64) -> f64 {
    150.0 * (x / 230.0).sin() * (y / 310.0).cos() + 30.0 * ((x + y) / 53.0).sin()
}

fn scene(terrain: Option<Raster>, text: &str) -> Scene {
    Scene { settings: toml::from_str(text).unwrap(), terrain: terrain.map(Arc::new), ..Scene::default() }
}

fn both(scene: &Scene) -> [Picture; 2] {
    [Context::cpu(), Context::test_gpu()].map(|context| scene.render(&context).unwrap())
}

fn psnr([a, b]: &[Picture; 2]) -> f64 {
    let errors: Vec<f64> =
        a.srgb().into_iter().zip(b.srgb()).map(|(a, b)| f64::from(a.abs_diff(b)).powi(2)).collect();
    10.0 * (255.0 * 255.0 * errors.len() as f64 / errors.iter().sum::<f64>()).log10()
}

fn greens(picture: &Picture) -> Vec<f32> {
    picture.linear().into_iter().skip(1).step_by(3).collect()
}

/// The keys of a 64 x 48 view, and the direction of each of its pixels.
fn lens(eye: DVec3, target: DVec3) -> (String, Vec<DVec3>) {
    let keys = format!(
        "picture = {{ size = [64, 48], samples = 1 }}\ncamera = {{ position = {eye}, target = {target}, fov = 50 }}\n"
    );
    let forward = (target - eye).normalize();
    let right = forward.cross(DVec3::Z).normalize() * 25f64.to_radians().tan() / 32.0;
    let ray = |k: u32| {
        forward + right * (f64::from(k % 64) - 31.5) + forward.cross(right) * (f64::from(k / 64) - 23.5)
    };
    (keys, (0..64 * 48).map(|k| ray(k).normalize()).collect())
}

#[test]
fn the_shaders_are_portable() {
    SHADERS.iter().for_each(crate::gpu::Shader::assert_portable);
}

#[test]
fn the_depths_of_a_plane_and_of_a_saddle_are_exact() {
    // Bilinear patches hold both exactly.
    for twist in [0.0, 2e-4] {
        let height = move |x: f64, y: f64| 0.1 * x - 0.2 * y + twist * x * y;
        let eye = DVec3::new(-130.0, -420.0, 700.0);
        let (keys, rays) = lens(eye, DVec3::ZERO);
        for picture in both(&scene(Some(raster(301, 8.0, height)), &keys)) {
            for (ray, depth) in rays.iter().zip(picture.depth().unwrap()) {
                let hit = eye + ray * f64::from(depth);
                assert!((hit.z - height(hit.x, hit.y)).abs() < 2e-3, "{hit}");
            }
        }
    }
}

#[test]
fn the_depth_of_a_cone_is_exact_to_its_sampling() {
    let eye = DVec3::new(300.0, -900.0, 500.0);
    let (keys, rays) = lens(eye, DVec3::new(0.0, 0.0, -200.0));
    for picture in both(&scene(Some(raster(1001, 4.0, |x, y| -0.3 * x.hypot(y))), &keys)) {
        let mut checked = 0;
        for (ray, depth) in rays.iter().zip(picture.depth().unwrap()) {
            let form = |p: DVec3, q: DVec3| p.z * q.z - 0.09 * p.truncate().dot(q.truncate());
            let (a, b, c) = (form(*ray, *ray), form(eye, *ray), form(eye, eye));
            let t = (-b + (b * b - a * c).sqrt()) / a;
            let out = (eye + ray * t).truncate().length();
            if t > 0.0 && (100.0..1900.0).contains(&out) && ray.z < -0.4 {
                // A patch sags below the cone by at most cell² x curvature / 8, and the ray comes in at a slant.
                assert!((f64::from(depth) - t).abs() < 8.0 * 0.6 / out + 5e-3, "{depth} for {t}");
                checked += 1;
            }
        }
        assert!(checked > 1500, "{checked}");
    }
}

#[test]
fn no_ray_slips_through_rough_ground() {
    let spikes = |x: f64, y: f64| f64::from(crate::hash::chain(x as i32 as u32, y as i32 as u32) % 30);
    let terrain = raster(129, 10.0, spikes);
    let surface = |point: DVec3| {
        let low = (point.truncate() / 10.0).floor() * 10.0;
        let share = (point.truncate() - low) / 10.0;
        let row = |y| spikes(low.x, y) * (1.0 - share.x) + spikes(low.x + 10.0, y) * share.x;
        row(low.y) * (1.0 - share.y) + row(low.y + 10.0) * share.y
    };
    // Along a grid line, through the corners of cells, and at no special angle.
    for eye in
        [DVec3::new(0.0, -200.0, 190.0), DVec3::new(-150.0, -150.0, 190.0), DVec3::new(171.0, 83.0, 170.0)]
    {
        let (keys, rays) = lens(eye, DVec3::ZERO);
        for picture in both(&scene(Some(terrain.clone()), &keys)) {
            for (ray, depth) in rays.iter().zip(picture.depth().unwrap()) {
                let above = |t: f64| (eye + ray * t).z - surface(eye + ray * t);
                assert!(above(depth.into()).abs() < 5e-3);
                assert!((1..200).all(|back| above(f64::from(depth) - 0.4 * f64::from(back)) > -5e-3));
            }
        }
    }
}

const PLASTER: &str = "picture.relief = true\nterrain = { palette = 'grey', detail = 0, exaggeration = 1 }\n";

#[test]
fn a_slope_under_a_grazing_sun_has_no_acne() {
    let keys = format!("{PLASTER}sun = {{ azimuth = 71, elevation = 15 }}");
    for picture in both(&scene(Some(raster(100, 10.0, |x, y| 8000.0 + 0.2 * x + 0.05 * y)), &keys)) {
        let light = greens(&picture);
        let inner = (0..80 * 80).map(|k| light[(10 + k / 80) * 100 + 10 + k % 80]);
        assert!(inner.into_iter().all(|value| (value / light[5050] - 1.0).abs() < 0.01));
    }
}

#[test]
fn a_cliffs_shadow_has_its_true_length_and_a_soft_edge() {
    let keys = format!("{PLASTER}sun = {{ azimuth = 270, elevation = 20, size = 4 }}");
    for picture in both(&scene(Some(raster(201, 2.0, |x, _| if x <= -100.0 { 51.0 } else { 1.0 })), &keys)) {
        let row = &greens(&picture)[100 * 201..][..201];
        let lit_at = |angle: f64| {
            let column = 50 + (25.0 / angle.to_radians().tan()).round() as usize;
            (row[column] - row[108]) / (row[131] - row[108])
        };
        assert!(row[131] > 2.0 * row[108]);
        assert!(lit_at(22.2) < 0.03 && (lit_at(20.0) - 0.5).abs() < 0.07 && lit_at(17.8) > 0.97);
    }
}

#[test]
fn level_cells_at_zero_are_a_sea_that_hides_the_lands_colour() {
    let coast = raster(65, 10.0, |x, _| 0.2 * x.max(0.0));
    for picture in both(&scene(Some(coast), "picture.relief = true")) {
        let light = picture.linear();
        let [sea, land] = [10, 50].map(|column| &light[3 * (32 * 65 + column)..][..3]);
        assert!(sea[2] > sea[1] && sea[1] > sea[0] && land[1] > land[2], "{sea:?}, {land:?}");
    }
}

#[test]
fn voids_are_holes_in_a_view_and_clear_on_a_map() {
    let terrain = raster(65, 10.0, |x, y| if x.abs().max(y.abs()) < 95.0 { f64::NAN } else { 0.0 });
    let (keys, _) = lens(DVec3::new(0.0, -1.0, 500.0), DVec3::ZERO);
    for picture in both(&scene(Some(terrain.clone()), &keys)) {
        assert!(picture.depth().unwrap()[24 * 64 + 32] > 500.5);
    }
    for picture in both(&scene(Some(terrain.clone()), PLASTER)) {
        let opaque =
            picture.to_image().into_rgba8().pixels().map(|pixel| pixel[3] == 255).collect::<Vec<_>>();
        assert!(opaque.into_iter().eq(terrain.values().iter().map(|z| !z.is_nan())));
    }
}

#[test]
fn any_terrain_gives_a_picture_with_ground_in_it() {
    let sized = |width: usize, height: usize, cell: f64, z: fn(usize) -> f32| {
        let grid = Grid::new(width, height, [5e5, 4e6], [cell; 2]).unwrap();
        Raster::new(grid, (0..width * height).map(z).collect()).unwrap()
    };
    let terrains = [
        sized(1, 1, 1.0, |_| 7.0),
        sized(2, 2, 30.0, |k| k as f32),
        sized(300, 1, 1.0, |k| (k % 17) as f32),
        sized(1, 40, 1.0, |k| -(k as f32)),
        sized(50, 50, 1.0, |_| 0.0),
        sized(50, 50, 1e-4, |k| (k % 50 * 60) as f32),
        sized(50, 50, 1e5, |k| (k % 7) as f32 * 1e-3),
        sized(50, 50, 1.0, |k| [1e29, -1e29, 0.0, 3.0][k % 4]),
        sized(50, 50, 1.0, |k| if k % 97 == 0 { f32::INFINITY } else { 1.0 }),
    ];
    for (index, terrain) in terrains.into_iter().enumerate() {
        let pictures = both(&Scene::new(terrain).with_size(96, 54));
        assert!(psnr(&pictures) > 40.0, "terrain {index}: {}", psnr(&pictures));
        let light = pictures[0].linear();
        assert!(light.iter().all(|value| (1e-4..10.0).contains(value)), "terrain {index}");
        // The floor and the sky are grey or blue.
        assert!(light.chunks(3).filter(|rgb| rgb[1] < 0.2).count() > 100, "terrain {index}");
    }
    let void = Scene::new(sized(3, 3, 1.0, |_| f32::NAN)).render(&Context::cpu());
    assert!(void.unwrap_err().to_string().contains("void"));
}

#[test]
fn the_backends_agree_on_water_snow_drapes_and_every_sky() {
    let base = "picture = { size = [64, 36], samples = 1 }\nwater.level = -40\nterrain.snow_line = 110\n";
    for sky in [
        "",
        "sky = { clouds = 'cumulus', cover = 0.1 }",
        "sky = { clouds = 'stratus', cover = 0.3 }",
        "sky = { clouds = 'cirrus', noise = 'perlin' }",
    ] {
        let mut scene = scene(Some(raster(200, 20.0, hills)), &format!("{base}{sky}"));
        scene.drape = sky
            .contains("stratus")
            .then(|| image::RgbImage::from_fn(9, 7, |x, y| [x as u8 * 30, y as u8 * 40, 90].into()).into());
        let agreement = psnr(&both(&scene));
        println!("{sky}: {agreement:.1} dB");
        assert!(agreement > 40.0, "{sky}: {agreement}");
    }
}

#[test]
fn a_terrain_past_the_binding_limit_is_drawn_in_tiles() {
    let scene = scene(Some(raster(390, 10.0, hills)), "picture.size = [130, 70]\nwater.level = -90");
    let pictures =
        [Context::cpu(), Context::tiny_gpu(1 << 20, 5)].map(|context| scene.render(&context).unwrap());
    assert!(psnr(&pictures) > 50.0, "{}", psnr(&pictures));
}

#[test]
#[ignore = "needs 2 GB of memory"]
fn the_backends_agree_on_a_terrain_of_8193_squared() {
    let wave: Vec<f64> = (0..8193).map(|k| hills(f64::from(k), 0.0)).collect();
    let terrain = raster(8193, 1.0, |x, y| wave[(x + 4096.0) as usize] * wave[(y + 4096.0) as usize] / 200.0);
    // Rays that skim the whole length take the most steps.
    let keys = "picture = { size = [160, 90], samples = 1 }\ncamera = { position = [-4000, -4090, 190], target = [0, 0, 0] }";
    let agreement = psnr(&both(&scene(Some(terrain), keys)));
    println!("8193²: {agreement:.1} dB");
    assert!(agreement > 40.0);
}

fn scattered(count: usize, reach: f64, weights: std::ops::Range<f64>) -> Vec<[f64; 4]> {
    let mut random = StdRng::seed_from_u64(5);
    let mut blob = || {
        let [x, y, z] = [reach, reach, 200.0].map(|half| random.random_range(-half..half));
        [x, y, z + 1000.0, random.random_range(weights.clone())]
    };
    (0..count).map(|_| blob()).collect()
}

#[test]
fn the_backends_agree_on_two_thousand_blobs() {
    let (keys, _) = lens(DVec3::new(0.0, -2600.0, 1400.0), DVec3::Z * 1000.0);
    let blobs = scattered(2000, 1500.0, -0.9..1.0);
    // The long range puts hundreds of blobs in each cell, so that rays must go on over many dispatches.
    for look in [
        "range = 70",
        "range = 220\nshading = 'surface'",
        "range = 200\ncovariance = 'spherical'\nshading = 'solid'\ndensity = 0.4",
    ] {
        let pictures = both(&scene(None, &format!("{keys}[[clouds]]\nblobs = {blobs:?}\n{look}")));
        let cloudy = pictures[1].depth().unwrap().into_iter().filter(|depth| *depth < 4300.0).count();
        println!("2,000 blobs, {look:?}: {:.1} dB", psnr(&pictures));
        assert!(psnr(&pictures) > 40.0 && cloudy > 300, "{look}: {} dB, {cloudy} pixels", psnr(&pictures));
    }
}

#[test]
fn both_backends_find_the_first_root_of_a_dense_search() {
    let (eye, blobs) = (DVec3::new(100.0, -1100.0, 900.0), scattered(25, 300.0, -2.0..4.0));
    let (keys, rays) = lens(eye, DVec3::Z * 1000.0);
    type Profile = fn(f64) -> f64;
    let profiles: [(&str, f64, Profile); 3] = [
        ("gaussian", 90.0, |r| (-r * r).exp()),
        ("exponential", 50.0, |r| (-r).exp()),
        ("matern", 30.0, |r| (1.0 + r) * (-r).exp()),
    ];
    for (name, range, covariance) in profiles {
        let phi = |at: DVec3| {
            blobs.iter().map(|b| b[3] * covariance(at.distance(DVec3::from_slice(b)) / range)).sum::<f64>()
                - 1.0
        };
        let cloud = format!(
            "blobs = {blobs:?}\nrange = {range}\ncovariance = '{name}'\nthreshold = 1\nshading = 'solid'"
        );
        for picture in both(&scene(None, &format!("{keys}[[clouds]]\n{cloud}"))) {
            let mut hits = 0;
            for (ray, depth) in rays.iter().zip(picture.depth().unwrap()).step_by(5) {
                let before = (300..800).map(|step| 2.0 * f64::from(step)).take_while(|t| *t < depth.into());
                assert!(before.into_iter().all(|t| phi(eye + ray * t) < 5e-4), "{name}: a root was missed");
                assert!(
                    depth > 1600.0 || phi(eye + ray * f64::from(depth)).abs() < 5e-4,
                    "{name}: a false root"
                );
                hits += usize::from(depth < 1600.0);
            }
            assert!(hits > 50, "{name}: {hits}");
        }
    }
}

#[test]
fn a_cloud_is_bright_on_top_and_shades_the_ground_and_the_cloud_below() {
    let cloud = |z: f64| format!("[[clouds]]\npoints = [[0, 0, {z}, 1]]\nrange = 150\n");
    let light = |keys: String| {
        greens(&scene(Some(raster(65, 40.0, |_, _| 0.0)), &keys).render(&Context::cpu()).unwrap())
    };
    let mean = |light: &[f32], row: usize| light[row * 64 + 28..][..8].iter().sum::<f32>() / 8.0;
    let side = lens(DVec3::new(0.0, -700.0, 600.0), DVec3::Z * 600.0).0 + "sun.elevation = 90\n";
    let (alone, under) = (light(side.clone() + &cloud(600.0)), light(side + &cloud(600.0) + &cloud(1300.0)));
    assert!(mean(&alone, 17) > 1.5 * mean(&alone, 31), "{} over {}", mean(&alone, 17), mean(&alone, 31));
    assert!(mean(&under, 17) < 0.7 * mean(&alone, 17));

    // With the sun in the west at 45°, the shadow lies as far east as the cloud is high.
    let map = light(format!("{PLASTER}sun = {{ azimuth = 270, elevation = 45 }}\n{}", cloud(600.0)));
    assert!(map[32 * 65 + 47] < 0.5 * map[32 * 65 + 17]);
}

#[test]
fn a_cloud_stops_at_the_ground_and_can_hold_the_camera() {
    let eye = DVec3::new(0.0, -900.0, 200.0);
    let draw = |cloud: &str| {
        let cliff = raster(101, 20.0, |_, y| if y >= 0.0 { 700.0 } else { 0.0 });
        both(&scene(Some(cliff), &(lens(eye, DVec3::Z * 200.0).0 + "sun.azimuth = 180\n" + cloud)))
    };
    let at = |y: f64, range: f64| format!("[[clouds]]\npoints = [[0, {y}, 200, 1]]\nrange = {range}");
    let middle = |picture: &Picture| picture.depth().unwrap()[24 * 64 + 32];
    let (bare, buried, touching, around) =
        (draw(""), draw(&at(300.0, 100.0)), draw(&at(-20.0, 120.0)), draw(&at(-900.0, 300.0)));
    for backend in 0..2 {
        assert_eq!(buried[backend].srgb(), bare[backend].srgb());
        assert!((700.0..middle(&bare[backend]) - 20.0).contains(&middle(&touching[backend])));
        assert!(around[backend].depth().unwrap().iter().all(|depth| *depth < 200.0));
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_thread_count() {
    let scene = scene(
        Some(raster(90, 40.0, hills)),
        "picture.size = [50, 30]\nsky = { clouds = 'cirrus', cover = 0.2 }",
    );
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| scene.render(&Context::cpu()).unwrap().linear())
    });
    assert_eq!(one, three);
}
