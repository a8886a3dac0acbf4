//! Exact ray casting over a pyramid of maxima. Twin: `shaders/cast.wgsl`.
//!
//! Each cell whose four corners are known is a solid column under a bilinear patch, so the terrain's edge and
//! its voids have walls. A ray that comes into a column below the patch has hit it: no crack can open.

use super::detail::Span;
use super::maths::{greater, lesser};
use super::view::{GROUND, Path, SPENT, WALL};
use crate::gpu::wgsl_struct;
use glam::{IVec2, Vec2, Vec3};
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

    #[inline(always)]
    fn node(&self, i: i32, j: i32) -> f32 {
        self.heights[((j + 1) * (self.shape.cells[0] + 3) + i + 1) as usize]
    }

    #[inline(always)]
    fn corners(&self, IVec2 { x, y }: IVec2) -> [f32; 4] {
        [self.node(x, y), self.node(x + 1, y), self.node(x, y + 1), self.node(x + 1, y + 1)]
    }

    #[inline(always)]
    fn maximum(&self, level: u32, node: IVec2) -> f32 {
        let start = self.shape.starts[level as usize / 4][level as usize % 4];
        let columns = ((self.shape.cells[0] - 1) >> level) + 1;
        self.heights[start as usize + (node.y * columns + node.x) as usize]
    }

    /// Shortens `path` to its first hit in this tile, if that is nearer than the one it has.
    #[inline(always)]
    pub fn cast(&self, path: &mut Path) {
        if path.kind == SPENT {
            return;
        }
        let (shape, last) = (&self.shape, IVec2::from(self.shape.cells) - 1);
        let origin = (path.origin.truncate() - shape.corner) * shape.scale;
        let heading = path.direction.truncate() * shape.scale;
        let heading = Vec2::select(heading.abs().cmplt(Vec2::splat(1e-12)), Vec2::splat(1e-12), heading);
        let (inverse, z, climb) = (heading.recip(), path.origin.z, path.direction.z);
        let ahead = IVec2::new(i32::from(heading.x > 0.0), i32::from(heading.y > 0.0));

        let near = (((last + 1) * (1 - ahead)).as_vec2() - origin) * inverse;
        let far = (((last + 1) * ahead).as_vec2() - origin) * inverse;
        let (mut t, end) = (greater(greater(near.x, near.y), 0.0), lesser(lesser(far.x, far.y), path.t));
        let mut crossed_x = near.x > near.y;
        // The cell is kept in integers, and never leaves its node through rounding.
        let mut cell = cell_at(origin + heading * t, IVec2::ZERO, last);
        let mut level = shape.top_level;
        while t < end {
            let node = cell >> level;
            let (low, high) = (node << level, (((node + 1) << level) - 1i32).min(last));
            let exit = (((node + ahead) << level).as_vec2() - origin) * inverse;
            let leave = lesser(lesser(exit.x, exit.y), end);
            let lowest = z + climb * if climb < 0.0 { leave } else { t };
            let [left, upper, right, lower] = shape.hole;
            if high.x < right && high.y < lower && low.x >= left && low.y >= upper {
                // Finer tiles have this ground.
            } else if level == 0 {
                let corners = self.corners(cell);
                let within = origin + heading * t - cell.as_vec2();
                let s = meet_patch(corners, within.extend(z + climb * t), heading.extend(climb));
                if s <= greater(leave - t, 0.0) {
                    let back = (1 - 2 * ahead) * if crossed_x { IVec2::X } else { IVec2::Y };
                    path.t = t + s;
                    (path.kind, path.normal) = if s == 0.0 && is_void(self.corners(cell + back)) {
                        (WALL, (back.as_vec2() * Vec2::new(1.0, -1.0)).extend(0.0))
                    } else {
                        (GROUND, self.normal(cell, within + heading * s))
                    };
                    return;
                }
            } else {
                let top = self.maximum(level, node);
                if lowest <= top {
                    if climb < 0.0 && z + climb * t > top {
                        t = greater(t, lesser((top - z) / climb, leave) - 1e-6 * leave);
                        cell = cell_at(origin + heading * t, low, high);
                    }
                    level -= 1;
                    continue;
                }
            }
            crossed_x = exit.x < exit.y;
            let before = cell;
            t = greater(t, leave);
            cell = cell_at(origin + heading * t, low, high);
            // Neither coordinate may step back, or a ray through a corner could circle it.
            cell.x = if ahead.x == 1 { cell.x.max(before.x) } else { cell.x.min(before.x) };
            cell.y = if ahead.y == 1 { cell.y.max(before.y) } else { cell.y.min(before.y) };
            let beyond = ((node + ahead) << level) + ahead - 1i32;
            cell = if crossed_x { cell.with_x(beyond.x) } else { cell.with_y(beyond.y) };
            if cell.min_element() < 0 || cell.cmpgt(last).any() {
                return;
            }
            level += u32::from(cell >> (level + 1) != node >> 1 && level < shape.top_level);
        }
    }

    /// The normal of the quadratic B-spline through the nodes, which has no creases; by a void, the patch's own.
    #[inline(always)]
    fn normal(&self, cell: IVec2, within: Vec2) -> Vec3 {
        let nearest = cell + IVec2::new(i32::from(within.x > 0.5), i32::from(within.y > 0.5));
        let f = within + (cell - nearest).as_vec2() + 0.5;
        let across = [0.5 * (1.0 - f) * (1.0 - f), 0.5 + f * (1.0 - f), 0.5 * f * f];
        let along = [f - 1.0, 1.0 - 2.0 * f, f];
        let centre = self.node(nearest.x, nearest.y);
        let (mut slope, mut least) = (Vec2::ZERO, 0.0);
        for j in 0..3 {
            for i in 0..3 {
                let z = self.node(nearest.x + i as i32 - 1, nearest.y + j as i32 - 1);
                least = lesser(least, z);
                slope += (z - centre) * Vec2::new(along[i].x * across[j].y, across[i].x * along[j].y);
            }
        }
        if least == VOID {
            let [a, b, c, d] = self.corners(cell);
            slope = Vec2::new(b - a, c - a) + (a - b + (d - c)) * Vec2::new(within.y, within.x);
        }
        (-slope * self.shape.scale).extend(1.0).normalize()
    }
}

#[inline(always)]
fn cell_at(point: Vec2, low: IVec2, high: IVec2) -> IVec2 {
    point.as_ivec2().max(low).min(high)
}

#[inline(always)]
fn is_void([a, b, c, d]: [f32; 4]) -> bool {
    lesser(lesser(a, b), lesser(c, d)) == VOID
}

/// How far the ray from `at`, in a unit cell, goes before it is under the patch; `f32::MAX` if it never is.
#[inline(always)]
fn meet_patch(corners: [f32; 4], at: Vec3, heading: Vec3) -> f32 {
    if is_void(corners) {
        return f32::MAX;
    }
    let [z00, z10, z01, z11] = corners;
    let (east, south, twist) = (z10 - z00, z01 - z00, z00 - z10 + (z11 - z01));
    // The ray's height above the patch is a s² + b s + c.
    let a = -twist * heading.x * heading.y;
    let b = heading.z - (east + twist * at.y) * heading.x - (south + twist * at.x) * heading.y;
    let c = at.z - z00 - east * at.x - (south + twist * at.x) * at.y;
    let discriminant = b * b - 4.0 * a * c;
    let divisor = greater(discriminant, 0.0).sqrt() - b;
    if c <= 0.0 {
        0.0
    } else if discriminant >= 0.0 && divisor > 1e-20 {
        2.0 * c / divisor
    } else {
        f32::MAX
    }
}
