//! `terrain --method kriging` and `--cross-validate`.

use crate::support::{Scratch, data, scattered};
use std::process::Command;

/// A table of `count` scattered heights in a square of 100.
fn survey(count: u32, height: impl Fn(f64, f64) -> f64) -> String {
    let row = |n: u32| {
        let [x, y] = scattered(n);
        format!("{x},{y},{}\n", height(x, y))
    };
    format!("x,y,z\n{}", (0..count).map(row).collect::<String>())
}

fn hills(x: f64, y: f64) -> f64 {
    200.0 + 20.0 * (x / 13.0).sin() * (y / 17.0).cos()
}

/// Kriges a file with every model and drift, here and in gstat. `length` is a range that suits it.
fn assert_equals_gstat(file: &str, bounds: &str, sill: f64, length: f64) {
    let (nugget, short, slope) = (sill / 10.0, length / 4.0, sill / length.powf(1.5));
    let models = [
        (format!("gaussian --sill {sill} --range {short}"), format!("{sill}, 'Gau', {short}")),
        (format!("exponential --sill {sill} --range {length}"), format!("{sill}, 'Exp', {length}")),
        (format!("spherical --sill {sill} --range {length}"), format!("{sill}, 'Sph', {length}")),
        (
            format!("matern --sill {sill} --range {short} --kappa 1.3"),
            format!("{sill}, 'Mat', {short}, kappa = 1.3"),
        ),
        (format!("power --sill {slope} --range 1.5"), format!("{slope}, 'Pow', 1.5")),
    ];
    // With a ratio of 0.5, gstat itself gives NA for the power model on Davis's points.
    let variants = [
        (String::new(), "z ~ 1", String::new()),
        (
            format!("--nugget {nugget} --anisotropy 35,0.7"),
            "z ~ 1",
            format!(", nugget = {nugget}, anis = c(35, 0.7)"),
        ),
        (format!("--nugget {nugget} --drift linear"), "z ~ x + y", format!(", nugget = {nugget}")),
        ("--drift quadratic".into(), "z ~ x + y + I(x^2) + I(x * y) + I(y^2)", String::new()),
        (format!("--known-mean 9 --nugget {nugget}"), "z ~ 1, beta = 9", format!(", nugget = {nugget}")),
    ];
    let scratch = Scratch::new();
    scratch.copy(&data(&format!("points/{file}")));
    let mut gstat = Command::new("Rscript");
    gstat.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/kriging.R")).args([file, bounds, "23,19"]);
    let mut cases = Vec::new();
    for ((ours, theirs), (flags, formula, more)) in
        models.iter().flat_map(|m| variants.iter().map(move |v| (m, v)))
    {
        if !(ours.starts_with("power") && flags.contains("known-mean")) {
            gstat.args([format!("{}.bin", cases.len()), format!("{formula}, model = vgm({theirs}{more})")]);
            cases.push(format!("--covariance {ours} {flags}"));
        }
    }
    let output = gstat.current_dir(scratch.path("")).output().expect("Rscript");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    for (n, flags) in cases.iter().enumerate() {
        let grid = format!("--bounds {bounds} --size 23x19");
        scratch.ok(&format!(
            "terrain {file} --method kriging --backend cpu {flags} {grid} -o z.tif --std e.tif"
        ));
        let variances = scratch.heights("e.tif").into_iter().map(|error| f64::from(error).powi(2));
        let ours: Vec<f64> = scratch.heights("z.tif").into_iter().map(f64::from).chain(variances).collect();
        let bytes = scratch.read(&format!("{n}.bin"));
        let theirs: Vec<f64> = bytes.as_chunks().0.iter().map(|&eight| f64::from_le_bytes(eight)).collect();
        assert!(ours.len() == theirs.len() && theirs.iter().all(|value| value.is_finite()), "{flags}");
        let worst = ours.iter().zip(theirs).map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max);
        println!("{worst:.1e}: {file} {flags}");
        assert!(worst < 1e-6, "{flags}: {worst:e}");
    }
}

#[test]
#[ignore = "needs OROGEN_DATA and R gstat"]
fn predictions_and_variances_equal_gstats_on_the_meuse_points() {
    assert_equals_gstat("meuse_elev.csv", "178600,329700,181400,333620", 1.2, 600.0);
}

