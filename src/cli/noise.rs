//! `orogen noise`.

mod source;

use super::common::Common;
use super::console;
use crate::io::common::{atomic, names};
use crate::io::obj::Document;
use crate::io::writers::obj;
use crate::io::writers::plot::{self, Axis, Plot};
use crate::io::writers::texture::{self, Format};
use crate::noise::{self, Flow, Program, Texture, Window, spectrum};
use crate::{Context, Error, Result};
use std::io::Write;
use std::path::{Path, PathBuf};

// clap takes {n} for a line break, unless an invisible code splits it.
const EXAMPLES: &str = "Examples:
  orogen noise --octaves 5 --wavelength 128 --size 1024 -o clouds.png -o clouds.tif
  orogen noise --kernel bandpass --flat --wavelength 16 -o ripples.png --spectrum spectrum.png
  orogen noise --kind perlin --size 64x64x64 --tileable -o volume.raw -o atlas.png
  orogen noise --frames 48 -o 'frame_{\x1b[0mn}.png'
  orogen noise -e 'ramp(sparse(warp(p, 0.3, 2)), -2, #123456, 2, #ffeedd)' -o swirl.png
  orogen noise assets/noise/wood.noise --wavelength 128 -o wood.png --emit-wgsl wood.wgsl
  orogen noise --deform model.obj --wavelength 0.5 --amplitude 0.05 -o dented.obj
  orogen noise --flow --field curl --flat --wavelength 128 -o flow.png -o flow.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// .png, .exr, .tif or .raw; .obj for an iso-surface or with --deform; also .csv with --flow. May be repeated
    #[arg(long, short, value_name = "OUT", required_unless_present_any = ["emit_wgsl", "spectrum"])]
    output: Vec<PathBuf>,
    /// The number of samples. With a depth, pictures are atlases of slices
    #[arg(long, value_name = "WxH[xD]", default_value = "512x512", value_parser = size)]
    size: [usize; 3],
    /// The size of the first octave, and a program's unit of length, in samples (--deform: in the mesh's unit)
    #[arg(long, value_name = "L", default_value_t = 32.0, allow_negative_numbers = true)]
    wavelength: f64,
    /// The place of the first sample, in samples. Adjacent windows join exactly
    #[arg(long, value_name = "X,Y,Z", default_value = "0,0,0", value_parser = point, allow_hyphen_values = true)]
    origin: [f64; 3],
    /// Put the origin at the middle of the window, not at its first sample
    #[arg(long, alias = "center", conflicts_with = "deform")]
    centre: bool,
    /// Fade out octaves too fine for a pixel this many samples wide; 1 stops aliasing, and lowers the variance
    #[arg(long, value_name = "SAMPLES", default_value_t = 0.0, conflicts_with = "motion")]
    footprint: f64,
    /// Make the result repeat with the window's size
    #[arg(long, conflicts_with = "deform")]
    tileable: bool,
    /// The values that a PNG shows as black and white [default: -4,4; for a program 0,1]
    #[arg(long, value_name = "LOW,HIGH", value_parser = range, allow_hyphen_values = true)]
    range: Option<[f32; 2]>,
    /// The value on an iso-surface; greater values are inside it
    #[arg(long, value_name = "VALUE", default_value_t = 0.0, allow_negative_numbers = true)]
    level: f32,
    /// Plot the measured spectrum over the theoretical one, as .png or .svg
    #[arg(long, value_name = "FILE", conflicts_with_all = ["program", "expression", "histogram", "field", "motion"])]
    spectrum: Option<PathBuf>,
    /// Write the noise as a WGSL function for your own shader, to FILE or to stdout
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    emit_wgsl: Option<PathBuf>,
    /// The name of that function
    #[arg(long, value_name = "NAME", default_value = "solid_noise", requires = "emit_wgsl")]
    function: String,
    #[command(flatten)]
    source: source::Source,
    #[command(flatten)]
    motion: Motion,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Motion")]
