//! Where rock, scree and green valley floors lie, from the ground's slope and curvature, its flow and its wear.

use super::frame::{Terrain, quantile};
use super::horizon::Sheet;
use super::light::Lattice;
use super::maths::{decay, saturate, smoothstep};
use super::view::Chart;
use crate::geo::Raster;
use crate::surface::works::{BUILT, WATER};
use crate::{Error, Result};
use glam::Vec2;
use rayon::prelude::*;
use std::sync::Arc;

pub(crate) const MOST_TEXELS: usize = 2049 * 2049;

/// What is known of a terrain besides its heights. The rasters share its coordinates, and need not share its grid.
#[derive(Debug, Clone, Default)]
pub(crate) struct Masks {
    /// The drained area.
    pub flow: Option<Arc<Raster>>,
    /// The height that erosion took away, negative where it left some.
    pub wear: Option<Arc<Raster>>,
    /// [`BUILT`] on pads and roads, and [`WATER`] on standing water.
    pub marks: Option<Arc<Raster>>,
}

/// The texels: a lattice over the whole terrain, which may be coarser than its own.
struct Canvas<'a> {
    terrain: &'a Terrain,
    size: [usize; 2],
    /// The step between texels, in the terrain's cells and in local units.
    ratio: Vec2,
    step: Vec2,
}

impl Canvas<'_> {
    /// A value for each column and row.
    fn sheet(&self, value: &(dyn Fn([usize; 2]) -> f32 + Sync)) -> Sheet {
        Sheet::new(self.size, self.step, value)
    }

    /// A value for each index.
    fn map(&self, value: &(dyn Fn(usize) -> f32 + Sync)) -> Sheet {
        Sheet::new(self.size, self.step, |[i, j]| value(j * self.size[0] + i))
    }

    /// The terrain's column and row under a texel.
    fn cell(&self, node: [usize; 2]) -> Vec2 {
        Vec2::from(node.map(|n| n as f32)) * self.ratio
    }

    /// `mask` at each texel, and 0 where there is none.
    fn resample(&self, name: &str, mask: Option<&Raster>) -> Result<Vec<f32>> {
        let Some(mask) = mask else { return Ok(vec![0.0; self.size[0] * self.size[1]]) };
        let (grid, bounds) = (self.terrain.grid(), mask.grid.bounds());
        if !bounds.meets(&grid.bounds()) {
            return Err(Error::new(format!("the {name} raster, at {bounds}, does not lie on the terrain"))
                .help("use the one that was written with this terrain"));
        }
        if mask.grid == *grid && self.size == [grid.width, grid.height] {
            return Ok(self
                .map(&|k| Some(mask.values[k]).filter(|value| value.is_finite()).unwrap_or(0.0))
                .heights);
        }
        let at = |cell: Vec2| {
            let index = mask.grid.index_at(grid.to_world(cell.as_dvec2().into()));
            index.map(|index| mask.values[index]).filter(|value| value.is_finite()).unwrap_or(0.0)
        };
        // The largest of four, so that a stream between two texels is not lost.
        let quarters =
            [[-0.3, -0.3], [0.3, -0.3], [-0.3, 0.3], [0.3, 0.3]].map(|shift| Vec2::from(shift) * self.ratio);
        let largest =
            |node| quarters.iter().map(|shift| at(self.cell(node) + *shift)).fold(f32::MIN, f32::max);
        Ok(self.sheet(&largest).heights)
    }

    /// The mean of `z` round each texel, in which texels count by their `weights`, and the mean of those.
    fn mean_height(&self, z: &[f32], weights: &Sheet, radius: usize) -> (Vec<f32>, Vec<f32>) {
        let sums = blur(self.map(&|k| if z[k].is_nan() { 0.0 } else { z[k] * weights.heights[k] }), radius);
        let shares = blur(self.map(&|k| if z[k].is_nan() { 0.0 } else { weights.heights[k] }), radius);
        (self.map(&|k| sums[k] / shares[k].max(1e-12)).heights, shares)
    }

    /// The slope of `z`, over `steep`.
    fn slope(&self, z: &[f32], steep: f32) -> Vec<f32> {
        let [width, height] = self.size;
        let at = |i: usize, j: usize| z[j.min(height - 1) * width + i.min(width - 1)];
        let slope = |[i, j]: [usize; 2]| {
            let rise = Vec2::new(
                at(i + 1, j) - at(i.saturating_sub(1), j),
                at(i, j + 1) - at(i, j.saturating_sub(1)),
            );
            (rise / (2.0 * self.step)).length() / steep
        };
        self.sheet(&slope).heights
    }
}

/// A map in at most `most` texels, whose bytes say how much a place is valley floor, scree, bare rock and stream.
/// Any marks follow it, as two more bytes. Rock shows from a slope of `steep`.
pub(super) fn paint(terrain: &Terrain, masks: &Masks, steep: f32, most: usize) -> Result<(Chart, Vec<u32>)> {
    let lattice @ Lattice { size, ratio, step } = Lattice::over(terrain, MOST_TEXELS.min(most));
    let canvas = Canvas { terrain, size, ratio, step };
    let map = |value: &(dyn Fn(usize) -> f32 + Sync)| canvas.map(value);
    let (flow, wear) =
        (canvas.resample("flow", masks.flow.as_deref())?, canvas.resample("wear", masks.wear.as_deref())?);

    let z = canvas.sheet(&|node| terrain.between(canvas.cell(node).min(terrain.last()))).heights;
    let reach = size[0].max(size[1]).div_ceil(400);
    let (smooth, _) = canvas.mean_height(&z, &map(&|k| f32::from(!z[k].is_nan())), reach);
    let hollow = map(&|k| smooth[k] - z[k]).heights;
    let slope = canvas.slope(&smooth, steep);
    let [curved, worn] = [&hollow, &wear].map(|values| typical(values, 0.85));

    // A valley's floor is the ground that lies little higher than the streams nearby.
    let [brook, river] = [0.96, 0.995].map(|share| typical(&flow, share));
    let [least, full] = [libm::logf(brook), libm::logf(river) + 0.1];
    let stream = map(&|k| if flow[k] > brook { smoothstep(least, full, libm::logf(flow[k])) } else { 0.0 });
    let (bed, near) = canvas.mean_height(&z, &stream, 2 * reach);
    let rise = 0.9 * steep * reach as f32 * step.max_element();
    let floor = map(&|k| {
        decay((z[k] - bed[k]).max(0.0) / rise)
            * smoothstep(0.0, 0.04, near[k])
            * smoothstep(0.75, 0.3, slope[k])
    });
    // Rock is bare on steep ground that is worn or convex.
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
    let mut texels: Vec<u32> = (0..z.len()).into_par_iter().map(texel).collect();
    if let Some(marks) = &masks.marks {
        let mark = |mark: f32| {
            u32::from(u16::from_le_bytes([BUILT, WATER].map(|kind| 255 * u8::from(mark == f32::from(kind)))))
        };
        texels.extend(canvas.resample("marks", Some(marks))?.into_iter().map(mark));
    }
    Ok((lattice.chart(terrain), texels))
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
    let (weights, mut out) =
        (Vec::from_iter((0..=2 * reach).map(|k| bell(k) / total)), crate::memory::zeros(values.len()));
    crate::parallel::rows(
        &mut out,
        width,
        #[inline(always)]
        |j, row| {
            let add = |sums: &mut [f32], from: &[f32], k: usize| {
                let weight = weights[k];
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
            for k in 0..2 * reach + 1 {
                add(row, &padded[k..], k);
            }
        },
    );
    out
}
