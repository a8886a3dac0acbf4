//! Budgets, side files, signals, and flags that are absurd or idle.

use super::*;
use std::process::Command;

/// Runs `orogen` after the shell's commands `first`, and gives its exit code and what it said.
fn after(scratch: &Scratch, first: &str, arguments: &str) -> (Option<i32>, String) {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{first}; exec \"$@\""), "sh", env!("CARGO_BIN_EXE_orogen")]);
    let done = shell.args(arguments.split(' ')).current_dir(scratch.path("")).output().unwrap();
    (done.status.code(), String::from_utf8(done.stderr).unwrap())
}

fn names(scratch: &Scratch, part: &str) -> Vec<String> {
    let all =
        scratch.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    all.filter(|name| name.contains(part)).collect()
}

#[test]
#[ignore = "needs the real data set"]
fn what_is_over_the_budget_or_the_systems_memory_is_refused() {
    let scratch = with("stress");
    for more in ["-o o.glb", "-o o.stl", "--flow f.tif", "--render v.png"] {
        scratch.fails(
            &format!("terrain r65.tif --scale 32 --memory 64M -o o.tif {more}"),
            1,
            &["over --memory"],
        );
    }
    // These peak at over 350 MiB.
    for more in ["--maps maps", "--erosion 1 --drain"] {
        scratch.fails(
            &format!("terrain r65.tif --scale 32 --memory 300M -o o.tif {more}"),
            1,
            &["over --memory"],
        );
    }
    scratch.fails("terrain p300.csv --size 1025 --method tin --memory 64M -o o.tif", 1, &["over --memory"]);
    for job in [
        "terrain p300.csv --size 8000 -o o.ply",
        "render r65.tif --size 16000x16000 -o o.png",
        "noise --size 32768 -o o.raw",
    ] {
        let (code, said) = after(&scratch, "ulimit -v 1048576", &format!("{job} --backend cpu"));
        assert!(code == Some(1) && said.contains("MiB of memory"), "{job}: {said}");
    }
    assert_eq!(names(&scratch, "o."), [""; 0]);
}

#[test]
fn a_drawing_with_too_many_vertices_is_refused_within_a_gibibyte() {
    let scratch = Scratch::new();
    for (first, repeated, count, limit) in [
        ("0 LWPOLYLINE ", "10 1 20 2 ", 17 << 20, "limit of 1048576"),
        ("0 LWPOLYLINE ", "10 1 20 2 42 99 10 2 20 2 42 99 ", 1 << 19, "limit of 1048576"),
        ("0 POLYLINE ", "0 VERTEX 10 1 20 2 ", 5 << 20, "limit of 1048576"),
        ("", "0 CIRCLE 10 1 20 2 40 3 ", 1 << 18, "limit of 16777216"),
        ("", "0 3DFACE 10 1 20 1 11 2 21 1 12 2 22 2 13 1 23 2 ", (1 << 22) + 1, "limit of 16777216"),
    ] {
        let groups = ["0 SECTION 2 ENTITIES ", first, repeated, "0 ENDSEC 0 EOF "];
        let [head, first, repeated, tail] = groups.map(|words| words.replace(' ', "\n"));
        scratch.write("a.dxf", [head, first, repeated.repeat(count), tail].concat());
        let (code, said) = after(&scratch, "ulimit -v 1048576", "terrain a.dxf --backend cpu -o o.tif");
        assert!(
            code == Some(1) && said.contains("a.dxf, line") && said.contains(limit),
            "{groups:?}: {said}"
        );
    }
}

#[test]
#[ignore = "needs the real data set"]
fn erosion_gets_the_widest_windows_that_fit_and_a_maze_of_tears_few_iterations() {
    let scratch = with("stress");
    let log = |job: &str| {
        let done = scratch
            .command(&format!("terrain {job} --backend cpu -o o.tif"))
            .env("RUST_LOG", "debug")
            .output()
            .unwrap();
        assert!(done.status.success());
        String::from_utf8(done.stderr).unwrap()
    };
    assert!(log("r65.tif --scale 32 --erosion 1 --memory 128M").contains("windows of 1024"));
    let said = log("p3000.csv --size 1025 --tears tears1000.csv");
    let counts =
        said.split("iteration ").skip(1).map(|rest| rest.split(':').next().unwrap().parse::<u32>().unwrap());
    assert!(counts.max().unwrap() < 100 && !said.contains("still moved"), "{said}");
}

#[test]
#[ignore = "needs the real data set"]
fn side_files_go_with_the_file_that_is_replaced() {
    let scratch = with("stress");
    scratch.ok("terrain r65.tif -o o.tif");
    ["o.tif.ovr", "o.tif.aux.xml", "o.tif.msk"].iter().for_each(|name| scratch.write(name, "old"));
    scratch.ok("terrain r65.tif --z-scale -1 -o o.tif");
    assert_eq!(names(&scratch, "o.tif"), ["o.tif"]);
    for (input, count) in [("r65.tif --crs EPSG:32610", 4), ("--size 65", 0)] {
        scratch.ok(&format!("terrain {input} --tile-size 33 -o t{{x}}_{{y}}.asc"));
        assert_eq!(names(&scratch, ".prj").len(), count);
    }
}

#[test]
#[ignore = "needs the real data set"]
fn no_input_or_other_output_is_overwritten() {
    let scratch = with("stress");
    scratch.fails("terrain p300.csv --like r65.tif -o r65.tif", 2, &["also an input"]);
    scratch.fails("terrain r65.tif --engine unreal -o e.png --report e.png.json", 2, &["another output"]);
}

