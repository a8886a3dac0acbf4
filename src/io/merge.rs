//! Several files become one set of samples.

use super::cloud::{self, Batch, Bins};
use super::hints::Hints;
use super::input::{Input, Policy};
use crate::Result;
use crate::geo::fit::{Outline, Plan};
use crate::geo::{Bounds, Crs, Grid, Samples};
use std::path::Path;

/// The points of one file that are kept in memory before the grid is known.
const KEEP: usize = 2_000_000;

/// Reads every point of `paths`, in the first CRS among them.
pub(crate) fn read(paths: &[impl AsRef<Path>], hints: &Hints) -> Result<Samples> {
    let inputs = open(paths, hints, Policy { keep: usize::MAX, gaps_are_voids: true })?;
    let crs = inputs.iter().find_map(|input| input.notes.crs.clone()).or(hints.crs.clone().flatten());
    gather(inputs, crs)
}

/// Reads `paths` and chooses a grid. Very many points are averaged in its cells.
pub(crate) fn load(paths: &[impl AsRef<Path>], hints: &Hints, plan: &Plan) -> Result<(Samples, Grid)> {
    let mut inputs = open(paths, hints, Policy { keep: KEEP, gaps_are_voids: plan.follows_data() })?;
    let crs = inputs.iter().find_map(|input| input.notes.crs.clone()).or(hints.crs.clone().flatten());
    let crs = plan.like.as_ref().and_then(|grid| grid.crs.clone()).or(crs);
    let mut outline = Outline { crs: crs.clone(), ..Outline::default() };
    for input in &inputs {
        outline.add(&input.samples);
        if input.streamed {
            outline.points += input.census.count;
            outline.bounds = input.census.footprint.0.into_iter().fold(outline.bounds, Bounds::union);
        }
    }
    if let [input] = &inputs[..] {
        outline.lattice = input.census.axes.lattice();
    }
    let grid = plan.grid(&outline)?;
    for input in inputs.iter_mut().filter(|input| input.streamed) {
        let mut bins = Bins::new(&grid)?;
        input.stream(hints, &mut |batch| Ok(bins.add(&batch)))?;
        let (batch, averaged) = bins.means();
        input.samples.averaged = averaged;
        cloud::append(&mut input.samples, batch)?;
    }
    Ok((gather(inputs, crs)?, grid))
}

fn open(paths: &[impl AsRef<Path>], hints: &Hints, policy: Policy) -> Result<Vec<Input>> {
    let open =
        |path| Input::open(path, hints, policy).and_then(|input| input.check_has_data().map(|()| input));
    paths.iter().map(AsRef::as_ref).map(open).collect()
}

fn gather(inputs: Vec<Input>, crs: Option<Crs>) -> Result<Samples> {
    let mut all = Samples::default();
    for Input { samples, .. } in inputs {
        cloud::append(&mut all, Batch { points: samples.points, sigmas: samples.sigmas })?;
        all.rasters.extend(samples.rasters);
        all.lines.extend(samples.lines);
        all.skipped += samples.skipped;
        all.averaged += samples.averaged;
    }
    Ok(all.with_crs(crs))
}
