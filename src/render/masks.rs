//! Where rock, scree and green valley floors lie, from the ground's slope and curvature, its flow and its wear.

use super::frame::{Terrain, quantile};
use super::horizon::Sheet;
use super::light::lattice;
use super::maths::{decay, saturate, smoothstep};
use super::view::Chart;
use crate::geo::Raster;
use crate::{Error, Result};
use glam::Vec2;
use rayon::prelude::*;

const MOST_TEXELS: usize = 2049 * 2049;

/// What erosion says of a terrain. The rasters share its coordinates, and need not share its grid.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Masks<'a> {
    /// The drained area.
    pub flow: Option<&'a Raster>,
    /// The height that erosion took away, negative where it left some.
    pub wear: Option<&'a Raster>,
}

/// A map in at most `most` texels, whose bytes say how much a place is valley floor, scree, bare rock and stream.
/// Rock shows from a slope of `steep`.
pub(super) fn paint(terrain: &Terrain, masks: Masks, steep: f32, most: usize) -> Result<(Chart, Vec<u32>)> {
    let size = lattice(terrain.size, MOST_TEXELS.min(most));
    let ratio = terrain.last() / Vec2::from(size.map(|n| (n - 1) as f32));
    let (step, cell) = (terrain.step * ratio, |node: [usize; 2]| Vec2::from(node.map(|n| n as f32)) * ratio);
    let map = |value: &(dyn Fn(usize) -> f32 + Sync)| Sheet::new(size, step, |[i, j]| value(j * size[0] + i));
    let resampled = |name: &str, mask: Option<&Raster>| {
        let Some(mask) = mask else { return Ok(map(&|_| 0.0).heights) };
        if !mask.grid.bounds().meets(&terrain.grid().bounds()) {
            return Err(Error::new(format!(
                "the {name} raster, at {}, does not lie on the terrain",
                mask.grid.bounds()
            ))
            .help("use the one that was written with this terrain"));
        }
        let at = |cell: Vec2| {
            let index = mask.grid.index_at(terrain.grid().to_world(cell.as_dvec2().into()));
            index.map(|index| mask.values[index]).filter(|value| value.is_finite()).unwrap_or(0.0)
        };
        // The largest of four, so that a stream between two texels is not lost.
        let quarters =
            [[-0.3, -0.3], [0.3, -0.3], [-0.3, 0.3], [0.3, 0.3]].map(|shift| Vec2::from(shift) * ratio);
        let largest = |node| quarters.iter().map(|shift| at(cell(node) + *shift)).fold(f32::MIN, f32::max);
        Ok(Sheet::new(size, step, largest).heights)
    };
    let (flow, wear) = (resampled("flow", masks.flow)?, resampled("wear", masks.wear)?);

    let ground = Sheet::new(size, step, |node| terrain.between(cell(node).min(terrain.last())));
    let (z, known) = (&ground.heights, map(&|k| f32::from(!ground.heights[k].is_nan())));
    // The mean height round each node, in which nodes count by their `weights`, and the mean of those.
    let mean_height = |weights: &Sheet, radius: usize| {
        let sums = blur(map(&|k| if z[k].is_nan() { 0.0 } else { z[k] * weights.heights[k] }), radius);
        let shares = blur(map(&|k| if z[k].is_nan() { 0.0 } else { weights.heights[k] }), radius);
        (map(&|k| sums[k] / shares[k].max(1e-12)).heights, shares)
    };
    let reach = size[0].max(size[1]).div_ceil(400);
    let (smooth, _) = mean_height(&known, reach);
    let hollow = map(&|k| smooth[k] - z[k]).heights;
    let slope = Sheet::new(size, step, |[i, j]| {
        let at = |i: usize, j: usize| smooth[j.min(size[1] - 1) * size[0] + i.min(size[0] - 1)];
        let rise =
            Vec2::new(at(i + 1, j) - at(i.saturating_sub(1), j), at(i, j + 1) - at(i, j.saturating_sub(1)));
        (rise / (2.0 * step)).length() / steep
    });
    let (slope, [curved, worn]) = (slope.heights, [&hollow, &wear].map(|values| typical(values, 0.85)));

    // A valley's floor is the ground that lies little higher than the streams nearby.
    let [brook, river] = [0.96, 0.995].map(|share| typical(&flow, share));
    let stream =
        map(&|k| smoothstep(libm::logf(brook), libm::logf(river) + 0.1, libm::logf(flow[k].max(1e-30))));
    let (bed, near) = mean_height(&stream, 2 * reach);
    let rise = 0.9 * steep * reach as f32 * step.max_element();
    let floor = map(&|k| {
        decay((z[k] - bed[k]).max(0.0) / rise)
            * smoothstep(0.0, 0.04, near[k])
            * smoothstep(0.75, 0.3, slope[k])
    });
    let rock = map(&|k| {
        let exposed = 0.5 * saturate(wear[k] / worn) + 0.6 * saturate(-hollow[k] / curved);
        exposed * smoothstep(0.45, 0.9, slope[k])
    });
    // Scree lies where erosion left it, and in the hollows under steep ground.
    let cliffs = blur(map(&|k| smoothstep(0.8, 1.1, slope[k])), 2 * reach);
    let scree = map(&|k| {
        let fallen = saturate(-wear[k] / worn) + 2.5 * cliffs[k] * saturate(0.2 + hollow[k] / curved);
        fallen * smoothstep(0.3, 0.55, slope[k]) * smoothstep(1.15, 0.9, slope[k])
    });

    let [floor, scree, rock, stream] = [floor, scree, rock, stream].map(|sheet| blur(sheet, 0));
    let texel = |k: usize| {
        u32::from_le_bytes([floor[k], scree[k], rock[k], stream[k]].map(|share| (share * 255.0) as u8))
    };
    let (scale, size) = (Vec2::new(1.0, -1.0) / step, size.map(|n| n as u32));
    Ok((
        Chart { corner: terrain.corner(), scale, size, start: 0, _pad: 0 },
        (0..z.len()).map(texel).collect(),
    ))
}

