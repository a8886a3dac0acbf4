//! `orogen analyze`.

use crate::support::{Scratch, asset};
use serde_json::Value;

fn json(scratch: &Scratch, arguments: &str) -> Value {
    serde_json::from_str(&scratch.ok(&format!("analyze {arguments} --json")).stdout).unwrap()
}

#[test]
fn every_method_prints_the_promised_keys_with_distances_in_metres() {
    let scratch = Scratch::new();
    scratch.copy(&asset("jacksboro.tif"));
    for flags in ["", "--method pentland", "--method yokoya --split polyline"] {
        let found = json(&scratch, &format!("jacksboro.tif {flags}"));
        let number = |pointer: &str| found.pointer(pointer).and_then(Value::as_f64).expect(pointer);
        assert!((number("/dimension") + number("/hurst") - 3.0).abs() < 1e-12);
        assert!(number("/sigma") > 0.0 && number("/points") > 1e4 && number("/anisotropy/ratio") >= 1.0);
        assert!((0.0..180.0).contains(&number("/anisotropy/azimuth")));
        // Three seconds of arc.
        assert!((70.0..95.0).contains(&number("/segments/0/from")) && number("/segments/0/to") > 150.0);
        // Real ground is smoother at short distances, and has longer tails than a Gaussian.
        assert!(number("/segments/0/dimension") < number("/segments/1/dimension"));
        assert_eq!(found["gaussian"], false);
        assert_eq!(found["interval"].is_array(), flags.is_empty());
    }
}

#[test]
fn the_plot_is_labelled_and_the_map_lies_on_the_input() {
    let scratch = Scratch::new();
    scratch.write("a&b.tif", std::fs::read(asset("jacksboro.tif")).unwrap());
    let text = scratch.ok("analyze a&b.tif --plot p.svg --map m.tif").stdout;
    assert!(text.contains("dimension") && text.contains("95%"), "{text}");
    let svg = scratch.text("p.svg");
    assert!(svg.contains("distance (m)") && svg.contains("a&amp;b.tif: D = 2."));
    let [input, map] = ["a&b.tif", "m.tif"].map(|name| orogen::io::read_raster(scratch.path(name)).unwrap());
    assert_eq!([map.grid().width(), map.grid().height()], [input.grid().width(), input.grid().height()]);
    assert!(map.values().iter().all(|dimension| (2.0..=3.0).contains(dimension)));
}

#[test]
fn the_thread_count_changes_no_digit() {
    let scratch = Scratch::new();
    scratch.copy(&asset("jacksboro.tif"));
    assert_eq!(json(&scratch, "jacksboro.tif --threads 1"), json(&scratch, "jacksboro.tif --threads 3"));
}

#[test]
fn what_cannot_be_measured_is_explained() {
    let scratch = Scratch::new();
    let table = |count: u32, z: fn(u32) -> u32| {
        format!(
            "x,y,z\n{}",
            (0..count).map(|n| format!("{},{},{}\n", n * 7 % 23, n, z(n))).collect::<String>()
        )
    };
    scratch.write("few.csv", table(5, |n| n * n));
    scratch.write("plane.csv", table(99, |n| 3 * n + 1));
    scratch.fails("analyze few.csv", 1, &["few.csv", "too few"]);
    scratch.fails("analyze plane.csv", 1, &["plane.csv", "flat plane"]);
    scratch.fails("analyze", 2, &["INPUT"]);
    scratch.fails("analyze few.csv --plot p.pdf", 2, &[".png or .svg"]);
    scratch.fails("analyze few.csv --map few.csv", 2, &["also an input"]);
    scratch.fails("analyze few.csv --map ./a.png --plot a.png", 2, &["another output"]);
    scratch.fails("analyze few.csv --tolerance 0", 2, &["tolerance"]);
}