#[test]
#[ignore = "needs OROGEN_DATA and R gstat"]
fn predictions_and_variances_equal_gstats_on_davis_points() {
    assert_equals_gstat("davis_topo.csv", "0.013,0.017,6.5,6.5", 3000.0, 4.0);
}

#[test]
fn a_fitted_model_rebuilds_smooth_hills_within_its_stated_error_on_both_backends() {
    let scratch = Scratch::new();
    scratch.write("a.csv", survey(1200, hills));
    for backend in ["cpu", "gpu"] {
        let grid = "--bounds 5,5,95,95 --size 91";
        scratch
            .ok(&format!("terrain a.csv --method kriging --backend {backend} {grid} -o z.tif --std e.tif"));
        let errors = scratch.heights("e.tif");
        for (n, z) in scratch.heights("z.tif").into_iter().enumerate() {
            let miss = (f64::from(z) - hills((5 + n % 91) as f64, (95 - n / 91) as f64)).abs() as f32;
            assert!(
                miss < 0.05 && miss < 4.0 * errors[n] + 4e-3,
                "{backend}, node {n}: {miss} and {}",
                errors[n]
            );
        }
    }
}

#[test]
fn duplicates_are_averaged_and_a_constant_field_stays_constant() {
    let scratch = Scratch::new();
    scratch.write("twice.csv", survey(40, hills) + "50,50,190\n50,50,210\n50,50,203\n");
    scratch.write("level.csv", survey(40, |_, _| 7.25));
    for model in ["gaussian", "exponential", "spherical", "matern", "power"] {
        let flags = format!(
            "--method kriging --covariance {model} --bounds 0,0,100,100 --size 11 -o z.tif --std e.tif"
        );
        scratch.ok(&format!("terrain twice.csv --sigma 0 {flags}"));
        assert_eq!([scratch.heights("z.tif")[60], scratch.heights("e.tif")[60]], [201.0, 0.0], "{model}");
        scratch.ok(&format!("terrain level.csv {flags}"));
        assert_eq!(scratch.heights("z.tif"), [7.25; 121], "{model}");
        assert!(scratch.heights("e.tif").iter().all(|error| *error < 1e-9), "{model}");
    }
}

#[test]
fn a_singular_gaussian_model_gets_a_nugget_and_says_so() {
    let scratch = Scratch::new();
    scratch.write("a.csv", survey(300, hills));
    let run = scratch
        .ok("terrain a.csv --method kriging --covariance gaussian --sill 100 --range 60 --size 21 -o z.tif");
    assert!(run.stderr.contains("a nugget of"), "{}", run.stderr);
    assert!(scratch.heights("z.tif").iter().all(|z| (179.0..221.0).contains(z)));
}

#[test]
fn bad_models_are_usage_errors() {
    let scratch = Scratch::new();
    scratch.write("a.csv", survey(30, hills));
    for (flags, word) in [
        ("--covariance power --range 300", "exponent"),
        ("--sill -1", "above 0"),
        ("--nugget nan", "nugget"),
        ("--covariance power --known-mean 3", "no mean"),
        ("--covariance gaussian --smoothness 2", "Matérn"),
        ("--anisotropy 30", "2 numbers"),
        ("--neighbours 3", "16 to"),
    ] {
        scratch.fails(&format!("terrain a.csv --method kriging {flags} -o z.tif"), 2, &[word]);
    }
    assert!(!scratch.path("z.tif").exists());
}

#[test]
fn cross_validation_scores_each_method_on_data_that_it_never_saw() {
    let scratch = Scratch::new();
    // No method can predict the hidden points' share of this noise, whose deviation is 0.29.
    scratch.write("a.csv", survey(150, |x, y| hills(x, y) + (x * 7919.0 + y * y * 104_729.0).fract()));
    let table = scratch.ok("terrain a.csv --cross-validate --size 65 --samples 8").stdout;
    let row = |method: &str| -> Vec<&str> {
        table.lines().find(|line| line.starts_with(method)).expect(&table).split_whitespace().collect()
    };
    for method in ["gibbs", "spline", "kriging"] {
        assert!((0.25..2.0).contains(&row(method)[2].parse::<f64>().unwrap()), "{table}");
    }
    let coverage: f64 = row("kriging")[5].trim_end_matches('%').parse().unwrap();
    assert!((80.0..98.0).contains(&coverage) && row("spline")[5] == "-", "{table}");
}
