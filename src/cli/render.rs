//! `orogen render`.

use super::common::Common;
use super::values::numbers;
use crate::geo::Raster;
use crate::io::common::names;
use crate::io::scene;
use crate::render::settings::{Framing, Palette, Settings};
use crate::render::{CloudKind, Picture, Renderer, Scene};
use crate::{Context, Error, Result};
use std::path::PathBuf;

// clap takes {n} for a line break, unless an invisible code splits it.
const EXAMPLES: &str = "Examples:
  orogen render dem.tif -o view.png
  orogen render dem.tif --clouds cumulus --cover 0.4 --sun 250,15 -o view.png
  orogen render dem.tif --relief -o map.png
  orogen render dem.tif --frames 120 --orbit 360 -o 'frame_{\x1b[0mn}.png'
  orogen render scene.toml --size 3840x2160 -o view.exr --depth depth.exr";

/// Each flag overrides the scene's key.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub(super) struct Args {
    /// A .toml scene, or any raster of heights
    #[arg(value_name = "SCENE|DEM")]
    input: PathBuf,
    /// The picture: .png, .jpg, or .exr in linear light. An n in braces stands for a frame's number
    #[arg(short, long, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    /// Also write each pixel's distance in metres
    #[arg(long, value_name = "F.exr", conflicts_with = "relief")]
    depth: Option<PathBuf>,
    /// The picture's size [default: 1280x720; for --relief, the raster's]
    #[arg(long, value_name = "WxH", value_parser = size)]
    size: Option<[u32; 2]>,
    /// Rays a pixel [default: 4]
    #[arg(long, value_name = "N")]
    samples: Option<u32>,
    /// Brighten by this many stops
    #[arg(long, value_name = "STOPS")]
    exposure: Option<f64>,
    /// Draw a georeferenced shaded relief, from straight above
    #[arg(long)]
    relief: bool,
    /// Chooses the clouds and the fine detail [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// How the camera is placed [default: block; with clouds, landscape]
    #[arg(long, value_enum, help_heading = "Camera")]
    view: Option<Framing>,
    /// Stand the camera this many metres above the ground
    #[arg(long, value_name = "HEIGHT", conflicts_with = "relief", help_heading = "Camera")]
    eye: Option<f64>,
    /// The camera's position, in the data's coordinates. With --eye, Z may be left out
    #[arg(long, value_name = "X,Y,Z", value_parser = position, allow_hyphen_values = true, help_heading = "Camera")]
    camera: Option<[f64; 3]>,
    /// The point that it looks at
    #[arg(long, value_name = "X,Y,Z", value_parser = numbers::<3>, allow_hyphen_values = true, help_heading = "Camera")]
    target: Option<[f64; 3]>,
    /// The direction that it looks in, clockwise from north [default: 328]
    #[arg(long, value_name = "DEGREES", help_heading = "Camera")]
    heading: Option<f64>,
    /// How far it looks up; negative is down
    #[arg(long, value_name = "DEGREES", help_heading = "Camera")]
    pitch: Option<f64>,
    /// The field of view, from side to side
    #[arg(long, value_name = "DEGREES", help_heading = "Camera")]
    fov: Option<f64>,
    /// Magnify the view
    #[arg(long, value_name = "K", help_heading = "Camera")]
    zoom: Option<f64>,
    /// Draw this many numbered frames
    #[arg(long, value_name = "N", help_heading = "Camera")]
    frames: Option<u32>,
    /// Carry the camera this far round over the frames
    #[arg(long, value_name = "DEGREES", help_heading = "Camera")]
    orbit: Option<f64>,

    /// The sun, in degrees from north and above the horizon [default: on the left, 24 up]
    #[arg(long, value_name = "AZIMUTH,ELEVATION", value_parser = numbers::<2>, allow_hyphen_values = true, help_heading = "Sky")]
    sun: Option<[f64; 2]>,
    /// Fill the sky with clouds
    #[arg(long, value_enum, help_heading = "Sky")]
    clouds: Option<CloudKind>,
    /// The share of the ground that they cover [default: 0.4]
    #[arg(long, value_name = "0..1", help_heading = "Sky")]
    cover: Option<f64>,
    /// The height of their base [default: above the camera and the peaks]
    #[arg(long, value_name = "Z", help_heading = "Sky")]
    cloud_base: Option<f64>,
    /// Multiply the haze
    #[arg(long, value_name = "K", help_heading = "Sky")]
    haze: Option<f64>,

    /// Draw the scene on this raster instead of its own
    #[arg(long, value_name = "DEM", help_heading = "Ground")]
    terrain: Option<PathBuf>,
    /// Multiply the heights [default: 1, unless the relief would not show]
    #[arg(long, value_name = "K", help_heading = "Ground")]
    exaggeration: Option<f64>,
    /// The ground's colours [default: chosen from the heights]
    #[arg(long, value_enum, help_heading = "Ground")]
    palette: Option<Palette>,
    /// Colour the ground with a PNG or JPEG picture that covers the raster
    #[arg(long, value_name = "FILE", help_heading = "Ground")]
    drape: Option<PathBuf>,
    /// The drained area, from `orogen terrain --flow`: it makes valley floors green
    #[arg(long, value_name = "RASTER", help_heading = "Ground")]
    flow: Option<PathBuf>,
    /// The height that erosion took away, from `orogen terrain --wear`: it places rock and scree
    #[arg(long, value_name = "RASTER", help_heading = "Ground")]
    wear: Option<PathBuf>,
    /// Flood the ground up to this height
    #[arg(long, value_name = "Z", help_heading = "Ground")]
    water: Option<f64>,
    /// Let snow lie above this height
    #[arg(long, value_name = "Z", help_heading = "Ground")]
    snow_line: Option<f64>,
}

