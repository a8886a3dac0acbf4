//! Every `orogen` command in the README, the docs, `--help` and the sample programs runs.
//!
//! A page's commands share a folder, so one can read what an earlier one wrote. Other inputs get stand-ins. Jobs that
//! would take long are made smaller, and the test prints each command as it ran.

use crate::support::{Scratch, asset};
use orogen::geo::{Crs, Grid, Raster};
use orogen::io;
use std::path::{Path, PathBuf};

/// The flags whose value is a file to write, in `terrain`, `analyze`, `noise` and `render`.
const OUTPUTS: &str = "-o --render --report --mean --std --plot --map --spectrum --emit-wgsl --depth --plan --profile --residuals";

/// The stand-in data cover this many cells of this size, in UTM.
const SIDE: usize = 65;
const CELL: f64 = 30.0;
const CORNER: [f64; 2] = [500_000.0, 4_100_000.0];

fn files_under(folder: &Path, ending: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let find = |path: PathBuf| match path.is_dir() {
        true => files_under(&path, ending),
        false => Vec::from_iter(path.extension().is_some_and(|own| own == ending).then_some(path)),
    };
    paths.into_iter().flat_map(find).collect()
}

/// The words after `orogen` on a shell's line, up to a comment, a pipe or a redirection.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for c in line.chars() {
        let word = words.last_mut().unwrap();
        match (quote, c) {
            (None, '\'' | '"') => quote = Some(c),
            (Some(open), _) if c == open => quote = None,
            (None, '#' | '|' | '>' | ';' | '&') if word.is_empty() => break,
            (None, ' ') => words.push(String::new()),
            _ => word.push(c),
        }
    }
    words.into_iter().filter(|word| !word.is_empty()).skip_while(|word| word != "orogen").skip(1).collect()
}

/// The commands that start a line of `text`, perhaps after a comment's mark or a variable. A line that makes an input
/// with `awk` or `printf` becomes `sh` and that line.
fn commands(text: &str) -> Vec<Vec<String>> {
    let command =
        |line: &str| match line.split_whitespace().find(|word| *word != "//" && !word.contains('='))? {
            "orogen" => Some(words(line)),
            "awk" | "printf" => Some(vec!["sh".into(), line.into()]),
            _ => None,
        };
    text.replace("\\\n//", " ").replace("\\\n", " ").lines().filter_map(command).collect()
}

/// Each source of commands, by name.
fn pages() -> Vec<(String, Vec<Vec<String>>)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let read = |path: &Path| std::fs::read_to_string(path).unwrap();
    let name = |path: &Path| path.strip_prefix(root).unwrap().display().to_string();
    let mut pages = Vec::new();
    for path in files_under(&root.join("docs"), "md").into_iter().chain([root.join("README.md")]) {
        pages.push((name(&path), read(&path).split("```").skip(1).step_by(2).flat_map(commands).collect()));
    }
    pages.extend(files_under(&asset(""), "noise").iter().map(|path| (name(path), commands(&read(path)))));
    let help = Scratch::new().ok("--help").stdout;
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    for command in
        listed.filter_map(|line| line.split_whitespace().next()).filter(|word| *word != "help").chain([""])
    {
        let help = Scratch::new().ok(&format!("{command} --help")).stdout;
        pages.push((format!("{command} --help"), commands(help.split_once("Examples:").expect(command).1)));
    }
    pages
}

fn height(i: usize, j: usize) -> f32 {
    let wave = |f: f32| (i as f32 * f / 19.0 + f).sin() * (j as f32 * f / 23.0 + 2.0 * f).cos() / f;
    500.0 + 120.0 * [1.0, 2.1, 4.3, 8.9].map(wave).iter().sum::<f32>()
}

fn place(i: usize, j: usize) -> [f64; 2] {
    [CORNER[0] + CELL * i as f64, CORNER[1] - CELL * j as f64]
}

