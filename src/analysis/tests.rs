//! The estimators on exact fractional Brownian motion.

use super::exact::{Sampler, normals, scatter};
use super::*;
use crate::geo::Grid;
use rayon::prelude::*;

fn analyze(method: Method, points: Vec<[f64; 3]>) -> Analysis {
    Analyzer::new().with_method(method).analyze(&Context::cpu(), &Samples::from_points(points)).unwrap()
}

/// Adds noise to each of `axes`, 25 dB below that coordinate's own deviation.
fn disturb(mut points: Vec<[f64; 3]>, axes: &[usize], seed: u64) -> Vec<[f64; 3]> {
    let (mut normal, count) = (normals(!seed), points.len() as f64);
    for &axis in axes {
        let mean = points.iter().map(|p| p[axis]).sum::<f64>() / count;
        let deviation = (points.iter().map(|p| (p[axis] - mean).powi(2)).sum::<f64>() / count).sqrt();
        points.iter_mut().for_each(|p| p[axis] += normal() * deviation * 10f64.powf(-25.0 / 20.0));
    }
    points
}

/// `benches/dimension.py` runs this at length. Here the bounds allow for the spread of a mean of few trials.
#[test]
fn the_papers_experiment_finds_each_dimension() {
    const TRIALS: u64 = 8;
    for (tenths, dimension) in [(1, 2.1), (4, 2.4), (8, 2.8)] {
        let sampler = Sampler::fbm(&scatter(980, 140, tenths), dimension);
        for (axes, limit) in [(&[][..], 0.04), (&[2], 0.08), (&[0, 1, 2], 0.15)] {
            let trial = |seed| analyze(Method::Likelihood, disturb(sampler.draw(seed), axes, seed));
            let all: Vec<Analysis> = (0..TRIALS).into_par_iter().map(|k| trial(1000 * tenths + k)).collect();
            let miss = all.iter().map(|a| (a.dimension - dimension).abs()).sum::<f64>() / TRIALS as f64;
            let covers =
                |a: &&Analysis| a.interval.is_some_and(|[low, high]| (low..=high).contains(&dimension));
            let covered = all.iter().filter(covers).count();
            assert!(miss < limit && covered >= 5, "D {dimension}, noise on {axes:?}: {miss}, {covered}");
        }
    }
}

#[test]
fn the_ring_methods_find_the_dimension_and_the_amplitude() {
    let points = Sampler::fbm(&scatter(1700, 140, 1), 2.6).draw(1);
    for method in [Method::Likelihood, Method::Pentland, Method::Yokoya] {
        let found = analyze(method, points.clone());
        assert!((found.dimension - 2.6).abs() < 0.08 && (found.sigma - 1.0).abs() < 0.15, "{found:?}");
        assert!(found.gaussian && found.anisotropy.ratio == 1.0 && found.points == 1700);
    }
}

#[test]
fn units_offsets_tilts_and_repeated_points_change_nothing() {
    let points = Sampler::fbm(&scatter(500, 100, 2), 2.4).draw(2);
    let moved = points.iter().map(|[x, y, z]| [30.0 * x + 5e5, 30.0 * y + 4e6, 7.0 * z + 90.0 * x + 3000.0]);
    let [plain, moved] =
        [points.clone(), moved.clone().chain(moved).collect()].map(|p| analyze(Method::Likelihood, p));
    assert!((plain.dimension - moved.dimension).abs() < 0.003, "{} {}", plain.dimension, moved.dimension);
    assert!((moved.sigma * 30f64.powf(moved.hurst) / plain.sigma - 7.0).abs() < 0.05);
}

#[test]
fn anisotropy_and_noise_are_measured() {
    let (sin, cos) = 120f64.to_radians().sin_cos();
    let variogram =
        |[x, y]: [f64; 2]| 0.25 + ((x * sin + y * cos) / 2.5).hypot(x * cos - y * sin).powf(1.5) / 2.0;
    let found = analyze(Method::Likelihood, Sampler::new(&scatter(1500, 60, 3), variogram).draw(3));
    let Anisotropy { ratio, azimuth } = found.anisotropy;
    assert!((ratio - 2.5).abs() < 0.4 && (azimuth - 120.0).abs() < 6.0, "{ratio} {azimuth}");
    let [low, high] = found.interval.unwrap();
    assert!((found.noise - 0.5).abs() < 0.12 && (low..high).contains(&2.25), "{found:?}");
}

#[test]
fn white_noise_and_smooth_hills_are_the_two_ends() {
    let mut normal = normals(5);
    let white = scatter(3000, 100, 4).into_iter().map(|[x, y]| [x, y, normal()]).collect();
    assert!(analyze(Method::Likelihood, white).dimension > 2.9);
    let hills =
        scatter(3000, 100, 4).into_iter().map(|[x, y]| [x, y, (x / 9.0).sin() * (y / 7.0).cos()]).collect();
    assert!(analyze(Method::Likelihood, hills).is_smooth());
}

#[test]
fn the_map_tells_two_grounds_apart_whatever_their_amplitudes() {
    let places = scatter(1600, 50, 6);
    let mut points = Sampler::fbm(&places, 2.2).draw(6);
    points.extend(Sampler::fbm(&places, 2.7).draw(7).iter().map(|[x, y, z]| [x + 200.0, *y, z / 20.0]));
    let grid = Grid::new(11, 1, [0.0, 25.0], [25.0; 2]).unwrap();
    let map = local_dimension(&Context::cpu(), &Samples::from_points(points), &grid, None).unwrap().values;
    assert!((map[1] - 2.2).abs() < 0.1 && (map[9] - 2.7).abs() < 0.1 && map[5].is_nan(), "{map:?}");
}
