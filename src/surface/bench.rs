//! A typical job to time, and the checks that only the hardware itself can answer.

use super::kernels::{OnGpu, twins};
use super::lattice::Shape;
use super::options::{DetailKind, Options};
use super::terrain::{Terrain, build};
use crate::geo::{Grid, Samples};
use crate::{Context, Result};

/// Something that should hold on any GPU.
#[derive(serde::Serialize)]
pub(crate) struct Check {
    pub name: String,
    /// As a share of the values' size.
    pub difference: f32,
    pub passed: bool,
}

/// Hills, at `count` points within a square of 1024.
fn hills(count: u32) -> Samples {
    let point = |n: u32| {
        let [x, y] = [0, 1].map(|axis| f64::from(crate::hash::chain(axis, n)) / 2f64.powi(22));
        let waves = (0..7)
            .map(|k| f64::from(1 << k))
            .map(|f| ((x * 0.006 + y * 0.002) * f).sin() * (y * 0.005 * f + f).cos() / f);
        [x, y, 100.0 * waves.sum::<f64>()]
    };
    Samples::from_points((0..count).map(point).collect())
}

/// A terrain of 1025² from 10,000 points.
pub(crate) fn bench(context: &Context) -> Result<Vec<f32>> {
    Ok(build(context, &hills(10_000), &Grid::unplaced(1025, 1025, 1.0)?, &Options::default())?.values)
}

/// Each kernel against its twin, and windows of each kind of detail against the whole.
pub(crate) fn checks(context: &Context) -> Result<Vec<Check>> {
    let mut checks: Vec<Check> = Vec::new();
    for (name, difference) in
        twins::differences(&OnGpu::new(context.own_gpu()?)?, Shape([150, 75]), [2; 2], true)?
    {
        let (name, passed) = (format!("kernel {name}"), difference <= twins::TOLERANCE);
        match checks.last_mut().filter(|last| last.name == name) {
            Some(last) => {
                (last.difference, last.passed) = (last.difference.max(difference), last.passed && passed)
            }
            None => checks.push(Check { name, difference, passed }),
        }
    }
    const SIDE: usize = 421;
    let (samples, grid, plain) =
        (hills(1000), Grid::unplaced(SIDE, SIDE, 1024.0 / SIDE as f64)?, Options::default);
    let kinds = [
        ("fractal", plain()),
        ("eroded", plain().erosion(1.0)?),
        ("learned", plain().detail(DetailKind::Learned)),
    ];
    for (name, options) in kinds {
        let terrain = Terrain::new(context, &samples, &grid, &options)?;
        let whole = terrain.window(context, [0; 2], [SIDE; 2])?;
        let mut largest = 0.0f32;
        // Their corners fall on other lanes, strips and workgroups than in the whole.
        for first in [[331, 338], [350, 345]] {
            let (window, part) = (terrain.window(context, first, [61, 50])?, whole.crop(first, [61, 50])?);
            let gaps = window.values.iter().zip(&part.values).map(|(a, b)| (a - b).abs());
            largest = gaps.chain([largest]).max_by(f32::total_cmp).unwrap_or(0.0);
        }
        let [low, high] = whole.range().unwrap_or_default();
        checks.push(Check {
            name: format!("{name} windows"),
            difference: largest / (high - low),
            passed: largest == 0.0,
        });
    }
    Ok(checks)
}
