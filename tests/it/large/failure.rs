//! Kills and full disks.

use super::{TILES, files, with_dem};
use std::process::Stdio;
use std::time::Duration;

const JOB: &str = "terrain dem.tif --scale 12 --memory 32M --threads 1 --tile-size 257";

#[test]
fn a_job_that_is_killed_again_and_again_ends_with_the_same_bytes() {
    let scratch = with_dem();
    scratch.ok(&format!("{JOB} -o good/t_x{{x}}_y{{y}}.tif -o good.tif"));
    let (good, mut dates) = (files(&scratch, "good"), std::collections::HashMap::new());
    let mut wait = Duration::from_millis(11);
    loop {
        let mut child =
            scratch.command(&format!("{JOB} -o {TILES} -o a.tif")).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(wait);
        wait = wait.mul_f32(1.17);
        child.kill().unwrap();
        let status = child.wait().unwrap();
        let found = files(&scratch, "out");
        assert!(found.iter().all(|file| good.contains(file)));
        assert!(!scratch.path("out/t.vrt").exists() || found.len() == good.len());
        assert!(!scratch.path("a.tif").exists() || scratch.read("a.tif") == scratch.read("good.tif"));
        for (name, _) in found.into_iter().filter(|(name, _)| name.ends_with(".tif")) {
            let date = scratch.path("out").join(&name).metadata().unwrap().modified().unwrap();
            assert_eq!(*dates.entry(name).or_insert(date), date, "a finished tile was made again");
        }
        if status.success() {
            break;
        }
        assert!(wait.as_secs() < 20, "the job never ends: {status}");
    }
    // The tiles, their mosaic and their ledger, and nothing that the killed runs left.
    assert_eq!(scratch.path("out").read_dir().unwrap().count(), good.len() + 1);
    assert!(scratch.path("a.tif").exists() && !scratch.path("a.tif.part").exists());
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_nothing_that_passes_for_whole_and_the_rerun_finishes() {
    let scratch = with_dem();
    // A limit on the size of files makes writes fail as on a full disk.
    let cramped = |blocks: u32, flags: &str| {
        let limited = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$@\"");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &limited, "sh", env!("CARGO_BIN_EXE_orogen")]).args(flags.split(' '));
        let done = shell.current_dir(scratch.path("")).output().unwrap();
        assert_eq!(done.status.code(), Some(1));
        String::from_utf8(done.stderr).unwrap()
    };
    let job = "terrain dem.tif --scale 12 --memory 32M -o a.tif";
    scratch.ok(job);
    let good = scratch.read("a.tif");
    std::fs::remove_file(scratch.path("a.tif")).unwrap();
    assert!(cramped(2000, job).contains("a.tif: cannot write"));
    assert!(!scratch.path("a.tif").exists() && orogen::io::read_raster(scratch.path("a.tif.part")).is_err());
    assert!(scratch.ok(job).stderr.contains("going on from"));
    assert!(scratch.read("a.tif") == good);

    cramped(2000, &format!("{job} --seed 1"));
    assert!(scratch.read("a.tif") == good);
    assert!(!scratch.ok(job).stderr.contains("going on from") && scratch.read("a.tif") == good);

    cramped(40, &format!("{JOB} -o {TILES}"));
    assert!(!scratch.path("out/t.vrt").exists());
    scratch.ok(&format!("{JOB} -o {TILES}"));
    let [mosaic, whole] =
        ["out/t.vrt", "a.tif"].map(|name| orogen::io::read_raster(scratch.path(name)).unwrap());
    assert!(super::bits(&mosaic) == super::bits(&whole));
}
