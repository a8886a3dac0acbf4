//! Reading and writing files, through the library and the command.

mod command;
mod engines;
mod gdal;
mod real;

use orogen::geo::{Grid, Raster};

/// GDAL's six numbers for a grid.
fn transform(grid: &Grid) -> [f64; 6] {
    let [corner, across, down] = [[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5]].map(|cell| grid.to_world(cell));
    [
        corner[0],
        across[0] - corner[0],
        down[0] - corner[0],
        corner[1],
        across[1] - corner[1],
        down[1] - corner[1],
    ]
}

/// Asserts that GDAL's `wanted` puts a raster's corners where `grid` does, whichever way its rows run.
#[track_caller]
fn assert_same_place(grid: &Grid, wanted: [f64; 6], name: &str) {
    let (width, height) = (grid.width() as f64, grid.height() as f64);
    let corners = |t: [f64; 6]| {
        [[0.0, 0.0], [width, 0.0], [0.0, height], [width, height]]
            .map(|[i, j]| [t[0] + i * t[1] + j * t[2], t[3] + i * t[4] + j * t[5]])
    };
    let tolerance = 1e-5 * wanted[1].abs();
    for [x, y] in corners(wanted) {
        let found = corners(transform(grid));
        assert!(
            found.iter().any(|p| (p[0] - x).hypot(p[1] - y) < tolerance),
            "{name}: {x}, {y} is not in {found:?}"
        );
    }
}

/// The largest difference from `raster`, whose voids `found` must share.
#[track_caller]
fn largest_difference(raster: &Raster, found: impl IntoIterator<Item = f64>) -> f64 {
    let found: Vec<f64> = found.into_iter().collect();
    assert_eq!(found.len(), raster.values().len());
    assert!(raster.values().iter().zip(&found).all(|(a, b)| a.is_nan() == b.is_nan()), "the voids differ");
    raster.values().iter().zip(found).map(|(a, b)| (f64::from(*a) - b).abs()).fold(0.0, f64::max)
}
