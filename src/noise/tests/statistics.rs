//! Moments and correlations against theory. Run with `--nocapture` to see the figures.

use super::{KINDS, cone, scattered};
use crate::noise::radial::Space;
use crate::noise::theory::Theory;
use crate::noise::{Field, Histogram, Kernel, Kind, Noise};
use rayon::prelude::*;
use std::f64::consts::PI;

/// Unrelated places in the slice z = 0.
fn places(count: u32) -> Vec<[f32; 4]> {
    scattered(count, 4000.0).into_iter().map(|[x, y, ..]| [x, y, 0.0, 0.0]).collect()
}

fn values(field: &Field, places: &[[f32; 4]], lag: [f64; 3]) -> Vec<f64> {
    let batch = |chunk: &[[f32; 4]]| {
        let rows = [0, 1, 2].map(|axis| std::array::from_fn(|i| chunk[i][axis] + lag[axis] as f32));
        field.values(&rows, &[0.0; 64]).map(f64::from)
    };
    places.par_chunks_exact(64).flat_map_iter(batch).collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// The largest gap between the measured covariance and `theory`, from lag 0 out to `reach`.
fn worst_miss(field: &Field, reach: f64, theory: impl Fn([f64; 2]) -> f64) -> f64 {
    let places = places(1 << 17);
    let here = values(field, &places, [0.0; 3]);
    assert!(mean(here.iter().copied()).abs() < 0.02);
    let miss = |k: u32| {
        let (length, angle) = (reach * f64::from(k) / 12.0, 2.4 * f64::from(k));
        let lag = [length * angle.cos(), length * angle.sin()];
        let there = values(field, &places, [lag[0], lag[1], 0.0]);
        (mean(here.iter().zip(there).map(|(a, b)| a * b)) - theory(lag)).abs()
    };
    (0..=12).map(miss).fold(0.0, f64::max)
}

/// The autocorrelation of `kernel`, summed plainly over a lattice.
fn autocorrelation(kernel: impl Fn([f64; 3]) -> f64, radius: f64, flat: bool, [dx, dy]: [f64; 2]) -> f64 {
    let steps = || (-20..20).map(|k| (f64::from(k) + 0.5) * radius / 20.0);
    let (mut shared, mut whole) = (0.0, 0.0);
    for z in if flat { vec![0.0] } else { steps().collect() } {
        for (x, y) in steps().flat_map(|x| steps().map(move |y| (x, y))) {
            shared += kernel([x, y, z]) * kernel([x + dx, y + dy, z]);
            whole += kernel([x, y, z]).powi(2);
        }
    }
    shared / whole
}

#[test]
fn each_kernels_correlation_is_its_autocorrelation() {
    let length = |d: [f64; 3]| glam::DVec3::from(d).length();
    let bell = |r: f64| 0.5 + 0.5 * (PI * r.min(1.0)).cos();
    for (flat, space) in [(true, Space::Plane), (false, Space::Solid)] {
        let window = |r: f64| (1.0 - (r / 1.5).powi(4)).max(0.0).powi(2);
        let level = space.transform(1.5, window, 1.0) / space.integral(1.5, window);
        let check = |name: &str, kernel: Kernel, radius: f64, shape: &dyn Fn([f64; 3]) -> f64| {
            let field = Noise::new(Kind::Sparse).kernel(kernel).flat(flat).field().unwrap();
            let miss = worst_miss(&field, 1.5 * radius, |lag| autocorrelation(shape, radius, flat, lag));
            println!("{name} in {space:?}: off by {miss:.4}");
            assert!(miss < 0.02, "{name} in {space:?}: {miss}");
        };
        check("cosine", Kernel::cosine(), 1.0, &|d| bell(length(d)));
        check("gaussian", Kernel::gaussian(), 1.3, &|d| (-4.5 * length(d).powi(2)).exp());
        check("band-pass", Kernel::band_pass(), 1.5, &|d| {
            (space.wave(length(d)) - level) * window(length(d))
        });
        check("oriented", Kernel::oriented(), 1.5, &|d| bell(length(d) / 1.5) * (2.0 * PI * d[1]).cos());
        check("table", cone(), 1.0, &|d| (1.0 - length(d)).max(0.0));
    }
}

#[test]
fn a_derived_kernel_gives_the_correlation_that_was_asked_for() {
    let rows = |end: f64, f: &dyn Fn(f64) -> f64| -> Vec<[f64; 2]> {
        (0..=200).map(|k| f64::from(k) * end / 200.0).map(|x| [x, f(x)]).collect()
    };
    let gaussian = |lag: f64| (-PI * lag * lag).exp();
    let matern = |lag: f64| (1.0 + 3.0 * lag) * (-3.0 * lag).exp();
    for flat in [true, false] {
        let check = |name: &str, kernel: crate::Result<Kernel>, wanted: &dyn Fn(f64) -> f64| {
            let field =
                Noise::new(Kind::Sparse).kernel(kernel.unwrap()).flat(flat).density(12).field().unwrap();
            let miss = worst_miss(&field, 2.0, |[x, y]| wanted(x.hypot(y)));
            println!("{name}, flat {flat}: off by {miss:.4}");
            assert!(miss < 0.02, "{name}, flat {flat}: {miss}");
        };
        // This Gaussian is its own Fourier transform.
        check("a Gaussian spectrum", Kernel::from_spectrum(&rows(3.0, &gaussian)), &gaussian);
        check("a Matérn correlation", Kernel::from_correlation(&rows(4.0, &matern)), &matern);
    }
}

#[test]
fn every_noise_follows_its_theory_at_zero_and_a_billion_out() {
    let mut noises = KINDS.map(|kind| Noise::new(kind).octaves(2).dimension(2.5)).to_vec();
    noises.extend([Noise::new(Kind::Wiener).support(3), Noise::new(Kind::Sparse).stretch(2.0).angle(25.0)]);
    for noise in noises {
        for anchor in [0.0, 1e9] {
            let field = noise.field().unwrap().anchored([anchor; 3]);
            let theory = Theory::new(&field, 0.0);
            let miss = worst_miss(&field, 1.5, |lag| theory.covariance(lag));
            println!("{:?} {:?} at {anchor}: off by {miss:.4}", noise.kind, noise.support);
            assert!(miss < 0.02, "{noise:?} at {anchor}: {miss}");
        }
    }
}

/// The ratios of largest to smallest: of the second moment and of the mean size over places in a cell, and of the
/// mean squared difference at half a cell over directions.
fn traces(kind: Kind) -> [f64; 3] {
    let field = Noise::new(kind).field().unwrap();
    let nodes: Vec<_> = scattered(1 << 19, 2000.0).iter().map(|point| point.map(f32::round)).collect();
    let node = field.octaves[0].fraction.map(|x| -f64::from(x));
    let spread = |all: Vec<f64>| {
        all.iter().fold(0.0, |a: f64, b| a.max(*b)) / all.iter().fold(f64::MAX, |a, b| a.min(*b))
    };
    let inside = [[0.0; 3], [0.5, 0.0, 0.0], [0.0, 0.5, 0.5], [0.5; 3], [0.25; 3]];
    let at = inside.map(|place| values(&field, &nodes, [0, 1, 2].map(|axis| node[axis] + place[axis])));
    let moment =
        |power: i32| at.iter().map(|values| mean(values.iter().map(|v| v.abs().powi(power)))).collect();

    let places = scattered(1 << 19, 2000.0);
    let here = values(&field, &places, [0.0; 3]);
    let directions = [
        [1.0, 0.0, 0.0],
        [0.0, 1.0, 0.0],
        [0.0, 0.0, 1.0],
        [1.0, 1.0, 0.0],
        [0.0, 1.0, -1.0],
        [1.0; 3],
        [2.0, 1.0, 0.0],
    ];
    let differences = directions.map(|direction| {
        let there = values(&field, &places, (glam::DVec3::from(direction).normalize() * 0.5).into());
        mean(here.iter().zip(there).map(|(a, b)| (a - b).powi(2)))
    });
    [spread(moment(2)), spread(moment(1)), spread(differences.to_vec())]
}

#[test]
fn sparse_convolution_shows_neither_cells_nor_axes_where_perlins_does() {
    let (sparse, perlin) = (traces(Kind::Sparse), traces(Kind::Perlin));
    println!("variance, size, direction: sparse {sparse:.4?}, perlin {perlin:.4?}");
    assert!(sparse.iter().all(|ratio| *ratio < 1.02), "{sparse:?}");
    assert!(perlin[0] > 2.0 && perlin[1] > 2.0, "{perlin:?}");
}

#[test]
fn octaves_give_the_fractal_dimension() {
    let places = scattered(1 << 14, 100.0);
    for dimension in [2.3, 2.5, 2.7] {
        let field =
            Noise::new(Kind::Perlin).wavelength(16.0).octaves(14).dimension(dimension).field().unwrap();
        let bend = |lag: f64| {
            let [a, b, c] = [-lag, 0.0, lag].map(|x| values(&field, &places, [x, 0.0, 0.0]));
            mean((0..a.len()).map(|k| (a[k] - 2.0 * b[k] + c[k]).powi(2)))
        };
        let measured = 3.0 - (bend(2.0) / bend(0.125)).log2() / 8.0;
        assert!((measured - dimension).abs() < 0.03, "{measured} for {dimension}");
    }
}

#[test]
fn a_footprint_removes_just_the_octaves_too_fine_for_it() {
    for kind in [Kind::Sparse, Kind::Wiener, Kind::Perlin, Kind::Weierstrass] {
        let [two, six] = [2, 6].map(|octaves| Noise::new(kind).octaves(octaves).field().unwrap());
        let gain = six.octaves[0].amplitude / two.octaves[0].amplitude;
        for [x, y, z, _] in scattered(20, 10.0) {
            assert!((six.at([x, y, z], 0.125)[3] - gain * two.at([x, y, z], 0.0)[3]).abs() < 1e-5);
            assert_eq!(six.at([x, y, z], 0.5), [0.0; 4]);
        }
    }
}

#[test]
fn a_histogram_is_met_by_every_noise() {
    let like = Histogram::like(&[30.0, 10.0, 11.0]).unwrap();
    let cases = [
        (Histogram::uniform(), [-1.3856, 0.0, 1.3856]),
        (Histogram::gaussian(), [-1.2816, 0.0, 1.2816]),
        (Histogram::exponential(), [-0.8946, -0.3069, 1.3026]),
        (like, [10.2, 11.05, 26.2]),
    ];
    for (kind, (histogram, quantiles)) in
        KINDS.into_iter().flat_map(|kind| cases.clone().map(|case| (kind, case)))
    {
        let field = Noise::new(kind).histogram(histogram).field().unwrap();
        let values = values(&field, &scattered(1 << 15, 900.0), [0.0; 3]);
        for (quantile, share) in quantiles.into_iter().zip([0.1, 0.5, 0.9]) {
            let below = mean(values.iter().map(|value| f64::from(*value < quantile)));
            assert!((below - share).abs() < 0.02, "{kind:?}: {below} below {quantile}");
        }
    }
}

#[test]
fn wiener_noise_is_the_dense_solution_of_lewiss_equation_5() {
    use faer::linalg::solvers::Solve;
    let field = Noise::new(Kind::Wiener).flat(true).field().unwrap();
    let crate::noise::field::Basis::Wiener(wiener) = &field.basis else { unreachable!() };
    let c = |[x, y]: [f64; 2], [u, v]: [f64; 2]| wiener.profile.radial((x - u).hypot(y - v) / 2.0);
    let nodes: Vec<[f64; 2]> = (0..625).map(|k| [f64::from(k % 25 - 12), f64::from(k / 25 - 12)]).collect();
    // The noise at a place in cells, before it was divided by its standard deviation.
    let raw = |at: [f64; 2]| {
        let [x, y] = [0, 1].map(|axis| (at[axis] as f32 - field.octaves[0].fraction[axis]) / 2.0);
        let near =
            (0..36).map(|k| [at[0].floor() + f64::from(k % 6 - 2), at[1].floor() + f64::from(k / 6 - 2)]);
        f64::from(field.at([x, y, 0.0], 0.0)[3]) * near.map(|node| c(at, node).powi(2)).sum::<f64>().sqrt()
    };
    let matrix = faer::Mat::from_fn(625, 625, |i, j| c(nodes[i], nodes[j])).partial_piv_lu();
    for at in [[0.3, 0.6], [-0.5, 0.5], [0.9, -0.2]] {
        let weights = matrix.solve(faer::Mat::from_fn(625, 1, |i, _| c(at, nodes[i])));
        let estimate: f64 = nodes.iter().enumerate().map(|(i, node)| weights[(i, 0)] * raw(*node)).sum();
        assert!((estimate - raw(at)).abs() < 2e-3, "{estimate} and {}", raw(at));
    }
}
