//! Meshes, `--method tin` and the shaping flags, through the command.

use crate::support::{Scratch, asset, floats, scattered, statements};
use serde_json::Value;
use std::collections::HashSet;
use std::process::Command;

fn word(bytes: &[u8], at: usize) -> usize {
    u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize
}

/// Points in UTM, with a step along x = 500,050.
fn survey() -> (Scratch, Vec<[f64; 3]>) {
    let point = |k: u32| {
        let [x, y] = scattered(k);
        [500_000.0 + x, 4_100_000.0 + y, 300.0 + (y / 30.0).sin() + if x > 50.0 { 20.0 } else { 0.0 }]
    };
    let (scratch, points) = (Scratch::new(), (0..400).map(point).collect::<Vec<_>>());
    scratch.write("a.csv", points.iter().map(|[x, y, z]| format!("{x},{y},{z}\n")).collect::<String>());
    scratch.write("cliff.csv", "x,y\n500050,4099000\n500050,4101000\n");
    (scratch, points)
}

#[test]
fn the_four_formats_hold_one_mesh_in_metres() {
    let scratch = Scratch::new();
    scratch.copy(&asset("jacksboro.tif"));
    scratch.ok("terrain jacksboro.tif --max-triangles 2000 -o a.obj -o a.glb -o a.ply -o a.stl");
    let [vertices, uvs, normals, faces] =
        ["v ", "vt ", "vn ", "f "].map(|kind| statements(&scratch.text("a.obj"), kind));
    assert!((1999..=2000).contains(&faces.len()) && normals.iter().all(|normal| normal[2] > 0.5));
    let east = vertices.iter().map(|vertex| vertex[0]).fold(0.0, f64::max);
    assert!((10_000.0..20_000.0).contains(&east), "{east}");

    let (glb, ply, stl) = (scratch.read("a.glb"), scratch.read("a.ply"), scratch.read("a.stl"));
    let (count, buffer) = (vertices.len(), 28 + word(&glb, 12));
    let document: Value = serde_json::from_slice(&glb[20..buffer - 8]).unwrap();
    assert!(
        word(&glb, 8) == glb.len() && document["nodes"][0]["extras"]["origin"][0].as_f64().unwrap() < -80.0
    );
    let (in_glb, in_ply) =
        (floats(&glb[buffer..][..32 * count]), &ply[ply.len() - 13 * faces.len() - 44 * count..]);
    for (k, (vertex, uv)) in vertices.iter().zip(&uvs).enumerate() {
        assert_eq!(in_glb[3 * k..][..3], [vertex[0], vertex[2], -vertex[1]].map(|v| v as f32));
        assert!(
            (f64::from(in_glb[6 * count + 2 * k + 1]) + uv[1] - 1.0).abs() < 1e-6
                && (uv[1] - 0.5) * vertex[1] > -1.0
        );
        assert_eq!(in_ply[44 * k..][..8], vertex[0].to_le_bytes());
    }

    assert_eq!(stl.len(), 84 + 50 * word(&stl, 80));
    let sides = stl[84..]
        .chunks(50)
        .flat_map(|facet| [[1, 2], [2, 3], [3, 1]].map(|ends| ends.map(|k| &facet[12 * k..][..12])));
    let edges: HashSet<_> = sides.collect();
    assert!(edges.len() == 3 * word(&stl, 80) && edges.iter().all(|[a, b]| edges.contains(&[*b, *a])));
}

#[test]
fn a_tin_keeps_the_digits_of_its_points_whatever_the_threads() {
    let (scratch, points) = survey();
    let command = "terrain a.csv --method tin --tears cliff.csv --points 3000 --report r.json";
    scratch.ok(&format!("{command} --threads 1 -o a.obj --mesh-origin 500000,4100000"));
    scratch.ok(&format!("{command} --threads 3 -o b.obj --mesh-origin 500000,4100000"));
    assert!(scratch.read("a.obj") == scratch.read("b.obj"));
    let vertices = statements(&scratch.text("a.obj"), "v ");
    for [x, y, z] in points {
        let same = |v: &Vec<f64>| [v[0] + 500_000.0, v[1] + 4_100_000.0, v[2]] == [x, y, z];
        assert!(vertices.iter().any(same), "{x} {y} {z}");
    }
    assert!(vertices.iter().all(|v| (v[2] - 300.0).abs() < 1.5 || (v[2] - 320.0).abs() < 1.5));
    let report: Value = serde_json::from_slice(&scratch.read("r.json")).unwrap();
    assert_eq!(report["tin"]["vertices"], vertices.len());
}

