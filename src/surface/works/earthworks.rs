//! Pads, roads, lakes and a boundary, as changes that any window of a terrain can take up.

use super::outline::{Outline, on_ground};
use super::site::{BLOCK, Read, Site};
use super::{banks, grading};
use crate::geo::Grid;
use crate::geo::shaping::Footprint;
use crate::{Context, Result};
use glam::DVec3;
use std::collections::BTreeMap;

/// The marks of a cell that is on a pad or a road, and of one that is standing water.
pub(crate) const BUILT: u8 = 1;
pub(crate) const WATER: u8 = 2;

/// What is to be built, in the grid's coordinates.
#[derive(Default)]
pub(crate) struct Design {
    /// Pads, and the roads, which have a width.
    pub flatten: Vec<Footprint>,
    pub lakes: Vec<Footprint>,
    pub clip: Vec<Footprint>,
    /// The banks' angle, in degrees.
    pub bank: f64,
}

#[derive(Default)]
pub(crate) struct Earthworks {
    /// The new heights in each block that has any, and NaN where there are none.
    pub blocks: BTreeMap<[usize; 2], Vec<f32>>,
    /// If there is a boundary, for each row the runs of columns within it: the first, and the one after the last.
    pub kept: Vec<Vec<[usize; 2]>>,
}

fn parts(footprint: &Footprint, grid: &Grid) -> Vec<Vec<DVec3>> {
    footprint.parts.iter().map(|part| on_ground(part, grid)).collect()
}

/// The height that `footprint` states for all of it.
fn stated(footprint: &Footprint) -> Option<f64> {
    let heights = Vec::from_iter(footprint.parts.iter().flatten().map(|at| at[2]).filter(|z| !z.is_nan()));
    footprint.elevation.or((!heights.is_empty()).then(|| heights.iter().sum::<f64>() / heights.len() as f64))
}

impl Design {
    pub fn is_empty(&self) -> bool {
        !self.moves_earth() && self.clip.is_empty()
    }

    pub fn moves_earth(&self) -> bool {
        !(self.flatten.is_empty() && self.lakes.is_empty())
    }

    /// With their heights: pads, then roads, then lakes.
    fn outlines(&self, site: &mut Site, grid: &Grid, slope: f64) -> Result<Vec<Outline>> {
        let mut all = Vec::new();
        for pad in self.flatten.iter().filter(|pad| pad.width.is_none()) {
            let rings = parts(pad, grid);
            let height =
                stated(pad).map_or_else(|| grading::pad(site, &rings, slope), |height| Ok(Some(height)))?;
            all.extend(height.map(|height| grading::level(&rings, height)));
        }
        for (road, width) in self.flatten.iter().filter_map(|road| Some((road, road.width?))) {
            for mut line in parts(road, grid) {
                line.iter_mut()
                    .filter(|at| at.z.is_nan())
                    .for_each(|at| at.z = road.elevation.unwrap_or(f64::NAN));
                if line.iter().any(|at| at.z.is_nan()) {
                    line = grading::road(site, &line, width, &all)?;
                }
                all.extend((line.len() > 1).then(|| Outline::new(&[line], Some(width / 2.0))));
            }
        }
        for lake in &self.lakes {
            let rings = parts(lake, grid);
            let height =
                stated(lake).map_or_else(|| grading::lake(site, &rings), |height| Ok(Some(height)))?;
            all.extend(height.map(|height| grading::level(&rings, height)));
        }
        Ok(all)
    }

    /// Marks the cells of `grid` that are on its lakes, pads and roads.
    pub fn mark(&self, grid: &Grid, marks: &mut [u8]) {
        let spacing = glam::DVec2::from(grid.spacing());
        let all = self
            .lakes
            .iter()
            .map(|lake| (lake, WATER))
            .chain(self.flatten.iter().map(|built| (built, BUILT)));
        for (footprint, mark) in all {
            let outline = grading::level(&parts(footprint, grid), 0.0).widened(footprint.width);
            let ([low, high], margin) = (outline.bounds(), outline.half_width.unwrap_or(0.0));
            let [columns, rows] = [(0, grid.width), (1, grid.height)].map(|(k, nodes)| {
                ((low[k] - margin) / spacing[k]) as usize
                    ..(((high[k] + margin) / spacing[k] + 2.0) as usize).min(nodes)
            });
            for (i, j) in rows.flat_map(|j| columns.clone().map(move |i| (i, j))) {
                if outline.height_at(glam::DVec2::new(i as f64, j as f64) * spacing).is_some() {
                    marks[j * grid.width + i] = mark;
                }
            }
        }
    }

    /// For each row of `grid`, the runs of columns within the boundary, if there is one.
    pub fn kept(&self, grid: &Grid) -> Vec<Vec<[usize; 2]>> {
        let (outlines, [across, down]) = (
            Vec::from_iter(self.clip.iter().map(|own| grading::level(&parts(own, grid), 0.0))),
            grid.spacing(),
        );
        let row = |j: usize| {
            let spans = outlines.iter().flat_map(|outline| outline.spans(j as f64 * down, across));
            let mut runs = Vec::from_iter(spans.map(|span| [span.start, span.end]));
            runs.sort_unstable();
            runs
        };
        (0..if outlines.is_empty() { 0 } else { grid.height }).map(row).collect()
    }
}

impl Earthworks {
    /// Builds `design` on the ground that `read` gives. Returns too the cubic metres that it cuts and fills.
    pub fn new(context: &Context, design: &Design, grid: &Grid, read: Read) -> Result<(Self, [f64; 2])> {
        let (mut site, mut blocks, mut volumes) = (Site::new(context, grid, read), BTreeMap::new(), [0.0; 2]);
        let (slope, unit) = (
            libm::tan(design.bank.to_radians()) / grid.metres_per_height(),
            site.spacing.element_product() * grid.metres_per_height(),
        );
        let outlines = design.outlines(&mut site, grid, slope)?;
        banks::build(&mut site, &outlines, slope, &mut |node, old, new| {
            let block =
                blocks.entry(node.map(|n| n / BLOCK)).or_insert_with(|| vec![f32::NAN; BLOCK * BLOCK]);
            block[node[1] % BLOCK * BLOCK + node[0] % BLOCK] = new;
            volumes[usize::from(new > old)] += f64::from(new - old).abs() * unit;
        })?;
        Ok((Self { blocks, kept: design.kept(grid) }, volumes))
    }

    /// Changes `heights`, whose rows are `width` long and start at the column and row `first`.
    pub fn apply(&self, first: [usize; 2], width: usize, heights: &mut [f32]) {
        for (j, row) in (first[1]..).zip(heights.chunks_mut(width)) {
            for column in
                (first[0] / BLOCK..(first[0] + width).div_ceil(BLOCK)).take_while(|_| !self.blocks.is_empty())
            {
                let Some(block) = self.blocks.get(&[column, j / BLOCK]) else { continue };
                let new = block
                    .iter()
                    .skip(j % BLOCK * BLOCK)
                    .take(BLOCK)
                    .skip(first[0].saturating_sub(column * BLOCK));
                let pairs = row[(column * BLOCK).saturating_sub(first[0])..].iter_mut().zip(new);
                pairs.filter(|(_, new)| !new.is_nan()).for_each(|(z, new)| *z = *new);
            }
            let Some(runs) = self.kept.get(j) else { continue };
            let mut done = 0;
            for run in runs.iter().chain(&[[usize::MAX; 2]]) {
                let [start, end] = run.map(|column| column.saturating_sub(first[0]).min(width));
                row[done..start.max(done)].fill(f32::NAN);
                done = done.max(end);
            }
        }
    }
}
