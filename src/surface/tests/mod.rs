//! The solver and the samplers against dense algebra, and whole terrains across backends.

mod contours;
mod network;
mod windows;

use super::kernels::tests::{assert_close, dense, random};
use super::kernels::{Cpu, Fields, OnGpu};
use super::lattice::{Breaks, HARD, Level, Pin, Shape};
use super::operator::{Energy, Functional};
use super::solve::{literal, spline};
use super::*;
use crate::geo::{Grid, Raster, Samples};
use crate::{Context, Result};
use faer::linalg::solvers::DenseSolveCore;

/// Hard pins and springs on about one node in `rarity`.
fn scattered(shape: Shape, rarity: usize) -> Vec<Pin> {
    let pin = |(k, r): (usize, &[f32])| {
        let node = [k % shape.0[0], k / shape.0[0]].map(|n| n as i32);
        ((r[0] + 1.0) * (rarity as f32) < 2.0)
            .then(|| Pin::new(node, [0.0; 2], r[1], if r[2] < 0.0 { HARD } else { 5.0 * r[2] }))
    };
    random(3 * shape.nodes(), 9).chunks(3).enumerate().filter_map(pin).collect()
}

/// The Boltzmann distribution's mean, and its covariance at temperature 1.
fn posterior(level: &Level, energy: Energy, pins: &[Pin]) -> (Vec<f32>, faer::Mat<f64>) {
    let mut a = dense(&energy.stencil(level), level.shape);
    let stiffness = |pin: &Pin| if pin.is_hard() { 1e10 } else { f64::from(pin.stiffness) };
    pins.iter().for_each(|pin| a[(level.index(pin.node), level.index(pin.node))] += stiffness(pin));
    let inverse = a.llt(faer::Side::Lower).unwrap().inverse();
    let force =
        |p: usize, pin: &Pin| inverse[(p, level.index(pin.node))] * stiffness(pin) * f64::from(pin.height);
    (
        (0..level.shape.nodes()).map(|p| pins.iter().map(|pin| force(p, pin)).sum::<f64>() as f32).collect(),
        inverse,
    )
}

#[test]
fn the_spline_matches_a_dense_solve_on_both_backends() {
    let context = Context::test_gpu();
    let gpu = OnGpu::new(context.gpu().unwrap()).unwrap();
    for (size, spacing, tension) in [
        ([30, 23], [1.0, 1.0], 0.0),
        ([37, 16], [1.0, 3.0], 0.2),
        ([9, 8], [2.0, 1.0], 0.0),
        ([200, 2], [1.0; 2], 1.0),
    ] {
        let (level, energy) = (Level::finest(Shape(size), spacing), Energy::with_tension(tension));
        let (pins, breaks) = (scattered(level.shape, 12), Breaks::default());
        let functional = Functional::plain(energy, &breaks);
        let expected = posterior(&level, energy, &pins).0;
        assert_close(
            &Cpu.download(&spline::solve(&Cpu, level, functional, 0.0, pins.clone(), &|_| Ok(())).unwrap())
                .unwrap(),
            &expected,
            1e-4,
        );
        assert_close(
            &gpu.download(&spline::solve(&gpu, level, functional, 0.0, pins.clone(), &|_| Ok(())).unwrap())
                .unwrap(),
            &expected,
            1e-4,
        );
    }
}

#[test]
fn the_literal_sampler_has_the_mean_and_covariance_of_a_dense_inverse() {
    const DRAWS: u32 = 2500;
    let (level, energy, temperature) =
        (Level::finest(Shape([13, 11]), [1.0, 1.2]), Energy::with_tension(0.1), 4.0);
    let (pins, nodes) = (scattered(level.shape, 9), level.shape.nodes());
    let covariance = posterior(&level, energy, &pins).1 * temperature;
    let draw = |key| {
        Cpu.download(&literal::departure(&Cpu, level, energy, &pins, temperature, key).unwrap()).unwrap()
    };
    let draws: Vec<Vec<f32>> = rayon::scope(|_| (0..DRAWS).map(draw).collect());
    let mean =
        |f: &dyn Fn(&[f32]) -> f32| draws.iter().map(|x| f64::from(f(x))).sum::<f64>() / f64::from(DRAWS);
    for p in 0..nodes {
        // Five standard errors of each estimate.
        assert!(mean(&|x| x[p]).abs() <= 5.0 * (covariance[(p, p)] / f64::from(DRAWS)).sqrt(), "mean at {p}");
        for q in 0..=p {
            let error = ((covariance[(p, p)] * covariance[(q, q)] + covariance[(p, q)].powi(2))
                / f64::from(DRAWS))
            .sqrt();
            assert!(
                (mean(&|x| x[p] * x[q]) - covariance[(p, q)]).abs() <= 5.0 * error + 1e-8,
                "covariance of {p} and {q}"
            );
        }
    }
}

#[test]
fn a_gpu_with_tiny_limits_builds_the_cpus_terrain() {
    let wave = |r: &[f32]| {
        [r[0], r[1], (5.0 * r[0]).sin() * r[1] + 0.05 * r[2]].map(|v| f64::from(v) * 200.0 + 200.0)
    };
    let samples = Samples::from_points(random(3 * 300, 1).chunks(3).map(wave).collect());
    let grid = Grid::new(500, 401, [0.0, 400.0], [0.8, 1.0]).unwrap();
    let tiny = Context::tiny_gpu(200_000, 12);
    for options in [Ok(Options::default()), Options::default().sigma(5.0)] {
        let [ours, twin] = [&tiny, &Context::cpu()]
            .map(|context| build(context, &samples, &grid, options.as_ref().unwrap()).unwrap());
        assert_close(&ours.values, &twin.values, 1e-4 * 400.0);
    }
}
