//! Degenerate data, wrong flags, and interrupted runs.

use super::command::{read, with_survey};
use super::*;
use crate::support::Scratch;

#[test]
fn degenerate_points_give_a_sensible_terrain() {
    let scratch = Scratch::new();
    let line: String = (0..20).map(|k| format!("{k},{},{}\n", 2 * k, 10 + k % 3)).collect();
    for (rows, low, high) in [
        ("5,5,7\n", 7.0, 7.0),
        ("0,0,7\n9,9,7\n3,8,7\n", 7.0, 7.0),
        ("0,0,1\n9,9,2\n", -3.0, 6.0),
        ("0,0,1\n0,0,3\n9,0,2\n0,9,2\n9,9,NaN\n", 2.0, 2.0),
        (&line, -20.0, 40.0),
    ] {
        scratch.write("few.csv", format!("x,y,z\n{rows}"));
        for backend in ["cpu", "gpu"] {
            scratch.ok(&format!("terrain few.csv --size 65 -o t.tif --backend {backend}"));
            assert!(read(&scratch, "t.tif").values().iter().all(|z| (low..=high).contains(z)), "{rows}");
        }
    }
}

#[test]
fn unusable_input_is_named_and_harms_no_file() {
    let scratch = with_survey();
    scratch.ok("terrain --size 300 -o whole.tif");
    scratch.write("cut.tif", &scratch.read("whole.tif")[..9000]);
    scratch.write("empty.csv", "x,y,z\n");
    orogen::io::write(scratch.path("void.tif"), &Raster::new(grid(4, 4), vec![f32::NAN; 16]).unwrap())
        .unwrap();
    scratch.write("kept.tif", "as it was");
    for input in ["cut.tif", "empty.csv", "void.tif", "absent.csv"] {
        scratch.fails(&format!("terrain {input} -o kept.tif"), 1, &[input]);
    }
    scratch.fails(
        "terrain survey.csv -o kept.tif --render nowhere/view.png",
        1,
        &["nowhere/view.png", "help:"],
    );
    scratch.fails(
        "terrain survey.csv -o kept.tif --bounds 1e6,1e6,1.0001e6,1.0001e6 --size 50",
        1,
        &["help:"],
    );
    scratch.fails("terrain --size 1000000 -o kept.tif -o whole.png", 1, &["memory"]);
    scratch.fails("terrain survey.csv -o kept.tif --backend gpu --adapter none-such", 1, &["none-such"]);
    assert_eq!(scratch.read("kept.tif"), b"as it was");
}

#[test]
fn wrong_flags_exit_with_2() {
    let scratch = with_survey();
    for flags in [
        "--dimension 3",
        "--dimension NaN",
        "--roughness -1",
        "--tension 1.5",
        "--sigma -1",
        "--temperature inf",
        "--min 5 --max 5",
        "--method spline --dimension 2.5",
        "--method spline --samples 5 --std s.tif",
        "--samples 5",
        "--samples 1 --mean m.tif",
        "--report survey.csv",
        "--mean t.tif",
    ] {
        scratch.fails(&format!("terrain survey.csv -o t.tif {flags}"), 2, &["help:"]);
    }
    scratch.fails("terrain survey.csv", 2, &["-o"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_in_the_middle_of_a_write_leaves_the_old_file_and_no_other() {
    let scratch = Scratch::new();
    scratch.write("t.asc", "as it was");
    let mut child = scratch
        .command("terrain --size 4097 -o t.asc --backend cpu -q")
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let files = || std::fs::read_dir(scratch.path("")).unwrap().flatten();
    while !files()
        .any(|file| file.file_name() != "t.asc" && file.metadata().is_ok_and(|found| found.len() > 0))
    {
        assert!(child.try_wait().unwrap().is_none(), "the run ended before it wrote");
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!((files().count(), scratch.read("t.asc")), (1, b"as it was".to_vec()));
}
