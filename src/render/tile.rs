//! A terrain cut into tiles, each with the pyramid of maxima that rays descend.

use super::detail::Span;
use super::maths::greater;
use crate::gpu::wgsl_struct;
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
    /// Lets rays through the cells between some nodes of its terrain.
    pub fn leave_out(&mut self, span: Option<Span>) {
        self.hole = span
            .map_or([0; 4], |span| std::array::from_fn(|k| span[k / 2][k % 2] as i32 - self.first[k % 2]));
    }
}

/// Cuts a terrain of `size` nodes, `step` apart from `corner`, into tiles of at most `bytes`.
/// `height` is also asked for the nodes just outside it.
pub(super) fn tiles(
    corner: Vec2,
    step: Vec2,
    size: [usize; 2],
    bytes: usize,
    height: impl Fn([isize; 2]) -> f32 + Sync,
) -> Vec<Tile> {
    let mut side = TILE_SIDE;
    while side > 2 && 6 * (side + 3) * (side + 3) > bytes {
        side /= 2;
    }
    let [columns, rows] = size.map(|n| n - 1);
    let corners = (0..rows).step_by(side).flat_map(|j| (0..columns).step_by(side).map(move |i| [i, j]));
    let cells = |[i, j]: [usize; 2]| [side.min(columns - i), side.min(rows - j)];
    corners.map(|first| Tile::new([corner, step], first, cells(first), &height)).collect()
}

impl Tile {
    fn new(
        [corner, step]: [Vec2; 2],
        first: [usize; 2],
        cells: [usize; 2],
        height: &(impl Fn([isize; 2]) -> f32 + Sync),
    ) -> Self {
        let top_level = cells[0].max(cells[1]).next_power_of_two().ilog2();
        let sides = |level: u32| cells.map(|n| n.div_ceil(1 << level));
        let mut starts = [0; 13];
        starts[1] = (cells[0] + 3) * (cells[1] + 3);
        for level in 1..=top_level {
            starts[level as usize + 1] = starts[level as usize] + sides(level).iter().product::<usize>();
        }
        let shape = TileShape {
            corner: corner + Vec2::new(first[0] as f32, -(first[1] as f32)) * step,
            scale: Vec2::new(1.0, -1.0) / step,
            cells: cells.map(|n| n as i32),
            top_level,
            _pad: 0,
            first: first.map(|n| n as i32),
            _gap: [0; 2],
            hole: [0; 4],
            starts: std::array::from_fn(|row| std::array::from_fn(|k| starts[4 * row + k] as u32)),
        };

        let mut heights = vec![0.0; starts[top_level as usize + 1]];
        heights[..starts[1]].par_chunks_mut(cells[0] + 3).enumerate().for_each(|(j, row)| {
            for (i, z) in row.iter_mut().enumerate() {
                *z = height([first[0] + i, first[1] + j].map(|n| n as isize - 1)).max(VOID);
            }
        });
        for level in 1..=top_level {
            let (done, rest) = heights.split_at_mut(starts[level as usize]);
            // Two cells span three nodes, but only two maxima.
            let (below, stride, [width, height], span) = match level {
                1 => (&done[cells[0] + 4..], cells[0] + 3, cells.map(|n| n + 1), 3),
                _ => (&done[starts[level as usize - 1]..], sides(level - 1)[0], sides(level - 1), 2),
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
