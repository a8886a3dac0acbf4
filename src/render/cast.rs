//! Exact ray casting over a pyramid of maxima. Twin: `shaders/cast.wgsl`.
//!
//! Each cell whose four corners are known is a solid column under a bilinear patch, so the terrain's edge and
//! its voids have walls. A ray that comes into a column below the patch has hit it: no crack can open.
//!
//! The CPU takes 16 rays at a time, one a lane. Each goes its own way, so none depends on the others.

use super::maths::lesser;
use super::tile::{Tile, VOID};
use super::view::{GROUND, Path, SPENT, WALL};
use crate::simd::*;
use glam::{IVec2, Vec2, Vec3};

/// The rays' progress along one of the tile's axes, in cells.
#[derive(Clone, Copy)]
struct Axis<S: Simd> {
    origin: Floats<S>,
    heading: Floats<S>,
    inverse: Floats<S>,
    /// 1 if the ray runs towards later cells, else 0.
    ahead: Ints<S>,
    /// This is kept in integers, and never leaves its node through rounding.
    cell: Ints<S>,
    last: Ints<S>,
}

/// The node of the pyramid that each ray is in, along one axis.
#[derive(Clone, Copy)]
struct Node<S: Simd> {
    number: Ints<S>,
    /// Its first and last cell.
    low: Ints<S>,
    high: Ints<S>,
    /// The side by which the ray leaves, and the distance to that.
    side: Ints<S>,
    exit: Floats<S>,
}

impl<S: Simd> Axis<S> {
    #[inline(always)]
    fn new(simd: S, tile: &Tile, paths: &[Path], k: usize) -> Self {
        let (shape, cell) = (&tile.shape, Ints::splat(simd, 0));
        let origin = (lanes(simd, paths, |path| path.origin[k]) - shape.corner[k]) * shape.scale[k];
        let heading = lanes(simd, paths, |path| path.direction[k]) * shape.scale[k];
        let heading = heading.abs().simd_lt(1e-12).select(Floats::splat(simd, 1e-12), heading);
        let (inverse, ahead) =
            (Floats::splat(simd, 1.0) / heading, heading.simd_gt(0.0).select(cell + 1, cell));
        Self { origin, heading, inverse, ahead, cell, last: cell + (shape.cells[k] - 1) }
    }

    #[inline(always)]
    fn distance(&self, side: Ints<S>) -> Floats<S> {
        (side.to_float::<Floats<S>>() - self.origin) * self.inverse
    }

    /// The distances at which the rays come into the tile, and leave it.
    #[inline(always)]
    fn span(&self) -> [Floats<S>; 2] {
        let far = (self.last + 1) * self.ahead;
        [self.distance(self.last + 1 - far), self.distance(far)]
    }

    #[inline(always)]
    fn node(&self, level: Ints<S>) -> Node<S> {
        let number = self.cell >> level;
        let (high, side) = ((((number + 1) << level) - 1).min(self.last), (number + self.ahead) << level);
        Node { number, low: number << level, high, side, exit: self.distance(side) }
    }

    #[inline(always)]
    fn cell_at(&self, t: Floats<S>, low: Ints<S>, high: Ints<S>) -> Ints<S> {
        (self.origin + self.heading * t).min(1e9).max(0.0).to_int::<Ints<S>>().max(low).min(high)
    }

    /// The place in the cell.
    #[inline(always)]
    fn within(&self, t: Floats<S>) -> Floats<S> {
        self.origin + self.heading * t - self.cell.to_float::<Floats<S>>()
    }

    /// Moves the `moving` rays on to `t`: into the next node if they have `crossed` along this axis, and within this
    /// one if they are only `sinking`. Returns which have left the tile.
    #[inline(always)]
    fn advance(&mut self, node: &Node<S>, t: Floats<S>, [sinking, moving, crossed]: [Mask<S>; 3]) -> Mask<S> {
        let cell = self.cell_at(t, node.low, node.high);
        // Neither coordinate may step back, or a ray through a corner could circle it.
        let onward = self.ahead.simd_eq(1).select(cell.max(self.cell), cell.min(self.cell));
        let next = crossed.select(node.side + self.ahead - 1, onward);
        let gone = moving & (next.simd_lt(0) | next.simd_gt(self.last));
        self.cell = (moving & !gone).select(next, sinking.select(cell, self.cell));
        gone
    }
}

