//! Grids and volumes, against the single system read point by point.

use super::*;
use crate::geo::{Grid, Raster, Samples};
use rand::{RngExt, SeedableRng, rngs::StdRng};

const MODELS: [Model; 5] =
    [Model::Gaussian, Model::Exponential, Model::Spherical, Model::Matern, Model::Power];

fn hills(x: f64, y: f64, z: f64) -> f64 {
    900.0 + 40.0 * (x / 9.0).sin() * (y / 7.0 + z / 5.0).cos() + 6.0 * (0.6 * x + 0.4 * y).sin()
}

fn scatter(count: usize, extent: [f64; 3]) -> Vec<[f64; 4]> {
    let mut random = StdRng::seed_from_u64(3);
    let mut point = |_| extent.map(|side| side * random.random::<f64>());
    (0..count).map(&mut point).map(|[x, y, z]| [x, y, z, hills(x, y, z)]).collect()
}

fn kriging(model: Model) -> Kriging {
    let covariance = Covariance::new(model, 400.0, if model == Model::Power { 1.5 } else { 8.0 }).unwrap();
    let covariance = covariance.with_smoothness(1.2).unwrap().with_anisotropy(25.0, 0.7).unwrap();
    Kriging::new(covariance.with_nugget(if model == Model::Gaussian { 4.0 } else { 0.0 }).unwrap())
}