fn size(text: &str) -> Result<[u32; 2], String> {
    let parsed = text.split_once(['x', 'X']).and_then(|(w, h)| Some([w.parse().ok()?, h.parse().ok()?]));
    parsed.ok_or_else(|| "give a width and a height, such as 1920x1080".into())
}

fn position(text: &str) -> Result<[f64; 3], String> {
    numbers::<3>(text).or_else(|error| numbers::<2>(text).map(|[x, y]| [x, y, f64::NAN]).or(Err(error)))
}

impl Args {
    fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::default();
        if names::has_ending(&self.input, "toml") {
            settings = scene::read_settings(&self.input)?;
        } else {
            settings.terrain.file = Some(self.input.clone());
        }
        let Settings { seed, picture, camera, sun, air, terrain, water, sky, animation, .. } = &mut settings;
        macro_rules! overrides {
            ($($key:expr => $flag:expr),* $(,)?) => { $($key = $flag.or($key.take());)* };
        }
        // A flag also drops the keys that would overrule it.
        if self.heading.or(self.pitch).is_some() && camera.position.is_some() {
            camera.target = None;
        }
        if self.view.is_some() {
            (camera.position, camera.target) = (None, None);
        }
        if self.camera.is_some() || self.view.is_some() || self.orbit.is_some() {
            animation.path.clear();
        }
        if self.view.is_some() || self.camera.is_some_and(|[.., z]| !z.is_nan()) {
            camera.eye = None;
        }
        if self.camera.is_some_and(|[.., z]| z.is_nan()) && self.eye.or(camera.eye).is_none() {
            return Err(Error::usage("--camera has no height").help("give X,Y,Z, or add --eye HEIGHT"));
        }
        if self.palette.is_some() {
            (terrain.colours, terrain.drape) = (Vec::new(), None);
        }
        overrides! {
            picture.size => self.size,
            picture.samples => self.samples,
            camera.view => self.view,
            camera.position => self.camera.map(|[x, y, z]| [x, y, if z.is_nan() { 0.0 } else { z }]),
            camera.eye => self.eye,
            camera.target => self.target,
            camera.heading => self.heading,
            camera.pitch => self.pitch,
            camera.fov => self.fov,
            camera.zoom => self.zoom,
            animation.frames => self.frames,
            animation.orbit => self.orbit,
            sun.azimuth => self.sun.map(|[azimuth, _]| azimuth),
            sun.elevation => self.sun.map(|[_, elevation]| elevation),
            sky.clouds => self.clouds,
            sky.cover => self.cover,
            sky.base => self.cloud_base,
            air.haze => self.haze,
            terrain.file => self.terrain.clone(),
            terrain.exaggeration => self.exaggeration,
            terrain.palette => self.palette,
            terrain.drape => self.drape.clone(),
            terrain.flow => self.flow.clone(),
            terrain.wear => self.wear.clone(),
            terrain.snow_line => self.snow_line,
            water.level => self.water,
        }
        *seed = self.seed.unwrap_or(*seed);
        picture.exposure = self.exposure.unwrap_or(picture.exposure);
        picture.relief |= self.relief;
        // The file has passed this check, so a flag is at fault.
        settings.check().map_err(|error| Error::usage(&error).help(error.advice().unwrap_or_default()))?;
        Ok(settings)
    }

    /// The first frame, in memory. Any `terrain` stands in for the file's.
    pub(super) fn picture(&self, context: &Context, terrain: Option<Raster>) -> Result<Picture> {
        let mut settings = self.settings()?;
        Error::if_together(
            ("a picture in memory", true),
            &[("--frames", self.frames.is_some()), ("--depth", self.depth.is_some())],
        )?;
        core_seconds(&settings).into_iter().for_each(|seconds| context.expect_work(seconds));
        settings.terrain.file.take_if(|_| terrain.is_some());
        let scene = Scene::load(settings)?;
        Scene { terrain: terrain.map(Into::into).or(scene.terrain), ..scene }.render(context)
    }

    fn check_outputs(&self, settings: &Settings) -> Result<()> {
        if self.depth.is_some() && settings.picture.relief {
            return Err(Error::usage("a shaded relief has no depth").help("drop --depth"));
        }
        let frames = settings.animation.frames.unwrap_or(1);
        let mut outputs = Vec::new();
        for path in self.output.iter().chain(&self.depth) {
            if frames > 1 && !names::is_numbered(path) {
                return Err(Error::usage("each frame would overwrite the last")
                    .in_file(path)
                    .help("put {n} in the name, or draw one frame with --frames 1"));
            }
            outputs.extend((0..frames).map(|frame| names::frame(path, frame)));
        }
        let terrain = &settings.terrain;
        let inputs = [&terrain.file, &terrain.drape, &terrain.flow, &terrain.wear].into_iter().flatten();
        names::check_apart(&Vec::from_iter(inputs), &outputs)?;
        self.output.iter().try_for_each(|path| scene::check_picture(&names::frame(path, 0)))?;
        self.depth.iter().try_for_each(|path| scene::check_depth(&names::frame(path, 0)))
    }
}

