//! Programs over windows, on both backends.

use super::{ASSETS, KINDS, compiled, largest_difference, scattered};
use crate::Context;
use crate::gpu::Shader;
use crate::noise::dispatch::{self, NoisePiece};
use crate::noise::lattice::NoiseOctave;
use crate::noise::spectrum::spectrum;
use crate::noise::{Compiler, Noise, Quantity, Window};

/// Uses each shader and each operation.
const EVERYTHING: &str = "
    let n = sparse(p, kernel = table(0, 1, 1, 0), density = 1) + wiener(p.xy) + perlin(p, histogram = uniform);
    let m = weierstrass(p, density = 3) + gardner(p, octaves = 2) + sparse(p.xy, kernel = oriented, density = 1);
    vec(atan2(n, 9 + m) + sqrt(2 + abs(m)), log(20 + n) / exp(m / 9) + sin(p.x), min(n, max(m, fract(p.z))) + floor(n / 99 + 0.5) * (m < 99))";

#[test]
fn the_shaders_are_portable() {
    let constants = || dispatch::source(&compiled(EVERYTHING));
    Shader { name: "noise", constants, structs: &[], files: &[] }.assert_portable();
    let structs = &[NoiseOctave::layout, NoisePiece::layout];
    Shader { name: "layouts", constants: String::new, structs, files: &[] }.assert_portable();
    Shader {
        name: "emitted",
        constants: || compiled(EVERYTHING).wgsl("mine").unwrap(),
        structs: &[],
        files: &[],
    }
    .assert_portable();
}

#[test]
fn the_backends_agree() {
    let window = Window::new([70, 40, 2]).origin([-30.5, -20.0, 3.0]).footprint(1.0);
    let cases = ASSETS.map(|text| (text, window.clone()));
    for (text, window) in cases.into_iter().chain([(EVERYTHING, window.origin([1e9, -1e9, 1e9 + 1.0]))]) {
        let [cpu, gpu] =
            [Context::cpu(), Context::test_gpu()].map(|on| compiled(text).sample(&on, &window).unwrap());
        let moment = |power| cpu.values.iter().map(|v| v.powi(power)).sum::<f32>() / cpu.values.len() as f32;
        let share = largest_difference(&cpu.values, &gpu.values) / (moment(2) - moment(1).powi(2)).sqrt();
        println!("backends differ by {share:e} of a standard deviation");
        assert!(share < 1e-3, "{share} for {text}");
        // The coral's taper reaches thousands, which must not hide a difference where its values are small.
        let near = |(a, b): (&f32, &f32)| (a - b).abs() < 3e-4 * a.abs().max(1.0);
        assert!(cpu.values.iter().zip(&gpu.values).all(near), "{text}");
    }
}

#[test]
fn adjacent_windows_join_bit_for_bit() {
    let program = compiled("sparse(warp(p, 0.3, 2), octaves = 2) + sin(p.x) + perlin(rotate(p, 10))");
    for context in [Context::cpu(), Context::test_gpu()] {
        for start in [-170.25, 1e9] {
            let window =
                |size, [x, y, z]: [f64; 3]| Window::new(size).wavelength(23.7).origin([start + x, y, z]);
            let whole = program.sample(&context, &window([300, 6, 2], [0.0, -3.0, 0.0])).unwrap().values;
            let part = program.sample(&context, &window([199, 4, 1], [101.0, -1.0, 1.0])).unwrap().values;
            let expected: Vec<f32> = whole.chunks(300).skip(8).flat_map(|row| &row[101..]).copied().collect();
            assert_eq!(part, expected);
        }
    }
}

#[test]
fn a_gpu_with_tiny_limits_gives_the_same_bits() {
    let (program, window) = (compiled("perlin(p, field = vector, octaves = 3)"), Window::new([300, 21, 3]));
    let points: Vec<[f64; 3]> =
        scattered(700, 30.0).iter().map(|p| [p[0], p[1], p[2]].map(f64::from)).collect();
    let run =
        |on: Context| [program.sample(&on, &window).unwrap().values, program.evaluate(&on, &points).unwrap()];
    let whole = run(Context::test_gpu());
    assert_eq!(run(Context::tiny_gpu(4096, 2)), whole);
    assert!(largest_difference(&run(Context::cpu()).concat(), &whole.concat()) < 1e-4);
}

