//! A terrain cut into tiles, each with the pyramid of maxima that rays descend. Twin: `shaders/prepare.wgsl`.

use super::detail::Span;
use super::frame::Terrain;
use super::maths::greater;
use crate::gpu::wgsl_struct;
use bytemuck::Zeroable;
use glam::Vec2;
use rayon::prelude::*;

/// The height of a void. Shaders have no NaN.
pub(super) const VOID: f32 = -1e30;

/// The most cells along a tile's side. It keeps a ray under 20,000 steps in one dispatch.
const TILE_SIDE: usize = 2048;

wgsl_struct! {
    /// The place of a tile and the layout of its heights.
    pub(super) struct TileShape {
        corner: Vec2,
        /// Cells for each unit of x and of y.
        scale: Vec2,
        cells: [i32; 2],
        /// The level that has a single node.
        top_level: u32,
        _pad: u32,
        /// The column and row of its first cell in its terrain.
        first: [i32; 2],
        _gap: [i32; 2],
        /// The cells that finer tiles replace: the first column and row, and those after the last.
        hole: [i32; 4],
        /// Where each level starts.
        starts: [[u32; 4]; 3],
    }
}

/// A piece of terrain that fits one GPU buffer.
pub(super) struct Tile {
    pub shape: TileShape,
    /// The nodes, with one more all round; then for each level from 1, the maxima over 2^level cells squared.
    pub heights: Vec<f32>,
}

impl TileShape {
    /// Cuts a terrain of `size` nodes, `step` apart from `corner`, into tiles of at most `bytes`.
    pub fn cut(corner: Vec2, step: Vec2, size: [usize; 2], bytes: usize) -> Vec<Self> {
        let mut side = TILE_SIDE;
        while side > 2 && 6 * (side + 3) * (side + 3) > bytes {
            side /= 2;
        }
        let [columns, rows] = size.map(|n| n - 1);
        let corners = (0..rows).step_by(side).flat_map(|j| (0..columns).step_by(side).map(move |i| [i, j]));
        corners
            .map(|[i, j]| Self::new(corner, step, [i, j], [side.min(columns - i), side.min(rows - j)]))
            .collect()
    }

    fn new(corner: Vec2, step: Vec2, first: [usize; 2], cells: [usize; 2]) -> Self {
        let mut shape = Self {
            corner: corner + Vec2::new(first[0] as f32, -(first[1] as f32)) * step,
            scale: Vec2::new(1.0, -1.0) / step,
            cells: cells.map(|n| n as i32),
            top_level: cells[0].max(cells[1]).next_power_of_two().ilog2(),
            first: first.map(|n| n as i32),
            ..Zeroable::zeroed()
        };
        for level in 1..=shape.top_level {
            shape.starts.as_flattened_mut()[level as usize] = shape.end(level - 1) as u32;
        }
        shape
    }

    /// The columns and rows of a level. Level 0 has the nodes, with one more all round.
    pub fn sides(&self, level: u32) -> [usize; 2] {
        self.cells.map(|n| if level == 0 { n as usize + 3 } else { (n as usize).div_ceil(1 << level) })
    }

    pub fn start(&self, level: u32) -> usize {
        self.starts.as_flattened()[level as usize] as usize
    }

    pub fn end(&self, level: u32) -> usize {
        self.start(level) + self.sides(level).iter().product::<usize>()
    }

    /// The terrain's node that level 0 starts on.
    pub fn outer_corner(&self) -> [isize; 2] {
        self.first.map(|n| n as isize - 1)
    }

    /// Lets rays through the cells between some nodes of its terrain.
    pub fn leave_out(&mut self, span: Option<Span>) {
        self.hole = span
            .map_or([0; 4], |span| std::array::from_fn(|k| span[k / 2][k % 2] as i32 - self.first[k % 2]));
    }
}

impl Tile {
    pub fn of(terrain: &Terrain, shape: TileShape) -> Self {
        Self::new(shape, &|[i, j], row| {
            let raw = terrain.raw([i, j], [row.len(), 1]);
            row.iter_mut().zip(raw).for_each(|(z, raw)| *z = terrain.lifted(raw));
        })
    }

    /// `fill` writes a row of heights from a node of the terrain on. Some lie just outside it.
    pub fn new(shape: TileShape, fill: &(dyn Fn([isize; 2], &mut [f32]) + Sync)) -> Self {
        let (cells, [left, top], top_level) =
            (shape.cells.map(|n| n as usize), shape.outer_corner(), shape.top_level);
        let (sides, mut heights) = (|level| shape.sides(level), crate::memory::zeros(shape.end(top_level)));
        heights[..shape.end(0)].par_chunks_mut(cells[0] + 3).enumerate().for_each(|(j, row)| {
            fill([left, top + j as isize], row);
            row.iter_mut().for_each(|z| *z = greater(*z, VOID));
        });
        for level in 1..=top_level {
            let (done, rest) = heights.split_at_mut(shape.start(level));
            // Two cells span three nodes, but only two maxima.
            let (below, stride, [width, height], span) = match level {
                1 => (&done[cells[0] + 4..], cells[0] + 3, cells.map(|n| n + 1), 3),
                _ => (&done[shape.start(level - 1)..], sides(level - 1)[0], sides(level - 1), 2),
            };
            let [columns, rows] = sides(level);
            rest[..columns * rows].par_chunks_mut(columns).enumerate().for_each(|(j, maxima)| {
                maxima.fill(VOID);
                for row in (2 * j..height.min(2 * j + span)).map(|j| &below[j * stride..][..width]) {
                    for (i, top) in maxima.iter_mut().enumerate() {
                        let last = row[(2 * i + span - 1).min(width - 1)];
                        *top = greater(
                            greater(*top, row[2 * i]),
                            greater(row[(2 * i + 1).min(width - 1)], last),
                        );
                    }
                }
            });
        }
        Self { shape, heights }
    }
}
