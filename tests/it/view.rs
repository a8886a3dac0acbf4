//! `orogen view`, in a real window on a display of the test's own.

use crate::support::{Scratch, asset};
use std::io::BufRead;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// A process that ends with the test.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

fn pause() {
    std::thread::sleep(Duration::from_millis(250));
}

#[track_caller]
fn wait_for<T>(mut found: impl FnMut() -> Option<T>) -> T {
    let poll = |_| {
        pause();
        found()
    };
    (0..600).find_map(poll).expect("an end to the wait")
}

struct Desk {
    scratch: Scratch,
    display: String,
    _server: Process,
}

impl Desk {
    fn new() -> Self {
        let (scratch, mut command) = (Scratch::new(), Command::new("Xvfb"));
        command
            .args([
                "-displayfd",
                "1",
                "-nolisten",
                "tcp",
                "-nocursor",
                "-screen",
                "0",
                "1280x720x24",
                "-fbdir",
            ])
            .arg(scratch.path(""));
        let (mut server, mut number) =
            (Process(command.stdout(Stdio::piped()).spawn().unwrap()), String::new());
        std::io::BufReader::new(server.0.stdout.take().unwrap()).read_line(&mut number).unwrap();
        Self { scratch, display: format!(":{}", number.trim()), _server: server }
    }

    fn xdotool(&self, words: &str) -> String {
        let output =
            Command::new("xdotool").args(words.split(' ')).env("DISPLAY", &self.display).output().unwrap();
        String::from_utf8(output.stdout).unwrap().trim().into()
    }

    /// Does each of `steps`, with time between for the window to see it.
    fn play(&self, steps: &[&str]) {
        for step in steps {
            self.xdotool(step);
            pause();
        }
    }

    /// The red, green and blue of the screen's top left corner.
    fn screen(&self, [width, height]: [usize; 2]) -> Vec<u8> {
        let dump = self.scratch.read("Xvfb_screen0");
        let rows = dump[dump.len() - 4 * 1280 * 720..].chunks(4 * 1280).take(height);
        rows.flat_map(|row| row[..4 * width].chunks(4))
            .flat_map(|pixel| [pixel[2], pixel[1], pixel[0]])
            .collect()
    }
}

#[test]
#[ignore = "needs Xvfb and xdotool"]
fn a_window_is_resized_dragged_tuned_saved_and_closed() {
    let desk = Desk::new();
    desk.scratch.copy(&asset("jacksboro.tif"));
    let mut command = desk.scratch.command("view jacksboro.tif --bounds -84.3,36.2,-84.2,36.28 --size 129");
    let mut viewer =
        Process(command.env("DISPLAY", &desk.display).env_remove("WAYLAND_DISPLAY").spawn().unwrap());
    let window = wait_for(|| Some(desk.xdotool("search --name orogen")).filter(|found| !found.is_empty()));
    desk.play(&[
        &format!("windowsize {window} 560 400"),
        &format!("windowmove {window} 0 0"),
        &format!("windowfocus {window}"),
    ]);
    let settle =
        || wait_for(|| desk.xdotool(&format!("getwindowname {window}")).ends_with("still").then(pause));
    let save = |name: &str| {
        desk.play(&["key ctrl+s"]);
        wait_for(|| std::fs::read_to_string(desk.scratch.path(name)).ok()).parse::<toml::Table>().unwrap()
    };
    settle();
    let before = save("view.toml");

    desk.play(&["mousemove 400 200", "mousedown 1", "mousemove 430 205", "mousemove 470 210", "mouseup 1"]);
    // The first slider is the sun's azimuth.
    desk.play(&["mousemove 40 58", "mousedown 1", "mouseup 1", "mousemove 400 300", "key Tab"]);
    settle();
    let (shown, after) = (desk.screen([560, 400]), save("view-2.toml"));
    let turn =
        after["camera"]["heading"].as_float().unwrap() - before["camera"]["heading"].as_float().unwrap();
    assert!(
        (turn.rem_euclid(360.0) - 30.0).abs() < 1.0 && after["sun"]["azimuth"] != before["sun"]["azimuth"],
        "{after}"
    );
    desk.play(&["key ctrl+p", "key ctrl+q"]);
    assert!(wait_for(|| viewer.0.try_wait().unwrap()).success());

    desk.scratch.ok("render view-2.toml -o drawn.png");
    for other in [shown, image::open(desk.scratch.path("view.png")).unwrap().into_bytes()] {
        let drawn = image::open(desk.scratch.path("drawn.png")).unwrap().into_bytes();
        let error = drawn.iter().zip(&other).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum::<f64>()
            / drawn.len() as f64;
        let agreement = 10.0 * (255.0 * 255.0 / error).log10();
        println!("the saved scene matches to {agreement:.1} dB");
        assert!(drawn.len() == other.len() && agreement > 40.0, "{agreement}");
    }

    let mut command = desk.scratch.command("view jacksboro.tif");
    let output = command.env("DISPLAY", &desk.display).env("WGPU_BACKEND", "metal").output().unwrap();
    assert!(
        output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("orogen render")
    );
}

#[test]
#[cfg(target_os = "linux")]
fn with_no_display_it_names_render() {
    let scratch = Scratch::new();
    scratch.copy(&asset("jacksboro.tif"));
    let output = scratch
        .command("view jacksboro.tif")
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY")
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("orogen render")
    );
    scratch.fails("view missing.tif", 1, &["missing.tif"]);
    scratch.fails("view scene.toml --seed 2", 2, &["scene"]);
}
