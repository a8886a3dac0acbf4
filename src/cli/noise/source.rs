//! The flags that say which noise to make: a program, or one noise and its settings.

use crate::io::readers::noise::{read_table, read_text};
use crate::noise::{Compiler, Histogram, Kernel, Kind, MAX_PROGRAM_BYTES, Noise, Program, Quantity};
use crate::{Error, Result};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(super) struct Source {
    /// A file in the noise language [default: the one noise that the flags describe]
    #[arg(conflicts_with_all = ["expression", "Settings"])]
    program: Option<PathBuf>,
    /// A program's text
    #[arg(long, short, value_name = "TEXT", conflicts_with = "Settings", allow_hyphen_values = true)]
    expression: Option<String>,
    /// Another seed gives another noise with the same statistics
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    settings: Settings,
}

#[derive(clap::Args)]
#[command(next_help_heading = "One noise")]
struct Settings {
    /// [default: sparse]
    #[arg(long, value_enum)]
    kind: Option<Kind>,
    /// How many ever finer copies to sum, up to 24 [default: 1]
    #[arg(long, value_name = "N")]
    octaves: Option<u32>,
    /// Fractal dimension, 2 to 3: how strong the fine octaves are [default: 2, the 1/f sum; gardner: 2.5]
    #[arg(long, value_name = "D")]
    dimension: Option<f64>,
    /// The ratio between octaves' wavelengths [default: 2; gardner: 2.17]
    #[arg(long, value_name = "R")]
    lacunarity: Option<f64>,
    /// Quality, 1 to 256: impulses a cell [default: to suit the kernel], or weierstrass's directions [default: 48]
    #[arg(long, value_name = "N")]
    density: Option<u32>,
    /// cosine, gaussian, bandpass, oriented, or a file with rows of distance and value
    #[arg(long, value_name = "NAME", group = "shape")]
    kernel: Option<PathBuf>,
    /// Derive the kernel from a file with rows of frequency and power
    #[arg(long, value_name = "FILE", group = "shape")]
    from_spectrum: Option<PathBuf>,
    /// Derive the kernel from a file with rows of lag and correlation
    #[arg(long, value_name = "FILE", group = "shape")]
    from_correlation: Option<PathBuf>,
    /// Wiener interpolation's nodes a side: 3 or 4 [default: 4]
    #[arg(long, value_name = "N")]
    support: Option<u32>,
    /// A 2-D noise, not a slice of a solid one
    #[arg(long)]
    flat: bool,
    /// Make features this many times longer along --angle
    #[arg(long, value_name = "K")]
    stretch: Option<f64>,
    /// The direction of the stretch and of oriented stripes, from x towards y [default: 0]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    angle: Option<f64>,
    /// uniform, gaussian, exponential, or a file with a column of values to imitate
    #[arg(long, value_name = "NAME")]
    histogram: Option<PathBuf>,
    /// What to give at each point [default: value; with --deform or --flow: vector]
    #[arg(long, value_enum)]
    field: Option<Quantity>,
}

impl Source {
    /// The program. `moves` says that it must give vectors.
    pub fn compile(&self, period: [f64; 3], moves: bool) -> Result<Program> {
        let compiler = Compiler::new().seed(self.seed).tile(period);
        if let Some(path) = &self.program {
            return compiler
                .compile(&read_text(path, MAX_PROGRAM_BYTES as u64)?)
                .map_err(|e| e.in_file(path));
        } else if let Some(text) = &self.expression {
            return compiler.compile(text);
        }
        let quantity = self.settings.field.unwrap_or(if moves { Quantity::Vector } else { Quantity::Value });
        compiler.compile_noise(&self.settings.noise()?.seed(self.seed), quantity)
    }

    /// The files that may be read. A built-in name among them is no output's, since it has no ending.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        let Settings { kernel, from_spectrum, from_correlation, histogram, .. } = &self.settings;
        [&self.program, kernel, from_spectrum, from_correlation, histogram].into_iter().flatten()
    }

    /// The values that a PNG shows as black and white.
    pub fn range(&self) -> [f32; 2] {
        match self.settings.histogram.as_deref().and_then(Path::to_str) {
            _ if self.program.is_some() || self.expression.is_some() => [0.0, 1.0],
            Some("uniform") => [-1.0, 1.0].map(|sign| sign * 3f32.sqrt()),
            Some("exponential") => [-1.0, 7.0],
            _ => [-4.0, 4.0],
        }
    }
}

impl Settings {
    fn noise(&self) -> Result<Noise> {
        fn set<T>(noise: Noise, value: Option<T>, setter: fn(Noise, T) -> Noise) -> Noise {
            value.into_iter().fold(noise, setter)
        }
        let noise = Noise::new(self.kind.unwrap_or_default()).flat(self.flat);
        let noise = set(noise, self.octaves, Noise::octaves);
        let noise = set(noise, self.dimension, Noise::dimension);
        let noise = set(noise, self.lacunarity, Noise::lacunarity);
        let noise = set(noise, self.density, Noise::density);
        let noise = set(noise, self.support, Noise::support);
        let noise = set(noise, self.stretch, Noise::stretch);
        let noise = set(noise, self.angle, Noise::angle);
        let noise = set(noise, self.kernel()?, Noise::kernel);
        let histogram = self.histogram.as_deref().map(|name| {
            named_or_read(name, Histogram::named, "uniform, gaussian, exponential", |path| {
                Histogram::like(read_table::<1>(path)?.as_flattened())
            })
        });
        Ok(set(noise, histogram.transpose()?, Noise::histogram))
    }

    fn kernel(&self) -> Result<Option<Kernel>> {
        let read = |path: &Path, make: fn(&[[f64; 2]]) -> Result<Kernel>| {
            make(&read_table(path)?).map_err(|e| e.in_file(path))
        };
        match (&self.kernel, &self.from_spectrum, &self.from_correlation) {
            (Some(name), ..) => {
                named_or_read(name, Kernel::named, "cosine, gaussian, bandpass, oriented", |path| {
                    read(path, Kernel::table)
                })
                .map(Some)
            }
            (_, Some(path), _) => read(path, Kernel::from_spectrum).map(Some),
            (_, _, Some(path)) => read(path, Kernel::from_correlation).map(Some),
            _ => Ok(None),
        }
    }
}

/// The built-in thing called `name`, or else the one in the file of that name.
fn named_or_read<T>(
    name: &Path,
    named: fn(&str) -> Option<T>,
    names: &str,
    read: impl Fn(&Path) -> Result<T>,
) -> Result<T> {
    match name.to_str().and_then(named) {
        Some(found) => Ok(found),
        None if name.exists() || name.extension().is_some() => {
            read(name).map_err(|error| error.in_file(name))
        }
        None => Err(Error::usage(format!("{name:?} is neither a known name nor a file"))
            .help(format!("use {names} or a file"))),
    }
}
