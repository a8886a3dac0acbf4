//! Arithmetic on a packet of rays, one in each vector lane. No lane's result depends on the others.

use crate::simd::*;
use glam::Vec3;
use std::ops::{Add, Mul, Sub};

/// A point or a direction in each lane.
#[derive(Clone, Copy)]
pub(super) struct Vectors<S: Simd> {
    pub x: Floats<S>,
    pub y: Floats<S>,
    pub z: Floats<S>,
}

macro_rules! axis_by_axis {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd> $name for Vectors<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self { x: self.x.$method(other.x), y: self.y.$method(other.y), z: self.z.$method(other.z) }
            }
        }

        impl<S: Simd> $name<Vec3> for Vectors<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Vec3) -> Self {
                self.$method(Self::splat(self.x.simd, other))
            }
        }
    )*};
}
axis_by_axis!(Add add, Sub sub, Mul mul);

impl<S: Simd> Mul<Floats<S>> for Vectors<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Floats<S>) -> Self {
        Self { x: self.x * factor, y: self.y * factor, z: self.z * factor }
    }
}

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    pub fn splat(simd: S, Vec3 { x, y, z }: Vec3) -> Self {
        Self { x: Floats::splat(simd, x), y: Floats::splat(simd, y), z: Floats::splat(simd, z) }
    }

    /// As [`each`].
    #[inline(always)]
    pub fn each<T>(simd: S, items: &[T], vector: impl Fn(&T) -> Vec3) -> Self {
        let [mut x, mut y, mut z] = [[0.0; LANES]; 3];
        for (lane, item) in items.iter().take(LANES).enumerate() {
            [x[lane], y[lane], z[lane]] = vector(item).to_array();
        }
        Self {
            x: Floats::load_array(simd, x),
            y: Floats::load_array(simd, y),
            z: Floats::load_array(simd, z),
        }
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Vec3 {
        Vec3::new(self.x[lane], self.y[lane], self.z[lane])
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Floats<S> {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    #[inline(always)]
    pub fn along(self, axis: Vec3) -> Floats<S> {
        self.dot(Self::splat(self.x.simd, axis))
    }

    #[inline(always)]
    pub fn length(self) -> Floats<S> {
        self.dot(self).sqrt()
    }

    #[inline(always)]
    pub fn unit(self) -> Self {
        self * (1.0 / (self.length() + 1e-20))
    }

    /// Takes `new` in the lanes of `mask`.
    #[inline(always)]
    pub fn put(&mut self, mask: Mask<S>, new: Self) {
        put(&mut self.x, mask, new.x);
        put(&mut self.y, mask, new.y);
        put(&mut self.z, mask, new.z);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Rays<S: Simd> {
    pub origin: Vectors<S>,
    pub direction: Vectors<S>,
}

impl<S: Simd> Rays<S> {
    #[inline(always)]
    pub fn at(&self, t: Floats<S>) -> Vectors<S> {
        self.origin + self.direction * t
    }
}

/// A `number` of each of `items`, and 0 in the lanes that are left over.
#[inline(always)]
pub(super) fn each<S: Simd, T>(simd: S, items: &[T], number: impl Fn(&T) -> f32) -> Floats<S> {
    let mut numbers = [0.0; LANES];
    numbers.iter_mut().zip(items).for_each(|(slot, item)| *slot = number(item));
    Floats::load_array(simd, numbers)
}

/// The lanes of those `items` that are `wanted`.
#[inline(always)]
pub(super) fn those<S: Simd, T>(simd: S, items: &[T], wanted: impl Fn(&T) -> bool) -> Mask<S> {
    Mask::from_bitmask(simd, items.iter().rev().fold(0, |bits, item| 2 * bits + u64::from(wanted(item))))
}

/// The numbers of the lanes that are set.
#[inline(always)]
pub(super) fn lanes<S: Simd>(mask: Mask<S>) -> impl Iterator<Item = usize> {
    let mut bits = mask.to_bitmask();
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then_some(bits.trailing_zeros() as usize % LANES);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// Gives `values` the `new` ones in the lanes of `mask`.
#[inline(always)]
pub(super) fn put<S: Simd>(values: &mut Floats<S>, mask: Mask<S>, new: impl SimdInto<Floats<S>, S>) {
    *values = mask.select(new.simd_into(values.simd), *values);
}

#[inline(always)]
pub(super) fn saturate<S: Simd>(x: Floats<S>) -> Floats<S> {
    x.max(0.0).min(1.0)
}

#[inline(always)]
pub(super) fn smoothstep<S: Simd>(from: f32, to: f32, x: Floats<S>) -> Floats<S> {
    let share = saturate((x - from) * (to - from).recip());
    share * share * (3.0 - 2.0 * share)
}

/// Runs `work` in a function of its own, so that a long one is compiled once for all its callers.
#[inline(never)]
pub(super) fn apart<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}
