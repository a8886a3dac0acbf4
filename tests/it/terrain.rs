//! `orogen terrain` and `orogen::surface`.

mod bad_input;
mod cases;
mod command;
mod data;
mod erosion;
mod fractal;
mod learned;
mod rasters;
mod real;
mod resident;
mod shaping;
mod surveys;

use crate::support::Scratch;
use orogen::Context;
use orogen::geo::{Grid, Raster, Samples};
use orogen::surface::{self, Options};

/// A grid of unit cells whose south-west sample is at 0, 0.
fn grid(width: usize, height: usize) -> Grid {
    Grid::new(width, height, [0.0, (height - 1) as f64], [1.0; 2]).unwrap()
}

fn build(samples: &Samples, grid: &Grid, options: &Options) -> Raster {
    surface::build(&Context::cpu(), samples, grid, options).unwrap()
}

fn relief(raster: &Raster) -> f32 {
    raster.range().map(|[low, high]| high - low).unwrap()
}

/// A seeded number from 0 to 1 for each `k`.
fn uniform(k: usize) -> f64 {
    let mixed = (0..3).fold(k as u64 + 1, |h, _| (h ^ (h >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    (mixed >> 11) as f64 / (1u64 << 53) as f64
}

/// `raster` with a void wherever `keep(index)` is false.
fn masked(raster: &Raster, keep: impl Fn(usize) -> bool) -> Raster {
    let values = raster.values().iter().enumerate().map(|(k, z)| if keep(k) { *z } else { f32::NAN });
    Raster::new(raster.grid().clone(), values.collect()).unwrap()
}

/// The second differences over `step` that are centred on the nodes that `keep(index)` admits.
fn bends(raster: &Raster, [di, dj]: [isize; 2], keep: impl Fn(usize) -> bool) -> Vec<f64> {
    let (width, height, z) =
        (raster.grid().width() as isize, raster.grid().height() as isize, raster.values());
    let nodes =
        (dj.abs()..height - dj.abs()).flat_map(|j| (di.abs()..width - di.abs()).map(move |i| j * width + i));
    let bend = |k: isize| {
        [-1, 1].map(|n| f64::from(z[(k + n * (dj * width + di)) as usize] - z[k as usize])).iter().sum()
    };
    nodes.filter(|k| keep(*k as usize)).map(bend).collect()
}

fn mean_abs(values: &[f64]) -> f64 {
    values.iter().map(|v| v.abs()).sum::<f64>() / values.len() as f64
}

/// The mean absolute second difference along both axes.
fn roughness(raster: &Raster, lag: isize, keep: impl Fn(usize) -> bool + Copy) -> f64 {
    mean_abs(&[bends(raster, [lag, 0], keep), bends(raster, [0, lag], keep)].concat())
}

/// The mean absolute Laplacian.
fn curvature(raster: &Raster, keep: impl Fn(usize) -> bool + Copy) -> f64 {
    let (width, cells) = (raster.grid().width(), raster.values().len());
    let inner =
        |k: usize| (width..cells - width).contains(&k) && (1..width - 1).contains(&(k % width)) && keep(k);
    mean_abs(
        &bends(raster, [1, 0], inner)
            .iter()
            .zip(bends(raster, [0, 1], inner))
            .map(|(a, b)| a + b)
            .collect::<Vec<_>>(),
    )
}

/// The fractal dimension that second differences show along `step`, from 1 to 16 times it.
fn dimension(raster: &Raster, step: [isize; 2], keep: impl Fn(usize) -> bool + Copy) -> f64 {
    let log = |n: i32| mean_abs(&bends(raster, step.map(|s| s << n), keep)).log2();
    3.0 - (0..5).map(|n| f64::from(n - 2) * log(n)).sum::<f64>() / 10.0
}

/// The nodes that `keep(index)` admits and that lie lower than all eight neighbours.
fn pits(raster: &Raster, keep: impl Fn(usize) -> bool) -> usize {
    let (width, z) = (raster.grid().width(), raster.values());
    let inner =
        (width + 1..z.len() - width - 1).filter(|k| (1..width - 1).contains(&(k % width)) && keep(*k));
    inner
        .filter(|&k| [1, width - 1, width, width + 1].iter().all(|step| z[k - step].min(z[k + step]) > z[k]))
        .count()
}

/// The x, y and height of each node.
fn nodes(raster: &Raster) -> impl Iterator<Item = [f64; 3]> {
    raster.values().iter().enumerate().map(|(k, z)| {
        let [x, y] =
            raster.grid().to_world([k % raster.grid().width(), k / raster.grid().width()].map(|n| n as f64));
        [x, y, f64::from(*z)]
    })
}

/// The root mean square and the largest size of `errors`.
fn sizes(errors: impl Iterator<Item = f64>) -> [f64; 2] {
    let [squares, most, count] =
        errors.fold([0.0; 3], |[sum, most, count], e| [sum + e * e, e.abs().max(most), count + 1.0]);
    [(squares / count).sqrt(), most]
}

fn differences<'a>(a: &'a Raster, b: &'a Raster) -> impl Iterator<Item = f64> {
    assert_eq!(a.values().len(), b.values().len());
    a.values().iter().zip(b.values()).map(|(a, b)| f64::from(a - b))
}

/// A run of `orogen terrain`: its heights, what it said, and its report.
struct Made {
    terrain: Raster,
    said: String,
    report: serde_json::Value,
}

impl Made {
    #[track_caller]
    fn by(scratch: &Scratch, arguments: &str) -> Self {
        let said = scratch.ok(&format!("terrain {arguments} -o made.tif --report made.json")).stderr;
        let report = serde_json::from_slice(&scratch.read("made.json")).unwrap();
        Self { terrain: command::read(scratch, "made.tif"), said, report }
    }

    #[track_caller]
    fn says(self, words: &[&str]) -> Self {
        words.iter().for_each(|word| assert!(self.said.contains(word), "no {word:?} in {}", self.said));
        self
    }

    #[track_caller]
    fn within(self, low: f32, high: f32) -> Self {
        let range = self.terrain.range().unwrap();
        assert!(low <= range[0] && range[1] <= high, "{range:?}: {}", self.said);
        self
    }

    fn size(&self) -> [usize; 2] {
        [self.terrain.grid().width(), self.terrain.grid().height()]
    }
}

/// The share of `heights` that are within 0.05 of a whole number.
fn terraced(heights: impl Iterator<Item = f32> + Clone) -> f64 {
    heights.clone().filter(|z| (z - z.round()).abs() < 0.05).count() as f64 / heights.count() as f64
}

fn rmse(a: &Raster, b: &Raster) -> f64 {
    sizes(differences(a, b))[0]
}

fn jacksboro() -> Raster {
    orogen::io::read_raster(crate::support::asset("jacksboro.tif")).unwrap()
}
