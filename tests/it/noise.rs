//! `orogen noise`.

use crate::support::{Scratch, asset, floats, statements};

#[test]
fn all_formats_hold_the_same_values() {
    let scratch = Scratch::new();
    scratch.ok("noise --size 70x50 --wavelength 9 --origin -5,1e9,2 -o a.raw -o a.tif -o a.exr -o a.png");
    let raw = floats(&scratch.read("a.raw"));
    assert_eq!(scratch.heights("a.tif"), raw);
    let exr = image::open(scratch.path("a.exr")).unwrap().into_rgb32f();
    assert!(exr.pixels().map(|pixel| pixel[0]).eq(raw.iter().copied()));
    let png = image::open(scratch.path("a.png")).unwrap().into_luma16();
    assert_eq!(png.dimensions(), (70, 50));
    assert!(
        png.iter()
            .zip(raw)
            .all(|(grey, v)| (f32::from(*grey) / 65535.0 * 8.0 - 4.0 - v.clamp(-4.0, 4.0)).abs() < 1e-4)
    );
}

#[test]
fn the_seed_changes_the_bytes_and_the_thread_count_does_not() {
    let scratch = Scratch::new();
    for kind in ["sparse", "wiener", "perlin", "weierstrass", "gardner"] {
        let run = |flags: &str| {
            scratch.ok(&format!("noise --kind {kind} --size 300x250 --backend cpu {flags} -o a.raw"));
            scratch.read("a.raw")
        };
        assert!(run("--threads 1") == run("--threads 3") && run("--seed 1") != run("--seed 2"));
    }
}

#[test]
fn frames_are_the_slices_of_a_volume_and_the_tiles_of_its_atlas() {
    let scratch = Scratch::new();
    scratch.ok("noise --size 20x10x5 -o volume.raw -o atlas.tif");
    scratch.ok("noise --size 20x10 --frames 5 --velocity 0,0,1 -o f{n}.raw");
    let (volume, atlas) =
        (floats(&scratch.read("volume.raw")), orogen::io::read_raster(scratch.path("atlas.tif")).unwrap());
    assert_eq!((atlas.grid().width(), atlas.grid().height()), (60, 20));
    for (z, slice) in volume.chunks(200).enumerate() {
        let frame = floats(&scratch.read(&format!("f000{z}.raw")));
        for (k, value) in slice.iter().enumerate() {
            assert!((frame[k] - value).abs() < 1e-5);
            assert_eq!(atlas.values()[(z / 3 * 10 + k / 20) * 60 + z % 3 * 20 + k % 20], *value);
        }
    }
}

#[test]
fn a_table_in_a_file_is_the_table_in_a_program() {
    let scratch = Scratch::new();
    scratch.write("k.csv", "\u{feff}r;h\r\n0;2\r\n0,5;1\r\n1,5;0\r\n");
    scratch.ok("noise --kernel k.csv --size 32 --seed 3 -o a.raw --spectrum s.svg");
    scratch.ok("noise -e sparse(p,kernel=table(0,2,0.5,1,1.5,0)) --size 32 --seed 3 -o b.raw");
    assert_eq!(scratch.read("a.raw"), scratch.read("b.raw"));
    assert!(scratch.text("s.svg").contains("theory"));
    scratch.fails("noise --kernel k.csv --flow -o k.csv", 2, &["also an input"]);
}

#[test]
fn the_shipped_programs_make_pictures_meshes_and_trajectories() {
    let scratch = Scratch::new();
    for name in ["wood.noise", "marble.noise", "coral.noise", "deform.noise", "flow.noise", "ring.obj"] {
        scratch.copy(&asset("noise").join(name));
    }
    for name in ["wood", "marble"] {
        assert_eq!(scratch.ok(&format!("noise {name}.noise --size 64 -o a.png")).stderr, "");
        assert!(image::open(scratch.path("a.png")).unwrap().color().has_color());
    }
    scratch.ok("noise coral.noise --size 24x24x24 --centre --wavelength 11 -o coral.obj");
    assert!(statements(&scratch.text("coral.obj"), "v ").len() > 1000);

    scratch.ok("noise deform.noise --deform ring.obj --wavelength 1 --amplitude 1 -o dented.obj");
    let [before, after] = ["ring.obj", "dented.obj"].map(|name| scratch.text(name));
    let moves: Vec<f64> = statements(&before, "v ")
        .concat()
        .iter()
        .zip(statements(&after, "v ").concat())
        .map(|(a, b)| (a - b).abs())
        .collect();
    assert!((0.05..0.6).contains(&moves.into_iter().fold(0.0, f64::max)));
    assert_eq!(before[before.find("\nf ").unwrap()..], after[after.find("\nf ").unwrap()..]);

    scratch.ok("noise flow.noise --flow --centre --particles 7 --steps 9 -o a.csv -o a.obj -o a.png");
    assert_eq!(scratch.text("a.csv").lines().count(), 71);
    assert_eq!(statements(&scratch.text("a.obj"), "v ").len(), 70);
}

#[test]
fn emitted_wgsl_serves_in_a_fragment_shader() {
    let source = Scratch::new().ok("noise --kind wiener --octaves 3 --function bumps --emit-wgsl").stdout
        + "@fragment fn main(@builtin(position) at: vec4f) -> @location(0) vec4f { return vec4f(bumps(at.xyz, 0.1)); }";
    let module = naga::front::wgsl::parse_str(&source).unwrap();
    naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default())
        .validate(&module)
        .unwrap();
    assert!(module.global_variables.iter().all(|(_, variable)| variable.binding.is_none()));
}

#[test]
fn bad_input_is_named_and_leaves_no_file() {
    let scratch = Scratch::new();
    scratch.write("bad.noise", "let a = 1;\nsparse(p +)");
    scratch.write("bad.csv", "0,1\n1,x\n");
    scratch.write("bad.obj", "v 0 0 0\nf 1 2 3\n");
    scratch.fails("noise bad.noise -o a.png", 1, &["bad.noise, line 2, column 11"]);
    scratch.fails("noise none.noise -o a.png", 1, &["none.noise", "cannot read"]);
    scratch.fails("noise --kernel bad.csv -o a.png", 1, &["bad.csv, line 2"]);
    scratch.fails("noise --deform bad.obj -o a.obj", 1, &["bad.obj, line 2"]);
    scratch.fails("noise --size 8x8x8 --level 99 -o a.obj", 1, &["no surface"]);
    for (flags, word) in [
        ("--kernel cosin -o a.png", "cosine"),
        ("--size 0x5 -o a.png", "out of range"),
        ("--size 999999x999999x999999 -o a.png", "out of range"),
        ("--wavelength 0 -o a.png", "wavelength"),
        ("--wavelength NaN -o a.png", "wavelength"),
        ("--octaves 0 -o a.png", "1 to 24"),
        ("--kind gardner --tileable -o a.png", "tileable"),
        ("bad.noise --octaves 2 -o a.png", "cannot be used"),
        ("-o a.png -o a.jpg", ".exr"),
        ("-o a.png --spectrum a.png", "another output"),
        ("-o a.obj", "WxHxD"),
        ("--frames 2 -o a.png", "{n}"),
        ("--field vector -o a.tif", "{c}"),
        ("--flow --field value -o a.csv", "vector"),
        ("--emit-wgsl bad.noise", ".wgsl"),
        ("--emit-wgsl a.wgsl --function fn", "name"),
    ] {
        scratch.fails(&format!("noise {flags}"), 2, &[word]);
    }
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 3);
}
