//! The paper's zoom: a window at finer cells, for which the coarser terrain is the data.

use super::options::{Options, Support};
use super::terrain::Terrain;
use crate::geo::{Bounds, Grid, Samples};
use crate::{Context, Error, Result};

/// The coarse samples round the window that its roughness is measured on too.
const MARGIN: usize = 48;

/// The job that refines `times` times the samples of `grid` that span `bounds`.
pub(crate) fn zoom(
    context: &Context,
    (samples, grid, options): (&Samples, &Grid, &Options),
    bounds: Bounds,
    times: usize,
) -> Result<(Samples, Grid, Options)> {
    if !bounds.meets(&grid.bounds()) {
        return Err(Error::new(format!(
            "the window to zoom into is off the terrain, which spans {}",
            grid.bounds()
        ))
        .help("give XMIN,YMIN,XMAX,YMAX in the terrain's coordinates"));
    }
    let (cells, nodes) =
        (Bounds::of(bounds.corners().map(|corner| grid.to_cell(corner))), [grid.width, grid.height]);
    let span = |margin: usize| {
        let first = [0, 1].map(|k| ((cells.min[k] + 1e-6) as usize).min(nodes[k] - 1).saturating_sub(margin));
        (
            first,
            [0, 1].map(|k| {
                ((cells.max[k] - 1e-6).ceil() as usize).saturating_add(margin).min(nodes[k] - 1) + 1
                    - first[k]
            }),
        )
    };
    let ((first, size), around) = (span(0), span(MARGIN));
    let fine = grid.window(first.map(|n| n as i64), size)?.scaled(times)?;
    let coarse = Terrain::new(context, samples, grid, options)?.window(context, around.0, around.1)?;
    // Exact points between the coarse samples still hold.
    let is_between = |[x, y, _]: [f64; 3]| {
        grid.to_cell([x, y]).iter().any(|at| (at - at.round()).abs() * times as f64 > 0.51)
    };
    let is_exact = |k: usize| {
        let verdict = samples.verdict(k);
        verdict.fault.is_none() && verdict.variance == 0.0 && samples.stated_error(k, options.sigma) == 0.0
    };
    let points = samples
        .points
        .iter()
        .enumerate()
        .filter(|(k, p)| is_exact(*k) && is_between(**p) && coarse.grid.index_at([p[0], p[1]]).is_some());
    let points = points.map(|(_, point)| *point).collect();
    Ok((
        Samples { points, ..Samples::from_raster(coarse) },
        fine,
        Options { sigma: Some(0.0), keep_outliers: true, support: Some(Support::Point), ..options.clone() },
    ))
}
