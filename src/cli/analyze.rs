//! `orogen analyze`.

use super::common::Common;
use super::console::print;
use super::input::InputFlags;
use crate::analysis::{Analysis, Analyzer, Method, Segment, Split, local_dimension};
use crate::geo::{Grid, Samples};
use crate::io::common::names;
use crate::io::writers::plot::{self, Axis, Plot};
use crate::job::Input;
use crate::text::rounded;
use crate::{Context, Error, Result, io};
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  orogen analyze dem.tif
  orogen analyze survey.csv --json
  orogen analyze dem.tif --plot roughness.png --map dimension.tif
  orogen analyze scan.csv --method yokoya --split polyline";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The estimator of the dimension
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// How the log-log plot is split into straight segments
    #[arg(long, value_enum, default_value_t)]
    split: Split,
    /// How far the plot may lie from a segment, as a share of its value [default: 0.05]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Print everything as JSON
    #[arg(long)]
    json: bool,
    /// Draw height differences against distance, as .png or .svg
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Write a raster of the local dimension
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// The standard deviation of the map's window, in metres [default: 8 point spacings]
    #[arg(long, value_name = "LENGTH", requires = "map", allow_negative_numbers = true)]
    window: Option<f64>,
    #[command(flatten)]
    input: InputFlags,
}

impl Args {
    /// Measures `inputs`, and writes any plot and map. Returns too the unit of lengths.
    pub fn analyze(&self, context: &Context, inputs: &[Input<Samples>]) -> Result<(Analysis, &'static str)> {
        let analyzer = Analyzer::new().with_method(self.method).with_split(self.split);
        let analyzer = self.tolerance.map_or(Ok(analyzer.clone()), |share| analyzer.with_tolerance(share))?;
        let outputs: Vec<PathBuf> = self.plot.iter().chain(&self.map).cloned().collect();
        names::check_apart(&Vec::from_iter(inputs.iter().filter_map(Input::path)), &outputs)?;
        self.plot.as_deref().map(plot::check).transpose()?;
        self.map.as_deref().map(io::writers::output::check).transpose()?;
        let first = inputs
            .first()
            .ok_or_else(|| Error::usage("no INPUT is named").help("name a file of elevation data"))?
            .name("the data");
        let samples = self.input.hints()?.read(inputs)?;
        let blame = |error: Error| {
            if error.kind() == crate::ErrorKind::Usage { error } else { error.in_file(&first) }
        };
        if !samples.lines.is_empty() {
            log::warn!("heights along a contour are equal, so contours look smoother than the ground is");
        }

        let analysis = analyzer.analyze(context, &samples).map_err(blame)?;
        let unit = if samples.crs().is_some() { "m" } else { "units" };
        if let Some(path) = &self.map {
            io::write(
                path,
                &local_dimension(context, &samples, &Grid::fitting(&samples)?, self.window).map_err(blame)?,
            )?;
        }
        if let Some(path) = &self.plot {
            draw(&analysis, &first.file_name().unwrap_or_default().to_string_lossy(), unit).write(path)?;
        }
        Ok((analysis, unit))
    }
}

pub(super) fn run(args: &Args, common: &Common) -> Result<()> {
    let (analysis, unit) = args.analyze(&common.context()?, &args.input.inputs())?;
    print(if args.json {
        serde_json::to_string_pretty(&analysis).map_err(Error::new)?
    } else {
        describe(&analysis, unit)
    })
}

/// The distances that `segment` spans.
fn span(segment: &Segment, unit: &str) -> String {
    format!("from {} to {} {unit}", rounded(segment.from), rounded(segment.to))
}

fn describe(found: &Analysis, unit: &str) -> String {
    let interval =
        found.interval.map(|[low, high]| format!(" (95%: {low:.3} to {high:.3})")).unwrap_or_default();
    let remark = if found.is_smooth() { "; smoother than any fractal at this spacing" } else { "" };
    let noise = match (found.noise, found.position_noise) {
        (0.0, 0.0) => "none found".into(),
        (height, 0.0) => format!("{} in height", rounded(height)),
        (_, position) => format!("{} {unit} in position", rounded(position)),
    };
    let anisotropy = match found.anisotropy.ratio {
        1.0 => "none found".into(),
        ratio => {
            format!("features are {ratio:.2} times as long towards azimuth {:.0}", found.anisotropy.azimuth)
        }
    };
    let (test, verdict) = (&found.gaussianity, if found.gaussian { "yes" } else { "no" });
    let mut lines = vec![
        format!("points      {}, about {} {unit} apart", found.points, rounded(found.spacing)),
        format!("dimension   {:.3}{interval}{remark}", found.dimension),
        format!("hurst       {:.3}", found.hurst),
        format!("sigma       {} (heights h {unit} apart differ by sigma h^hurst)", rounded(found.sigma)),
        format!("noise       {noise}"),
        format!("anisotropy  {anisotropy}"),
        format!(
            "gaussian    {verdict} (p {:.3}, skewness {:.2}, excess kurtosis {:.2})",
            test.chance(),
            test.skewness,
            test.excess_kurtosis
        ),
    ];
    for segment in &found.segments {
        lines.push(format!("segment     {:.3} {}", segment.dimension, span(segment, unit)));
    }
    lines.join("\n")
}

fn draw(found: &Analysis, name: &str, unit: &str) -> Plot {
    let statistic = if found.method == Method::Yokoya { "mean absolute" } else { "root mean square" };
    let (across, up) =
        (Axis::log(format!("distance ({unit})")), Axis::log(format!("{statistic} difference in height")));
    let rings = found.rings.iter().map(|ring| [ring.distance, found.method.statistic(ring)]);
    let mut plot =
        Plot::new(format!("{name}: D = {:.2}", found.dimension), across, up).markers("measured", rings);
    for segment in &found.segments {
        let ends = [segment.from, segment.to].map(|distance| [distance, segment.line.at(distance)]);
        plot = plot.line(format!("D = {:.2}, {}", segment.dimension, span(segment, unit)), ends);
    }
    if found.method == Method::Likelihood {
        let fitted = [1.0, 8.0].map(|k| k * found.spacing).map(|h| [h, found.sigma * h.powf(found.hurst)]);
        plot = plot.line(format!("likelihood: D = {:.2}", found.dimension), fitted);
    }
    plot
}
