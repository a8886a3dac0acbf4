//! Each kernel on both backends, beside this machine's memory bandwidth and arithmetic peak.
//!
//! `cargo bench --bench kernels [FILTER]` ends with a table of each kernel's best time. docs/performance.md explains it.

use criterion::{Criterion, SamplingMode, Throughput};
use orogen::geo::{Grid, Raster};
use orogen::kriging::{Covariance, Kriging, Model};
use orogen::noise::{Compiler, Kind, Noise, Quantity, Window};
use orogen::render::{CloudKind, Scene};
use orogen::surface::timing::{Run, Work, each_kernel};
use orogen::{Backend, Context, Result};
use rayon::prelude::*;
use std::hint::black_box;
use std::time::{Duration, Instant};

/// A field of this side takes 67 MB, which is more than most caches hold.
const SIDE: usize = 4097;

/// The least seconds that `job` takes in `tries`.
fn least(tries: usize, mut job: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        job();
        start.elapsed().as_secs_f64()
    };
    (0..tries).map(time).fold(f64::MAX, f64::min)
}

/// Bytes a second, on all threads, adding one field to another.
fn bandwidth() -> f64 {
    let (mut sums, terms) = (vec![1.0f32; SIDE * SIDE], vec![1.0f32; SIDE * SIDE]);
    let add =
        |(sums, terms): (&mut [f32], &[f32])| sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    let seconds = least(60, || {
        black_box(&mut sums).par_chunks_mut(1 << 16).zip(terms.par_chunks(1 << 16)).for_each(add)
    });
    (12 * SIDE * SIDE) as f64 / seconds
}

/// Products and sums that stay in registers. Only the network fuses them.
fn churn<const N: usize>(rounds: usize, fused: bool) -> [f32; N] {
    fearless_simd::dispatch!(fearless_simd::Level::new(), _ => {
        let (mut lanes, factor) = (black_box([1.0; N]), black_box(0.5));
        for _ in 0..if fused { 0 } else { rounds } {
            lanes.iter_mut().for_each(|lane| *lane = *lane * factor + factor);
        }
        for _ in 0..if fused { rounds } else { 0 } {
            lanes.iter_mut().for_each(|lane| *lane = f32::mul_add(*lane, factor, factor));
        }
        lanes
    })
}

/// Operations on f32 a second, on all threads, with as many lanes as suit the registers best.
fn peak(fused: bool) -> f64 {
    fn rate<const N: usize>(fused: bool) -> f64 {
        const ROUNDS: usize = 1 << 20;
        let seconds = least(20, || drop(rayon::broadcast(|_| black_box(churn::<N>(ROUNDS, fused)))));
        (2 * N * ROUNDS * rayon::current_num_threads()) as f64 / seconds
    }
    rate::<48>(fused).max(rate::<96>(fused)).max(rate::<256>(fused))
}

/// The kernels that the library's interface reaches. Work that depends on the data is not counted.
fn each_job(context: &Context, visit: &mut dyn FnMut(Work, Run)) -> Result<()> {
    let mut time = |name, items, [bytes, operations]: [f64; 2], job: &dyn Fn() -> Result<()>| {
        visit(Work { name, items, bytes, operations }, &mut |times| (0..times).try_for_each(|_| job()));
    };
    let point = |n: u32| {
        let [x, y] = [0.754_877_666, 0.569_840_291].map(|step| (f64::from(n) * step).fract() * 512.0);
        [x, y, 0.0, (x / 40.0).sin() * (y / 25.0).cos()]
    };
    let (points, kriging) =
        (Vec::from_iter((0..64).map(point)), Kriging::new(Covariance::new(Model::Exponential, 1.0, 100.0)?));
    // 27 operations a point, on f64, which count twice.
    time("Kriging, 64 points", 513 * 513, [4.0, 64.0 * 54.0], &|| {
        kriging.volume(context, &points, [513, 513, 1], [0.0; 3], [1.0; 3]).map(drop)
    });

    let window = Window::new([1024, 1024, 1]);
    for (name, kind, operations) in [
        ("Perlin noise", Kind::Perlin, 75.0),
        ("Gardner noise", Kind::Gardner, 230.0),
        ("Weierstrass noise", Kind::Weierstrass, 48.0 * 31.0),
        ("Wiener noise", Kind::Wiener, f64::NAN),
        ("sparse convolution", Kind::Sparse, f64::NAN),
    ] {
        let program = Compiler::new().compile_noise(&Noise::new(kind), Quantity::Value)?;
        time(name, 1 << 20, [4.0, operations], &|| program.sample(context, &window).map(drop));
    }

    let hill = |n: usize| 300.0 * ((n % 257) as f32 / 13.0).sin() * ((n / 257) as f32 / 17.0).cos();
    let hills = Raster::new(Grid::new(257, 257, [0.0; 2], [60.0; 2])?, (0..257 * 257).map(hill).collect())?;
    let ground = Scene::new(hills.clone()).with_size(480, 270);
    let clouds = Scene::new(hills).with_sky(CloudKind::Cumulus, 0.2).with_size(96, 54);
    time("a picture of ground", 480 * 270, [f64::NAN; 2], &|| ground.render(context).map(drop));
    time("a picture with clouds", 96 * 54, [f64::NAN; 2], &|| clouds.render(context).map(drop));
    Ok(())
}

