//! One level of learned detail on bare heights, for pictures from close by.

use super::kernels::network::{Canvas, MODELS, View};
use super::kernels::{Cpu, Kernels};
use super::lattice::{Level, Shape};
use crate::Result;
use crate::tuning::learned::{CLOSE_CELL, GAIN};

/// The lattice twice as fine as `size` `heights`, of which the first is node `first` of its level. Cells are so many `metres`
/// across and down, and a height of 1 is `unit` metres. Voids stay.
pub(crate) fn closer(
    heights: &[f32],
    [first, size]: [[usize; 2]; 2],
    (metres, unit): ([f64; 2], f64),
    key: u32,
) -> Result<Vec<f32>> {
    let origin = first.map(|n| 2 * n as i32);
    let fine = Level { origin, ..Level::finest(Shape(size.map(|n| 2 * n - 1)), [1.0; 2]) };
    let coarse = Level { shape: Shape(size), stride: [2; 2], cell: [2.0; 2], origin };
    let mut last = heights.iter().copied().find(|z| !z.is_nan()).unwrap_or(0.0);
    let filled = Vec::from_iter(heights.iter().map(|z| {
        last = if z.is_nan() { last } else { *z };
        last
    }));
    let mask =
        filled.iter().ne(heights).then(|| Vec::from_iter(heights.iter().map(|z| f32::from(!z.is_nan()))));
    let gain = GAIN * (metres[0].max(metres[1]) / CLOSE_CELL).sqrt().min(1.0) as f32;
    let mut drawn =
        draw(&Cpu, [coarse, fine], (&filled, mask.as_deref()), View::new(metres, unit, [0.0; 2], key), gain)?;
    for (k, z) in drawn.iter_mut().enumerate().filter(|_| mask.is_some()) {
        let [i, j] = [k % fine.shape.0[0], k / fine.shape.0[0]];
        if (0..4).any(|n| heights[(j + n / 2) / 2 * size[0] + (i + n % 2) / 2].is_nan()) {
            *z = f32::NAN;
        }
    }
    Ok(drawn)
}

fn draw<K: Kernels>(
    kernels: &K,
    [window, fine]: [Level; 2],
    (heights, mask): (&[f32], Option<&[f32]>),
    view: View,
    gain: f32,
) -> Result<Vec<f32>> {
    let (heights, mask) = (
        &kernels.upload(window.shape, heights)?,
        mask.map(|mask| kernels.upload(window.shape, mask)).transpose()?,
    );
    let mut drawn = kernels.zeros(fine.shape)?;
    kernels.prolong(&mut drawn, heights, fine.onto(&window));
    if window.shape.0.iter().all(|nodes| *nodes >= 3) {
        let detail = kernels.draw(
            &Canvas { model: &MODELS[0], view, window, seen: window, heights, mask: mask.as_ref() },
            &fine,
        )?;
        kernels.add(&mut drawn, &detail, [0; 2], gain);
    }
    kernels.download(&drawn)
}
