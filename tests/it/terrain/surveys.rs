//! Untidy surveys: noise, blunders, strays, tracks and breaklines.

use super::*;
use std::fmt::Write;

/// Rolling ground over 0 to 1000, with a relief of about 90.
fn hills(x: f64, y: f64) -> f64 {
    200.0 + 30.0 * (x / 130.0).sin() * (y / 170.0).cos() + 12.0 * ((x + 2.0 * y) / 90.0).sin() + 0.01 * x
}

/// A seeded number whose mean is 0 and whose deviation is 1.
fn normal(k: usize) -> f64 {
    (0..12).map(|n| uniform(1_000_000 + 12 * k + n)).sum::<f64>() - 6.0
}

fn scatter(count: usize, seed: usize) -> Vec<[f64; 3]> {
    let place = |k: usize| [0, 1].map(|n| 1000.0 * uniform(10_000 * seed + 2 * k + n));
    (0..count).map(place).map(|[x, y]| [x, y, hills(x, y)]).collect()
}

/// Ten lines along x and two across them, each with this `noise` and its own bias.
fn tracks(noise: f64, bias: impl Fn(usize) -> f64) -> Vec<[f64; 3]> {
    let shot = |k: usize| {
        let (track, along) = (k / 300, (k % 300) as f64 / 0.299);
        let across = 20.0 * (along / 70.0).sin()
            + if track < 10 { 50.0 + 100.0 * track as f64 } else { 400.0 * track as f64 - 3700.0 };
        let [x, y] = if track < 10 { [along, across] } else { [across, along] };
        [x, y, hills(x, y) + bias(track) + noise * normal(k)]
    };
    (0..3600).map(shot).collect()
}

fn write(scratch: &Scratch, name: &str, points: &[[f64; 3]]) {
    let mut text = String::from("x,y,z\n");
    points.iter().for_each(|[x, y, z]| writeln!(text, "{x},{y},{z}").unwrap());
    scratch.write(name, text);
}

fn error(made: &Made) -> f64 {
    sizes(nodes(&made.terrain).map(|[x, y, z]| z - hills(x, y)))[0]
}

#[test]
fn noise_is_measured_and_smoothed_by_every_method_and_clean_data_stay_exact() {
    let (scratch, mut points) = (Scratch::new(), scatter(4000, 1));
    write(&scratch, "clean.csv", &points[..400]);
    let clean = Made::by(&scratch, "clean.csv --size 1025").says(&["1025 x", "heights 1", "none found"]);
    assert!(clean.report["noise"] == 0.0 && clean.report["max_residual"].as_f64().unwrap() < 0.01);

    points.iter_mut().enumerate().for_each(|(k, point)| point[2] += 0.8 * normal(k));
    write(&scratch, "noisy.csv", &points);
    let exact = Made::by(&scratch, "noisy.csv --size 257 --sigma 0");
    assert!(exact.report["noise"] == 0.0 && error(&exact) > 0.7);
    for flags in [
        "--sigma auto",
        "--size 1025",
        "--method spline",
        "--method kriging",
        "--method tin",
        "--backend gpu",
    ] {
        let made = Made::by(&scratch, &format!("noisy.csv {flags}"));
        assert!((made.report["noise"].as_f64().unwrap() / 0.8 - 1.0).abs() < 0.15, "{flags}: {}", made.said);
        assert!(error(&made) < 0.62, "{flags}: {}", error(&made));
    }
}

#[test]
fn blunders_and_strays_are_named_by_line_and_listed_with_the_residuals() {
    let (scratch, mut points) = (Scratch::new(), scatter(900, 2));
    write(&scratch, "sound.csv", &points);
    let sound = error(&Made::by(&scratch, "sound.csv"));
    points[98][2] += 40.0;
    points.push([7e5, 4e6, 210.0]);
    write(&scratch, "=a,b.csv", &points);
    for flags in ["", "--method kriging", "--memory 64M"] {
        let made = Made::by(&scratch, &format!("=a,b.csv --residuals r.csv {flags}"))
            .says(&["line 100,", "line 902,"]);
        assert_eq!([&made.report["points_rejected"], &made.report["points_used"]], [2, 899]);
        assert!(error(&made) < 1.1 * sound, "{flags}: {}", error(&made));
        let table = scratch.text("r.csv");
        let rows: Vec<Vec<&str>> = table
            .lines()
            .skip(1)
            .map(|row| row.strip_prefix("\"./=a,b.csv\",").unwrap().split(',').collect())
            .collect();
        assert!(table.starts_with("file,line,x,y,z,residual,sigma,rejected,reason\n") && rows.len() == 901);
        assert_eq!(
            [rows[98][0], rows[98][7], rows[900][0], rows[900][7]],
            ["100", "blunder", "902", "stray"]
        );
        assert!((rows[98][4].parse::<f64>().unwrap() - 40.0).abs() < 1.0);
        assert_eq!(rows.iter().filter(|row| row[6] == "1").count(), 2);
    }
    let kept = Made::by(&scratch, "=a,b.csv --outliers keep --bounds 0,0,1000,1000 --size 513");
    assert!(
        kept.report["points_rejected"] == 0
            && sizes(nodes(&kept.terrain).map(|[x, y, z]| z - hills(x, y)))[1] > 30.0
    );
}