/// Writes something that suits an input called `name`.
fn stand_in(scratch: &Scratch, name: &str) {
    let path = scratch.path(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    let shipped = files_under(&asset(""), path.extension().unwrap().to_str().unwrap());
    if let Some(file) = shipped.iter().find(|file| file.ends_with(name)) {
        return scratch.write(name, std::fs::read(file).unwrap());
    }
    let nodes = || (0..SIDE * SIDE).map(|n| (n % SIDE, n / SIDE));
    match name.rsplit('.').next().unwrap() {
        "csv" | "xyz" => {
            let (heading, slope) = if name.contains("slope") { ("dzdx,dzdy", "0.1,0") } else { ("z", "") };
            let rows = nodes().filter(|(i, j)| (i * i * 7 + j * j * 3 + i * j) % 13 == 0).map(|(i, j)| {
                let ([x, y], z) = (place(i, j), height(i, j).to_string());
                format!("{x},{y},{}\n", if slope.is_empty() { &z } else { slope })
            });
            scratch.write(name, format!("x,y,{heading}\n{}", String::from_iter(rows)));
        }
        "tif" | "asc" => {
            let grid = Grid::new(SIDE, SIDE, CORNER, [CELL; 2]).unwrap().with_crs(Crs::from_epsg(32611).ok());
            let void = |i: usize, j: usize| name.contains("holes") && i.abs_diff(30) + j.abs_diff(35) < 8;
            let heights = nodes().map(|(i, j)| if void(i, j) { f32::NAN } else { height(i, j) });
            io::write(path, &Raster::new(grid, heights.collect()).unwrap()).unwrap();
        }
        "geojson" => {
            let feature = |n: usize| {
                let ring = [(n, n), (60 - n, n), (60 - n, 60 - n), (n, n)].map(|(i, j)| place(i + 2, j + 1));
                let geometry =
                    match ["region", "pads", "lakes", "boundary"].iter().any(|kind| name.contains(kind)) {
                        true => serde_json::json!({ "type": "Polygon", "coordinates": [ring] }),
                        false => serde_json::json!({ "type": "LineString", "coordinates": ring[..3] }),
                    };
                let properties =
                    serde_json::json!({ "elevation": 400 + 10 * n, "dimension": 2.3, "roughness": 2 });
                serde_json::json!({ "type": "Feature", "properties": properties, "geometry": geometry })
            };
            let crs = serde_json::json!({ "type": "name", "properties": { "name": "EPSG:32611" } });
            let all = serde_json::json!({ "type": "FeatureCollection", "crs": crs, "features": ([4, 16].map(feature)) });
            scratch.write(name, all.to_string());
        }
        "laz" => {
            let mut writer = las::Writer::from_path(path, Default::default()).unwrap();
            for (i, j) in nodes().step_by(3) {
                let ([x, y], classification) = (place(i, j), las::point::Classification::Ground);
                let (x, y, z) = (x - CORNER[0], y - CORNER[1], height(i, j).into());
                writer.write_point(las::Point { x, y, z, classification, ..Default::default() }).unwrap();
            }
        }
        "png" => {
            let level =
                |i: u32, j: u32| image::Luma([((height(i as usize, j as usize) - 480.0).max(0.0)) as u8]);
            image::GrayImage::from_fn(SIDE as u32, SIDE as u32, level).save(path).unwrap();
        }
        "obj" => scratch.write(name, std::fs::read(asset("noise/ring.obj")).unwrap()),
        "toml" => scratch.write(name, std::fs::read(asset("scenes/figure1.toml")).unwrap()),
        "noise" => scratch.write(name, std::fs::read(asset("noise/wood.noise")).unwrap()),
        _ => panic!("there is no stand-in for {name}: add one to this test"),
    }
}

/// Lowers the numbers after `flag` to at most `most`.
fn limit(words: &mut [String], flag: &str, most: usize) {
    if let Some(at) = words.iter().position(|word| word == flag) {
        let lower =
            |part: &str| part.parse().map_or(part.into(), |number: usize| number.min(most).to_string());
        words[at + 1] = words[at + 1].split('x').map(lower).collect::<Vec<String>>().join("x");
    }
}

/// The same command as a smaller job.
fn shrunk(mut words: Vec<String>) -> Vec<String> {
    let has = |words: &[String], flag: &str| words.iter().any(|word| word == flag);
    match words[0].as_str() {
        "render" if !has(&words, "--size") => words.extend(["--size", "64x36"].map(String::from)),
        "render" => limit(&mut words, "--size", 64),
        "terrain" if !has(&words, "--engine") && !has(&words, "--tile") => limit(&mut words, "--size", 513),
        // The adapter that an example names need not be here.
        "bench" => {
            words = ["bench", "kriging"]
                .map(String::from)
                .into_iter()
                .chain(words.into_iter().filter(|w| w == "--json" || w == "--kernels"))
                .collect()
        }
        _ => {}
    }
    limit(&mut words, "--frames", 2);
    limit(&mut words, "--samples", 4);
    // A tile that a later command names must still exist, so tiles shrink with the scale.
    let scale = words.iter().skip_while(|word| *word != "--scale").nth(1);
    if scale.is_some_and(|scale| scale.parse().is_ok_and(|scale: usize| scale > 16)) && !has(&words, "--tile")
    {
        limit(&mut words, "--tile-size", 129);
        limit(&mut words, "--scale", 8);
    }
    words
}

fn is_file_name(word: &str) -> bool {
    let ending = word.rsplit_once('.').map_or("", |(_, ending)| ending);
    ending.starts_with(char::is_alphabetic)
        && ending.len() > 2
        && ending.chars().all(char::is_alphanumeric)
        && !word.contains(' ')
}

/// Makes the inputs that the command `words` names, and the folders of its outputs.
fn supply_files(scratch: &Scratch, page: &str, words: &[String]) {
    for (before, word) in words.iter().zip(&words[1..]).filter(|(_, word)| is_file_name(word)) {
        let written = OUTPUTS.split(' ').any(|flag| flag == before)
            || (words[0] == "terrain" && ["--flow", "--wear", "--slope"].contains(&before.as_str()));
        if let Some(name) = word.strip_prefix("assets/") {
            std::fs::create_dir_all(scratch.path(word).parent().unwrap()).unwrap();
            scratch.write(word, std::fs::read(asset(name)).unwrap_or_else(|_| panic!("{page}: no {word}")));
        } else if word.contains("{z}") {
            continue;
        } else if written {
            std::fs::create_dir_all(scratch.path(word).parent().unwrap()).unwrap();
        } else if !scratch.path(word).exists() {
            stand_in(scratch, word);
        }
    }
}

#[test]
#[ignore = "takes a minute"]
fn every_command_that_the_docs_show_runs() {
    let (mut count, mut failures) = (0, Vec::new());
    for (page, commands) in pages() {
        let scratch = Scratch::new();
        for shown in commands {
            if shown[0] == "sh" {
                let status = std::process::Command::new("sh")
                    .args(["-c", &shown[1]])
                    .current_dir(scratch.path(""))
                    .status();
                assert!(status.unwrap().success(), "{page}: {}", shown[1]);
                continue;
            }
            let words = shrunk(shown.clone());
            supply_files(&scratch, &page, &words);
            let start = std::time::Instant::now();
            let output = scratch.command("").args(&words).env_remove("DISPLAY").output().unwrap();
            // A window's flags and files are read before it finds that there is no display.
            let is_window =
                words[0] == "view" && String::from_utf8_lossy(&output.stderr).contains("no display");
            let line = format!(
                "{page}: orogen {}{}",
                words.join(" "),
                if words == shown { "" } else { " (shrunk)" }
            );
            println!("{:5.1} s {line}", start.elapsed().as_secs_f64());
            if !output.status.success() && !is_window {
                failures.push(format!("{line}\n{}", String::from_utf8_lossy(&output.stderr)));
            }
            count += 1;
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(count > 50, "only {count} commands were found");
}