#[test]
fn work_just_within_one_dispatch_and_just_past_it_is_done_in_full() {
    for octaves in [4, 5] {
        let program = compiled(&format!("sparse(p, density = 222, octaves = {octaves}, dimension = 3)"));
        let [cpu, gpu] = [Context::cpu(), Context::test_gpu()]
            .map(|on| program.sample(&on, &Window::new([4, 4, 1])).unwrap().values);
        assert!(largest_difference(&cpu, &gpu) < 1e-3);
    }
}

#[test]
fn a_tile_repeats_along_every_axis() {
    let text =
        "sparse(warp(p, 0.2, 1), kernel = oriented, angle = 33, density = 2) + wiener(2 * p.yxz, octaves = 2)
                + perlin(p, stretch = 2, angle = 90) + sin(2 * pi * p.x / 5)";
    let program = Compiler::new().tile([5.0, 3.3, 4.0]).compile(text).unwrap();
    for context in [Context::cpu(), Context::test_gpu()] {
        let at = |origin| {
            program
                .sample(&context, &Window::new([60, 40, 3]).wavelength(10.0).origin(origin))
                .unwrap()
                .values
        };
        for origin in [[50.0, 0.0, 0.0], [0.0, -33.0, 0.0], [5e8, 66.0, 40.0]] {
            assert!(largest_difference(&at([0.0; 3]), &at(origin)) < 1e-3, "{origin:?}");
        }
        assert!(largest_difference(&at([0.0; 3]), &at([25.0, 0.0, 0.0])) > 1.0);
    }
    for text in ["p.x + sparse(p)", "sparse(rotate(p, 20))", "gardner(p)", "sin(p.x)"] {
        assert!(
            Compiler::new().tile([5.0; 3]).compile(text).unwrap_err().to_string().contains("tile"),
            "{text}"
        );
    }
}

#[test]
fn the_measured_spectrum_is_the_expected_one() {
    for kind in &KINDS[..3] {
        let (noise, window) = (Noise::new(*kind).octaves(2), Window::new([512, 512, 1]).wavelength(6.0));
        let program = Compiler::new().compile_noise(&noise, Quantity::Value).unwrap();
        let rings = spectrum(&program.sample(&Context::cpu(), &window).unwrap(), &program, &window);
        for band in rings[16..].chunks_exact(32).take(4) {
            let ratio = band.iter().map(|ring| ring.measured / ring.expected).sum::<f64>() / 32.0;
            assert!((ratio - 1.0).abs() < 0.1, "{kind:?}: {ratio} at {}", band[0].frequency);
        }
        // Parseval: the power sums to the variance.
        let total: f64 =
            rings.iter().map(|ring| ring.expected * std::f64::consts::TAU * ring.frequency).sum();
        assert!((total * rings[0].frequency - 1.0).abs() < 0.03, "{kind:?}");
    }
}

#[test]
fn plain_perlin_noise_by_rows_has_the_bits_of_the_general_path() {
    let [plain, general] = ["perlin(p, octaves = 5)", "max(perlin(p, octaves = 5), -99)"].map(compiled);
    assert!(plain.is_plain_perlin() && !general.is_plain_perlin());
    for (wavelength, footprint) in [(200.0, 0.0), (47.3, 1.0), (3.0, 0.0)] {
        let window =
            Window::new([600, 5, 2]).origin([-301.5, 1e7, 3.0]).wavelength(wavelength).footprint(footprint);
        let [ours, theirs] =
            [&plain, &general].map(|program| program.sample(&Context::cpu(), &window).unwrap().values);
        assert_eq!(ours, theirs);
    }
}

#[test]
fn noise_that_is_too_much_for_one_dispatch_is_split() {
    let (program, window) = (compiled("sparse(p, density = 100, octaves = 10)"), Window::new([8, 8, 2]));
    let [cpu, gpu] =
        [Context::cpu(), Context::test_gpu()].map(|on| program.sample(&on, &window).unwrap().values);
    assert!(largest_difference(&cpu, &gpu) < 1e-3 && cpu.iter().any(|value| value.abs() > 0.01));
}
