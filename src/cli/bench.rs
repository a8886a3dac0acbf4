//! `orogen bench`: the same jobs on the GPU and on the CPU reference.

use super::common::Common;
use super::console::print;
use crate::gpu::{Counts, Profile};
use crate::surface::{self, Check};
use crate::{Backend, Context, Error, Result};
use std::time::Instant;

type Job = fn(&Context) -> Result<Vec<f32>>;

/// Each with the largest difference between the backends that rounding explains. A ray that grazes an edge may hit or miss.
const JOBS: &[(&str, Job, f32)] = &[
    ("terrain", surface::bench, 1e-4),
    ("kriging", crate::kriging::bench, 1e-4),
    ("noise", crate::noise::bench, 1e-4),
    ("render", crate::render::bench, 0.2),
];
/// Stands in the list of jobs for the checks of kernels and windows.
const CHECKS: &str = "checks";

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  orogen bench\n  orogen bench terrain --adapter nvidia --json")]
pub(super) struct Args {
    /// The jobs to run [default: all]
    #[arg(value_name = "JOB", value_parser = clap::builder::PossibleValuesParser::new(JOBS.iter().map(|job| job.0).chain([CHECKS])))]
    jobs: Vec<String>,
    /// Also list each kernel's time on the GPU, if the adapter has timestamp queries
    #[arg(long)]
    kernels: bool,
    /// Print JSON, with the kernels
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Row {
    job: &'static str,
    cpu_seconds: f64,
    #[serde(flatten)]
    gpu: Option<OnGpu>,
}

#[derive(serde::Serialize)]
struct OnGpu {
    gpu_seconds: f64,
    /// Over the range of the CPU's values.
    largest_difference: f32,
    #[serde(flatten)]
    counts: Counts,
    /// The kernels' own time in all. It and `kernels` are null if the adapter has no timestamp queries.
    kernel_seconds: Option<f64>,
    kernels: Option<Profile>,
}

fn timed(job: Job, context: &Context) -> Result<(f64, Vec<f32>)> {
    let start = Instant::now();
    job(context).map(|values| (start.elapsed().as_secs_f64(), values))
}

fn measure(&(name, job, _): &(&'static str, Job, f32), context: &Context) -> Result<Row> {
    // The first run on each backend compiles shaders and warms the allocator.
    let reference = job(&Context::cpu())?;
    let mut row = Row { job: name, cpu_seconds: timed(job, &Context::cpu())?.0, gpu: None };
    if let Some(gpu) = context.gpu() {
        job(context)?;
        let before = gpu.counts();
        let (gpu_seconds, values) = timed(job, context)?;
        let range = reference.iter().copied().fold(f32::MIN, f32::max)
            - reference.iter().copied().fold(f32::MAX, f32::min);
        let largest = reference.iter().zip(values).map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp);
        let counts = gpu.counts().since(before);
        let kernels = gpu.profile(|| job(context))?;
        row.gpu = Some(OnGpu {
            gpu_seconds,
            largest_difference: largest.unwrap_or(0.0) / range,
            counts,
            kernel_seconds: kernels.as_ref().map(|all| all.values().map(|time| time.seconds).sum()),
            kernels,
        });
    }
    Ok(row)
}

pub(super) fn run(args: &Args, common: &Common) -> Result<()> {
    // A comparison is the point, so `auto` takes a software adapter too.
    let context = match common.backend {
        Backend::Auto if common.adapter.is_none() => {
            Context::new(Backend::Gpu, None).unwrap_or_else(|error| {
                log::warn!("{error}: timing the CPU alone");
                Context::cpu()
            })
        }
        _ => common.context()?,
    };
    let is_wanted = |name: &str| args.jobs.is_empty() || args.jobs.iter().any(|given| given == name);
    let jobs = JOBS.iter().filter(|job| is_wanted(job.0));
    let rows = jobs.clone().map(|job| measure(job, &context)).collect::<Result<Vec<_>>>()?;
    let mut checks =
        if is_wanted(CHECKS) && context.gpu().is_some() { surface::checks(&context)? } else { Vec::new() };
    checks.extend(jobs.zip(&rows).filter_map(|((name, _, tolerance), row)| {
        let difference = row.gpu.as_ref()?.largest_difference;
        Some(Check { name: format!("job {name}"), difference, passed: difference <= *tolerance })
    }));
    for Check { name, difference, .. } in checks.iter().filter(|check| !check.passed) {
        log::warn!(
            "the check of {name} fails on this GPU, by {difference:.1e}; use --backend cpu where equal bits matter"
        );
    }
    let threads = rayon::current_num_threads();
    if args.json {
        let all = serde_json::json!({
            "version": env!("CARGO_PKG_VERSION"),
            "system": format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            "adapter": context.adapter(),
            "threads": threads,
            "jobs": rows,
            "checks": checks,
        });
        return print(serde_json::to_string_pretty(&all).map_err(Error::new)?);
    }
    print(format_args!("GPU: {}. CPU: {threads} threads.", context.adapter().unwrap_or("none")))?;
    print(HEADINGS)?;
    rows.iter().try_for_each(|row| print(row.describe(args.kernels)))?;
    match checks.iter().filter(|check| check.passed).count() {
        _ if checks.is_empty() => Ok(()),
        passed => print(format_args!("{passed} of {} checks pass.", checks.len())),
    }
}

const HEADINGS: &str = "job         CPU s    GPU s  GPU/CPU  kernels s  difference  dispatches  submissions  waits   MB up  MB down";

impl Row {
    fn describe(&self, with_kernels: bool) -> String {
        let mut text = format!("{:8}{:9.3}", self.job, self.cpu_seconds);
        let Some(OnGpu { gpu_seconds, largest_difference, counts, kernel_seconds, kernels }) = &self.gpu
        else {
            return text;
        };
        let Counts { dispatches, submissions, waits, bytes_up, bytes_down, .. } = *counts;
        let (ratio, up, down) =
            (gpu_seconds / self.cpu_seconds, bytes_up as f64 / 1e6, bytes_down as f64 / 1e6);
        let inside = kernel_seconds.map_or("-".into(), |seconds| format!("{seconds:.3}"));
        text += &format!("{gpu_seconds:9.3}{ratio:9.2}{inside:>11}{largest_difference:12.1e}");
        text += &format!("{dispatches:12}{submissions:13}{waits:7}{up:8.1}{down:9.1}");
        for (name, time) in kernels.iter().flatten().filter(|_| with_kernels) {
            text += &format!("\n  {name:33}{:11.4}{:24}", time.seconds, time.dispatches);
        }
        text
    }
}