#[test]
#[ignore = "needs the real data set"]
fn every_output_heeds_the_output_flags() {
    let scratch = with("stress");
    let job = "terrain p300.csv --size 65 --samples 3";
    scratch.ok(&format!("{job} --mean m.tif"));
    scratch.ok(&format!("{job} --mean m.png --encoding terrarium"));
    assert_eq!(image::open(scratch.path("m.png")).unwrap().color(), image::ColorType::Rgb8);
    assert!(
        sizes(differences(&command::read(&scratch, "m.png"), &command::read(&scratch, "m.tif")))[1] < 0.004
    );
    scratch.ok(&format!("{job} --mean m.r16 --z-range 0,65535"));
    assert!(
        (f32::from(u16::from_le_bytes(scratch.read("m.r16").as_chunks().0[0])) - scratch.heights("m.tif")[0])
            .abs()
            <= 0.5
    );
    scratch.ok(&format!("{job} --mean m.stl --max-triangles 100"));
    assert!(scratch.read("m.stl").len() < 84 + 50 * 400);
    scratch.ok(&format!("{job} --std s_{{x}}_{{y}}.tif --tile-size 33 --tile 1,0"));
    assert_eq!(names(&scratch, "s_"), ["s_1_0.tif"]);
    scratch.ok(&format!("{job} --render v{{n}}.png"));
    assert_eq!(
        (
            names(&scratch, "v").iter().filter(|name| name.ends_with("png")).count(),
            names(&scratch, "{").len()
        ),
        (3, 0)
    );
}

#[test]
#[ignore = "needs the real data set"]
fn a_flag_that_does_nothing_says_so() {
    let scratch = with("stress");
    Made::by(&scratch, "p300.csv --size 65 --temperature 2 --regions regions4.csv")
        .says(&["--regions", "--temperature"]);
    Made::by(&scratch, "r65.tif --erosion 1").says(&["--erosion", "--scale"]);
    Made::by(&scratch, "r65.tif --columns 1,2,3").says(&["--columns"]);
}

#[cfg(unix)]
#[test]
#[ignore = "needs the real data set"]
fn a_signal_or_a_full_disk_leaves_nothing_behind() {
    use std::{os::unix::process::CommandExt, process::Stdio};

    let scratch = with("stress");
    let outlives = |signal: &str, on_hangup: libc::sighandler_t| {
        let mut command = scratch.command("terrain r65.tif --scale 48 -o o.asc");
        // A child inherits an ignored signal, and the tests may themselves run under `nohup`.
        let set_hangup = move || {
            // SAFETY: it installs no function.
            unsafe { libc::signal(libc::SIGHUP, on_hangup) };
            Ok(())
        };
        // SAFETY: `signal` may be called between a fork and an exec.
        let mut child = unsafe { command.pre_exec(set_hangup) }.stderr(Stdio::null()).spawn().unwrap();
        let is_begun = |name: &String| scratch.path(name).metadata().is_ok_and(|found| found.len() > 0);
        while !names(&scratch, ".part").iter().any(is_begun) {
            assert!(child.try_wait().unwrap().is_none());
        }
        let kill = format!("kill -s {signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        child.wait().unwrap().success()
    };
    for signal in ["TERM", "HUP", "KILL"] {
        assert!(!outlives(signal, libc::SIG_DFL), "{signal}");
        if signal == "KILL" {
            scratch.ok("terrain r65.tif -o other.tif");
        }
        assert_eq!([names(&scratch, ".part"), names(&scratch, "o.")].concat(), [""; 0], "{signal}");
    }
    assert!(outlives("HUP", libc::SIG_IGN) && scratch.path("o.asc").exists());
    // The picture fits in 512 bytes, and its `.aux.xml` does not.
    let (code, said) = after(
        &scratch,
        "trap '' XFSZ; ulimit -f 1",
        "terrain r65.tif --crs EPSG:32610 --size 5 --backend cpu -o o.png",
    );
    assert!(code == Some(1) && said.contains("o.png.aux.xml") && names(&scratch, "o.p").is_empty(), "{said}");
}

#[test]
#[ignore = "needs the real data set"]
fn absurd_numbers_get_a_short_refusal() {
    let scratch = with("stress");
    let cells = ["1e-200", "1e100", "1e200"].map(|cell| format!("--size 33 --cell {cell} -o o.tif"));
    let others = ["p300.csv --method kriging --known-mean 1e300 -o o.tif", "r65.tif --base 1e300 -o o.stl"];
    for flags in cells.iter().map(String::as_str).chain(others) {
        let run = scratch.run(&format!("terrain {flags}"));
        assert!(run.code == Some(2) && run.stderr.len() < 150, "{flags}: {}", run.stderr);
    }
    scratch.copy(&data("dem/N42E001.hgt"));
    let job = "terrain N42E001.hgt --bounds 1.5,42.5,1.52,42.52 --cell 2 -o o.tif";
    scratch.fails(job, 1, &["in degrees", "--to-crs utm"]);
    scratch.fails(&format!("{job} --to-crs EPSG:32631"), 1, &["no data lie near"]);
}

#[test]
#[ignore = "needs the real data set and GDAL"]
fn gdal_reads_a_mosaic_of_tiles_whose_names_start_with_a_blank() {
    let scratch = with("stress");
    assert!(
        scratch
            .command("terrain r65.tif --tile-size 33 -q -o")
            .arg("T/ a{x}_{y}.tif")
            .status()
            .unwrap()
            .success()
    );
    let mut files = scratch.path("T").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mosaic = files.find(|path| path.extension().is_some_and(|ending| ending == "vrt")).unwrap();
    assert!(
        Command::new("gdal_translate")
            .arg("-q")
            .args([&mosaic, &scratch.path("g.tif")])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(scratch.heights("g.tif"), scratch.heights("r65.tif"));
    assert_eq!(orogen::io::read_raster(mosaic).unwrap().values(), scratch.heights("r65.tif"));
}
