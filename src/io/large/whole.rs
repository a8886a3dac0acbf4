//! A whole terrain, window by window: into GeoTIFFs, or into memory.

use super::ground::{Ground, Output, layers_of, varied};
use super::pipeline::{Budget, in_order};
use super::room;
use crate::Result;
use crate::context::Stage;
use crate::geo::Raster;
use crate::io::common::file::ending;
use crate::io::common::limits;
use crate::io::writers::geotiff::{self, Node, Part, Step, Tree};
use crate::surface::Layer;
use rayon::prelude::*;
use std::path::Path;

/// Whether a file of this name can be written without holding all of it.
pub(crate) fn streams(path: &Path) -> bool {
    matches!(ending(path).as_str(), "tif" | "tiff")
}

/// Writes GeoTIFFs, going on from what an earlier run of the same job left. Returns the share that was left.
pub(crate) fn stream(ground: &dyn Ground, outputs: &[Output], budget: Budget, stage: &Stage) -> Result<f64> {
    let (grid, (layers, indices)) = (ground.grid(), layers_of(outputs));
    let jobs: Vec<u64> = outputs.iter().map(|output| varied(ground.job(), output.layer)).collect();
    let tree = Tree::new(grid);
    let cells = (0..tree.images).map(|level| grid.thinned(level).cells()).sum::<usize>() as f64;
    for Output { layer, path } in outputs {
        let begun = path.with_added_extension("part").metadata().map_or(0.0, |part| part.len() as f64);
        let free = room::free(path).map(|free| free + begun);
        room::check(ground, *layer, cells, free).map_err(|error| error.in_file(path))?;
    }
    let mut parts: Vec<Part> =
        outputs.iter().map(|output| Part::open(&output.path, grid)).collect::<Result<_>>()?;
    let found: Vec<Vec<u32>> = parts.iter().zip(&jobs).map(|(part, job)| part.survey(*job)).collect();
    let Some(shared) = found.iter().map(Vec::len).min() else { return Ok(0.0) };
    for ((part, job), lengths) in parts.iter_mut().zip(jobs).zip(found) {
        part.keep(job, &lengths[..shared])?;
    }

    let (side, lanes) = budget.windows(ground, layers.len());
    let steps = tree.steps(side, &|node| parts[0].has(node));
    let share = |step: &Step| match step {
        Step::Window(node) => tree.size_of(*node).iter().product::<usize>() as f64 / grid.cells() as f64,
        Step::Overview(_) => 0.0,
    };
    let kept = if shared > 0 { 1.0 - steps.iter().map(share).sum::<f64>() } else { 0.0 };
    if shared > 0 {
        log::info!(
            "{}: going on from {:.1}%, which an earlier run made",
            outputs[0].path.display(),
            100.0 * kept
        );
    }
    log::debug!("{lanes} windows of {side} at once");
    let make = |step: &Step| {
        let Step::Window(node) = *step else { return Ok(Vec::new()) };
        let nodes: Vec<Node> = tree.within(node).collect();
        let encode = |window: Raster| -> Vec<_> {
            nodes.par_iter().map(|tile| (*tile, geotiff::encode(*tile, &window, node.first()))).collect()
        };
        Ok(ground.layers(node.first(), tree.size_of(node), &layers)?.into_iter().map(encode).collect())
    };
    let mut done = kept;
    in_order(&steps, lanes, make, |step, tiles| {
        done += share(step);
        stage.progress(done as f32)?;
        parts.iter_mut().zip(&indices).try_for_each(|(part, layer)| match step {
            Step::Window(_) => part.append(&tiles[*layer]),
            Step::Overview(node) => part.append_overview(*node),
        })
    })?;
    parts.iter_mut().try_for_each(Part::seal)?;
    parts.into_iter().try_for_each(Part::publish)?;
    Ok(kept)
}

/// Every 2^`level`-th sample of `layers`, in `size` samples from `first`. The result is within the `budget`.
pub(crate) fn gather(
    ground: &dyn Ground,
    [first, size]: [[usize; 2]; 2],
    level: u32,
    layers: &[Layer],
    budget: Budget,
    progress: crate::context::Progress,
) -> Result<Vec<Raster>> {
    let grid = ground.grid().window(first.map(|n| n as i64), size)?.thinned(level);
    let budget = Budget(budget.0.saturating_sub(4 * layers.len() * grid.cells()));
    let (side, lanes) = budget.windows(ground, layers.len());
    if level == 0 && size[0].max(size[1]) <= side + 1 {
        return ground.layers(first, size, layers);
    }
    let blank = |_| Ok(Raster { grid: grid.clone(), values: limits::filled(0.0, grid.cells())? });
    let mut rasters: Vec<Raster> = layers.iter().map(blank).collect::<Result<_>>()?;
    let side = side.max(1 << level);
    let corners: Vec<[usize; 2]> =
        (0..size[1]).step_by(side).flat_map(|j| (0..size[0]).step_by(side).map(move |i| [i, j])).collect();
    let make = |at: &[usize; 2]| {
        ground.layers([0, 1].map(|k| first[k] + at[k]), [0, 1].map(|k| side.min(size[k] - at[k])), layers)
    };
    let mut done = 0;
    in_order(&corners, lanes, make, |[left, top], windows| {
        for (raster, window) in rasters.iter_mut().zip(windows) {
            let rows = window.values.chunks(window.grid.width).step_by(1 << level);
            for (to, from) in raster.values.chunks_mut(grid.width).skip(top >> level).zip(rows) {
                to[left >> level..]
                    .iter_mut()
                    .zip(from.iter().step_by(1 << level))
                    .for_each(|(to, z)| *to = *z);
            }
        }
        done += 1;
        progress(done as f32 / corners.len() as f32)?;
        Ok(())
    })?;
    Ok(rasters)
}