fn largest_gap(a: &[f32], b: &[f32]) -> f32 {
    assert!(a.len() == b.len() && a.iter().chain(b).all(|v| v.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

#[test]
fn a_volume_equals_the_field_at_each_node() {
    let (points, kriging) =
        (scatter(70, [20.0; 3]), kriging(Model::Matern).with_drift(Drift::Linear).with_errors(true));
    let volume =
        kriging.volume(&Context::cpu(), &points, [9, 8, 7], [1.0, 2.0, 3.0], [2.0, 2.5, 3.0]).unwrap();
    let field = kriging.solve(&points).unwrap();
    let nodes = || (0..504).map(|n| [1 + n % 9 * 2, 2, 3 + n / 72 * 3].map(f64::from)).zip(0..);
    let nodes = || nodes().map(|([x, y, z], n)| [x, y + 2.5 * f64::from(n / 9 % 8), z]);
    assert!(largest_gap(volume.values(), &nodes().map(|p| field.value(p) as f32).collect::<Vec<_>>()) < 1e-4);
    let errors: Vec<f32> = nodes().map(|p| field.variance(p).sqrt() as f32).collect();
    assert!(largest_gap(volume.errors().unwrap(), &errors) < 1e-5);
}

#[test]
fn the_gpu_agrees_with_the_cpu_for_every_model_even_with_tiny_limits() {
    for gpu in [Context::test_gpu(), Context::tiny_gpu(1 << 17, 7)] {
        for model in MODELS {
            for (count, size) in [(150, [70, 50, 1]), (1500, [70, 50, 1]), (200, [14, 12, 10])] {
                let points = scatter(count, size.map(|side| (side - 1) as f64));
                let run =
                    |context| kriging(model).volume(context, &points, size, [0.0; 3], [1.0; 3]).unwrap();
                let gap = largest_gap(run(&gpu).values(), run(&Context::cpu()).values());
                assert!(gap < 1e-4 * 80.0, "{model:?}, {count} points: {gap}");
            }
        }
        assert!(gpu.gpu().unwrap().counts().dispatches > 10);
    }
}

#[test]
fn weights_that_cancel_past_f32_are_evaluated_in_f64() {
    let kriging = Kriging::new(Covariance::new(Model::Gaussian, 1.0, 30.0).unwrap());
    let run =
        |context| kriging.volume(&context, &scatter(200, [40.0, 40.0, 0.0]), [40, 40, 1], [0.0; 3], [1.0; 3]);
    let (gpu, cpu) = (run(Context::test_gpu()).unwrap(), run(Context::cpu()).unwrap());
    assert!(cpu.added_nugget > 0.0 && cpu.added_nugget < 1e-6, "{}", cpu.added_nugget);
    assert_eq!(gpu.values(), cpu.values());
}

#[test]
fn blended_neighbourhoods_follow_the_single_system_without_seams() {
    // Dense in one corner, and empty in a disc.
    let mut points = scatter(900, [200.0, 200.0, 0.0]);
    points.extend(scatter(600, [43.0, 37.0, 0.0]));
    points.retain(|p| (p[0] - 120.0).hypot(p[1] - 110.0) > 30.0);
    for model in [Model::Exponential, Model::Matern, Model::Power] {
        let run = |k: Kriging| {
            k.with_errors(true).volume(&Context::cpu(), &points, [101, 101, 1], [0.0; 3], [2.0; 3])
        };
        let (whole, parts) =
            (run(kriging(model).with_neighbours(2000).unwrap()).unwrap(), run(kriging(model)).unwrap());
        assert!(whole.systems == 1 && parts.systems > 1);
        let errors = whole.errors().unwrap();
        let gaps: Vec<f32> =
            (0..errors.len()).map(|n| (parts.values[n] - whole.values[n]) / errors[n].max(1.0)).collect();
        let worst = gaps.iter().fold(0.0, |worst: f32, gap| worst.max(gap.abs()));
        let step =
            gaps.chunks(101).flat_map(|row| row.windows(2)).fold(0.0, |s: f32, w| s.max((w[1] - w[0]).abs()));
        assert!(worst < 0.3 && step < 0.1, "{model:?}: {worst} and {step} of the Kriging error");
        assert!(
            parts.errors().unwrap().iter().zip(errors).all(|(a, b)| (0.999 * b..=1.1 * b).contains(a)),
            "{model:?}"
        );
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    let run = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let (kriging, points) = (kriging(Model::Matern).with_errors(true), scatter(5000, [99.0, 99.0, 0.0]));
        pool.install(|| kriging.volume(&Context::cpu(), &points, [100, 100, 1], [0.0; 3], [1.0; 3])).unwrap()
    };
    let (one, three) = (run(1), run(3));
    assert!(one.values == three.values && one.errors == three.errors);
}

#[test]
fn a_rasters_known_cells_keep_their_bits_and_its_void_is_filled() {
    let grid = Grid::new(90, 80, [500_000.1, 4_100_000.7], [0.3, 0.3]).unwrap();
    let truth: Vec<f32> =
        (0..7200).map(|n| hills(f64::from(n % 90) * 0.3, f64::from(n / 90) * 0.3, 0.0) as f32).collect();
    let void = |n: usize| (30..40).contains(&(n % 90)) && (50..58).contains(&(n / 90));
    let holed = truth.iter().enumerate().map(|(n, &z)| if void(n) { f32::NAN } else { z }).collect();
    let samples = Samples::from_raster(Raster::new(grid.clone(), holed).unwrap());
    let kriging =
        Kriging::new(Covariance::new(Model::Matern, 400.0, 9.0).unwrap().with_smoothness(2.0).unwrap());
    let filled = kriging.grid(&Context::cpu(), &samples, &grid).unwrap();
    assert!(largest_gap(filled.values(), &truth) < 0.1 && filled.systems < 40, "{}", filled.systems);
    let fine = kriging.grid(&Context::cpu(), &samples, &grid.scaled(3).unwrap()).unwrap();
    for n in (0..7200).filter(|&n| !void(n)) {
        assert_eq!([filled.values[n], fine.values[n / 90 * 3 * 268 + n % 90 * 3]], [truth[n]; 2]);
    }
}

#[test]
fn uncertain_points_weigh_by_their_precision() {
    let mut samples = Samples::from_points(vec![[0.0, 0.0, 10.0], [0.0, 0.0, 20.0]]);
    samples.sigmas = vec![1.0, 2.0];
    let grid = Grid::new(1, 1, [0.0; 2], [1.0; 2]).unwrap();
    let estimate =
        kriging(Model::Spherical).with_errors(true).grid(&Context::cpu(), &samples, &grid).unwrap();
    assert_eq!(estimate.values(), [12.0]);
    assert!((estimate.errors().unwrap()[0] - 0.8f32.sqrt()).abs() < 1e-6);
}

#[test]
fn a_line_holds_between_its_vertices() {
    let lines = vec![vec![[0.0, 5.0, 10.0], [40.0, 5.0, 10.0]], vec![[0.0, 15.0, 20.0], [40.0, 15.0, 60.0]]];
    let (samples, grid) =
        (Samples { lines, ..Samples::default() }, Grid::new(41, 21, [0.0, 20.0], [1.0; 2]).unwrap());
    let values = kriging(Model::Exponential).grid(&Context::cpu(), &samples, &grid).unwrap().values;
    assert_eq!([values[15 * 41 + 13], values[5 * 41 + 13]], [10.0, 33.0]);
}
