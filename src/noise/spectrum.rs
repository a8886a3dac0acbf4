//! A texture's measured power spectrum, beside the one that theory expects of the same measurement.

use super::theory::Theory;
use super::{Program, Texture, Window};
use rayon::prelude::*;
use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;
use std::f64::consts::PI;

/// The side of the largest square that is measured, and of the smallest.
const MAX_SIDE: usize = 1024;
pub(crate) const MIN_SIDE: usize = 16;

/// Power under this share of the peak is left out: theory's tables are no finer.
const FLOOR: f64 = 1e-7;

/// The mean power in one ring of frequencies.
pub(crate) struct Ring {
    /// In cycles a wavelength.
    pub frequency: f64,
    pub measured: f64,
    pub expected: f64,
}

/// The spectrum of the first slice and channel of `texture`, which holds a `program` of one noise over `window`.
pub(crate) fn spectrum(texture: &Texture, program: &Program, window: &Window) -> Vec<Ring> {
    let side = texture.size[0].min(texture.size[1]).min(MAX_SIDE) & !1;
    let hann: Vec<f64> = (0..side).map(|k| (PI * (k as f64 + 0.5) / side as f64).sin().powi(2)).collect();
    let sample = |i: usize, j: usize| f64::from(texture.values[(j * texture.size[0] + i) * texture.channels]);
    let tapered = (0..side * side).map(|k| sample(k % side, k / side) * hann[k % side] * hann[k / side]);
    let measured = rings(tapered.collect(), side, |wave| wave.norm_sqr());

    // The periodogram's mean is the transform of the covariance times the taper's overlap. It includes aliasing.
    let field = program.calls[0].field.clone().anchored(window.origin.map(|x| x / window.wavelength));
    let theory = Theory::new(&field, window.steps()[1]);
    let overlap: Vec<f64> =
        (0..=side).map(|lag| hann.iter().zip(&hann[lag..]).map(|(a, b)| a * b).sum()).collect();
    let folded = (0..side * side).into_par_iter().map(|k| {
        let lags = |index: usize| {
            [(index as f64, overlap[index]), (index as f64 - side as f64, overlap[side - index])]
        };
        let pairs = lags(k % side).into_iter().flat_map(|x| lags(k / side).map(|y| (x, y)));
        pairs
            .map(|((x, a), (y, b))| a * b * theory.covariance([x, y].map(|lag| lag / window.wavelength)))
            .sum()
    });
    let expected = rings(folded.collect(), side, |wave| wave.re);

    let peak = expected.iter().copied().fold(0.0, f64::max);
    let unit = (overlap[0] * window.wavelength).powi(2);
    let ring = |k: usize| Ring {
        frequency: k as f64 * window.wavelength / side as f64,
        measured: measured[k] / unit,
        expected: expected[k] / unit,
    };
    (1..side / 2)
        .take_while(|k| expected[*k..].iter().take(8).any(|power| *power > FLOOR * peak))
        .map(ring)
        .collect()
}

/// The mean of `measure` over each ring of the Fourier transform of a square.
fn rings(mut square: Vec<f64>, side: usize, measure: fn(Complex64) -> f64) -> Vec<f64> {
    let plan = RealFftPlanner::new().plan_fft_forward(side);
    let transform = |line: &mut [f64]| {
        let mut waves = plan.make_output_vec();
        plan.process(line, &mut waves).expect("the lengths are the plan's");
        waves
    };
    let rows: Vec<_> = square.chunks_mut(side).map(transform).collect();
    let mut sums = vec![(0.0, 0.0); side];
    for x in 0..side / 2 {
        let column = |part: fn(Complex64) -> f64| {
            transform(&mut rows.iter().map(|row| part(row[x])).collect::<Vec<_>>())
        };
        for (y, (re, im)) in column(|wave| wave.re).into_iter().zip(column(|wave| wave.im)).enumerate() {
            // This is the pair (x, ±y). The axes are shared with the mirror half.
            let weight = if x == 0 { 0.5 } else { 1.0 } * if y == 0 { 0.5 } else { 1.0 };
            let (sum, count) = &mut sums[(x as f64).hypot(y as f64).round() as usize];
            *sum +=
                weight * (measure(re + Complex64::I * im) + measure(re.conj() + Complex64::I * im.conj()));
            *count += 2.0 * weight;
        }
    }
    sums[..side / 2].iter().map(|(sum, count)| sum / count).collect()
}
