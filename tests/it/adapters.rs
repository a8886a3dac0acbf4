//! Choosing a backend.

use crate::support::{Scratch, scattered};

#[test]
fn adapters_lists_a_gpu_and_the_choice_of_auto() {
    let listing = Scratch::new().ok("adapters").stdout;
    assert!(listing.contains("buffers up to") && listing.contains("auto takes"), "{listing}");
}

#[test]
fn a_machine_with_no_desktop_gets_no_complaint_from_the_driver() {
    let output = Scratch::new().command("adapters").env_remove("XDG_RUNTIME_DIR").output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}

#[test]
fn wgpu_backend_is_obeyed() {
    let output = Scratch::new().command("adapters").env("WGPU_BACKEND", "webgpu").output().unwrap();
    assert!(output.stdout.starts_with(b"auto takes the CPU"));
}

#[test]
fn auto_leaves_only_small_jobs_on_the_cpu() {
    let scratch = Scratch::new();
    let stays = |arguments: &str| {
        let output = scratch.command(arguments).env("RUST_LOG", "orogen=debug").output().unwrap();
        assert!(output.status.success(), "{arguments}");
        String::from_utf8_lossy(&output.stderr).contains("stays on the CPU")
    };
    assert!(stays("noise --size 64 -o a.tif") && stays("terrain --size 65 -o a.tif"));
    assert!(!stays("noise --size 64 -o a.tif --backend gpu"));
    // Neighbouring samples share their impulses, so this is quicker than it looks.
    assert!(!stays("noise --size 1024 --wavelength 4096 --density 200 -o a.raw"));
}

#[test]
fn bench_counts_the_gpus_work_and_times_its_kernels() {
    let report: serde_json::Value =
        serde_json::from_str(&Scratch::new().ok("bench kriging --json").stdout).unwrap();
    let job = &report["jobs"][0];
    let number = |key: &str| job[key].as_f64().expect(key);
    assert!(number("largest_difference") < 1e-4 && number("bytes_down") >= 4.0 * 513.0 * 513.0, "{report}");
    assert!(number("dispatches") >= number("waits") && number("submissions") >= number("waits"), "{report}");
    if !job["kernels"].is_null() {
        assert_eq!(job["kernels"]["dual_sum"]["dispatches"], job["dispatches"]);
        assert!(number("kernel_seconds") > 0.0);
    }
}

#[test]
fn a_terrain_of_4097_squared_waits_for_the_gpu_fewer_than_20_times() {
    let scratch = Scratch::new();
    let row =
        |[x, y]: [f64; 2]| format!("{x},{y},{}\n", (x / 9.0).sin() * (y / 5.0).cos() + 0.1 * (x * y).sin());
    scratch.write("a.csv", (0..2000).map(scattered).map(row).collect::<String>());
    let mut command = scratch.command("terrain a.csv --crs none --size 4097 --backend gpu -o a.tif");
    let output = command.env("RUST_LOG", "orogen::gpu=debug").output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    let (waits, _) = log.split_once("waits: ").and_then(|(_, rest)| rest.split_once(',')).expect(&log);
    assert!(output.status.success() && (1..20).contains(&waits.parse::<u32>().unwrap()), "{log}");
}

#[test]
fn each_shell_gets_completions_for_the_flags() {
    let scratch = Scratch::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(scratch.ok(&format!("completions {shell}")).stdout.contains("cross-validate"), "{shell}");
    }
    scratch.fails("completions dos", 2, &["bash"]);
}
