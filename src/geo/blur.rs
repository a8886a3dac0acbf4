//! Blurs whose cost does not grow with their width.

use rayon::prelude::*;

/// `values` under a bell whose standard deviation on the ground is `width`: two running means each way on each axis.
pub(crate) fn blurred(
    [columns, rows]: [usize; 2],
    cell: [f64; 2],
    mut values: Vec<f32>,
    width: f64,
) -> Vec<f32> {
    // A running mean that keeps the share a has the variance a / (1 - a)².
    let [across, down] = cell.map(|cell| {
        let variance = (width / cell).powi(2) / 4.0;
        (2.0 * variance / (2.0 * variance + 1.0 + (4.0 * variance + 1.0).sqrt())) as f32
    });
    // The offset keeps long tails clear of denormal numbers, which are slow.
    let mix = |value: &mut f32, last: f32, keep: f32| *value += keep * (last - *value) + 1e-20;
    values.par_chunks_mut(columns).for_each(|row| {
        for _ in 0..2 {
            (1..columns).for_each(|i| {
                let last = row[i - 1];
                mix(&mut row[i], last, across)
            });
            (1..columns).rev().for_each(|i| {
                let last = row[i];
                mix(&mut row[i - 1], last, across)
            });
        }
    });
    for _ in 0..2 {
        for (j, forwards) in (1..rows).map(|j| (j, true)).chain((1..rows).rev().map(|j| (j, false))) {
            let (upper, lower) = values[(j - 1) * columns..][..2 * columns].split_at_mut(columns);
            let (row, last) = if forwards { (lower, upper) } else { (upper, lower) };
            row.iter_mut().zip(last).for_each(|(value, last)| mix(value, *last, down));
        }
    }
    values
}

/// As [`blurred`] on cells of 1, but a narrow bell is a Gaussian, which has no peak, and counts nothing past the edge.
pub(crate) fn smoothed(size @ [columns, rows]: [usize; 2], mut values: Vec<f32>, width: f64) -> Vec<f32> {
    const WIDEST: f64 = 9.0;
    if width > WIDEST {
        return blurred(size, [1.0; 2], values, width);
    }
    let reach = (3.0 * width).ceil() as usize;
    let bell: Vec<f32> = (0..=reach).map(|n| (-0.5 * (n as f64 / width).powi(2)).exp() as f32).collect();
    let total = 2.0 * bell.iter().sum::<f32>() - 1.0;
    for across in [true, false] {
        let given = values.clone();
        values.par_chunks_mut(columns).enumerate().for_each(|(j, row)| {
            row.fill(0.0);
            for n in 0..=2 * reach {
                let (i, j) = if across { (n, j + reach) } else { (reach, j + n) };
                let Some(j) = j.checked_sub(reach).filter(|j| *j < rows) else { continue };
                let from = given[j * columns..][..columns].iter().skip(i.saturating_sub(reach));
                let weight = bell[n.abs_diff(reach)] / total;
                row.iter_mut()
                    .skip(reach.saturating_sub(i))
                    .zip(from)
                    .for_each(|(sum, value)| *sum += weight * value);
            }
        });
    }
    values
}
