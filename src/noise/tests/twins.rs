//! One point, a batch and the shader give the same noise, and its gradient is its slope.

use super::{KINDS, scattered, variety};
use crate::Context;
use crate::noise::{Field, Noise};

#[test]
fn a_batch_has_the_bits_of_single_points() {
    for noise in variety() {
        let field = noise.field().unwrap();
        for extent in [0.3, 1.5, 20.0] {
            let mut points = scattered(150, extent);
            points.iter_mut().enumerate().for_each(|(k, point)| point[3] = k as f32 / 400.0);
            let single: Vec<_> = points.iter().map(|&[x, y, z, width]| field.at([x, y, z], width)).collect();
            field.fill(&mut points);
            assert_eq!(points, single, "{noise:?}");
        }
    }
}

#[test]
fn points_in_a_row_have_the_bits_of_single_points() {
    for noise in variety() {
        let field = noise.field().unwrap();
        for (step, bend) in [(0.003, 0.0), (0.04, 0.0), (0.22, 0.0), (0.5, 0.0), (-0.04, 0.0), (0.01, 2.0)] {
            let xs = std::array::from_fn(|i| -1.3 + step * i as f32 + bend * (i as f32 * 0.1).sin());
            let single = xs.map(|x| field.at([x, 0.7, -2.4], 0.0)[3]);
            assert_eq!(field.values(&[xs, [0.7; 64], [-2.4; 64]], &[0.0; 64]), single, "{step}: {noise:?}");
        }
    }
}

#[test]
fn the_gradient_is_the_slope_of_the_value() {
    for noise in variety() {
        let field = noise.field().unwrap();
        let (mut error, mut size) = (0.0, 0.0);
        for [x, y, z, _] in scattered(200, 8.0) {
            for axis in 0..3 {
                let moved = |step: f32| {
                    let mut point = [x, y, z];
                    point[axis] += step;
                    field.at(point, 0.07)[3]
                };
                let slope = (moved(1e-3) - moved(-1e-3)) / 2e-3;
                error += (slope - field.at([x, y, z], 0.07)[axis]).powi(2);
                size += slope * slope;
            }
        }
        // A table's slope is smoothed at its corners, and the cone has two.
        let most = if noise.kernel == Some(super::cone()) { 0.05 } else { 0.03 };
        assert!((error / size).sqrt() < most, "{} for {noise:?}", (error / size).sqrt());
    }
}

#[test]
fn the_shader_agrees_with_the_cpu_a_billion_cells_out() {
    let context = Context::test_gpu();
    let gpu = context.gpu().unwrap();
    for noise in variety() {
        let field = noise.field().unwrap().anchored([1e9, -1e9, 0.3]);
        let source = Field::wgsl_prelude()
            + &field.wgsl("tested")
            + "@group(0) @binding(0) var<storage, read_write> points: array<vec4f>;
               @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) {
                   points[id.x] = tested(points[id.x].xyz, points[id.x].w);
               }";
        let mut points = scattered(1024, 20.0);
        points.iter_mut().enumerate().for_each(|(k, point)| point[3] = k as f32 / 3000.0);
        let buffer = gpu.upload(&points).unwrap();
        let kernel = gpu.kernel_from_source(&source, "main").unwrap_or_else(|error| panic!("{error}"));
        gpu.dispatch(&kernel, &0u32, &[("points", &buffer)], [16, 1, 1], 1.0);
        field.fill(&mut points);
        for (cpu, gpu) in points.iter().zip(gpu.read::<[f32; 4]>(&buffer).unwrap()) {
            let near = (0..4).all(|k| (cpu[k] - gpu[k]).abs() < if k == 3 { 2e-4 } else { 5e-3 });
            assert!(near, "{cpu:?} and {gpu:?} for {noise:?}");
        }
    }
}

#[test]
fn every_slice_has_mean_0_and_variance_1() {
    for kind in KINDS {
        for (octaves, z) in [(1, 0.0), (1, 0.25), (1, 0.5), (4, 0.8)] {
            let mut points = scattered(100_000, 2000.0);
            points.iter_mut().for_each(|point| point[2] = z);
            Noise::new(kind).octaves(octaves).field().unwrap().fill(&mut points);
            let moment = |power| points.iter().map(|p| f64::from(p[3]).powi(power)).sum::<f64>() / 1e5;
            let (mean, variance) = (moment(1), moment(2));
            assert!(
                mean.abs() < 0.02 && (variance - 1.0).abs() < 0.02,
                "{kind:?} at {z}: {mean}, {variance}"
            );
        }
    }
}
