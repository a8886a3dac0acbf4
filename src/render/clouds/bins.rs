//! Grids that list the blobs near each cell: one in space, and one across the sun's rays.

use super::blobs::{Blob, FAINT, GAUSSIAN, covariance, reach};
use crate::gpu::wgsl_struct;
use crate::{Error, Result};
use glam::{IVec3, Mat3, Vec3};
use rayon::prelude::*;

/// The share of a cell by which a ray steps past its side. Lists hold good for twice as far.
pub(crate) const NUDGE: f32 = 0.004;
const MOST_CELLS: f32 = 1e6;
/// The most pairs of a blob and a cell that are looked at.
const MOST_PAIRS: f32 = 4e7;

wgsl_struct! {
    /// A grid. Each cell has two words: where its list starts, and how many blobs it holds.
    /// A cell that the surface cannot reach has none, and its first word is the distance in cells to any that has.
    pub(crate) struct Bins {
        corner: Vec3,
        /// The number of the first cell.
        first: u32,
        cell: Vec3,
        longest_list: u32,
        size: [i32; 3],
        _pad: u32,
    }
}

/// The cells and lists of all grids.
#[derive(Default)]
pub(crate) struct Index {
    pub cells: Vec<[u32; 2]>,
    pub lists: Vec<u32>,
}

/// A blob's number, and the box outside which it is negligible.
struct Extent {
    blob: u32,
    centre: Vec3,
    half: Vec3,
}

impl Bins {
    /// The grid over `extents`, with about `across` cells across each. It is `flat` if it has one cell along z.
    fn over(extents: &[Extent], first: usize, across: f32, flat: bool) -> Self {
        let low = extents.iter().fold(Vec3::MAX, |low, at| low.min(at.centre - at.half));
        let high = extents.iter().fold(Vec3::MIN, |high, at| high.max(at.centre + at.half));
        let (low, high) = if extents.is_empty() { (Vec3::ZERO, Vec3::ONE) } else { (low, high) };
        let mean = extents.iter().map(|at| at.half).sum::<Vec3>() / extents.len().max(1) as f32;
        let mut cell = (2.0 * mean / across).max((high - low) / 4096.0);
        cell.z = if flat { high.z - low.z } else { cell.z };
        let pairs =
            |cell: Vec3| extents.iter().map(|at| (2.0 * at.half / cell + 1.0).element_product()).sum::<f32>();
        while ((high - low) / cell).ceil().element_product() > MOST_CELLS || pairs(cell) > MOST_PAIRS {
            cell *= 1.2;
        }
        let size = ((high - low) / cell).ceil().as_ivec3().max(IVec3::ONE).to_array();
        Self { corner: low, first: first as u32, cell, longest_list: 0, size, _pad: 0 }
    }

    fn locate(&self, point: Vec3) -> IVec3 {
        ((point - self.corner) / self.cell).as_ivec3().max(IVec3::ZERO).min(IVec3::from(self.size) - 1)
    }
}

impl Index {
    /// Adds the grid in space of `blobs[first..]`, leaving out terms below `cutoff`.
    pub fn add_space(&mut self, blobs: &[Blob], first: usize, kind: u32, cutoff: f32) -> Result<Bins> {
        let extents = extents(blobs, first, Mat3::IDENTITY, |blob| reach(kind, blob.weight, cutoff));
        // A small cutoff widens the extents and not the blobs.
        let across = if cutoff < 1e-3 { 8.0 } else { 5.0 };
        let mut bins = Bins::over(&extents, self.cells.len(), across, false);
        let half = bins.cell * (0.5 + 2.0 * NUDGE);
        self.fill(&mut bins, &extents, 1.0, |blob, centre| {
            // No point of the cell is nearer than its support plane that faces the blob.
            let blob = &blobs[blob];
            let offset = blob.stretch(centre - blob.centre);
            let r = offset.length();
            let least = (r - blob.pull_back(offset).abs().dot(half) / (r + 1e-20)).max(0.0);
            Some(blob.weight * covariance(kind, least)).filter(|most| most.abs() >= cutoff)
        })?;
        self.measure_gaps(&bins);
        Ok(bins)
    }