/// Each kernel with its best seconds an item, which are infinite if it was filtered out.
fn measure(criterion: &mut Criterion, backend: &str, context: &Context) -> Result<Vec<(Work, f64)>> {
    let (mut group, mut found) = (criterion.benchmark_group(backend), Vec::new());
    group.sampling_mode(SamplingMode::Flat);
    let mut visit = |work: Work, run: Run| {
        let mut best = f64::INFINITY;
        group.throughput(Throughput::Elements(work.items as u64)).bench_function(work.name, |bencher| {
            bencher.iter_custom(|times| {
                let seconds = least(1, || run(times).expect(work.name));
                best = best.min(seconds / times as f64 / work.items as f64);
                Duration::from_secs_f64(seconds)
            });
        });
        found.push((work, best));
    };
    each_kernel(context, SIDE, &mut visit)?;
    each_job(context, &mut visit)?;
    Ok(found)
}

fn main() -> Result<()> {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .nresamples(2000)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .configure_from_args();
    let gpu = Context::new(Backend::Gpu, None)?;
    let before = [bandwidth(), peak(false), peak(true)];
    let on_cpu = measure(&mut criterion, "cpu", &Context::cpu())?;
    let (bandwidth, peak, fused) =
        (bandwidth().max(before[0]), peak(false).max(before[1]), peak(true).max(before[2]));
    let on_gpu = measure(&mut criterion, "gpu", &gpu)?;

    let (threads, adapter) = (rayon::current_num_threads(), gpu.adapter().unwrap_or_default());
    println!(
        "{threads} threads: {:.1} GB/s, and {:.0} G operations/s, or fused {:.0}. GPU: {adapter}.\n",
        bandwidth / 1e9,
        peak / 1e9,
        fused / 1e9
    );
    println!("| kernel | bytes | operations | CPU, ns | of bandwidth | of peak | GPU, ns | GPU / CPU |");
    println!("|---|---|---|---|---|---|---|---|");
    let cell = |value: f64, decimals: usize, unit: &str| {
        if value.is_finite() && value > 0.0 { format!("{value:.decimals$}{unit}") } else { "-".into() }
    };
    let nanoseconds = |seconds: f64| cell(seconds * 1e9, if seconds < 1e-8 { 2 } else { 0 }, "");
    for ((Work { name, bytes, operations, .. }, cpu), (_, gpu)) in on_cpu.into_iter().zip(on_gpu) {
        let cells = [
            cell(bytes, 0, ""),
            cell(operations, 0, ""),
            nanoseconds(cpu),
            cell(100.0 * bytes / cpu / bandwidth, 0, "%"),
            cell(100.0 * operations / cpu / if name == "network" { fused } else { peak }, 0, "%"),
            nanoseconds(gpu),
            cell(gpu / cpu, 1, ""),
        ];
        if cpu.min(gpu).is_finite() {
            println!("| {name} | {} |", cells.join(" | "));
        }
    }
    Ok(())
}