/// One number of each path. The last fills any spare lanes.
#[inline(always)]
fn lanes<S: Simd>(simd: S, paths: &[Path], number: impl Fn(&Path) -> f32) -> Floats<S> {
    let mut numbers = [0.0; LANES];
    for (lane, out) in numbers.iter_mut().enumerate() {
        *out = number(&paths[lane.min(paths.len() - 1)]);
    }
    Floats::load_array(simd, numbers)
}

impl Tile {
    #[inline(always)]
    fn node(&self, i: i32, j: i32) -> f32 {
        self.heights[((j + 1) * (self.shape.cells[0] + 3) + i + 1) as usize]
    }

    #[inline(always)]
    fn corners(&self, IVec2 { x, y }: IVec2) -> [f32; 4] {
        [self.node(x, y), self.node(x + 1, y), self.node(x, y + 1), self.node(x + 1, y + 1)]
    }

    /// Shortens each of `paths` to its first hit in this tile, if that is nearer than the one it has.
    pub fn cast(&self, paths: &mut [Path]) {
        with_simd!(|simd| {
            for paths in paths.chunks_mut(LANES) {
                self.cast_lanes(simd, paths);
            }
        });
    }

    #[inline(always)]
    fn cast_lanes<S: Simd>(&self, simd: S, paths: &mut [Path]) {
        let (shape, zero) = (&self.shape, Ints::splat(simd, 0));
        let (mut x, mut y) = (Axis::new(simd, self, paths, 0), Axis::new(simd, self, paths, 1));
        let (z, climb) =
            (lanes(simd, paths, |path| path.origin.z), lanes(simd, paths, |path| path.direction.z));
        let ([near_x, far_x], [near_y, far_y], falling) = (x.span(), y.span(), climb.simd_lt(0.0));
        let end =
            far_x.min(far_y).min(lanes(simd, paths, |path| if path.kind == SPENT { 0.0 } else { path.t }));
        let (mut t, mut crossed_x) = (near_x.max(near_y).max(0.0), near_x.simd_gt(near_y));
        (x.cell, y.cell) = (x.cell_at(t, zero, x.last), y.cell_at(t, zero, y.last));
        let (mut level, [left, upper, right, lower]) = (zero + shape.top_level as i32, shape.hole);
        let (mut going, mut past) = (t.simd_lt(end), Floats::splat(simd, f32::MAX));
        while going.any_true() {
            let (column, row) = (x.node(level), y.node(level));
            let leave = column.exit.min(row.exit).min(end);
            // Finer tiles have the ground in the hole.
            let hole = column.high.simd_lt(right)
                & row.high.simd_lt(lower)
                & column.low.simd_ge(left)
                & row.low.simd_ge(upper);
            let at_cells = going & !hole & level.simd_eq(0);
            let above = going & !at_cells;
            // The rays at cells and those above them take turns, the more numerous first.
            let (mut moving, mut sinking, mut descending) = (above, above & !above, above & !above);
            if at_cells.to_bitmask().count_ones() > above.to_bitmask().count_ones() {
                let s = self.meet_patches(&x, &y, [z + climb * t, climb], t);
                let hit = at_cells & s.simd_le((leave - t).max(0.0));
                (past, going, moving) = (hit.select(s, past), going & !hit, at_cells & !hit);
            } else {
                let top = self.maxima(above & !hole, level, [column.number, row.number]);
                descending = above & !hole & (z + climb * falling.select(leave, t)).simd_le(top);
                (moving, sinking) =
                    (moving & !descending, descending & falling & (z + climb * t).simd_gt(top));
                t = sinking.select(t.max(((top - z) / climb).min(leave) - leave * 1e-6), t);
            }
            let sideways = column.exit.simd_lt(row.exit);
            (t, crossed_x) = (moving.select(t.max(leave), t), moving.select(sideways, crossed_x));
            let gone = x.advance(&column, t, [sinking, moving, sideways])
                | y.advance(&row, t, [sinking, moving, !sideways]);
            let kin = (x.cell >> (level + 1)).simd_eq(column.number >> 1)
                & (y.cell >> (level + 1)).simd_eq(row.number >> 1);
            let rising = moving & !kin & level.simd_lt(shape.top_level as i32);
            level = descending.select(level - 1, rising.select(level + 1, level));
            going &= !gone & t.simd_lt(end);
        }

        let (within, hits) =
            ([x.within(t) + x.heading * past, y.within(t) + y.heading * past], past.simd_lt(f32::MAX));
        let (hits, crossed_x) = (hits.to_bitmask(), crossed_x.to_bitmask());
        for (k, path) in paths.iter_mut().enumerate().filter(|(k, _)| hits >> k & 1 == 1) {
            let cell = IVec2::new(x.cell[k], y.cell[k]);
            let back = if crossed_x >> k & 1 == 1 {
                IVec2::new(1 - 2 * x.ahead[k], 0)
            } else {
                IVec2::new(0, 1 - 2 * y.ahead[k])
            };
            path.t = t[k] + past[k];
            (path.kind, path.normal) = if past[k] == 0.0 && self.corners(cell + back).contains(&VOID) {
                (WALL, (back.as_vec2() * Vec2::new(1.0, -1.0)).extend(0.0))
            } else {
                (GROUND, self.normal(cell, Vec2::new(within[0][k], within[1][k])))
            };
        }
    }