struct Motion {
    /// Move through the solid, and write this many frames. An n in braces in an output's name becomes 0000, 0001 and so on
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    frames: u32,
    /// How far the origin moves each frame [default: a 32nd of the wavelength along z]
    #[arg(long, value_name = "X,Y,Z", value_parser = point, allow_hyphen_values = true)]
    velocity: Option<[f64; 3]>,
    /// Move the vertices of an OBJ mesh by a vector noise
    #[arg(long, value_name = "MESH", group = "motion")]
    deform: Option<PathBuf>,
    /// How far a vector of length 1 moves a vertex [default: a tenth of the wavelength]
    #[arg(long, value_name = "A", requires = "deform", allow_negative_numbers = true)]
    amplitude: Option<f64>,
    /// Trace particles that a vector noise pushes
    #[arg(long, group = "motion")]
    flow: bool,
    /// How many particles
    #[arg(long, value_name = "N", default_value_t = 2000, requires = "flow")]
    particles: usize,
    /// How many steps each takes, at 50 a unit of time
    #[arg(long, value_name = "N", default_value_t = 100, requires = "flow")]
    steps: usize,
    /// The rate at which particles lose speed
    #[arg(long, value_name = "RATE", default_value_t = 0.0, requires = "flow")]
    drag: f64,
    /// Start them in a ball of this share of the window [default: all over it]
    #[arg(long, value_name = "SHARE", requires = "flow")]
    spread: Option<f64>,
}

fn size(text: &str) -> Result<[usize; 3], &'static str> {
    match text.split(['x', 'X']).map(str::parse).collect::<Result<Vec<usize>, _>>().as_deref() {
        Ok(&[side]) => Ok([side, side, 1]),
        Ok(&[width, height]) => Ok([width, height, 1]),
        Ok(&[width, height, depth]) => Ok([width, height, depth]),
        _ => Err("write a size as 512, 640x480 or 64x64x64"),
    }
}

fn numbers(text: &str) -> Option<Vec<f64>> {
    text.split(',').map(|part| part.trim().parse().ok().filter(|x: &f64| x.abs() < 1e30)).collect()
}

fn point(text: &str) -> Result<[f64; 3], &'static str> {
    match numbers(text).as_deref() {
        Some(&[x, y]) => Ok([x, y, 0.0]),
        Some(&[x, y, z]) => Ok([x, y, z]),
        _ => Err("write two or three finite numbers, as 0,0,1.5"),
    }
}

fn range(text: &str) -> Result<[f32; 2], &'static str> {
    match numbers(text).as_deref() {
        Some(&[low, high]) if low as f32 != high as f32 => Ok([low as f32, high as f32]),
        _ => Err("write two different numbers, as -3,3"),
    }
}

/// About what one core takes over an impulse, a node or a wave.
const SECONDS_A_VISIT: f64 = 5e-10;

pub(super) fn run(args: &Args, common: &Common) -> Result<()> {
    let motion = &args.motion;
    let program = args.program()?;
    let formats = args.check_outputs(program.channels())?;
    let wgsl = args.emit_wgsl.as_deref().map(|path| program.wgsl(&args.function).map(|text| (path, text)));
    let wgsl = wgsl.transpose()?;
    let mesh = motion.deform.as_deref().map(Document::read).transpose()?;
    if !formats.is_empty() || args.spectrum.is_some() {
        args.write_frames(&common.context()?, &program, &formats, mesh)?;
    }
    match wgsl {
        Some((path, text)) if path == Path::new("-") => console::print(text),
        Some((path, text)) => atomic::write(path, |out| Ok(out.write_all(text.as_bytes())?)),
        None => Ok(()),
    }
}

impl Args {
    fn program(&self) -> Result<Program> {
        self.window(0).check(1)?;
        let period =
            self.size.map(|side| if self.tileable && side > 1 { side as f64 / self.wavelength } else { 0.0 });
        let program = self.source.compile(period, self.motion.flow || self.motion.deform.is_some())?;
        self.window(self.motion.frames - 1).check(program.channels()).map(|()| program)
    }