/// About what one core would take, if the settings tell. Clouds can cost a hundred times what bare ground does,
/// so a picture with any is never small.
fn core_seconds(settings: &Settings) -> Option<f64> {
    const SECONDS_A_RAY: f64 = 1e-6;
    let clear = settings.clouds.is_empty() && settings.sky.clouds.is_none();
    let [width, height] = settings.picture.size.filter(|_| clear)?;
    let rays = [width, height, settings.picture.samples.unwrap_or(4), settings.animation.frames.unwrap_or(1)];
    Some(SECONDS_A_RAY * rays.into_iter().map(f64::from).product::<f64>())
}

pub(super) fn run(args: &Args, common: &Common) -> Result<()> {
    let settings = args.settings()?;
    args.check_outputs(&settings)?;
    let context = common.context()?;
    if let Some(seconds) = core_seconds(&settings) {
        context.expect_work(seconds);
    }
    let scene = {
        let _stage = context.stage("read")?;
        Scene::load(settings)?
    };
    context.or_on_cpu(|context| draw(args, context, &scene))
}

fn draw(args: &Args, context: &Context, scene: &Scene) -> Result<()> {
    let mut renderer = Renderer::new(context, scene).map_err(|error| error.in_file(&args.input))?;
    for frame in 0..renderer.frames() {
        let picture = renderer.draw(frame)?;
        let _stage = context.stage("write")?;
        args.output.iter().try_for_each(|path| picture.save(names::frame(path, frame)))?;
        if let Some(path) = &args.depth {
            let depths = picture.depth().unwrap_or_default();
            scene::write_depth(&names::frame(path, frame), &depths, picture.width() as usize)?;
        }
    }
    Ok(())
}
