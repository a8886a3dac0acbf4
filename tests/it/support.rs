//! Running the command in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::Command;

/// A file of the real data set.
pub fn data(name: &str) -> PathBuf {
    Path::new(&std::env::var_os("OROGEN_DATA").expect("OROGEN_DATA names the data folder")).join(name)
}

/// A file that ships in `assets/`.
pub fn asset(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("assets").join(name)
}

/// Little-endian Float32.
pub fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect()
}

/// The numbers on each line of an OBJ that starts with `kind`.
pub fn statements(obj: &str, kind: &str) -> Vec<Vec<f64>> {
    let numbers = |line: &str| line.split([' ', '/']).map(|number| number.parse().unwrap()).collect();
    obj.lines().filter_map(|line| line.strip_prefix(kind)).map(numbers).collect()
}

/// The `n`th of a sequence of places that cover a square of 100 evenly.
pub fn scattered(n: u32) -> [f64; 2] {
    [0.754_877_666, 0.569_840_291].map(|step| (f64::from(n) * step).fract() * 100.0)
}

/// What a run printed, and how it ended.
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// A folder that is removed when the test ends.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The heights of a raster.
    pub fn heights(&self, name: &str) -> Vec<f32> {
        orogen::io::read_raster(self.path(name)).unwrap().values().to_vec()
    }

    /// Copies a file in, under its own name.
    pub fn copy(&self, from: &Path) {
        self.write(from.file_name().unwrap().to_str().unwrap(), std::fs::read(from).unwrap());
    }

    /// `orogen` with the space-separated `arguments`, to be run in this folder.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_orogen"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).env_remove("RUST_LOG");
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Run {
        let run = self.run(arguments);
        assert_eq!(run.code, Some(0), "orogen {arguments}\n{}", run.stderr);
        run
    }

    /// Runs a command that must exit with `code` and say each of `words`.
    #[track_caller]
    pub fn fails(&self, arguments: &str, code: i32, words: &[&str]) {
        let run = self.run(arguments);
        assert_eq!(run.code, Some(code), "orogen {arguments}\n{}", run.stderr);
        for word in words {
            assert!(run.stderr.contains(word), "orogen {arguments} did not say {word:?}:\n{}", run.stderr);
        }
    }
}