    /// The one texture, in memory. It takes the place of the first output.
    pub(super) fn sample(&self, context: &Context) -> Result<Texture> {
        let Motion { frames, deform, flow, .. } = &self.motion;
        let files = self.output.len() > 1 || self.spectrum.is_some() || self.emit_wgsl.is_some();
        let others = [
            ("an output", files),
            ("--frames", *frames > 1),
            ("--deform", deform.is_some()),
            ("--flow", *flow),
        ];
        Error::if_together(("a texture in memory", true), &others)?;
        let program = self.program()?;
        context.expect_work(
            self.size.iter().product::<usize>() as f64 * program.visits() as f64 * SECONDS_A_VISIT,
        );
        program.sample(context, &self.window(0))
    }

    fn origin(&self, frame: u32) -> [f64; 3] {
        let velocity = self.motion.velocity.unwrap_or([0.0, 0.0, self.wavelength / 32.0]);
        let middle = self.size.map(|side| if self.centre { (side as f64 - 1.0) / 2.0 } else { 0.0 });
        let moved = |axis: usize| if frame == 0 { 0.0 } else { f64::from(frame) * velocity[axis] };
        [0, 1, 2].map(|axis| self.origin[axis] - middle[axis] + moved(axis))
    }

    fn window(&self, frame: u32) -> Window {
        Window::new(self.size)
            .wavelength(self.wavelength)
            .origin(self.origin(frame))
            .footprint(self.footprint)
    }

    /// The outputs' formats, if all can be written.
    fn check_outputs(&self, channels: usize) -> Result<Vec<Format>> {
        if let Some(path) = &self.spectrum {
            plot::check(path)?;
            let least = spectrum::MIN_SIDE;
            if self.size[0].min(self.size[1]) < least {
                return Err(Error::usage(format!("--spectrum needs at least {least} samples a side")));
            }
        }
        let wgsl = self.emit_wgsl.as_ref().filter(|path| *path != Path::new("-"));
        if let Some(path) = wgsl {
            // The flag's value is optional, so a program named after it would be overwritten.
            if !names::has_ending(path, "wgsl") {
                let error = Error::usage("--emit-wgsl writes only to a .wgsl file").in_file(path);
                return Err(error.help("name the program before the flag"));
            }
            atomic::check_writable(path)?;
        }
        let mut formats = Vec::new();
        let mut all: Vec<PathBuf> = self.spectrum.iter().chain(wgsl).cloned().collect();
        for path in &self.output {
            formats.push(self.format(path, channels)?);
            all.extend((0..self.motion.frames).map(|frame| names::frame(path, frame)));
        }
        // The mesh of --deform is not among these inputs: it may be changed in place.
        names::check_apart(&Vec::from_iter(self.source.paths()), &all)?;
        Ok(formats)
    }

    /// The format of the output `path`, if that suits the job.
    fn format(&self, path: &Path, channels: usize) -> Result<Format> {
        use Format::{Csv, Exr, Obj, Png, Raw, Tiff};
        let sampled = !self.motion.flow && self.motion.deform.is_none();
        let allowed: &[Format] = match (sampled, self.motion.flow) {
            (true, _) => &[Png, Exr, Tiff, Raw, Obj],
            (_, true) => &[Png, Csv, Obj],
            _ => &[Obj],
        };
        let format = Format::of(path, allowed)?;
        let refuse = |message: &str, advice: &str| Err(Error::usage(message).in_file(path).help(advice));
        if self.motion.frames > 1 && !names::is_numbered(path) {
            return refuse("each frame needs its own name", "put {n} in the name");
        } else if sampled && format == Obj && (self.size[2] < 2 || channels != 1) {
            return refuse(
                "an iso-surface needs a volume of numbers",
                "give --size WxHxD, and a noise that is no vector or colour",
            );
        } else if !self.level.is_finite() {
            return refuse("the level is not finite", "give --level a number");
        }
        format.check(&names::frame(path, 0), channels).map(|()| format)
    }