#[test]
fn control_points_far_round_a_dense_site_are_no_strays() {
    let (scratch, mut points) = (Scratch::new(), scatter(600, 3));
    points.extend([9e3, 3e4, 8e4, 2e5].map(|x| [x, x / 2.0, 200.0]));
    write(&scratch, "site.csv", &points);
    assert_eq!(Made::by(&scratch, "site.csv --size 65").report["points_rejected"], 0);
}

#[test]
fn tracks_lose_their_biases_and_a_bad_one_is_left_out_and_they_are_held_out_whole() {
    let scratch = Scratch::new();
    write(&scratch, "level.csv", &[&tracks(0.2, |_| 0.0)[..3000], &tracks(0.2, |_| 0.0)[3300..]].concat());
    write(
        &scratch,
        "biased.csv",
        &tracks(0.2, |track| if track == 10 { 150.0 } else { [-1.5, 1.5][track % 2] }),
    );
    let [level, biased] = ["level", "biased"].map(|name| {
        Made::by(&scratch, &format!("{name}.csv --method spline --bounds 0,30,1000,970 --size 257"))
    });
    assert_eq!([&level.report["points_rejected"], &biased.report["points_rejected"]], [0, 300]);
    let offset =
        differences(&biased.terrain, &level.terrain).sum::<f64>() / level.terrain.values().len() as f64;
    let left = sizes(differences(&biased.terrain, &level.terrain).map(|difference| difference - offset))[0];
    assert!(offset.abs() < 1.6 && left < 0.6, "{offset}, {left}");

    // Its neighbours on the track would give a hidden point to within the noise.
    let scores = Made::by(&scratch, "level.csv --cross-validate --samples 4 --size 129").report;
    assert!(scores["cross_validation"]["spline"]["rmse"].as_f64().unwrap() > 1.0, "{scores}");
}

#[test]
fn breaklines_in_a_table_are_heights_and_creases_at_once() {
    let (scratch, bank) = (Scratch::new(), |x: f64| 20.0 * ((x - 480.0) / 40.0).clamp(0.0, 1.0));
    let clear = scatter(150, 4).into_iter().filter(|point| (point[0] - 500.0).abs() > 40.0);
    write(&scratch, "shots.csv", &clear.map(|[x, y, _]| [x, y, bank(x)]).collect::<Vec<_>>());
    scratch
        .write("bank.csv", "x,y,z,id\n480,-50,0,toe\n480,1050,0,toe\n520,-50,20,crest\n520,1050,20,crest\n");
    let made = Made::by(&scratch, "shots.csv --breaklines bank.csv --bounds 0,0,1000,1000 --size 301");
    let most = sizes(nodes(&made.terrain).map(|[x, _, z]| z - bank(x)))[1];
    assert!(most < 0.5, "{most}");
    Made::by(&scratch, "shots.csv --creases bank.csv --size 65")
        .says(&["ignores the heights", "--breaklines"]);
    scratch.write("flat.csv", "x,y,id\n480,0,a\n480,900,a\n");
    scratch.fails("terrain shots.csv --breaklines flat.csv -o t.tif", 1, &["flat.csv", "line 2", "height"]);
}

#[test]
fn no_awkward_survey_leaves_its_range_by_half_the_relief_without_a_warning() {
    let scratch = Scratch::new();
    for seed in 0..36 {
        let random = |n: usize| uniform(77_000 + 10 * seed + n);
        let mut points = match seed % 4 {
            0 => tracks(random(0), |track| 3.0 * random(1) * normal(seed + track)),
            _ => scatter(15 + (400.0 * random(0)) as usize, seed),
        };
        for k in 0..points.len() {
            let [x, y, z] = points[k];
            match seed % 6 {
                0 if k % 9 == 0 => points.push([x + 0.1 * random(2), y, z + 5.0 * normal(k)]),
                1 => points[k] = [x.powi(3) / 1e6, y.powi(3) / 1e6, z],
                2 => points[k][2] += if x > 500.0 + 200.0 * (y / 150.0).sin() { 60.0 } else { 0.0 },
                3 => points[k][1] = x + y / 200.0,
                4 if k % 50 == 7 => points[k][2] *= 1.0 + random(3),
                _ => points[k][2] = (z / 5.0).round() * 5.0,
            }
        }
        write(&scratch, "awkward.csv", &points);
        let size = ["129", "300x41", "33x400", "65"][(4.0 * random(4)) as usize];
        let method = ["gibbs", "spline", "gibbs", "kriging", "tin"][seed % 5];
        let made = Made::by(&scratch, &format!("awkward.csv --size {size} --method {method} --seed {seed}"));
        let [low, high] =
            [f64::min, f64::max].map(|pick| points.iter().map(|point| point[2]).reduce(pick).unwrap() as f32);
        if made.said.contains("far outside its data") {
            // Only a survey that leaves most of the grid far from it has the right to.
            assert!([1, 3].contains(&(seed % 6)), "seed {seed}: {}", made.said);
        } else {
            made.within(low - (high - low) / 2.0, high + (high - low) / 2.0);
        }
    }
    scratch.write("ramp.csv", "x,y,z\n0,0,0\n10,0,10\n0,10,0\n10,10,10\n");
    Made::by(&scratch, "ramp.csv --crs none --bounds 0,0,30,10 --size 31 --method spline")
        .says(&["far outside its data"]);
}
