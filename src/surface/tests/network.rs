//! The network against PyTorch, and its backends against each other.

use super::*;
use crate::surface::kernels::network::{Canvas, MODELS, Network, View, floats};

/// The detail for `heights`, which are on `window`, on a level that is finer by `step`.
fn drawn<K: Network>(
    kernels: &K,
    window: Level,
    step: [usize; 2],
    view: View,
    [heights, mask]: [&[f32]; 2],
) -> Vec<f32> {
    let shape = Shape([0, 1].map(|k| (window.shape.0[k] - 1) * step[k] + 1));
    let fine = Level { shape, stride: [0, 1].map(|k| window.stride[k] / step[k]), ..window };
    let upload = |values: &[f32]| kernels.upload(window.shape, values).unwrap();
    let (heights, mask) = (upload(heights), (!mask.is_empty()).then(|| upload(mask)));
    let canvas =
        Canvas { model: &MODELS[0], view, window, seen: window, heights: &heights, mask: mask.as_ref() };
    kernels.download(&kernels.draw(&canvas, &fine).unwrap()).unwrap()
}

/// The case is that of `scripts/train/export.py`.
#[test]
fn both_backends_draw_what_pytorch_draws() {
    let window = Level { shape: Shape([29, 23]), origin: [14, -10], stride: [2; 2], cell: [1.0; 2] };
    let (case, view) = (
        floats(include_bytes!("../../../assets/learned/ground-1.case")),
        View::new([10.0, 12.0], 120f64.sqrt(), [0.0; 2], 11),
    );
    let ((heights, wanted), context) = (case.split_at(window.shape.nodes()), Context::test_gpu());
    let tolerance = 1e-4 * wanted.iter().copied().fold(0.0, f32::max);
    assert!(tolerance > 1e-6);
    assert_close(&drawn(&Cpu, window, [2; 2], view, [heights, &[]]), wanted, tolerance);
    assert_close(
        &drawn(&OnGpu::new(context.gpu().unwrap()).unwrap(), window, [2; 2], view, [heights, &[]]),
        wanted,
        tolerance,
    );
}

#[test]
fn the_backends_agree_across_their_tasks_and_tiles_with_masks_and_long_cells() {
    let tiny = Context::tiny_gpu(1_000_000, 24);
    let gpu = OnGpu::new(tiny.gpu().unwrap()).unwrap();
    for (size, step) in [([660, 9], [2, 2]), ([7, 200], [1, 2]), ([70, 66], [2, 1]), ([3, 3], [2, 2])] {
        let window = Level { shape: Shape(size), origin: [-8, 4], stride: [2; 2], cell: [1.0; 2] };
        let heights = random(window.shape.nodes(), 1);
        let mask: Vec<f32> = random(heights.len(), 2).iter().map(|r| f32::from(*r > -0.9)).collect();
        let view = View::new([30.0, 70.0], 5.0, [0.5, -2.0], 3);
        let ours = drawn(&Cpu, window, step, view, [&heights, &mask]);
        assert_close(&ours, &drawn(&gpu, window, step, view, [&heights, &mask]), 1e-4);
        assert!(ours.iter().any(|detail| detail.abs() > 0.01));
    }
}

#[test]
fn a_released_model_stays_as_it_is() {
    let mut crc = flate2::Crc::new();
    crc.update(include_bytes!("../../../assets/learned/ground-1.bin"));
    assert_eq!((MODELS[MODELS.len() - 1].name, crc.sum()), ("ground-1", 0xa8ae51a3));
}
