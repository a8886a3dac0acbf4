//! The Dask driver, on a real cluster on loopback.

use super::{TILES, files, with_dem};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// A process that ends with the test.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

#[track_caller]
fn wait_for<T>(mut found: impl FnMut() -> Option<T>) -> T {
    let poll = |_| {
        std::thread::sleep(Duration::from_millis(10));
        found()
    };
    (0..12_000).find_map(poll).expect("an end to the wait")
}

#[test]
#[ignore = "needs Python with distributed"]
fn a_cluster_that_loses_a_worker_gives_the_bytes_of_a_single_run() {
    let scratch = with_dem();
    let job = "terrain dem.tif --scale 16 --tile-size 257 --backend cpu";
    scratch.ok(&format!("{job} -o good/t_x{{x}}_y{{y}}.tif"));
    scratch.ok(&format!("{job} -o {TILES} --plan plan"));
    let start = |arguments: &[&str], log: &str| {
        let (mut python, log) = (Command::new("python3"), std::fs::File::create(scratch.path(log)).unwrap());
        Process(
            python
                .args(arguments)
                .current_dir(scratch.path(""))
                .stdout(Stdio::null())
                .stderr(log)
                .spawn()
                .unwrap(),
        )
    };
    let dask = |role: &str, more: &[&str], log: &str| {
        let local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"];
        start(&[&["-m", role, "--scheduler-file", "cluster.json"], &local[..], more].concat(), log)
    };
    let said = |log: &str, words: &str| String::from_utf8_lossy(&scratch.read(log)).contains(words);

    let _scheduler = dask("distributed.cli.dask_scheduler", &["--port", "0"], "scheduler.log");
    let address = wait_for(|| {
        let file: serde_json::Value =
            serde_json::from_slice(&std::fs::read(scratch.path("cluster.json")).ok()?).ok()?;
        file["address"].as_str().map(String::from)
    });
    let flags = ["--no-nanny", "--nthreads", "1", "--local-directory", "."];
    let [doomed, _other] = ["a.log", "b.log"].map(|log| dask("distributed.cli.dask_worker", &flags, log));
    wait_for(|| (said("a.log", "Registered to") && said("b.log", "Registered to")).then_some(()));

    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/dask_tiles.py");
    let mut driver = start(
        &[script, "plan", "--scheduler", &address, "--orogen", env!("CARGO_BIN_EXE_orogen")],
        "driver.log",
    );
    let made = wait_for(|| Some(files(&scratch, "out").len()).filter(|made| *made >= 6));
    drop(doomed);
    assert!(made < 40, "the worker was killed too late");
    assert!(wait_for(|| driver.0.try_wait().unwrap()).success());
    // The cluster made them all, and left none for the driver's last step.
    assert!(said("driver.log", "48 of the 48 tiles"));
    assert!(files(&scratch, "out") == files(&scratch, "good"));
}
