//! A typical job, to time.

use super::options::Options;
use super::terrain::build;
use crate::geo::{Grid, Samples};
use crate::{Context, Result};

/// For `orogen bench`: a terrain of 1025² from 10,000 points.
pub(crate) fn bench(context: &Context) -> Result<Vec<f32>> {
    let point = |n: u32| {
        let [x, y] = [0, 1].map(|axis| f64::from(crate::hash::chain(axis, n)) / 2f64.powi(22));
        let waves = (0..7)
            .map(|k| f64::from(1 << k))
            .map(|f| ((x * 0.006 + y * 0.002) * f).sin() * (y * 0.005 * f + f).cos() / f);
        [x, y, 100.0 * waves.sum::<f64>()]
    };
    let (samples, grid) =
        (Samples::from_points((0..10_000).map(point).collect()), Grid::unplaced(1025, 1025, 1.0)?);
    Ok(build(context, &samples, &grid, &Options::default())?.values)
}
