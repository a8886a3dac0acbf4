//! The blobs that a grid lists for each point of a packet. Twin: `shaders/blobs.wgsl`.
//!
//! Neighbouring rays are mostly in one cell or two, so their lists are read once for all of them.

use super::Clouds;
use super::bins::Bins;
use super::blobs::Blob;
use super::packet::{Vectors, put};
use crate::simd::*;

/// A blob in each lane.
pub(super) struct Blobs<S: Simd> {
    pub centre: Vectors<S>,
    pub weight: Floats<S>,
    pub diagonal: Vectors<S>,
    pub upper: Vectors<S>,
}

/// The lanes that are in one cell, and its list.
#[derive(Clone, Copy, Default)]
struct Group {
    lanes: u32,
    start: u32,
    count: u32,
}

pub(super) struct Near<'a, S: Simd> {
    clouds: &'a Clouds,
    /// The longest list comes first.
    groups: [Group; LANES],
    count: usize,
    /// The column, row and level of each lane's cell.
    pub cell: Vectors<S>,
    /// The lanes that have any blobs. The others' sums mean nothing.
    pub filled: Mask<S>,
    /// In an empty cell, the distance in cells to any that is not; and 1 in those.
    pub gap: Floats<S>,
}

#[inline(always)]
fn locate<S: Simd>(bins: &Bins, axis: usize, at: Floats<S>) -> Ints<S> {
    ((at - bins.corner[axis]) / bins.cell[axis]).max(0.0).min((bins.size[axis] - 1) as f32).to_int()
}

impl<'a, S: Simd> Near<'a, S> {
    /// For the `wanted` lanes of `points`.
    #[inline(always)]
    pub fn new(clouds: &'a Clouds, bins: &Bins, points: Vectors<S>, wanted: Mask<S>) -> Self {
        let simd = points.x.simd;
        let (x, y, z) = (locate(bins, 0, points.x), locate(bins, 1, points.y), locate(bins, 2, points.z));
        let numbers = (z * bins.size[1] + y) * bins.size[0] + x;
        let mut near = Self {
            clouds,
            groups: Default::default(),
            count: 0,
            cell: Vectors { x: x.to_float(), y: y.to_float(), z: z.to_float() },
            filled: Mask::splat(simd, false),
            gap: Floats::splat(simd, 1.0),
        };
        let mut left = wanted.to_bitmask();
        while left != 0 {
            let number = numbers[left.trailing_zeros() as usize % LANES];
            let same = numbers.simd_eq(number) & wanted;
            left &= !same.to_bitmask();
            match clouds.index.cells[bins.first as usize + number as usize] {
                [gap, 0] => put(&mut near.gap, same, gap as f32),
                [start, count] => {
                    near.groups[near.count] = Group { lanes: same.to_bitmask() as u32, start, count };
                    if count > near.groups[0].count {
                        near.groups.swap(0, near.count);
                    }
                    (near.count, near.filled) = (near.count + 1, near.filled | same);
                }
            }
        }
        near
    }

    /// The length of the longest list.
    #[inline(always)]
    pub fn longest(&self) -> u32 {
        self.groups[0].count
    }

    /// Entry `k` of each lane's list. Past its end, that is a blob of no weight.
    #[inline(always)]
    pub fn blobs(&self, k: u32) -> Blobs<S> {
        let (simd, Clouds { blobs, index, .. }) = (self.gap.simd, self.clouds);
        let listed = |group: &Group| -> &Blob { &blobs[index.lists[(group.start + k) as usize] as usize] };
        let first = listed(&self.groups[0]);
        let mut all = Blobs {
            centre: Vectors::splat(simd, first.centre),
            weight: Floats::splat(simd, first.weight),
            diagonal: Vectors::splat(simd, first.diagonal),
            upper: Vectors::splat(simd, first.upper),
        };
        for group in &self.groups[1..self.count] {
            let lanes = Mask::from_bitmask(simd, group.lanes.into());
            if k >= group.count {
                put(&mut all.weight, lanes, 0.0);
                continue;
            }
            let own = listed(group);
            all.centre.put(lanes, Vectors::splat(simd, own.centre));
            put(&mut all.weight, lanes, own.weight);
            all.diagonal.put(lanes, Vectors::splat(simd, own.diagonal));
            all.upper.put(lanes, Vectors::splat(simd, own.upper));
        }
        all
    }
}