/// The magnitude that `share` of the `values` lie within; never 0.
fn typical(values: &[f32], share: f32) -> f32 {
    let some = values
        .iter()
        .step_by((values.len() / 50_000) | 1)
        .filter(|value| value.is_finite() && **value != 0.0);
    let mut sorted: Vec<f32> = some.map(|value| value.abs()).collect();
    sorted.sort_by(f32::total_cmp);
    quantile(&sorted, share).max(1e-20)
}

/// Weighs the nodes within 2 `radius` + 1 by a bell, along the rows and then down the columns.
fn blur(Sheet { size: [width, height], heights: values, .. }: Sheet, radius: usize) -> Vec<f32> {
    let reach = 2 * radius + 1;
    let bell = |k: usize| decay((k.abs_diff(reach) as f32 / (radius as f32 + 0.6)).powi(2) * 0.7);
    let total: f32 = (0..=2 * reach).map(bell).sum();
    let mut out = vec![0.0; values.len()];
    out.par_chunks_mut(width).enumerate().for_each(|(j, row)| {
        let add = |sums: &mut [f32], from: &[f32], k: usize| {
            let weight = bell(k) / total;
            sums.iter_mut().zip(from).for_each(|(sum, value)| *sum += weight * value);
        };
        let mut padded = vec![0.0; width + 2 * reach];
        for k in 0..=2 * reach {
            add(
                &mut padded[reach..],
                &values[(j + k).saturating_sub(reach).min(height - 1) * width..][..width],
                k,
            );
        }
        let ends = [padded[reach], padded[reach + width - 1]];
        padded[..reach].fill(ends[0]);
        padded[reach + width..].fill(ends[1]);
        (0..=2 * reach).for_each(|k| add(row, &padded[k..], k));
    });
    out
}
