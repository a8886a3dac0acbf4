//! Solid noise beside the simdnoise crate, in 3-D, on one thread: `cargo bench --bench noise`.

use orogen::Context;
use orogen::noise::{Compiler, Kernel, Kind, Noise, Quantity, Window};
use simdnoise::NoiseBuilder;
use std::hint::black_box;
use std::time::Instant;

const SIZE: [usize; 3] = [256, 128, 16];
const SAMPLES: usize = SIZE[0] * SIZE[1] * SIZE[2];
const WAVELENGTH: f32 = 32.0;
const DENSITY: u32 = 4;

/// The best time of each job, in nanoseconds a sample. They take turns, so that all meet the same disturbances.
fn race<const N: usize>(jobs: [&dyn Fn() -> Vec<f32>; N]) -> [f64; N] {
    let mut best = [f64::MAX; N];
    for _ in 0..15 {
        for (job, best) in jobs.iter().zip(&mut best) {
            let start = Instant::now();
            assert_eq!(black_box(job()).len(), SAMPLES);
            *best = best.min(start.elapsed().as_secs_f64() * 1e9 / SAMPLES as f64);
        }
    }
    best
}

/// Calls `batch` on each run of 64 samples, as a program written in Rust would.
fn by_hand(batch: impl Fn(&[[f32; 64]; 3]) -> [f32; 64]) -> Vec<f32> {
    let mut values = Vec::with_capacity(SAMPLES);
    let along: Vec<f32> = (0..SIZE[0]).map(|i| i as f32 / WAVELENGTH).collect();
    for row in 0..SIZE[1] * SIZE[2] {
        for x in along.as_chunks().0 {
            values.extend(batch(&[*x, [along[row % SIZE[1]]; 64], [along[row / SIZE[1]]; 64]]));
        }
    }
    values
}

/// The largest correlation of `values` with themselves, 2 to 32 cells of four samples further on.
fn repetition(values: &[f32]) -> f64 {
    let product = |lag: usize| values.iter().zip(&values[lag..]).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    (2..=32).map(|cells| product(4 * cells).abs()).fold(0.0, f64::max) / product(0)
}

fn main() -> orogen::Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().expect("one thread");
    let (context, window) = (Context::cpu(), Window::new(SIZE).wavelength(WAVELENGTH.into()));
    let run = |program| {
        let (context, window) = (&context, &window);
        move || {
            orogen::noise::Program::sample(&program, context, window).expect("a valid window").into_values()
        }
    };
    let ours = |noise: Noise| Compiler::new().compile_noise(&noise, Quantity::Value).map(run);
    let ([width, height, depth], frequency) = (SIZE, WAVELENGTH.recip());

    let gradient = || NoiseBuilder::gradient_3d(width, height, depth).with_freq(frequency).generate().0;
    let plain = ours(Noise::new(Kind::Perlin))?;
    let [perlin, peer] = race([&plain, &gradient]);
    println!("perlin {perlin:.2} ns a sample, simdnoise gradient {peer:.2}: {:.2} x as fast", peer / perlin);
    // A fast hash could show as a pattern that repeats. Many cells are needed to see one.
    let fine = Compiler::new().compile_noise(&Noise::new(Kind::Perlin), Quantity::Value)?;
    let likeness = repetition(fine.sample(&context, &Window::new(SIZE).wavelength(4.0))?.values());
    let theirs = repetition(&NoiseBuilder::gradient_3d(width, height, depth).with_freq(0.25).generate().0);
    let (speed, seconds) = (peer / perlin, |nanoseconds: f64| nanoseconds * 1e-9 * SAMPLES as f64);
    println!(
        "| Perlin noise, {SAMPLES} samples, one thread | simdnoise | {:.5} | {:.5} | {speed:.2} x | {speed:.2} x | 1.5 x{} \
         | {}far cells correlate by at most {likeness:.3}, against {theirs:.3} |",
        seconds(peer),
        seconds(perlin),
        if speed < 1.5 { ", missed" } else { "" },
        if likeness > theirs + 0.02 { "**Worse.** " } else { "" },
    );
    // Turned, the rows cut across the lattice, and their samples share no nodes.
    let turned = run(Compiler::new().compile("perlin(rotate(p, 30))")?);
    let [turned, peer] = race([&turned, &gradient]);
    println!("perlin, turned {turned:.2} ns a sample: {:.2} x as fast", peer / turned);

    // At two samples a cell no impulses are shared, so each sample visits all of its 27 cells.
    let cellular = || NoiseBuilder::cellular2_3d(width, height, depth).with_freq(0.5).generate().0;
    let fine = Noise::new(Kind::Sparse).density(DENSITY).wavelength(2.0 * f64::from(frequency));
    let [sparse, peer] = race([&ours(fine)?, &cellular]);
    let (sparse, peer) = (sparse / f64::from(27 * DENSITY), peer / 27.0);
    println!(
        "sparse {sparse:.3} ns an impulse, simdnoise cellular2 {peer:.3} a cell: {:.2} x as fast",
        peer / sparse
    );

    for (name, kind, octaves) in
        [("perlin", Kind::Perlin, 1), ("perlin", Kind::Perlin, 4), ("sparse", Kind::Sparse, 1)]
    {
        let field = Noise::new(kind).octaves(octaves).field()?;
        let text = format!(
            "let n = {name}(p, octaves = {octaves}); 1 - abs({name}(p + vec(0.3 * n, 0, 0), octaves = {octaves}))"
        );
        let written = || {
            by_hand(|points| {
                let mut warped = *points;
                warped[0].iter_mut().zip(field.values(points, &[0.0; 64])).for_each(|(x, n)| *x += 0.3 * n);
                field.values(&warped, &[0.0; 64]).map(|value| 1.0 - value.abs())
            })
        };
        let compiled = run(Compiler::new().compile(&text)?);
        assert!(
            compiled().iter().zip(written()).all(|(a, b)| (a - b).abs() < 1e-3),
            "the two must be one noise"
        );
        let [compiled, written] = race([&compiled, &written]);
        println!(
            "warped ridges of {name}, {octaves} octaves: compiled {compiled:.2} ns, by hand {written:.2}: {:.2} x the time",
            compiled / written
        );
    }

    let others = [
        ("sparse", Noise::new(Kind::Sparse)),
        ("wiener", Noise::new(Kind::Wiener)),
        ("weierstrass", Noise::new(Kind::Weierstrass)),
        ("gardner", Noise::new(Kind::Gardner)),
        ("sparse, flat", Noise::new(Kind::Sparse).flat(true)),
        ("sparse, flat, band-pass", Noise::new(Kind::Sparse).flat(true).kernel(Kernel::band_pass())),
    ];
    for (name, noise) in others {
        println!("{name}: {:.1} ns a sample", race([&ours(noise)?])[0]);
    }
    Ok(())
}
