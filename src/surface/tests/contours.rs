//! Contours of a slope that rises by 10 every 12 rows.

use crate::Context;
use crate::geo::{Grid, Samples};
use crate::surface::{Method, Options, build};

const SIDE: usize = 97;

/// Contours that wind by `wiggle` cells. Every other one is drawn backwards.
fn slope(wiggle: f64, levels: &[i32]) -> Samples {
    let line = |level: &i32| {
        let point = |n: usize| {
            let x = (if level % 2 == 0 { n } else { 2 * (SIDE - 1) - n }) as f64 / 2.0;
            [
                x,
                12.0 * f64::from(*level) + 0.3 + wiggle * (0.9 * x + f64::from(*level)).sin(),
                10.0 * f64::from(*level),
            ]
        };
        (0..2 * SIDE - 1).map(point).collect()
    };
    Samples { lines: levels.iter().map(line).collect(), ..Samples::default() }
}

/// The heights on the CPU, row by row from the south, which the GPU must give too.
fn heights(samples: &Samples) -> Vec<Vec<f32>> {
    let grid = Grid::new(SIDE, SIDE, [0.0, SIDE as f64 - 1.0], [1.0; 2]).unwrap();
    let [cpu, gpu] = [Context::cpu(), Context::test_gpu()].map(|context| {
        build(&context, samples, &grid, &Options::default().method(Method::Spline)).unwrap().values
    });
    assert!(cpu.iter().zip(gpu).all(|(a, b)| (a - b).abs() < 0.01));
    cpu.chunks(SIDE).rev().map(<[f32]>::to_vec).collect()
}

#[test]
fn winding_contours_leave_no_peak_in_the_histogram() {
    let heights = heights(&slope(1.5, &[1, 2, 3, 4, 5, 6, 7]))[18..78].concat();
    let near = heights.iter().filter(|z| (*z - 10.0 * (*z / 10.0).round()).abs() < 1.0).count();
    let peak = near as f64 / (0.2 * heights.len() as f64);
    assert!((0.75..1.3).contains(&peak), "{peak}");
}

#[test]
fn an_even_slope_stays_even_where_contours_are_missing_too() {
    for levels in [&[1, 2, 3, 4, 5, 6, 7][..], &[1, 2, 3, 6, 7]] {
        for (row, heights) in heights(&slope(0.0, levels)).iter().enumerate().take(84).skip(12) {
            let plane = (row as f32 - 0.3) / 1.2;
            assert!(heights.iter().all(|z| (z - plane).abs() < 0.15), "{levels:?}, row {row}: {heights:?}");
        }
    }
}

#[test]
fn a_spot_height_past_the_next_level_is_kept_with_no_spike() {
    let heights =
        heights(&Samples { points: vec![[40.0, 42.0, 43.0]], ..slope(1.5, &[1, 2, 3, 4, 5, 6, 7]) });
    assert_eq!(heights[42][40], 43.0);
    assert!(heights[42][39] > 41.0 && heights[42][41] > 41.0, "{:?}", &heights[42][35..46]);
}

#[test]
fn contours_that_come_as_points_are_not_taken_for_lakes() {
    let points = slope(0.0, &[0, 1, 2, 3, 4, 5, 6, 7]).lines.concat();
    let heights = heights(&Samples::from_points(points));
    assert!((12..84).all(|row| (heights[row][48] - (row as f32 - 0.3) / 1.2).abs() < 0.15));
}