#[test]
fn found_tears_keep_a_cliff_sharp_and_a_piece_with_no_data_is_reported() {
    let (scratch, _) = survey();
    assert!(
        scratch
            .ok("terrain a.csv --method tin --find-tears --size 65 -o a.tif")
            .stderr
            .contains("found 1 tear ")
    );
    assert!(scratch.heights("a.tif").iter().all(|z| ((z - 310.0).abs() - 10.0).abs() < 1.5));
    scratch.write("ring.csv", "x,y\n500020,4100020\n500021,4100020\n500020,4100021\n500020,4100020\n");
    assert!(
        scratch
            .ok("terrain a.csv --method tin --tears ring.csv --size 65 -o a.tif")
            .stderr
            .contains("cut off 1")
    );
}

#[test]
fn a_profile_is_a_table_along_the_path() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "x,y,z\n0,0,1\n30,40,9\n30,90,2\n");
    scratch.ok("terrain a.csv --method tin --points 50 --profile b.csv");
    let text = scratch.text("b.csv");
    assert!(
        text.starts_with("distance,x,y,z\n0,0,0,1\n")
            && text.contains("\n50,30,40,9\n")
            && text.lines().count() == 54
    );
}

#[test]
fn flags_that_would_do_nothing_or_lose_a_file_are_refused() {
    let (scratch, _) = survey();
    for (flags, word) in [
        ("--tears cliff.csv -o cliff.csv", "also an input"),
        ("b1.csv --samples 2 -o b{n}.csv", "also an input"),
        ("--method tin --profile a.csv", "also an input"),
        ("--method kriging --creases cliff.csv -o a.tif", "--creases"),
        ("--method tin --slopes cliff.csv -o a.tif", "--slopes"),
        ("--method tin --tension 0.5 -o a.tif", "--tension"),
        ("--method tin --mean a.tif", "no ensemble"),
        ("--points 5 -o a.tif", "--method tin"),
        ("--max-error 1 -o a.tif", ".glb"),
        ("--max-error -1 -o a.glb", "from 0 up"),
        ("--base 1 -o a.glb", "STL"),
    ] {
        scratch.fails(&format!("terrain a.csv {flags}"), 2, &[word]);
    }
    scratch.fails("terrain a.csv --tears none.csv -o a.tif", 1, &["none.csv", "cannot read"]);
    scratch.fails("terrain a.csv --size 20000 -o a.glb", 1, &["a.glb", "--max-error"]);
}

#[test]
#[ignore = "needs ogr2ogr"]
fn shapefiles_and_geopackages_in_another_system_shape_as_a_table_does() {
    let (scratch, _) = survey();
    scratch.write("cliff.json", r#"{"type":"LineString","coordinates":[[500050,4099000],[500050,4101000]]}"#);
    for name in ["cliff.shp", "cliff.gpkg"] {
        let mut convert = Command::new("ogr2ogr");
        convert
            .args(["-s_srs", "EPSG:32617", "-t_srs", "EPSG:3857"])
            .args([name, "cliff.json"].map(|name| scratch.path(name)));
        assert!(convert.status().unwrap().success());
        scratch.ok(&format!("terrain a.csv --crs EPSG:32617 --method tin --tears {name} --size 64 -o a.tif"));
        assert!(scratch.heights("a.tif").iter().all(|z| ((z - 310.0).abs() - 10.0).abs() < 1.5));
    }
}

#[test]
#[ignore = "needs node, and npm's gltf-validator where NODE_PATH says"]
fn the_khronos_validator_finds_no_fault() {
    const SCRIPT: &str = "require('gltf-validator').validateBytes(new Uint8Array(require('fs').readFileSync(process.argv[1])))\
                          .then(report => console.log(JSON.stringify(report.issues)))";
    let (scratch, _) = survey();
    scratch.copy(&asset("jacksboro.tif"));
    for flags in [
        "jacksboro.tif",
        "jacksboro.tif --max-error 9 --maps maps",
        "a.csv --mask-distance 3 --max-error 0.1",
        "a.csv --method tin --tears cliff.csv --points 5000",
    ] {
        scratch.ok(&format!("terrain {flags} -o a.glb"));
        let output = Command::new("node").args(["-e", SCRIPT]).arg(scratch.path("a.glb")).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let issues: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(issues["numErrors"] == 0 && issues["numWarnings"] == 0, "{flags}: {issues}");
    }
}