    /// Writes each frame of the deformed `mesh`, the flow or the texture.
    fn write_frames(
        &self,
        context: &Context,
        program: &Program,
        formats: &[Format],
        mut mesh: Option<Document>,
    ) -> Result<()> {
        let motion = &self.motion;
        let rest = mesh.as_ref().map(|mesh| mesh.positions.clone()).unwrap_or_default();
        let samples = match &mesh {
            Some(_) => rest.len() as f64,
            None if motion.flow => motion.particles as f64 * motion.steps as f64,
            None => self.size.iter().product::<usize>() as f64,
        };
        context.expect_work(samples * f64::from(motion.frames) * program.visits() as f64 * SECONDS_A_VISIT);
        context.or_on_cpu(|context| {
            for frame in 0..motion.frames {
                let paths = self.output.iter().map(|path| names::frame(path, frame));
                let outputs: Vec<_> = paths.zip(formats.iter().copied()).collect();
                if let Some(mesh) = &mut mesh {
                    let amplitude = motion.amplitude.unwrap_or(self.wavelength / 10.0);
                    mesh.positions = noise::deform(context, program, &self.window(frame), &rest, amplitude)?;
                    outputs.iter().try_for_each(|(path, _)| mesh.write(path))?;
                } else if motion.flow {
                    self.flow(context, program, frame, &outputs)?;
                } else {
                    self.texture(context, program, frame, &outputs)?;
                }
            }
            Ok(())
        })
    }

    fn texture(
        &self,
        context: &Context,
        program: &Program,
        frame: u32,
        outputs: &[(PathBuf, Format)],
    ) -> Result<()> {
        let each = outputs.iter().map(|(_, format)| format.bytes(program.channels())).max().unwrap_or(0);
        context.require(
            each * self.size.iter().product::<usize>(),
            "the noise",
            "make smaller windows; those at other origins join exactly",
        )?;
        let texture = program.sample(context, &self.window(frame))?;
        let _stage = context.stage("write")?;
        for (path, format) in outputs {
            match format {
                Format::Png => texture::write_png(path, &texture, self.png_range(&texture, frame))?,
                Format::Exr => texture::write_exr(path, &texture)?,
                Format::Tiff => texture::write_tiff(path, &texture, self.origin(frame))?,
                Format::Obj => obj::write(path, &noise::isosurface(&texture, self.level)?)?,
                _ => texture::write_raw(path, &texture)?,
            }
            if frame == 0 && self.size[2] > 1 && matches!(format, Format::Png | Format::Exr | Format::Tiff) {
                let [columns, rows] = texture::atlas_layout(self.size[2]);
                log::info!("{}: {} slices, in {rows} rows of {columns}", path.display(), self.size[2]);
            }
        }
        let Some(path) = self.spectrum.as_ref().filter(|_| frame == 0) else { return Ok(()) };
        let rings = spectrum::spectrum(&texture, program, &self.window(0));
        Plot::new(
            "Power spectrum of a slice",
            Axis::log("frequency (cycles a wavelength)"),
            Axis::log("power"),
        )
        .line("theory", rings.iter().map(|ring| [ring.frequency, ring.expected]))
        .markers("measured", rings.iter().map(|ring| [ring.frequency, ring.measured]))
        .write(path)
    }

    /// Fixed, not fitted, so that tiles and frames match.
    fn png_range(&self, texture: &Texture, frame: u32) -> [f32; 2] {
        let [low, high] = self.source.range();
        if self.range.is_none() && frame == 0 {
            let clipped = texture.values.iter().filter(|value| !(low..=high).contains(value)).count();
            let percent = 100 * clipped / texture.values.len();
            if percent >= 5 {
                log::warn!(
                    "{percent}% of the values lie outside {low},{high} and are clipped in the PNG; set --range"
                );
            }
        }
        self.range.unwrap_or([low, high])
    }

    fn flow(
        &self,
        context: &Context,
        program: &Program,
        frame: u32,
        outputs: &[(PathBuf, Format)],
    ) -> Result<()> {
        let Motion { particles, steps, drag, spread, .. } = self.motion;
        let flow = Flow { particles, steps, drag, spread, seed: self.source.seed };
        let lines = flow.trace(context, program, &self.window(frame))?;
        outputs.iter().try_for_each(|(path, format)| match format {
            Format::Csv => texture::write_trajectories(path, &lines),
            Format::Obj => obj::write_lines(path, &lines),
            _ => texture::write_png(path, &noise::draw(&lines, self.size), self.range.unwrap_or([0.0, 1.0])),
        })
    }
}