    /// Adds the grid of `blobs[first..]` in the `basis` whose z is towards the sun.
    pub fn add_sun(&mut self, blobs: &[Blob], first: usize, basis: Mat3, narrow: f32) -> Result<Bins> {
        let radius = |blob: &Blob| reach(GAUSSIAN, blob.weight, FAINT) / narrow.sqrt();
        let extents = extents(blobs, first, basis, radius);
        let mut bins = Bins::over(&extents, self.cells.len(), 5.0, true);
        self.fill(&mut bins, &extents, 0.0, |_, _| Some(0.0))?;
        Ok(bins)
    }

    /// Lists each blob for which `bound` gives the most that it adds in a cell, if all add up to `needed`.
    fn fill(
        &mut self,
        bins: &mut Bins,
        extents: &[Extent],
        needed: f32,
        bound: impl Fn(usize, Vec3) -> Option<f32> + Sync,
    ) -> Result<()> {
        let [columns, rows, _] = bins.size;
        let mut by_row = vec![Vec::new(); (rows * bins.size[2]) as usize];
        for at in extents {
            let half = at.half + bins.cell * 2.0 * NUDGE;
            let (low, high) = (bins.locate(at.centre - half), bins.locate(at.centre + half));
            for row in (low.z..=high.z).flat_map(|z| (low.y..=high.y).map(move |y| z * rows + y)) {
                by_row[row as usize].push((at.blob, low.x..=high.x));
            }
        }
        let scratch = || vec![(0.0, Vec::new()); columns as usize];
        let listed = by_row.into_par_iter().enumerate().map_init(scratch, |cells, (row, near)| {
            for (blob, span) in near {
                for x in span {
                    let cell = IVec3::new(x, row as i32 % rows, row as i32 / rows).as_vec3();
                    if let Some(most) = bound(blob as usize, bins.corner + (cell + 0.5) * bins.cell) {
                        cells[x as usize].0 += most.max(0.0);
                        cells[x as usize].1.push(blob);
                    }
                }
            }
            let (mut counts, mut lists) = (Vec::with_capacity(cells.len()), Vec::<u32>::new());
            for (most, list) in cells {
                list.truncate(if std::mem::take(most) >= needed { list.len() } else { 0 });
                counts.push(list.len() as u32);
                lists.append(list);
            }
            (counts, lists)
        });
        for (counts, lists) in listed.collect::<Vec<_>>() {
            let mut start = self.lists.len() as u32;
            for count in counts {
                self.cells.push([start, count]);
                (start, bins.longest_list) = (start + count, bins.longest_list.max(count));
            }
            self.lists.extend(lists);
        }
        if self.lists.len() + 2 * self.cells.len() > 1 << 27 {
            return Err(Error::new("the clouds' blobs overlap too much to be drawn")
                .help("use fewer points, or shorter ranges"));
        }
        Ok(())
    }

    /// Gives each empty cell its chessboard distance to a full one, up to 16, one axis at a time.
    fn measure_gaps(&mut self, bins: &Bins) {
        let cells = &mut self.cells[bins.first as usize..];
        let mut gaps: Vec<u8> = cells.iter().map(|[_, count]| if *count == 0 { 16 } else { 0 }).collect();
        let mut stride = 1;
        for side in bins.size.map(|n| n as usize) {
            let before = gaps.clone();
            for (after, before) in gaps.chunks_mut(stride * side).zip(before.chunks(stride * side)) {
                for step in 1..side.min(16) {
                    let relax = |(gap, other): (&mut u8, &u8)| *gap = (*gap).min((*other).max(step as u8));
                    after.iter_mut().zip(&before[step * stride..]).for_each(relax);
                    after[step * stride..].iter_mut().zip(before).for_each(relax);
                }
            }
            stride *= side;
        }
        cells.iter_mut().zip(gaps).filter(|(_, gap)| *gap > 0).for_each(|(cell, gap)| cell[0] = gap.into());
    }
}

fn extents(blobs: &[Blob], first: usize, basis: Mat3, radius: impl Fn(&Blob) -> f32) -> Vec<Extent> {
    let extent = |(number, blob): (usize, &Blob)| Extent {
        blob: number as u32,
        centre: basis.transpose() * blob.centre,
        half: Vec3::from([0, 1, 2].map(|k| blob.half_width(basis.col(k)))) * radius(blob),
    };
    blobs.iter().enumerate().skip(first).map(extent).filter(|at| at.half.min_element() > 0.0).collect()
}