    /// The highest ground in each of the `wanted` nodes, which lie above level 0.
    #[inline(always)]
    fn maxima<S: Simd>(&self, wanted: Mask<S>, level: Ints<S>, [column, row]: [Ints<S>; 2]) -> Floats<S> {
        let (zero, starts) = (Ints::splat(level.simd, 0), self.shape.starts.as_flattened());
        let columns = ((zero + (self.shape.cells[0] - 1)) >> level) + 1;
        let (offsets, levels) = (wanted.select(row * columns + column, zero).to_array(), level.to_array());
        let mut tops = [0.0; LANES];
        for (k, top) in tops.iter_mut().enumerate() {
            *top = self.heights[(starts[levels[k] as usize] + offsets[k] as u32) as usize];
        }
        Floats::load_array(level.simd, tops)
    }

    /// How far past `t` each ray goes before it is under the patch of its cell; `f32::MAX` if it never is.
    #[inline(always)]
    fn meet_patches<S: Simd>(
        &self,
        x: &Axis<S>,
        y: &Axis<S>,
        [z, climb]: [Floats<S>; 2],
        t: Floats<S>,
    ) -> Floats<S> {
        let (simd, stride, mut corners) = (t.simd, self.shape.cells[0] + 3, [[0.0; LANES]; 4]);
        for (k, first) in ((y.cell + 1) * stride + x.cell + 1).to_array().into_iter().enumerate() {
            let (north, south) =
                (&self.heights[first as usize..][..2], &self.heights[(first + stride) as usize..][..2]);
            [corners[0][k], corners[1][k], corners[2][k], corners[3][k]] =
                [north[0], north[1], south[0], south[1]];
        }
        let [z00, z10] = [Floats::load_array(simd, corners[0]), Floats::load_array(simd, corners[1])];
        let [z01, z11] = [Floats::load_array(simd, corners[2]), Floats::load_array(simd, corners[3])];
        let (east, south, twist) = (z10 - z00, z01 - z00, z00 - z10 + (z11 - z01));
        let (u, v, never) = (x.within(t), y.within(t), Floats::splat(simd, f32::MAX));
        // The ray's height above the patch is a s² + b s + c.
        let a = -twist * x.heading * y.heading;
        let b = climb - (east + twist * v) * x.heading - (south + twist * u) * y.heading;
        let c = z - z00 - east * u - (south + twist * u) * v;
        let discriminant = b * b - a * 4.0 * c;
        let divisor = discriminant.max(0.0).sqrt() - b;
        let root = (discriminant.simd_ge(0.0) & divisor.simd_gt(1e-20)).select(c * 2.0 / divisor, never);
        z00.min(z10).min(z01.min(z11)).simd_eq(VOID).select(never, only(!c.simd_le(0.0), root))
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
